"""What a reward function is told of a step, and the default one."""

from typing import NamedTuple

from ..core.messages import Control, Mission, Truth
from ..core.specs import STEP

CRASH, OFF_ROAD, OVERRULED = 10.0, 5.0, 0.5  # seconds of good driving that each costs; the last for each second
OFFSET_COST = 0.1  # for each second and metre


class Transition(NamedTuple):
    """One step of the simulator. A reward may read the ground truth, which the policy never sees."""

    mission: Mission
    truth: Truth  # after the step
    speed: float  # m/s
    clearance: float  # m to the nearest body
    collided: bool
    off_road: bool
    wanted: Control
    applied: Control  # after the shield


def default_reward(step: Transition) -> float:
    """1 a second for driving on the mission's line at its speed."""
    target = max(step.mission.speed, 1.0)
    pace = 1.0 - min(abs(step.speed - step.mission.speed) / target, 1.0)
    astray = OFFSET_COST * abs(float(step.truth.bodies["d"][0]) - step.mission.offset)
    rate = pace - astray - OVERRULED * (step.applied != step.wanted)
    return STEP * rate - CRASH * step.collided - OFF_ROAD * step.off_road
