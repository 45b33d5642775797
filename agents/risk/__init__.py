"""Collision probability and the predictive occupancy map."""

from .body import Body, overlap_density
from .probability import Estimate, collision_probability

__all__ = ["Body", "Estimate", "collision_probability", "overlap_density"]
