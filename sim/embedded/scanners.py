"""The lidar and the radars on one car in one world."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ...core.messages import RADAR, Array, Bodies, Cloud, Detections
from ...core.specs import Sensors
from ...scenarios.schema import Deviation
from ..world.terrain import footing
from ..world.world import Surroundings, World, view_of
from .lidar import Lidar, lidar_of, lidar_scan
from .mounting import Attitude
from .radar import RAY_DRAWS, Radars, radar_scan, radars_of

NO_CLOUD, NO_DETECTIONS = np.empty((0, 3), np.float32), np.empty(0, RADAR)


class Scanners:
    def __init__(self, world: World, sensors: Sensors, deviation: Deviation, rngs: list[np.random.Generator]) -> None:
        """`rngs` are the lidar's and the radars'."""
        lidar, radar, noise = sensors.lidar, sensors.radar, sensors.noise_scale
        self._world, self._are_on = world, (lidar.enabled, radar.enabled)
        self._rig = _Rig(
            lidar_of(lidar, noise, _radians(deviation.lidar_deg), rngs[0]),
            radars_of(radar, noise, _radians(deviation.radar_deg), rngs[1]),
            float(max([lidar.range, *(mount.range for mount in radar.mounts.values())])),
            float(deviation.ride_height),
        )
        self._draws = _drawn(rngs, lidar.channels, len(radar.mounts))

    def scan(self, bodies: Bodies, pitch: float = 0.0, roll: float = 0.0) -> tuple[Cloud, Detections, Array | None]:
        """What `bodies[0]` sees, with its body tilted on its springs by these angles, and `Truth.returns`."""
        if not any(self._are_on):
            return NO_CLOUD, NO_DETECTIONS, None
        around = self._world.around(bodies["s"].item(0), self._rig.reach)
        returns = np.zeros(len(around.wardrobe.first), np.uint8)
        return *_scan(self._rig, self._are_on, around, bodies, (pitch, roll), next(self._draws), returns), returns


class _Rig(NamedTuple):
    lidar: Lidar
    radars: Radars
    reach: float  # m: the longest range
    ride_height: float  # m above the usual


def _drawn(rngs: list[np.random.Generator], channels: int, radars: int) -> Iterator[tuple[Array, Array]]:
    """Each scan's random numbers. A call to the generator costs as much as hundreds of them."""
    while True:
        yield from zip(rngs[0].random((64, channels + 1)), rngs[1].integers(RAY_DRAWS, size=(64, radars)), strict=True)


def _radians(degrees: tuple[float, float, float]) -> tuple[float, float, float]:
    yaw, pitch, roll = map(math.radians, degrees)
    return yaw, pitch, roll


@kernel
def _scan(
    rig: _Rig,
    are_on: tuple[bool, bool],
    around: Surroundings,
    bodies: Bodies,
    tilt: tuple[float, float],
    draws: tuple[Array, Array],
    returns: Array,
) -> tuple[Cloud, Detections]:
    ego, view = bodies[0], view_of(around, bodies, rig.reach)
    z, climb, lift = footing(around.terrain, ego)
    car = Attitude(ego.x, ego.y, z + rig.ride_height, ego.yaw, (climb, lift), *tilt)
    return (
        lidar_scan(rig.lidar, view, car, draws[0], returns) if are_on[0] else np.empty((0, 3), np.float32),
        radar_scan(rig.radars, view, car, bodies, draws[1], returns) if are_on[1] else np.empty(0, RADAR),
    )
