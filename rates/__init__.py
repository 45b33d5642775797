"""Crash rates that are too rare to count."""

from .estimating import Cause, Rate, estimate_rate

__all__ = ["Cause", "Rate", "estimate_rate"]
