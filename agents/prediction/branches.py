"""The ways that a road user may take through the lane graph."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...core.geometry import clamp, wrap
from ...core.jit import inner, kernel
from ...core.lanes import LanePoints, Lanes
from ...core.messages import Array, TrackRow, record
from .hypotheses import chance_below

MOST_WAYS, MOST_LANES = 8, 12
OFF_CENTRE, ASKEW = 1.0, 0.3  # m and rad by which a road user in a lane differs from its centre line
POOR_FIT = 0.05
TURNS_OFF = 0.35  # the odds of each turn against straight on
CORNERING, SLOWING = 4.0, 3.5  # m/s² that drivers take a turn with, and slow for it with

WAY = record("weight start aside length", count=np.int64, lanes=(np.int64, MOST_LANES))
"""`count` lanes in a row, from `start` metres along the first and `aside` to its left, with `length` metres ahead."""
Ways = Annotated[Array, WAY]


class Streets(NamedTuple):
    """The part of a `LaneGraph` that is for others."""

    lanes: Lanes
    points: LanePoints
    onward: Array


@kernel
def ways_of(track: TrackRow, distance: float, streets: Streets) -> Ways:
    """Those for the next `distance` metres. Their weights add up to how well it fits a lane."""
    ways, n, speed, total, best = np.zeros(MOST_WAYS, WAY), 0, math.hypot(track.vx, track.vy), 0.0, 0.0
    for index in range(len(streets.lanes)):
        along, aside, fit = _fit(track, index, streets)
        if fit > POOR_FIT and n < MOST_WAYS:
            way, n, best = ways[n], n + 1, max(best, fit)
            way.start, way.aside, way.length, way.count = along, aside, streets.lanes[index].length - along, 1
            way.lanes[0], way.weight = index, fit * _odds(index, speed, way.length / 2, streets)
            total += way.weight
    for i in range(n):
        ways[i].weight *= best / total
    i = 0
    while i < n:
        way, odds = ways[i], 0.0
        onward = streets.onward[way.lanes[way.count - 1]]
        if way.length > distance or way.count == MOST_LANES or onward[0] < 0:
            i += 1
            continue
        for lane in onward:
            odds += _odds(lane, speed, way.length, streets) if lane >= 0 else 0.0
        for lane in onward[1:]:
            if lane >= 0 and n < MOST_WAYS:
                ways[n] = way
                _extend(ways, n, lane, _odds(lane, speed, way.length, streets) / odds, streets)
                n += 1
        _extend(ways, i, onward[0], _odds(onward[0], speed, way.length, streets) / odds, streets)
    return ways[:n]


@inner
def _extend(ways: Ways, index: int, lane: int, share: float, streets: Streets) -> None:
    way = ways[index]
    way.lanes[way.count] = lane
    way.weight, way.length, way.count = way.weight * share, way.length + streets.lanes[lane].length, way.count + 1


@inner
def _fit(track: TrackRow, index: int, streets: Streets) -> tuple[float, float, float]:
    """How far along a lane a track is, how far to its left, and from 0 to 1 how well it goes with it."""
    lane = streets.lanes[index]
    middle, nearest, least = streets.points[lane.first + lane.count // 2], 0, math.inf
    if (middle.x - track.x) ** 2 + (middle.y - track.y) ** 2 > (lane.length / 2 + 3.0 * OFF_CENTRE) ** 2:
        return 0.0, 0.0, 0.0
    for k in range(lane.count):
        squared = (streets.points[lane.first + k].x - track.x) ** 2 + (streets.points[lane.first + k].y - track.y) ** 2
        nearest, least = (k, squared) if squared < least else (nearest, least)
    point = streets.points[lane.first + nearest]
    dx, dy, cos, sin = track.x - point.x, track.y - point.y, math.cos(point.yaw), math.sin(point.yaw)
    along, aside = nearest * lane.length / (lane.count - 1) + dx * cos + dy * sin, dy * cos - dx * sin
    blur = ASKEW**2 + max(track.sigma_vs, track.sigma_vd) ** 2 / (track.vx**2 + track.vy**2)
    misfit = (aside / OFF_CENTRE) ** 2 + wrap(math.atan2(track.vy, track.vx) - point.yaw) ** 2 / blur
    return along, aside, math.exp(-(misfit**2) / 8.0) if -0.3 <= along <= lane.length + 0.3 else 0.0


@inner
def turning_speed(index: int, streets: Streets) -> float:
    lane = streets.lanes[index]
    return math.sqrt(CORNERING * lane.length / abs(lane.turn)) if lane.junction else math.inf


@inner
def _odds(index: int, speed: float, distance: float, streets: Streets) -> float:
    """That a lane is taken. Nobody turns who is too fast to slow for it."""
    lane = streets.lanes[index]
    needed = max(speed**2 - turning_speed(index, streets) ** 2, 0.0) / (2.0 * max(distance, 1.0))
    return max(
        (TURNS_OFF if abs(lane.turn) > 2.0 * ASKEW and lane.junction else 1.0) * chance_below(SLOWING - needed), 1e-3
    )


@inner
def place_along(ways: Ways, index: int, travel: float, streets: Streets) -> tuple[float, float, float]:
    """x, y and yaw after so many metres of a way. Past its end it runs on straight."""
    way, k = ways[index], 0
    rest = way.start + travel
    while k + 1 < way.count and rest > streets.lanes[way.lanes[k]].length:
        rest, k = rest - streets.lanes[way.lanes[k]].length, k + 1
    lane = streets.lanes[way.lanes[k]]
    spacing = max(lane.length, 1e-6) / (lane.count - 1)
    row = int(clamp(rest / spacing + 0.5, 0.0, lane.count - 1.0))
    point, ahead = streets.points[lane.first + row], rest - row * spacing
    cos, sin = math.cos(point.yaw), math.sin(point.yaw)
    return point.x + ahead * cos - way.aside * sin, point.y + ahead * sin + way.aside * cos, point.yaw
