"""A map's roads, lanes and links, in OpenDRIVE's terms: `s` along a road's reference line and `t` to its left.

Lanes have negative numbers on the right of that line and positive ones on its left. A `way` is 1 along s, and -1
against it.
"""

import cmath
import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.messages import Array
from ..reading.xml_file import Element
from .curves import Cubics, Curve

TRAVELLED = frozenset(
    ("driving", "bidirectional", "entry", "exit", "onramp", "offramp", "connectingramp", "mwyentry", "mwyexit")
) | {"sliplane"}
PAVED = TRAVELLED | {"shoulder", "stop", "parking", "biking", "bus", "taxi", "hov", "restricted"}
CROSSWISE = 2.0  # m of distance that a road at right angles to a body counts as
HAIR = 1e-6  # m
UNTRAVELLED = 0.5  # m that a lane which carries no traffic counts as
SAME_LEVEL = 2.0  # m of height within which two roads are not one above the other
BESIDE = 1.0  # m outside a road within which a point of its height is on it
STRIDE = 10.0  # m from its last spot beyond which a body has been set down anew


class Offset(NamedTuple):
    """The header's offset: the whole map is turned about its origin, and then moved."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    hdg: float = 0.0

    def moved(self, x: float, y: float) -> complex:
        return complex(x, y) * cmath.exp(1j * self.hdg) + complex(self.x, self.y)


class Lane(NamedTuple):
    kind: str  # OpenDRIVE's lane type, in lower case
    width: Cubics  # by s from the section's start
    is_border: bool  # `width` is the t of its outer edge instead
    links: dict[int, tuple[int, ...]]  # the lanes that it leads to, by way
    marking: str  # on its outer edge: "solid", "broken" or ""
    direction: str  # of its traffic: "standard" for its side of the road, "reversed" or "both"


class LaneSection(NamedTuple):
    start: float
    end: float
    lanes: dict[int, Lane]
    centre_marking: str


class Link(NamedTuple):
    """A way on from one end of a road."""

    road: "MapRoad"
    way: int  # in which that road is then travelled
    lanes: (
        tuple[tuple[int, int], ...] | None
    )  # a junction's pairs of lanes, from and to; else the lanes' own links hold


@dataclass(eq=False)
class MapRoad:
    source: Element
    id: str
    length: float
    junction: str | None
    keeps_left: bool
    plan_view: Callable[[], Array]  # its rows are worked out when they are first needed
    height: Cubics
    roll: Cubics  # rad; positive where the left is the higher
    lane_offset: Cubics
    sections: list[LaneSection]
    links: dict[int, list[Link]] = field(default_factory=lambda: {1: [], -1: []})  # by way

    @cached_property
    def curve(self) -> Curve:
        return Curve(self.plan_view())

    @cached_property
    def _starts(self) -> list[float]:
        return [section.start for section in self.sections]

    def section_index(self, s: float) -> int:
        return max(bisect_right(self._starts, s) - 1, 0)

    def surface(self, s: float, t: float) -> float:
        """The map's height (m) of the road at a place. Past either end it is level."""
        s = min(max(s, 0.0), self.length)
        return self.height(s) + t * math.sin(self.roll(s))

    @cached_property
    def reach(self) -> float:
        """Metres from the reference line to the farthest edge of a lane."""
        return max(
            abs(self.edges(index, side * len(section.lanes), section.start + share * (section.end - section.start))[1])
            for index, section in enumerate(self.sections)
            for side in (1, -1)
            for share in (0.0, 0.25, 0.5, 0.75, 1.0)
        )

    def usual_way(self, lane: int) -> int:
        """The way that traffic goes on a lane's side of the road."""
        return 1 if (lane <= 0) != self.keeps_left else -1

    def way_of(self, lane: int, s: float) -> int:
        """The way that a lane's traffic goes at s."""
        return self.ways(self.section_index(s), lane)[0]

    def ways(self, index: int, lane: int) -> tuple[int, ...]:
        """The ways that traffic may go in a lane of a section, the usual one first."""
        found, usual = self.sections[index].lanes.get(lane), self.usual_way(lane)
        direction = found.direction if found else "standard"
        return (usual,) if direction == "standard" else (-usual,) if direction == "reversed" else (usual, -usual)

    def end(self, way: int) -> float:
        """The s at which traffic that goes this way leaves the road."""
        return self.length if way > 0 else 0.0

    def _own_span(self, index: int) -> tuple[float, float]:
        """The s within which a section reads the lane offset, as one that begins where it ends is the next's."""
        section = self.sections[index]
        return section.start, max(section.end - HAIR, section.start)

    def edges(self, index: int, lane: int, s: float) -> tuple[float, float]:
        """The t of a lane's inner and outer edge. A lane beyond the last has the last one's outer edge for both."""
        return self._even_edges.get((index, lane)) or self._edges(index, lane, s)

    @cached_property
    def _even_edges(self) -> dict[tuple[int, int], tuple[float, float]]:
        """Those of the sections that are the same throughout, as most are."""
        return {
            (index, number): self._edges(index, number, section.start)
            for index, section in enumerate(self.sections)
            if self.lane_offset.is_constant and all(lane.width.is_constant for lane in section.lanes.values())
            for number in section.lanes
        }

    def _edges(self, index: int, lane: int, s: float) -> tuple[float, float]:
        section, side = self.sections[index], 1 if lane > 0 else -1
        first, last = self._own_span(index)
        inner = outer = centre = self.lane_offset(min(max(s, first), last))
        for number in range(side, lane + side, side):
            inner = outer
            if found := section.lanes.get(number):
                width = found.width(s - section.start)
                outer = centre + width if found.is_border else inner + side * max(width, 0.0)
        return inner, outer

    def centre(self, index: int, lane: int, s: float) -> float:
        return sum(self.edges(index, lane, s)) / 2

    def borders(self, index: int, s: Array) -> dict[int, Array]:
        """The t of each lane's outer edge at many s. Entry 0 is the centre line."""
        section, found = self.sections[index], {0: self.lane_offset.many(s.clip(*self._own_span(index)))}
        for number in sorted(section.lanes, key=abs):
            lane, side = section.lanes[number], 1 if number > 0 else -1
            width = lane.width.many(s - section.start)
            found[number] = found[0] + width if lane.is_border else found[number - side] + side * width.clip(0.0)
        return found

    def lane_at(self, s: float, t: float) -> tuple[int, float]:
        """The lane nearest to a place, and how far outside it that is."""
        index, nearest = self.section_index(s), (math.inf, 0)
        for number in self.sections[index].lanes:
            low, high = sorted(self.edges(index, number, s))
            if high - low > 1e-3:
                nearest = min(nearest, (max(low - t, t - high, 0.0), number))
        return nearest[1], nearest[0] if nearest[1] else abs(t)


