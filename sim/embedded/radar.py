"""Radars that cast fresh random rays each step. The road returns them like anything else."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ...core.geometry import cos_sin
from ...core.jit import kernel, single
from ...core.messages import RADAR, Array, Bodies, BodyRow, Detections, record
from ...core.specs import RadarSpec
from ..world.raycast import DEPTH_DRAWS, Fan, View, cast, count_returns
from .mounting import Angles, Attitude, sensor_pose

RAY_DRAWS = 1 << 12  # drawn once an episode; each scan of each radar reads a random stretch of them
WILD_DOPPLER = 10.0  # m/s: the spread of a wrong speed

_MOUNT = record("x y z yaw range wide high", rays=np.int64)
_RAY = record("gap up range_error azimuth_error elevation_error doppler_error")
"""Running sums of exponential `gap`s are uniform draws, already sorted. `up` is within ±0.5 of the view."""
_Rays = Annotated[Array, _RAY]


class Radars(NamedTuple):
    mounts: Annotated[Array, _MOUNT]
    error: Angles  # of their brackets
    rays: _Rays
    depths: Array


def radars_of(spec: RadarSpec, noise_scale: float, error: Angles, rng: np.random.Generator) -> Radars:
    rows = [
        (
            m.x,
            m.y,
            m.z,
            math.radians(m.yaw_deg),
            m.range,
            *np.radians([m.horizontal_fov_deg, m.vertical_fov_deg]),
            m.rays,
        )
        for m in spec.mounts.values()
    ]
    mounts = np.array(rows, _MOUNT)
    draws = RAY_DRAWS + mounts["rays"].max(initial=0) + 1
    up, lost, wild = rng.random((3, draws))
    errors, rays = rng.standard_normal((4, draws)) * noise_scale, np.empty(draws, _RAY)
    rays["gap"], rays["up"] = rng.standard_exponential(draws), up - 0.5
    rays["azimuth_error"] = errors[0] * math.radians(spec.azimuth_sigma_deg)
    rays["elevation_error"] = errors[1] * math.radians(spec.elevation_sigma_deg)
    rays["range_error"] = np.where(lost < spec.dropout, np.nan, errors[2] * spec.range_sigma)
    rays["doppler_error"] = errors[3] * np.where(wild < spec.wrong_doppler, WILD_DOPPLER, spec.doppler_sigma)
    return Radars(mounts, error, rays, rng.standard_exponential(DEPTH_DRAWS + draws, np.float32))


@kernel
def radar_scan(radars: Radars, view: View, car: Attitude, bodies: Bodies, starts: Array, returns: Array) -> Detections:
    """Detections of all radars on `bodies[0]`. Each reads the drawn rays from its own start, below `RAY_DRAWS`."""
    mounts, error, all_rays, depths = radars
    total = n = 0
    for mount in mounts:
        total += mount.rays
    found = np.empty(total, RADAR)
    for index in range(len(mounts)):
        mount = mounts[index]
        rays = all_rays[starts[index] : starts[index] + mount.rays + 1]
        pose = sensor_pose(car, (mount.x, mount.y, mount.z), error, mount.yaw - mount.wide / 2)
        fan = _fan(mount, rays, depths)
        distance, hit = np.empty((1, mount.rays), np.float32), np.empty((1, mount.rays), np.int32)
        cast(view, pose, fan, starts[index], distance, hit)
        count_returns(returns, view, distance, hit, mount.range)
        own_vx, own_vy = _velocity_at(bodies[0], pose.origin[0], pose.origin[1])
        for k in range(mount.rays):
            ray, slope, target = rays[k], fan.slopes[0, k], hit[0, k]
            if distance[0, k] > mount.range or math.isnan(ray.range_error):
                continue
            vx, vy = (view.moving[target].vx, view.moving[target].vy) if target >= 0 else (0.0, 0.0)
            # Motion is taken in the radar's own plane, which on a hill is the road's.
            ray_x = fan.cos[k] * pose.forward[0] + fan.sin[k] * pose.left[0]
            ray_y = fan.cos[k] * pose.forward[1] + fan.sin[k] * pose.left[1]
            parting = ((vx - own_vx) * ray_x + (vy - own_vy) * ray_y) / math.sqrt(ray_x**2 + ray_y**2)
            detection, slant = found[n], math.sqrt(1.0 + slope * slope)
            detection.range, detection.doppler = (
                distance[0, k] * slant + ray.range_error,
                parting / slant + ray.doppler_error,
            )
            detection.azimuth = fan.turns[k] * math.tau - mount.wide / 2 + ray.azimuth_error
            detection.elevation, detection.mount = ray.up * mount.high + ray.elevation_error, index
            n += 1
    return found[:n]


@kernel
def _fan(mount: Any, rays: _Rays, depths: Array) -> Fan:
    """A radar's rays, from the right edge of its view."""
    count, total = len(rays) - 1, 0.0
    for ray in rays:
        total += ray.gap
    shares, cos, sin = np.empty(count), np.empty(count, np.float32), np.empty(count, np.float32)
    slopes, low, high, azimuth = np.empty((1, count), np.float32), np.empty(1), np.empty(1), 0.0
    for k in range(count):
        azimuth += rays[k].gap / total * mount.wide
        shares[k], slopes[0, k] = azimuth / math.tau, rays[k].up * mount.high
    for k in range(count):  # apart from the sum above, this loop vectorises
        cos[k], sin[k] = cos_sin(single(shares[k] * math.tau))
        run, rise = cos_sin(slopes[0, k])
        slopes[0, k] = rise / run
    low[0], high[0] = -math.sin(mount.high / 2), math.sin(mount.high / 2)
    return Fan(shares, cos, sin, slopes, low, high, mount.range, depths)


@kernel
def _velocity_at(body: BodyRow, x: float, y: float) -> tuple[float, float]:
    return body.vx - body.yaw_rate * (y - body.y), body.vy + body.yaw_rate * (x - body.x)
