"""From a scenario's route, or the road that it starts on, to the corridor through a map."""

import logging
from functools import lru_cache
from itertools import islice, product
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
    options = [
        _waypoints(network, place, index == len(places) - 1, f"{key}.{index}") for index, place in enumerate(places)
    ]
    legs: list[Leg] = []
    for index, goals in enumerate(options[1:], 1):
        starts = [Waypoint(legs[-1].stretch, legs[-1].end)] if legs else options[0]
        if not (ways := list(filter(None, map(shortest_way, product(starts, goals))))):
            fault = "".join(
                f"; not all of the map can be read: {fault}" for fault in islice(network.faults.values(), 1)
            )
            raise Problem(f"{key}.{index}", f"no lanes lead here from the place before it{fault}")
        legs += min(ways, key=lambda way: sum(leg.length for leg in way))
    if sum(leg.length for leg in legs) > MAX_LENGTH:
        raise Problem(key, f"is longer than the limit of {MAX_LENGTH:,.0f} m")
    return road_along(network, _long_enough(legs, key))


def _map_road(network: Network, road_id: object, key: str) -> MapRoad:
    if str(road_id) not in network.roads:
        raise Problem(key, network.no_road(str(road_id)))
    return network.roads[str(road_id)]


def _waypoints(network: Network, place: Place, is_last: bool, key: str) -> list[Waypoint]:
    """One for each way that a place's lane may be driven. With no s it is where the lane begins, or ends if last."""
    if place.x is not None and place.y is not None:
        road, lane, s = _lane_under(network, place.x, place.y, key)
        stations = {1: s, -1: s}
    else:
        road, lane = _map_road(network, place.road, f"{key}.road"), place.lane or 0
        stations = {way: road.end(way if is_last else -way) if place.s is None else place.s for way in (1, -1)}
    if not 0 <= (s := stations[road.usual_way(lane)]) <= road.length:
        raise Problem(f"{key}.s", f"{s:g} m is off road {road.id}, which runs from 0 to {road.length:g} m")
    waypoints = [waypoint_at(road, stations[way], lane, way) for way in (1, -1)]
    if not (found := [one for one in waypoints if one.stretch.is_travelled and one.stretch.is_with_traffic]):
        lanes_there = road.sections[road.section_index(s)].lanes
        known = ", ".join(str(number) for number in sorted(lanes_there) if lanes_there[number].kind in TRAVELLED)
        raise Problem(f"{key}.lane", f"road {road.id} has no driving lane {lane} there; it has {known or 'none'}")
    return found


def _lane_under(network: Network, x: float, y: float, key: str) -> tuple[MapRoad, int, float]:
    """A point's road, driving lane and s."""
    road, s, t = network.locate(x, y)
    inside = min(max(s, 0.0), road.length)
    lanes = [waypoint_at(road, inside, number) for number in road.sections[road.section_index(inside)].lanes]
    gaps = {abs(lane.centre(inside) - t) - lane.width(inside) / 2: lane for lane, _ in lanes if lane.is_travelled}
    if not gaps or max(min(gaps), abs(s - inside)) > OFF_LANE:
        raise Problem(key, f"({x:g}, {y:g}) is in no driving lane; the nearest road is {road.id}")
    return road, gaps[min(gaps)].lane, inside


def _entry(road: MapRoad, side: int) -> list[Stretch]:
    """The innermost driving lanes on one side of a road, from the left, where their traffic enters it.

    Reversed lanes are taken only if that side has no others.
    """
    for way in (road.usual_way(side), -road.usual_way(side)):
        index = 0 if way > 0 else len(road.sections) - 1
        for number in sorted((number for number in road.sections[index].lanes if number * side > 0), key=abs):
            lane = Stretch(road, index, number, way)
            if lane.is_travelled and lane.is_with_traffic and (lanes := carriageway(lane, lane.ends[0])):
                return lanes
    return []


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
