"""A manoeuvre driven forward with the car's lags and limits."""

import math
from typing import NamedTuple

from ...core.geometry import clamp
from ...core.jit import inner, kernel
from ...core.messages import TICK, Ego, Trajectory
from ...core.specs import Vehicle
from ..controller import LEAST_SPEED

FOR_EVER = 100.0  # s

# The car under the controller, fitted to its step responses.
PEDAL_RESPONSE, STEER_RESPONSE = 0.62, 0.48  # share of a change in demand that arrives within one tick
PEDAL_LEAD = 0.6  # share of a tick for which the new acceleration already acts
STEER_DELAY = 0.18  # s by which a swerve must be ended early
STEERING_JERK = 0.3  # m/s³ per (m/s)²: the wheels turn only so fast
BUILD_UP = 0.25  # s in which a sideways acceleration has to be reached, to be of use
LEAST_LATERAL = 0.3  # m/s² that any rolling car manages
ENGINE_POWER = 90.0  # W/kg left after drag
TIGHTEST_TURN = 0.16  # 1/m
MAX_SLANT = 0.45  # sideways over forward speed
CREEP = 3.0  # m/s below which the car is a kinematic bicycle
REAR_AXLE = Vehicle().rear_axle
FULL_LOCK, STEEPEST, AIM = 0.2, 0.6, 4.0  # 1/m, rad, and m ahead at which it then aims
STEERING_SHARE, RECOVERY_SHARE = 0.78, 0.9  # of the grip, to start a swerve and to end one; front tyres slide first


class Manoeuvre(NamedTuple):
    """Steer for a lateral offset while holding one acceleration for a time, and the speed reached afterwards.

    With an offset of NaN, the wheel is held instead, at a `lateral_accel` that is positive to the left.
    """

    offset: float  # d, m
    lateral_accel: float  # m/s²
    accel: float  # m/s²
    duration: float  # s
    back_from: float = math.inf  # the s from which it steers for `home` instead, as at the end of a pass
    home: float = 0.0


class Sequel(NamedTuple):
    """One manoeuvre for `delay` seconds, and then another."""

    first: Manoeuvre
    delay: float
    then: Manoeuvre


@kernel
def one_way(offset: float, lateral_accel: float, accel: float, duration: float) -> Manoeuvre:
    """A manoeuvre that stays at its offset. Kernels need this, as numba fills in no defaults."""
    return Manoeuvre(offset, lateral_accel, accel, duration, math.inf, 0.0)


@kernel
def at_once(manoeuvre: Manoeuvre) -> Sequel:
    return Sequel(manoeuvre, 0.0, manoeuvre)


