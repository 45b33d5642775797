"""Closing on a distance from another entity, along or across, within an action's `DynamicConstraints`."""

import math
from typing import NamedTuple

from ....scenarios.reading.xml_file import Element

STOPPING_SHARE = 0.5  # of its limit with which an approach is planned to end
GAP_GAIN, SPEED_GAIN = 0.55, 2.2  # 1/s: critically damped near the goal


class Limits(NamedTuple):
    accel: float = math.inf  # m/s²
    decel: float = math.inf
    speed: float = math.inf  # m/s
    jerk_up: float = math.inf  # m/s³
    jerk_down: float = math.inf


class Keeper:
    def __init__(self, action: Element, gain: float = 1.0) -> None:
        self._limits, self._gain, self._accel = self.limits_of(action), gain, 0.0
        self.is_rigid = self._limits[:3] == Limits()[:3]

    @staticmethod
    def limits_of(action: Element) -> Limits:
        given = action.find("DynamicConstraints")
        names = ("Acceleration", "Deceleration", "Speed", "AccelerationRate", "DecelerationRate")
        return Limits(*(given[f"max{name}"] or math.inf for name in names)) if given else Limits()

    def speed(self, speed: float, its_speed: float, excess: float, dt: float) -> float:
        """The next speed of someone who is `excess` metres short of a goal that moves at `its_speed`."""
        limits = self._limits
        stopping = STOPPING_SHARE * (limits.decel if excess > 0 else limits.accel)
        closing = min(self._gain * GAP_GAIN * abs(excess), math.sqrt(2 * stopping * abs(excess)) if excess else 0.0)
        wanted = min(max(its_speed + math.copysign(closing, excess), -limits.speed), limits.speed) - speed
        # An acceleration that can only change slowly has to be let go in good time.
        jerk = limits.jerk_down if wanted > 0 else limits.jerk_up
        accel = math.copysign(
            min(self._gain * SPEED_GAIN * abs(wanted), math.sqrt(jerk * abs(wanted)) if wanted else 0.0), wanted
        )
        if dt:
            accel = min(max(accel, self._accel - limits.jerk_down * dt), self._accel + limits.jerk_up * dt)
            self._accel = min(max(accel, -limits.decel), limits.accel)
        return speed + self._accel * dt
