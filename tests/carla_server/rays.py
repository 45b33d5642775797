"""Upright boxes as a sensor sees them, and where a ray meets one.

Body tilt is a small angle, so it only changes each ray's slope: `slope - pitch cos(azimuth) + roll sin(azimuth)`.
"""

import math
from typing import Any

import numpy as np

from closecall.core.geometry import Box, corner, wrap
from closecall.core.jit import kernel
from closecall.core.messages import Array, Bodies, record

TARGET = record("origin_u origin_v cos sin half_length half_width height vx vy first last", row=np.int64)
"""A body in a sensor's frame: the sensor's place in the body's own axes, the body's yaw and velocity, the azimuths
that it spans, and its row among the bodies."""


@kernel
def targets_in_range(bodies: Bodies, x: float, y: float, yaw: float, reach: float) -> Array:
    """The bodies, less the ego, within `reach` of a sensor at this map pose."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    targets = np.empty(len(bodies), TARGET)
    n = 0
    for row in range(1, len(bodies)):
        body = bodies[row]
        dx, dy = body.x - x, body.y - y
        if dx * dx + dy * dy > (reach + 0.5 * (body.length + body.width)) ** 2:
            continue
        turn = body.yaw - yaw
        seen = Box(
            dx * cos + dy * sin, dy * cos - dx * sin, math.cos(turn), math.sin(turn), body.length / 2, body.width / 2
        )
        target = targets[n]
        n += 1
        target.origin_u = -(seen.x * seen.cos + seen.y * seen.sin)
        target.origin_v = seen.x * seen.sin - seen.y * seen.cos
        target.cos, target.sin, target.height, target.row = seen.cos, seen.sin, body.height, row
        target.half_length, target.half_width = seen.half_length, seen.half_width
        target.vx, target.vy = body.vx * cos + body.vy * sin, body.vy * cos - body.vx * sin
        # The corners furthest round on either side bound the silhouette.
        right_x, right_y = left_x, left_y = corner(seen, 0)
        for index in range(1, 4):
            cx, cy = corner(seen, index)
            if right_x * cy - right_y * cx < 0.0:
                right_x, right_y = cx, cy
            if left_x * cy - left_y * cx > 0.0:
                left_x, left_y = cx, cy
        target.first = math.atan2(right_y, right_x)
        target.last = target.first + abs(wrap(math.atan2(left_y, left_x) - target.first))
    return targets[:n]


@kernel
def crossing(target: Any, ray_x: float, ray_y: float) -> tuple[float, float]:
    """Ground distances at which a ray enters and leaves the footprint; it misses if the first is the greater."""
    per_u = 1.0 / (ray_x * target.cos + ray_y * target.sin + 1e-12)
    per_v = 1.0 / (ray_y * target.cos - ray_x * target.sin + 1e-12)
    middle_u, middle_v = -target.origin_u * per_u, -target.origin_v * per_v
    half_u, half_v = target.half_length * abs(per_u), target.half_width * abs(per_v)
    return max(middle_u - half_u, middle_v - half_v, 0.0), min(middle_u + half_u, middle_v + half_v)


@kernel
def strike(enter: float, leave: float, height: float, origin_z: float, descent: float) -> float:
    """Ground distance at which a ray meets a body's side or top, or infinity. `descent` is -1 / slope."""
    level = (origin_z - height) * descent  # where the ray is level with the top
    if descent > 0.0:
        return max(enter, level) if level <= leave else math.inf
    return enter if enter <= level else math.inf
