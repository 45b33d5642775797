"""The default agent: prediction, following, passing and emergency manoeuvres."""

from .agent import Guardian
from .shield import Shield

__all__ = ["Guardian", "Shield"]