class Stretch(NamedTuple):
    """One lane through one section of a road, travelled one way."""

    road: MapRoad
    section: int
    lane: int
    way: int

    @property
    def ends(self) -> tuple[float, float]:
        """The s at which it is entered, and left."""
        section = self.road.sections[self.section]
        return (section.start, section.end) if self.way > 0 else (section.end, section.start)

    @property
    def is_travelled(self) -> bool:
        lane = self.road.sections[self.section].lanes.get(self.lane)
        return lane is not None and lane.kind in TRAVELLED

    @property
    def is_with_traffic(self) -> bool:
        return self.way in self.road.ways(self.section, self.lane)

    def centre(self, s: float) -> float:
        return self.road.centre(self.section, self.lane, s)

    def width(self, s: float) -> float:
        inner, outer = self.road.edges(self.section, self.lane, s)
        return abs(outer - inner)

    def heading(self, s: float) -> float:
        return self.road.curve.pose(s)[2] + (self.way < 0) * math.pi

    def onward(self) -> list["Stretch"]:
        """The stretches that it leads to."""
        road, index, lane, way = self
        own = road.sections[index].lanes[lane].links[way] if lane in road.sections[index].lanes else ()
        if 0 <= index + way < len(road.sections):
            found = [Stretch(road, index + way, number, way) for number in own]
        else:
            found = [
                Stretch(link.road, 0 if link.way > 0 else len(link.road.sections) - 1, number, link.way)
                for link in road.links[way]
                for number in (own if link.lanes is None else [to for start, to in link.lanes if start == lane])
            ]
        return [stretch for stretch in found if stretch.lane in stretch.road.sections[stretch.section].lanes]

    def abreast(self) -> Iterator["Stretch"]:
        """Itself, and then the lanes that it can change to without crossing other traffic, nearest first."""
        yield self
        open_sides = [-1, 1]
        for count in range(1, len(self.road.sections[self.section].lanes)):
            for side in tuple(open_sides):
                other = self._replace(lane=self.lane + side * count)
                if other.is_travelled and other.is_with_traffic == self.is_with_traffic:
                    yield other
                else:
                    open_sides.remove(side)


