"""OpenSCENARIO XML 1.0 to 1.3, read into checked elements that `sim/traffic/storyboard/` plays."""

from .document import Document, read_storyboard

__all__ = ["Document", "read_storyboard"]
