"""Which stage lost a case, found by swapping in the truth."""

from collections.abc import Callable
from typing import Any

from ..core.specs import Sensors
from ..scenarios.schema import Scenario
from ..sim.embedded import EmbeddedSimulator
from .episode import run_episode
from .oracle import Oracle


def is_lost(scenario: Scenario, agent: Any, sensors: Sensors, seed: int) -> bool:
    row = run_episode(EmbeddedSimulator(), scenario, agent, sensors, seed)
    return bool(row["collided"] or row["off_road"])


def losing_stage(scenario: Scenario, new_agent: Callable[[], Any], seed: int) -> str:
    """Of a lost case: the first stage whose truth, with that of those before it, wins it; or else the planner."""
    ideal, agent = Sensors(ideal=True), new_agent()
    if not is_lost(scenario, agent, ideal, seed):
        return "perception"
    has_predictor = "predictor" in getattr(agent, "REPLACEABLE", ())
    if has_predictor and not is_lost(scenario, new_agent().using(predictor=Oracle()), ideal, seed):
        return "prediction"
    return "planner"
