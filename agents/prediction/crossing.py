"""Hypotheses in the map frame, for whoever does not follow the ego's road: crossing, turning, or going straight on."""

import math

from ...core.geometry import Box, clamp, half_extents, nearest_turn
from ...core.jit import inner
from ...core.messages import TICK, TICKS, Footprints, TrackRow
from ...core.road import direction_at, section_at, to_road
from .context import Context
from .hypotheses import ACCEL_NOISE, SPEED_UP_TIME, SUREST, chance_below, denoised, spread_along

UNDER_WAY = 2.5  # m/s; anyone slower is predicted as a pedestrian is
ASKEW = 0.55  # sideways over forward speed, beyond any lane change
FASTEST_DRIFT = 4.0  # m/s; likewise
TURN = 0.4  # rad through which a road must turn in a junction for others not to follow it
TURN_NOISE, TURN_TIME = 1.0, 1.0  # m/s² sideways that is mostly noise; s for which a turn is taken to go on
YAW_NOISE = 0.15  # rad/s that is mostly noise too, which matters more at speed
MOST_ASKEW = 0.08  # rad by which a course may be misjudged
STRAIGHT, STREET_REACH = 0.001, 40  # 1/m; m from the ego
YIELD_MARGIN = 0.3  # s of travel by which a driver who means to give way brakes before having to
DRIVERS_DIFFER = 0.6  # m/s²


@inner
def is_crossing(track: TrackRow) -> bool:
    """Whether it moves across the road as no driver does who changes lane."""
    is_under_way = math.hypot(track.vs, track.vd) > max(UNDER_WAY, track.sigma_vd)
    return is_under_way and abs(track.vd) > min(ASKEW * abs(track.vs), FASTEST_DRIFT)


@inner
def turns_in_junction(start: float, end: float, at: Context) -> bool:
    """Whether the ego's road does, between two values of s."""
    turn = 0.0
    for s in range(int(min(start, end)), int(max(start, end)) + 1 if len(at.sections) > 1 else 0):
        turn += direction_at(at.line, float(s))[1] * section_at(at.sections, float(s)).junction
    return abs(turn) > TURN


@inner
def accel_along(track: TrackRow) -> float:
    speed = math.hypot(track.vs, track.vd)
    return denoised((track.a_s * track.vs + track.a_d * track.vd) / speed, ACCEL_NOISE)


@inner
def giving_way(track: TrackRow, going_on: Footprints, at: Context) -> tuple[float, float]:
    """The chance that someone stops short of the ego's lanes, and the m/s² that it takes.

    It falls as the braking that this would take passes what drivers choose. Nobody gives way to an ego that turns.
    """
    outside = travel = 0.0
    for k in range(TICKS):
        step, lanes = going_on[k], section_at(at.sections, going_on[k].s)
        before, outside = outside, abs(step.d - lanes.middle) - lanes.lanes * lanes.lane_width / 2 - step.half_d
        stride = math.hypot(step.vs, step.vd) * TICK
        if outside < 0.0:
            if not k or turns_in_junction(step.s - 2.0 * at.vehicle.length, step.s + at.vehicle.length, at):
                break
            return stopping_short(track, travel + stride * outside / (before - outside), at)
        travel += stride
    return 0.0, 0.0


@inner
def stopping_short(track: TrackRow, room: float, at: Context) -> tuple[float, float]:
    """The chance that someone who should stop within `room` metres does, and the m/s² that it takes."""
    speed, chosen = math.hypot(track.vs, track.vd), at.tuning.giving_way_braking + max(-accel_along(track), 0.0)
    needed = speed**2 / (2.0 * max(room - YIELD_MARGIN * speed, 0.01))
    return min(chance_below((chosen - needed) / DRIVERS_DIFFER), SUREST), needed


@inner
def _along_street(course: float, doubt: float, at: Context) -> float:
    """That of a straight street on the route, before or after its turn, if a course is within `doubt` of it."""
    for ahead in range(-STREET_REACH, STREET_REACH, STREET_REACH // 10):
        yaw, curvature = direction_at(at.line, at.ego.s + ahead)
        aside = nearest_turn(course - yaw, 2.0)
        if abs(curvature) < STRAIGHT and abs(aside) < doubt:
            return course - aside
    return course


@inner
def fill_on_map(footprints: Footprints, track: TrackRow, accel: float, at: Context) -> None:
    """The footprints of a track that holds an acceleration along its course, as the ego's road sees them."""
    x, y, s, speed = track.x, track.y, track.s, math.hypot(track.vx, track.vy)
    course, sigma_a, first = math.atan2(track.vy, track.vx), at.tuning.accel_sigma, speed
    curvature = denoised(track.yaw_rate * speed, max(TURN_NOISE, YAW_NOISE * speed)) / speed**2
    slip = track.yaw - course
    sigma, sigma_speed = max(track.sigma_s, track.sigma_d), max(track.sigma_vs, track.sigma_vd)
    course = _along_street(course, min(2.0 * sigma_speed / speed, MOST_ASKEW), at)
    for k in range(len(footprints)):
        t, step = k * TICK, footprints[k]
        s, step.d = to_road(at.line, x, y, s)
        slant = course - direction_at(at.line, s)[0]
        cos, sin = math.cos(slant), math.sin(slant)
        step.s, step.vs, step.vd = s, speed * cos, speed * sin
        step.cos, step.sin = math.cos(slant + slip), math.sin(slant + slip)
        step.half_s, step.half_d = half_extents(Box(0.0, 0.0, step.cos, step.sin, track.length / 2, track.width / 2))
        along = spread_along(sigma_speed, first, t, sigma_a) * min(speed / first, 1.0)  # one who brakes has a mark
        across = 0.5 * min(sigma_speed, 1.0) * min(t, 2.0)
        step.sigma_s = math.sqrt(sigma**2 + (along * cos) ** 2 + (across * sin) ** 2)
        step.sigma_d = math.sqrt(sigma**2 + (along * sin) ** 2 + (across * cos) ** 2)
        faster = max(speed + accel * TICK * (accel < 0.0 or t < SPEED_UP_TIME), 0.0)
        travel = 0.5 * (speed + faster) * TICK
        x, y, speed = x + travel * math.cos(course), y + travel * math.sin(course), faster
        course += clamp(curvature, -0.2, 0.2) * travel * (t < TURN_TIME)  # no car turns tighter
