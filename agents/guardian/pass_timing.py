"""How briskly the car can pass by an opposing lane, and when it would be back, from a rollout of that very motion."""

import math

import numpy as np

from ...core.jit import kernel
from ...core.messages import PATH, TICK
from .following import Aim, moving_over
from .obstructions import Obstruction
from .rollout import at_once, roll_out
from .situation import Situation

BRISKNESS = (1.5, 1.0, 0.5)  # times its usual acceleration
LONGEST_PASS = 20.0  # s


@kernel
def timed_pass(offset: float, home: float, found: Obstruction, at: Situation) -> tuple[Aim, float, float]:
    """The briskest pass that gets aside in time, and the time (s) and the s at which it is out of the opposing lane.

    The car steers back once its middle is past, as its tail is clear before that takes effect.
    """
    path, car, side = np.empty(int(LONGEST_PASS / TICK), PATH), at.vehicle, math.copysign(1.0, offset - home)
    nearest, marking = (found.left, at.own_left) if side > 0.0 else (found.right, at.own_right)
    for briskness in BRISKNESS:
        aim = Aim(offset, math.inf, found.end, home, briskness * at.tuning.following.accel, False)
        roll_out(path, at.ego, at_once(moving_over(aim, at)), 0.0, at.grip)
        level = back = 0
        for k, row in enumerate(path):
            level += row.s + car.length / 2 < found.start
            back = k if side * (row.d - marking) + car.width / 2 > 0.0 or row.s < found.end else back
        if not level or side * (path[min(level, len(path) - 1)].d - nearest) > 0.0:
            break
    return aim, path[back].t, path[back].s
