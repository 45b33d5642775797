"""Recorded trajectories, from any layout that is read, as one table."""

from .reading import Reading, read_drives, reading_of

__all__ = ["Reading", "read_drives", "reading_of"]
