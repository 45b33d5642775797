"""Plays a scenario's script: where every body is at every step, if the ego does nothing."""

import math
from typing import NamedTuple

import numpy as np

from ...core.contact import relative_speed, touch_share
from ...core.jit import inner, kernel
from ...core.messages import BODY, Array, Bodies, BodyRow, Contact, record
from ...core.road import Line, Road, direction_at, to_map, to_road
from ...core.specs import STEP
from ...scenarios.roads import build_road
from ...scenarios.schema import Actor, Mover, Obstacle, Scenario, Wall

WALL_PIECE = 8.0  # m; on a 250 m bend a piece then strays 3 cm from the arc
WRECK_DECEL = 6.0  # m/s² at which crashed cars slide to rest
NOWHERE = 1e6  # m; where a recorded body waits, with no height, while its recording is not running
SUB_STEPS = 10

_ORDER = record("at d lateral_speed lateral_accel lateral_decel speed rate")  # NaN where an order changes nothing


class Script(NamedTuple):
    road: Road
    names: tuple[str, ...]  # by body id
    moving: Bodies  # BODY[steps + 1, n]: the undisturbed ego, then the actors
    fixed: Bodies  # obstacles, then wall pieces
    contacts: dict[int, tuple[Contact, ...]]  # between other bodies, by the step that ends with them

    def bodies(self, step: int) -> Array:
        """A new array of every body; past the script's end, its last step."""
        return _joined(self.moving[min(step, len(self.moving) - 1)], self.fixed)


def step_count(duration: float) -> int:
    return max(math.ceil(duration / STEP - 1e-6), 1)


def play(scenario: Scenario, road: Road | None = None) -> Script:
    road = road or build_road(scenario.road)
    movers: list[Mover] = [scenario.ego, *scenario.actors.values()]
    moving = np.zeros((step_count(scenario.duration) + 1, len(movers)), BODY)
    for index, mover in enumerate(movers):
        if mover.recording:
            _replay(moving[:, index], mover, road, lasts=index == 0)
        else:
            _drive(moving, index, road.line, *_start(mover, road), _orders(mover, road))
    moving["length"], moving["width"] = np.transpose([mover.size for mover in movers])
    moving["height"] = np.where(moving["s"] == NOWHERE, 0.0, [mover.height for mover in movers])
    moving["id"] = np.arange(len(movers))

    fixed = _fixed_bodies(scenario, road, first_id=len(movers))
    scripted = np.array([index > 0 and not mover.recording for index, mover in enumerate(movers)])
    contacts: dict[int, tuple[Contact, ...]] = {}
    for step, time, first, second, x, y, speed in _wreck(moving, fixed, scripted, road.line).tolist():
        contacts[int(step)] = (*contacts.get(int(step), ()), Contact(time, int(first), int(second), x, y, speed))
    return Script(road, ("ego", *scenario.actors, *scenario.obstacles, *scenario.walls), moving, fixed, contacts)


def _start(mover: Mover, road: Road) -> tuple[float, float, float, float]:
    sense = -1.0 if isinstance(mover, Actor) and mover.oncoming else 1.0
    return float(mover.s), road.lane_centre(mover.lane) + mover.offset, float(mover.speed), sense


def _orders(mover: Mover, road: Road) -> Array:
    rows = []
    for action in sorted(mover.actions if isinstance(mover, Actor) else (), key=lambda action: action.at):
        lateral, along = (math.nan,) * 4, (math.nan,) * 2
        if lane := action.change_lane:
            target = road.lane_centre(lane.to) + lane.offset
            lateral = (target, lane.lateral_speed, lane.lateral_accel, lane.lateral_decel or lane.lateral_accel)
        if action.change_speed:
            along = (action.change_speed.to, action.change_speed.rate)
        rows.append((action.at, *lateral, *along))
    return np.array(rows, _ORDER)


