"""A manoeuvre driven forward in the mind, and the harm that it risks."""

import math
from typing import NamedTuple

from ...core.geometry import clamp
from ...core.jit import kernel
from ...core.messages import Array, Ego
from ...core.specs import Vehicle
from .prediction import TICK, chance_below

FOR_EVER = 100.0  # s
PEDAL_RESPONSE, STEER_RESPONSE = 0.62, 0.48  # share of a change in demand that arrives within one tick
STEER_DELAY = 0.13  # s by which a swerve must be ended early
STEERING_JERK = 0.3  # m/s³ per (m/s)²: the wheels turn only so fast
ENGINE_POWER = 90.0  # W/kg left after drag
TIGHTEST_TURN = 0.16  # 1/m
MAX_SLANT = 0.45  # sideways over forward speed
MARGIN_S, MARGIN_D = 0.25, 0.06  # m kept round the car
TRACKING_SIGMA_S, TRACKING_SIGMA_D = 0.15, 0.07  # m by which the car may miss its plan
ANY_CONTACT = 100.0  # (m/s)² added to the squared impact speed: even a touch is worth avoiding
DEPTH_WEIGHT, DEEPEST = 0.5, 1.2  # 1/m, m: when all options touch, a graze is the likeliest to become a miss
URGENT, URGENT_BRAKING = 1.8, 5.0  # s, m/s²: a contact is urgent within this time plus that to shed its speed
FADING = 0.25  # 1/s: harm that lies further off is less sure, and leaves time to act again


class Manoeuvre(NamedTuple):
    """Steer for a line while holding one acceleration for a time, and the speed reached afterwards."""

    line: float  # d, m
    lateral_accel: float  # m/s²
    accel: float  # m/s²
    duration: float  # s


@kernel
def roll_out(path: Array, ego: Ego, first: Manoeuvre, delay: float, then: Manoeuvre, bend: float, grip: float) -> None:
    """Fill a `PATH` with `first` for `delay` seconds and `then` afterwards, on a road of this bend and grip.

    Positions and speeds follow the actuators' lag; the accelerations are those to ask for, the sideways one a tick
    late, since the controller reads it that far ahead.
    """
    s, d, vs, vd, a_s, a_d = ego.s, ego.d, max(ego.vs, 0.0), ego.vd, ego.a_s, ego.a_d
    asked = 0.0
    for k in range(len(path)):
        t = k * TICK
        now, elapsed = (first, t) if t < delay - 1e-6 else (then, t - delay)
        # Steer for the sideways speed from which the line can just be reached, and ease off near it.
        jerk = STEERING_JERK * vs * vs
        most = min(now.lateral_accel, 0.88 * grip, 0.25 * jerk + 0.3, TIGHTEST_TURN * vs * vs)
        error = now.line - d - vd * STEER_DELAY
        wanted = min(math.sqrt(1.35 * most * abs(error)), (0.4 + 0.42 * most) * abs(error), MAX_SLANT * vs)
        firmest = min(max(most, 2.5 * abs(vd)), 0.9 * grip, 0.25 * jerk + 0.3)
        cornering = bend * vs * vs
        ask_d = (2.0 + 0.7 * most) * (math.copysign(wanted, error) - vd - 0.7 * STEER_DELAY * a_d)
        limit = most if ask_d * vd >= 0.0 else firmest
        ask_d = clamp(clamp(ask_d, -limit, limit), -0.9 * grip - cornering, 0.9 * grip - cornering)
        # Steering has first call on the friction circle; the pedals get what is left.
        spare = math.sqrt(max(grip * grip - 1.1 * (ask_d + cornering) ** 2, 1.0))
        ask_s = clamp(now.accel, -spare, min(spare, ENGINE_POWER / max(vs, 1.0))) if elapsed < now.duration else 0.0

        row = path[k]
        row.t, row.s, row.d, row.vs, row.vd, row.a_s, row.a_d = t, s, d, vs, vd, ask_s, asked if k else ask_d
        asked = ask_d
        next_s = a_s + PEDAL_RESPONSE * (ask_s - a_s)
        next_d = a_d + clamp(STEER_RESPONSE * (ask_d - a_d), -(jerk + 1.0) * TICK, (jerk + 1.0) * TICK)
        faster = max(vs + (0.4 * a_s + 0.6 * next_s) * TICK, 0.0)
        wider = clamp(vd + 0.5 * (a_d + next_d) * TICK, -1.5 * MAX_SLANT * faster, 1.5 * MAX_SLANT * faster)
        s, d = s + 0.5 * (vs + faster) * TICK, d + 0.5 * (vd + wider) * TICK
        vs, vd, a_s, a_d = faster, wider, next_s, next_d


@kernel
def outline_along(shape: Array, path: Array, heading: float, vehicle: Vehicle) -> None:
    """Fill rows of (cos, sin, half shadow along, half shadow across) for the car on a path."""
    cos, sin = math.cos(heading), math.sin(heading)
    for k in range(len(path)):
        speed = math.sqrt(path[k].vs ** 2 + path[k].vd ** 2)
        if k and speed > 1.0:
            cos, sin = path[k].vs / speed, path[k].vd / speed
        shape[k, 0], shape[k, 1] = cos, sin
        shape[k, 2] = 0.5 * (vehicle.length * cos + vehicle.width * abs(sin))
        shape[k, 3] = 0.5 * (vehicle.length * abs(sin) + vehicle.width * cos)


