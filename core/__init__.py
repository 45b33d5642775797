"""Geometry, the road frame, and the messages that the other packages exchange."""
