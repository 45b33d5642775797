"""The traffic of a YAML scenario: actors that obey their actions and drivers, and recordings."""

import math

import numpy as np

from ...core.heights import road_height
from ...core.jit import kernel
from ...core.messages import BODY, Array, Bodies
from ...core.road import LINE, Line, Road, arc_line, direction_at, to_map, to_road
from ...core.specs import STEP
from ...scenarios.routes import route_road
from ...scenarios.schema import Action, Actor, Extra, Mover
from .driver import REMEMBERED, most_accel
from .fixed import fixed_bodies
from .orders import Orders, close_orders, orders_of, pull_triggers, take_orders
from .setting import (
    NOWHERE,
    Moves,
    Relief,
    Setting,
    Touch,
    Touches,
    absent_movers,
    movers_of,
    put_at_map_height,
    put_on_road,
    step_count,
)
from .steering import MOVER, MoverRow, Movers, advance, place

WRECK_DECEL = 6.0  # m/s² at which crashed cars slide to rest
SUB_STEPS = 10


class Scripted:
    def __init__(self, setting: Setting, frozen_from: float = math.inf) -> None:
        """No action begins at or after `frozen_from` seconds."""
        scenario, road, self.lights = setting.scenario, setting.road, setting.lights()
        movers, rows = movers_of(scenario), np.zeros(1 + len(scenario.actors), MOVER)
        lines, actions = [np.empty(0, LINE)], list[tuple[Action, Road]]()
        for row, mover in zip(rows, movers, strict=True):
            own = _start(row, mover, setting)
            if own is not road:
                row["first_row"], row["last_row"] = sum(map(len, lines)), sum(map(len, lines)) + len(own.line)
                lines.append(own.line)
            row["first_order"] = len(actions)
            actions += [(action, own) for action in sorted(getattr(mover, "actions", ()), key=lambda action: action.at)]
            row["last_order"] = len(actions)
        moving, steps = absent_movers(scenario), step_count(scenario.duration) + 1
        recorded = [_replay(moving[row], mover, road, steps) for row, mover in enumerate(movers) if mover.recording]
        recordings = np.column_stack(recorded) if recorded else np.empty((1, 0), BODY)
        memories = np.zeros((len(rows), REMEMBERED if rows["has_driver"].any() else 0, 3))
        orders = orders_of(actions, scenario.body_names)
        self._state = (rows, orders, road.line, np.concatenate(lines), setting.relief(), memories, recordings)
        self._movers, self._orders, self._frozen_from, self._step = rows, orders, float(frozen_from), 0
        self.first = self._moved(np.concatenate([moving, fixed_bodies(scenario, road)]), 0.0)
        watched = np.r_[rows["scripted"], np.ones(len(self.first) - len(rows), bool)]
        self._touches = Touches(scenario, watched) if rows["scripted"][1:].any() and len(watched) > 2 else None

    @property
    def onsets(self) -> list[float]:
        return sorted(set(self._orders["begun"].tolist()) - {math.inf})

    def step(self, before: Bodies, carried: bool) -> Moves:
        self._step += 1
        after = self._moved(before, STEP)
        touches = self._touches.during(self._step, before, after) if self._touches else []
        for touch in touches:
            self._wreck(touch, after)
        return Moves(self._moved(after, 0.0) if touches else after, tuple(touch.contact for touch in touches))

    def close(self) -> None:
        """There is nothing to release."""

    def _moved(self, before: Bodies, dt: float) -> Bodies:
        return _moved(before, self._step, dt, self._frozen_from, *self._state)

    def _wreck(self, touch: Touch, bodies: Bodies) -> None:
        """Actors that hit something stick to it and slide to rest. Mass goes with footprint, and momentum is kept."""
        rows = [row for row in (touch.row, touch.other_row) if row < len(self._movers)]
        pair = bodies[rows]
        velocity = np.average(pair["vx"] + 1j * pair["vy"], weights=pair["length"] * pair["width"]) * (len(rows) == 2)
        for body, mover in zip(pair, (self._movers[row] for row in rows), strict=True):
            speed = (velocity * np.exp(-1j * (body["yaw"] - mover["slant"] - mover["askew"]))).real
            left = (1.0 - touch.share) * STEP
            mover["s"] += mover["sense"] * (speed - mover["speed"]) * left
            mover["d"] = mover["goal_d"] = mover["d"] - mover["vd"] * left
            mover["speed"], mover["goal_speed"], mover["rate"] = speed, 0.0, WRECK_DECEL
            mover["vd"], mover["a_d"], mover["most_accel"], mover["wrecked"] = 0.0, 0.0, math.inf, True


