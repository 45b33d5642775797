"""A simulator that needs no GPU."""

from .simulator import EmbeddedSimulator

__all__ = ["EmbeddedSimulator"]
