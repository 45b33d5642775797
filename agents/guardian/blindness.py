"""The stop in lane of a car that can no longer see ahead, or no longer knows how it moves."""

from ...core.messages import Scene
from ...core.specs import Sensors
from ..perception.health import PATIENCE
from .sight import reach_of


class BlindStop:
    def __init__(self, sensors: Sensors, least_braking: float) -> None:
        """`least_braking` is in m/s²."""
        self._sensors, self._least_braking = sensors, least_braking
        self._failed: tuple[str, ...] = ()
        self.reach = reach_of(sensors)  # m, of the sensors that last worked
        self.braking = 0.0  # m/s²; 0 while it can see

    def update(self, scene: Scene, last_accel: float, grip: float) -> None:
        """It stops within the road that it last saw. What it was braking for is still there, so it never eases off."""
        if scene.failed != self._failed:
            self._failed = scene.failed
            reach = 0.0 if "odometry" in scene.failed else reach_of(self._sensors, scene.failed)
            if reach:
                self.reach, self.braking = reach, 0.0
            elif not self.braking:
                room = max(self.reach - scene.ego.speed * PATIENCE, 1.0)
                self.braking = max(self._least_braking, scene.ego.speed**2 / (2.0 * room))
        if self.braking:
            self.braking = min(max(self.braking, -last_accel), grip)
