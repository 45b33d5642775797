"""Observations of a fixed size: what perception makes of the sensors, or their raw readings."""

import math

import numpy as np
from gymnasium import spaces

from ..core.messages import Array, Mission, Observation, Scene
from ..core.road import direction_at
from ..core.specs import Sensors

EGO = ("speed", "target_speed", "accel", "offset", "heading", "vd", "left_kerb", "right_kerb")
BEND_PREVIEWS = (0.0, 15.0, 30.0, 60.0)  # m ahead
TRACK = ("present", "ds", "dd", "dvs", "vd", "length", "width", "heading")
LARGEST = 1000.0  # of any value, in SI units
SIDE_WEIGHT = 3.0  # metres along the road that one across it counts as, in choosing the nearest tracks


def _box(*shape: int) -> spaces.Box:
    return spaces.Box(-LARGEST, LARGEST, shape, np.float32)


def _bounded(values: object) -> Array:
    return np.nan_to_num(np.asarray(values, np.float32)).clip(-LARGEST, LARGEST)


def _ego(scene: Scene, mission: Mission) -> Array:
    ego = scene.ego
    road, bends = mission.road.at(ego.s), (direction_at(mission.road.line, ego.s + ahead)[1] for ahead in BEND_PREVIEWS)
    own = ego.speed, mission.speed, ego.accel, ego.d - mission.offset, ego.heading, ego.vd
    return _bounded([*own, road.left - ego.d, ego.d - road.right, *bends])


class Perceived:
    """`ego` holds `EGO` and the curvature at each preview. `tracks` has a row of `TRACK` for each, nearest first."""

    def __init__(self, count: int) -> None:
        self._count = count
        self.space = spaces.Dict(ego=_box(len(EGO) + len(BEND_PREVIEWS)), tracks=_box(count, len(TRACK)))

    def of(self, observation: Observation, scene: Scene, mission: Mission) -> dict[str, Array]:
        ego, tracks = scene.ego, scene.tracks
        ds, dd = tracks["s"] - ego.s, tracks["d"] - ego.d
        along, across = (np.maximum(abs(gap) - tracks[size] / 2, 0.0) for gap, size in ((ds, "length"), (dd, "width")))
        nearest = np.argsort(np.hypot(along, SIDE_WEIGHT * across), kind="stable")[: self._count]
        rows = np.zeros((self._count, len(TRACK)))
        columns = np.ones(len(ds)), ds, dd, tracks["vs"] - ego.vs, *(tracks[name] for name in TRACK[4:])
        rows[: len(nearest)] = np.column_stack(columns)[nearest]
        return {"ego": _ego(scene, mission), "tracks": _bounded(rows)}


class Raw:
    """`ego` as above; `lidar`, ranges by channel from the top and by bearing from ahead to the left; and `radar`."""

    def __init__(self, sensors: Sensors) -> None:
        self._lidar = lidar = sensors.lidar
        self._rays = max(sum(mount.rays for mount in sensors.radar.mounts.values()), 1)
        ego = _box(len(EGO) + len(BEND_PREVIEWS))
        self.space = spaces.Dict(ego=ego, lidar=_box(lidar.channels, lidar.columns), radar=_box(self._rays, 5))

    def of(self, observation: Observation, scene: Scene, mission: Mission) -> dict[str, Array]:
        lidar, found = self._lidar, observation.radar[: self._rays]
        x, y, z = (observation.lidar[:, :3] - (lidar.x, lidar.y, lidar.z)).T
        top, bottom = sorted((lidar.upper_deg, lidar.lower_deg), reverse=True)
        shares = (top - np.degrees(np.arctan2(z, np.hypot(x, y)))) / max(top - bottom, 1e-6)
        channels = np.rint(shares * (lidar.channels - 1)).clip(0, lidar.channels - 1).astype(int)
        columns = np.rint(np.arctan2(y, x) / math.tau * lidar.columns).astype(int) % lidar.columns
        image, echoes = np.zeros((lidar.channels, lidar.columns)), np.zeros((self._rays, 5))
        image[channels, columns] = np.sqrt(x * x + y * y + z * z)
        echoes[: len(found)] = np.column_stack(
            [found[name] for name in ("range", "azimuth", "elevation", "doppler", "mount")]
        )
        return {"ego": _ego(scene, mission), "lidar": _bounded(image), "radar": _bounded(echoes)}
