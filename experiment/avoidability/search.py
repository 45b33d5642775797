"""Whether a collision could have been avoided by the same car, with perfect foresight but no head start.

The threat is the first body that an ego which does nothing would touch. The car may react from the first step at which
the threat has begun, its sensors get a return from it, and `hold_until` has passed. Manoeuvres are sought against the
traffic as it went with that ego. "Yes" comes with one that the embedded simulator has then driven among live traffic;
"no" means that the search found none.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from ...core.contact import ego_contact
from ...core.errors import InputError
from ...core.messages import Array, Control, Mission, Observation, Truth
from ...core.specs import STEP, Sensors
from ...scenarios.schema import Scenario
from ...sim.embedded import EmbeddedSimulator
from ...sim.embedded.dynamics import plant_of
from ...sim.embedded.scanners import Scanners
from ...sim.objects import ObjectSensor
from ...sim.traffic.opening import Rehearsal, rehearse, set_up
from ...sim.traffic.setting import Setting
from ...sim.world.terrain import terrain_of
from ...sim.world.world import World
from ..episode import held_until, run_episode
from .manoeuvres import PHASES, Trials

RANDOM_TRIALS = 500
GENERATIONS, BROOD, PARENTS = 12, 100, 16  # of the search around the nearest misses
PROOFS = 60  # manoeuvres that are driven in the live world, whose traffic may react to them
AFTERMATH = 5.0  # s past a storyboard's stop for which an escape must hold, as braking delays a crash
KERB_MARGIN = 0.05  # m

_BLIND = Sensors.model_validate({"lidar": {"enabled": False}, "radar": {"enabled": False}})


class Escape(NamedTuple):
    start: float  # s until which the car does nothing
    controls: Array  # throttle, brake and steer for each step from then on


def is_avoidable(scenario: Scenario, sensors: Sensors) -> bool:
    return find_escape(scenario, sensors) is not None


def find_escape(scenario: Scenario, sensors: Sensors, effort: int = 1) -> Escape | None:
    """A manoeuvre that stays on the road and touches nothing to the end of the episode, if the search finds one.

    `effort` multiplies the number of manoeuvres tried.
    """
    if scenario.traffic:
        raise InputError(f"{scenario.name}: among SUMO's traffic an ego that does nothing meets no threat to escape")
    setting = set_up(scenario)
    rehearsal = rehearse(setting, overrun=AFTERMATH)
    start = reaction_step(setting, rehearsal, sensors)
    if start is None:
        return None
    terrain = terrain_of(scenario.road, setting.road)
    trials = Trials(rehearsal, start, plant_of(setting.scenario), terrain, posed=bool(scenario.openscenario))
    for _ in islice(_search(trials, rehearsal, start, effort), PROOFS * effort):
        escape = Escape(start * STEP, trials.controls.copy())
        if _holds_in_simulator(scenario.model_copy(update={"duration": (len(rehearsal.moving) - 1) * STEP}), escape):
            return escape
    return None


def last_escape(setting: Setting, rehearsal: Rehearsal, hit: int) -> int | None:
    """The last step before `hit` from which the search still finds a way out, unproven in live traffic."""
    terrain, plant = terrain_of(setting.scenario.road, setting.road), plant_of(setting.scenario)

    def is_closed(start: int) -> bool:
        trials = Trials(rehearsal, start, plant, terrain, posed=bool(setting.scenario.openscenario))
        return next(_search(trials, rehearsal, start, 1), None) is None

    closed = bisect_left(range(hit), True, key=is_closed)
    return closed - 1 if closed else None


def reaction_step(setting: Setting, rehearsal: Rehearsal, sensors: Sensors) -> int | None:
    """The first step at which the car may react; None if it is hit before that."""
    held = min(round(setting.scenario.ego.hold_until / STEP), len(rehearsal.moving) - 1)
    if (touch := next(touches(rehearsal), None)) is None:
        return held
    hit, threat = touch
    steps = range(begins(setting, rehearsal, threat, hit), hit)
    seen = next(iter(steps) if sensors.ideal else _sightings(setting, rehearsal, sensors, threat, steps), hit)
    start = max(seen + (0 if sensors.ideal else round(sensors.delay / STEP)), held)
    return start if start < hit else None


def touches(rehearsal: Rehearsal) -> Iterator[tuple[int, int]]:
    """Each step that ends with the undisturbed ego touching a body, and that body's id."""
    after = rehearsal.bodies(0)
    for step in range(1, len(rehearsal.moving)):
        before, after = after, rehearsal.bodies(step)
        if row := ego_contact(before, after)[0]:
            yield step, int(after["id"][row])


