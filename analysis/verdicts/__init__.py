"""Results in the forms that others accept: Euro NCAP's points, and UN R157's verdict on cut-ins."""

from .scoring import Score, score

__all__ = ["Score", "score"]
