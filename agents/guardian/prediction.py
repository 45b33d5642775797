"""Prediction: a few weighted hypotheses for each track, each a row of footprints with growing uncertainty."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...core.geometry import Box, box, clamp, half_extents
from ...core.jit import inner, kernel
from ...core.messages import Array, TrackRow, Tracks, record
from .situation import Situation

TICK = 0.1  # s between predicted footprints
TICKS = 46

FOOTPRINT = record("s d vs vd cos sin half_s half_d sigma_s sigma_d")  # the halves are its reach on the road's axes
HYPOTHESIS = record("weight stake heeds half_length half_width", track=np.int64, surveyed=np.bool_)
"""One way for a track to go on. `stake` multiplies its harm. Footprints assume that nobody reacts to the ego; `heeds`
is the chance that this one is well placed to, and will. `surveyed` marks a mapped obstacle that is also sensed."""
Footprints = Annotated[Array, FOOTPRINT]

# What the tracker's figures can be trusted for.
ACCEL_NOISE, SIDEWAYS_ACCEL_NOISE = 0.7, 0.7  # m/s²: a measured acceleration this small is mostly noise
ABREAST_NOISE = 0.5  # m/s² more for a car alongside, most of which is beneath the beams
OUTLINE_DRIFT = 0.8  # m/s at which the outline of a standing vehicle can seem to slide sideways
WELL_TRACKED = 0.25  # m/s of sigma, beyond which errors last for many scans and count double
DRIFTING = 0.12  # m/s sideways below which a track keeps its line
VAGUE = 0.5  # m of sideways uncertainty beyond which a track is a glimpse, and counts for less
LEAST_WEIGHT = 0.2  # of such a glimpse
MOST_SPEED_SIGMA = 0.5  # m/s: more than this will soon be measured away

# How drivers and pedestrians behave.
SPEED_UP_TIME = 1.0  # s for which speeding up is taken to last; braking lasts until rest
SWERVE_TIME = 0.8  # s for which sideways acceleration is taken to last
REACTION = 0.3  # s before someone checks a drift
SETTLE, SETTLE_ROOM = 0.6, 0.5  # m/s² with which they check it, and the most metres that this takes
ARRIVE, ABRUPT = 2.0, 8.0  # m/s² with which a lane change ends, and with which anything else may
MAY_BRAKE, MAY_BRAKE_TIME = 1.2, 2.5  # m/s², s: braking allowed for in a car that changes lane
GOES_FURTHER = 0.12  # share of lane changes that carry on past the next lane
STRAIGHTENING = 1.0  # m/s² against its drift that shows a driver to be staying in lane
WALKER_STOPS, WALKER_RUNS = 0.1, 0.2  # chances that someone who is crossing does so
CROSSING, STEPPING_OUT = 0.5, 0.9  # m/s sideways from which a pedestrian means to cross, on the road and behind a kerb
GENTLE_DRIFT = 0.8  # m/s sideways that a driver behind can undo with a touch of the wheel
TOO_NEAR_BEHIND = 3.0  # m from the ego's centre within which no vehicle's nose is trusted

WALKER_SIZE, WALKER_SPEED = 1.3, 4.0  # m, m/s: what is narrower and slower is on foot
RIDING = 2.5  # m/s along the road
ROLLING = 1.5  # m/s from which a vehicle faces the way that it moves
SIDE_REACH = 5.0  # m beyond the kerbs within which tracks matter
OFF_ROAD = 0.4  # m beyond a kerb from which a standing thing is out of reach
SPARE = 8.0  # m round a track's size when judging whether it can be met
FAR = 50.0  # m: a sideways move that does not end within the horizon


class Predictions(NamedTuple):
    hypotheses: Annotated[Array, HYPOTHESIS]
    footprints: Footprints  # by hypothesis and tick


class _Sideways(NamedTuple):
    """One way for a sideways motion to go on."""

    weight: float
    travel: float  # m until it ends
    decel: float  # m/s² with which it ends
    accel: float  # m/s², to the left, for the next `SWERVE_TIME`
    top_speed: float  # m/s


_Intents = tuple[_Sideways, _Sideways, _Sideways]


@kernel
def predict(tracks: Tracks, ego_cov: Array, at: Situation) -> Predictions:
    """The hypotheses about the tracks that the car could meet, and their footprints."""
    hypotheses, footprints = np.empty(3 * len(tracks), HYPOTHESIS), np.empty((3 * len(tracks), TICKS), FOOTPRINT)
    n = 0
    for index in range(len(tracks)):
        track = tracks[index]
        if not _can_be_met(track, at):
            continue
        walker = min(track.length, track.width) < WALKER_SIZE
        vd, intents = _intents(track, walker, at)
        sure = 1.0 if track.mapped else clamp(1.0 - (track.sigma_d - VAGUE) / VAGUE, LEAST_WEIGHT, 1.0)
        for intent in intents:
            if intent.weight > 0.01:  # anything less could decide nothing
                hypothesis = hypotheses[n]
                hypothesis.weight, hypothesis.track = intent.weight * sure, index
                hypothesis.half_length, hypothesis.half_width = track.length / 2, track.width / 2
                hypothesis.stake = at.tuning.emergency.pedestrian_weight if walker and not track.static else 1.0
                hypothesis.heeds = max(_heeds(track, at), _walker_heeds(track, at) if walker else 0.0)
                hypothesis.surveyed = track.mapped and _is_surveyed(track, tracks)
                _fill(footprints[n], track, vd, intent, ego_cov, at.tuning.prediction.accel_sigma)
                n += 1
    return Predictions(hypotheses[:n], footprints[:n])


@kernel
def chance_below(z: float) -> float:
    """The standard normal distribution function, to 0.0005, by a logistic fit."""
    if abs(z) > 4.0:
        return 1.0 if z > 0.0 else 0.0
    return 1.0 / (1.0 + math.exp(-z * (1.5976 + 0.070566 * z * z)))


@kernel
def _denoised(value: float, noise: float) -> float:
    """A value, faded out below the noise."""
    return value * value**4 / (value**4 + noise**4 + 1e-12)


@kernel
def _can_be_met(track: TrackRow, at: Situation) -> bool:
    half_d = half_extents(box(0.0, 0.0, track.heading, track.length, track.width))[1]
    if track.static and max(track.d - at.left, at.right - track.d) - half_d > OFF_ROAD:
        return False
    horizon = TICK * (TICKS - 1)
    ahead, bulk = track.s - at.ego.s, (track.length + track.width) / 2 + SPARE
    closing = max(at.ego.vs, at.speed_limit) + at.tuning.following.accel + max(-track.vs, 0.0)
    too_far_ahead = ahead - bulk > 2.0 * horizon * closing  # twice the horizon leaves room for gentle braking
    too_far_behind = ahead + bulk + max(track.vs, 0.0) * horizon < 0.0
    return not (too_far_ahead or too_far_behind or max(track.d - at.left, at.right - track.d) > SIDE_REACH + bulk / 4)


@kernel
def _intents(track: TrackRow, walker: bool, at: Situation) -> tuple[float, _Intents]:
    """A track's sideways speed without its noise, and the ways in which that may go on."""
    parked = not walker and abs(track.vs) < 1.0
    # A speed counts from about one sigma, and its rate of change only once the speed itself is clear.
    sigma = track.sigma_vd + (not walker) * max(track.sigma_vd - WELL_TRACKED, 0.0)
    vd = _denoised(track.vd, 0.9 * sigma + OUTLINE_DRIFT * parked)
    noise = SIDEWAYS_ACCEL_NOISE + track.sigma_vd + ABREAST_NOISE * (abs(track.s - at.ego.s) < track.length + 1.0)
    a_d = _denoised(track.a_d, noise) if abs(track.vd) > 1.2 * track.sigma_vd else 0.0
    if abs(vd) <= DRIFTING:
        never = _Sideways(0.0, 0.0, ABRUPT, 0.0, 0.0)
        return 0.0, (_Sideways(1.0, 0.0, ABRUPT, 0.0, 0.0), never, never)
    rides = abs(track.vs) > RIDING and abs(track.vs) > 2.0 * abs(vd)  # a cyclist keeps to a line as a driver does
    if abs(track.vs) < (WALKER_SPEED if walker and not rides else abs(vd) / 2):
        return vd, _walker_intents(track, vd, a_d, at)
    return vd, _driver_intents(track, vd, a_d, at)


