"""OpenDRIVE maps, 1.1 to 1.8: their roads, the objects that stand by them, and what is left out."""

from .roads import read_map

__all__ = ["read_map"]
