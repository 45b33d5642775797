"""A spinning lidar, cast from one pose."""

import math

import numpy as np

from ...core.jit import kernel
from ...core.messages import Array, Cloud
from ...core.specs import LidarSpec
from ..world.raycast import DEPTH_DRAWS, Fan, View, cast
from .mounting import Angles, Attitude, sensor_pose

NOISE_DRAWS = 1 << 15  # drawn once an episode; each channel of each sweep reads a random stretch of them


class Lidar:
    def __init__(self, spec: LidarSpec, noise_scale: float, error: Angles, rng: np.random.Generator) -> None:
        self._mount, self._error, self._rng = (float(spec.x), float(spec.y), float(spec.z)), error, rng
        draws = NOISE_DRAWS + spec.columns
        self._noise = rng.standard_normal(draws, np.float32) * np.float32(spec.range_sigma * noise_scale)
        self._noise[rng.random(draws, np.float32) < spec.dropout] = np.inf
        shares = np.arange(spec.columns) / spec.columns
        lowest, highest = sorted((spec.upper_deg, spec.lower_deg))
        elevations = np.radians(np.linspace(highest, lowest, spec.channels))
        self._fan = Fan(
            turns=shares,
            cos=np.cos(math.tau * shares).astype(np.float32),
            sin=np.sin(math.tau * shares).astype(np.float32),
            slopes=np.tan(elevations).astype(np.float32)[:, None].repeat(spec.columns, axis=1),
            low=np.sin(elevations),
            high=np.sin(elevations),
            reach=float(spec.range),
            depths=rng.standard_exponential(DEPTH_DRAWS + spec.columns, np.float32),
        )
        self._distance = np.empty((spec.channels, spec.columns), np.float32)
        self._hit = np.empty(self._distance.shape, np.int32)

    def scan(self, view: View, car: Attitude) -> Cloud:
        """Points in the frame that the car takes for its own, channel by channel from the top."""
        draws = self._rng.random(len(self._distance) + 1)
        pose = sensor_pose(car, self._mount, self._error, 0.0)
        cast(view, pose, self._fan, int(draws[-1] * DEPTH_DRAWS), self._distance, self._hit)
        return _points(self._distance, self._mount, self._fan, self._noise, draws)


@kernel
def _points(distance: Array, mount: tuple[float, float, float], fan: Fan, noise: Array, draws: Array) -> Cloud:
    x, y, z = np.float32(mount[0]), np.float32(mount[1]), np.float32(mount[2])
    (channels, columns), cos, sin = distance.shape, fan.cos, fan.sin
    points = np.empty(3 * (channels * columns + 1), np.float32)
    xs, ys, zs = np.empty(columns, np.float32), np.empty(columns, np.float32), np.empty(columns, np.float32)
    hit, n = np.empty(columns, np.uint8), np.uint64(0)
    for channel in range(channels):
        slope = fan.slopes[channel, 0]
        level = np.float32(1.0 / math.sqrt(1.0 + slope * slope))
        reach, hits = np.float32(fan.reach) * level, 0
        errors = noise[int(draws[channel] * NOISE_DRAWS) :]
        for column in range(columns):  # apart from the packing below, this loop vectorises
            away = distance[channel, column] + errors[column] * level
            xs[column], ys[column], zs[column] = x + away * cos[column], y + away * sin[column], z + away * slope
            hit[column] = 3 * (away <= reach)
            hits += away <= reach
        for column in range(columns if hits else 0):
            points[n], points[n + np.uint64(1)], points[n + np.uint64(2)] = xs[column], ys[column], zs[column]
            n += hit[column]  # a miss is overwritten by the next ray, with no branch to mispredict
    return points[: int(n)].reshape(-1, 3)
