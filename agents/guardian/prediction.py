"""Prediction: a few weighted hypotheses for each track, each a row of footprints with growing uncertainty."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.geometry import clamp
from ...core.jit import kernel
from ...core.messages import Array, Ego, record
from ...core.road import Road

TICK = 0.1  # s between predicted footprints
TICKS = 46

FOOTPRINT = record("s d vs vd cos sin half_s half_d sigma_s sigma_d")  # the halves are of its shadows on the road axes
HYPOTHESIS = record("weight stake heeds half_length half_width", track=np.int64, surveyed=np.bool_)
"""One hypothesis about a track. `stake` multiplies its harm.
Footprints assume that nobody reacts to the ego; `heeds` is the chance that this driver
comes from behind and will. `surveyed` marks a mapped obstacle that the sensors also report."""

ACCEL_NOISE = 0.7  # m/s²: a measured acceleration this small is mostly noise
ACCEL_SIGMA = 0.35  # m/s² by which a driver may differ from the prediction
SPEED_UP_TIME = 1.0  # s for which speeding up is taken to last; braking lasts until rest
SWERVE_TIME = 0.8  # s for which sideways acceleration is taken to last
FASTEST_SWERVE, SPRINT = 2.7, 3.5  # m/s sideways, of a car and of a person
MAY_BRAKE = 1.2  # m/s² of braking allowed for in a car that changes lane
DRIFTING = 0.12  # m/s sideways below which a track keeps its line
SETTLE = 0.6  # m/s² with which a driver who means to stay in lane checks a drift
ARRIVE, ABRUPT = 2.0, 8.0  # m/s² with which a lane change ends, and with which anything else may
FAR = 50.0  # m
GOES_FURTHER = 0.12  # share of lane changes that carry on past the next lane
WALKER_STOPS, WALKER_RUNS = 0.1, 0.2  # chances that someone who is crossing does so
WALKER_STAKE = 2.0  # how much more a blow harms someone with no car round them
WALKER_SIZE = 1.3  # m
GENTLE_BRAKING, GENTLE_DRIFT = 1.5, 0.8  # m/s², m/s sideways
TOO_NEAR_BEHIND = 3.0  # m from the ego's centre within which no vehicle's nose is trusted
VAGUE = 0.5  # m of sideways uncertainty beyond which a track is a glimpse, and counts for less
SIDE_REACH = 5.0  # m beyond the kerbs within which tracks matter


class Sideways(NamedTuple):
    """One way for a sideways motion to go on."""

    weight: float
    travel: float  # m until it ends
    decel: float  # m/s² with which it ends
    accel: float  # m/s², to the left, for the next `SWERVE_TIME`
    top_speed: float  # m/s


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
def _fill(footprints: Array, track: Any, vd: float, intent: Sideways, ego_cov: Array) -> None:
    """Footprints of a track whose sideways speed is now vd."""
    sense, left = math.copysign(1.0, vd), intent.travel
    decel = max(intent.decel, vd * vd / (2.0 * left + 1e-6))
    s, d, vs, drift = track.s, track.d, track.vs, abs(vd)
    accel = _denoised(track.a_s, ACCEL_NOISE)
    turns = min(track.length, track.width) > WALKER_SIZE and abs(vs) > 1.5 and not track.static
    slant = math.atan(track.vd / vs) if turns else 0.0
    cos, sin = math.cos(track.heading), math.sin(track.heading)
    base_s = track.sigma_s**2 + (ego_cov[0, 0] if track.mapped else 0.0)
    base_d = track.sigma_d**2 + (ego_cov[1, 1] if track.mapped else 0.0)
    was = track.vd
    for k in range(len(footprints)):
        t, step = k * TICK, footprints[k]
        if turns and sense * drift != was and abs(vs) > 1.5:  # a car faces the way that it moves
            heading = track.heading + math.atan(sense * drift / vs) - slant
            cos, sin, was = math.cos(heading), math.sin(heading), sense * drift
        step.s, step.d, step.vs, step.vd, step.cos, step.sin = s, d, vs, sense * drift, cos, sin
        step.half_s = 0.5 * (track.length * abs(cos) + track.width * abs(sin))
        step.half_d = 0.5 * (track.length * abs(sin) + track.width * abs(cos))
        if turns and intent.travel > 1.0 and track.vs > 0.0:
            tail = min(0.5 * MAY_BRAKE * min(t, 2.5) ** 2, s - track.s)
            step.s, step.half_s = s - tail / 2, step.half_s + tail / 2
        along = across = 0.0
        if not track.static:
            along = min(track.sigma_vs, 0.5) * t + 0.5 * ACCEL_SIGMA * min(t, 2.0) ** 2 * min(abs(track.vs) / 5.0, 1.0)
            across = 0.3 * track.sigma_vd * min(t, 1.2) + 0.15 * min(abs(d - track.d), 2.0)
        step.sigma_s, step.sigma_d = math.sqrt(base_s + along * along), math.sqrt(base_d + across * across)

        faster = vs + (accel if accel * track.vs < 0.0 or t < SPEED_UP_TIME else 0.0) * TICK
        faster = faster if faster * track.vs > 0.0 else 0.0
        s, vs = s + 0.5 * (vs + faster) * TICK, faster
        gain = min(sense * intent.accel * TICK, max(intent.top_speed - drift, 0.0)) if t < SWERVE_TIME else 0.0
        wanted = min(drift + gain, math.sqrt(2.0 * decel * left))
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
def _walker_intent(track: Any, vd: float, a_d: float) -> tuple[Sideways, Sideways, Sideways]:
    """Someone who moves across stops short, carries on, or breaks into a run."""
    crosses = (1.0 - WALKER_STOPS) * chance_below((abs(vd + SWERVE_TIME * a_d) - 0.5) / 0.2)
    runs = crosses * clamp(WALKER_RUNS * (1.0 + 2.0 * track.sigma_vd), 0.0, 0.6)  # a new track's speed lags the truth
    return (
        Sideways(1.0 - crosses, 0.3 * abs(vd) + min(vd * vd / (2.0 * SETTLE), 0.5), ABRUPT, a_d, SPRINT),
        Sideways(crosses - runs, FAR, ABRUPT, a_d, SPRINT),
        Sideways(runs, FAR, ABRUPT, math.copysign(SPRINT / SWERVE_TIME, vd), SPRINT),
    )


@kernel
def _driver_intent(track: Any, vd: float, a_d: float, road: Road) -> tuple[Sideways, Sideways, Sideways]:
    """A drifting car stays in its lane, moves to the next lane's centre, or goes further."""
    sense, pace = math.copysign(1.0, vd), abs(vd + SWERVE_TIME * a_d)
    place = sense * track.d / road.lane_width + (road.lanes - 1) / 2  # lane centres lie at whole numbers
    off_centre = (place - math.floor(place + 0.5)) * road.lane_width
    to_next = road.lane_width - off_centre
    room = max((road.lane_width - track.width) / 2, 0.3) - off_centre
    to_settle = 0.3 * pace + pace * pace / (2.0 * SETTLE)
    leaves = chance_below((to_settle - room - 0.1) / (0.2 + 0.5 * track.sigma_vd))
    if off_centre < -0.5 and vd * vd < 4.0 * ARRIVE * -off_centre:  # it is arriving in this lane
        to_next, leaves = -off_centre, max(leaves, chance_below((pace - 0.15) / (0.05 + 0.5 * track.sigma_vd)))
    elif off_centre < 0.3 and track.a_d * sense < -1.0:  # it is already straightening out
        leaves *= 0.3
    further = GOES_FURTHER * leaves * min(pace, 1.0)
    return (
        Sideways(1.0 - leaves, 0.3 * abs(vd) + min(vd * vd / (2.0 * SETTLE), 0.5), ABRUPT, a_d, FASTEST_SWERVE),
        Sideways(leaves - further, to_next, ARRIVE, a_d, FASTEST_SWERVE),
        Sideways(further, FAR, ABRUPT, a_d, FASTEST_SWERVE),
    )


