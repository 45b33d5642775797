"""A CARLA collision-avoidance agent and the experiment runner around it."""

__version__ = "0.1.0"