class Spot(NamedTuple):
    road: MapRoad
    s: float
    t: float

    @property
    def z(self) -> float:
        return self.road.surface(self.s, self.t)

    @property
    def outside(self) -> float:
        """Metres from the road's nearest lane."""
        inside = min(max(self.s, 0.0), self.road.length)
        return math.hypot(self.road.lane_at(inside, self.t)[1], self.s - inside)


class Network:
    def __init__(self, source: Element, roads: dict[str, MapRoad], faults: dict[Element, str], offset: Offset) -> None:
        """`faults` says, by a road's element, why that road or its links could not be read."""
        self.source, self.name, self.roads, self.faults, self.offset = source, source.file, roads, faults, offset

    def no_road(self, road_id: str) -> str:
        """What to tell someone who names a road that is not there."""
        for element, fault in self.faults.items():
            if element.get("id") == road_id:
                return f"road {road_id} cannot be read: {fault}"
        longest = sorted(self.roads, key=lambda other: -self.roads[other].length)[:8]
        return f"the map has no road {road_id}; its longest roads are {', '.join(longest)}"

    @cached_property
    def keeps_left(self) -> bool:
        return any(road.keeps_left for road in self.roads.values())

    @cached_property
    def level(self) -> float | None:
        """The one height (m) of a map that has no hills, bank or bridges."""
        roads = self.roads.values()
        heights = {road.height(0.0) for road in roads}
        is_flat = all(road.height.is_constant and road.roll.is_constant and not road.roll(0.0) for road in roads)
        return heights.pop() if is_flat and len(heights) == 1 else None

    @cached_property
    def _bounds(self) -> Array:
        """For each road, the least and greatest x and y that its lanes may reach."""
        lines = [(road.curve.rows[:, 1:3], road.reach) for road in self.roads.values()]
        return np.array([[line.min(axis=0) - reach, line.max(axis=0) + reach] for line, reach in lines])

    def roads_near(self, points: Array, reach: float) -> list[MapRoad]:
        """The roads that may come within `reach` metres of any of n x 2 points, or else of the nearest road."""
        low, high = self._bounds[:, 0, None], self._bounds[:, 1, None]
        gaps = np.maximum(low - points, points - high).max(axis=2).min(axis=1).clip(0.0)
        return [road for road, gap in zip(self.roads.values(), gaps, strict=True) if gap <= gaps.min() + reach]

    def locate(
        self, x: float, y: float, heading: float | None = None, last: Spot | None = None, z: float | None = None
    ) -> Spot:
        """The road under a point. Of roads that lie one above another, it is the one nearest to the height `z`.

        A body that was at `last` keeps to that road for as long as it is on it, and then to its level.
        """
        if last:
            spot = Spot(last.road, *last.road.curve.project(x, y, last.s))
            if not spot.outside and (z is None or abs(spot.z - z) < SAME_LEVEL):
                return spot
        linked = {link.road for links in last.road.links.values() for link in links} if last else set()
        spots = [
            Spot(road, *road.curve.project(x, y, last.s if last and road is last.road else None))
            for road in self.roads_near(np.array([[x, y]]), 10.0)
        ]
        if z is not None:
            nearest = min(spot.outside for spot in spots)
            spots = _on_level([spot for spot in spots if spot.outside <= nearest + BESIDE], z)
        elif last and math.dist(last.road.curve.pose(last.s, last.t)[:2], (x, y)) < STRIDE:
            level = _on_level(spots, last.z)
            spots = [spot for spot in spots if spot in level or spot.road in linked]
        return min(spots, key=lambda spot: _misfit(spot, heading) + UNTRAVELLED * (spot.road not in linked))


def _on_level(spots: list[Spot], z: float) -> list[Spot]:
    """Those on the level that is nearest to a height."""
    level = min(spots, key=lambda spot: abs(spot.z - z)).z
    return [spot for spot in spots if abs(spot.z - level) < SAME_LEVEL]


def _misfit(spot: Spot, heading: float | None) -> float:
    """Metres by which a spot fails to be where a body with this heading would drive."""
    road, s, t = spot.road, min(max(spot.s, 0.0), spot.road.length), spot.t
    lane = road.lane_at(s, t)[0]
    stretch = Stretch(road, road.section_index(s), lane, road.way_of(lane, s))
    cost = spot.outside + UNTRAVELLED * (not stretch.is_travelled)
    if heading is not None:
        cost += CROSSWISE * (1 - math.cos(heading - stretch.heading(s))) / (1 if road.junction else 10)
    return cost + 0.01 * abs(t - stretch.centre(s))  # of overlapping lanes, the one that it is centred in
