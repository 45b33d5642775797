"""One instant of an episode, as the log and the viewer receive it."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ..core.messages import Array, Control, Observation, Plan, Scene, Scenery, Streets, Truth
from ..core.road import Road
from ..core.specs import Sensors


class Stage(NamedTuple):
    """What stays the same throughout an episode."""

    title: str
    road: Road
    names: tuple[str, ...]  # by body id
    sensors: Sensors | None = None  # not kept in logs
    scenery: Callable[[float, float], Scenery] | None = None  # from one s to another; logs keep what the ego passed
    streets: Callable[[], Streets] | None = None  # the map nearby; empty on a generated road
    lines: Array | None = None  # the stop lines nearby


class Frame(NamedTuple):
    truth: Truth
    observation: Observation | None  # not kept in logs
    scene: Scene | None  # None for an agent that shows none
    plan: Plan | None
    control: Control
    clearance: float  # m to the nearest body
    ttc: float  # s; infinite unless on a collision course


class Watcher(Protocol):
    """Follows an episode without changing it."""

    def begin(self, stage: Stage) -> None:
        """Called before the first frame."""

    def show(self, frame: Frame) -> None:
        """Called at every step, the last included."""
