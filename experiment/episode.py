"""The episode loop."""

import math
import time
from collections.abc import Sequence
from typing import Any, Protocol

from ..core.messages import Control, Mission, Observation
from ..core.specs import Sensors
from ..scenarios.schema import Scenario
from ..sim.interface import Simulator, Start
from ..sim.traffic.script import step_count
from .frames import Frame, Stage, Watcher
from .metrics import Metrics


class Driver(Protocol):
    """The least that an agent needs. If it also has `scene` and `plan` attributes, they are logged and drawn."""

    def reset(self, mission: Mission) -> None: ...

    def step(self, observation: Observation) -> Control: ...


def run_episode(
    simulator: Simulator,
    scenario: Scenario,
    agent: Driver,
    sensors: Sensors,
    seed: int,
    watchers: Sequence[Watcher] = (),
) -> dict[str, Any]:
    """Drive until the time is up, the ego touches something or the road ends; returns the measured columns."""
    mission, names, observation, truth, info, scenery = Start(*simulator.reset(scenario, sensors, seed))
    agent.reset(mission)
    metrics = Metrics(mission, names, scenario.ego.hold_until)
    for watcher in watchers:
        watcher.begin(Stage(scenario.name, mission.road, names, mission.sensors, scenery))

    started = time.process_time()
    for steps_left in range(step_count(scenario.duration), -1, -1):
        clearance, ttc = metrics.observe(truth)
        control = agent.step(observation)
        if not math.isfinite(control.throttle + control.brake + control.steer):
            raise ValueError(f"the agent returned {control} at {truth.time:.2f} s")
        plan = getattr(agent, "plan", None)
        if not metrics.contact:
            metrics.note(plan, control)
        frame = Frame(truth, observation, getattr(agent, "scene", None), plan, control, clearance, ttc)
        for watcher in watchers:
            watcher.show(frame)
        if metrics.contact or metrics.at_road_end or not steps_left:
            break
        observation, truth = simulator.step(control)
    return {**metrics.columns(), "cpu_time": time.process_time() - started, **info}
