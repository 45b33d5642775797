"""A CARLA collision-avoidance agent and the experiment runner around it."""

from typing import TYPE_CHECKING, Any

from .gym.registration import register_with_gymnasium

if TYPE_CHECKING:
    from .api import run

__all__ = ["run"]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    """`run` is imported on first use, so that `closecall --help` answers at once."""
    if name != "run":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .api import run

    return run


register_with_gymnasium()
