"""The simulator interface and its two back ends."""
