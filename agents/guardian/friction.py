"""How much grip the road gives. No sensor tells; braking that falls short of the demand does."""

import math

from ...core.messages import Ego

LEAST_GRIP = 1.5  # m/s², as on ice
SHORTFALL = 1.2  # m/s²: more than the brakes' own error
PROOF_TIME = 0.29  # s of unbroken shortfall: well past the brakes' lag
SLOWEST = 3.0  # m/s; below it the car is stopping, not sliding
STEADY_JERK = 4.0  # m/s³ below which the braking is no longer building up
ACCEL_NOISE = 0.3  # m/s²


class FrictionEstimator:
    def __init__(self, assumed: float) -> None:
        """`assumed` is the grip, in m/s², until the road shows less."""
        self.grip = self._assumed = assumed
        self._short_for = self._last = 0.0

    def update(self, asked: float, ego: Ego, dt: float) -> None:
        """`asked` is the acceleration along the road that was demanded over the `dt` seconds that just ended."""
        given = math.hypot(ego.accel, ego.speed * ego.yaw_rate)
        self._short_for = self._short_for + dt if -asked > given + SHORTFALL and ego.speed > SLOWEST else 0.0
        if self._short_for >= PROOF_TIME and abs(given - self._last) < STEADY_JERK * dt:
            self.grip = max(given, LEAST_GRIP)
        elif -ego.accel > self.grip + ACCEL_NOISE:
            self.grip = min(-ego.accel, self._assumed)
        self._last = given
