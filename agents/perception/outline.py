"""What one scan shows of a body: where its edges are, how much may lie unseen beyond them, and which way it faces.

The middle of what is visible slides as the view changes. But whatever a rigid body's shape, its furthest reach in a
fixed direction moves with it, so each edge of its box is read by itself.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ...core.jit import inner, kernel
from ...core.messages import Array, record
from .sizes import BELT_LINE, CAR_ROOF
from .stixels import Scan, StixelRow
from .viewpoint import Viewpoint

FACE_DEPTH = 0.12  # m: how near to a face its returns lie
CORNER = 0.25  # m from a corner within which a return could be on either face
FACE_SIGMA = 0.035  # m: range noise, and bodies that are not quite boxes
RELIEF = 0.1  # of the gap between beams: far off, each meets a bumper, a door or a window as it happens
STRAYS = 8  # one return in this many may stick out from a face, as a mirror does
HIDES = 0.6  # share of a body's height that something beside its outline must have, to hide more of it

POINT = record("", place=(np.float64, 2), upper=np.bool_)
"""A return on the axes of a box. One that is `upper` may be from a cabin or a lid, inside the body's outline."""
Points = Annotated[Array, POINT]


class View(NamedTuple):
    """An outline, anticlockwise from one end to the other, on the axes of a box."""

    points: Points
    sensor: tuple[float, float]
    low: tuple[float, float]
    high: tuple[float, float]
    occluded: tuple[bool, bool]  # the first end and the last may not be the body's own
    sigma: float  # m by which one return may lie off its face
    ray_step: float  # rad


class Edge(NamedTuple):
    reach: float  # m from the centre, outwards
    lever: float  # where it was read, on the other axis
    unseen: float  # m by which the body may reach further; infinite if no ray bounds it
    upper: bool
    spread: float  # m²: the sum of squares along a face that shows
    slope: float  # rad of that face


@kernel
def view_of(scan: Scan, outline: Array, top: float, at: Viewpoint) -> View:
    """On the map's axes, from its origin. `top` is the body's height."""
    stixels, points = scan.stixels, np.empty(len(outline), POINT)
    for k in range(len(outline)):
        stixel = stixels[outline[k]]
        points[k].place[0], points[k].place[1] = stixel.x, stixel.y
        is_side = stixel.face or stixel.low + 2.0 * FACE_SIGMA < top < BELT_LINE  # a low body has one lid, at its top
        points[k].upper = not is_side or BELT_LINE < stixel.low <= top < CAR_ROOF
    first, last = stixels[outline[0]], stixels[outline[len(outline) - 1]]
    occluded = _is_occluded(scan, first, -1), _is_occluded(scan, last, 1)
    sigma, ray_step = max(FACE_SIGMA, RELIEF * at.beam_gap * first.range), math.tau / (len(scan.first) - 1)
    return View(points, at.lidar, at.lidar, at.lidar, occluded, sigma, ray_step)


@inner
def _is_occluded(scan: Scan, end: StixelRow, step: int) -> bool:
    """Whether something as near stands beside the end of an outline, or something in line that may be the same side."""
    columns = len(scan.first) - 1
    for apart in (1, 2):
        column = (end.column + step * apart) % columns
        for other in scan.stixels[scan.first[column] : scan.first[column + 1]]:
            in_line = apart == 1 and abs(other.d - end.d) < CORNER
            if (in_line or other.range < end.range + CORNER) and other.top > HIDES * end.top:
                return True
    return False


@inner
def moved(view: View, x: float, y: float, turn: float) -> View:
    """The same points, changed in place, on axes that start at (x, y) and are turned by `turn`."""
    cos, sin, low, high = math.cos(turn), math.sin(turn), (math.inf, math.inf), (-math.inf, -math.inf)
    for point in view.points:
        dx, dy = point.place[0] - x, point.place[1] - y
        point.place[0], point.place[1] = u, v = dx * cos + dy * sin, dy * cos - dx * sin
        low, high = (min(low[0], u), min(low[1], v)), (max(high[0], u), max(high[1], v))
    dx, dy = view.sensor[0] - x, view.sensor[1] - y
    sensor = dx * cos + dy * sin, dy * cos - dx * sin
    return View(view.points, sensor, low, high, view.occluded, view.sigma, view.ray_step)