def _start(row: MoverRow, mover: Mover, setting: Setting) -> Road:
    """Fill a mover's row, and return the road that it keeps to."""
    actor = mover if isinstance(mover, Actor) else Actor.model_construct()
    road = route_road(setting.network, actor.route, "route") if actor.route else setting.road
    s, d = float(mover.s), road.lane_centre(mover.lane) + mover.offset
    if actor.heading_deg is not None:
        road, s, d = _straight(road, s, d, math.radians(actor.heading_deg)), 0.0, 0.0
    values = {"s": s, "d": d, "goal_d": d, "speed": mover.speed, "goal_speed": mover.speed, "most_accel": math.inf}
    values |= {"sense": -1 if actor.oncoming else 1, "length": mover.size[0], "height": mover.height}
    values |= {"scripted": not (mover.recording or isinstance(mover, Extra)), "on_foot": actor.is_on_foot}
    values |= {"on_route": bool(actor.route), "askew": math.radians(actor.askew_deg)}
    if driver := actor.driver:
        values |= driver.model_dump(exclude={"accel", "reaction_time"}) | {"has_driver": True}
        values |= {"driver_accel": driver.accel, "rate": driver.accel, "lag": round(driver.reaction_time / STEP)}
    for field, value in values.items():
        row[field] = value
    row["lane_order"] = row["speed_order"] = -1
    return road


def _straight(road: Road, s: float, d: float, heading: float) -> Road:
    """A road from a place on another, at an angle to it."""
    line, (x, y), yaw = arc_line(1.0), to_map(road.line, s, d), direction_at(road.line, s)[0] + heading
    line["yaw"], line["cos"], line["sin"] = yaw, math.cos(yaw), math.sin(yaw)
    line["x"], line["y"] = x + line["x"] * math.cos(yaw), y + line["x"] * math.sin(yaw)
    return road._replace(line=line, varying=None)


def _replay(absent: Bodies, mover: Mover, road: Road, steps: int) -> Bodies:
    """One body at each step, from its waypoints. The ego lasts: it stands at its recording's ends."""
    from scipy.interpolate import CubicSpline

    times, x, y, yaw = np.transpose(mover.recording)
    spline, column = CubicSpline(times, np.column_stack([x, y, np.unwrap(yaw)])), np.repeat(absent, steps)
    now = np.arange(steps) * STEP
    held = np.clip(now, times[0], times[-1])
    running = np.abs(held - now) < 1e-6
    column["x"], column["y"], column["yaw"] = spline(held).T
    column["vx"], column["vy"], column["yaw_rate"] = spline(held, 1).T * running
    column["ax"], column["ay"], _ = spline(held, 2).T * running
    column["height"], (s, _) = mover.height, road.locate(x[0], y[0])
    for body in column:
        s, body["d"] = to_road(road.line, body["x"], body["y"], s)
        body["s"], body["z"] = s, road_height(road.line, s, body["d"])
    if absent["id"]:
        for field, value in (*((axis, NOWHERE) for axis in "xysd"), ("height", 0.0)):
            column[field][~running] = value
    return column


@kernel
def _moved(
    before: Bodies,
    step: int,
    dt: float,
    frozen_from: float,
    movers: Movers,
    orders: Orders,
    line: Line,
    own_lines: Line,
    relief: Relief,
    memories: Array,
    recordings: Bodies,
) -> Bodies:
    """The bodies at a step that is `dt` after `before`.

    `own_lines` are those of actors that do not keep to the ego's road, end to end. `memories` are by mover, and
    `recordings` by step.
    """
    after, began = before.copy(), step * STEP - dt
    for body in recordings[min(step, len(recordings) - 1)]:
        after[body.id] = body
    for row in range(len(movers)):
        mover = movers[row]
        if not mover.scripted:
            continue
        own = own_lines[mover.first_row : mover.last_row] if mover.last_row else line[:]
        if dt > 0.0:
            if not mover.wrecked:
                pull_triggers(orders, mover, before[row], before, line, began)
                if mover.has_driver:
                    mover.most_accel = most_accel(mover, row, before, own, memories[row], step - 1)
            stretch = 1.0 / (1.0 - direction_at(own, mover.s)[1] * mover.d)
            for sub in range(SUB_STEPS):
                if not mover.wrecked:
                    take_orders(orders, mover, min(began + (sub + 0.5) * dt / SUB_STEPS, frozen_from))
                advance(mover, stretch, dt / SUB_STEPS)
            if not mover.wrecked:
                close_orders(orders, mover, began + dt)
        place(after[row], mover, own)
        if mover.last_row:
            put_on_road(after, row, line, before)
        if mover.on_route:
            put_at_map_height(after[row], road_height(own, mover.s, mover.d), relief)
    return after
