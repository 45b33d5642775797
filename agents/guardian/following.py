"""The guardian's speed layer: Lambert's speed from risk, applied to closing speeds on predicted footprints."""

import math

import numpy as np

from ...core.geometry import clamp
from ...core.jit import kernel
from ...core.messages import PATH, Array, Ego
from ...core.road import direction_at
from ...core.specs import Vehicle
from ..planning.speed_profile import SpeedLaw, acceleration, allowed_speed
from .friction import DRY_GRIP
from .prediction import GENTLE_BRAKING, TICK, TICKS, WALKER_SIZE, chance_below
from .rollout import FOR_EVER, MARGIN_D, TRACKING_SIGMA_D, Manoeuvre, roll_out

LAW = SpeedLaw(floor=0.06, exponent=2.0, stop_probability=0.5)
COMFORT_ACCEL, COMFORT_BRAKE, COMFORT_LATERAL = 2.0, 3.3, 2.0  # m/s²
BEND_ACCEL = 4.0  # m/s²: more would leave little grip for an escape
STAND_OFF = 3.5  # m kept to whatever is followed or stopped for
PULL_OUT_ROOM = 10.0  # m; the same when the car means to go round it
HEADWAY = 0.9  # s kept on top of that
RECOVERY = 4.0  # s over which a lost headway is won back
EARLY_BRAKING = 1.8  # m/s² with which a distant slow-down is planned
STEPS_OUT = 0.11  # the weight given to someone stepping out, at a metre's side gap; it vanishes at `WARY_GAP`
SWERVING = 0.6  # m/s sideways
WARY_GAP, WARY_TIME = 5.0, 3.0  # m, s
WALKING_PACE_LIMIT = 8.0  # m/s from which the car stops within about a length, and needs no more caution
LONGEST_VEHICLE = 30.0  # m; a row of parked cars can read as one
SQUEEZED_STAND_OFF = 1.5  # m kept ahead, with no headway, while someone presses from behind
PRESSING_GAP, PRESSING_TIME = 4.0, 0.35  # m, s: a follower this close, after gentle braking, is pressing
RESPONSE = 0.8  # s in which a small speed error decays


@kernel
def _to_slow(speed: float, allowed: float, distance: float) -> float:
    """The acceleration that leads to `allowed` after `distance`: Eq. 27 once Eq. 28's bound is reached."""
    distance = max(distance, 0.05)
    bound = math.sqrt(allowed * allowed + 2.0 * EARLY_BRAKING * max(distance - 0.3, 0.0))
    if speed > bound:
        return acceleration(speed, allowed, distance if allowed == 0.0 else max(distance, speed * RESPONSE))
    along_bound = EARLY_BRAKING * max(speed - allowed, 0.0) / max(bound - allowed, 0.5)  # the bound itself is falling
    return (bound - speed) / RESPONSE - along_bound


@kernel
def _wary_speed(tracks: Array, ego: Ego, line: float, vehicle: Vehicle, limit: float) -> float:
    """The speed near people, and near vehicles that may be hiding something: unseen space is not free space."""
    chance = 0.0
    for track in tracks:
        beside = track.d - line
        swerves_off = track.vd * beside > 0.0 and abs(track.vd) > SWERVING and abs(beside) < vehicle.width + 0.5
        if swerves_off and track.vs > 2.0 and 0.0 < track.s - ego.s < 0.6 * WARY_TIME * ego.vs:
            chance = STEPS_OUT  # the car ahead may have a reason, which it still hides
        person = max(track.length, track.width) < WALKER_SIZE
        if abs(track.vs) > 2.0 or track.mapped or track.length > LONGEST_VEHICLE or not (person or track.length > 3.0):
            continue
        ahead = track.s + track.length / 2 - ego.s
        gap = abs(track.d - line) - (track.width + vehicle.width) / 2
        if 3.0 < ahead < WARY_TIME * limit and gap > 0.0:
            chance = max(chance, STEPS_OUT * min(1.0 - (gap - 1.0) / (WARY_GAP - 1.0), 1.0))
    return max(allowed_speed(chance, limit, LAW), min(limit, WALKING_PACE_LIMIT))


