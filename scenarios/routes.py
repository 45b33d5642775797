"""From a scenario's route, or the road that it starts on, to the corridor through a map."""

import logging
from functools import lru_cache
from pathlib import Path

from ..core.road import Road
from .errors import Problem
from .maps.corridor import carriageway, road_along
from .maps.network import TRAVELLED, MapRoad, Network, Stretch
from .maps.routing import Leg, Waypoint, shortest_way, straightest_way, waypoint_at, within
from .schema import Place, RoadSpec

MAX_LENGTH = 20_000.0  # m
SHORTEST = 2.0  # m
OFF_LANE = 3.0  # m from a lane within which a point is taken to be in it
SHOULDERS = ("shoulder", "stop")


def road_on_map(network: Network, spec: RoadSpec, lane: int) -> Road:
    """The corridor along `spec.route`, or else the straightest way from one lane of `spec.road_id`."""
    if spec.route:
        return route_road(network, spec.route, "road.route")
    first = _map_road(network, spec.road_id, "road.road_id")
    sides = {"right": _entry(first, -1), "left": _entry(first, 1)}
    lanes = sides[spec.side] if spec.side else max(sides.values(), key=len)
    if not lanes:
        raise Problem("road.side" if spec.side else "road.road_id", f"road {first.id} has no driving lane there")
    if spec.oncoming_lanes >= len(lanes):
        raise Problem("road.oncoming_lanes", f"must be fewer than the {len(lanes)} lanes on this side of the road")
    lane = min(max(lane, 0), len(lanes) - 1)
    own, s = lanes[lane], lanes[lane].ends[0]
    legs = within(straightest_way(Waypoint(own, s)), max(spec.length, first.length))
    to_middle = (lane - (len(lanes) - 1) / 2) * own.width(s)
    road = road_along(network, _long_enough(legs, "road.road_id"), to_middle)
    if sum(leg.length for leg in legs) < spec.length - 1e-6:
        logging.getLogger(__name__).warning(
            "%s: the straightest way from road %s ends after %.0f m, on road %s; road.length asks for %g m",
            *(Path(network.name).name, first.id, road.length, legs[-1].stretch.road.id, spec.length),
        )
    half, middle = len(lanes) * own.width(s) / 2, road.middle + to_middle
    left, right = middle + half + _shoulder(lanes[0], 1), middle - half - _shoulder(lanes[-1], -1)
    road.sections["oncoming"] += spec.oncoming_lanes
    return Road(road.line, len(lanes), own.width(s), left, right, spec.oncoming_lanes, 0, middle, road.varying)


@lru_cache(maxsize=64)
def route_road(network: Network | None, places: tuple[Place, ...], key: str) -> Road:
    """The corridor along the shortest way through some places. Its lane 0 is the way's own."""
    if network is None:
        raise Problem(key, "needs a map: give road.opendrive or road.town")
    ends = [0] * (len(places) - 1) + [1]
    waypoints = [_waypoint(network, place, ends[index], f"{key}.{index}") for index, place in enumerate(places)]
    legs: list[Leg] = []
    for index in range(1, len(places)):
        if (part := shortest_way(waypoints[index - 1 : index + 1])) is None:
            raise Problem(f"{key}.{index}", "no lanes lead here from the place before it")
        legs += part
    if sum(leg.length for leg in legs) > MAX_LENGTH:
        raise Problem(key, f"is longer than the limit of {MAX_LENGTH:,.0f} m")
    return road_along(network, _long_enough(legs, key))


def _map_road(network: Network, road_id: object, key: str) -> MapRoad:
    if str(road_id) not in network.roads:
        raise Problem(key, network.no_road(str(road_id)))
    return network.roads[str(road_id)]


def _waypoint(network: Network, place: Place, end: int, key: str) -> Waypoint:
    """`end` says which end of its lane a place with no s is at: 0 for where it begins."""
    if place.x is not None and place.y is not None:
        road, s, t = network.locate(place.x, place.y)
        inside = min(max(s, 0.0), road.length)
        lanes = [waypoint_at(road, inside, number) for number in road.sections[road.section_index(inside)].lanes]
        gaps = {abs(lane.centre(inside) - t) - lane.width(inside) / 2: lane for lane, _ in lanes if lane.is_travelled}
        if not gaps or max(min(gaps), abs(s - inside)) > OFF_LANE:
            raise Problem(key, f"({place.x:g}, {place.y:g}) is in no driving lane; the nearest road is {road.id}")
        return Waypoint(gaps[min(gaps)], inside)
    road, lane = _map_road(network, place.road, f"{key}.road"), place.lane or 0
    s = road.end(road.way_of(lane) * (1 if end else -1)) if place.s is None else place.s
    if not 0 <= s <= road.length:
        raise Problem(f"{key}.s", f"{s:g} m is off road {road.id}, which runs from 0 to {road.length:g} m")
    if not (waypoint := waypoint_at(road, s, lane)).stretch.is_travelled:
        lanes_there = road.sections[road.section_index(s)].lanes
        known = ", ".join(str(number) for number in sorted(lanes_there) if lanes_there[number].kind in TRAVELLED)
        raise Problem(f"{key}.lane", f"road {road.id} has no driving lane {lane} there; it has {known or 'none'}")
    return waypoint


def _entry(road: MapRoad, side: int) -> list[Stretch]:
    """The innermost driving lanes on one side of a road, from the left, where their traffic enters it."""
    way = road.way_of(side)
    index = 0 if way > 0 else len(road.sections) - 1
    numbers = sorted((number for number in road.sections[index].lanes if number * side > 0), key=abs)
    lanes = (Stretch(road, index, number, way) for number in numbers)
    return next(filter(None, (carriageway(lane, lane.ends[0]) for lane in lanes if lane.is_travelled)), [])


def _shoulder(lane: Stretch, side: int) -> float:
    """The width of the shoulders next to a lane, on its left (1) or right (-1)."""
    lanes, width = lane.road.sections[lane.section].lanes, 0.0
    while (lane := lane._replace(lane=lane.lane + side * lane.way)).lane in lanes and lanes[
        lane.lane
    ].kind in SHOULDERS:
        width += lane.width(lane.ends[0])
    return width


def _long_enough(legs: list[Leg], key: str) -> list[Leg]:
    if sum(leg.length for leg in legs) < SHORTEST:
        raise Problem(key, f"leads on for under {SHORTEST:g} m")
    return legs
