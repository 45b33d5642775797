"""From odometry, lidar and radar to a scene."""

from .pipeline import Perception

__all__ = ["Perception"]