@kernel
def _to_check(drift: float) -> float:
    """Metres that someone who means to stop moving sideways still covers."""
    return REACTION * abs(drift) + min(drift * drift / (2.0 * SETTLE), SETTLE_ROOM)


@kernel
def _walker_intents(track: TrackRow, vd: float, a_d: float, at: Situation) -> _Intents:
    """Someone who moves across stops short, carries on, or breaks into a run."""
    running, pace = at.tuning.prediction.running_speed, CROSSING if at.right < track.d < at.left else STEPPING_OUT
    crosses = (1.0 - WALKER_STOPS) * chance_below((abs(vd + SWERVE_TIME * a_d) - pace) / 0.2)  # blurred by 0.2 m/s
    runs = crosses * clamp(WALKER_RUNS * (1.0 + track.sigma_vd), 0.0, 0.6)  # a new track's speed lags the truth
    return (
        _Sideways(1.0 - crosses, _to_check(vd), ABRUPT, a_d, running),
        _Sideways(crosses - runs, FAR, ABRUPT, a_d, running),
        _Sideways(runs, FAR, ABRUPT, math.copysign(running / SWERVE_TIME, vd), running),
    )


@kernel
def _driver_intents(track: TrackRow, vd: float, a_d: float, at: Situation) -> _Intents:
    """A drifting car stays in its lane, moves to the next lane's centre, or goes further.

    Each choice is a comparison of metres or speeds, blurred by how much drivers differ and by the track's own sigma.
    """
    sense, pace, fastest = math.copysign(1.0, vd), abs(vd + SWERVE_TIME * a_d), at.tuning.prediction.lane_change_speed
    place = sense * (track.d - at.lane_centre) / at.lane_width  # lane centres lie at whole numbers
    off_centre = (place - math.floor(place + 0.5)) * at.lane_width
    to_next = at.lane_width - off_centre
    room = max((at.lane_width - track.width) / 2, 0.3) + 0.1 - off_centre  # even a lorry wanders, onto the marking
    to_settle = REACTION * pace + pace * pace / (2.0 * SETTLE)
    leaves = chance_below((to_settle - room) / (0.2 + 0.5 * track.sigma_vd))
    if off_centre < -SETTLE_ROOM and vd * vd < 4.0 * ARRIVE * -off_centre:  # it is arriving in this lane
        to_next, leaves = -off_centre, max(leaves, chance_below((pace - 0.15) / (0.05 + 0.5 * track.sigma_vd)))
    elif off_centre < 0.3 and track.a_d * sense < -STRAIGHTENING:  # about mid-lane, and most such drivers stay
        leaves *= 0.3
    further = GOES_FURTHER * leaves * min(pace, 1.0)
    return (
        _Sideways(1.0 - leaves, _to_check(vd), ABRUPT, a_d, fastest),
        _Sideways(leaves - further, to_next, ARRIVE, a_d, fastest),
        _Sideways(further, FAR, ABRUPT, a_d, fastest),
    )