def begins(setting: Setting, rehearsal: Rehearsal, threat: int, hit: int) -> int:
    """The first step at which the actions begun so far are enough to bring the threat into the ego."""
    times = [time for time in rehearsal.onsets if time < hit * STEP]

    def hits_without_actions_from(time: float) -> bool:
        return any(body == threat for _, body in touches(rehearse(setting, frozen_from=time)))

    needed = bisect_left(times, True, key=hits_without_actions_from)
    return math.floor(times[needed - 1] / STEP + 1e-6) + 1 if needed else 0


def _sightings(setting: Setting, rehearsal: Rehearsal, sensors: Sensors, threat: int, steps: range) -> Iterator[int]:
    """The steps at which a scan differs from the same scan of a world without the threat, or would."""
    if sensors.objects.enabled:
        sensor = ObjectSensor(setting.scenario, setting.road, sensors, np.random.default_rng(0), World(setting).scenery)
        yield from (step for step in steps if sensor.sense(Truth(0.0, rehearsal.bodies(step)))[1][threat])
        return
    world, exact, car = World(setting), sensors.model_copy(update={"noise_scale": 0.0}), setting.scenario.ego.deviation
    one, twin = (Scanners(world, exact, car, np.random.default_rng(0).spawn(2)) for _ in range(2))
    for step in steps:
        bodies = rehearsal.bodies(step)
        if not all(map(np.array_equal, one.scan(bodies)[:2], twin.scan(bodies[bodies["id"] != threat])[:2])):
            yield step


def _search(trials: Trials, rehearsal: Rehearsal, start: int, effort: int) -> Iterator[Array]:
    """Yields each manoeuvre that succeeds: plain ones, then random ones, then variations of the nearest misses."""
    ego = rehearsal.moving[start, 0]
    road = rehearsal.road.at(ego["s"])
    room = ego["width"] / 2 + KERB_MARGIN
    low = np.array([0.0, -1.0, min(road.right + room, ego["d"]), 0.2])  # in the order of a phase's columns
    high = np.array([3.0, 1.0, max(road.left - room, ego["d"]), 1.3])
    rng = np.random.default_rng(0)

    # Draws reach past the bounds and are clipped, since the best manoeuvres lie on them: full brake, or the very kerb.
    random = low + (high - low) * rng.uniform(-0.15, 1.15, (RANDOM_TRIALS * effort, PHASES, len(low)))
    brood = np.concatenate([_plain(ego["d"], low[2], high[2]), random])
    parents, parent_costs = brood[:0], np.empty(0)
    for generation in range(GENERATIONS + 1):
        brood = np.clip(brood, low, high)
        costs = np.empty(len(brood))
        for index, manoeuvre in enumerate(brood):
            costs[index] = trials.cost(manoeuvre)
            if costs[index] == 0.0:
                yield manoeuvre
        # Equal costs mark manoeuvres that differ only after they have failed; one of each is enough.
        costs = np.r_[parent_costs, costs]
        best = np.unique(costs, return_index=True)[1][: PARENTS * effort]
        parents, parent_costs = np.concatenate([parents, brood])[best], costs[best]
        spread = (high - low) * 0.3 * 0.85**generation * (rng.random((BROOD * effort, PHASES, len(low))) < 0.4)
        brood = parents[rng.integers(len(parents), size=len(spread))] + spread * rng.standard_normal(spread.shape)


def _plain(here: float, right: float, left: float) -> Array:
    """One pedal and one line throughout; then a first move, followed by a stop, a return or a swerve."""
    lines = [here, *np.linspace(right, left, 9)]
    steady = [[(0.0, pedal, line, 1.0)] * PHASES for line in lines for pedal in (-1.0, 0.0, 1.0, -0.6, -0.3)]
    staged = [
        [(lasts, pedal, line, 1.0), *[(0.0, then, next_line, 1.0)] * (PHASES - 1)]
        for line, lasts in product(lines[1:], (0.5, 1.2))
        for pedal, then in ((0.0, -1.0), (-1.0, 0.0), (-0.6, 1.0))
        for next_line in (line, here)
    ]
    return np.array(steady + staged)


class _Playback:
    def __init__(self, escape: Escape) -> None:
        self._escape = escape

    def reset(self, mission: Mission) -> None:
        """It keeps no state."""

    def step(self, observation: Observation) -> Control:
        start, controls = self._escape
        return Control(*controls[max(round((observation.time - start) / STEP), 0)])


def _holds_in_simulator(scenario: Scenario, escape: Escape) -> bool:
    result = run_episode(EmbeddedSimulator(), held_until(scenario, escape.start), _Playback(escape), _BLIND, seed=0)
    return not (result["collided"] or result["off_road"])
