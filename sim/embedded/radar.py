"""Radars that cast fresh random rays each step. The road returns them like anything else."""

import math

import numpy as np

from ...core.jit import kernel
from ...core.messages import RADAR, Array, Bodies, record
from ...core.specs import RadarSpec
from .rays import crossing, strike, targets_in_range

RAY_DRAWS = 1 << 12  # drawn once an episode for each radar; each step reads a random stretch of them
WILD_DOPPLER = 10.0  # m/s: the spread of a wrong speed

_MOUNT = record("x y z yaw range half_fov", rays=np.int64)
_RAY = record("cos sin slope azimuth elevation range_error doppler_error")  # the angles include their errors


class Radars:
    def __init__(self, spec: RadarSpec, noise_scale: float, rng: np.random.Generator) -> None:
        self._rng = rng
        mounts = list(spec.mounts.values())
        self._mounts = np.array(
            [
                (m.x, m.y, m.z, math.radians(m.yaw_deg), m.range, math.radians(m.horizontal_fov_deg / 2), m.rays)
                for m in mounts
            ],
            _MOUNT,
        )
        draws = RAY_DRAWS + max((mount.rays for mount in mounts), default=0)
        across, up, lost, wild = rng.random((4, draws))
        errors = rng.standard_normal((4, draws)) * noise_scale
        self._rays = np.empty((len(mounts), draws), _RAY)
        for rays, mount in zip(self._rays, mounts, strict=True):
            azimuth = (across - 0.5) * math.radians(mount.horizontal_fov_deg)
            elevation = (up - 0.5) * math.radians(mount.vertical_fov_deg)
            rays["cos"], rays["sin"], rays["slope"] = np.cos(azimuth), np.sin(azimuth), np.tan(elevation)
            rays["azimuth"] = azimuth + errors[0] * math.radians(spec.azimuth_sigma_deg)
            rays["elevation"] = elevation + errors[1] * math.radians(spec.elevation_sigma_deg)
        self._rays["range_error"] = np.where(lost < spec.dropout, np.nan, errors[2] * spec.range_sigma)
        self._rays["doppler_error"] = errors[3] * np.where(wild < spec.wrong_doppler, WILD_DOPPLER, spec.doppler_sigma)

    def scan(self, bodies: Bodies, pitch: float, roll: float) -> Array:
        """Detections of all radars on `bodies[0]`."""
        return _cast(bodies, self._mounts, pitch, roll, self._rays, self._rng.random(len(self._mounts)))


@kernel
def _cast(bodies: Bodies, mounts: Array, pitch: float, roll: float, rays: Array, draws: Array) -> Array:
    ego = bodies[0]
    ego_cos, ego_sin = math.cos(ego.yaw), math.sin(ego.yaw)
    total = 0
    for mount in mounts:
        total += mount.rays
    found = np.empty(total, RADAR)
    n = 0
    for index in range(len(mounts)):
        mount = mounts[index]
        arm_x, arm_y = mount.x * ego_cos - mount.y * ego_sin, mount.x * ego_sin + mount.y * ego_cos
        yaw = ego.yaw + mount.yaw
        vx, vy = ego.vx - ego.yaw_rate * arm_y, ego.vy + ego.yaw_rate * arm_x
        own_vx, own_vy = vx * math.cos(yaw) + vy * math.sin(yaw), vy * math.cos(yaw) - vx * math.sin(yaw)
        down = pitch * math.cos(mount.yaw) - roll * math.sin(mount.yaw)
        up = pitch * math.sin(mount.yaw) + roll * math.cos(mount.yaw)

        targets = targets_in_range(bodies, ego.x + arm_x, ego.y + arm_y, yaw, mount.range)
        ahead = 0
        for target in targets:
            if (target.first <= mount.half_fov <= target.last + 2 * mount.half_fov) or (
                target.last >= 2 * math.pi - mount.half_fov
            ):
                targets[ahead] = target
                ahead += 1

        first = int(draws[index] * RAY_DRAWS)
        for ray in rays[index, first : first + mount.rays]:
            if math.isnan(ray.range_error):
                continue
            descent = -1.0 / (ray.slope - down * ray.cos + up * ray.sin)
            nearest, hit_vx, hit_vy = mount.z * descent if descent > 0.0 else math.inf, 0.0, 0.0
            for i in range(ahead):
                target = targets[i]
                enter, leave = crossing(target, ray.cos, ray.sin)
                if enter <= leave:
                    away = strike(enter, leave, target.height, mount.z, descent)
                    if away < nearest:
                        nearest, hit_vx, hit_vy = away, target.vx, target.vy
            if nearest <= mount.range:
                slant = math.sqrt(1.0 + ray.slope * ray.slope)
                detection = found[n]
                n += 1
                detection.range = nearest * slant + ray.range_error
                detection.azimuth, detection.elevation, detection.mount = ray.azimuth, ray.elevation, index
                closing = (hit_vx - own_vx) * ray.cos + (hit_vy - own_vy) * ray.sin
                detection.doppler = closing / slant + ray.doppler_error
    return found[:n]
