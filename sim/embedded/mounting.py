"""Where a sensor really is, and which way it really points."""

import math
from typing import NamedTuple

from ...core.jit import kernel
from ..world.raycast import Pose, Vector

Angles = tuple[float, float, float]  # rad: to the left, nose down, left side up


class Attitude(NamedTuple):
    """The car's body: its place on the ground, and how far it is turned from the map's axes."""

    x: float
    y: float
    z: float
    yaw: float
    slope: tuple[float, float]  # of the ground, forward and to the left
    pitch: float  # rad on its springs, nose down
    roll: float  # left side up


@kernel
def sensor_pose(car: Attitude, mount: Vector, error: Angles, facing: float) -> Pose:
    """The pose of a sensor at `mount` that faces `facing` radians to the left, on a bracket that is out by `error`.

    The body tilts on its springs about the height of its sensors, so that turns them and does not move them.
    """
    climb = math.atan(car.slope[0])
    level = Pose((car.x, car.y, car.z), (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    chassis = _turned(level, (car.yaw, -climb, math.atan(car.slope[1] * math.cos(climb))))
    origin = _sum(
        _sum(_sum(chassis.origin, 1.0, chassis.forward, mount[0]), 1.0, chassis.left, mount[1]),
        1.0,
        chassis.up,
        mount[2],
    )
    body = _turned(chassis, (error[0], car.pitch + error[1], car.roll + error[2]))
    sensor = _turned(body, (facing, 0.0, 0.0))
    return Pose(origin, sensor.forward, sensor.left, sensor.up)


@kernel
def _sum(a: Vector, share_a: float, b: Vector, share_b: float) -> Vector:
    return a[0] * share_a + b[0] * share_b, a[1] * share_a + b[1] * share_b, a[2] * share_a + b[2] * share_b


@kernel
def _rotated(a: Vector, b: Vector, angle: float) -> tuple[Vector, Vector]:
    """Two axes, turned so that the first moves towards the second."""
    cos, sin = math.cos(angle), math.sin(angle)
    return _sum(a, cos, b, sin), _sum(a, -sin, b, cos)


@kernel
def _turned(pose: Pose, angles: Angles) -> Pose:
    forward, left = _rotated(pose.forward, pose.left, angles[0])
    up, forward = _rotated(pose.up, forward, angles[1])
    left, up = _rotated(left, up, angles[2])
    return Pose(pose.origin, forward, left, up)
