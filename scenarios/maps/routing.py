"""Ways through a network: the shortest between places, the straightest from one, and distances along its roads."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import count, pairwise
from typing import NamedTuple

from .network import MapRoad, Spot, Stretch

LANE_CHANGE = 40.0  # m of detour that a lane change is worth
JUNCTION_CHANGE = 400.0  # m; the same inside a junction, where it is a last resort
LANE_CHANGE_TURN = 0.3  # rad of turning that a lane change is worth
BRANCH_PREVIEW = 15.0  # m at least over which branches are compared
ROADS_APART = 2000.0  # m within which a distance along the roads is sought


class Waypoint(NamedTuple):
    stretch: Stretch
    s: float


class Leg(NamedTuple):
    """A stretch, driven from one s to another. The next leg begins where it ends, perhaps in another lane."""

    stretch: Stretch
    start: float
    end: float

    @property
    def length(self) -> float:
        return abs(self.end - self.start)


def waypoint_at(road: MapRoad, s: float, lane: int, way: int | None = None) -> Waypoint:
    return Waypoint(Stretch(road, road.section_index(s), lane, way or road.way_of(lane, s)), s)


def shortest_way(waypoints: Sequence[Waypoint]) -> list[Leg] | None:
    """The legs through the waypoints in turn, or None if one cannot be reached."""
    legs: list[Leg] = []
    for start, goal in pairwise(waypoints):
        if (part := _shortest(start, goal)) is None:
            return None
        legs += part
    return legs


def _shortest(start: Waypoint, goal: Waypoint) -> list[Leg] | None:
    """Dijkstra's search over lanes."""
    order = count()
    pending: list[tuple[float, int, Waypoint | None, list[Leg]]] = [(0.0, next(order), start, [])]
    reached: set[Waypoint] = set()
    while pending:
        cost, _, here, legs = heapq.heappop(pending)
        if here is None:
            return legs
        if here in reached:
            continue
        reached.add(here)
        stretch, s = here
        whole, per_lane = Leg(stretch, s, stretch.ends[1]), JUNCTION_CHANGE if stretch.road.junction else LANE_CHANGE
        for beside in stretch.abreast():
            changed = cost + per_lane * abs(beside.lane - stretch.lane)
            if beside == goal.stretch and (goal.s - s) * stretch.way >= 0:
                arrival = [Leg(stretch, s, goal.s), Leg(beside, goal.s, goal.s)]
                heapq.heappush(pending, (changed + abs(goal.s - s), next(order), None, [*legs, *arrival]))
            for onward in _travelled(beside):
                entry = Waypoint(onward, onward.ends[0])
                heapq.heappush(pending, (changed + whole.length, next(order), entry, [*legs, whole]))
    return None


def _travelled(stretch: Stretch) -> list[Stretch]:
    """Where a stretch leads. Traffic keeps to lanes that carry it its way, and anyone else to whatever is linked."""
    if not stretch.is_travelled:
        return stretch.onward()
    travelled = (onward for onward in stretch.onward() if onward.is_travelled)
    return [onward for onward in travelled if onward.is_with_traffic or not stretch.is_with_traffic]


def straightest_way(start: Waypoint, roads: Sequence[MapRoad] = (), may_change_lane: bool = True) -> Iterator[Leg]:
    """Legs from a place, along `roads` where they lead on, until the lanes end or the way meets itself."""
    stretch, s = start
    ahead, driven = list(roads), set()
    while True:
        yield Leg(stretch, s, stretch.ends[1])
        driven.add(stretch._replace(lane=0))
        ahead = ahead[ahead.index(stretch.road) + 1 :] if stretch.road in ahead else ahead
        following = next_stretch(stretch, ahead[:2], may_change_lane)
        if following is None or (following._replace(lane=0) in driven and following.road not in ahead[:1]):
            return
        stretch, s = following, following.ends[0]


def next_stretch(stretch: Stretch, wanted: Sequence[MapRoad], may_change_lane: bool) -> Stretch | None:
    """What follows a stretch: on the way to the `wanted` roads if it can be, and else the straightest.

    Another lane's successor is taken if this lane has none that will do or, if it `may_change_lane`, to go straighter.
    """

    def cost(option: tuple[Stretch, Stretch]) -> tuple[int, float]:
        beside, onward = option
        changes = abs(beside.lane - stretch.lane)
        if onward.road is stretch.road and onward.section != stretch.section:
            return 0, changes
        leads_on = len(wanted) > 1 and any(link.road is wanted[1] for link in onward.road.links[onward.way])
        astray = 0 if onward.road in wanted[:1] or leads_on else 1
        return astray, _turn(onward) + changes * (LANE_CHANGE_TURN if may_change_lane else math.tau)

    options = [(beside, onward) for beside in stretch.abreast() for onward in _travelled(beside)]
    return min(options, key=cost)[1] if options else None


def _turn(entry: Stretch) -> float:
    """Radians by which a branch turns: over its whole length in a junction, and else over its start."""
    road, start = entry.road, entry.ends[0]
    length = road.length if road.junction else min(road.length, BRANCH_PREVIEW)
    return abs(entry.heading(start + entry.way * length) - entry.heading(start))


def within(legs: Iterable[Leg], length: float) -> list[Leg]:
    """The first `length` metres of some legs, and the rest of any junction that those end in."""
    kept: list[Leg] = []
    for leg in legs:
        stretch = leg.stretch
        if length <= 0 and not kept[-1].stretch.road.junction:
            break
        most = leg.length if stretch.road.junction else min(leg.length, max(length, BRANCH_PREVIEW))
        kept.append(leg._replace(end=leg.start + stretch.way * most))
        length -= most
    return kept


def spot_along(start: Waypoint, distance: float, roads: Sequence[MapRoad] = ()) -> Waypoint:
    """The place `distance` metres of s ahead of another, or behind it. It may be past the end of the lanes."""
    sign = 1 if distance >= 0 else -1
    rest, turned = abs(distance), start.stretch._replace(way=sign * start.stretch.way)
    for leg in straightest_way(Waypoint(turned, start.s), roads, may_change_lane=False):
        found = Waypoint(leg.stretch._replace(way=sign * leg.stretch.way), leg.start + leg.stretch.way * rest)
        if (rest := rest - leg.length) <= 0:
            break
    return found


def along_roads(start: Spot, goal: Spot) -> tuple[float, float, int] | None:
    """How far `goal` is from `start` along the roads and to the left, in the terms of `start`'s own road.

    The last value is -1 if the goal's road runs the other way.
    """
    if start.road is goal.road:
        return goal.s - start.s, goal.t - start.t, 1
    found = [
        (abs(start.road.end(way) - start.s) + between + abs(goal.s - goal.road.end(-arriving)), way, arriving)
        for way in (1, -1)
        for (road, arriving), between in _reachable(start.road, way).items()
        if road is goal.road
    ]
    if not found:
        return None
    distance, way, arriving = min(found)
    return way * distance, goal.t * way * arriving - start.t, way * arriving


@lru_cache(maxsize=256)
def _reachable(first: MapRoad, way: int) -> dict[tuple[MapRoad, int], float]:
    """The metres from one end of a road to where each other road is entered, by the way it is then travelled."""
    order, found = count(), {}
    pending = [(0.0, next(order), link) for link in first.links[way]]
    while pending:
        distance, _, link = heapq.heappop(pending)
        if (link.road, link.way) not in found and distance < ROADS_APART:
            found[link.road, link.way] = distance
            for onward in link.road.links[link.way]:
                heapq.heappush(pending, (distance + link.road.length, next(order), onward))
    return found