def _replay(column: Bodies, mover: Mover, road: Road, lasts: bool) -> None:
    """Fill one body's column from its waypoints. The ego `lasts`: it stands at its recording's ends."""
    from scipy.interpolate import CubicSpline

    times, x, y, yaw = np.transpose(mover.recording)
    spline = CubicSpline(times, np.column_stack([x, y, np.unwrap(yaw)]))
    now = np.arange(len(column)) * STEP
    held = np.clip(now, times[0], times[-1])
    running = np.abs(held - now) < 1e-6
    column["x"], column["y"], column["yaw"] = spline(held).T
    column["vx"], column["vy"], column["yaw_rate"] = spline(held, 1).T * running
    column["ax"], column["ay"], _ = spline(held, 2).T * running
    s, _ = road.locate(x[0], y[0])
    for body in column:
        s, body["d"] = to_road(road.line, body["x"], body["y"], s)
        body["s"] = s
    if not lasts:
        for field in "xysd":
            column[field][~running] = NOWHERE


def _fixed_bodies(scenario: Scenario, road: Road, first_id: int) -> Array:
    rows = []

    def add(body_id: int, s: float, d: float, heading: float, length: float, width: float, height: float) -> None:
        yaw = direction_at(road.line, s)[0] + heading
        rows.append((*to_map(road.line, s, d), yaw, 0, 0, 0, 0, 0, length, width, height, s, d, body_id))

    things: list[Obstacle | Wall] = [*scenario.obstacles.values(), *scenario.walls.values()]
    for body_id, thing in enumerate(things, first_id):
        d = road.lane_centre(thing.lane) + thing.offset
        if not isinstance(thing, Wall):
            add(body_id, float(thing.s), d, math.radians(thing.heading_deg), *thing.size, thing.height)
            continue
        pieces = math.ceil((thing.end - thing.start) / WALL_PIECE)
        span = (thing.end - thing.start) / pieces
        for piece in range(pieces):
            s = thing.start + (piece + 0.5) * span
            add(body_id, s, d, 0.0, span * (1 - direction_at(road.line, s)[1] * d), thing.thickness, thing.height)
    return np.array(rows, BODY)


@kernel
def _joined(moving: Bodies, fixed: Bodies) -> Array:
    bodies = np.empty(len(moving) + len(fixed), BODY)
    for i in range(len(bodies)):
        bodies[i] = moving[i] if i < len(moving) else fixed[i - len(moving)]
    return bodies


@inner
def _place(body: BodyRow, line: Line, s: float, d: float, vs: float, vd: float, a_s: float, a_d: float) -> float:
    """Set a body's position and motion from the road frame; returns the road's yaw there."""
    yaw, curvature = direction_at(line, s)
    cos, sin = math.cos(yaw), math.sin(yaw)
    turning = vs * curvature / (1.0 - curvature * d)
    along, across = a_s - turning * vd, a_d + turning * vs
    body.x, body.y = to_map(line, s, d)
    body.s, body.d = s, d
    body.vx, body.vy = vs * cos - vd * sin, vs * sin + vd * cos
    body.ax, body.ay = along * cos - across * sin, along * sin + across * cos
    body.yaw_rate = turning + (vs * a_d - vd * a_s) / max(vs * vs + vd * vd, 0.25)
    return yaw


@kernel
def _towards(value: float, goal: float, most: float) -> float:
    return value + min(max(goal - value, -most), most)


