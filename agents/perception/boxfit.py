"""Fitting a track's box to its lidar points or radar echoes.

The middle of what is visible slides as the view changes, so it is not the centre. Each axis is measured at an edge that
is really there: a face turned to the sensor, or an end with free rays beside it. When the size is revised, the centre
moves with it outside the filter, and no speed results.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.geometry import clamp, wrap
from ...core.jit import kernel
from ...core.messages import Array
from .track import CAR_SIZE, LOW, hold_course, measure_course, measure_position

FACE_DEPTH = 0.15  # m: how near to a face its points lie
CORNER = 0.25  # m from a corner within which a point could be on either face
FACE_SIGMA = 0.035  # m: range noise, and bodies that are not quite boxes
ROOF_SIGMA = 0.25  # m: a beam that skims a nearer body may land anywhere on this one's roof
TWO_BEAMS = 35.0  # m within which several beams meet a car, so that its height is known
SMALL = 1.2  # m: anything narrower is no car, and is assumed about as long as it is wide
HEADING_PRIOR = 0.15  # rad about the road's direction


class Span(NamedTuple):
    """Points along one axis of a box, measured from its centre."""

    low: float
    high: float
    low_cut: bool  # the view is blocked beside that end
    high_cut: bool
    sensor: float
    side: float  # -1 or 1 if the low or the high face is turned to the sensor, else 0


@kernel
def _span(local: Array, cut: Array, axis: int, sensor: float) -> Span:
    low, high, lowest_cut, highest_cut = math.inf, -math.inf, math.inf, -math.inf
    for i in range(len(local)):
        low, high = min(low, local[i, axis]), max(high, local[i, axis])
        if cut[i]:
            lowest_cut, highest_cut = min(lowest_cut, local[i, axis]), max(highest_cut, local[i, axis])
    side = -1.0 if sensor < low else 1.0 if sensor > high else 0.0
    return Span(low, high, lowest_cut < low + CORNER, highest_cut > high - CORNER, sensor, side)


@kernel
def _project(xy: Array, cut: Array, yaw: float, sensor_x: float, sensor_y: float, local: Array) -> tuple[Span, Span]:
    cos, sin = math.cos(yaw), math.sin(yaw)
    for i in range(len(xy)):
        local[i, 0], local[i, 1] = xy[i, 0] * cos + xy[i, 1] * sin, xy[i, 1] * cos - xy[i, 0] * sin
    return _span(local, cut, 0, sensor_x * cos + sensor_y * sin), _span(local, cut, 1, sensor_y * cos - sensor_x * sin)


@kernel
def _depth(span: Span, value: float) -> float:
    """How far a coordinate lies behind the face that is turned to the sensor."""
    return value - span.low if span.side < 0 else span.high - value if span.side > 0 else math.inf


@kernel
def _overhang(span: Span, half: float) -> float:
    """How far a box of this half size must move to cover the points."""
    return max(span.high - half, 0.0) + min(span.low + half, 0.0)


@kernel
def _face(local: Array, axis: int, span: Span, other: Span) -> tuple[int, float, float, float, float]:
    """The points on the visible face across `axis`: count, mean place on each axis, spread, and spread times slope."""
    n, place, lever, square, product = 0, 0.0, 0.0, 0.0, 0.0
    for i in range(len(local)):
        a, b = local[i, axis], local[i, 1 - axis]
        if _depth(span, a) < FACE_DEPTH and _depth(other, b) > CORNER:
            n, place, lever, square, product = n + 1, place + a, lever + b, square + b * b, product + a * b
    if n == 0:
        return 0, 0.0, 0.0, 0.0, 0.0
    return n, place / n, lever / n, square - lever * lever / n, product - place * lever / n


@kernel
def _misfit(local: Array, along: Span, across: Span) -> float:
    total = 0.0
    for i in range(len(local)):
        total += min(_depth(along, local[i, 0]), _depth(across, local[i, 1]), 0.4)
    return total / len(local)


@kernel
def _fit_heading(track: Any, xy: Array, cut: Array, sensor_x: float, sensor_y: float, road_yaw: float) -> None:
    """Turn the box so that its faces lie along the points."""
    local = np.empty((len(xy), 2))
    along, across = _project(xy, cut, track.yaw, sensor_x, sensor_y, local)
    misfit = _misfit(local, along, across)
    if len(xy) >= 6 and misfit > 0.6 * FACE_DEPTH:  # too far off to refine: try every direction
        best = 0.6 * misfit
        for step in range(-6, 6):
            along, across = _project(xy, cut, road_yaw + step * math.pi / 24, sensor_x, sensor_y, local)
            misfit = _misfit(local, along, across)
            if misfit < best:
                best, track.yaw, track.yaw_variance = misfit, road_yaw + step * math.pi / 24, 0.01
        along, across = _project(xy, cut, track.yaw, sensor_x, sensor_y, local)
    _, _, _, end_spread, end_slope = _face(local, 0, along, across)
    _, _, _, side_spread, side_slope = _face(local, 1, across, along)
    spread = end_spread + side_spread
    if spread > 0.15:
        measure_course(track, track.yaw + (side_slope - end_slope) / spread, FACE_SIGMA**2 / spread)
    information = 1.0 / track.yaw_variance + spread / FACE_SIGMA**2 + 1.0 / HEADING_PRIOR**2
    pull = (side_slope - end_slope) / FACE_SIGMA**2 + wrap(road_yaw - track.yaw) / HEADING_PRIOR**2
    track.yaw += pull / information
    track.yaw_variance = 1.0 / information


@kernel
def _resize(track: Any, axis: int, span: Span, unseen: float) -> float:
    """Revise one dimension from its span and from what may lie `unseen` between rays; returns the change."""
    extent = span.high - span.low
    trust = 1.0 if track.hits < 2 else 0.3
    if span.low_cut or span.high_cut or unseen == math.inf:
        track.most[axis] += 0.002
    else:
        bound = extent + unseen + 0.03
        slack = bound - track.most[axis]
        if slack < -10.0:  # the first real bound
            track.most[axis] += slack
        elif slack < 0.0:
            track.most[axis] += trust * slack
        else:  # a bound widens quickly only once the points have outgrown it
            track.most[axis] += 0.2 * slack if extent > track.most[axis] else 0.001
    track.least[axis] += (trust if extent > track.least[axis] else 0.01) * (extent - track.least[axis])
    track.least[axis] = min(track.least[axis], track.most[axis])
    usual = track.most[1] if axis == 0 and track.most[1] < SMALL else CAR_SIZE[axis]
    size = max(clamp(usual, track.least[axis], track.most[axis]), 0.2)
    change = size - track.size[axis]
    track.size[axis] = size
    return change


@kernel
def _move_to(track: Any, axis: int, centre: float, sigma: float, unfiltered: float) -> None:
    """Take in a measured centre on one of the box's axes, of which `unfiltered` metres are no motion."""
    cos, sin = math.cos(track.yaw), math.sin(track.yaw)
    axis_x, axis_y = (cos, sin) if axis == 0 else (-sin, cos)
    track.state[0] += unfiltered * axis_x
    track.state[1] += unfiltered * axis_y
    if sigma < math.inf:
        measure_position(track, axis_x, axis_y, centre - unfiltered, sigma)


