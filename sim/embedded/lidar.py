"""A spinning lidar, cast from one pose against the road and the boxes."""

import math

import numpy as np

from ...core.jit import kernel
from ...core.messages import Array, Bodies
from ...core.specs import LidarSpec
from .rays import crossing, strike, targets_in_range

NOISE_DRAWS = 1 << 15  # drawn once an episode; each channel of each sweep reads a random stretch of them


class Lidar:
    def __init__(self, spec: LidarSpec, noise_scale: float, rng: np.random.Generator) -> None:
        self._mount = (float(spec.x), float(spec.y), float(spec.z), float(spec.range))
        self._rng = rng
        azimuth = np.arange(spec.columns) * (2 * np.pi / spec.columns)
        self._rays = np.array([np.cos(azimuth), np.sin(azimuth)], np.float32)
        self._slopes = np.tan(np.radians(np.linspace(spec.upper_deg, spec.lower_deg, spec.channels))).astype(np.float32)
        draws = NOISE_DRAWS + spec.columns
        self._noise = rng.standard_normal(draws, np.float32) * np.float32(spec.range_sigma * noise_scale)
        self._noise[rng.random(draws, np.float32) < spec.dropout] = np.inf
        self._descent = np.empty((spec.channels, spec.columns), np.float32)
        self._distance = np.empty_like(self._descent)

    def scan(self, bodies: Bodies, pitch: float, roll: float) -> Array:
        """n x 3 points in the frame of `bodies[0]`, channel by channel from the top."""
        _cast(bodies, self._mount, pitch, roll, self._rays, self._slopes, self._descent, self._distance)
        draws = self._rng.random(len(self._slopes))
        return _points(self._distance, self._mount, self._rays, self._slopes, self._noise, draws)


@kernel
def _cast(
    bodies: Bodies,
    mount: tuple[float, float, float, float],
    pitch: float,
    roll: float,
    rays: Array,
    slopes: Array,
    descent: Array,
    distance: Array,
) -> None:
    """Fill `distance[channel, column]` with the ground distance to the first thing that each ray meets."""
    x, y, z, reach = mount
    channels, columns = distance.shape
    height, down, up = np.float32(z), np.float32(pitch), np.float32(roll)
    for channel in range(channels):
        for column in range(columns):
            fall = np.float32(-1.0) / (slopes[channel] - down * rays[0, column] + up * rays[1, column])
            descent[channel, column] = fall
            distance[channel, column] = height * fall if fall > 0 else np.float32(np.inf)

    ego = bodies[0]
    cos, sin = math.cos(ego.yaw), math.sin(ego.yaw)
    per_radian = columns / (2 * math.pi)
    for target in targets_in_range(bodies, ego.x + x * cos - y * sin, ego.y + x * sin + y * cos, ego.yaw, reach):
        for turn in range(math.ceil(target.first * per_radian), math.floor(target.last * per_radian) + 1):
            column = turn + columns if turn < 0 else turn if turn < columns else turn - columns
            enter, leave = crossing(target, float(rays[0, column]), float(rays[1, column]))
            if enter <= leave:
                for channel in range(channels):
                    hit = strike(enter, leave, target.height, z, float(descent[channel, column]))
                    distance[channel, column] = min(distance[channel, column], hit)


@kernel
def _points(
    distance: Array, mount: tuple[float, float, float, float], rays: Array, slopes: Array, noise: Array, draws: Array
) -> Array:
    x, y, z = np.float32(mount[0]), np.float32(mount[1]), np.float32(mount[2])
    channels, columns = distance.shape
    points = np.empty(3 * (channels * columns + 1), np.float32)
    xs, ys, zs = np.empty(columns, np.float32), np.empty(columns, np.float32), np.empty(columns, np.float32)
    hit, n = np.empty(columns, np.uint8), np.uint64(0)
    for channel in range(channels):
        slope = slopes[channel]
        level = np.float32(1.0 / math.sqrt(1.0 + slope * slope))
        reach, hits = np.float32(mount[3]) * level, 0
        errors = noise[int(draws[channel] * NOISE_DRAWS) :]
        for column in range(columns):  # apart from the packing below, this loop vectorises
            away = distance[channel, column] + errors[column] * level
            xs[column], ys[column], zs[column] = (
                x + away * rays[0, column],
                y + away * rays[1, column],
                z + away * slope,
            )
            hit[column] = 3 * (away <= reach)
            hits += away <= reach
        for column in range(columns if hits else 0):
            points[n], points[n + np.uint64(1)], points[n + np.uint64(2)] = xs[column], ys[column], zs[column]
            n += hit[column]  # a miss is overwritten by the next ray, with no branch to mispredict
    return points[: int(n)].reshape(-1, 3)
