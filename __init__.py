"""A CARLA collision-avoidance agent and the experiment runner around it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .gym.registration import register_with_gymnasium

if TYPE_CHECKING:
    from .api import run
    from .assessment import assess

__all__ = ["assess", "run"]
__version__ = "0.1.0"

_HOMES = {"run": ".api", "assess": ".assessment"}


def __getattr__(name: str) -> Any:
    """They are imported on first use, so that `closecall --help` answers at once."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


register_with_gymnasium()
