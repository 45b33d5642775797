"""What a map holds that could change a result and is not simulated, by the schemas of 1.4 to 1.8."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....core.errors import InputError
from ...maps.network import PAVED, TRAVELLED, MapRoad, Network
from ...reading.xml_file import Element
from .lanes import is_set, word
from .signals import is_obeyed

NEWEST = (1, 8)
GAP = 0.5  # m by which one geometry may miss the next
_UNDRIVEN = {"none", "border", "median", "curb", "sidewalk", "walking", "rail", "tram"}  # lanes that are off the road
_PROFILES = {"crossfall": "crossfall", "shape": "lateral shape", "crossSectionSurface": "cross-section surfaces"}
_OF_JUNCTIONS = {
    "surface/CRG": "CRG surfaces",
    "elevationGrid": "junctions' elevation grids",
    "boundary": "junctions' boundaries",
    "objects/object": "junctions' own objects",
    "priority": "junctions' priorities",
    "include": "included files",
}


class Omission(NamedTuple):
    what: str
    element: Element
    start: float = 0.0  # s on its road
    end: float = math.inf


def of_whole_map(network: Network) -> Iterator[Omission]:
    root = network.source
    yield from (Omission("included files", one) for one in root.all("include") + root.all("header/include"))
    yield from (Omission("default regulations", one) for one in root.all("header/defaultRegulations/*"))
    for header in root.all("header"):
        if (_value(header, "revMajor"), _value(header, "revMinor")) > NEWEST:
            yield Omission("whatever is newer than OpenDRIVE {}.{}".format(*NEWEST), header)


@lru_cache(maxsize=1024)
def of_road(network: Network, road: MapRoad) -> list[Omission]:
    parts = _rules(road), _surface(road), _lanes(road), _junctions(network, road), _gaps(road)
    return [omission for part in parts for omission in part]


def _value(element: Element, name: str, default: float = 0.0) -> float:
    """A number that only says where or whether to warn, so a bad one is no reason to stop."""
    with suppress(InputError):
        return element.number(name)
    return default


def _says_something(element: Element) -> bool:
    """Writers fill the profiles that they do not use with zeros."""
    return any(_value(one, name) for one in element.walk() for name in (*"abcd", "inner", "outer"))


def _spans(elements: list[Element]) -> Iterator[tuple[Element, float, float]]:
    """Each record, and the s from which it lasts until the next begins."""
    starts = np.array([_value(element, "s") for element in elements])
    for element, start in zip(elements, starts.tolist(), strict=True):
        yield element, start, float(starts[starts > start].min(initial=math.inf))


def _rules(road: MapRoad) -> Iterator[Omission]:
    for signal in road.source.all("signals/signal"):  # a signal that other roads refer to stands by them too
        s = min(max(_value(signal, "s"), 0.0), road.length)
        if not is_obeyed(signal):
            yield Omission(f"signs of type {signal.get('type', 'unknown')}", signal, s, s)


def _surface(road: MapRoad) -> Iterator[Omission]:
    source = road.source
    for tag, what in _PROFILES.items():
        records = _spans(source.all(f"lateralProfile/{tag}"))
        yield from (Omission(what, *record) for record in records if _says_something(record[0]))
    for one in source.all("surface/CRG"):
        yield Omission("CRG surfaces", one, _value(one, "sStart"), _value(one, "sEnd", math.inf))
    for one in source.all("objects/tunnel"):
        yield Omission("tunnels", one, _value(one, "s"), _value(one, "s") + _value(one, "length"))
    yield from (Omission("included files", one) for one in source.walk() if one.tag == "include")


def _lanes(road: MapRoad) -> Iterator[Omission]:
    is_banked = any(map(_says_something, road.source.all("lateralProfile/superelevation")))
    for section, start, end in _spans(road.source.all("lanes/laneSection")):
        for lane in section.all("left/lane") + section.all("right/lane"):
            yield from (Omission(what, lane, start, end) for what in _of_lane(lane, is_banked))


def _of_lane(lane: Element, is_banked: bool) -> list[str]:
    kind = word(lane, "type", "none")
    is_paved, is_travelled = kind in PAVED, kind in TRAVELLED
    found = {
        f"lanes of type {lane.get('type')}, which count as off the road": not is_paved and kind not in _UNDRIVEN,
        "driving lanes with no width": is_travelled and not (lane.find("width") or lane.find("border")),
        "lanes' own friction": is_paved and any(_value(one, "friction") for one in lane.all("material")),
        "raised lanes": is_paved and any(map(_says_something, lane.all("height"))),
        "lanes kept level on a bank": is_paved and is_banked and is_set(lane, "level"),
        "lanes' access and other rules": is_travelled and (lane.find("access") or lane.find("rule")),
        "road works": is_travelled and is_set(lane, "roadWorks"),
        "lanes that change type or direction": is_set(lane, "dynamicLaneType") or is_set(lane, "dynamicLaneDirection"),
    }
    return [what for what, is_there in found.items() if is_there]


def _junctions(network: Network, road: MapRoad) -> Iterator[Omission]:
    for junction in network.source.all("junction"):
        if road.junction and junction.get("id") == road.junction:
            yield from (Omission(what, one) for path, what in _OF_JUNCTIONS.items() for one in junction.all(path))
        for one in (junction, *junction.all("roadSection")):
            if road.id == one.get("mainRoad", one.get("roadId")):
                span = _value(one, "sStart"), _value(one, "sEnd", math.inf)
                yield Omission(f"{word(junction, 'type', 'virtual')} junctions", one, *span)
    yield from (Omission("virtual junctions", one) for one in road.source.all("link/*") if one.get("elementS"))


def _gaps(road: MapRoad) -> Iterator[Omission]:
    """The reference line is drawn straight across them."""
    rows, view = road.curve.rows, road.source.one("planView")
    is_gap = np.abs(np.hypot(*np.diff(rows[:, 1:3], axis=0).T) - np.diff(rows[:, 0])) > GAP
    spans = [(rows[index, 0], rows[index + 1, 0]) for index in np.flatnonzero(is_gap)]
    spans += [(start, end) for start, end in ((0.0, rows[0, 0]), (rows[-1, 0], road.length)) if end - start > GAP]
    yield from (Omission("gaps between a road's geometries", view, start, end) for start, end in spans)


def places_of_fault(network: Network, road: Element) -> Iterator[tuple[complex, float]]:
    """Circles that hold a road that cannot be read: those of its geometries, and the ends of roads that lead to it."""
    for geometry in road.all("planView/geometry"):
        x, y, length = (_value(geometry, name, math.nan) for name in ("x", "y", "length"))
        if not math.isnan(x + y):
            yield network.offset.moved(x, y), 0.0 if math.isnan(length) else length
    for link in road.all("link/*"):
        if word(link, "elementType") != "junction" and (other := network.roads.get(link.get("elementId"))):
            yield complex(*other.curve.pose(other.length * (word(link, "contactPoint") == "end"))[:2]), 0.0
