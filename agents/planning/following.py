"""The guardian's speed layer: Lambert's speed from risk, applied to closing speeds on predicted footprints."""

import math

from ...core.jit import kernel
from ...core.messages import Array, Ego
from ...core.specs import Vehicle
from ..risk.forecast import TICK, WALKER_SIZE, chance_below
from .rollout import MARGIN_D, TRACKING_SIGMA_D
from .speed_profile import SpeedLaw, acceleration, allowed_speed

STAND_OFF = 3.5  # m kept to whatever is followed or stopped for
HEADWAY = 0.9  # s kept on top of that
RECOVERY = 4.0  # s over which a lost headway is won back
EARLY_BRAKING = 1.8  # m/s² with which a distant slow-down is planned
STEPS_OUT = 0.11  # the weight given to someone stepping out, at a metre's side gap; it vanishes at `WARY_GAP`
SWERVING = 0.6  # m/s sideways
WARY_GAP, WARY_TIME = 5.0, 3.0  # m, s
WALKING_PACE_LIMIT = 8.0  # m/s from which the car stops within about a length, and needs no more caution
LONGEST_VEHICLE = 30.0  # m; a row of parked cars can read as one
RESPONSE = 0.8  # s in which a small speed error decays


@kernel
def _to_slow(speed: float, allowed: float, distance: float) -> float:
    """The acceleration that leads to `allowed` after `distance`: Eq. 27 once Eq. 28's bound is reached."""
    distance = max(distance, 0.05)
    bound = math.sqrt(allowed * allowed + 2.0 * EARLY_BRAKING * max(distance - 0.3, 0.0))
    if speed > bound:
        return acceleration(speed, allowed, distance if allowed == 0.0 else max(distance, speed * RESPONSE))
    return (bound - speed) / RESPONSE - EARLY_BRAKING * (speed - allowed) / max(bound - allowed, 0.5) * (
        speed > allowed
    )


@kernel
def wary_speed(tracks: Array, ego: Ego, line: float, vehicle: Vehicle, limit: float, law: SpeedLaw) -> float:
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
    return max(allowed_speed(chance, limit, law), min(limit, WALKING_PACE_LIMIT))


@kernel
def risk_limited_accel(
    path: Array, futures: Array, steps: Array, vehicle: Vehicle, limit: float, law: SpeedLaw
) -> float:
    """The greatest acceleration that the risks ahead allow, for a car that would otherwise drive `path`."""
    s, speed, last = path[0].s, path[0].vs, len(path) - 1
    accel = (limit - speed) / (RESPONSE if limit > 0.0 else 0.3)
    for i in range(len(futures)):
        weight, now = futures[i].weight, steps[i, 0]
        if now.s + now.half_s < s:
            continue  # slowing down is no defence against what follows
        entered = False
        for k in range(1, last + 1):
            other, t = steps[i, k], k * TICK
            side_gap = abs(other.d - path[k].d) - other.half_d - vehicle.width / 2 - MARGIN_D
            sigma = other.sigma_d + TRACKING_SIGMA_D
            if side_gap > 2.0 * sigma:
                continue
            gap = other.s - other.half_s - vehicle.length / 2 - s  # from where the car's nose is now
            if not entered and path[k].s > other.s + (0.0 if gap < speed * 1.5 else other.half_s) + 0.5:
                break  # the car is past before this one comes across
            entered = True
            its_speed = max(other.vs, 0.0)
            closing = allowed_speed(weight * chance_below(-side_gap / sigma), limit, law)
            if closing > 0.0:
                if closing < limit and (k == last or gap < speed * t) and gap > -2.0 * other.half_s:
                    accel = min(accel, _to_slow(speed - its_speed, closing, gap - its_speed * t))
                    if gap < speed * t:
                        break
                continue
            room = gap - (STAND_OFF + HEADWAY * its_speed) * (1.0 if its_speed < 1.0 else min(t / RECOVERY, 1.0))
            if room < 0.5 * speed * t:  # the car would have to be at rest by then
                accel = min(accel, _to_slow(speed, 0.0, room))
            elif t > 0.5:
                accel = min(accel, 2.0 * (room - speed * t) / (t * t))
            if k == last and other.vs > -1.0:
                accel = min(accel, _to_slow(speed - its_speed, 0.0, room - its_speed * t))
    return accel
