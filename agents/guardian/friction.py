"""How much grip the road gives. No sensor tells; a car that falls short of what is asked, or passes it, does."""

import math

from ...core.messages import Ego

LEAST_GRIP, MOST_GRIP = 0.8, 11.0  # m/s², on ice and on the best asphalt
SHORTFALL = 1.0  # m/s²: more than the brakes' own error
PROOF_TIME = 0.29  # s of unbroken shortfall: well past the brakes' lag
SLOWEST = 3.0  # m/s; below it the car is stopping, not sliding
STEADY_JERK = 4.0  # m/s³ below which the braking is no longer building up
ACCEL_NOISE = 0.1  # m/s²
SLIDING = 4.5  # m/s² below which a shortfall in steering is lag, not a lack of grip


class FrictionEstimator:
    def __init__(self, assumed: float) -> None:
        """`assumed` is the grip, in m/s², until the road shows otherwise."""
        self.grip = assumed
        self._short_for = self._last = 0.0

    def update(self, asked: tuple[float, float], ego: Ego, bend: float, dt: float) -> None:
        """`asked` is the forward and sideways acceleration demanded over the `dt` seconds that just ended.

        `bend` is the curvature of the road, whose own demand comes on top.
        """
        given = math.hypot(ego.a_s, ego.a_d + bend * ego.vs**2)
        wanted = math.hypot(min(asked[0], 0.0), (asked[1] + bend * ego.vs**2) * (given > SLIDING))
        self._short_for = self._short_for + dt if wanted > given + SHORTFALL and ego.speed > SLOWEST else 0.0
        if self._short_for >= PROOF_TIME and abs(given - self._last) < STEADY_JERK * dt:
            self.grip = max(given, LEAST_GRIP)
        elif given > self.grip + ACCEL_NOISE:
            self.grip = min(given, MOST_GRIP)
        self._last = given
