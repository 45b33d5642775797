"""What the view remembers of an episode beyond the frame in hand."""

import math

import numpy as np

from ..core.messages import Array, Contact, record
from ..experiment.frames import Frame

_MOMENT = record("time x y speed accel lateral_accel risk threshold emergency")


class History:
    def __init__(self) -> None:
        self._moments = np.zeros(256, _MOMENT)
        self._count = 0
        self.contacts: list[Contact] = []

    def add(self, frame: Frame) -> None:
        if self._count == len(self._moments):
            self._moments = np.resize(self._moments, 2 * self._count)
        ego, plan = frame.truth.bodies[0], frame.plan
        cos, sin = math.cos(ego["yaw"]), math.sin(ego["yaw"])
        self._moments[self._count] = (
            frame.truth.time,
            ego["x"],
            ego["y"],
            math.hypot(ego["vx"], ego["vy"]),
            ego["ax"] * cos + ego["ay"] * sin,
            ego["ay"] * cos - ego["ax"] * sin,
            *((plan.risk, plan.threshold, plan.emergency) if plan else (math.nan, math.nan, False)),
        )
        self._count += 1
        self.contacts += frame.truth.contacts

    @property
    def moments(self) -> Array:
        """A row for each frame so far, which in a replay is all of them."""
        return self._moments[: self._count]

    def until(self, time: float) -> Array:
        return self.moments[self.moments["time"] <= time]

    def contacts_until(self, time: float) -> list[Contact]:
        return [contact for contact in self.contacts if contact.time <= time + 1e-9]
