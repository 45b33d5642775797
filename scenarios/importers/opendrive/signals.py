"""A map's rules: its lights and their controllers, stop and give-way signs, speed limits and pedestrian crossings."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from ....core.errors import InputError
from ....core.lanes import GIVE_WAY, LIGHT, STOP
from ...maps.network import MapRoad, Network, Stretch
from ...reading.xml_file import Element
from .lanes import is_set, word
from .shapes import footprint_of

# Germany's numbers, which OpenDRIVE and CARLA use, and those of the United States' MUTCD.
SIGNS = {"205": GIVE_WAY, "r1-2": GIVE_WAY, "206": STOP, "r1-1": STOP}
SPEED_SIGNS = ("274", "r2-1")
FOR_OTHERS = ("1000002", "1000007", "1000013")  # lights for pedestrians and cyclists
SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}
CARLAS_SIGN = re.compile(r"speed_(\d{2,3})")  # the name of an object, in km/h
HEAD_HEIGHT = 5.0  # m, unless a map puts a light higher


class Line(NamedTuple):
    s: float
    rule: int
    light: int  # a row of `Rules.lights`, or -1


class Light(NamedTuple):
    id: str
    x: float
    y: float
    z: float
    yaw: float  # of the traffic that it governs
    group: int  # its controller


class Rules(NamedTuple):
    lines: dict[Stretch, Line]
    lights: list[Light]
    cycles: list[list[int]]  # for each junction, the groups that take turns
    speed_signs: dict[Stretch, list[tuple[float, float]]]  # s, and m/s
    crossings: list[list[complex]]  # outlines


def is_obeyed(signal: Element) -> bool:
    return bool(_rule_of(signal)) or word(signal, "type") in SPEED_SIGNS


def _rule_of(signal: Element) -> int | None:
    kind = word(signal, "type")
    return SIGNS.get(kind, LIGHT if is_set(signal, "dynamic") and kind not in (*FOR_OTHERS, *SPEED_SIGNS) else None)


@lru_cache(maxsize=8)
def rules_of(network: Network) -> Rules:
    """What cannot be read is left out here, and named by the warning about the map's objects."""
    roads = network.roads.values()
    signals = {one.get("id"): (road, one) for road in roads for one in road.source.all("signals/signal")}
    rules, governed = Rules({}, [], [], defaultdict(list), []), defaultdict[str, list[tuple[Stretch, float]]](list)
    for road in roads:
        for element in road.source.all("signals/signal") + road.source.all("signals/signalReference"):
            with suppress(InputError):
                governed[element["id"]] += _governed(road, element)
        for element in road.source.all("objects/object"):
            with suppress(InputError):
                _add_object(rules, road, element)
    groups = _groups(network, [name for name, (_, one) in signals.items() if _rule_of(one) == LIGHT and governed[name]])
    for name, (road, signal) in signals.items():
        with suppress(InputError):
            _add_signal(rules, road, signal, governed[name], groups.get(name, -1))
    rules.cycles.extend(_cycles(network, rules))
    return rules


def _governed(road: MapRoad, element: Element) -> Iterator[tuple[Stretch, float]]:
    """Lanes that are named count before the orientation, which CARLA's maps give the wrong way round."""
    s, facing = min(max(element.number("s"), 0.0), road.length), {"+": 1, "-": -1}.get(word(element, "orientation"))
    spans = [sorted((one.whole("fromLane"), one.whole("toLane"))) for one in element.all("validity")]
    for lane in _lanes_at(road, s):
        is_named, is_one_side = any(a <= lane.lane <= b for a, b in spans), all(a * b > 0 for a, b in spans)
        if (is_named and is_one_side) or ((is_named or not spans) and facing in (None, lane.way)):
            yield lane, s


def _lanes_at(road: MapRoad, s: float) -> list[Stretch]:
    index = road.section_index(s)
    lanes = (Stretch(road, index, number, way) for number in road.sections[index].lanes for way in (1, -1))
    return [lane for lane in lanes if lane.is_travelled and lane.is_with_traffic]


