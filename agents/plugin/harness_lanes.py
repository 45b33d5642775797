"""What lies beside a harness's route, from CARLA's own reading of the map, which copes with the largest towns."""

import math
from collections.abc import Iterator
from itertools import takewhile
from typing import Any

import carla
import numpy as np

from ...core.carla_frames import pose_of, to_carla
from ...core.road import JUNCTION_REACH, LEAST_ROOM, NARROWEST

LANE_WIDTH = 3.5  # m, where there is no map
KERB = 0.3  # m of room beyond such a lane
PROBE = 0.5  # m between the places at which a junction's surface is looked for

_Kind = carla.LaneType
_TRAVELLED = {_Kind.Driving, _Kind.Bidirectional, _Kind.Entry, _Kind.Exit, _Kind.OnRamp, _Kind.OffRamp}
_PAVED = _TRAVELLED | {_Kind.Shoulder, _Kind.Parking, _Kind.Stop, _Kind.Biking}


def cross_section(town: Any | None, row: Any) -> tuple[Any, ...]:
    """A `SECTION` at a row of the route's line."""
    own = _lane_at(town, row, 0.0, True) if town else None
    if own is None:
        return LANE_WIDTH / 2 + KERB, -LANE_WIDTH / 2 - KERB, 0.0, LANE_WIDTH, 0.0, 0.0, 1, 0, 0, 0
    width = max(own.lane_width, NARROWEST)
    x, y, yaw = pose_of(own.transform)
    if own.is_junction or math.cos(yaw - row["yaw"]) < 0.0:  # its lanes overlap, so the nearest may be any of them
        left, right = (_paved_reach(town, row, side, width / 2) for side in (1, -1))
        return left, -right, 0.0, width, 0.0, 0.0, 1, 0, 0, own.is_junction
    centre, sides = (
        (y - row["y"]) * row["cos"] - (x - row["x"]) * row["sin"],
        [[*_beside(own, to)] for to in (True, False)],
    )
    left, right = (own.lane_width / 2 + sum(lane.lane_width for lane in side) for side in sides)
    driven = [[*takewhile(_is_travelled, side)] for side in sides]
    return (
        max(centre + left, LEAST_ROOM),
        min(centre - right, -LEAST_ROOM),
        centre + (len(driven[0]) - len(driven[1])) * width / 2,
        width,
        *(sum(lane.lane_width for lane in side if lane.lane_type == _Kind.Parking) for side in sides),
        1 + sum(map(len, driven)),
        *(sum(lane.lane_id * own.lane_id < 0 for lane in side) for side in driven),
        0,
    )


def _lane_at(town: Any, row: Any, d: float, nearest: bool) -> Any:
    x, y, _ = to_carla(row["x"] - d * row["sin"], row["y"] + d * row["cos"])
    return town.get_waypoint(carla.Location(x, y, float(row["z"])), nearest)


def _paved_reach(town: Any, row: Any, side: int, least: float) -> float:
    places = np.arange(least + KERB, JUNCTION_REACH, PROBE).tolist()
    return max(takewhile(lambda d: _lane_at(town, row, side * d, False), places), default=places[0])


def _is_travelled(lane: Any) -> bool:
    return lane.lane_type in _TRAVELLED and lane.lane_width >= NARROWEST


def _beside(own: Any, leftwards: bool) -> Iterator[Any]:
    """The unbroken run of paved lanes to one side. An opposing lane has its left and right the other way round."""
    lane, seen = own, {own.lane_id}
    while lane := lane.get_left_lane() if leftwards == (lane.lane_id * own.lane_id > 0) else lane.get_right_lane():
        if lane.lane_type not in _PAVED or lane.lane_id in seen:
            return
        seen.add(lane.lane_id)
        yield lane
