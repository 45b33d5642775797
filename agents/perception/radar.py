"""From radar detections to echoes on the map, with the road's own returns removed."""

import math

import numpy as np

from ...core.jit import kernel
from ...core.messages import Array, Ego, Mission, record
from ...core.road import Road, to_road
from .lidar import FREE, VERGE

ECHO = record("x y s d range ray_x ray_y speed sigma spread", owner=np.int64)
"""`speed` is the reflector's own speed along the ray, `sigma` its standard deviation, and `spread` the standard
deviation of the position across the ray."""

MOVING = 1.5  # m/s along the ray that no standing thing shows
MIN_HEIGHT = 0.2  # m above the road, for a standing reflector
MAX_HEIGHT = 3.0  # m
TILT_SIGMA = 0.001  # rad: doubt about the body's tilt when lidar measures it
BLIND_TILT_SIGMA = 0.0025  # rad: the same when it is guessed from the accelerometer
PITCH_GUESS, ROLL_GUESS = 0.003, 0.005  # rad per m/s² for an ordinary saloon

_MOUNT = record("x y z yaw")


class EchoFinder:
    def __init__(self, mission: Mission) -> None:
        spec = mission.sensors.radar
        self._mounts = np.array([(m.x, m.y, m.z, math.radians(m.yaw_deg)) for m in spec.mounts.values()], _MOUNT)
        self._noise = (
            max(spec.doppler_sigma, 0.1),
            math.radians(spec.azimuth_sigma_deg),
            math.radians(spec.elevation_sigma_deg),
        )
        self._road = mission.road
        self._guess = np.zeros(3)

    def echoes(self, detections: Array, ego: Ego, ground: Array | None) -> Array:
        """`ground` is the lidar's road plane, or None without lidar."""
        doubt = TILT_SIGMA
        if ground is None:
            ground, doubt = self._guess, BLIND_TILT_SIGMA
            ground[0] += 0.35 * (-PITCH_GUESS * ego.accel - ground[0])
            ground[1] += 0.35 * (-ROLL_GUESS * ego.speed * ego.yaw_rate - ground[1])
        return _echoes(detections, self._mounts, self._noise, ground, doubt, ego, self._road)


@kernel
def _echoes(
    detections: Array,
    mounts: Array,
    noise: tuple[float, float, float],
    ground: Array,
    doubt: float,
    ego: Ego,
    road: Road,
) -> Array:
    doppler_sigma, azimuth_sigma, elevation_sigma = noise
    cos, sin = math.cos(ego.yaw), math.sin(ego.yaw)
    sideways = ego.vd * math.cos(ego.heading) - ego.vs * math.sin(ego.heading)
    height_sigma = math.hypot(elevation_sigma, doubt)
    echoes = np.empty(len(detections), ECHO)
    line, n = road.line, 0
    for detection in detections:
        mount = mounts[detection.mount]
        ray_u, ray_v = math.cos(mount.yaw + detection.azimuth), math.sin(mount.yaw + detection.azimuth)
        level = 1.0 - 0.5 * detection.elevation**2
        away = detection.range * level
        u, v = mount.x + away * ray_u, mount.y + away * ray_v
        own_u, own_v = ego.speed - ego.yaw_rate * mount.y, sideways + ego.yaw_rate * mount.x
        speed = detection.doppler / level + own_u * ray_u + own_v * ray_v
        # The road stands still and lies low. A wall stands still too, so speed alone cannot tell them apart.
        height = mount.z + detection.range * detection.elevation - away * (ground[0] * ray_u + ground[1] * ray_v)
        lowest = 2.5 * height_sigma * away + MIN_HEIGHT if abs(speed) < MOVING else MIN_HEIGHT - height_sigma * away
        if not (lowest < height < MAX_HEIGHT and math.isfinite(speed)):
            continue
        echo = echoes[n]
        echo.x, echo.y = ego.x + u * cos - v * sin, ego.y + u * sin + v * cos
        echo.s, echo.d = to_road(line, echo.x, echo.y, ego.s + u)
        echo.ray_x, echo.ray_y = ray_u * cos - ray_v * sin, ray_u * sin + ray_v * cos
        echo.range, echo.speed, echo.spread, echo.owner = away, speed, azimuth_sigma * away, FREE
        echo.sigma = doppler_sigma + azimuth_sigma * abs(own_u * ray_v)
        if road.right - VERGE < echo.d < road.left + VERGE:
            n += 1
    return echoes[:n]
