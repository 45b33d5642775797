"""The episode loop."""

import math
import time
from collections.abc import Sequence
from typing import Any, Protocol

from ..core.isolation import checked_control, isolated
from ..core.messages import Control, Mission, Observation
from ..core.specs import Sensors
from ..scenarios.schema import Scenario
from ..sim.interface import Simulator, Start
from ..sim.traffic.setting import step_count
from .frames import Frame, Stage, Watcher
from .metrics import Metrics
from .oracle import Oracle


class Driver(Protocol):
    """The least that an agent needs. If it also has `scene` and `plan` attributes, they are logged and drawn."""

    def reset(self, mission: Mission) -> None: ...

    def step(self, observation: Observation) -> Control: ...


def held_until(scenario: Scenario, time: float) -> Scenario:
    """The scenario with its ego carried along for `time` seconds."""
    return scenario.model_copy(update={"ego": scenario.ego.model_copy(update={"hold_until": time})})


def stage_of(title: str, start: Start) -> Stage:
    road, sensors, lanes = start.mission.road, start.mission.sensors, start.mission.lanes
    return Stage(
        title, road, start.names, sensors, start.scenery, start.streets, lanes.painted_lines() if lanes else None
    )


def run_episode(
    simulator: Simulator,
    scenario: Scenario,
    agent: Driver,
    sensors: Sensors,
    seed: int,
    watchers: Sequence[Watcher] = (),
) -> dict[str, Any]:
    """Drive until the ego touches something, or the road, time or storyboard ends; returns the measured columns."""
    if getattr(agent, "carried", False):
        scenario = held_until(scenario, scenario.duration)
    start = Start(*simulator.reset(scenario, sensors, seed))
    mission, names, observation, truth, info = start[:5]
    agent.reset(isolated(mission))  # its road is the simulator's, and is kept for later episodes
    predictor = getattr(agent, "replaced_stages", {}).get("predictor")
    if oracle := predictor if isinstance(predictor, Oracle) else None:
        oracle.begin(start)
    metrics = Metrics(mission, names, scenario.ego.hold_until, bool(scenario.traffic), start.actors)
    for watcher in watchers:
        watcher.begin(stage_of(scenario.name, start))

    started = time.process_time()
    for steps_left in range(step_count(start.duration or scenario.duration), -1, -1):
        clearance, ttc = metrics.observe(truth)
        if oracle:
            oracle.see(truth, observation.engaged)
        control = checked_control(agent.step(observation), agent)
        if not math.isfinite(control.throttle + control.brake + control.steer):
            raise ValueError(f"the agent returned {control} at {truth.time:.2f} s")
        scene, plan = getattr(agent, "scene", None), getattr(agent, "plan", None)
        if not metrics.contact:
            metrics.note(plan, control, scene)
        frame = Frame(truth, observation, scene, plan, control, clearance, ttc)
        for watcher in watchers:
            watcher.show(frame)
        if metrics.contact or metrics.at_road_end or truth.over or not steps_left:
            break
        observation, truth = simulator.step(control)
    privileged = sensors.ideal or oracle is not None
    return {**metrics.columns(), "privileged": privileged, "cpu_time": time.process_time() - started, **info}
