"""What the episode loop needs from a simulator."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ..core.messages import Control, Mission, Observation, Scenery, Streets, Truth
from ..core.specs import Sensors
from ..scenarios.schema import Scenario
from .traffic.setting import Traffic


class Start(NamedTuple):
    mission: Mission
    names: tuple[str, ...]  # by body id; an id needs no row among the bodies, as for a map's scenery
    observation: Observation
    truth: Truth
    info: dict[str, str | float]  # extra result columns, such as the server's version; read when the episode ends
    scenery: Callable[[float, float], Scenery] | None = None  # from one s to another, for display
    streets: Callable[[], Streets] | None = None  # the map near the road, for display
    duration: float | None = None  # s, where it is not the scenario's own
    replay: Callable[[], Traffic] | None = None  # opens the same traffic afresh, for the oracle
    actors: int = 0  # how many names after the ego's are of actors, SUMO's included


class Simulator(Protocol):
    """Runs episodes one after another. Any call may raise `SimulatorError`."""

    def reset(self, scenario: Scenario, sensors: Sensors, seed: int) -> Start:
        """Set a scenario up, at time 0."""

    def step(self, control: Control) -> tuple[Observation, Truth]:
        """Advance by `STEP`. The observation is the agent's to change: the simulator keeps no part of it."""

    def close(self) -> None:
        """Release everything. Safe to call twice, and after an error."""
