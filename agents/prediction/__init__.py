"""From a scene to what may happen in it."""

from .constant_velocity import ConstantVelocity
from .futures import predictions_of
from .lanes import Lanes

__all__ = ["ConstantVelocity", "Lanes", "predictions_of"]