@inner
def _drive(
    moving: Bodies, index: int, line: Line, s: float, d: float, speed: float, sense: float, orders: Array
) -> None:
    """Fill one body's column by obeying its orders. It faces the way it moves."""
    dt = STEP / SUB_STEPS
    goal_d, lateral_speed, lateral_accel, lateral_decel = d, 0.0, 0.0, 0.0
    goal_speed, rate = speed, 0.0
    vd = accel = a_d = 0.0
    heading = 0.0 if sense > 0 else math.pi
    due = 0
    for step in range(len(moving)):
        if speed + abs(vd) > 0.05:
            heading = math.atan2(vd, sense * speed)
        body = moving[step, index]
        body.yaw = _place(body, line, s, d, sense * speed, vd, sense * accel, a_d) + heading
        stretch = 1.0 / (1.0 - direction_at(line, s)[1] * d)
        for sub in range(SUB_STEPS):
            while due < len(orders) and orders[due].at < step * STEP + (sub + 0.5) * dt:
                order = orders[due]
                due += 1
                if not math.isnan(order.d):
                    goal_d, lateral_speed = order.d, order.lateral_speed
                    lateral_accel, lateral_decel = order.lateral_accel, order.lateral_decel
                if not math.isnan(order.speed):
                    goal_speed, rate = order.speed, order.rate
            new_speed = _towards(speed, goal_speed, rate * dt)
            left = goal_d - d
            stoppable = math.sqrt(2.0 * lateral_decel * max(abs(left) - abs(vd) * dt, 0.0))
            wanted = math.copysign(min(lateral_speed, stoppable), left)
            new_vd = _towards(vd, wanted, (lateral_decel if (wanted - vd) * vd < 0 else lateral_accel) * dt)
            accel, a_d = (new_speed - speed) / dt, (new_vd - vd) / dt
            s += sense * stretch * 0.5 * (speed + new_speed) * dt
            d += 0.5 * (vd + new_vd) * dt
            speed, vd = new_speed, new_vd
            if abs(goal_d - d) <= max(abs(vd) * dt, 1e-4) and abs(vd) <= 4.0 * lateral_decel * dt:
                d, vd, a_d = goal_d, 0.0, 0.0


@inner
def _along(body: BodyRow, line: Line) -> float:
    yaw = direction_at(line, body.s)[0]
    return body.vx * math.cos(yaw) + body.vy * math.sin(yaw)


@inner
def _slide(moving: Bodies, index: int, first_step: int, share: float, line: Line, vs: float) -> None:
    """Replace the rest of a body's script, from `share` of the way through a step, by a slide to rest."""
    before, after = moving[first_step - 1, index], moving[first_step, index]
    s, d = before.s + share * (after.s - before.s), before.d + share * (after.d - before.d)
    heading = after.yaw - direction_at(line, after.s)[0]
    dt = (1.0 - share) * STEP
    for step in range(first_step, len(moving)):
        slower = _towards(vs, 0.0, WRECK_DECEL * dt)
        s += 0.5 * (vs + slower) * dt
        body = moving[step, index]
        accel = -math.copysign(WRECK_DECEL, vs) if slower != 0.0 else 0.0
        body.yaw = _place(body, line, s, d, slower, 0.0, accel, 0.0) + heading
        vs, dt = slower, STEP


@kernel
def _wreck(moving: Bodies, fixed: Bodies, scripted: Array, line: Line) -> Array:
    """Make scripted actors that hit something stick to it. Returns rows of the step and the `Contact`'s fields."""
    count = moving.shape[1]
    found = np.empty((4 * count, 7))
    touched = np.zeros((count, count + len(fixed)), np.bool_)  # by body id
    n = 0
    for step in range(1, len(moving)):
        for i in range(1, count):
            if not scripted[i]:
                continue
            a0, a1 = moving[step - 1, i], moving[step, i]
            for j in range(i + 1, count + len(fixed)):
                b0 = moving[step - 1, j] if j < count else fixed[j - count]
                b1 = moving[step, j] if j < count else fixed[j - count]
                if abs(a1.s - b1.s) > 10.0 + a1.length + b1.length or touched[i, b1.id] or n == len(found):
                    continue
                share = touch_share(a0, a1, b0, b1) if j >= count or scripted[j] else math.inf
                if share > 1.0:
                    continue
                touched[i, b1.id] = True
                found[n, 0], found[n, 1], found[n, 2], found[n, 3] = step, (step - 1 + share) * STEP, i, b1.id
                found[n, 4], found[n, 5], found[n, 6] = a1.x, a1.y, relative_speed(a0, a1, b0, b1, share)
                n += 1
                shared = 0.0
                if j < count:  # momentum is kept, with mass in proportion to footprint
                    mass_a, mass_b = a1.length * a1.width, b1.length * b1.width
                    shared = (mass_a * _along(a1, line) + mass_b * _along(b1, line)) / (mass_a + mass_b)
                    _slide(moving, j, step, share, line, shared)
                _slide(moving, i, step, share, line, shared)
    return found[:n]
