"""Where each track may be over the next seconds: a few weighted futures, each a footprint with growing doubt."""

import math
from typing import Any

import numpy as np

from ...core.geometry import clamp
from ...core.jit import kernel
from ...core.messages import Array, Ego, record
from ...core.road import Road

TICK = 0.1  # s between predicted footprints
TICKS = 46

FOOTPRINT = record("s d vs vd cos sin half_s half_d sigma_s sigma_d")  # the halves are of its shadows on the road axes
FUTURE = record("weight half_length half_width", track=np.int64, surveyed=np.bool_)
"""One hypothesis about a track. `surveyed` marks a mapped obstacle that the sensors also report."""

ACCEL_NOISE = 0.7  # m/s²: a measured acceleration this small is mostly noise
ACCEL_DOUBT = 0.35  # m/s² by which a driver may differ from the forecast
SPEED_UP_TIME = 1.0  # s for which speeding up is taken to last; braking lasts until rest
SWERVE_TIME = 0.8  # s for which sideways acceleration is taken to last
FASTEST_SWERVE = 2.5  # m/s
MAY_BRAKE = 1.2  # m/s² of braking allowed for in a car that changes lane
DRIFTING = 0.12  # m/s sideways below which a track keeps its line
SETTLE = 0.6  # m/s² with which a driver who means to stay in lane checks a drift
ARRIVE = 2.0  # m/s² with which a lane change ends
GOES_FURTHER = 0.12  # share of lane changes that carry on past the next lane
WALKER_STOPS = 0.1  # chance that someone who is crossing stops short
WALKER_SIZE = 1.3  # m
VAGUE = 0.5  # m of sideways doubt beyond which a track is a glimpse, and counts for less
SIDE_REACH = 5.0  # m beyond the kerbs within which tracks matter


@kernel
def chance_below(z: float) -> float:
    """The standard normal distribution function, to 0.0005, with no special function."""
    if abs(z) > 4.0:
        return 1.0 if z > 0.0 else 0.0
    return 1.0 / (1.0 + math.exp(-z * (1.5976 + 0.070566 * z * z)))


@kernel
def _denoised(value: float, noise: float) -> float:
    return value * value**4 / (value**4 + noise**4 + 1e-12)


@kernel
def _fill(steps: Array, track: Any, vd: float, a_d: float, travel: float, decel: float, ego_doubt: Array) -> None:
    """Footprints of a track that moves `travel` metres sideways in the direction of vd, and stops there."""
    sense, left = math.copysign(1.0, vd), travel
    s, d, vs, drift = track.s, track.d, track.vs, abs(vd)
    accel = _denoised(track.a_s, ACCEL_NOISE)
    turns = min(track.length, track.width) > WALKER_SIZE and abs(vs) > 1.5 and not track.static
    slant = math.atan(track.vd / vs) if turns else 0.0
    cos, sin = math.cos(track.heading), math.sin(track.heading)
    base_s = track.sigma_s**2 + (ego_doubt[0, 0] if track.mapped else 0.0)
    base_d = track.sigma_d**2 + (ego_doubt[1, 1] if track.mapped else 0.0)
    was = track.vd
    for k in range(len(steps)):
        t, step = k * TICK, steps[k]
        if turns and sense * drift != was and abs(vs) > 1.5:  # a car faces the way that it moves
            heading = track.heading + math.atan(sense * drift / vs) - slant
            cos, sin, was = math.cos(heading), math.sin(heading), sense * drift
        step.s, step.d, step.vs, step.vd, step.cos, step.sin = s, d, vs, sense * drift, cos, sin
        step.half_s = 0.5 * (track.length * abs(cos) + track.width * abs(sin))
        step.half_d = 0.5 * (track.length * abs(sin) + track.width * abs(cos))
        if turns and travel > 1.0 and track.vs > 0.0:
            tail = min(0.5 * MAY_BRAKE * min(t, 2.5) ** 2, s - track.s)
            step.s, step.half_s = s - tail / 2, step.half_s + tail / 2
        along = across = 0.0
        if not track.static:
            along = min(track.sigma_vs, 0.5) * t + 0.5 * ACCEL_DOUBT * min(t, 2.0) ** 2 * min(abs(track.vs) / 5.0, 1.0)
            across = 0.3 * track.sigma_vd * min(t, 1.2) + 0.15 * min(abs(d - track.d), 2.0)
        step.sigma_s, step.sigma_d = math.sqrt(base_s + along * along), math.sqrt(base_d + across * across)

        faster = vs + (accel if accel * track.vs < 0.0 or t < SPEED_UP_TIME else 0.0) * TICK
        faster = faster if faster * track.vs > 0.0 else 0.0
        s, vs = s + 0.5 * (vs + faster) * TICK, faster
        wanted = min(
            drift + (sense * a_d * TICK if t < SWERVE_TIME and drift < FASTEST_SWERVE else 0.0),
            math.sqrt(2.0 * decel * left),
        )
        moved = clamp(0.5 * (drift + wanted) * TICK, 0.0, left)
        d, left, drift = d + sense * moved, left - moved, max(wanted, 0.0)


