"""A scripted actor's actions: when each is due, and when it has ended."""

import math
from typing import Annotated, Any

import numpy as np

from ...core.contact import body_box
from ...core.geometry import distance, reach
from ...core.jit import inner
from ...core.messages import Array, Bodies, BodyRow, record
from ...core.road import Line, Road, direction_at
from ...scenarios.schema import Action
from .steering import MoverRow

ORDER = record(
    "at distance ttc delay due begun ended d lateral_speed lateral_accel lateral_decel speed rate", to="i8", after="i8"
)
"""An action. Times that have not come are infinite, and what it neither waits for nor changes is NaN. `to` is a body's
row, and `after` another order's, or -1."""
Orders = Annotated[Array, ORDER]
OrderRow = Annotated[Any, ORDER]

ARRIVED = 0.05  # m from its new line at which a lane change has ended


def orders_of(actions: list[tuple[Action, Road]], bodies: tuple[str, ...]) -> Orders:
    """Each action comes with the road whose lanes it counts. `bodies` are the names by row."""
    names, rows = [action.name for action, _ in actions], []
    for action, road in actions:
        when, lateral, along = action.when, (math.nan,) * 4, (math.nan,) * 2
        if lane := action.change_lane:
            target = road.lane_centre(lane.to) + lane.offset
            lateral = (target, lane.lateral_speed, lane.lateral_accel, lane.lateral_decel or lane.lateral_accel)
        if action.change_speed:
            along = (action.change_speed.to, action.change_speed.rate)
        trigger = (
            (when.distance or math.nan, when.ttc or math.nan, when.delay, math.inf) if when else (0, 0, 0, action.at)
        )
        links = bodies.index(when.to) if when else 0, names.index(when.after) if when and when.after else -1
        rows.append((action.at, *trigger, math.inf, math.inf, *lateral, *along, *links))
    return np.array(rows, ORDER)


@inner
def pull_triggers(orders: Orders, mover: MoverRow, own: BodyRow, bodies: Bodies, line: Line, now: float) -> None:
    for order in orders[mover.first_order : mover.last_order]:
        other = bodies[order.to]
        if order.due < math.inf or now < order.at - 1e-6 or other.height == 0.0:
            continue
        waits = order.after >= 0 and orders[order.after].ended > now + 1e-6
        waits |= not math.isnan(order.distance) and distance(body_box(own), body_box(other)) > order.distance
        waits |= not math.isnan(order.ttc) and _time_to_level(own, other, line) > order.ttc
        if not waits:
            order.due = now + order.delay


@inner
def _time_to_level(own: BodyRow, other: BodyRow, line: Line) -> float:
    """Seconds until two bodies draw level along the road, in whatever lanes; infinite while they part."""
    sense = math.copysign(1.0, own.s - other.s)
    gap, closing = abs(own.s - other.s), 0.0
    for body, towards in ((own, -sense), (other, sense)):
        yaw = direction_at(line, body.s)[0]
        gap -= reach(body_box(body), math.cos(yaw), math.sin(yaw))
        closing += towards * (body.vx * math.cos(yaw) + body.vy * math.sin(yaw))
    return max(gap, 0.0) / closing if closing > 0.0 else math.inf


@inner
def take_orders(orders: Orders, mover: MoverRow, now: float) -> None:
    """Begin those that are due. Each takes over from any unfinished one that changes the same thing."""
    for index in range(mover.first_order, mover.last_order):
        order = orders[index]
        if order.due < now and order.begun == math.inf:
            order.begun = order.due
            if not math.isnan(order.d):
                mover.lane_order, mover.goal_d, mover.lateral_speed = index, order.d, order.lateral_speed
                mover.lateral_accel, mover.lateral_decel = order.lateral_accel, order.lateral_decel
            if not math.isnan(order.speed):
                mover.speed_order, mover.goal_speed, mover.rate = index, order.speed, order.rate


@inner
def close_orders(orders: Orders, mover: MoverRow, now: float) -> None:
    if abs(mover.goal_d - mover.d) < ARRIVED:
        mover.lane_order = -1
    if mover.speed == mover.goal_speed:
        mover.speed_order, mover.rate = -1, mover.driver_accel
    for index in range(mover.first_order, mover.last_order):
        if orders[index].begun < math.inf and index != mover.lane_order and index != mover.speed_order:
            orders[index].ended = min(orders[index].ended, now)
