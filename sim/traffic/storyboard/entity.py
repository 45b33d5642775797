"""An entity's state, and how it moves when no action moves it: along its lane, at its speed.

Positions are those of its reference point, which for a vehicle is the middle of the rear axle.
"""

import math
from typing import NamedTuple

from ....core.geometry import Box
from ....scenarios.maps.curves import Curve
from ....scenarios.maps.network import MapRoad, Network, Spot, Stretch
from ....scenarios.maps.routing import next_stretch
from ....scenarios.reading.xml_file import Element
from .stance import Stance

CROSSING = math.radians(45)  # from a road's direction, beyond which an entity goes straight and not along it
TIGHTEST, FASTEST_TURN = 0.5, 1.5  # 1/m, rad/s: how a vehicle's body comes round where its path has a corner
MERGING = 0.08  # m sideways for each metre on, after a lane has ended beneath it
SEAM = 0.3  # m between two linked lanes that is the map's error
STEADY = 1e-3  # m/s²; less is rounding
HARDEST = 15.0  # m/s²; more is a step in speed, which has no acceleration
MARKINGS = ("roadMark", "crosswalk", "parkingSpace", "patch", "wind")  # the categories of objects that are no bodies


class Pose(NamedTuple):
    x: float
    y: float
    heading: float
    spot: Spot | None = None  # if it was given on a road
    lane: int | None = None  # if it was given in one
    is_turned: bool = False  # its heading was given outright
    z: float | None = None  # m; of roads that lie one above another, it is on the one nearest to this height
    lift: float = 0.0  # m above that road


class NotPlacedError(Exception):
    """An entity was asked where it is before it was anywhere."""


def turn_between(start: float, end: float) -> float:
    return math.remainder(end - start, math.tau)