@kernel
def harm_of(
    path: Array, shape: Array, hypotheses: Array, footprints: Array, vehicle: Vehicle, enough: float
) -> tuple[float, float, float, int]:
    """Collision probability times squared impact speed, over all hypotheses; the probability; the alarm; its cause.

    The boxes are apart if any one of four axes parts them, so the least likely overlap bounds the probability. Each
    rise of that bound is charged at the relative speed of its moment. Counting stops once the harm passes `enough`.
    The alarm is the part of the probability that is urgent, and that no following driver can be expected to resolve.
    """
    half_length, half_width = vehicle.length / 2, vehicle.width / 2
    harm = chance = alarm = loudest = 0.0
    cause = -1
    for i in range(len(hypotheses)):
        hypothesis = hypotheses[i]
        if hypothesis.surveyed:
            continue
        own_harm = peak = likeliest = urgent = already = 0.0
        before = footprints[i, 0].s - path[0].s
        for k in range(len(path)):
            other, car = footprints[i, k], path[k]
            ds, dd = other.s - car.s, other.d - car.d
            passing, before = ds * before < 0.0, ds
            sigma_s, sigma_d = other.sigma_s + TRACKING_SIGMA_S, other.sigma_d + TRACKING_SIGMA_D
            gap_s = (0.0 if passing else abs(ds)) - other.half_s - shape[k, 2] - MARGIN_S
            gap_d = abs(dd) - other.half_d - shape[k, 3] - MARGIN_D
            if gap_s > 3.0 * sigma_s or gap_d > 3.0 * sigma_d:
                continue
            cos, sin = shape[k, 0], shape[k, 1]
            aligned, crossed = abs(cos * other.cos + sin * other.sin), abs(cos * other.sin - sin * other.cos)
            # Between ticks the boxes slide past each other, so the side gaps are taken at their worst over that slide.
            slide = 0.5 * abs(other.vs - car.vs) * TICK
            own_side = abs(dd * cos - ds * sin) - slide * abs(sin)
            own_side -= half_width + hypothesis.half_length * crossed + hypothesis.half_width * aligned
            its_side = abs(dd * other.cos - ds * other.sin) - slide * abs(other.sin)
            its_side -= hypothesis.half_width + half_length * crossed + half_width * aligned
            gap_d = max(gap_d, max(own_side, its_side) - MARGIN_D)
            p = chance_below(-max(gap_s / sigma_s, gap_d / sigma_d))
            score = p + DEPTH_WEIGHT * clamp(-max(gap_s, gap_d), 0.0, DEEPEST)
            if k == 0:
                already = p if p > 0.5 else 0.0  # what seems to touch now, and does not, alarms only by coming closer
            elif score > peak:
                squared = (other.vs - car.vs) ** 2 + (other.vd - car.vd) ** 2
                own_harm += (score - peak) * (squared + ANY_CONTACT) / (1.0 + FADING * car.t) ** 2
                peak, likeliest = score, max(likeliest, p)
                if car.t < URGENT + math.sqrt(squared) / URGENT_BRAKING:
                    urgent = max(likeliest - already, 0.0)
                if max(gap_s, gap_d) < -DEEPEST:
                    break
        harm, chance = harm + hypothesis.weight * hypothesis.stake * own_harm, chance + hypothesis.weight * likeliest
        urgent *= hypothesis.weight * (1.0 - hypothesis.heeds)
        alarm += urgent
        if urgent > loudest:
            cause, loudest = i, urgent
        if harm > enough:
            break
    return harm, min(chance, 1.0), min(alarm, 1.0), cause


@kernel
def overrun(path: Array, shape: Array, left: float, right: float) -> float:
    """How much further beyond a kerb the car gets than it is now, in metres."""
    now = max(path[0].d + shape[0, 3] - left, right - path[0].d + shape[0, 3], 0.0)
    worst = 0.0
    for k in range(1, len(path)):
        worst = max(worst, path[k].d + shape[k, 3] - left - now, right - path[k].d + shape[k, 3] - now)
    return worst


@kernel
def unseen_share(path: Array, ego: Ego, seen: Array, vehicle: Vehicle) -> float:
    """The share of a path's next seconds spent beside the car's own line in space that no ray has reached."""
    hidden = looked = 0
    for k in range(6, min(len(path), 30), 3):
        ds, dd = path[k].s - ego.s, path[k].d - ego.d
        looked += 1
        if abs(dd) > 0.6 * vehicle.width:
            for back in (0.0, ds + 6.0):  # where the car will be, and where traffic in that lane would come from
                bearing = (math.atan2(dd, ds - back) - ego.heading) / (2 * math.pi)
                view = seen[int((bearing + 2.0) * len(seen) + 0.5) % len(seen)]
                hidden += view < min(math.hypot(ds - back, dd), 40.0) - vehicle.length / 2
    return hidden / (2 * looked)
