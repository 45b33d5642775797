"""The lane graph about a route. The route is matched to the lanes by its shape, so it may come from anywhere."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...core.heights import STOREY
from ...core.lanes import (
    CONFLICT,
    CROSSING,
    LANE,
    LANE_POINT,
    MOST_BRANCHES,
    STOP_LINE,
    TRAFFIC_LIGHT,
    LaneGraph,
)
from ...core.messages import Array
from ...core.road import Road, to_road
from ..importers.opendrive.signals import rules_of
from ..maps.network import Network
from .graph import MapLane, lanes_from, onward_of
from .priority import gives_way

REACH, SURVEY_SPACING = 110.0, 20  # m from the route within which lanes are kept, and between the places looked from
TOUCHING = 2.6  # m between two centre lines within which vehicles on them could meet
IN_LANE, SAME_WAY = 1.75, 0.85  # m from a lane's centre, and the cosine of the angle to it, for the route to be in it
MERGE_LENGTH = 6.0  # m of a lane that the route joins, which count as the conflict
CROSSING_DEPTH = 8.0  # m: what covers more of the route runs along it, and not across


class _Meeting(NamedTuple):
    """An unbroken stretch on which a lane and the route are near each other."""

    lane: int
    points: Array  # rows of the lane's points
    s: Array  # the nearest metre of the route to each
    apart: Array  # m
    follows: Array  # whether the route is in the lane there, and goes its way


def lanes_near(network: Network, road: Road) -> list[MapLane]:
    """In the order of the graph's rows."""
    near = network.roads_near(road.points(np.arange(0, len(road.line), SURVEY_SPACING), 0.0), REACH)
    return [lane for one in near if not one.junction for lane in lanes_from(network, one)]


def lane_graph(network: Network, road: Road, offset: float, has_heights: bool = True) -> LaneGraph:
    """For a car that drives `offset` metres left of the road's line. Heights tell a bridge from a junction."""
    route = road.points(np.arange(len(road.line)), offset)
    lanes = lanes_near(network, road)
    meetings = list(_meetings(lanes, route, road, has_heights))
    passes = _passes(lanes, meetings)
    limits = np.full(len(route), np.nan)
    for one in meetings:
        limits[one.s[one.follows]] = lanes[one.lane].points["limit"][one.points[one.follows]]
    known = np.flatnonzero(~np.isnan(limits))
    lights = [(*light[1:5], light.group) for light in rules_of(network).lights]
    return LaneGraph(
        *_packed(lanes),
        np.array(lights, TRAFFIC_LIGHT),
        np.sort(np.array(list(_stop_lines(lanes, meetings, passes)), STOP_LINE)),
        np.sort(np.array(list(_conflicts(lanes, meetings, passes)), CONFLICT)),
        np.sort(np.array(list(_crossings(network, road, route)), CROSSING)),
        limits[known[np.searchsorted(known, range(len(route))).clip(0, len(known) - 1)]]
        if len(known)
        else np.full(len(route), np.inf),
    )


def _packed(lanes: list[MapLane]) -> tuple[Array, Array, Array]:
    entries: dict[object, list[int]] = {}
    for k, lane in enumerate(lanes):
        entries.setdefault(lane.stretches[0], []).append(k)
    rows, onward, first = np.zeros(len(lanes), LANE), np.full((len(lanes), MOST_BRANCHES), -1), 0
    for k, lane in enumerate(lanes):
        rows[k] = lane.length, lane.line, lane.turn, first, len(lane.points), lane.rule, lane.light, bool(lane.junction)
        following = [one for stretch in onward_of(lane.stretches[-1]) for one in entries.get(stretch, ())]
        onward[k, : len(following)], first = following[:MOST_BRANCHES], first + len(lane.points)
    points = np.frombuffer(bytearray().join(lane.points.tobytes() for lane in lanes), LANE_POINT)
    return rows, points, onward


