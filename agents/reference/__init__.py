"""The reference drivers of UN Regulation 157: models that only brake, against which a driver is judged."""

from .agents import R157, CarefulDriver, Fsm, Rss

__all__ = ["R157", "CarefulDriver", "Fsm", "Rss"]
