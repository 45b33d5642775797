"""A CARLA collision-avoidance agent and the experiment runner around it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .gym.registration import register_with_gymnasium

if TYPE_CHECKING:
    from .analysis.differences import diff
    from .analysis.verdicts import score
    from .api import run
    from .assessment import assess
    from .experiment.diagnosis.explanation import explain
    from .rates import estimate_rate

__all__ = ["assess", "diff", "estimate_rate", "explain", "run", "score"]
__version__ = "0.1.0"

_HOMES = {
    "run": ".api",
    "assess": ".assessment",
    "score": ".analysis.verdicts",
    "estimate_rate": ".rates",
    "explain": ".experiment.diagnosis.explanation",
    "diff": ".analysis.differences",
}


def __getattr__(name: str) -> Any:
    """They are imported on first use, so that `closecall --help` answers at once."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


register_with_gymnasium()