@kernel
def _is_surveyed(mapped: Any, tracks: Array) -> bool:
    for other in tracks:
        slack = 3.0 * mapped.sigma_d + 0.3
        level = abs(other.s - mapped.s) < (other.length + mapped.length) / 2 + slack
        if level and not other.mapped and abs(other.d - mapped.d) < (other.width + mapped.width) / 2 + slack:
            return True
    return False


@kernel
def forecast(tracks: Array, ego: Ego, ego_doubt: Array, road: Road, top_speed: float) -> tuple[Array, Array]:
    """`FUTURE`s of the tracks that the car could meet, and their `FOOTPRINT`s by future and tick."""
    futures, steps = np.empty(3 * len(tracks), FUTURE), np.empty((3 * len(tracks), TICKS), FOOTPRINT)
    horizon, n = TICK * (TICKS - 1), 0
    for index in range(len(tracks)):
        track = tracks[index]
        ahead, bulk = track.s - ego.s, (track.length + track.width) / 2 + 8.0
        furthest = 2.0 * horizon * (top_speed + 2.0 + max(-track.vs, 0.0))  # twice, to leave room for gentle braking
        outside = max(track.d - road.left, road.right - track.d) - track.width / 2
        if ahead - bulk > furthest or ahead + bulk + max(track.vs, 0.0) * horizon < 0.0 or outside > SIDE_REACH:
            continue

        walker = min(track.length, track.width) < WALKER_SIZE
        parked = not walker and abs(track.vs) < 1.0  # a car cannot slide sideways, but its outline can
        vd = _denoised(track.vd, 0.9 * track.sigma_vd + 0.8 * parked)
        a_d = _denoised(track.a_d, 0.75 + track.sigma_vd) if abs(track.vd) > 1.2 * track.sigma_vd else 0.0
        sense, pace = math.copysign(1.0, vd), abs(vd + SWERVE_TIME * a_d)
        stays = min(abs(vd) * 0.3 + vd * vd / (2.0 * SETTLE), 0.3 * abs(vd) + 0.5)
        leaves = further = to_next = 0.0
        if abs(vd) <= DRIFTING:
            vd = a_d = stays = 0.0
        elif walker or abs(track.vs) < 0.5 * abs(vd):
            leaves = further = (1.0 - WALKER_STOPS) * chance_below((pace - 0.5) / 0.2)
        else:
            # Lane centres lie at whole numbers of `place`, counted in the direction of the drift.
            place = sense * track.d / road.lane_width + (road.lanes - 1) / 2
            off_centre = (place - math.floor(place + 0.5)) * road.lane_width
            check = 0.3 * pace + pace * pace / (2.0 * SETTLE)
            to_next = road.lane_width - off_centre
            room = max((road.lane_width - track.width) / 2, 0.3) - off_centre
            leaves = chance_below((check - room - 0.1) / (0.2 + 0.5 * track.sigma_vd))
            if off_centre < -0.5 and abs(vd) ** 2 < 2.0 * 2.0 * ARRIVE * -off_centre:  # it is arriving in this lane
                to_next, leaves = -off_centre, max(leaves, chance_below((pace - 0.4) / 0.15))
            elif off_centre < 0.3 and track.a_d * sense < -1.0:
                leaves *= 0.3  # it is already straightening out
            further = GOES_FURTHER * leaves * min(pace, 1.0)

        sure = 1.0 if track.mapped else clamp(1.0 - (track.sigma_d - VAGUE) / VAGUE, 0.2, 1.0)
        for weight, travel, decel in (
            (1.0 - leaves, stays, 8.0),
            (leaves - further, to_next, ARRIVE),
            (further, 50.0, 8.0),
        ):
            if weight > 0.01:
                future = futures[n]
                future.weight, future.half_length, future.half_width = weight * sure, track.length / 2, track.width / 2
                future.track, future.surveyed = index, track.mapped and _is_surveyed(track, tracks)
                _fill(steps[n], track, vd, a_d, travel, max(decel, vd * vd / (2.0 * travel + 1e-6)), ego_doubt)
                n += 1
    return futures[:n], steps[:n]
