"""Reads an OpenDRIVE map, 1.1 to 1.8, into a `Network`. Objects, signals and road surfaces are not read."""

import math
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polyval

from ...core.messages import Array
from ..maps.curves import SPACING, Cubics, clothoid, through
from ..maps.network import Lane, LaneSection, Link, MapRoad, Network
from ..reading.xml_file import Element, read_xml

MAX_ROAD_LENGTH = 100_000.0  # m
_ENDS = {"predecessor": -1, "successor": 1}  # the way that leads there
_SHAPES = {
    "line": (),
    "arc": ("curvature", "curvature"),
    "spiral": ("curvStart", "curvEnd"),
    "poly3": tuple("abcd"),
    "paramPoly3": tuple(term + axis for axis in "UV" for term in "abcd"),
}


def read_map(path: str | Path) -> Network:
    return network_of(read_xml(path))


@lru_cache(maxsize=8)
def network_of(root: Element) -> Network:
    elements = root.all("road")
    if root.tag != "OpenDRIVE" or not elements:
        raise root.error("not an OpenDRIVE map with a road in it")
    roads: dict[str, MapRoad] = {}
    for element in elements:
        if element["id"] in roads:
            raise element.error(f"a second road has the id {element['id']}")
        roads[element["id"]] = _road(element)
    connections = {junction["id"]: junction.all("connection") for junction in root.all("junction")}
    for element in elements:
        _link(element, roads, connections)
    return Network(root.file, roads)


def _road(element: Element) -> MapRoad:
    length = element.number("length")
    if not 0 <= length <= MAX_ROAD_LENGTH:
        raise element.error(f"length: must be from 0 to {MAX_ROAD_LENGTH:,.0f} m, not {length:g}")
    element.one("planView/geometry"), element.one("lanes/laneSection")
    pieces = sorted((_piece(geometry) for geometry in element.all("planView/geometry")), key=lambda piece: piece[1][0])
    sections = sorted(element.all("lanes/laneSection"), key=lambda section: section.number("s"))
    ends = [*(section.number("s") for section in sections[1:]), length]
    return MapRoad(
        id=element["id"],
        length=length,
        junction=None if element.get("junction", "-1") == "-1" else element["junction"],
        keeps_left=element.get("rule", "").upper() == "LHT",
        plan_view=partial(_plan_view, pieces),
        height=_cubics(element.all("elevationProfile/elevation"), "s"),
        roll=_cubics(element.all("lateralProfile/superelevation"), "s"),
        lane_offset=_cubics(element.all("lanes/laneOffset"), "s", from_zero=True),
        sections=_unlinked_joined([_section(section, end) for section, end in zip(sections, ends, strict=True)]),
    )


def _cubics(elements: list[Element], start: str, from_zero: bool = False) -> Cubics:
    pieces = [[element.number(name, 0.0) for name in (start, *"abcd")] for element in elements]
    return Cubics([[0.0] * 5] * from_zero + pieces)


def _piece(geometry: Element) -> tuple[Element, list[float], list[float]]:
    """A geometry's shape, its place and length, and the shape's numbers."""
    shape = next((child for child in geometry.children if child.tag in _SHAPES), None)
    if shape is None:
        raise geometry.error(f"needs one of {', '.join(_SHAPES)}")
    place = [geometry.number(name) for name in ("s", "x", "y", "hdg", "length")]
    if not 0 <= place[-1] <= MAX_ROAD_LENGTH:
        raise geometry.error(f"length: must be from 0 to {MAX_ROAD_LENGTH:,.0f} m, not {place[-1]:g}")
    return shape, place, [shape.number(name) for name in _SHAPES[shape.tag]]


def _plan_view(pieces: list[tuple[Element, list[float], list[float]]]) -> Array:
    parts, reached = [], -math.inf
    for shape, (s, x, y, heading, length), numbers in pieces:
        if len(numbers) <= 2 or length < 1e-6:
            rows = clothoid(x, y, heading, length, *(numbers if len(numbers) == 2 else (0.0, 0.0)))
        else:
            rows = _polynomial(shape, numbers, complex(x, y), heading, length)
        rows[:, 0] = np.maximum(rows[:, 0] + s, reached)  # stated lengths overlap by their rounding
        parts.append(rows)
        reached = rows[-1, 0]
    return np.concatenate(parts)