@kernel
def _risk_limited_accel(
    path: Array, hypotheses: Array, footprints: Array, vehicle: Vehicle, limit: float, stand_off: float, headway: float
) -> float:
    """The greatest acceleration that the risks ahead allow, for a car that would otherwise drive `path`."""
    s, speed, last = path[0].s, path[0].vs, len(path) - 1
    accel = math.inf
    for i in range(len(hypotheses)):
        weight, now = hypotheses[i].weight, footprints[i, 0]
        if now.s + now.half_s < s:
            continue  # slowing down is no defence against what follows
        entered = False
        for k in range(1, last + 1):
            other, t = footprints[i, k], k * TICK
            side_gap = abs(other.d - path[k].d) - other.half_d - vehicle.width / 2 - MARGIN_D
            sigma = other.sigma_d + TRACKING_SIGMA_D
            if side_gap > 2.0 * sigma:
                continue
            gap = other.s - other.half_s - vehicle.length / 2 - s  # from where the car's nose is now
            if not entered and path[k].s > other.s + (0.0 if gap < speed * 1.5 else other.half_s) + 0.5:
                break  # the car is past before this one comes across
            entered = True
            its_speed = max(other.vs, 0.0)
            closing = allowed_speed(weight * chance_below(-side_gap / sigma), limit, LAW)
            if closing > 0.0:
                if closing < limit and (k == last or gap < speed * t) and gap > -2.0 * other.half_s:
                    accel = min(accel, _to_slow(speed - its_speed, closing, gap - its_speed * t))
                    if gap < speed * t:
                        break
                continue
            room = gap - (stand_off + headway * its_speed) * (1.0 if its_speed < 1.0 else min(t / RECOVERY, 1.0))
            if room < 0.5 * speed * t:  # the car would have to be at rest by then
                accel = min(accel, _to_slow(speed, 0.0, room))
            elif t > 0.5:
                accel = min(accel, 2.0 * (room - speed * t) / (t * t))
            if k == last and other.vs > -1.0:
                accel = min(accel, _to_slow(speed - its_speed, 0.0, room - its_speed * t))
    return accel


@kernel
def _bend_limited_accel(line: Array, ego: Ego, limit: float) -> float:
    accel = math.inf
    for ahead in range(0, int(ego.vs + ego.vs**2 / (2.0 * EARLY_BRAKING)) + 10, 4):
        curvature = abs(direction_at(line, ego.s + ahead)[1])
        if curvature * limit * limit > BEND_ACCEL:
            accel = min(accel, _to_slow(ego.vs, math.sqrt(BEND_ACCEL / curvature), float(ahead)))
    return accel


@kernel
def _least_for_followers(tracks: Array, ego: Ego, vehicle: Vehicle) -> float:
    """The least acceleration that does not invite a blow from behind; minus infinity if nobody is pressing."""
    least = -math.inf
    for track in tracks:
        gap, closing = ego.s - track.s - (track.length + vehicle.length) / 2, track.vs - ego.vs
        if gap < -0.5 or track.vs < 0.5 or abs(track.d - ego.d) > (track.width + vehicle.width) / 2:
            continue
        if gap < PRESSING_GAP + PRESSING_TIME * track.vs + max(closing, 0.0) ** 2 / (2.0 * GENTLE_BRAKING):
            draws_away = gap < PRESSING_GAP and closing > 0.2 and track.a_s > -1.0
            least = max(least, clamp(closing / RESPONSE, -0.5, COMFORT_ACCEL if draws_away else 0.0))
    return least


@kernel
def ordinary_pedal(
    ego: Ego,
    line: float,
    limit: float,
    to_pass: bool,
    tracks: Array,
    hypotheses: Array,
    footprints: Array,
    vehicle: Vehicle,
    road_line: Array,
) -> tuple[float, float, bool]:
    """A comfortable acceleration, how long it would last, and whether a risk or a bend holds it down."""
    free = min((limit - ego.vs) / (RESPONSE if limit > 0.0 else 0.3), COMFORT_ACCEL)
    bend = _bend_limited_accel(road_line, ego, limit)
    accel = min(free, bend)
    wary = _wary_speed(tracks, ego, line, vehicle, limit)
    if wary < limit:
        accel = min(accel, (wary - ego.vs) / (0.75 * RESPONSE))
    if len(hypotheses):
        path, onward = np.empty(TICKS, PATH), Manoeuvre(line, COMFORT_LATERAL, 0.0, 0.0)
        roll_out(path, ego, onward, 0.0, onward, 0.0, DRY_GRIP)
        stand_off = PULL_OUT_ROOM if to_pass else STAND_OFF
        accel = min(accel, _risk_limited_accel(path, hypotheses, footprints, vehicle, limit, stand_off, HEADWAY))
        least = _least_for_followers(tracks, ego, vehicle)
        if accel < least:  # brake only as much as what is ahead really needs
            needed = _risk_limited_accel(path, hypotheses, footprints, vehicle, limit, SQUEEZED_STAND_OFF, 0.0)
            accel = min(least, needed, bend)
    limited, accel = accel < free - 0.1, max(accel, -COMFORT_BRAKE)
    if limited:
        return accel, FOR_EVER if accel < 0.0 else 1.0, True
    return accel, max((limit - ego.vs) / math.copysign(max(abs(accel), 0.1), accel), RESPONSE), False
