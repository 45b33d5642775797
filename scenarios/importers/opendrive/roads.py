"""Reads a map's roads and their links into a `Network`."""

import math
from collections import Counter
from functools import lru_cache, partial
from pathlib import Path

from ....core.errors import InputError
from ...maps.network import Link, MapRoad, Network, Offset
from ...reading.xml_file import Element, read_xml
from .geometry import cubics, length_of, offset_of, pieces_of, plan_view
from .lanes import ENDS, sections_of, word

MAX_REACH = 500.0  # m from a road's reference line to its outermost lane


def read_map(path: str | Path, with_offset: bool = True) -> Network:
    """Without the header's offset, positions are as the file writes them."""
    root = read_xml(path)
    return _network(root, offset_of(root) if with_offset else Offset())


@lru_cache(maxsize=8)
def _network(root: Element, offset: Offset) -> Network:
    """A road that cannot be read is left out, and its fault is kept for whoever comes to need that road."""
    elements = root.all("road")
    if root.tag != "OpenDRIVE" or not elements:
        included = "; the files that it includes are not read" if root.find("include") else ""
        raise root.error(f"not an OpenDRIVE map with a road in it{included}")
    roads, faults = dict[str, MapRoad](), dict[Element, str]()
    counts = Counter(element.get("id") for element in elements)
    for element in elements:
        try:
            if counts[element["id"]] > 1:
                raise element.error(f"another road has the id {element['id']} too")
            roads[element["id"]] = _road(element, offset)
        except InputError as error:
            faults[element] = str(error)
    if not roads:
        raise InputError(faults[elements[0]])
    connections = {junction.get("id"): junction.all("connection") for junction in root.all("junction")}
    for road in roads.values():
        try:
            _link(road, roads, connections)
        except InputError as error:
            faults[road.source] = str(error)
    return Network(root, roads, faults, offset)


def _road(element: Element, offset: Offset) -> MapRoad:
    length = length_of(element)
    road = MapRoad(
        source=element,
        id=element["id"],
        length=length,
        junction=None if word(element, "junction") in ("-1", "") else element["junction"],
        keeps_left=word(element, "rule") == "lht",
        plan_view=partial(plan_view, pieces_of(element, offset)),
        height=cubics(element.all("elevationProfile/elevation"), "s").moved(up=offset.z),
        roll=cubics(element.all("lateralProfile/superelevation"), "s"),
        lane_offset=cubics(element.all("lanes/laneOffset"), "s", from_zero=True),
        sections=sections_of(element, length),
    )
    if not road.reach <= MAX_REACH:
        cause = f"reach {road.reach:.6g} m from the reference line, and the limit is {MAX_REACH:g} m"
        raise element.one("lanes").error(f"{cause}; check each width, border and laneOffset")
    return road


def _link(road: MapRoad, roads: dict[str, MapRoad], connections: dict[str, list[Element]]) -> None:
    """A link to something that is not there is left out: maps are often cut from larger ones."""
    for end, way in ENDS.items():
        for link in road.source.all(f"link/{end}"):
            if word(link, "elementType") == "junction":
                for connection in connections.get(link.get("elementId"), ()):
                    _connect(road, way, connection, roads)
            elif other := roads.get(link.get("elementId")):
                road.links[way].append(Link(other, _way_from(link), None))


def _way_from(joint: Element) -> int:
    return -1 if word(joint, "contactPoint") == "end" else 1


def _connect(road: MapRoad, way: int, connection: Element, roads: dict[str, MapRoad]) -> None:
    """Links a road's end through one connection of its junction, if that begins there."""
    other = roads.get(connection.get("connectingRoad", connection.get("linkedRoad")))
    if other is None or connection.get("incomingRoad") != road.id:
        return
    onward = _way_from(connection)
    entry = other.curve.pose(other.end(-onward))[:2]
    if min((1, -1), key=lambda end: math.dist(road.curve.pose(road.end(end))[:2], entry)) != way and road.length > 1:
        return  # a road with both ends at one junction
    lanes = tuple((link.whole("from"), link.whole("to")) for link in connection.all("laneLink"))
    road.links[way].append(Link(other, onward, lanes))
    if other.junction is None:  # a direct junction lists each joint once
        other.links[-onward].append(Link(road, -way, tuple((to, start) for start, to in lanes)))
