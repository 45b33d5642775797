"""The accelerations that a driver's controls ask for."""

import math

from ...core.messages import Control, Ego
from ...core.specs import Vehicle
from ..controller import LEAST_SPEED, PEDAL_LAG, STEER_LAG

LEARNING_TIME = 0.5  # s over which drag, slopes and the car's own build are learned
MOST_BIAS = 1.5  # m/s²; more than this is a lack of grip, or a car at rest


class DemandModel:
    """The nominal car, corrected by how the real one has answered."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._expected, self._bias = [0.0, 0.0], [0.0, 0.0]

    def of(self, control: Control, ego: Ego, bend: float) -> tuple[float, float]:
        """Along the road and to its left, in m/s². Following a `bend` (1/m) takes none."""
        forward, lateral = (one + bias for one, bias in zip(self._nominal(control, ego), self._bias, strict=True))
        return forward, lateral - bend * max(ego.vs, LEAST_SPEED) ** 2 + forward * math.sin(ego.heading)

    def within(self, control: Control, ego: Ego, lateral: float) -> Control:
        """The same, with no more steering than gives this many m/s²."""
        most = math.atan(lateral * self._per_accel(ego)) / self._vehicle.max_steer
        return control._replace(steer=min(max(control.steer, -most), most))

    def learn(self, applied: Control, ego: Ego, bend: float, dt: float) -> None:
        """`applied` acted for the `dt` seconds that led to `ego`."""
        measured = ego.accel, ego.a_d + bend * ego.vs**2 - ego.accel * math.sin(ego.heading)
        for axis, (asked, lag) in enumerate(zip(self._nominal(applied, ego), (PEDAL_LAG, STEER_LAG), strict=True)):
            self._expected[axis] -= (asked - self._expected[axis]) * math.expm1(-dt / lag)
            error = (measured[axis] - self._expected[axis]) * (ego.speed > LEAST_SPEED)
            error = min(max(error, -MOST_BIAS), MOST_BIAS)
            self._bias[axis] -= (error - self._bias[axis]) * math.expm1(-dt / LEARNING_TIME)

    def _nominal(self, control: Control, ego: Ego) -> tuple[float, float]:
        car = self._vehicle
        throttle, brake, steer = (min(max(value, low), 1.0) for value, low in zip(control, (0, 0, -1), strict=True))
        return throttle * car.max_accel - brake * car.max_brake, math.tan(steer * car.max_steer) / self._per_accel(ego)

    def _per_accel(self, ego: Ego) -> float:
        """The tangent of the steering angle for each m/s² sideways."""
        return self._vehicle.wheelbase / max(ego.speed, LEAST_SPEED) ** 2 + self._vehicle.understeer
