"""An actor's driver, who keeps a gap by the Intelligent Driver Model (Treiber and others, 2000)."""

import math

from ...core.contact import body_box
from ...core.geometry import reach
from ...core.heights import gap_between_levels, road_height
from ...core.jit import inner
from ...core.messages import Array, Bodies
from ...core.road import Line, direction_at, to_road
from ...core.specs import STEP
from .steering import MoverRow

REMEMBERED = 64  # steps: more than the longest reaction time
SIGHT = 200.0  # m
SIDE_ROOM = 0.2  # m beside a vehicle within which something is in its way


@inner
def most_accel(mover: MoverRow, row: int, bodies: Bodies, line: Line, memory: Array, step: int) -> float:
    """The most that a driver will accelerate, given what was ahead a reaction time ago and has presumably gone on."""
    seen = memory[step % REMEMBERED]
    seen[0], seen[1], seen[2] = _leader(mover, row, bodies, line)
    then = max(step - mover.lag, 0)
    rear, its_speed, its_accel = memory[then % REMEMBERED]
    if rear == math.inf:
        return math.inf
    nose = mover.sense * mover.s + mover.length / 2
    gap = rear + its_speed * (step - then) * STEP - nose
    closing = mover.speed * (mover.speed - its_speed) / (2.0 * math.sqrt(mover.driver_accel * mover.braking))
    wanted = mover.stand_off + max(mover.speed * mover.time_gap + closing, 0.0)
    accel = mover.driver_accel * (1.0 - (wanted / max(gap, 0.01)) ** 2)
    if its_accel < -mover.braking and its_speed > 0.0:  # the model reads no brake lights, and a driver does
        room = rear - its_speed**2 / (2.0 * its_accel) - nose - mover.stand_off
        accel = min(accel, -(mover.speed**2) / (2.0 * max(room, 0.01)))
    return max(accel, -mover.max_braking)


@inner
def _leader(mover: MoverRow, row: int, bodies: Bodies, line: Line) -> tuple[float, float, float]:
    """Where the nearest body in the way begins, its speed and its acceleration, along the line as the mover faces."""
    own, rear, speed, accel = bodies[row], math.inf, 0.0, 0.0
    for index in range(len(bodies)):
        body = bodies[index]
        if index == row or body.height == 0.0 or abs(body.x - own.x) + abs(body.y - own.y) > SIGHT:
            continue
        s, d = to_road(line, body.x, body.y, mover.s)
        yaw = direction_at(line, s)[0]
        cos, sin, shape = math.cos(yaw), math.sin(yaw), body_box(body)
        begins = mover.sense * s - reach(shape, cos, sin)
        in_the_way = abs(d - mover.d) < reach(shape, -sin, cos) + own.width / 2 + SIDE_ROOM
        step = body.z - own.z - (road_height(line, s, d) - road_height(line, mover.s, mover.d))
        in_the_way &= gap_between_levels(own, body, step) == 0.0
        if in_the_way and mover.sense * (s - mover.s) > 0.0 and begins < rear:
            rear, speed = begins, mover.sense * (body.vx * cos + body.vy * sin)
            accel = mover.sense * (body.ax * cos + body.ay * sin)
    return rear, speed, accel
