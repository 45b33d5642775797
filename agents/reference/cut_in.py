"""A cut-in under the reference's own conditions: two boxes that never turn, perfect sight, and exact braking."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .models import INTRUSION, MODELS, CarefulAndCompetent, Model, Other, required_ttc

STEP, HORIZON = 0.1, 35.0  # s
LENGTH, WIDTH, LANE = 4.3, 1.9, 3.5  # m
BUILD_UP = 1.5  # m/s² with which the other car reaches its sideways speed


class CutIn(NamedTuple):
    speed: float  # m/s of the ego
    course: Sequence[Other]  # at each `STEP`, as an ego that holds its speed would see the other car


def grid_case(speed: float, other_speed: float, gap: float, lateral_speed: float) -> CutIn:
    """The other car is `gap` ahead, in the middle of its lane, just as it reaches `lateral_speed`. All in SI units."""
    early, closing, course = math.ceil(lateral_speed / (BUILD_UP * STEP) - 1e-9), speed - other_speed, []
    approaches = [BUILD_UP * STEP * k for k in range(early)]
    apart = LANE + STEP * sum(approaches)
    for k in range(-early, round(HORIZON / STEP)):
        approach = approaches[k + early] if k < 0 else lateral_speed * (apart > 0.0)
        ahead, side_gap = gap - closing * k * STEP, abs(apart) - WIDTH
        course.append(Other(ahead, side_gap, (LANE - WIDTH) / 2 - side_gap, other_speed, approach, 2.0 * LENGTH))
        apart -= approach * STEP
    return CutIn(speed, course)


def avoids(model: Model, case: CutIn) -> bool:
    speed, accel, lost = case.speed, 0.0, 0.0  # `lost` is the m by which braking has put it back
    slowest = min(other.speed for other in case.course)
    for seen in case.course:
        other, closing = seen._replace(gap=seen.gap + lost), speed - seen.speed
        if other.side_gap < 0.0 and -other.lengths < other.gap < 0.0:
            return False
        if (other.gap < -other.lengths and closing > 0.0) or (other.gap > 0.0 and speed <= slowest):
            return True
        if isinstance(model, CarefulAndCompetent) and _is_ordinary(model, other, closing):
            return True
        braking = model.step(speed, accel, [other] * (other.gap > -other.lengths / 2), STEP)
        accel = -min(braking, speed / STEP)
        speed += accel * STEP
        lost += (case.speed - speed) * STEP
    return True


def _is_ordinary(model: CarefulAndCompetent, other: Other, closing: float) -> bool:
    """The reference leaves a cut-in that ends more than 2 s ahead to ordinary driving, and counts it as avoided."""
    return other.side_gap < 0.0 and other.gap > model.critical_ttc * closing > 0.0


def verdicts(case: CutIn) -> dict[str, bool | float]:
    """Whether the regulation requires it to be avoided, and whether each reference driver avoids it."""
    first = next((other for other in case.course if other.intrusion > INTRUSION), None)
    closing = case.speed - first.speed if first else 0.0
    ttc = first.gap / closing if first and closing > 0.0 else math.nan
    required = {"intrusion_ttc": ttc, "required": ttc > required_ttc(closing)}
    return required | {name: avoids(model(), case) for name, model in MODELS.items()}
