"""`suite=anything`: any body, on any course, in plain view. A case is kept only if plain braking avoids it."""

import random
from functools import lru_cache
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from ..agents.base import Agent
from ..agents.cruise import Cruise
from ..agents.planning.lane import lane_path
from ..core.geometry import box, distance
from ..core.messages import Bodies, Plan, Scene
from ..core.specs import STEP, Sensors
from ..scenarios.errors import Problem
from ..scenarios.loading import checked_scenario
from ..scenarios.schema import Scenario
from ..scenarios.suites.cases import Entry, Parameters, Stream
from ..scenarios.suites.dice import Dice
from ..scenarios.suites.random_bodies import SPEEDS, random_case
from ..sim.embedded import EmbeddedSimulator
from ..sim.embedded.dynamics import plant_of
from ..sim.embedded.scanners import Scanners
from ..sim.traffic.opening import Rehearsal, rehearse, set_up
from ..sim.traffic.setting import Setting
from ..sim.world.terrain import terrain_of
from ..sim.world.world import World
from .avoidability.manoeuvres import PHASES, Trials
from .avoidability.search import touches
from .episode import run_episode

VIEW_RANGE, VIEW_RETURNS = 70.0, 5  # m, and returns in each scan, of a body in plain view
REACTION, BRAKING = 1.0, 5.0  # s, m/s²
REACTION_STEPS = round(REACTION / STEP)


class Anything(Stream):
    ALWAYS_VALID, USUAL_SAMPLE = True, 2000

    def key(self, index: int) -> str:
        return f"anything_{self.seed}_{index}"

    def entry(self, index: int) -> Entry:
        return _entry(self.key(index))


@lru_cache(maxsize=4096)  # a sweep asks for each case once for every agent
def _entry(key: str) -> Entry:
    dice = Dice(random.Random(key))
    speed = dice.between(*SPEEDS)  # drawn once, or the slow cases, of which more are kept, would crowd out the rest
    while True:
        try:
            scenario = checked_scenario(random_case(dice, speed), Path())
        except (Problem, ValidationError):  # the bodies overlap, or start off the road's ends or too far from it
            continue
        if plain_fault := plain_view_of_threat(scenario):
            name, in_view = plain_fault
            threat = scenario.actors[name]
            parameters: Parameters = {"ego_speed": speed, "bodies": len(scenario.actors), "shape": threat.shape}
            parameters |= {"threat_speed": abs(threat.speed), "in_view": in_view, "roadside": scenario.road.roadside}
            return Entry(key, scenario, parameters)


def plain_view_of_threat(scenario: Scenario) -> tuple[str, float] | None:
    """The body that `cruise` hits and the time from which it is in plain view, if braking a second later avoids all."""
    setting = set_up(scenario)
    rehearsal = rehearse(setting)
    if rehearsal.contacts or (touch := next(touches(rehearsal), None)) is None:
        return None
    hit, threat = touch
    near = [step for step in range(hit) if _gap(rehearsal.moving[step], threat) <= VIEW_RANGE]
    if len(near) <= REACTION_STEPS or not _may_stop(setting, rehearsal, near[0] + REACTION_STEPS):
        return None
    if (first := _first_in_plain_view(setting, rehearsal, threat, near)) is None:
        return None
    name, in_view = scenario.body_names[threat], round(first * STEP, 6)
    for agent, hits in ((_Braking(in_view + REACTION), None), (Cruise(), name)):
        row = run_episode(EmbeddedSimulator(), scenario, agent, Sensors(ideal=True), seed=0)
        if row["collided_with"] != hits or row["off_road"]:
            return None
    return name, in_view


def _gap(bodies: Bodies, row: int) -> float:
    return distance(*(box(*bodies[["x", "y", "yaw", "length", "width"]][one].item()) for one in (0, row)))


def _may_stop(setting: Setting, rehearsal: Rehearsal, start: int) -> bool:
    """A quick trial of the brake pedal, which spares most hopeless cases their rays and episodes."""
    scenario, plant = setting.scenario, plant_of(setting.scenario)
    trials = Trials(rehearsal, start, plant, terrain_of(scenario.road, setting.road), posed=False)
    pedal = -1.2 * BRAKING / plant.vehicle.max_brake  # generous, as a pedal does not make up for a hill
    return trials.cost(np.array([(0.0, pedal, rehearsal.moving[start, 0]["d"], 1.0)] * PHASES)) == 0.0


def _first_in_plain_view(setting: Setting, rehearsal: Rehearsal, row: int, steps: list[int]) -> int | None:
    """The start of the first whole `REACTION` in which every scan of the default sensors shows it."""
    rngs, shown = np.random.default_rng(0).spawn(2), set()
    scanners = Scanners(World(setting), Sensors(), setting.scenario.ego.deviation, rngs)
    for step in steps:
        if (returns := scanners.scan(rehearsal.bodies(step))[2]) is not None and returns[row] >= VIEW_RETURNS:
            shown.add(step)
        if shown.issuperset(range(step - REACTION_STEPS, step + 1)):
            return step - REACTION_STEPS
    return None


class _Braking(Agent):
    def __init__(self, start: float) -> None:
        self._start = start

    def decide(self, scene: Scene) -> Plan:
        if scene.time < self._start - 1e-6:
            return Plan("cruise", lane_path(scene.ego, self.mission.offset, self.mission.speed))
        return Plan("braking", lane_path(scene.ego, self.mission.offset, 0.0, decel=BRAKING))
