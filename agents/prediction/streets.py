"""On a map, whoever is in a lane that is not along the ego's corridor is predicted along the lane graph."""

import math

import numpy as np

from ...core.geometry import Box, half_extents
from ...core.jit import inner, kernel
from ...core.messages import FOOTPRINT, HYPOTHESIS, POSE, TICK, TICKS, Array, Footprints, Predictions, TrackRow, Tracks
from ...core.road import direction_at, to_road
from .branches import MOST_WAYS, Streets, Ways, place_along, turning_speed, ways_of
from .context import Context
from .crossing import ASKEW, YIELD_MARGIN, accel_along, stopping_short
from .frames import fill_poses
from .hypotheses import NEGLIGIBLE_WEIGHT, SPEED_UP_TIME, SUREST, is_vulnerable, manages, spread_along
from .lane_keeping import RIDING

HORIZON = TICK * (TICKS - 1)  # s
SETTING_OFF = 1.0  # m/s from which a vehicle's course shows which lane it is in
WANDERING = 0.1  # m/s by which a driver's place across a lane grows uncertain, for two seconds


@kernel
def along_streets(
    given: Predictions, tracks: Tracks, streets: Streets, halts: Array, at: Context
) -> tuple[Array, Array, Array]:
    """`halts` gives, by lane, the metres along it before which a driver should give way to the ego, or infinity.

    What was `given` keeps the weight that the lanes do not explain, so "it carries on as measured" never has none.
    """
    old, n = given.hypotheses, 0
    hypotheses = np.zeros(len(old) + 2 * MOST_WAYS * len(tracks), HYPOTHESIS)
    footprints, last = np.empty((len(hypotheses), TICKS), FOOTPRINT), 0
    while last < len(old):
        first, track, crosses, yields = last, tracks[old[last].track], False, 0.0
        while last < len(old) and old[last].track == old[first].track:
            crosses, yields, last = crosses or old[last].crosses, max(yields, old[last].yields), last + 1
        speed, explained, start = math.hypot(track.vx, track.vy), 0.0, n
        crosses |= abs(track.vd) > ASKEW * track.vs > 0.0
        if speed > (RIDING if is_vulnerable(track) else SETTING_OFF) and (crosses or track.vs < 0.0):
            ways = ways_of(track, HORIZON * (speed + 2.0), streets)
            for i in range(len(ways) if crosses or _meets_junction(ways, streets) else 0):
                stops, braking = stopping_short(track, _room(ways, i, halts, streets) - track.length / 2, at)
                explained += SUREST * ways[i].weight
                for share, accel in ((1.0 - stops, accel_along(track)), (stops, -braking)):
                    if share * ways[i].weight > NEGLIGIBLE_WEIGHT:
                        _fill(footprints[n], track, ways, i, accel, streets, at)
                        hypotheses[n] = old[first]
                        hypotheses[n].weight, n = SUREST * share * ways[i].weight * (track.moving or 1.0), n + 1
        for i in range(first, last):
            hypotheses[n] = old[i]
            hypotheses[n].weight *= 1.0 - explained
            for k in range(TICKS):
                footprints[n, k] = given.footprints[i, k]
            n += 1
        for i in range(start, n if explained else start):
            hypotheses[i].crosses, hypotheses[i].yields = _meeting(footprints[i], yields, at)
    poses = np.empty((n, TICKS), POSE)
    for i in range(n):
        fill_poses(poses[i], footprints[i], hypotheses[i].stands, at.line)
    return hypotheses[:n], poses, footprints[:n]


@inner
def _meeting(footprints: Footprints, yields: float, at: Context) -> tuple[bool, float]:
    """Whether it crosses the ego's line, and the chance that it brakes for an ego which is there first.

    One who joins that line behind the ego is a follower.
    """
    ego, speed, travel = at.ego, math.hypot(footprints[0].vs, footprints[0].vd), 0.0
    for k, step in enumerate(footprints):
        if abs(step.d - ego.d) < step.half_d + at.vehicle.width / 2:
            gap = ego.s + ego.vs * k * TICK - at.vehicle.length / 2 - step.s - step.half_s
            if step.vs > 0.0 and gap > 0.0:
                needed = max(speed - ego.vs, 0.0) ** 2 / (2.0 * (gap + travel))
                return False, max(yields, SUREST * manages(needed, at.tuning.follower_braking))
            if step.vs > 0.0 and not k:
                return False, yields
            break
        travel += math.hypot(step.vs, step.vd) * TICK
    needed = speed**2 / (2.0 * max(travel - YIELD_MARGIN * speed, 0.01))
    return True, max(yields, SUREST * manages(needed, at.tuning.follower_braking))


@inner
def _meets_junction(ways: Ways, streets: Streets) -> bool:
    for way in ways:
        for k in range(way.count):
            if streets.lanes[way.lanes[k]].junction:
                return True
    return False


@inner
def _room(ways: Ways, index: int, halts: Array, streets: Streets) -> float:
    """Metres to where a way gives way to the ego."""
    way, travel = ways[index], -ways[index].start
    for k in range(way.count):
        if halts[way.lanes[k]] < math.inf:
            return travel + halts[way.lanes[k]]
        travel += streets.lanes[way.lanes[k]].length
    return -math.inf


@inner
def _fill(
    footprints: Footprints, track: TrackRow, ways: Ways, index: int, accel: float, streets: Streets, at: Context
) -> None:
    """It holds its acceleration, but slows for a turn."""
    way, s, speed, travel = ways[index], track.s, math.hypot(track.vx, track.vy), 0.0
    first, turn_at, turn_speed = speed, -way.start, math.inf
    for k in range(way.count):
        if turning_speed(way.lanes[k], streets) < first:
            turn_speed = turning_speed(way.lanes[k], streets)
            break
        turn_at += streets.lanes[way.lanes[k]].length
    slowing = (first**2 - turn_speed**2) / (2.0 * turn_at) if turn_speed < first and turn_at > first else 0.0
    sigma, sigma_speed = max(track.sigma_s, track.sigma_d), max(track.sigma_vs, track.sigma_vd)
    for k in range(len(footprints)):
        t, step = k * TICK, footprints[k]
        x, y, yaw = place_along(ways, index, travel, streets)
        s, step.d = to_road(at.line, x, y, s)
        slant = yaw - direction_at(at.line, s)[0]
        cos, sin = math.cos(slant), math.sin(slant)
        step.s, step.vs, step.vd, step.cos, step.sin = s, speed * cos, speed * sin, cos, sin
        step.half_s, step.half_d = half_extents(Box(0.0, 0.0, cos, sin, track.length / 2, track.width / 2))
        along = spread_along(sigma_speed, first, t, at.tuning.accel_sigma) * min(speed / first, 1.0)
        across = WANDERING * min(t, 2.0)
        step.sigma_s = math.sqrt(sigma**2 + (along * cos) ** 2 + (across * sin) ** 2)
        step.sigma_d = math.sqrt(sigma**2 + (along * sin) ** 2 + (across * cos) ** 2)
        now = accel * (accel < 0.0 or t < SPEED_UP_TIME)
        faster = max(speed + TICK * (min(now, -slowing) if slowing and speed > turn_speed else now), 0.0)
        travel, speed = travel + 0.5 * (speed + faster) * TICK, faster
