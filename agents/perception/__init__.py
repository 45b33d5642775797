"""From odometry, lidar and radar to a scene."""

from .parameters import PerceptionTuning
from .pipeline import Perception

__all__ = ["Perception", "PerceptionTuning"]
