"""From radar detections to echoes on the map, less those from the road and from what is overhead."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ...core.geometry import cos_sin
from ...core.jit import inner, kernel
from ...core.messages import Array, Detections, record
from ...core.road import beyond_kerb, beyond_lanes, height_at, to_road
from ...core.specs import RadarSpec
from .ground import LOWEST_ROOF, Ground, ground_at
from .reflectors import LIDAR_SURE, Reflections, no_reflections
from .stixels import FREE
from .viewpoint import Viewpoint

ECHO = record("x y s d range ray_x ray_y speed sigma own_across spread", owner=np.int64, moves=np.bool_, alone=np.bool_)
"""`speed` is the reflector's own speed along the ray and `sigma` the Doppler's standard deviation. `own_across` is the
car's speed across the ray, and `spread` the standard deviation of the position across it.
 `moves` says that no standing thing shows such a speed, and `alone` that no lidar scans."""
Echoes = Annotated[Array, ECHO]
EchoRow = Annotated[Any, ECHO]

MOVING, MOVING_SIGMAS = 0.5, 3.0  # m/s along the ray, plus this many standard deviations
LEAST_DOPPLER_SIGMA = 0.1  # m/s: odometry's own error counts too
FILTER_LAG = 0.09  # s, as a standard deviation
FASTEST_CLOSING = 150.0  # m/s
MIN_HEIGHT = 0.2  # m above the road, for a standing reflector
MOUNT_SIGMA = 0.002  # rad by which a radar and the ground's tilt may be out of true
PITCH_GUESS, ROLL_GUESS = 0.003, 0.005  # rad per m/s² for an ordinary saloon
SUSPENSION_LAG = 0.12  # s
BLIND_BENDING = 0.125  # of 1 / radius: an unseen road is seldom curved all the way
SCATTER = 2.0  # m by which a far echo may lie beside its reflector

_MOUNT = record("x y z yaw")


class Radars(NamedTuple):
    mounts: Annotated[Array, _MOUNT]
    noise: tuple[float, float, float]  # standard deviations of Doppler (m/s), azimuth and elevation (rad)
    tilt: Array  # rad: the body's pitch and roll, as its accelerations suggest
    reflections: Reflections


def radars_of(spec: RadarSpec) -> Radars:
    mounts = np.array([(m.x, m.y, m.z, math.radians(m.yaw_deg)) for m in spec.mounts.values()], _MOUNT)
    angles = math.radians(spec.azimuth_sigma_deg), math.radians(spec.elevation_sigma_deg)
    return Radars(mounts, (max(spec.doppler_sigma, LEAST_DOPPLER_SIGMA), *angles), np.zeros(2), no_reflections())


@kernel
def lag_error(across: float, away: float) -> float:
    """A radar that filters its targets is late with the Doppler of one that sweeps past at `across` m/s."""
    return FILTER_LAG * abs(across) * min(abs(across) / away, 1.0)


@kernel
def echoes_of(detections: Detections, radars: Radars, ground: Ground, at: Viewpoint, dt: float) -> Echoes:
    """Without the lidar's `ground`, the road is taken as level under a body that tilts as it accelerates.

    Standing echoes from the lanes beyond the lidar's reach take the place of the oldest reflections.
    """
    (mounts, (doppler_sigma, azimuth_sigma, elevation_sigma), tilt, reflections), ego = radars, at.ego
    settled = -math.expm1(-dt / SUSPENSION_LAG)
    tilt[0] += settled * (-PITCH_GUESS * ego.accel - tilt[0])
    tilt[1] += settled * (-ROLL_GUESS * ego.speed * ego.yaw_rate - tilt[1])
    cos, sin = math.cos(ego.yaw), math.sin(ego.yaw)
    sideways = ego.vd * math.cos(ego.heading) - ego.vs * math.sin(ego.heading)
    height_sigma, bearing_sigma = math.hypot(elevation_sigma, MOUNT_SIGMA), math.hypot(azimuth_sigma, MOUNT_SIGMA)
    echoes, n = np.empty(len(detections), ECHO), 0
    for detection in detections:
        finite = math.isfinite(detection.range + detection.azimuth + detection.elevation + detection.doppler)
        if not (
            finite
            and 0 <= detection.mount < len(mounts)
            and 0.0 < detection.range < 1000.0
            and abs(detection.elevation) < 1.0
            and abs(detection.doppler) < FASTEST_CLOSING
        ):
            continue
        mount = mounts[detection.mount]
        ray_u, ray_v = cos_sin(mount.yaw + detection.azimuth)
        flat = 1.0 - 0.5 * detection.elevation**2
        away = detection.range * flat
        u, v = mount.x + away * ray_u, mount.y + away * ray_v
        own_u, own_v = ego.speed - ego.yaw_rate * mount.y, sideways + ego.yaw_rate * mount.x
        speed = detection.doppler / flat + own_u * ray_u + own_v * ray_v
        across = own_v * ray_u - own_u * ray_v
        moves = abs(speed) > MOVING + MOVING_SIGMAS * (
            doppler_sigma + bearing_sigma * abs(across) + lag_error(across, away) * (not at.has_lidar)
        )
        # The road stands still and lies low. A wall stands still too, so speed alone cannot tell them apart.
        if at.has_lidar:
            level, error = ground_at(ground, u - at.mount[0], v - at.mount[1], at)
        else:
            level, error = tilt[0] * u + tilt[1] * v, BLIND_BENDING * away * away / at.tuning.vertical_radius
        height, blur = mount.z + detection.range * detection.elevation - level, height_sigma * away
        if moves:
            kept = MIN_HEIGHT - blur - error < height < LOWEST_ROOF + error
        else:
            kept = MIN_HEIGHT + 2.0 * blur < height < min(at.tuning.max_height, LOWEST_ROOF - error - blur)
        is_far = at.has_lidar and not moves and away > LIDAR_SURE * at.reach
        if kept or is_far:
            echo = echoes[n]
            echo.x, echo.y = ego.x + u * cos - v * sin, ego.y + u * sin + v * cos
            echo.s, echo.d = to_road(at.line, echo.x, echo.y, ego.s + u)
            echo.ray_x, echo.ray_y = ray_u * cos - ray_v * sin, ray_u * sin + ray_v * cos
            echo.range, echo.speed, echo.sigma, echo.moves = away, speed, doppler_sigma, moves
            echo.alone = not at.has_lidar
            echo.own_across, echo.spread, echo.owner = across, azimuth_sigma * away, FREE
            n += kept and (moves or beyond_kerb(at.sections, echo.s, echo.d) < at.tuning.verge)
            if is_far and beyond_lanes(at.sections, echo.s, echo.d) < SCATTER:
                _keep(reflections, echo, height, at)
    return echoes[:n]


@inner
def _keep(reflections: Reflections, echo: EchoRow, height: float, at: Viewpoint) -> None:
    """`height` is above the ground as the lidar would have it run on, which the map's own curves correct."""
    oldest = reflections[0]
    for other in reflections:
        oldest = other if other.time < oldest.time else oldest
    s = at.ego.s + at.reach / 2
    z = height_at(at.line, s)[0]
    curve = height_at(at.line, echo.s)[0] - z - (z - height_at(at.line, s - 1.0)[0]) * (echo.s - s)
    oldest.time, oldest.s, oldest.d, oldest.height = at.time, echo.s, echo.d, height - curve