def _add_object(rules: Rules, road: MapRoad, element: Element) -> None:
    if word(element, "type") == "crosswalk":
        rules.crossings.append(footprint_of(road, element))
    elif sign := CARLAS_SIGN.fullmatch(word(element, "name")):
        s, way = min(max(element.number("s"), 0.0), road.length), road.usual_way(1 if element.number("t") > 0 else -1)
        for lane in (lane for lane in _lanes_at(road, s) if lane.way == way):
            rules.speed_signs[lane].append((s, int(sign[1]) / 3.6))


def _add_signal(rules: Rules, road: MapRoad, signal: Element, places: list[tuple[Stretch, float]], group: int) -> None:
    rule, light = _rule_of(signal), -1
    if word(signal, "type") in SPEED_SIGNS and signal.number("value", 0.0) > 0:
        for lane, s in places:
            rules.speed_signs[lane].append((s, signal.number("value") * _unit(signal, "km/h")))
    if rule == LIGHT and places:
        s, t, light = signal.number("s"), signal.number("t", 0.0), len(rules.lights)
        z = road.surface(s, t) + max(signal.number("zOffset", 0.0), HEAD_HEIGHT)
        lane, at = places[0]
        rules.lights.append(Light(signal["id"], *road.curve.pose(s, t)[:2], z, lane.heading(at), group))
    for lane, s in places if rule else ():
        if lane not in rules.lines or rules.lines[lane].rule < (rule or 0):  # a light overrules a sign
            rules.lines[lane] = Line(s, rule or 0, light)


def _groups(network: Network, lights: list[str]) -> dict[str, int]:
    """Each light's controller, by its place in the file. A light that has none is a group of its own."""
    controllers = network.source.all("controller")
    groups = {name: len(controllers) + k for k, name in enumerate(lights)}
    for k, controller in enumerate(controllers):
        groups |= {one.get("signalId"): k for one in controller.all("control") if one.get("signalId") in groups}
    return groups


def _cycles(network: Network, rules: Rules) -> Iterator[list[int]]:
    """A junction's controllers go in their sequence. Lights that no junction lists join the one that they guard."""
    numbers = {one.get("id"): k for k, one in enumerate(network.source.all("controller"))}
    place: dict[int, tuple[str, float]] = {}
    for lane, line in rules.lines.items():
        if line.rule == LIGHT:
            ahead = (one.road.junction for one in (lane, *lane.onward()) if one.road.junction)
            place[rules.lights[line.light].group] = next(ahead, f"light {line.light}"), math.inf
    for junction in network.source.all("junction"):
        for k, listed in enumerate(junction.all("controller")):
            with suppress(InputError):
                if (group := numbers.get(listed.get("id"), -1)) in place:
                    place[group] = junction.get("id"), listed.number("sequence", k)
    for name in dict.fromkeys(junction for junction, _ in place.values()):
        yield sorted((group for group in place if place[group][0] == name), key=lambda group: (place[group][1], group))


def _unit(element: Element, default: str) -> float:
    return SPEED_UNITS.get(word(element, "unit", default), SPEED_UNITS[default])


@lru_cache(maxsize=4096)
def posted_limits(lane: Stretch) -> list[tuple[float, float]]:
    """From which s each limit (m/s) of a lane's own records holds, or else of its road's."""
    road, start = lane.road, lane.road.sections[lane.section].start
    records = [(0.0, kind, "s", kind.find("speed")) for kind in road.source.all("type")]
    with suppress(InputError):
        sections = (one for one in road.source.all("lanes/laneSection") if abs(one.number("s") - start) < 1e-6)
        own = [one for section in sections for one in section.all("*/lane") if one.whole("id") == lane.lane]
        records = [(start, one, "sOffset", one) for element in own for one in element.all("speed")] or records
    found = [(-math.inf, math.inf)]
    for origin, element, place, speed in records:
        with suppress(InputError):
            found.append((origin + element.number(place, 0.0), math.inf))
            if speed and speed.number("max") > 0:  # it may also say "no limit"
                found[-1] = found[-1][0], speed.number("max") * _unit(speed, "m/s")
    return sorted(found)
