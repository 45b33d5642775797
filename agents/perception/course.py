"""Which way a track is expected to go: along the ego's road, or astray of it on a course of its own."""

import math

from ...core.geometry import nearest_turn
from ...core.jit import inner, kernel
from ...core.road import beyond_kerb, direction_at, section_at
from .kalman import variance_along
from .track import PROVED, VELOCITY, WIDEST_VEHICLE, TrackedRow, is_small, may_go_anywhere, speed_of
from .viewpoint import Viewpoint

UNDER_WAY, SURE_SIGMAS = 2.0, 3.0  # m/s, and standard deviations, from which a course means something
ASTRAY, BACK_IN_LINE = 0.5, 0.3  # rad between a course and the road
BROADSIDE = 1.0  # rad between a course and a box's length, beyond which its sides have been taken for its ends
OFF_ROAD = 2.0  # m beyond the kerb


@kernel
def _course(track: TrackedRow) -> float:
    """NaN while it is not known."""
    speed, vx, vy = speed_of(track), track.state[VELOCITY], track.state[VELOCITY + 1]
    if track.evidence < PROVED or speed < UNDER_WAY or is_small(track):
        return math.nan
    is_sure = SURE_SIGMAS**2 * variance_along(track.cov, VELOCITY, -vy / speed, vx / speed) < speed * speed
    return math.atan2(vy, vx) if is_sure else math.nan


@inner
def review_course(track: TrackedRow, at: Viewpoint) -> None:
    """Lay a box's length along its course, or else its longer side, and note whether it follows the road."""
    course, is_off_road = _course(track), beyond_kerb(at.sections, track.s, track.d) > OFF_ROAD
    # Nothing that wide drives, though on the road two cars abreast can seem to.
    if track.least[1] > max(WIDEST_VEHICLE, 1.5 * track.least[0]):
        if track.traffic and is_off_road:  # its speed was held to the wrong axis
            may_go_anywhere(track)
            return _turn_box(track)
        if math.isnan(course) and not track.traffic:
            track.astray = True
            return _turn_box(track)
    if math.isnan(course):
        return
    slant = abs(nearest_turn(course - direction_at(at.line, track.s)[0], 2.0))
    is_loose = section_at(at.sections, track.s).junction > 0 or is_off_road
    track.astray = is_loose or slant > (BACK_IN_LINE if track.astray else ASTRAY)
    if abs(nearest_turn(course - track.yaw, 2.0)) > BROADSIDE:
        _turn_box(track)


@inner
def _turn_box(track: TrackedRow) -> None:
    """Call its sides its ends."""
    track.yaw, track.crab = track.yaw + math.pi / 2, 0.0
    track.size[0], track.size[1] = track.size[1], track.size[0]
    track.least[0], track.least[1] = track.least[1], track.least[0]
    track.most[0], track.most[1] = track.most[1], track.most[0]
    measured = max(track.measured[0], track.measured[1])
    for axis in range(2):
        track.anchor[axis], track.inset[axis], track.measured[axis] = math.nan, 0.0, measured


@inner
def expected_yaw(track: TrackedRow, at: Viewpoint) -> float:
    """The way that a box is likely to lie. One that stands may be along the road or square to it."""
    if not track.astray:
        return track.yaw + nearest_turn(direction_at(at.line, track.s)[0] - track.yaw, 4.0)
    course = _course(track)
    return track.yaw if math.isnan(course) else track.yaw + nearest_turn(course - track.yaw, 2.0)