def _polynomial(shape: Element, numbers: list[float], origin: complex, heading: float, length: float) -> Array:
    """A cubic's parameter is not its arc length, so s is measured along the samples."""
    p = np.linspace(0.0, length, max(math.ceil(length / SPACING), 8) + 1)
    if shape.tag == "poly3":
        travelled = np.r_[0.0, np.cumsum(np.hypot(np.diff(p), np.diff(polyval(p, numbers))))]
        p, numbers = np.interp(p, travelled, p), [0.0, 1.0, 0.0, 0.0, *numbers]
    elif shape.get("pRange", "normalized") == "normalized":
        p /= length
    place = origin + np.exp(1j * heading) * (polyval(p, numbers[:4]) + 1j * polyval(p, numbers[4:]))
    rows = through(np.column_stack([place.real, place.imag]))
    rows[:, 0] *= length / (rows[-1, 0] or 1.0)
    return rows


def _section(element: Element, end: float) -> LaneSection:
    given = {lane.whole("id"): lane for lane in element.all("*/lane")}
    centre = given.pop(0, None)
    if any(number - (1 if number > 0 else -1) not in (0, *given) for number in given):
        raise element.error("its lanes are not numbered outwards from a centre lane 0")
    lanes = {number: _lane(lane) for number, lane in given.items()}
    return LaneSection(element.number("s"), end, lanes, _marking(centre) if centre else "")


def _lane(element: Element) -> Lane:
    widths, borders = element.all("width"), element.all("border")
    if not widths and not borders:
        raise element.error("has no width")
    links = {way: tuple(link.whole("id") for link in element.all(f"link/{end}")) for end, way in _ENDS.items()}
    width = _cubics(widths or borders, "sOffset")
    return Lane(element.get("type", "none").lower(), width, not widths, links, _marking(element))


def _marking(lane: Element) -> str:
    kinds = [mark.get("type", "none") for mark in lane.all("roadMark")]
    return next((style for style in ("broken", "solid") if any(style in kind for kind in kinds)), "")


def _unlinked_joined(sections: list[LaneSection]) -> list[LaneSection]:
    """Completes the links between sections. Maps give them from one side alone, or leave them all out."""
    for early, late in pairwise(sections):
        pairs = {(number, to) for number, lane in early.lanes.items() for to in lane.links[1]}
        pairs |= {(start, number) for number, lane in late.lanes.items() for start in lane.links[-1]}
        pairs = pairs or {(number, number) for number in early.lanes.keys() & late.lanes.keys()}
        for number, lane in early.lanes.items():
            lane.links[1] = lane.links[1] or tuple(sorted(to for start, to in pairs if start == number))
        for number, lane in late.lanes.items():
            lane.links[-1] = lane.links[-1] or tuple(sorted(start for start, to in pairs if to == number))
    return sections


def _link(element: Element, roads: dict[str, MapRoad], connections: dict[str, list[Element]]) -> None:
    """A link to something that is not there is left out: maps are often cut from larger ones."""
    road = roads[element["id"]]
    for end, way in _ENDS.items():
        for link in element.all(f"link/{end}"):
            if link.get("elementType") == "junction":
                for connection in connections.get(link.get("elementId"), ()):
                    _connect(road, way, connection, roads)
            elif other := roads.get(link.get("elementId")):
                road.links[way].append(Link(other, -1 if link.get("contactPoint") == "end" else 1, None))


def _connect(road: MapRoad, way: int, connection: Element, roads: dict[str, MapRoad]) -> None:
    """Links a road's end through one connection of its junction, if that begins there."""
    other = roads.get(connection.get("connectingRoad", connection.get("linkedRoad")))
    if other is None or connection.get("incomingRoad") != road.id:
        return
    onward = -1 if connection.get("contactPoint") == "end" else 1
    entry = other.curve.pose(other.end(-onward))[:2]
    if min((1, -1), key=lambda end: math.dist(road.curve.pose(road.end(end))[:2], entry)) != way and road.length > 1:
        return  # a road with both ends at one junction
    lanes = tuple((link.whole("from"), link.whole("to")) for link in connection.all("laneLink"))
    road.links[way].append(Link(other, onward, lanes))
    if other.junction is None:  # a direct junction lists each joint once
        other.links[-onward].append(Link(road, -way, tuple((to, start) for start, to in lanes)))
