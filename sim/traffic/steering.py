"""How a scripted actor moves along its line, towards the speed and the lateral offset that it has been given."""

import math
from typing import Annotated, Any

from ...core.geometry import clamp
from ...core.heights import road_height
from ...core.jit import inner, kernel
from ...core.messages import Array, BodyRow, record
from ...core.road import Line, direction_at, to_map

MOVER = record(
    "s d speed vd accel a_d sense slant askew height length goal_d lateral_speed lateral_accel lateral_decel "
    "goal_speed rate most_accel time_gap stand_off driver_accel braking max_braking",
    **dict.fromkeys(("first_row", "last_row", "first_order", "last_order", "lane_order", "speed_order", "lag"), "i8"),
    **dict.fromkeys(("scripted", "on_foot", "on_route", "has_driver", "wrecked"), "?"),
)
"""`speed` is along the line in the `sense` (1 or -1) that the body faces, and `slant` its heading from there. Its own
line, if it has one, is some rows of a longer array. The orders that it is obeying are indexes, or -1."""
Movers = Annotated[Array, MOVER]
MoverRow = Annotated[Any, MOVER]

TURNING_RADIUS = 1.1  # times a vehicle's length, at full lock
STEEPEST = 1.0  # sideways over forward speed
SWING = 0.3  # m by which its nose may cross the line that it is making for
LOCK_SHARE = 0.8  # of full lock with which a lane change is planned to end


@kernel
def towards(value: float, goal: float, most: float) -> float:
    return value + clamp(goal - value, -most, most)


@inner
def advance(mover: MoverRow, stretch: float, dt: float) -> None:
    """`stretch` is the metres of s in each metre driven."""
    speed = towards(mover.speed, mover.goal_speed, mover.rate * dt)
    if mover.speed >= 0.0:
        speed = min(speed, max(mover.speed + mover.most_accel * dt, min(speed, 0.0)))
    vd = 0.0 if mover.wrecked else _sideways(mover, mover.sense * speed, dt)
    mover.accel, mover.a_d = (speed - mover.speed) / dt, (vd - mover.vd) / dt
    mover.s += mover.sense * stretch * 0.5 * (mover.speed + speed) * dt
    mover.d += 0.5 * (mover.vd + vd) * dt
    mover.speed, mover.vd = speed, vd
    if abs(mover.goal_d - mover.d) <= max(abs(vd) * dt, 1e-4) and abs(vd) <= 4.0 * mover.lateral_decel * dt:
        mover.d, mover.vd, mover.a_d = mover.goal_d, 0.0, 0.0


@inner
def _sideways(mover: MoverRow, vs: float, dt: float) -> float:
    """The next sideways speed, which also turns the body. A vehicle has none but what its slant gives it."""
    left, vd, lock = mover.goal_d - mover.d, mover.vd, 1.0 / (TURNING_RADIUS * mover.length)
    most = min(mover.lateral_speed, math.sqrt(2.0 * mover.lateral_decel * max(abs(left) - abs(vd) * dt, 0.0)))
    if not mover.on_foot:  # its nose barely crosses the new line, and its wheels can straighten it in time
        slope = min(STEEPEST, 2.0 * (abs(left) + SWING) / mover.length, math.sqrt(2.0 * LOCK_SHARE * lock * abs(left)))
        most = min(most, slope * abs(vs))
    wanted = math.copysign(most, left)
    vd = towards(vd, wanted, (mover.lateral_decel if (wanted - vd) * vd < 0 else mover.lateral_accel) * dt)
    if mover.on_foot:
        if abs(vs) + abs(vd) > 0.05:
            mover.slant = math.atan2(mover.sense * vd, mover.sense * vs)
        return vd
    if vs != 0.0 and (vd != 0.0 or mover.slant != 0.0):
        mover.slant = towards(
            mover.slant, math.atan(clamp(vd / vs, -STEEPEST, STEEPEST)), lock * math.hypot(vs, vd) * dt
        )
    return vs * math.tan(mover.slant)


@inner
def place(body: BodyRow, mover: MoverRow, line: Line) -> None:
    """Set a body's position and motion from its mover's."""
    s, d, vs, vd, a_s, a_d = mover.s, mover.d, mover.sense * mover.speed, mover.vd, mover.sense * mover.accel, mover.a_d
    yaw, curvature = direction_at(line, s)
    cos, sin = math.cos(yaw), math.sin(yaw)
    turning = vs * curvature / (1.0 - curvature * d)
    along, across = a_s - turning * vd, a_d + turning * vs
    body.x, body.y = to_map(line, s, d)
    body.s, body.d, body.z, body.height = s, d, road_height(line, s, d), mover.height
    body.vx, body.vy = vs * cos - vd * sin, vs * sin + vd * cos
    body.ax, body.ay = along * cos - across * sin, along * sin + across * cos
    body.yaw = yaw + (0.0 if mover.sense > 0.0 else math.pi) + mover.slant + mover.askew
    body.yaw_rate = turning + (vs * a_d - vd * a_s) / max(vs * vs + vd * vd, 0.25)
