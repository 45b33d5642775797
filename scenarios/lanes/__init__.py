"""The lane graph of a map, and what lies along a route through it."""

from .along import lane_graph

__all__ = ["lane_graph"]
