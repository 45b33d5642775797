"""The faces that an outline shows, and the heading that lays a box along them."""

import math
from typing import NamedTuple

import numpy as np

from ...core.geometry import nearest_turn, wrap
from ...core.jit import inner, kernel
from ...core.messages import Array
from .stixels import Scan, StixelRow
from .track import ROLLING, SLIM, SMALL, VELOCITY, TrackedRow, measure_course, speed_of
from .viewpoint import Viewpoint

FACE_DEPTH = 0.12  # m: how near to a face its returns lie
FACE_SIGMA = 0.035  # m: range noise, and bodies that are not quite boxes
RELIEF = 0.08  # of the gap between beams: far off, each meets a bumper, a door or a window as it happens
CORNER = 0.25  # m from a corner within which a return could be on either face
ROUNDING = (0.08, 0.35)  # m at each end in which a nose or tail, and a side, curves away
BULGE, FLAT_SIDE = 0.08, 3.6  # m by which a stretch of side may be out of line, unless it is this long
NEAR, CABIN_SIGMA = 10.0, 0.06  # m within which a cabin's shape shows, and rad by which its glass misleads
COURSE_SHARE = 0.3  # of the angle to its course by which a box turns in a scan that shows no heading
STRAYS = 8  # one return in this many may stick out from a face, as a mirror does
END_SIGMA, SIDE_SIGMA = 0.015, 0.001  # rad by which a curved nose or tail, and a side, mislead about the heading
HEADING_PRIOR = 0.15  # rad about the expected yaw
HEADINGS = 12  # tried across a quarter turn
BELT_LINE, BELT_SHARE, CAR_ROOF = 0.8, 0.55, 2.1  # m, share of its height, m: a car narrows up there
TOP_RISE, TOP_FALL = 0.4, 0.01  # share of a change in height that is believed at once; beams often miss a roof
BEAM_PLAY = 0.2  # m
HIDES, SAME_DEPTH, IN_LINE = 0.6, 0.4, 0.3  # share of a body's height that hides it; m of range; m across


class Outline(NamedTuple):
    """A track's stixels, from its centre. Faces are fitted to one level: the body's, or failing that the cabin's."""

    xy: Array  # n x 2, on that level
    cut: Array  # the view is blocked beside this one, so an outline that ends here may not be its body's end
    upper: bool  # that level is the cabin's
    all_xy: Array  # on any level
    all_cut: Array
    sigma: float  # m by which one return may lie off its face


class Span(NamedTuple):
    """Returns along one axis of a box, measured from its centre."""

    low: float
    high: float
    low_cut: bool
    high_cut: bool
    sensor: float
    side: float  # -1 or 1 if the low or the high face is turned to the sensor, else 0


class Face(NamedTuple):
    returns: int
    place: float  # its mean on the axis that crosses it
    lever: float  # and on the other axis
    spread: float  # the sum of squares along it, away from its corners
    slope: float  # rad
    scatter: float  # m²: the variance across it


