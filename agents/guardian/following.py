"""The speed layer: Lambert's speed from risk, applied to closing speeds on predicted footprints."""

import math
from typing import NamedTuple

import numpy as np

from ...core.geometry import clamp
from ...core.jit import inner, kernel
from ...core.messages import PATH, Tracks, Trajectory
from ...core.road import Line, direction_at
from ..planning.speed_profile import SpeedLaw, acceleration, allowed_speed
from .harm import MARGIN_D, TRACKING_SIGMA_D
from .prediction import TICK, TICKS, WALKER_SIZE, Predictions, chance_below
from .rollout import FOR_EVER, Manoeuvre, at_once, roll_out
from .situation import Situation

COMFORT_LATERAL = 2.0  # m/s²
RESPONSE, STOP_RESPONSE = 0.8, 0.3  # s in which a small speed error decays; rest has to be reached, not just neared
STOP_LAG = 0.3  # m that the car rolls while its brakes build up
PULL_OUT_ROOM = 10.0  # m kept to something that the car means to go round
RECOVERY = 4.0  # s over which a lost time gap is won back
SOON = 1.5  # s of travel within which the car can count on getting past before something comes across
SLOW = 2.0  # m/s up to which a thing may hide a pedestrian, or be one
SWERVING = 0.6  # m/s sideways
WARY_GAPS, WARY_TIME = (1.0, 5.0), 3.0  # m of side gap between which wariness fades out; s ahead
WALKING_PACE_LIMIT = 8.0  # m/s from which the car stops within about a length, and needs no more caution
VEHICLE_LENGTHS = (3.0, 30.0)  # m; a row of parked cars can read as one
SQUEEZED_STAND_OFF = 1.5  # m kept ahead, with no time gap, while someone presses from behind
PRESSING_GAP, PRESSING_TIME = 4.0, 0.35  # m, s: a follower this close, after gentle braking, is pressing
LIFT_OFF = 0.5  # m/s² of slowing that surprises no follower
SOFT_STOP = 1.2  # s over which the car would rather shed its speed
BEND_SPACING = 4  # m between the places at which a bend is judged


class Pedal(NamedTuple):
    accel: float  # m/s²
    duration: float  # s for which it would last
    limited: bool  # a risk or a bend holds it down


@kernel
def ordinary_pedal(
    offset: float, to_pass: bool, tracks: Tracks, predictions: Predictions, line: Line, at: Situation
) -> Pedal:
    """A comfortable acceleration for a car that steers for `offset`, and perhaps waits `to_pass` something."""
    ego, limit, tuning = at.ego, at.speed_limit, at.tuning.following
    free = min((limit - ego.vs) / (RESPONSE if limit > 0.0 else STOP_RESPONSE), tuning.accel)
    bend = _bend_limited_accel(line, at)
    accel = min(free, bend)
    wary = _wary_speed(tracks, offset, at)
    if wary < limit:
        accel = min(accel, (wary - ego.vs) / (0.75 * RESPONSE))  # a little sooner than for comfort
    if len(predictions.hypotheses):
        path = np.empty(TICKS, PATH)
        roll_out(path, ego, at_once(Manoeuvre(offset, COMFORT_LATERAL, 0.0, 0.0)), 0.0, at.tuning.friction.assumed)
        stand_off = max(PULL_OUT_ROOM * to_pass, tuning.stand_off)
        accel = min(accel, _risk_limited_accel(path, predictions, stand_off, tuning.time_gap, at))
        # A lost stand-off is not worth a jolt at walking pace, nor a blow from behind.
        least = max(_least_for_followers(tracks, at), -max(ego.vs / SOFT_STOP, tuning.early_braking))
        if accel < least:  # brake only as much as what is ahead really needs
            needed = _risk_limited_accel(path, predictions, min(SQUEEZED_STAND_OFF, stand_off), 0.0, at)
            accel = min(least, needed, bend)
    limited, accel = accel < free - 0.1, max(accel, -tuning.braking)  # less than 0.1 m/s² is not felt
    if limited:
        return Pedal(accel, FOR_EVER if accel < 0.0 else 1.0, True)
    return Pedal(accel, max((limit - ego.vs) / math.copysign(max(abs(accel), 0.1), accel), RESPONSE), False)


@kernel
def _allowed(probability: float, at: Situation) -> float:
    """Eq. 23, whose cost is the square of the speed. The car stops for what is likelier there than not."""
    return allowed_speed(
        probability, at.speed_limit, SpeedLaw(at.tuning.following.probability_floor, 2.0, 0.5, 2 / 3.6)
    )


@kernel
def _to_slow(speed: float, allowed: float, distance: float, at: Situation) -> float:
    """The acceleration that leads to `allowed` after `distance`: Eq. 27 once Eq. 28's bound is reached."""
    distance, early = max(distance, 0.05), at.tuning.following.early_braking
    bound = math.sqrt(allowed * allowed + 2.0 * early * max(distance - STOP_LAG, 0.0))
    if speed > bound:
        return acceleration(speed, allowed, distance if allowed == 0.0 else max(distance, speed * RESPONSE))
    along_bound = early * max(speed - allowed, 0.0) / max(bound - allowed, 0.5)  # the bound itself is falling
    return (bound - speed) / RESPONSE - along_bound


