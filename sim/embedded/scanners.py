"""The lidar and the radars on one car in one world."""

import math

import numpy as np

from ...core.jit import inner
from ...core.messages import RADAR, Bodies, Cloud, Detections
from ...core.specs import Sensors
from ...scenarios.schema import Deviation
from ..world.terrain import Terrain, footing
from ..world.world import World
from .lidar import Lidar
from .mounting import Attitude
from .radar import Radars

NO_CLOUD, NO_DETECTIONS = np.empty((0, 3), np.float32), np.empty(0, RADAR)


class Scanners:
    def __init__(self, world: World, sensors: Sensors, deviation: Deviation, rngs: list[np.random.Generator]) -> None:
        """`rngs` are the lidar's and the radars'."""
        lidar, radar, noise = sensors.lidar, sensors.radar, sensors.noise_scale
        self._world, self._ride_height = world, deviation.ride_height
        self._lidar = Lidar(lidar, noise, _radians(deviation.lidar_deg), rngs[0]) if lidar.enabled else None
        self._radars = Radars(radar, noise, _radians(deviation.radar_deg), rngs[1]) if radar.enabled else None
        self._reach = max([lidar.range, *(mount.range for mount in radar.mounts.values())])

    def scan(self, bodies: Bodies, pitch: float = 0.0, roll: float = 0.0) -> tuple[Cloud, Detections]:
        """What `bodies[0]` sees, with its body tilted on its springs by these angles."""
        if not (self._lidar or self._radars):
            return NO_CLOUD, NO_DETECTIONS
        s, car = _attitude(self._world.terrain, bodies, self._ride_height, pitch, roll)
        view = self._world.view(bodies, s, self._reach)
        return (
            self._lidar.scan(view, car) if self._lidar else NO_CLOUD,
            self._radars.scan(view, car, bodies) if self._radars else NO_DETECTIONS,
        )


def _radians(degrees: tuple[float, float, float]) -> tuple[float, float, float]:
    yaw, pitch, roll = map(math.radians, degrees)
    return yaw, pitch, roll


@inner
def _attitude(
    terrain: Terrain, bodies: Bodies, ride_height: float, pitch: float, roll: float
) -> tuple[float, Attitude]:
    ego = bodies[0]
    z, climb, lift = footing(terrain, ego)
    return ego.s, Attitude(ego.x, ego.y, z + ride_height, ego.yaw, (climb, lift), pitch, roll)