@kernel
def outline_for(track: TrackedRow, scan: Scan, indices: Array, at: Viewpoint) -> Outline:
    """Also brings the track's `top` and `span` up to date."""
    stixels, count = scan.stixels, len(indices)
    all_xy, levels, on_level = np.empty((count, 2)), np.empty(count, np.int64), np.zeros(3, np.int64)
    top, track.span[0], track.span[1] = 0.0, math.inf, -math.inf
    for index in indices:
        point = stixels[index]
        top, track.span[0], track.span[1] = (
            max(top, point.top),
            min(track.span[0], point.d),
            max(track.span[1], point.d),
        )
    track.top += (top - track.top) * (1.0 if not track.scanned else TOP_RISE if top > track.top else TOP_FALL)
    belt = max(BELT_LINE, BELT_SHARE * track.top) if track.top < CAR_ROOF and track.size[1] > SMALL else math.inf
    overlooked = 0  # returns beneath which the body is too near for the lowest beam
    for k in range(count):
        point = stixels[indices[k]]
        all_xy[k, 0], all_xy[k, 1] = point.x - track.state[0], point.y - track.state[1]
        levels[k] = 2 if not point.face and track.size[1] > SMALL else 1 if point.low > belt else 0
        on_level[levels[k]] += 1
        overlooked += levels[k] > 0 and point.low < at.mount[2] + at.lowest_slope * point.range + BEAM_PLAY
    level = 0 if on_level[0] >= max(min(3, on_level[1]), 1, on_level[1] // 6, overlooked) else 1 if on_level[1] else 2
    sigma = max(FACE_SIGMA, RELIEF * at.beam_gap * stixels[indices[0]].range)
    upper = level > 0
    if sigma > 2 * FACE_SIGMA:  # too few returns to spare any
        levels.fill(0)
        level, upper, on_level[0] = 0, on_level[0] == 0, count
    xy, cut, n = np.empty((on_level[level], 2)), np.empty(on_level[level], np.bool_), 0
    hidden = _is_hidden(scan, stixels[indices[0]], -1), _is_hidden(scan, stixels[indices[count - 1]], 1)
    for k in range(count):
        if levels[k] == level:
            xy[n, 0], xy[n, 1] = all_xy[k, 0], all_xy[k, 1]
            right = hidden[0] if k == 0 else level == 0 and levels[k - 1] != 0
            left = hidden[1] if k == count - 1 else level == 0 and levels[k + 1] != 0
            cut[n] = right or left or level == 2
            n += 1
    all_cut = np.zeros(count, np.bool_)
    for k, is_hidden in ((0, hidden[0]), (count - 1, hidden[1])):
        end = stixels[indices[k]]  # close by, a bonnet or a boot may go on beneath the lowest beam
        all_cut[k] |= (
            is_hidden or upper or (levels[k] > 0 and end.low < at.mount[2] + at.lowest_slope * end.range + BEAM_PLAY)
        )
    return Outline(xy, cut, upper, all_xy, all_cut, sigma)


@inner
def _is_hidden(scan: Scan, point: StixelRow, step: int) -> bool:
    """Whether something nearer stands beside the end of an outline, or something in line may be the same long side."""
    columns = len(scan.first) - 1
    for apart in (1, 2):
        column = (point.column + step * apart) % columns
        for other in scan.stixels[scan.first[column] : scan.first[column + 1]]:
            in_line = apart == 1 and abs(other.d - point.d) < IN_LINE
            if (in_line or other.range < point.range + SAME_DEPTH) and other.top > HIDES * point.top:
                return True
    return False


@inner
def project(xy: Array, cut: Array, yaw: float, sensor: tuple[float, float], local: Array) -> tuple[Span, Span]:
    """Fill `local` with the points on the axes of a box with this yaw, and return their span on each."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    for i in range(len(xy)):
        local[i, 0], local[i, 1] = xy[i, 0] * cos + xy[i, 1] * sin, xy[i, 1] * cos - xy[i, 0] * sin
    along, across = sensor[0] * cos + sensor[1] * sin, sensor[1] * cos - sensor[0] * sin
    return _span(local, cut, 0, along), _span(local, cut, 1, across)


@inner
def _span(local: Array, cut: Array, axis: int, sensor: float) -> Span:
    low, high, lowest_cut, highest_cut = math.inf, -math.inf, math.inf, -math.inf
    for i in range(len(local)):
        low, high = min(low, local[i, axis]), max(high, local[i, axis])
        if cut[i]:
            lowest_cut, highest_cut = min(lowest_cut, local[i, axis]), max(highest_cut, local[i, axis])
    side = -1.0 if sensor < low else 1.0 if sensor > high else 0.0
    return Span(low, high, lowest_cut < low + CORNER, highest_cut > high - CORNER, sensor, side)


@kernel
def depth_of(span: Span, value: float) -> float:
    """How far a coordinate lies behind the face that is turned to the sensor."""
    return value - span.low if span.side < 0 else span.high - value if span.side > 0 else math.inf


@inner
def face_of(local: Array, axis: int, span: Span, other: Span) -> Face:
    """The visible face that `axis` crosses."""
    front = 0.0
    for _ in range(3):  # step back past what sticks out, while far more lies just behind it
        ahead = behind = 0
        for i in range(len(local)):
            depth = depth_of(span, local[i, axis]) - front if depth_of(other, local[i, 1 - axis]) > CORNER else math.inf
            ahead, behind = ahead + (depth < FACE_DEPTH), behind + (FACE_DEPTH <= depth < 2.5 * FACE_DEPTH)
        if behind < STRAYS * max(ahead, 1):
            break
        front += FACE_DEPTH / 2
    n = m = 0
    rounding = ROUNDING[axis] * (len(local) > STRAYS)  # few returns cannot spare any
    place = lever = squares = mean_a = mean_b = square_b = product = 0.0
    for i in range(len(local)):
        a, b = local[i, axis], local[i, 1 - axis]
        if abs(depth_of(span, a) - front) < FACE_DEPTH and depth_of(other, b) > CORNER:
            n, place, lever, squares = n + 1, place + a, lever + b, squares + a * a
            if other.low + rounding <= b <= other.high - rounding:
                m, mean_a, mean_b, square_b, product = m + 1, mean_a + a, mean_b + b, square_b + b * b, product + a * b
    if n == 0:
        return Face(0, 0.0, 0.0, 0.0, 0.0, 0.0)
    spread = square_b - mean_b * mean_b / max(m, 1)
    slope = (product - mean_a * mean_b / m) / spread if spread > 1e-6 else 0.0
    return Face(n, place / n, lever / n, max(spread, 0.0), slope, max(squares / n - (place / n) ** 2, 0.0))


@inner
def _misfit(local: Array, along: Span, across: Span) -> float:
    """The mean distance from the visible faces. A return far inside counts no more than one a little inside."""
    total = 0.0
    for i in range(len(local)):
        total += min(depth_of(along, local[i, 0]), depth_of(across, local[i, 1]), 0.4)
    return total / len(local)


@kernel
def fit_heading(track: TrackedRow, outline: Outline, sensor: tuple[float, float], expected: float) -> None:
    """Turn the box so that its faces lie along the returns, within 45° of the `expected` yaw."""
    xy, cut, local = outline.xy, outline.cut, np.empty((len(outline.xy), 2))
    along, across = project(xy, cut, track.yaw, sensor, local)
    misfit = _misfit(local, along, across)
    cabin = outline.upper and math.hypot(*sensor) < NEAR
    rolls = track.traffic and speed_of(track) > ROLLING
    to_course = nearest_turn(math.atan2(track.state[VELOCITY + 1], track.state[VELOCITY]) - track.yaw, 2.0)
    if cabin and rolls:  # its glass misleads in the same way scan after scan
        track.yaw += COURSE_SHARE * to_course
        return
    cabin |= track.size[1] < SLIM  # nor does a rider, or a pedestrian, have flat sides
    # A rounded nose alone would fit the corner of a box that is turned by 45°.
    is_vehicle = len(xy) >= 6 and not cabin and math.hypot(xy[0, 0] - xy[-1, 0], xy[0, 1] - xy[-1, 1]) > 2 * SMALL
    is_known = rolls and abs(to_course) < HEADING_PRIOR  # and a poor fit means stray returns
    if is_vehicle and misfit > FACE_DEPTH and not is_known:  # too far off to refine: try every direction
        best = 0.6 * misfit  # and change only for one that is clearly better
        for step in range(-HEADINGS // 2, HEADINGS // 2):
            yaw = expected + step * math.pi / (2 * HEADINGS)
            along, across = project(xy, cut, yaw, sensor, local)
            misfit = _misfit(local, along, across)
            if misfit < best:
                best, track.yaw, track.yaw_variance = misfit, yaw, 0.01
        along, across = project(xy, cut, track.yaw, sensor, local)
    end, side = face_of(local, 0, along, across), face_of(local, 1, across, along)
    bulge = SIDE_SIGMA + BULGE * max(1.0 / max(along.high - along.low, 0.1) - 1.0 / FLAT_SIDE, 0.0)
    by_end = end.spread / (outline.sigma**2 + (CABIN_SIGMA if cabin else END_SIGMA) ** 2 * end.spread)
    by_side = side.spread / (outline.sigma**2 + (CABIN_SIGMA if cabin else bulge) ** 2 * side.spread)
    pull = by_side * side.slope - by_end * end.slope
    if by_end + by_side > 1.0 / HEADING_PRIOR**2 and not cabin:
        measure_course(track, track.yaw + pull / (by_end + by_side), 1.0 / (by_end + by_side))
    information = 1.0 / track.yaw_variance + by_end + by_side + 1.0 / HEADING_PRIOR**2
    track.yaw += (pull + wrap(expected - track.yaw) / HEADING_PRIOR**2) / information
    track.yaw_variance = 1.0 / information
