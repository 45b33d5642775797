"""A map as SUMO's plain nodes, edges and connections, so that its drivers get the lanes that everyone else does."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from ....core.lanes import GIVE_WAY, LIGHT, NO_RULE, STOP
from ....core.messages import Array
from ....scenarios.lanes.graph import MapLane, lanes_from, limits_on
from ....scenarios.maps.network import MapRoad, Network, Stretch

NARROWEST = 1.5  # m: where one lane gives way to another, both are wider than this for a while
SPACING = 2.0  # m between the points of a shape
SHORTEST = 1.0  # m: a shorter section is crossed like a junction
LOOP = 20.0  # m: a longer section is cut in two, as SUMO drops an edge that ends at the node where it began
SPEED = 70.0  # m/s; `Demand` lowers it to what drivers want
MOST_CROSSED = 50  # stretches between two edges


class _Edge(NamedTuple):
    lanes: list[Stretch]  # from the kerb
    s: Array  # in the order that they are driven


class _Connection(NamedTuple):
    edge: int
    lane: int
    to_edge: int
    to_lane: int
    crossed: tuple[Stretch, ...]


def plain_files(network: Network, keeps_left: bool, has_rules: bool, has_limits: bool) -> dict[str, str]:
    """The text of each file, by netconvert's option for it."""
    edges, connections = _layout(network, keeps_left)
    rules = [NO_RULE] * len(edges)
    for one, way in _ways(network, keeps_left).items() if has_rules else ():
        rules[one.edge] = max(rules[one.edge], way.rule)
    speeds = [limits_on(network, edge.lanes[0], edge.s).min() if has_limits else SPEED for edge in edges]
    nodes, shapes = _nodes(edges, connections), [[_shape(lane, edge.s) for lane in edge.lanes] for edge in edges]
    ends = np.array([np.mean(lanes, axis=0)[[0, -1]] for lanes in shapes]).reshape(-1, 3)
    dead_ends = set(range(len(edges))) - {connection.edge for connection in connections}  # or netconvert guesses
    parts = {
        "node": [
            _node_text(node, ends[nodes == node].mean(axis=0), {rules[n] for n in np.flatnonzero(nodes[1::2] == node)})
            for node in np.unique(nodes)
        ],
        "edge": [
            _edge_text(n, edge, shapes[n], nodes[2 * n : 2 * n + 2], min(speeds[n], SPEED), rules[n])
            for n, edge in enumerate(edges)
        ],
        "connection": [*map(_connection_text, connections), *(f'<connection from="e{n}"/>' for n in sorted(dead_ends))],
    }
    return {f"--{kind}-files": f"<{kind}s>{''.join(lines)}</{kind}s>" for kind, lines in parts.items()}


@lru_cache(maxsize=4)
def _layout(network: Network, keeps_left: bool) -> tuple[list[_Edge], list[_Connection]]:
    roads = [road for road in network.roads.values() if not road.junction]
    edges = [edge for road in roads for index in range(len(road.sections)) for edge in _edges(road, index, keeps_left)]
    return edges, list(_connections(edges))


@lru_cache(maxsize=4)
def _ways(network: Network, keeps_left: bool) -> dict[_Connection, MapLane]:
    """Each connection through a junction, as a lane of the graph."""
    roads = (road for road in network.roads.values() if not road.junction)
    lanes = {lane.stretches: lane for road in roads for lane in lanes_from(network, road)}
    inside = {one: tuple(lane for lane in one.crossed if lane.road.junction) for one in _layout(network, keeps_left)[1]}
    return {one: lanes[stretches] for one, stretches in inside.items() if stretches in lanes}


def ways_by_lanes(network: Network, keeps_left: bool) -> dict[tuple[str, str], MapLane]:
    """The same, by SUMO's names for the lanes that it leads from and to."""
    ways = _ways(network, keeps_left).items()
    return {(f"e{one.edge}_{one.lane}", f"e{one.to_edge}_{one.to_lane}"): way for one, way in ways}


def _is_crossed(road: MapRoad, index: int) -> bool:
    return bool(road.junction) or road.sections[index].end - road.sections[index].start < SHORTEST


def _stations(start: float, end: float) -> Array:
    return np.linspace(start, end, max(math.ceil(abs(end - start) / SPACING), 1) + 1)


