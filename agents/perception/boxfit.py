"""Fitting a track's box to its stixels or its radar echoes.

The middle of what is visible slides as the view changes, so it is not the centre. Each axis is measured at an edge that
is really there: a face turned to the sensor, or an end with free rays beside it. When the size is revised, or another
edge takes over, the centre moves outside the filter, and no speed results.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.geometry import clamp
from ...core.jit import kernel
from ...core.messages import Array
from ...core.road import beyond_kerb, section_at
from .course import OFF_ROAD, expected_yaw
from .faces import FACE_SIGMA, Outline, Span, depth_of, face_of, fit_heading, project
from .radar import Echoes
from .track import (
    CAR_SIZE,
    JUMP,
    PROVED,
    ROLLING,
    SHORTEST_CAR,
    SLIM,
    SMALL,
    UNBOUNDED,
    UPPER,
    VELOCITY,
    WIDEST_VEHICLE,
    TrackedRow,
    displace,
    hold_course,
    may_cross,
    may_go_anywhere,
    measure_position,
    speed_of,
)
from .viewpoint import Viewpoint, on_map

UPPER_SIGMA = (0.2, 0.02)  # m more, along and across, for a cabin: a beam may land anywhere on its slope
MOST_INSET = (1.6, 0.25)  # m by which a cabin lies inside its car's outline
LIMB_SIGMA = 0.02  # m more for a pedestrian
WHEEL_SIGMA = 0.2  # m more for the end of a two-wheeler seen side on, as rays pass between its spokes
SIDE_ON = 0.5  # the tangent of the angle from which the rays cross a body's length
CAR_TOP = 0.8  # m below which nothing is taken for a car
SMALL_CAR, WIDEST_LORRY = 3.6, 2.6  # m
CROSSING_SPEED, WALKING_SPEED = 10.0, 1.5  # m/s that a crossing vehicle, and a pedestrian, may have when first seen
MISALIGNMENT = 0.006  # rad
ROUNDED = 0.1  # m by which a far corner falls short
PLAY_SHARE = 0.6
KNOWN_SIZE = 0.3  # m between the least and the most that a dimension can be


class _Edge(NamedTuple):
    """A measurement of the centre on one axis."""

    anchor: float  # the edge that gave it: -1 low, 1 high, 0 both
    centre: float
    sigma: float  # infinite if no end is in view
    play: float  # m to either side within which the rays cannot tell


@kernel
def fit_outline(track: TrackedRow, outline: Outline, ray_step: float, at: Viewpoint) -> None:
    """Update a track from its outline. `ray_step` is the angle between rays."""
    x, y = on_map(at.ego, at.mount[0], at.mount[1])
    if track.by_radar:  # the two sensors never quite agree on a bearing
        displace(track, *_direction(track, 1), 0.0, MISALIGNMENT * math.hypot(x - track.state[0], y - track.state[1]))
        track.by_radar = False
    sensor = x - track.state[0], y - track.state[1]
    fit_heading(track, outline, sensor, expected_yaw(track, at))
    local = np.empty((len(outline.xy), 2))
    spans = project(outline.xy, outline.cut, track.yaw, sensor, local)
    whole = project(outline.all_xy, outline.all_cut, track.yaw, sensor, np.empty_like(outline.all_xy))

    for axis in (1, 0):  # the width first, as it hints at the length
        span, other = spans[axis], spans[1 - axis]
        spacing, face = _ray_spacing(span, other, ray_step), face_of(local, axis, span, other)
        is_open = whole[axis].low_cut or whole[axis].high_cut
        unseen = (
            math.inf if is_open else _ray_spacing(whole[axis], whole[1 - axis], ray_step) * (1 if face.returns else 2)
        )
        change = _resize(track, axis, whole[axis].high - whole[axis].low, unseen, ray_step * math.hypot(*sensor))
        half = 0.5 * track.size[axis]
        if axis == 0:
            track.outlined += face.returns >= 2 or (len(local) >= 3 and not (span.low_cut or span.high_cut))
        else:
            track.on_side = face.returns
        lever = face.lever if face.returns else 0.5 * (other.low + other.high)
        sigma = math.sqrt(outline.sigma**2 + face.scatter / max(face.returns, 1) + track.yaw_variance * lever * lever)
        sigma += UPPER_SIGMA[axis] * outline.upper + LIMB_SIGMA * (track.most[1] < SMALL)
        is_spoked = track.size[1 - axis] < SLIM < track.least[axis] < SHORTEST_CAR
        # One return alone may be from a cabin, behind the nose and within the flank.
        is_doubtful = (span.low_cut if span.side < 0 else span.high_cut) or (
            axis == 1 and outline.sigma > 1.5 * FACE_SIGMA
        )
        if is_spoked and not is_open and abs(other.sensor) > SIDE_ON * abs(span.sensor):
            edge = _Edge(0.0, (whole[axis].low + whole[axis].high) / 2, sigma + WHEEL_SIGMA, 0.0)
        elif face.returns >= 1 + is_doubtful:
            edge = _Edge(span.side, face.place - span.side * half, sigma, 0.0)
        else:
            edge = _end(span, half, sigma + WHEEL_SIGMA * is_spoked, spacing, ray_step * abs(other.sensor))
        # Far off, a cabin is as wide as its car for all that the rays can tell.
        _take_in(
            track, axis, edge, change, whole[axis], outline.upper and (axis == 0 or outline.sigma < 2 * FACE_SIGMA)
        )
    if not track.scanned:
        beyond = beyond_kerb(at.sections, track.s, track.d)
        crosswise = track.least[1] > WIDEST_VEHICLE and len(local) >= 8
        crosswise |= track.least[1] > SMALL and (beyond > 0.0 or section_at(at.sections, track.s).junction > 0)
        if beyond > OFF_ROAD:
            may_go_anywhere(track)
        else:
            may_cross(track, CROSSING_SPEED if crosswise else WALKING_SPEED if track.size[1] < SMALL else 0.0)
    track.scanned += 1


@kernel
def _end(span: Span, half: float, sigma: float, spacing: float, gap: float) -> _Edge:
    """The centre on an axis that shows no face. The last ray that hit lies up to `gap` inside the near corner."""
    near, near_cut = (span.low, span.low_cut) if span.side < 0 else (span.high, span.high_cut)
    both_free, missing = not (span.low_cut or span.high_cut), 2 * half - (span.high - span.low)
    if both_free and (not span.side or missing < 2.0 * gap):  # the whole of it shows
        blur = gap if span.side else spacing
        return _Edge(0.0, (span.low + span.high) / 2, sigma + 0.2 * blur, min(blur / 2, half))
    if span.side and not near_cut:
        return _Edge(span.side, near + span.side * (gap / 2 - half), sigma + 0.3 * gap, gap / 2)
    if not (span.low_cut and span.high_cut) and spacing < half:
        anchor, end = (1.0, span.high) if span.low_cut else (-1.0, span.low)
        return _Edge(anchor, end + anchor * (spacing / 2 - half), sigma + 0.3 * spacing + ROUNDED, spacing / 2)
    if 2 * half < SLIM:  # any part of so small a body is near its middle
        return _Edge(0.0, (span.low + span.high) / 2, sigma + half, 0.0)
    return _Edge(span.side, near - span.side * half if span.side else 0.0, math.inf, 0.0)


@kernel
def _take_in(track: TrackedRow, axis: int, edge: _Edge, change: float, whole: Span, upper: bool) -> None:
    """Move the centre on one axis. `change` is how much the size there has just grown."""
    half, (axis_x, axis_y) = 0.5 * track.size[axis], _direction(track, axis)
    if edge.sigma == math.inf:  # the box must cover the returns, but they say nothing of motion
        overhang = _overhang(whole, 0.0, half)
        displace(track, axis_x, axis_y, overhang if track.hits else edge.centre, abs(overhang))
        track.surprise += track.hits > 0 and axis == 0 and abs(overhang) > JUMP
        if axis == 1 and (track.traffic or not track.astray):  # or else its length is not yet known from its width
            hold_course(track)
        return
    anchor, centre, unfiltered = edge.anchor + UPPER * upper, edge.centre, -edge.anchor * change / 2
    switched = track.hits > 0 and anchor != track.anchor[axis]
    if upper:  # a cabin follows its car's motion, but does not say where the car ends
        inset = clamp(centre, -MOST_INSET[axis], MOST_INSET[axis]) if switched else track.inset[axis]
        cover = _overhang(whole, centre - inset, half + edge.sigma)
        track.inset[axis], centre, unfiltered = inset - cover, centre - inset + cover, unfiltered + cover
    was_upper, track.anchor[axis] = track.anchor[axis] > UPPER / 2, anchor
    # Until the size is known, going over to another edge moves the centre by the size's error.
    # Vehicles differ little in width, and so do people, so there the move is small, and is left to the filter.
    unknown = switched and track.most[axis] - track.least[axis] > KNOWN_SIZE
    is_width = axis == 1 and (track.size[1] < SMALL or (track.traffic and track.size[1] < WIDEST_VEHICLE))
    if (switched and (upper or was_upper)) or (unknown and not is_width):
        displace(track, axis_x, axis_y, centre, edge.sigma)
        return
    displace(track, axis_x, axis_y, unfiltered, ROUNDED * unknown)
    # As the range closes, each ray sweeps steadily across the body. Within their play, that must not pass for motion.
    innovation = centre - unfiltered
    innovation -= PLAY_SHARE * clamp(innovation, -edge.play, edge.play) * (track.hits > 0)
    fitted = measure_position(track, axis_x, axis_y, innovation, edge.sigma)
    track.measured[axis] = track.measured[axis] + 1 if fitted or track.traffic else 1


@kernel
def _overhang(span: Span, centre: float, half: float) -> float:
    """How far a box of this centre and half size must move to cover the returns."""
    return max(span.high - centre - half, 0.0) + min(span.low - centre + half, 0.0)


@kernel
def _direction(track: TrackedRow, axis: int) -> tuple[float, float]:
    cos, sin = math.cos(track.yaw), math.sin(track.yaw)
    return (cos, sin) if axis == 0 else (-sin, cos)


@kernel
def _ray_spacing(span: Span, other: Span, ray_step: float) -> float:
    """Metres between rays at the far end of the face along an axis. Rays that graze a face land far apart on it."""
    furthest = max(abs(span.low - span.sensor), abs(span.high - span.sensor))
    stand_off = max(abs(depth_of(other, other.sensor)) if other.side else 0.0, 1e-3)
    return ray_step * (furthest * furthest + stand_off * stand_off) / stand_off


@kernel
def _resize(track: TrackedRow, axis: int, extent: float, unseen: float, blur: float) -> float:
    """Revise one dimension from its scanned extent and from what may lie `unseen` between rays; returns the change.

    Each bound moves quickly towards a measurement that contradicts it, and creeps back otherwise, so that one stray
    return leaves no lasting mark.
    """
    trust = 1.0 if track.scanned < 2 else 0.3
    slack = extent + unseen + FACE_SIGMA - track.most[axis]
    if slack < 0.0:
        track.most[axis] += slack if track.most[axis] > UNBOUNDED / 2 else trust * slack
    else:
        grows = extent > track.most[axis] and (unseen < math.inf or extent < SHORTEST_CAR)
        track.most[axis] += (0.5 if extent < SHORTEST_CAR else 0.2) * min(slack, extent) if grows else 0.002
    track.least[axis] += (trust if extent > track.least[axis] else 0.01) * (extent - track.least[axis])
    track.least[axis] = min(track.least[axis], track.most[axis])
    cos, sin = _direction(track, 0)
    rolls = track.evidence >= PROVED and abs(track.state[VELOCITY] * cos + track.state[VELOCITY + 1] * sin) > max(
        ROLLING, 0.9 * speed_of(track)
    )
    if rolls and axis == 1:  # anything wider has joined it from the roadside
        track.least[1], track.most[1] = min(track.least[1], WIDEST_LORRY), min(track.most[1], WIDEST_LORRY)
    elif (rolls or track.traffic) and axis == 0 and SMALL < track.least[1] < WIDEST_VEHICLE:
        track.most[0] = max(track.most[0], SMALL_CAR)  # rays that graze its side can miss much of it
    crosswise = track.least[1] > max(WIDEST_VEHICLE, track.least[0])
    usual = CAR_SIZE[1 - axis if crosswise else axis]
    # `blur` is the rays' spacing. Too low, too narrow or too short for a car, a body is taken to be as it looks.
    widest = max(track.least[0], track.least[1])
    slender = track.most[0] < SHORTEST_CAR and track.least[1] < SMALL
    if (track.top < CAR_TOP and not rolls) or track.most[1] < SMALL or widest + 2.0 * blur < SMALL or slender:
        usual = min(track.most[1], widest + blur, SMALL / 2)
    size = max(clamp(usual, track.least[axis], track.most[axis]), 0.2)
    change = size - track.size[axis]
    track.size[axis] = size
    return change


@kernel
def fit_echoes(track: TrackedRow, echoes: Echoes, members: Array) -> None:
    """Update a track's position from radar alone. Echoes fall at random on the faces, so they say little of size."""
    count, first = len(members), echoes[members[0]]
    if track.scanned and not track.by_radar:
        displace(track, *_direction(track, 1), 0.0, MISALIGNMENT * first.range)
    track.by_radar = True
    xy = np.empty((count, 2))
    for i in range(count):
        xy[i, 0], xy[i, 1] = echoes[members[i]].x - track.state[0], echoes[members[i]].y - track.state[1]
    sensor = xy[0, 0] - first.range * first.ray_x, xy[0, 1] - first.range * first.ray_y
    spans = project(xy, np.zeros(count, np.bool_), track.yaw, sensor, np.empty((count, 2)))
    for axis in range(2):
        span, half = spans[axis], 0.5 * track.size[axis]
        sideways = abs(spans[1 - axis].sensor) / math.hypot(*sensor)  # how far the rays cross this axis
        gap = 2 * half * sideways / (count + 1)
        sigma = 0.15 + first.spread * sideways + gap  # range noise, and faces that are not flat
        if abs(span.sensor) > half and sideways < 0.97:  # not straight along the face
            centre = span.low - gap + half if span.sensor < 0 else span.high + gap - half
            if centre * span.sensor < 0.0 and abs(centre) > 3.0 * sigma and track.hits:
                continue  # these came from its side, further back than its end
        elif track.scanned and abs(span.sensor) > half:  # the echoes may all be on the near side, not across the end
            centre, sigma = _overhang(span, 0.0, half), sigma + half
        else:
            centre = 0.5 * (span.low + span.high)
        axis_x, axis_y = _direction(track, axis)
        measure_position(track, axis_x, axis_y, centre, sigma)