class Entity:
    def __init__(self, name: str, description: Element, network: Network, stance: Stance) -> None:
        centre, size = description.one("BoundingBox/Center"), description.one("BoundingBox/Dimensions")
        limits = description.find("Performance")
        self.name, self._network, self.is_vehicle = name, network, description.tag == "Vehicle"
        self.ahead, self.aside = centre["x"], centre["y"]  # m from the reference point to the box's centre
        self.length, self.width = (max(size[side], 0.01) for side in ("length", "width"))
        self.stance, self._is_marking = stance, description.get("miscObjectCategory") in MARKINGS
        self.max_speed, self.max_accel, self.max_decel = (
            (limits[f"max{limit}"] if limits else 0.0) or math.inf
            for limit in ("Speed", "Acceleration", "Deceleration")
        )
        self.x = self.y = self.heading = self.speed = self.odometer = 0.0
        self.vx = self.vy = self.ax = self.ay = self.yaw_rate = 0.0
        self.present = self.hidden = self.driven = self.at_road_end = False  # `driven` by an agent
        self.is_steady = True
        self.route: list[MapRoad] = []  # the roads still to come
        self.route_closed = False
        self.course: Curve | None = None  # the trajectory that it follows, and how far along it is
        self.course_s = 0.0
        self.left = 0.0  # m from its lane's centre, to the left as it faces
        self._stretch: Stretch | None = None
        self._s = self._merge = 0.0  # `_merge` is more to the left, which it is steering away
        self._stale = self._crossing = self._jumped = False
        self._z: float | None = None  # at which it was set down, until its road is found
        self._before = (0.0, 0.0, 0.0)

    @property
    def is_solid(self) -> bool:
        """Whether it can be sensed and hit. One that is hidden still moves, and meets other conditions."""
        return self.present and not (self.hidden or self._is_marking)

    @property
    def ground(self) -> float:
        """The map's height (m) of the road that it is on."""
        return self.spot.z if self._network.level is None else self._network.level

    @property
    def box(self) -> Box:
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        x, y = self.x + self.ahead * cos - self.aside * sin, self.y + self.ahead * sin + self.aside * cos
        return Box(x, y, cos, sin, self.length / 2, self.width / 2)

    @property
    def stretch(self) -> Stretch:
        """The lane that it keeps to, and the way that it faces along it."""
        if self._stale:
            self._find_lane(self._network.locate(self.x, self.y, self.heading, self._last_spot(), self._z), None)
        if self._stretch is None:
            raise NotPlacedError(self.name)
        return self._stretch

    @property
    def is_crossing(self) -> bool:
        """Whether it points across the road, or is off the map, and so goes straight."""
        return self.stretch is not None and self._crossing

    @property
    def spot(self) -> Spot:
        return self._spot_in(self.stretch)

    def _spot_in(self, stretch: Stretch) -> Spot:
        return Spot(stretch.road, self._s, stretch.centre(self._s) + stretch.way * (self.left + self._merge))

    @property
    def pose(self) -> Pose:
        if self._stretch is None and not self._stale:
            raise NotPlacedError(self.name)
        return Pose(self.x, self.y, self.heading, z=self.ground, lift=self.stance.lift)

    @property
    def lane(self) -> int:
        """The lane that it is in, which during a lane change is not yet the one that it keeps to."""
        road, s, t = self.spot
        keeps_to = abs(self.left + self._merge) <= self.stretch.width(s) / 2
        return self.stretch.lane if keeps_to else road.lane_at(s, t)[0]

    def _last_spot(self) -> Spot | None:
        return self._spot_in(self._stretch) if self._stretch else None

    def _find_lane(self, spot: Spot, lane: int | None) -> None:
        road, s, t = spot
        inside = min(max(s, 0.0), road.length)
        slant = turn_between(road.curve.pose(s)[2], self.heading)
        way = 1 if abs(slant) <= math.pi / 2 else -1
        self._stretch = Stretch(
            road, road.section_index(inside), road.lane_at(inside, t)[0] if lane is None else lane, way
        )
        self._s, self.left, self._merge, self._stale = s, way * (t - self._stretch.centre(s)), 0.0, False
        self._crossing, self._z = CROSSING < abs(slant) < math.pi - CROSSING or abs(s - inside) > SEAM, None

    def set_down(self, pose: Pose) -> None:
        self.x, self.y, self.heading = pose.x, pose.y, self.heading + turn_between(self.heading, pose.heading)
        self._stretch, self._stale, self._jumped, self._z = None, True, True, pose.z
        self.stance.put(pose.lift)
        if pose.spot:
            self._find_lane(pose.spot, pose.lane)

    def keep_to(self, lane: int) -> None:
        """Take another lane of its road as its own, without moving."""
        self._find_lane(self.spot, lane)
        self._crossing = False

    def move_to(self, x: float, y: float, heading: float, bend: float = 0.0, dt: float = math.inf) -> None:
        """Go to a place, off its lane. The path there turns by `bend`, and any more is a corner, taken within `dt`."""
        self._face(heading, bend, math.hypot(x - self.x, y - self.y), dt)
        self.x, self.y, self._stale = x, y, True

    def _face(self, heading: float, bend: float, travelled: float, dt: float) -> None:
        most = min(TIGHTEST * travelled, FASTEST_TURN * dt) if self.is_vehicle and dt < math.inf else math.inf
        self.heading += bend + min(max(turn_between(self.heading + bend, heading), -most), most)

    def shift(self, distance: float = 0.0, left: float = 0.0) -> None:
        """Be somewhere else on its way at once."""
        self.roll(distance, math.inf, left)
        self._jumped |= math.hypot(distance, left) > SEAM

    def roll(self, distance: float, dt: float, left: float = 0.0) -> None:
        """Go `distance` metres forward along its lane and route, and `left` metres across."""
        stretch = self.stretch
        if self._crossing:
            cos, sin = math.cos(self.heading), math.sin(self.heading)
            self.x, self.y = self.x + distance * cos - left * sin, self.y + distance * sin + left * cos
            self._s, self._stale = stretch.road.curve.project(self.x, self.y, self._s)[0], True
            return
        _, s, t = self.spot
        curvature = stretch.road.curve.pose(s)[3]
        along = stretch.way * distance / max(1.0 - curvature * t, 0.1)
        merged = math.copysign(min(MERGING * abs(distance), abs(self._merge)), self._merge)
        across = left - merged + stretch.way * (stretch.centre(s + along) - stretch.centre(s))
        self.left, self._merge = self.left + left, self._merge - merged
        last_heading = stretch.heading(s)
        self._travel(along)
        road, s, t = self.spot
        self.x, self.y, _, _ = road.curve.pose(s, t)
        slant = math.atan(across / distance) if distance and dt < math.inf else 0.0
        heading = self.stretch.heading(s)
        self._face(heading + slant, turn_between(last_heading, heading), abs(distance), dt)

    def _travel(self, along: float) -> None:
        """Go along s, into the stretches that follow. Where none does, it stops dead."""
        facing = self.stretch.way
        stretch, rest = self.stretch._replace(way=1 if along > 0 else -1), abs(along)
        forward, self.at_road_end = stretch.way == facing, self.at_road_end and not along
        while along and rest > (room := (stretch.ends[1] - self._s) * stretch.way):
            self._s, rest = stretch.ends[1], rest - room
            if (following := next_stretch(stretch, self._roads_to_come(stretch.road), may_change_lane=False)) is None:
                rest, self.speed, self.at_road_end = 0.0, 0.0, True
                break
            x, y, _, _ = stretch.road.curve.pose(self._s, stretch.centre(self._s))
            stretch, self._s = following, following.ends[0]
            step = stretch.way * (stretch.road.curve.project(x, y, self._s)[1] - stretch.centre(self._s))
            self._merge += (step if forward else -step) * (abs(step) > SEAM)
        self._s += stretch.way * rest
        self._stretch = stretch if forward else stretch._replace(way=-stretch.way)

    def _roads_to_come(self, road: MapRoad) -> list[MapRoad]:
        if road in self.route:
            passed = self.route.index(road) + 1
            self.route = self.route[passed:] + self.route[:passed] * self.route_closed
        return self.route[:2]

    def begin_step(self) -> None:
        self._before = self.x, self.y, self.heading

    def end_step(self, dt: float) -> None:
        """Work out its velocity and acceleration from how it has moved."""
        x, y, heading = self._before
        if self._jumped or not dt:
            vx, vy, self.yaw_rate = self.speed * math.cos(self.heading), self.speed * math.sin(self.heading), 0.0
            self.vx, self.vy, self._jumped, self.at_road_end = vx, vy, False, self.at_road_end and not self._jumped
        else:
            vx, vy, self.yaw_rate = (self.x - x) / dt, (self.y - y) / dt, (self.heading - heading) / dt
        ax, ay = ((vx - self.vx) / dt, (vy - self.vy) / dt) if dt else (0.0, 0.0)
        ax, ay = (ax, ay) if math.hypot(ax, ay) < HARDEST else (0.0, 0.0)
        # An acceleration that only passes through 0, as half-way through a lane change, has not ceased.
        self.is_steady = max(math.hypot(ax, ay), math.hypot(self.ax, self.ay)) < STEADY
        self.ax, self.ay = ax, ay
        self.vx, self.vy, self.odometer = vx, vy, self.odometer + math.hypot(vx, vy) * dt
