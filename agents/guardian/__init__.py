"""The default agent: prediction, following, passing and emergency manoeuvres."""

from .agent import Guardian

__all__ = ["Guardian"]