@kernel
def _ray_spacing(span: Span, other: Span, ray_step: float) -> float:
    """Metres between rays at the far end of the face along an axis. Rays that graze a face land far apart on it."""
    furthest = max(abs(span.low - span.sensor), abs(span.high - span.sensor))
    stand_off = max(abs(_depth(other, other.sensor)) if other.side else 0.0, 1e-3)
    return ray_step * (furthest * furthest + stand_off * stand_off) / stand_off


@kernel
def fit_points(
    track: Any, points: Array, members: Array, sensor_x: float, sensor_y: float, ray_step: float, road_yaw: float
) -> None:
    """Update a track from its lidar points. `ray_step` is the angle between rays."""
    xy, cut, local = np.empty((len(members), 2)), np.empty(len(members), np.bool_), np.empty((len(members), 2))
    top, lowest, over = 0.0, math.inf, True
    for i in range(len(members)):
        point = points[members[i]]
        xy[i, 0], xy[i, 1], cut[i] = point.x - track.state[0], point.y - track.state[1], point.cut
        top, lowest, over = max(top, point.top), min(lowest, point.height), over and point.over
    track.top = max(top, track.top - 0.001) if track.hits else top
    track.scanned = True
    track.glimpsed += (over - track.glimpsed) * (0.25 if track.hits else 1.0)
    # A beam that lands on a low body's top slides across it as the car moves, and shows no face.
    near_by = math.hypot(sensor_x - track.state[0], sensor_y - track.state[1]) < TWO_BEAMS
    on_top = track.top < (LOW if near_by else 0.6 * LOW) and lowest > track.top - 0.03
    sensor_x, sensor_y = sensor_x - track.state[0], sensor_y - track.state[1]
    _fit_heading(track, xy, cut, sensor_x, sensor_y, road_yaw)
    spans = _project(xy, cut, track.yaw, sensor_x, sensor_y, local)

    for axis in (1, 0):  # the width first, as it hints at the length
        span, other = spans[axis], spans[1 - axis]
        spacing = _ray_spacing(span, other, ray_step)
        on_face, place, lever, _, _ = _face(local, axis, span, other)
        faceless = on_top and (axis == 0 or span.side != 0.0)
        change = _resize(track, axis, span, math.inf if faceless else spacing if on_face else 2.0 * spacing)
        half = 0.5 * track.size[axis]
        if axis == 0 and not (over or on_top):
            track.outlined += on_face >= 2 or (len(members) >= 3 and not (span.low_cut or span.high_cut))
        track.on_side = on_face if axis == 1 else track.on_side
        lever = lever if on_face else 0.5 * (other.low + other.high)
        sigma = math.sqrt(FACE_SIGMA**2 + track.yaw_variance * lever * lever)
        sigma += ROOF_SIGMA * over
        near, near_cut = (span.low, span.low_cut) if span.side < 0 else (span.high, span.high_cut)
        edge, excess = span.side, _overhang(span, half)
        if faceless and track.hits:
            _move_to(track, axis, excess, half + sigma, 0.0)
            continue
        if on_face >= (2 if near_cut else 1) and not (axis == 1 and over):
            centre = place - edge * half
        elif span.side and not near_cut:
            gap = ray_step * abs(other.sensor)  # the corner lies between the last ray that hit and the next
            centre, sigma = near + edge * (gap / 2 - half), sigma + 0.5 * gap
        elif not (span.low_cut or span.high_cut or span.side):
            centre, sigma = 0.5 * (span.low + span.high), sigma + 0.35 * spacing
        elif not (span.low_cut and span.high_cut) and spacing < half:
            edge, end = (1.0, span.high) if span.low_cut else (-1.0, span.low)
            centre, sigma = end + edge * (spacing / 2 - half), sigma + 0.5 * spacing + 0.1
        else:  # no end is in view: the box must cover the points, but they say nothing of motion
            _move_to(track, axis, 0.0, math.inf, near - edge * half if edge and not track.hits else excess)
            if axis == 1:
                hold_course(track)
            continue
        # Until the size is known, going over to another edge moves the centre by the size's error.
        doubtful = track.hits and edge != track.anchor[axis] and track.most[axis] - track.least[axis] > 0.3
        _move_to(track, axis, centre, sigma, centre if doubtful else -edge * change / 2)
        track.anchor[axis] = edge


