"""OpenSCENARIO XML 1.0 to 1.3, read into checked elements that `sim/traffic/storyboard/` plays."""

from .document import Document
from .reading import is_openscenario, read_storyboard

__all__ = ["Document", "is_openscenario", "read_storyboard"]