@inner
def _fill(
    footprints: Footprints, track: TrackRow, vd: float, intent: _Sideways, ego_cov: Array, sigma_a: float
) -> None:
    """The footprints of a track whose sideways speed is now vd, and whose acceleration is uncertain by `sigma_a`."""
    sense, left = math.copysign(1.0, vd), intent.travel
    decel = max(intent.decel, vd * vd / (2.0 * left + 1e-6))
    s, d, vs, drift = track.s, track.d, track.vs, abs(vd)
    accel = _denoised(track.a_s, ACCEL_NOISE)
    turns = min(track.length, track.width) > WALKER_SIZE and abs(vs) > ROLLING and not track.static
    slant = math.atan(track.vd / vs) if turns else 0.0
    cos, sin = math.cos(track.heading), math.sin(track.heading)
    base_s = track.sigma_s**2 + (ego_cov[0, 0] if track.mapped else 0.0)
    base_d = track.sigma_d**2 + (ego_cov[1, 1] if track.mapped else 0.0)
    was = track.vd
    for k in range(len(footprints)):
        if k and track.static:
            footprints[k] = footprints[0]
            continue
        t, at = k * TICK, footprints[k]
        if turns and sense * drift != was and abs(vs) > ROLLING:
            heading = track.heading + math.atan(sense * drift / vs) - slant
            cos, sin, was = math.cos(heading), math.sin(heading), sense * drift
        at.s, at.d, at.vs, at.vd, at.cos, at.sin = s, d, vs, sense * drift, cos, sin
        at.half_s, at.half_d = half_extents(Box(s, d, cos, sin, track.length / 2, track.width / 2))
        if turns and intent.travel > 2.0 * SETTLE_ROOM and track.vs > 0.0:
            tail = min(0.5 * MAY_BRAKE * min(t, MAY_BRAKE_TIME) ** 2, s - track.s)
            at.s, at.half_s = s - tail / 2, at.half_s + tail / 2
        along, across = (0.0, 0.0) if track.static else _spread(track, t, abs(d - track.d), sigma_a)
        at.sigma_s, at.sigma_d = math.sqrt(base_s + along * along), math.sqrt(base_d + across * across)

        faster = vs + (accel if accel * track.vs < 0.0 or t < SPEED_UP_TIME else 0.0) * TICK
        faster = faster if faster * track.vs > 0.0 else 0.0
        s, vs = s + 0.5 * (vs + faster) * TICK, faster
        gain = min(sense * intent.accel * TICK, max(intent.top_speed - drift, 0.0)) if t < SWERVE_TIME else 0.0
        wanted = min(drift + gain, math.sqrt(2.0 * decel * left))
        moved = clamp(0.5 * (drift + wanted) * TICK, 0.0, left)
        d, left, drift = d + sense * moved, left - moved, max(wanted, 0.0)