@kernel
def fit_echoes(track: Any, echoes: Array, members: Array) -> None:
    """Update a track's position from radar alone. Echoes fall at random on the faces, so they say little of size."""
    count, first = len(members), echoes[members[0]]
    xy, cut, local = np.empty((count, 2)), np.zeros(count, np.bool_), np.empty((count, 2))
    for i in range(count):
        xy[i, 0], xy[i, 1] = echoes[members[i]].x - track.state[0], echoes[members[i]].y - track.state[1]
    sensor_x, sensor_y = xy[0, 0] - first.range * first.ray_x, xy[0, 1] - first.range * first.ray_y
    spans = _project(xy, cut, track.yaw, sensor_x, sensor_y, local)
    for axis in range(2):
        span, half = spans[axis], 0.5 * track.size[axis]
        sideways = abs(spans[1 - axis].sensor) / math.hypot(sensor_x, sensor_y)  # how far the rays cross this axis
        gap = 2 * half * sideways / (count + 1)
        sigma = 0.15 + first.spread * sideways + gap
        if abs(span.sensor) > half and sideways < 0.97:
            near = span.low - gap + half if span.sensor < 0 else span.high + gap - half
            _move_to(track, axis, near, sigma, 0.0)
        elif track.scanned and abs(span.sensor) > half:  # the echoes may all be on the near side, not across the end
            _move_to(track, axis, _overhang(span, half), sigma + half, 0.0)
        else:
            _move_to(track, axis, 0.5 * (span.low + span.high), sigma, 0.0)