@inner
def _wary_speed(tracks: Tracks, offset: float, at: Situation) -> float:
    """The speed near people, and near vehicles that may be hiding something: unseen space is not free space."""
    ego, car, steps_out, chance = at.ego, at.vehicle, at.tuning.following.step_out_probability, 0.0
    for track in tracks:
        beside = track.d - offset
        swerves_off = track.vd * beside > 0.0 and abs(track.vd) > SWERVING and abs(beside) < car.width + 0.5
        if swerves_off and track.vs > SLOW and 0.0 < track.s - ego.s < at.tuning.emergency.urgent_time * ego.vs:
            chance = steps_out  # the car ahead may have a reason, which it still hides
        person = max(track.length, track.width) < WALKER_SIZE
        vehicle = VEHICLE_LENGTHS[0] < track.length <= VEHICLE_LENGTHS[1]
        # Off the road, what has never moved is far likelier a post or a hedge, and so is a scrap of the static map.
        credible = track.traffic or (at.right < track.d < at.left and (vehicle or not track.scenery))
        if abs(track.vs) > SLOW or track.mapped or not (credible and (person or vehicle)):
            continue
        ahead = track.s + track.length / 2 - ego.s
        gap = abs(beside) - (track.width + car.width) / 2
        if VEHICLE_LENGTHS[0] < ahead < WARY_TIME * at.speed_limit and gap > 0.0:
            chance = max(chance, steps_out * min((WARY_GAPS[1] - gap) / (WARY_GAPS[1] - WARY_GAPS[0]), 1.0))
    return max(_allowed(chance, at), min(at.speed_limit, WALKING_PACE_LIMIT))


@inner
def _risk_limited_accel(
    path: Trajectory, predictions: Predictions, stand_off: float, time_gap: float, at: Situation
) -> float:
    """The greatest acceleration that the risks ahead allow, for a car that would otherwise drive `path`."""
    s, speed, last, car = path[0].s, path[0].vs, len(path) - 1, at.vehicle
    accel = math.inf
    for i in range(len(predictions.hypotheses)):
        weight, now = predictions.hypotheses[i].weight, predictions.footprints[i, 0]
        if now.s + now.half_s < s:
            continue  # slowing down is no defence against what follows
        entered = False
        for k in range(1, last + 1):
            other, t = predictions.footprints[i, k], k * TICK
            side_gap = abs(other.d - path[k].d) - other.half_d - car.width / 2 - MARGIN_D
            sigma = other.sigma_d + TRACKING_SIGMA_D
            if side_gap > 2.0 * sigma:  # below the speed law's floor
                continue
            gap = other.s - other.half_s - car.length / 2 - s  # from where the car's nose is now
            if not entered and path[k].s > other.s + (0.0 if gap < speed * SOON else other.half_s) + 0.5:
                break  # the car is past before this one comes across
            entered = True
            its_speed = max(other.vs, 0.0)
            closing = _allowed(weight * chance_below(-side_gap / sigma), at)
            if closing > 0.0:
                if closing < at.speed_limit and (k == last or gap < speed * t) and gap > -2.0 * other.half_s:
                    accel = min(accel, _to_slow(speed - its_speed, closing, gap - its_speed * t, at))
                    if gap < speed * t:
                        break
                continue
            room = gap - (stand_off + time_gap * its_speed) * (1.0 if its_speed < 1.0 else min(t / RECOVERY, 1.0))
            if room < 0.5 * speed * t:  # the car would have to be at rest by then
                accel = min(accel, _to_slow(speed, 0.0, room, at))
            elif t > 0.5:  # sooner, noise in the gap would ask for any acceleration
                accel = min(accel, 2.0 * (room - speed * t) / (t * t))
            if k == last and other.vs > -1.0:  # what comes the other way cannot be followed
                accel = min(accel, _to_slow(speed - its_speed, 0.0, room - its_speed * t, at))
    return accel


@inner
def _bend_limited_accel(line: Line, at: Situation) -> float:
    ego, tuning, accel = at.ego, at.tuning.following, math.inf
    for ahead in range(0, int(ego.vs + ego.vs**2 / (2.0 * tuning.early_braking) + PULL_OUT_ROOM), BEND_SPACING):
        curvature = abs(direction_at(line, ego.s + ahead)[1])
        if curvature * at.speed_limit**2 > tuning.bend_accel:
            accel = min(accel, _to_slow(ego.vs, math.sqrt(tuning.bend_accel / curvature), float(ahead), at))
    return accel


@inner
def _least_for_followers(tracks: Tracks, at: Situation) -> float:
    """The least acceleration that does not invite a blow from behind; minus infinity if nobody is pressing."""
    ego, car, least = at.ego, at.vehicle, -math.inf
    for track in tracks:
        gap, closing = ego.s - track.s - (track.length + car.length) / 2, track.vs - ego.vs
        if gap < -0.5 or track.vs < 0.5 or abs(track.d - ego.d) > (track.width + car.width) / 2:
            continue  # not moving up behind the car, allowing for half a metre of error
        braking = max(closing, 0.0) ** 2 / (2.0 * at.tuning.prediction.follower_braking)
        if gap < PRESSING_GAP + PRESSING_TIME * track.vs + braking:
            draws_away = gap < PRESSING_GAP and closing > 0.2 and track.a_s > -2.0 * LIFT_OFF  # and it is not braking
            least = max(least, clamp(closing / RESPONSE, -LIFT_OFF, at.tuning.following.accel if draws_away else 0.0))
    return least
