"""Someone breaks the rules at a junction, just as an ego that holds its speed gets there."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core.lanes import LIGHT, NO_RULE, LaneGraph
from ...core.road import Road
from ..importers.opendrive.signals import rules_of
from ..lanes.along import lanes_near
from ..lanes.graph import MapLane
from ..lanes.priority import TURN
from ..maps.network import Network
from .dice import Dice

LEAD_TIME, AFTER = (4.0, 6.0), 6.0  # s before the meeting at which a case begins, and after it at which it ends
CORNERING = 3.0  # m/s²
JITTER = 0.3  # s by which the two miss the middle of each other


class Approach(NamedTuple):
    """One junction on a route, and the speed at which it can be driven through."""

    network: Network
    road: Road
    graph: LaneGraph
    line: Any  # its row of the stop lines
    speed: float  # m/s


Threat = tuple[float, float, dict[str, Any]]  # the ego's s at the meeting, the time of that, and the other body


def threat_at(kind: str, network: Network, road: Road, graph: LaneGraph, speed: float, dice: Dice) -> dict | None:
    """Sections of a scenario, at the first junction of a route that has a place for this kind of threat, or None."""
    cases = (_case(kind, Approach(network, road, graph, line, speed), dice) for line in graph.stop_lines)
    return next(filter(None, cases), None)


def _case(kind: str, at: Approach, dice: Dice) -> dict | None:
    network, road, graph, line, speed = at
    rows = slice(max(int(line["s"]), 0), int(line["clear"]) + 1)
    before = slice(max(rows.start - int(LEAD_TIME[1] * speed), 0), rows.stop + int(speed))
    top = math.sqrt(CORNERING / max(abs(road.line["curvature"][before]).max(), 1e-6))
    speed = round(min(speed, graph.limits[before].min(), top) * dice.between(0.8, 1.0), 2)
    if line["rule"] not in (NO_RULE, LIGHT) or not (found := KINDS[kind](at._replace(speed=speed), dice)):
        return None
    s, time, body = found
    start = round(s - speed * time, 2)
    earlier = graph.stop_lines[(graph.stop_lines["s"] < line["s"]) & (graph.stop_lines["rule"] != NO_RULE)]
    if not max(3.0, *earlier["clear"], 0.0) < start < line["s"] - 2.0 * speed:
        return None
    lights = {"all": "red", rules_of(network).lights[line["light"]].id: "green"} if line["rule"] == LIGHT else {}
    ego = {"s": start, "speed": speed}
    return {"duration": round(time + AFTER, 1), "ego": ego, "lights": {"set": lights}, "actors": {kind: body}}


def _driver(at: Approach, dice: Dice, is_lit: bool) -> Threat | None:
    """One who comes along a lane that should wait for the ego, at a speed that its way allows."""
    graph, line, lanes = at.graph, at.line, lanes_near(at.network, at.road)
    conflicts = graph.conflicts[(graph.conflicts["start"] >= line["s"]) & (graph.conflicts["start"] < line["clear"])]
    groups = np.append(graph.lights["group"], -1)
    theirs = groups[graph.lanes["light"][conflicts["lane"]]]
    is_red = (theirs >= 0) & (theirs != groups[line["light"]])
    options = conflicts[is_red if is_lit else ~is_red & ~conflicts["gives_way"]]
    if not len(options) or (is_lit and line["rule"] != LIGHT):
        return None
    conflict, time = dice.pick(options), dice.between(*LEAD_TIME)
    way = lanes[conflict["lane"]]
    speed = round(min(dice.between(7.0, 15.0), math.sqrt(1.5 * CORNERING * way.length / max(abs(way.turn), 1e-6))), 2)
    needed = speed * (time + dice.between(-JITTER, JITTER)) - (conflict["enter"] + conflict["leave"]) / 2
    first, onward = int(conflict["lane"]), graph.onward[conflict["lane"], 0]
    while needed > 0 and len(before := np.flatnonzero((graph.onward == first).any(axis=1))):
        first = min(before.tolist(), key=lambda row: abs(lanes[row].turn))
        needed -= lanes[first].length
    if needed > 0 or onward < 0 or lanes[first].junction:
        return None
    route = [_place(lanes[first], 0), _place(way, 0), _place(lanes[onward], 1)]
    body = {"shape": dice.pick(["car", "car", "van", "motorcycle"]), "route": route, "s": round(-needed, 2)}
    return (conflict["start"] + conflict["end"]) / 2, time, body | {"speed": speed}


def _place(lane: MapLane, end: int) -> dict[str, Any]:
    stretch = lane.stretches[-end]
    s = stretch.ends[end] + stretch.way * (0.01 if end == 0 else -0.01)
    return {"road": stretch.road.id, "lane": stretch.lane, "s": round(s, 3)}


def _walker(at: Approach, dice: Dice) -> Threat | None:
    """Someone who crosses the street that the ego turns into."""
    start, clear = (min(max(int(at.line[key]), 0), len(at.road.line) - 1) for key in ("s", "clear"))
    if abs(at.road.line["yaw"][clear] - at.road.line["yaw"][start]) < TURN or clear + 8 > at.road.length:
        return None
    side, pace, s = dice.pick([1, -1]), dice.between(1.1, 2.2), clear + dice.between(0.0, 3.0)
    time = dice.between(*LEAD_TIME) + (clear - start) / at.speed / 2
    place = {
        "s": s,
        "offset": round(side * pace * (time + dice.between(-JITTER, JITTER)), 2),
        "heading_deg": -90 * side,
    }
    return s - 2.0, time, {"kind": "pedestrian", "shape": dice.pick(["adult", "child"]), "speed": pace, **place}


def _blockage(at: Approach, dice: Dice) -> Threat | None:
    s = float(at.line["clear"]) + dice.between(2.0, 5.0)
    time = dice.between(*LEAD_TIME) + float(at.line["clear"] - at.line["s"]) / at.speed
    return (s - 4.5, time, {"shape": dice.pick(["car", "van"]), "s": s}) if s + 5 < at.road.length else None


KINDS: dict[str, Callable[[Approach, Dice], Threat | None]] = {
    "runs_red": lambda at, dice: _driver(at, dice, True),
    "takes_priority": lambda at, dice: _driver(at, dice, False),
    "crosses_in_turn": _walker,
    "blocks_exit": _blockage,
}