def _edges(road: MapRoad, index: int, keeps_left: bool) -> Iterator[_Edge]:
    """A section's carriageways, cut where a lane begins or ends. A two-way lane goes its usual way."""
    if _is_crossed(road, index):
        return
    section = road.sections[index]
    own = [Stretch(road, index, number, road.ways(index, number)[0]) for number in sorted(section.lanes)]
    own = [lane for lane in own if lane.is_travelled]
    carriageways = {tuple(lane for lane in own if lane in set(one.abreast())): None for one in own}
    for lanes in carriageways:
        way = lanes[0].way
        s, from_kerb = _stations(*lanes[0].ends), lanes[:: -way if keeps_left else way]
        is_wide = np.array([[lane.width(middle) >= NARROWEST for lane in from_kerb] for middle in (s[1:] + s[:-1]) / 2])
        cuts = {0, len(is_wide), *(np.flatnonzero(np.diff(is_wide, axis=0).any(axis=1)) + 1).tolist()}
        cuts |= {len(is_wide) // 2} if len(cuts) == 2 and section.end - section.start > LOOP else set()
        for start, end in pairwise(sorted(cuts)):
            if wide := [lane for lane, fits in zip(from_kerb, is_wide[start], strict=True) if fits]:
                yield _Edge(wide, s[start : end + 1])


def _connections(edges: list[_Edge]) -> Iterator[_Connection]:
    entries = {(lane, edge.s[0]): (n, k) for n, edge in enumerate(edges) for k, lane in enumerate(edge.lanes)}
    for n, edge in enumerate(edges):
        for k, lane in enumerate(edge.lanes):
            onward = _beyond(lane, ()) if edge.s[-1] == lane.ends[1] else [(lane, edge.s[-1], ())]
            found = {entries[other, s]: crossed for other, s, crossed in onward if (other, s) in entries}
            yield from (_Connection(n, k, *entry, crossed) for entry, crossed in found.items())


def _beyond(lane: Stretch, crossed: tuple[Stretch, ...]) -> Iterator[tuple[Stretch, float, tuple[Stretch, ...]]]:
    """Each lane of an edge that a lane leads to, the s at which it is entered, and what is crossed on the way."""
    for onward in lane.onward():
        if not _is_crossed(onward.road, onward.section):
            yield onward, onward.ends[0], crossed
        elif onward.is_travelled and onward.is_with_traffic and onward not in crossed and len(crossed) < MOST_CROSSED:
            yield from _beyond(onward, (*crossed, onward))


def _nodes(edges: list[_Edge], connections: list[_Connection]) -> Array:
    """The node at the start and at the end of each edge in turn. All that meets in one junction shares a node."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs, met = [(2 * one.edge + 1, 2 * one.to_edge) for one in connections], dict[str, int]()
    for one in connections:
        junctions = (lane.road.junction for lane in one.crossed if lane.road.junction)
        pairs += [(2 * one.to_edge, met.setdefault(junction, 2 * one.to_edge)) for junction in junctions]
    joints = coo_array((np.ones(len(pairs)), np.array(pairs, int).reshape(-1, 2).T), (2 * len(edges),) * 2)
    return connected_components(joints, directed=False)[1]


def _shape(lane: Stretch, s: Array) -> Array:
    """Rows of x, y and z down a lane's middle."""
    t = np.array([lane.centre(one) for one in s.tolist()])
    return np.column_stack([lane.road.curve.points(s, t), list(map(lane.road.surface, s.tolist(), t.tolist()))])


def _text(shape: Array) -> str:
    return " ".join("{:.3f},{:.3f},{:.3f}".format(*point) for point in shape.tolist())


def _node_text(number: int, place: Array, rules: set[int]) -> str:
    """With the `rules` of the edges that end there. SUMO has one kind of sign for all of a junction's minor roads."""
    kind = (
        "traffic_light" if LIGHT in rules else "allway_stop" if rules == {STOP} else "priority_stop" * (STOP in rules)
    )
    (x, y, z), given = place, kind and f' type="{kind}"'
    return f'<node id="n{number}" x="{x:.3f}" y="{y:.3f}" z="{z:.3f}"{given}/>'


def _edge_text(number: int, edge: _Edge, shapes: list[Array], nodes: Array, speed: float, rule: int) -> str:
    lanes = "".join(
        f'<lane index="{k}" width="{np.median([lane.width(s) for s in edge.s]):.2f}" shape="{_text(shape)}"/>'
        for k, lane, shape in zip(count(), edge.lanes, shapes)
    )
    ends, size = f'from="n{nodes[0]}" to="n{nodes[1]}"', f'numLanes="{len(shapes)}" speed="{speed:.2f}"'
    size += f' priority="{1 if rule in (GIVE_WAY, STOP) else 2}"'
    line = f'spreadType="center" shape="{_text(np.mean(shapes, axis=0))}"'
    return f'<edge id="e{number}" {ends} {size} {line}>{lanes}</edge>'


def _connection_text(connection: _Connection) -> str:
    edge, lane, to_edge, to_lane, crossed = connection
    shapes = [_shape(one, _stations(*one.ends))[bool(k) :] for k, one in enumerate(crossed)]
    shape = f' shape="{_text(np.concatenate(shapes))}"' if any(one.road.junction for one in crossed) else ""
    return f'<connection from="e{edge}" to="e{to_edge}" fromLane="{lane}" toLane="{to_lane}"{shape}/>'