@kernel
def facing(view: View, axis: int) -> float:
    """-1 or 1 if the low or the high face on an axis is turned to the sensor, else 0."""
    return -1.0 if view.sensor[axis] < view.low[axis] else 1.0 if view.sensor[axis] > view.high[axis] else 0.0


@kernel
def _depth(view: View, point: Any, axis: int, side: float) -> float:
    """How far a return lies inside the outermost on one side."""
    place = point.place[axis]
    return place - view.low[axis] if side < 0.0 else view.high[axis] - place if side > 0.0 else math.inf


@inner
def misfit_of(view: View) -> float:
    """The mean distance from the faces that show. A return far inside counts no more than one a little inside."""
    total, end, side = 0.0, facing(view, 0), facing(view, 1)
    for point in view.points:
        total += min(_depth(view, point, 0, end), _depth(view, point, 1, side), 2.0 * CORNER)
    return total / len(view.points)


@inner
def edge_in(view: View, axis: int, side: float) -> Edge:
    points, other, outermost = view.points, 1 - axis, view.points[0]
    for point in points:
        outermost = point if side * point.place[axis] > side * outermost.place[axis] else outermost
    reach, lever, is_near = side * outermost.place[axis], outermost.place[other], facing(view, axis) == side
    if is_near:
        count, face = _face(view, axis, side, outermost.upper)
        if count > 1:  # one return may lie anywhere on a nose
            return face

    # The body may go on as far as the next ray, which is further the more that ray grazes it.
    ray = outermost.place[0] - view.sensor[0], outermost.place[1] - view.sensor[1]
    squared, aside = ray[0] ** 2 + ray[1] ** 2, abs(ray[other])
    leading, is_cut = int(side * (ray[0] if axis else -ray[1]) > 0.0), False  # the end of the outline on that side
    for end in range(2):
        depth = _depth(view, points[end * (len(points) - 1)], axis, side)
        is_exposed = end == leading or 4.0 * aside**2 < squared or (depth == 0.0 and len(points) > 1)
        is_cut |= view.occluded[end] and depth < CORNER and is_exposed
    to_side = max(view.low[other] - view.sensor[other], view.sensor[other] - view.high[other])
    if is_cut or not (is_near or to_side > CORNER):  # no ray meets a side that is all but edge-on
        unseen = math.inf
    else:
        unseen = view.ray_step * (aside if is_near else squared / aside)
    return Edge(reach, lever, unseen, outermost.upper, 0.0, 0.0)


@inner
def _face(view: View, axis: int, side: float, upper: bool) -> tuple[int, Edge]:
    """The count of returns on a face that is turned to the sensor, and the line through them."""
    other, has_corner = 1 - axis, view.high[axis] - view.low[axis] > CORNER
    beside, front, behind = facing(view, other) * has_corner, 0, 0
    for point in view.points:
        if _depth(view, point, other, beside) > CORNER:
            depth = _depth(view, point, axis, side)
            front, behind = front + (depth < FACE_DEPTH), behind + (FACE_DEPTH <= depth < CORNER)
    start = FACE_DEPTH * (behind > STRAYS * front)
    count, reach, lever, squares, product = 0, 0.0, 0.0, 0.0, 0.0
    for point in view.points:
        is_on = 0.0 <= _depth(view, point, axis, side) - start < FACE_DEPTH and (point.upper == upper or start > 0.0)
        if is_on and _depth(view, point, other, beside) > CORNER:
            a, b = point.place[axis], point.place[other]
            count, reach, lever, squares, product = count + 1, reach + a, lever + b, squares + b * b, product + a * b
    share = 1.0 / max(count, 1)
    spread = max(squares - lever * lever * share, 0.0)
    slope = (product - reach * lever * share) / spread if spread > 1e-6 else 0.0
    return count, Edge(side * reach * share, lever * share, 0.0, upper, spread, slope if axis else -slope)
