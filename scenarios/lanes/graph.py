"""A map's lanes as lines with successors, rules and speed limits. Each way through a junction is one lane."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.lanes import LANE_POINT, LIGHT, NO_RULE, LanePoints
from ..importers.opendrive.signals import posted_limits, rules_of
from ..maps.network import MapRoad, Network, Stretch

GUARDS = 30.0  # m before a junction within which a light or a sign is for that junction
MOST_STRETCHES = 50  # in one way through a junction


class MapLane(NamedTuple):
    stretches: tuple[Stretch, ...]
    points: LanePoints
    length: float
    rule: int = NO_RULE
    line: float = 0.0  # m along it
    light: int = -1

    @property
    def junction(self) -> str | None:
        return self.stretches[0].road.junction

    @property
    def turn(self) -> float:
        return float(self.points["yaw"][-1] - self.points["yaw"][0])


@lru_cache(maxsize=4096)
def lanes_from(network: Network, road: MapRoad) -> list[MapLane]:
    """The lanes of a road that is in no junction, and the ways through each junction that they lead into."""
    lanes = []
    for stretch in _stretches(road):
        own = _lane(network, (stretch,), None)
        ways = [_lane(network, way, own.points["limit"][-1]) for way in _ways_on(stretch, ())]
        if ways and own.rule and own.length - own.line < GUARDS:
            handed = own._replace(line=own.line - own.length)[3:]
            ways = [way if way.rule else MapLane(*way[:3], *handed) for way in ways]
            own = MapLane(*own[:3])
        lanes += [own, *ways]
    return lanes


def _stretches(road: MapRoad) -> Iterator[Stretch]:
    for index, section in enumerate(road.sections):
        every = (Stretch(road, index, number, way) for number in section.lanes for way in road.ways(index, number))
        yield from (stretch for stretch in every if stretch.is_travelled)


def onward_of(stretch: Stretch) -> list[Stretch]:
    return [one for one in stretch.onward() if one.is_travelled and one.is_with_traffic]


def _ways_on(stretch: Stretch, so_far: tuple[Stretch, ...]) -> Iterator[tuple[Stretch, ...]]:
    onward = onward_of(stretch)
    if so_far and not all(one.road.junction for one in onward):
        yield so_far
    for one in onward:
        if one.road.junction and one not in so_far and len(so_far) < MOST_STRETCHES:
            yield from _ways_on(one, (*so_far, one))


def _lane(network: Network, stretches: tuple[Stretch, ...], limit_before: float | None) -> MapLane:
    """A way through a junction keeps the limit that it is entered with.

    A light in a junction holds from its edge, as Leaderboard judges it there.
    """
    parts, lines, marked = [], rules_of(network).lines, []
    for stretch in stretches:
        road, (start, end) = stretch.road, stretch.ends
        s = np.linspace(start, end, math.ceil(abs(end - start)) + 2)
        borders = road.borders(stretch.section, s)
        t = (borders[stretch.lane] + borders[stretch.lane - (1 if stretch.lane > 0 else -1)]) / 2
        z, yaw = road.height.many(s) + t * np.sin(road.roll.many(s)), road.curve.headings(s) + (stretch.way < 0) * np.pi
        parts.append(np.column_stack([road.curve.points(s, t), z, yaw, limits_on(network, stretch, s)]))
        if line := lines.get(stretch):
            marked.append((line, sum(map(len, parts[:-1])) + int(np.argmin(abs(s - line.s)))))
    rows = np.concatenate(parts)
    rows[:, 3], travelled = np.unwrap(rows[:, 3]), np.r_[0.0, np.hypot(*np.diff(rows[:, :2], axis=0).T).cumsum()]
    even = np.linspace(0.0, travelled[-1], math.ceil(travelled[-1]) + 2)
    points = np.zeros(len(even), LANE_POINT)
    for k, name in enumerate(("x", "y", "z", "yaw")):
        points[name] = np.interp(even, travelled, rows[:, k])
    points["limit"] = limit_before or rows[np.searchsorted(travelled, even).clip(0, len(rows) - 1), 4]
    lane = MapLane(stretches, points, float(travelled[-1]))
    if not marked:
        return lane
    (_, rule, light), row = marked[0]
    return lane._replace(rule=rule, line=0.0 if lane.junction and rule == LIGHT else travelled[row], light=light)


def limits_on(network: Network, stretch: Stretch, s: np.ndarray) -> np.ndarray:
    """In m/s. A sign holds until the next, or a junction. Where none does, the map's own records do."""
    starts, posted = np.transpose(posted_limits(stretch))
    limits, inherited = posted[np.searchsorted(starts, s, "right") - 1], _signed_limits(network).get(stretch)
    limits[:] = inherited or limits
    for at, limit in sorted(rules_of(network).speed_signs.get(stretch, ()), key=lambda sign: sign[0] * stretch.way):
        limits[(s - at) * stretch.way >= 0] = limit
    return limits


@lru_cache(maxsize=8)
def _signed_limits(network: Network) -> dict[Stretch, float]:
    """The limit with which each stretch beyond a sign is entered."""
    signs, found = rules_of(network).speed_signs, {}
    for first, own in signs.items():
        pending, limit = onward_of(first), max(own, key=lambda sign: sign[0] * first.way)[1]
        while pending:
            if (stretch := pending.pop()) not in found and not stretch.road.junction:
                found[stretch] = limit
                pending += [] if stretch in signs else onward_of(stretch)
    return found