@kernel
def _heeds(track: Any, ego: Ego) -> float:
    """A driver behind sees the ego, and is trusted while gentle braking or a touch of the wheel would do."""
    gap = ego.s - track.s - track.length / 2 - TOO_NEAR_BEHIND
    if gap <= 0.0 or track.vs < 0.0:
        return 0.0
    closing = max(track.vs - ego.vs, 0.0)
    brakes = chance_below((GENTLE_BRAKING - closing * closing / (2.0 * gap)) / 0.3)
    beside = abs(track.d - ego.d) > track.width / 2 + 1.0
    return max(brakes, beside * chance_below((GENTLE_DRIFT - abs(track.vd)) / 0.15))


@kernel
def predict(tracks: Array, ego: Ego, ego_cov: Array, road: Road, limit: float) -> tuple[Array, Array]:
    """The hypotheses about the tracks that a car at up to `limit` could meet, and their footprints by tick."""
    hypotheses, footprints = np.empty(3 * len(tracks), HYPOTHESIS), np.empty((3 * len(tracks), TICKS), FOOTPRINT)
    horizon, n = TICK * (TICKS - 1), 0
    for index in range(len(tracks)):
        track = tracks[index]
        ahead, bulk = track.s - ego.s, (track.length + track.width) / 2 + 8.0
        closing = max(ego.vs, limit) + 2.0 + max(-track.vs, 0.0)
        too_far_ahead = ahead - bulk > 2.0 * horizon * closing  # twice the horizon leaves room for gentle braking
        too_far_behind = ahead + bulk + max(track.vs, 0.0) * horizon < 0.0
        if too_far_ahead or too_far_behind or max(track.d - road.left, road.right - track.d) > SIDE_REACH + bulk / 4:
            continue

        walker = min(track.length, track.width) < WALKER_SIZE
        parked = not walker and abs(track.vs) < 1.0  # a car cannot slide sideways, but its outline can
        vd = _denoised(track.vd, 0.9 * track.sigma_vd + 0.8 * parked)
        a_d = _denoised(track.a_d, 0.75 + track.sigma_vd) if abs(track.vd) > 1.2 * track.sigma_vd else 0.0
        if abs(vd) <= DRIFTING:
            vd, never = 0.0, Sideways(0.0, 0.0, ABRUPT, 0.0, 0.0)
            intents = Sideways(1.0, 0.0, ABRUPT, 0.0, 0.0), never, never
        elif abs(track.vs) < (4.0 if walker else 0.5 * abs(vd)):
            intents = _walker_intent(track, vd, a_d)
        else:
            intents = _driver_intent(track, vd, a_d, road)

        sure = 1.0 if track.mapped else clamp(1.0 - (track.sigma_d - VAGUE) / VAGUE, 0.2, 1.0)
        for intent in intents:
            if intent.weight > 0.01:
                hypothesis = hypotheses[n]
                hypothesis.weight, hypothesis.track = intent.weight * sure, index
                hypothesis.half_length, hypothesis.half_width = track.length / 2, track.width / 2
                hypothesis.stake = WALKER_STAKE if walker and not track.static else 1.0
                hypothesis.heeds = _heeds(track, ego)
                hypothesis.surveyed = track.mapped and _is_surveyed(track, tracks)
                _fill(footprints[n], track, vd, intent, ego_cov)
                n += 1
    return hypotheses[:n], footprints[:n]
