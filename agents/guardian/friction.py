"""How much grip the road gives. No sensor tells; braking that falls short of the demand does."""

import math

from ...core.messages import Ego

DRY_GRIP = 8.6  # m/s², assumed until shown wrong
LEAST_GRIP = 1.5  # m/s²
SHORTFALL = 1.2  # m/s²
PROOF_STEPS = 6  # of unbroken shortfall: well past the brakes' lag
SLOWEST = 3.0  # m/s; below it the car is stopping, not sliding


class FrictionEstimator:
    def __init__(self) -> None:
        self.grip = DRY_GRIP
        self._short_steps = 0
        self._last = 0.0

    def update(self, asked: float, ego: Ego) -> None:
        """`asked` is the acceleration along the road that was demanded over the step that just ended."""
        given = math.hypot(ego.accel, ego.speed * ego.yaw_rate)
        self._short_steps = self._short_steps + 1 if -asked > given + SHORTFALL and ego.speed > SLOWEST else 0
        if self._short_steps >= PROOF_STEPS and abs(given - self._last) < 0.2:  # no longer building up
            self.grip = max(given, LEAST_GRIP)
        elif -ego.accel > self.grip + 0.3:
            self.grip = min(-ego.accel, DRY_GRIP)
        self._last = given
