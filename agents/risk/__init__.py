"""Collision probability and the predictive occupancy map."""
