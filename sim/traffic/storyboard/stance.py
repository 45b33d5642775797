"""How high an entity is above its road.

Files give heights loosely: a car is dropped from a little above its road, or has its box's centre at z = 0. So vehicles
and people stand on their road unless they are far above it, other things hang where they are put, and nothing sinks.
"""

import math

from ....scenarios.reading.xml_file import Element

DROP = 1.5  # m above its road from which a body falls to it
ROUNDING = 0.1  # m beneath a box that are no ground clearance


class Stance:
    def __init__(self, description: Element, has_gravity: bool, is_ego: bool) -> None:
        """ScenarioRunner's files count on gravity."""
        height = max(description.one("BoundingBox/Dimensions")["height"], 0.01)
        underside = description.one("BoundingBox/Center")["z"] - height / 2
        self._is_road_user = description.tag != "MiscObject"
        self._falls = self._is_road_user and has_gravity
        stands = is_ego or (self._is_road_user and underside <= DROP)
        self._underside = 0.0 if stands else underside  # m above the reference point
        self.height = height + underside if stands and ROUNDING < underside <= DROP else height  # m
        self._drop = math.inf if is_ego or self._falls else DROP if self._is_road_user or has_gravity else 0.0
        self._given = self._farthest = 0.0

    def put(self, lift: float) -> None:
        """The file has its reference point this many metres above its road."""
        self._given, self._farthest = lift, max(self._farthest, lift, key=abs)

    def keep_down(self) -> None:
        """Stay on the road from now on, whatever the file says."""
        self._drop = math.inf

    @property
    def lift(self) -> float:
        """Metres from its road up to its reference point."""
        return self._given if self._given > self._drop else 0.0

    @property
    def elevation(self) -> float:
        """Metres from its road up to its underside."""
        return max(self.lift + self._underside, 0.0)

    @property
    def is_astray(self) -> bool:
        """Whether the file has had it far from its road, and not so as to drop it there."""
        return self._farthest < -DROP or (self._farthest > DROP and not self._falls)

    def caution(self) -> tuple[str, str] | None:
        """What was unusual in its heights so far, and what became of it."""
        place = f"{abs(self._farthest):.1f} m {'above' if self._farthest > 0 else 'below'} its road"
        if self.is_astray and self._farthest <= self._drop:
            return place, "it stands on the road all the same"
        return (place, "it stays in the air, over what passes") if self.is_astray and self._is_road_user else None
