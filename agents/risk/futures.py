"""Lambert's estimator over time: the share of another's possible futures that meet a road user who holds its velocity.

It needs no map. A future keeps some of the other's acceleration and turn, and adds to each an error from Student's t,
as real drivers mostly do very little and now and then a great deal. benchmarks/warning.py fits `Habits`.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.geometry import Box, clamp, cos_sin, time_to_contact
from ...core.jit import inner, kernel
from ...core.messages import Array
from .pairs import Pair, States, course_of, pair_of

FUTURES, STRIDE = 256, 0.25  # that are drawn, and s for which each moves in a straight line
GRIP, TIGHTEST = 9.0, 0.2  # m/s² and 1/m that no future exceeds
PLACE_ERROR = 0.3  # m: the scale of a record's own error along the course, which even a standing car has
WIDENING = 2.0  # times the errors' scale, of the Cauchy distribution that they are drawn from


class Habits(NamedTuple):
    """How a mean acceleration over the horizon, along the course and across it, follows from the present one."""

    kept: float = 0.87  # share of it
    scale: float = 0.19  # m/s² of error
    growth: float = 0.19  # and more for each m/s² of it
    tails: float = 4.53  # degrees of freedom
    braking_tails: float = 2.01  # likewise, for an error that slows it
    kept_across: float = 0.75
    scale_across: float = 0.06
    growth_across: float = 0.28
    tails_across: float = 1.73


@cache
def errors_for(habits: Habits) -> Array:
    """Rows of two errors, in units of their scales, and a weight. Rare ones are drawn more often, and weigh less."""
    from scipy import stats

    even = stats.qmc.Sobol(2, scramble=False).random(FUTURES) + 0.5 / FUTURES
    errors = stats.cauchy.ppf(even, scale=WIDENING)
    tails = np.where(errors < 0, [habits.braking_tails, habits.tails_across], [habits.tails, habits.tails_across])
    ratios = stats.t.pdf(errors, tails) / stats.cauchy.pdf(errors, scale=WIDENING)
    return np.column_stack([errors, ratios.prod(axis=1) / ratios.prod(axis=1).sum()])


@inner
def probabilities_of(
    states: States, first: Array, second: Array, horizon: float, habits: Habits, errors: Array, values: Array
) -> None:
    for k in range(len(values)):
        other, pair, chance = states[second[k]], pair_of(states[first[k]], states[second[k]]), 0.0
        turning = other.yaw_rate * math.hypot(other.vx, other.vy)
        for i in range(len(errors) if _is_within_reach(pair, horizon) else 0):
            along = habits.kept * other.accel + errors[i, 0] * (habits.scale + habits.growth * abs(other.accel))
            across = habits.kept_across * turning
            across += errors[i, 1] * (habits.scale_across + habits.growth_across * abs(turning))
            shift = clamp(errors[i, 0], -GRIP, GRIP) * PLACE_ERROR
            chance += errors[i, 2] * _meets(pair, shift, clamp(along, -GRIP, GRIP), clamp(across, -GRIP, GRIP), horizon)
        values[k] = min(chance, 1.0)


@kernel
def _radius(pair: Pair) -> float:
    return math.hypot(*pair.own[4:]) + math.hypot(*pair.other[4:])


@kernel
def _is_within_reach(pair: Pair, horizon: float) -> bool:
    vx, vy = pair.vx - pair.own_vx, pair.vy - pair.own_vy
    nearest = clamp(-(pair.other.x * vx + pair.other.y * vy) / (vx * vx + vy * vy + 1e-9), 0.0, horizon)
    return math.hypot(pair.other.x + vx * nearest, pair.other.y + vy * nearest) < _radius(pair) + GRIP * horizon**2


@kernel
def _meets(pair: Pair, shift: float, along: float, across: float, horizon: float) -> bool:
    """For one future, which gains `shift` metres on its record. Braking ends at rest."""
    (x, y, cos, sin, half_length, half_width), steps = pair.other, math.ceil(horizon / STRIDE)
    (speed, course_x, course_y), dt = course_of(pair.vx, pair.vy, cos, sin), horizon / steps
    near = pair.own.half_length + pair.own.half_width + half_length + half_width
    curvature = clamp(across / (speed * speed + 1e-9), -TIGHTEST, TIGHTEST)
    for _ in range(steps):
        faster = max(speed + along * dt, 0.0)
        travel = (speed + faster) / 2.0 * dt if faster else speed * speed / (2.0 * abs(along) + 1e-9)
        turn_cos, turn_sin = cos_sin(curvature * travel / 2.0)
        course_x, course_y = course_x * turn_cos - course_y * turn_sin, course_y * turn_cos + course_x * turn_sin
        cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
        travel += shift / steps
        dx, dy = course_x * travel - pair.own_vx * dt, course_y * travel - pair.own_vy * dt
        is_near = abs(x) < near + abs(dx) and abs(y) < near + abs(dy)
        if is_near and time_to_contact(pair.own, Box(x, y, cos, sin, half_length, half_width), dx, dy) <= 1.0:
            return True
        course_x, course_y = course_x * turn_cos - course_y * turn_sin, course_y * turn_cos + course_x * turn_sin
        cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
        x, y, speed = x + dx, y + dy, faster
    return False


@inner
def outcomes_of(
    states: States, times: Array, onward: Array, first: Array, second: Array, horizon: float, values: Array
) -> None:
    """What that probability is of: 1 if the other, as recorded, met it; NaN if its record ends too soon to say.

    `onward` gives each row's next row of the same road user, or -1.
    """
    for k in range(len(values)):
        own, row, now = states[first[k]], second[k], times[first[k]]
        here = pair_of(own, states[row])
        values[k] = 1.0 if time_to_contact(here.own, here.other, 0.0, 0.0) == 0.0 else math.nan
        while math.isnan(values[k]) and onward[row] >= 0:
            then, dt = pair_of(own, states[onward[row]]), times[onward[row]] - times[row]
            waited = times[row] - now
            its = Box(here.other.x - here.own_vx * waited, here.other.y - here.own_vy * waited, *here.other[2:])
            vx, vy = (then.other.x - here.other.x) / dt - here.own_vx, (then.other.y - here.other.y) / dt - here.own_vy
            if time_to_contact(here.own, its, vx, vy) <= min(dt, horizon - waited):
                values[k] = 1.0
            elif waited + dt > horizon - 1e-6:
                values[k] = 0.0
            here, row = then, onward[row]
