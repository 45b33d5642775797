"""A network seen from above: its surfaces and markings."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from ...core.messages import STREET, Array, Streets
from .network import PAVED, TRAVELLED, MapRoad, Network

PIECE = 48.0  # m in which long roads are drawn, so that those out of view can be left out
TOLERANCE = 0.03  # m by which a drawing may stray
NOTCH = 2.5  # m of radius below which a hollow in a junction's edge lies between its lanes, and is no kerb
SEAM = 0.3  # m: gaps between a junction's lanes of up to twice this are closed
PAVEMENT, ASPHALT, SOLID, BROKEN = range(4)  # as in `STREET_KINDS`


def streets_near(network: Network, points: Array, reach: float) -> Streets:
    """The drawing of all that lies within about `reach` metres of any of n x 2 points."""
    roads = network.roads_near(points, reach)
    shapes = [shape for road in roads for shape in _shapes(road)]
    for junction in sorted({road.junction for road in roads if road.junction}):
        surface = junction_surface(network, junction).simplify(TOLERANCE)
        shapes += [(ASPHALT, np.array(part.exterior.coords)) for part in _parts(surface)]
    near = [
        (kind, shape)
        for kind, shape in shapes
        if np.maximum(shape.min(axis=0) - points, points - shape.max(axis=0)).max(axis=1).min() < reach
    ]
    counts = [len(shape) for _, shape in near]
    streets = np.empty(sum(counts), STREET)
    streets["x"], streets["y"] = np.concatenate([np.empty((0, 2)), *(shape for _, shape in near)]).T
    streets["shape"], streets["kind"] = (
        np.repeat(np.arange(len(near)), counts),
        np.repeat([kind for kind, _ in near], counts),
    )
    return streets


def paved_near(network: Network, points: Array, reach: float) -> Any:
    """The asphalt of the roads near some points, as shapely polygons."""
    return [polygon for road in network.roads_near(points, reach) for polygon in _asphalt(road)]


@lru_cache(maxsize=256)
def junction_surface(network: Network, junction: str) -> Any:
    """All that can be driven on in a junction and at its mouths. Maps leave out what lies between its lanes."""
    import shapely

    inner = [road for road in network.roads.values() if road.junction == junction]
    lanes = shapely.union_all([polygon for road in inner for polygon in _asphalt(road)]).buffer(SEAM)
    filled = shapely.union_all([shapely.Polygon(part.exterior) for part in _parts(lanes)])
    arms = {link.road.id: link.road for road in inner for links in road.links.values() for link in links}
    mouths = [polygon for arm in arms.values() for polygon in _asphalt(arm) if polygon.dwithin(filled, 10.0)]
    surface = shapely.union_all([filled, *shapely.buffer(mouths, SEAM)]).buffer(NOTCH).buffer(-NOTCH - SEAM)
    shapely.prepare(surface)
    return surface


@lru_cache(maxsize=1024)
def travelled_surface(road: MapRoad) -> Any:
    """A road's driving lanes, as one shapely geometry."""
    import shapely

    lanes = []
    for index, section in enumerate(road.sections):
        s = np.linspace(section.start, section.end, math.ceil(abs(section.end - section.start)) + 2)
        edges = {number: road.curve.points(s, t) for number, t in road.borders(index, s).items()}
        for number in (number for number, lane in section.lanes.items() if lane.kind in TRAVELLED):
            lanes.append(shapely.Polygon([*edges[number - np.sign(number)], *edges[number][::-1]]))
    surface = shapely.union_all(shapely.make_valid(lanes))
    shapely.prepare(surface)
    return surface


def _parts(surface: Any) -> list[Any]:
    return [part for part in getattr(surface, "geoms", [surface]) if not part.is_empty]


@lru_cache(maxsize=1024)
def _asphalt(road: MapRoad) -> list[Any]:
    import shapely

    return [shapely.make_valid(shapely.Polygon(shape)) for kind, shape in _shapes(road) if kind == ASPHALT]


@lru_cache(maxsize=1024)
def _shapes(road: MapRoad) -> list[tuple[int, Array]]:
    return [
        shape
        for index, section in enumerate(road.sections)
        for start, end in pairwise([*np.arange(section.start, section.end - 0.01, PIECE), section.end])
        for shape in _piece(road, index, np.linspace(start, end, math.ceil(end - start) + 1))
    ]


def _piece(road: MapRoad, index: int, s: Array) -> Iterator[tuple[int, Array]]:
    import shapely

    section, borders = road.sections[index], road.borders(index, s)

    def edge(number: int) -> Array:
        return shapely.get_coordinates(shapely.linestrings(road.curve.points(s, borders[number])).simplify(TOLERANCE))

    def surface(number: int) -> int | None:
        kind = section.lanes[number].kind
        return ASPHALT if kind in PAVED else PAVEMENT if kind in ("sidewalk", "walking") else None

    for kind, group in groupby(sorted(section.lanes), surface):
        numbers = list(group)
        if kind is not None:  # a lane's own border is its outer one
            yield kind, np.vstack([edge(numbers[0] - (numbers[0] > 0)), edge(numbers[-1] + (numbers[-1] < 0))[::-1]])
    markings = {0: section.centre_marking} | {number: lane.marking for number, lane in section.lanes.items()}
    for number, marking in markings.items():
        if marking:
            yield SOLID if marking == "solid" else BROKEN, edge(number)
