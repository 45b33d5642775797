"""A spinning lidar, cast from one pose."""

import math
from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ...core.messages import Array, Cloud
from ...core.specs import LidarSpec
from ..world.raycast import DEPTH_DRAWS, Fan, Vector, View, cast, count_returns
from .mounting import Angles, Attitude, sensor_pose

NOISE_DRAWS = 1 << 15  # drawn once an episode; each channel of each sweep reads a random stretch of them


class Lidar(NamedTuple):
    mount: Vector
    error: Angles  # of its bracket
    fan: Fan
    noise: Array  # m of range error; infinite for a lost return


def lidar_of(spec: LidarSpec, noise_scale: float, error: Angles, rng: np.random.Generator) -> Lidar:
    draws = NOISE_DRAWS + spec.columns
    noise = rng.standard_normal(draws, np.float32) * np.float32(spec.range_sigma * noise_scale)
    noise[rng.random(draws, np.float32) < spec.dropout] = np.inf
    shares = np.arange(spec.columns) / spec.columns
    lowest, highest = sorted((spec.upper_deg, spec.lower_deg))
    elevations = np.radians(np.linspace(highest, lowest, spec.channels))
    fan = Fan(
        turns=shares,
        cos=np.cos(math.tau * shares).astype(np.float32),
        sin=np.sin(math.tau * shares).astype(np.float32),
        slopes=np.tan(elevations).astype(np.float32)[:, None].repeat(spec.columns, axis=1),
        low=np.sin(elevations),
        high=np.sin(elevations),
        reach=float(spec.range),
        depths=rng.standard_exponential(DEPTH_DRAWS + spec.columns, np.float32),
    )
    return Lidar((float(spec.x), float(spec.y), float(spec.z)), error, fan, noise)


@kernel
def lidar_scan(lidar: Lidar, view: View, car: Attitude, draws: Array, returns: Array) -> Cloud:
    """Points in the frame that the car takes for its own, channel by channel from the top.

    `draws` are uniform: one for each channel, and one more.
    """
    distance, hit = np.empty(lidar.fan.slopes.shape, np.float32), np.empty(lidar.fan.slopes.shape, np.int32)
    cast(view, sensor_pose(car, lidar.mount, lidar.error, 0.0), lidar.fan, int(draws[-1] * DEPTH_DRAWS), distance, hit)
    count_returns(returns, view, distance, hit, lidar.fan.reach)
    return _points(distance, lidar.mount, lidar.fan, lidar.noise, draws)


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
