"""A short close call and a moment of open road, to have kernels compiled before they are needed."""

from ..core.specs import Sensors
from ..scenarios.schema import Scenario
from ..sim.embedded import EmbeddedSimulator
from .episode import Driver, run_episode


def close_call() -> Scenario:
    ego, ahead = {"lane": 1, "s": 50.0, "speed": 15.0}, {"lane": 1, "s": 75.0}
    intruder = {"lane": 2, "s": 53.0, "speed": 15.0, "actions": [{"at": 0.5, "change_lane": {"to": 1}}]}
    fields = {"ego": ego, "actors": {"intruder": intruder}, "obstacles": {"parked": ahead}}
    return Scenario.model_validate({"name": "rehearsal", "duration": 3.0, **fields})


def rehearse(agent: Driver, sensors: Sensors) -> None:
    open_road = close_call().model_copy(update={"obstacles": {}, "duration": 0.5})
    for scenario in (close_call(), open_road):
        run_episode(EmbeddedSimulator(), scenario, agent, sensors, seed=0)