@kernel
def _spread(track: TrackRow, t: float, moved_across: float, sigma_a: float) -> tuple[float, float]:
    """The standard deviations, along and across, that `t` seconds add to a moving track's place.

    Each stops growing after a second or two, since the car will have measured and planned again by then. A crawling
    driver varies less, and the hypotheses already cover most of the sideways speed's error.
    """
    along = min(track.sigma_vs, MOST_SPEED_SIGMA) * t + 0.5 * sigma_a * min(t, 2.0) ** 2 * min(abs(track.vs) / 5.0, 1.0)
    return along, 0.3 * track.sigma_vd * min(t, 1.2) + 0.15 * min(moved_across, 2.0)


@inner
def _is_surveyed(mapped: TrackRow, tracks: Tracks) -> bool:
    slack = 3.0 * mapped.sigma_d + 0.3  # the map's stated error, and the sensors' own
    for other in tracks:
        level = abs(other.s - mapped.s) < (other.length + mapped.length) / 2 + slack
        if level and not other.mapped and abs(other.d - mapped.d) < (other.width + mapped.width) / 2 + slack:
            return True
    return False


@kernel
def _heeds(track: TrackRow, at: Situation) -> float:
    """A driver behind sees the ego, and is trusted while gentle braking or a touch of the wheel would do."""
    ego = at.ego
    gap = ego.s - track.s - track.length / 2 - TOO_NEAR_BEHIND
    if gap <= 0.0 or track.vs < 0.0:
        return 0.0
    gentle, needed = at.tuning.prediction.follower_braking, max(track.vs - ego.vs, 0.0) ** 2 / (2.0 * gap)
    beside = abs(track.d - ego.d) > track.width / 2 + 1.0  # about half a car
    # Both limits are blurred by a fifth, as drivers differ.
    steers = chance_below(5.0 * (1.0 - abs(track.vd) / GENTLE_DRIFT))
    return max(chance_below(5.0 * (1.0 - needed / gentle)), beside * steers)


@kernel
def _walker_heeds(track: TrackRow, at: Situation) -> float:
    """Nobody walks into the side of a car that has been in front of them for a while."""
    ego, car = at.ego, at.vehicle
    if track.static or abs(track.vs) > RIDING:
        return 0.0
    to_pass = max(track.s - ego.s - car.length / 2, 0.0) / max(ego.vs - track.vs, 0.1)
    to_reach = (abs(track.d - ego.d) - car.width / 2) / max(abs(track.vd), at.tuning.prediction.running_speed)
    return chance_below((to_reach - to_pass - 3.0 * REACTION) / REACTION)
