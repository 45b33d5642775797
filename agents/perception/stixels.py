"""Raised returns as stixels: upright sticks, a few in each column of the scan, which is all that later stages need."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ...core.jit import inner, kernel
from ...core.messages import Array, Cloud, record
from ...core.road import beyond_kerb, beyond_lanes, to_road
from .ground import ROADSIDE
from .polar import Raised
from .sizes import CAR_ROOF
from .viewpoint import Viewpoint

STIXEL = record(
    "x y s d range far low top solid",
    column=np.int32,
    owner=np.int32,
    cluster=np.int32,
    face=np.bool_,
    scenery=np.bool_,
    entered=np.bool_,
    before=np.int8,
)
"""The nearest of the returns from `range` to `far`, whose heights run from `low` to `top`. `face` says that it lies on
something upright, as far as the beams can tell, and not on a bonnet or a lid. `solid` is the chance of that, which
is less beside the road, where the ground may rise as a bank, and none for what hangs there. `scenery` is part of
what no box fits. `before` is what a scan of a moment ago said of its place, and it has `entered` one that a ray went
through."""
Stixels = Annotated[Array, STIXEL]
StixelRow = Annotated[Any, STIXEL]
FREE = -1  # in place of an owning track

LAYERS = 5  # stixels in a column, one behind the other
DEPTH, DEPTH_GROWTH = 1.0, 0.02  # m, and m for each metre of range: far off, a bumper and a rear window are one stixel
UPRIGHT_DEPTH, UPRIGHT_RISE = 0.2, 0.03  # m: returns this near in range and this far apart in height are on a face
ONE_BEAM = 0.3  # the chance that a lone return is from a body, where a second beam would have missed one
KERB = 0.4  # m: the highest step in a verge
RESOLVED = 0.25  # m between beams below which any face gets two of them


class Scan(NamedTuple):
    stixels: Stixels  # by column, and then by range
    first: Array  # column c has `stixels[first[c] : first[c + 1]]`


@kernel
def stixels_of(cloud: Cloud, raised: Raised, columns: int, at: Viewpoint) -> Scan:
    starts, ordered = np.zeros(columns + 2, np.uint32), np.empty_like(raised)
    stixels, first = np.empty(min(len(raised), LAYERS * columns), STIXEL), np.zeros(columns + 1, np.int64)
    _sort_by_column(raised, starts, ordered)
    _fill(Scan(stixels, first), cloud, ordered, starts, at)
    return Scan(stixels[: first[columns]], first)


@inner
def _sort_by_column(raised: Raised, starts: Array, ordered: Raised) -> None:
    for point in raised:
        starts[np.uint32(point.column + 2)] += 1
    for column in range(len(starts) - 2):
        starts[column + 2] += starts[column + 1]
    for point in raised:
        cursor = np.uint32(point.column + 1)
        ordered[starts[cursor]] = point
        starts[cursor] += 1


@inner
def _fill(scan: Scan, cloud: Cloud, ordered: Raised, starts: Array, at: Viewpoint) -> None:
    (stixels, first), columns, n = scan, len(scan.first) - 1, 0
    ego, line = at.ego, at.line
    cos, sin = math.cos(ego.yaw), math.sin(ego.yaw)
    for column in range(columns):
        start, stop = np.uint64(starts[column]), np.uint64(starts[column + 1])
        while start < stop and n < first[column] + LAYERS:
            stixel = stixels[n]
            index, stop = _peel(ordered, start, stop, stixel)
            if index >= 0:
                u, v = cloud[index, 0], cloud[index, 1]
                stixel.x, stixel.y = ego.x + u * cos - v * sin, ego.y + u * sin + v * cos
                stixel.s, stixel.d = to_road(line, stixel.x, stixel.y, ego.s + u)
                stixel.column, stixel.owner, stixel.scenery = column, FREE, False
                spacing = stixel.range * at.beam_gap
                solid = 1.0 if stixel.face else ONE_BEAM * (KERB < stixel.top < spacing + KERB)
                stixel.face |= spacing > RESOLVED
                if beyond_kerb(at.sections, stixel.s, stixel.d) < ROADSIDE * (stixel.top > KERB):
                    solid = stixel.face
                # A beam that sinks through a tree's crown shows another outline in each scan. Bodies reach the ground.
                stixel.solid = solid * (stixel.low < CAR_ROOF or beyond_lanes(at.sections, stixel.s, stixel.d) < 0.0)
                n += 1
        first[column + 1] = n


@inner
def _peel(points: Raised, start: np.uint64, stop: np.uint64, stixel: StixelRow) -> tuple[int, np.uint64]:
    """Take the nearest returns out of a column, into a stixel.

    Returns the cloud's index of the nearest, or -1 if none is sure to be raised; and where the column now stops.
    """
    nearest, near = start, points[start].range
    for k in range(start, stop):
        nearest, near = np.uint64(k) if points[k].range < near else nearest, min(near, points[k].range)
    height, index = points[nearest].height, points[nearest].index
    upright, rise = np.float32(near + UPRIGHT_DEPTH), np.float32(UPRIGHT_RISE)
    limit, far, low, top = np.float32(near + DEPTH + DEPTH_GROWTH * near), near, height, height
    sure, face, kept = False, False, start
    for k in range(start, stop):
        point = points[k]
        if point.range > limit:
            points[kept] = point
            kept += np.uint64(1)
            continue
        far, low, top, sure = max(far, point.range), min(low, point.height), max(top, point.height), sure | point.sure
        face |= (point.range < upright) & (abs(point.height - height) > rise)
    stixel.range, stixel.far, stixel.low, stixel.top, stixel.face = near, far, low, top, face
    return index if sure else -1, kept


@kernel
def by_owner(owners: Array, count: int) -> tuple[Array, Array]:
    """Indices sorted by owner, and where each owner's start: owner i has `order[starts[i] : starts[i + 1]]`."""
    starts, order = np.zeros(count + 2, np.int64), np.empty(len(owners), np.int64)
    for owner in owners:
        if owner >= 0:
            starts[owner + 2] += 1
    for i in range(count):
        starts[i + 2] += starts[i + 1]
    for i in range(len(owners)):
        if owners[i] >= 0:
            order[starts[owners[i] + 1]] = i
            starts[owners[i] + 1] += 1
    return order, starts


@kernel
def outline_of(stixels: Stixels, members: Array, columns: int) -> Array:
    """The nearest member in each column, anticlockwise from one end of the body to the other."""
    start, widest = 0, stixels[members[0]].column + columns - stixels[members[len(members) - 1]].column
    for k in range(1, len(members)):
        gap = stixels[members[k]].column - stixels[members[k - 1]].column
        start, widest = (k, gap) if gap > widest else (start, widest)
    outline, n = np.empty(len(members), np.int64), 0
    for k in range(len(members)):
        member = members[(start + k) % len(members)]
        if n == 0 or stixels[member].column != stixels[outline[n - 1]].column:
            outline[n] = member
            n += 1
    return outline[:n]