def _meetings(lanes: list[MapLane], route: Array, road: Road, has_heights: bool) -> Iterator[_Meeting]:
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    tree = KDTree(route)
    for index, lane in enumerate(lanes):
        places = np.column_stack([lane.points["x"], lane.points["y"]])
        pairs = KDTree(places).sparse_distance_matrix(tree, TOUCHING, output_type="ndarray")
        pairs = pairs[~(abs(lane.points["z"][pairs["i"]] - road.line["z"][pairs["j"]]) * has_heights > STOREY)]
        if not len(pairs):
            continue
        cells = KDTree(np.column_stack([pairs["i"], pairs["j"]]))
        count, labels = connected_components(cells.sparse_distance_matrix(cells, 1.5), directed=False)
        for one in (np.sort(pairs[labels == label], order=["i", "v"]) for label in range(count)):
            nearest = one[np.unique(one["i"], return_index=True)[1]]
            rows, s, apart = nearest["i"], nearest["j"], nearest["v"]
            is_along = np.cos(lane.points["yaw"][rows] - road.line["yaw"][s]) > SAME_WAY
            yield _Meeting(index, rows, s, apart, is_along & (apart < IN_LANE))


def _passes(lanes: list[MapLane], meetings: list[_Meeting]) -> list[_Meeting]:
    """The way that the route takes through each junction: the best fit of those that it enters, or else leaves, by.

    A route that changes lane in a junction fits none well, and it is the approach that decides which light holds.
    """

    def misfit(way: _Meeting) -> tuple[bool, float]:
        return way.points[0] > 0, (way.apart - TOUCHING).sum() / len(lanes[way.lane].points)

    ways = [one for one in meetings if lanes[one.lane].junction and one.follows[[0, -1]].any()]
    ways = [one for one in ways if one.follows.mean() > 0.5]
    taken: list[_Meeting] = []
    for one in sorted(ways, key=misfit):
        same = (_span(other, lanes) for other in taken if lanes[other.lane].junction == lanes[one.lane].junction)
        start, end = _span(one, lanes)
        if all(start > last or end < first for first, last in same):
            taken.append(one)
    return taken


def _span(meeting: _Meeting, lanes: list[MapLane]) -> tuple[float, float]:
    """The s's of its whole lane's ends."""
    lane = lanes[meeting.lane]
    return _s_of(meeting, lane, 0.0), _s_of(meeting, lane, lane.length)


def _s_of(meeting: _Meeting, lane: MapLane, along: float) -> float:
    metres = meeting.points * lane.length / (len(lane.points) - 1)
    row = np.argmin(abs(metres - along) + meeting.apart)
    return float(meeting.s[row] + along - metres[row])


def _stop_lines(lanes: list[MapLane], meetings: list[_Meeting], passes: list[_Meeting]) -> Iterator[tuple]:
    for one in passes:
        lane = lanes[one.lane]
        yield _s_of(one, lane, lane.line), _s_of(one, lane, lane.length), lane.rule, lane.light
    for one in meetings:
        lane = lanes[one.lane]
        at_line = abs(one.points - lane.line / max(lane.length, 1e-6) * (len(lane.points) - 1)) <= 1
        if lane.rule and not lane.junction and (one.follows & at_line).any():
            yield _s_of(one, lane, lane.line), _s_of(one, lane, lane.line), lane.rule, lane.light


def _conflicts(lanes: list[MapLane], meetings: list[_Meeting], passes: list[_Meeting]) -> Iterator[tuple]:
    """A lane that is near from its very start only carries on what came before. A lane change gives way."""
    for one in meetings:
        lane, start, end = lanes[one.lane], one.s.min(), one.s.max()
        within = (own for own in passes if own.s.min() - MERGE_LENGTH <= start <= own.s.max())
        own = next((lanes[own.lane] for own in within if lanes[own.lane].junction == lane.junction), None)
        if one.points[0] == 0 or start == 0 or own is lane or not (own or one.follows.any()):
            continue
        enter, leave = one.points[[0, -1]] * lane.length / (len(lane.points) - 1)
        if merges := bool(one.follows[-1]):
            end, leave = min(end, start + MERGE_LENGTH), min(leave, enter + MERGE_LENGTH)
        yield start, end, enter, leave, one.lane, not own or gives_way(own, lane), merges


def _crossings(network: Network, road: Road, route: Array) -> Iterator[tuple]:
    import shapely

    for corners in rules_of(network).crossings:
        outline = shapely.MultiPoint([(corner.real, corner.imag) for corner in corners]).convex_hull
        inside = shapely.contains_xy(outline.buffer(0.5), *route.T)
        for is_inside, rows in groupby(range(len(route)) if inside.any() else (), inside.__getitem__):
            if is_inside and len(s := list(rows)) <= CROSSING_DEPTH:
                aside = [to_road(road.line, corner.real, corner.imag, float(s[0]))[1] for corner in corners]
                yield s[0], s[-1], max(aside), min(aside)