@inner
def roll_out(path: Trajectory, ego: Ego, moves: Sequel, bend: float, grip: float) -> None:
    """Fill a path with `moves`, on a road of this bend (1/m) and grip (m/s²).

    Positions and speeds follow the actuators' lag; the accelerations are those to ask for, the sideways one a tick
    late, since the controller reads it that far ahead.
    """
    s, d, vs, vd, a_s, a_d = ego.s, ego.d, max(ego.vs, 0.0), ego.vd, ego.a_s, ego.a_d
    asked, heading = 0.0, ego.heading
    for k in range(len(path)):
        t = k * TICK
        now, elapsed = (moves.first, t) if t < moves.delay - 1e-6 else (moves.then, t - moves.delay)
        if s > now.back_from:
            now = one_way(now.home, now.lateral_accel, now.accel, now.duration)
        speed = math.sqrt(vs * vs + vd * vd)
        if speed < CREEP:
            ask = clamp(now.accel, -grip, grip) * (elapsed < now.duration)
            curvature = _creeping_curvature(now.offset - d, heading + REAR_AXLE * bend)
            if math.isnan(now.offset):
                curvature = clamp(now.lateral_accel / max(speed, LEAST_SPEED) ** 2, -FULL_LOCK, FULL_LOCK)
            lateral, cos, sin = curvature * max(speed, LEAST_SPEED) ** 2, math.cos(heading), math.sin(heading)
            row = path[k]
            row.t, row.s, row.d, row.vs, row.vd = t, s, d, vs, vd
            row.a_s, row.a_d = ask * cos - lateral * sin, ask * sin + lateral * cos
            next_s, course = a_s + PEDAL_RESPONSE * (ask - a_s), heading + REAR_AXLE * (bend + curvature)
            faster = max(speed + (a_s + PEDAL_LEAD * (next_s - a_s)) * TICK, 0.0)
            travel, cos, sin = 0.5 * (speed + faster) * TICK, math.cos(course), math.sin(course)
            s, d, heading = s + travel * cos, d + travel * sin, heading + curvature * travel
            vs, vd, a_s, a_d, asked = faster * cos, faster * sin, next_s, curvature * faster**2, row.a_d
            continue
        cornering, most = bend * vs * vs, RECOVERY_SHARE * grip
        ask_d = clamp(_steering(now, d, vs, vd, a_d, grip), -most - cornering, most - cornering)
        # Steering has first call on the friction circle, with a tenth to spare; the pedals get what is left.
        spare = math.sqrt(max(grip * grip - 1.1 * (ask_d + cornering) ** 2, 1.0))
        ask_s = clamp(now.accel, -spare, min(spare, ENGINE_POWER / max(vs, 1.0))) if elapsed < now.duration else 0.0

        row = path[k]
        row.t, row.s, row.d, row.vs, row.vd, row.a_s, row.a_d = t, s, d, vs, vd, ask_s, asked if k else ask_d
        asked = ask_d
        next_s, turn = a_s + PEDAL_RESPONSE * (ask_s - a_s), (STEERING_JERK * vs * vs + 1.0) * TICK
        next_d = a_d + clamp(STEER_RESPONSE * (ask_d - a_d), -turn, turn)
        faster = max(vs + (a_s + PEDAL_LEAD * (next_s - a_s)) * TICK, 0.0)
        steepest = 1.5 * MAX_SLANT * faster  # braking steepens a slant that is already there
        wider = clamp(vd + 0.5 * (a_d + next_d) * TICK, -steepest, steepest)
        s, d = s + 0.5 * (vs + faster) * TICK, d + 0.5 * (vd + wider) * TICK
        vs, vd, a_s, a_d = faster, wider, next_s, next_d
        heading = vd / max(vs, 1.0) - REAR_AXLE * (bend + a_d / max(vs * vs, CREEP**2))


@kernel
def _creeping_curvature(error: float, heading: float) -> float:
    """How much tighter than the road a slow car turns, to close on an offset that is `error` metres to its left."""
    return clamp((clamp(error / AIM, -STEEPEST, STEEPEST) - heading) / (AIM / 2), -FULL_LOCK, FULL_LOCK)


@kernel
def _steering(move: Manoeuvre, d: float, vs: float, vd: float, a_d: float, grip: float) -> float:
    """The sideways acceleration towards the speed from which the offset can just be reached, easing off near it.

    The gains rise with the acceleration allowed, and are the highest at which the lagging car does not overshoot.
    """
    if math.isnan(move.offset):
        return move.lateral_accel
    reachable = BUILD_UP * STEERING_JERK * vs * vs + LEAST_LATERAL
    most = min(move.lateral_accel, STEERING_SHARE * grip, reachable, TIGHTEST_TURN * vs * vs)
    error = move.offset - d - vd * STEER_DELAY
    wanted = min(math.sqrt(most * abs(error)), (0.4 + 0.42 * most) * abs(error), MAX_SLANT * vs)
    ask = (2.0 + 0.7 * most) * (math.copysign(wanted, error) - vd - 0.7 * STEER_DELAY * a_d)
    # Sideways motion that is already there may need more to check it than the manoeuvre allows.
    limit = most if ask * vd >= 0.0 else min(max(most, 2.5 * abs(vd)), RECOVERY_SHARE * grip, reachable)
    return clamp(ask, -limit, limit)
