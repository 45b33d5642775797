"""From a scenario to the traffic that plays it."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.messages import Bodies, Contact
from ...core.road import Road
from ...scenarios.notices import warn_of_map
from ...scenarios.roads import map_of, road_of
from ...scenarios.schema import Scenario
from .fixtures import with_fixtures
from .script import Scripted
from .setting import Setting, Traffic, step_count


def set_up(scenario: Scenario, seed: int = 0) -> Setting:
    if scenario.openscenario:
        from .storyboard.survey import survey

        setting = survey(scenario)
    else:
        setting = Setting(scenario, road_of(scenario), map_of(scenario.road))
    if setting.network:
        warn_of_map(setting.network, setting.road)
        setting = with_fixtures(setting) if scenario.road.map_objects else setting
    if scenario.traffic:
        from .sumo.fleet import with_fleet

        return with_fleet(setting, seed)
    return setting


def open_traffic(setting: Setting, seed: int) -> Traffic:
    own = _own_traffic(setting)
    if setting.scenario.traffic:
        from .sumo.background import Background

        return Background(own, setting, seed)
    return own


def replay_of(setting: Setting, seed: int) -> Callable[[], Traffic] | None:
    """What opens the same traffic again. A process holds only one SUMO."""
    return None if setting.scenario.traffic else partial(open_traffic, setting, seed)


def _own_traffic(setting: Setting, frozen_from: float = math.inf) -> Traffic:
    if setting.scenario.openscenario:
        from .storyboard.traffic import StoryboardTraffic

        return StoryboardTraffic(setting, frozen_from)
    return Scripted(setting, frozen_from)


class Rehearsal(NamedTuple):
    """The scenario's own traffic, as it goes with an ego that does nothing. Everything passes through that ego."""

    road: Road
    moving: Bodies  # BODY[steps + 1, n]: the ego, then the actors
    fixed: Bodies  # obstacles, then wall pieces
    contacts: dict[int, tuple[Contact, ...]]  # between other bodies, by the step that ends with them
    onsets: list[float]  # s at which actions began

    def bodies(self, step: int) -> Bodies:
        """A new array of every body; past the end, the last step's."""
        moving = self.moving[min(step, len(self.moving) - 1)]
        return np.frombuffer(bytearray(moving.tobytes() + self.fixed.tobytes()), moving.dtype)


def rehearse(setting: Setting, frozen_from: float = math.inf, overrun: float = 0.0) -> Rehearsal:
    """No action begins at or after `frozen_from` seconds, and the table runs on for `overrun` past a stop trigger."""
    traffic, count = _own_traffic(setting, frozen_from), 1 + len(setting.scenario.actors)
    steps, contacts, last = [traffic.first], {}, step_count(setting.scenario.duration)
    while len(steps) <= last:
        moves = traffic.step(steps[-1], carried=True)
        if moves.contacts:
            contacts[len(steps)] = moves.contacts
        if moves.over:
            last = min(last, len(steps) + step_count(overrun) - 1)
        steps.append(moves.bodies)
    moving = np.frombuffer(bytearray().join(bodies[:count].tobytes() for bodies in steps), traffic.first.dtype)
    return Rehearsal(setting.road, moving.reshape(-1, count), traffic.first[count:], contacts, traffic.onsets)
