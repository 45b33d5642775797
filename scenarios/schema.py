"""What a scenario is. Lanes count from 0 at the left, `s` locates a centre, and `offset` is left of a lane's centre."""

import re
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from ..core.specs import Spec
from .quantities import (
    LONGEST,
    Accel,
    Coordinate,
    Count,
    Degrees,
    Duration,
    Extent,
    Index,
    Instant,
    Lag,
    LaneWidth,
    LateralSpeed,
    Margin,
    Misalignment,
    Number,
    Offset,
    Position,
    Radius,
    Ratio,
    Reaction,
    RoadLength,
    Share,
    Slope,
    Speed,
    Velocity,
    Whole,
)

Size = tuple[Extent, Extent]  # m: length, width
Waypoint = tuple[float, float, float, float]  # s, m, m, rad: time, x, y, yaw
Name = Annotated[str, Field(min_length=1, max_length=200)]

ANY_CASE = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)
PEDESTRIAN = {"size": (0.5, 0.5), "height": 1.75}  # m

ON_FOOT = 1.0  # m: a body that is no larger can step sideways
Roadside = Literal["none", "motorway", "rural", "town"]
Shape = Literal["box", "car", "van", "lorry", "trailer", "bus", "motorcycle", "bicycle", "adult", "child"]
SHAPE_SIZES = {  # m: length, width and height, unless a body gives its own
    "van": (5.5, 2.0, 2.4),
    "lorry": (16.5, 2.55, 3.8),
    "trailer": (13.6, 2.55, 3.8),
    "bus": (12.0, 2.55, 3.2),
    "motorcycle": (2.1, 0.8, 1.6),
    "bicycle": (1.8, 0.6, 1.7),
    "adult": (0.5, 0.5, 1.75),
    "child": (0.35, 0.35, 1.15),
}


def fold(key: Any) -> str:
    """A key as the schema spells it: `Lane Width` and `lane-width` are `lane_width`."""
    return str(key).strip().lower().replace("-", "_").replace(" ", "_")


class Section(Spec):
    """A part of a file that people type: keys may be in any letter case, and a list or table may be left empty."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        values = {}
        for key, value in given.items():
            if (name := fold(key)) in values:
                raise ValueError(f"the key {name!r} is given twice, in different spellings")
            values[name] = value
        for name in [name for name, value in values.items() if value is None]:
            if name in cls.model_fields and cls.model_fields[name].default in ((), {}):
                del values[name]
        return cls._with_defaults(values)

    @classmethod
    def _with_defaults(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Add the defaults that depend on other values."""
        return values


class VerticalCurve(Section):
    """From `start` the grade changes steadily, on a parabola of this radius, until it is `to`."""

    start: Position  # s, m
    to: Slope
    radius: Radius = 2000.0  # m


class Overhead(Section):
    """A bridge on piers or, with `tunnel`, a roof on walls."""

    start: Position  # s, m
    end: Position  # s, m
    clearance: Annotated[Extent, Field(ge=2, le=30)] = 4.5  # m above the road
    tunnel: bool = False

    @model_validator(mode="after")
    def _has_length(self) -> "Overhead":
        if self.end <= self.start:
            raise ValueError(f"end must be beyond the start, {self.start:g} m")
        return self


def _road_id(given: Any) -> Any:
    """A map's ids are text, and those that are whole numbers read as numbers."""
    if isinstance(given, bool) or not isinstance(given, int | str):
        raise ValueError(f"must be a road's id in the map, not {given!r}")
    return int(given) if re.fullmatch(r"0|[1-9][0-9]{0,17}", str(given).strip()) else given


RoadId = Annotated[int | str, BeforeValidator(_road_id)]


class Place(Section):
    """A place in a lane of a map: by the map's own road id, lane number and s, or by its x and y."""

    road: RoadId | None = None
    lane: Whole | None = None
    s: Position | None = None  # m; unless given, where the lane begins, or for a route's last place where it ends
    x: Coordinate | None = None  # m
    y: Coordinate | None = None  # m

    @model_validator(mode="after")
    def _is_one_kind(self) -> "Place":
        if {key for key, value in self if value is not None} not in (
            {"road", "lane"},
            {"road", "lane", "s"},
            {"x", "y"},
        ):
            raise ValueError("a place is road, lane and perhaps s, or else x and y")
        return self


def _has_two_ends(places: tuple[Place, ...]) -> tuple[Place, ...]:
    if len(places) == 1:
        raise ValueError("needs two or more places: from, any on the way, and to")
    return places


Route = Annotated[tuple[Place, ...], Field(max_length=100), AfterValidator(_has_two_ends)]


class RoadSpec(Section):
    lanes: Annotated[Count, Field(le=20)] = 3
    lane_width: LaneWidth = 3.6  # m
    length: RoadLength = 800.0  # m
    shoulders: tuple[Margin, Margin] = (1.4, 1.0)  # m: left, right
    curvature: Number = 0.0  # 1/m, positive left
    friction: Annotated[Number, Field(ge=0.05, le=2)] = 0.9
    oncoming_lanes: Index = 0  # counted from the left
    no_fix: tuple[tuple[Position, Position], ...] = ()  # stretches of s with no position fix
    centre_line: tuple[tuple[float, float], ...] = ()  # (x, y) points that replace `length` and `curvature`
    opendrive: str | None = None  # a map file, whose road replaces the lanes, shoulders and curvature
    town: str | None = None  # likewise, a map that the CARLA server has
    road_id: RoadId | None = None  # the road of that map on which s = 0
    side: Annotated[Literal["left", "right"] | None, ANY_CASE] = None  # of that road; the one with more lanes if unset
    route: Route = ()  # in place of road_id; else the ego takes the straightest way
    grade: Slope = 0.0  # at s = 0; positive uphill
    vertical_curves: tuple[VerticalCurve, ...] = Field(default=(), max_length=200)
    bank: Slope = 0.0  # positive where the left side is the higher
    crown: Slope = 0.0  # the fall from the middle of the road to either side
    map_heights: bool = True  # a map's own heights and bank, to which the keys above add
    map_offset: bool = True  # the offset in a map's header moves it
    map_objects: bool = True  # a map's objects and signals are sensed and solid
    map_rules: bool = True  # a map's lights, signs, limits, crossings and priority hold
    roadside: Annotated[Roadside, ANY_CASE] = "none"
    roadside_seed: Index = 0
    overhead: tuple[Overhead, ...] = Field(default=(), max_length=100)

    @model_validator(mode="after")
    def _has_one_shape(self) -> "RoadSpec":
        shapes = [key for key in ("centre_line", "opendrive", "town") if getattr(self, key)]
        if len(shapes) > 1:
            raise ValueError(f"give only one of {' and '.join(shapes)}")
        if (self.road_id is not None or self.side or self.route) and not (self.opendrive or self.town):
            raise ValueError("road_id, side and route need a map: give opendrive or town")
        if self.route and (self.road_id is not None or self.side):
            raise ValueError("a route says where the ego starts, so leave out road_id and side")
        return self


class ChangeLane(Section):
    to: Whole
    offset: Offset = 0.0  # m
    lateral_speed: LateralSpeed = 1.5  # m/s
    lateral_accel: Accel = 3.0  # m/s²
    lateral_decel: Accel | None = None  # m/s²; as `lateral_accel` unless given


class ChangeSpeed(Section):
    to: Velocity  # m/s; negative in reverse
    rate: Accel = 3.0  # m/s²


class Trigger(Section):
    """Starts an action `delay` after the first moment at which all that is given holds."""

    distance: Extent | None = None  # m between the actor and `to`, or less
    ttc: Duration | None = None  # s until `to` draws level with the actor, or less
    to: Name = "ego"
    after: Name | None = None  # the action of this name has ended
    delay: Instant = 0.0  # s

    @model_validator(mode="after")
    def _waits_for_something(self) -> "Trigger":
        if not (self.distance or self.ttc or self.after):
            raise ValueError("a trigger needs distance, ttc or after")
        return self


class Action(Section):
    at: Instant = 0.0  # s; with `when`, the earliest time
    when: Trigger | None = None
    name: Name | None = None
    change_lane: ChangeLane | None = None
    change_speed: ChangeSpeed | None = None

    @model_validator(mode="after")
    def _does_something(self) -> "Action":
        if not (self.change_lane or self.change_speed):
            raise ValueError("an action needs change_lane or change_speed")
        if not self.when and "at" not in self.model_fields_set:
            raise ValueError("an action needs at or when")
        return self


class Driver(Section):
    """Keeps a gap to whatever is ahead, by the Intelligent Driver Model, and sees it late."""

    time_gap: Annotated[Instant, Field(le=10)] = 1.2  # s
    stand_off: Margin = 2.0  # m at rest
    reaction_time: Reaction = 1.0  # s
    accel: Accel = 1.5  # m/s²
    braking: Accel = 2.5  # m/s² that is comfortable
    max_braking: Accel = 8.0  # m/s²


class Placed(Section):
    lane: Whole = 0
    s: Position = 0.0  # m
    offset: Offset = 0.0  # m
    size: Size = (4.5, 1.8)
    height: Extent = 1.5  # m


class Shaped(Placed):
    shape: Annotated[Shape, ANY_CASE] = "box"  # what the sensors meet; contact is judged on the whole box
    elevation: Margin = 0.0  # m from the road up to its underside

    @classmethod
    def _with_defaults(cls, values: dict[str, Any]) -> dict[str, Any]:
        if usual := SHAPE_SIZES.get(fold(values.get("shape"))):
            return {"size": usual[:2], "height": usual[2]} | values
        return values


class Mover(Placed):
    speed: Speed = 0.0  # m/s
    recording: tuple[Waypoint, ...] = ()  # replaces lane, s and speed; the body exists only while it lasts

    @field_validator("recording")
    @classmethod
    def _runs_forward(cls, recording: tuple[Waypoint, ...]) -> tuple[Waypoint, ...]:
        if len(recording) == 1 or any(later[0] <= earlier[0] for earlier, later in pairwise(recording)):
            raise ValueError("needs two or more waypoints [time, x, y, yaw], with rising times")
        return recording


class Deviation(Section):
    """How the embedded car differs from the nominal one that agents are told of."""

    mass: Ratio = 1.0
    understeer: Ratio = 1.0
    brakes: Ratio = 1.0
    body_tilt: Ratio = 1.0
    pedal_lag: Lag = 0.08  # s
    steer_lag: Lag = 0.04  # s
    ride_height: Annotated[Offset, Field(ge=-0.3, le=0.3)] = 0.0  # m
    lidar_deg: tuple[Misalignment, Misalignment, Misalignment] = (0.0, 0.0, 0.0)  # left, nose down, left side up
    radar_deg: tuple[Misalignment, Misalignment, Misalignment] = (0.0, 0.0, 0.0)


class EgoSpec(Mover):
    target_speed: Speed | None = None  # m/s; `speed` unless given
    hold_until: Instant = 0.0  # s for which the car is carried along while the agent only watches
    deviation: Deviation = Deviation()
    entity: Name | None = None  # of an OpenSCENARIO file, whose place the agent takes


class Actor(Mover, Shaped):
    kind: Annotated[Literal["car", "pedestrian"], ANY_CASE] = "car"
    speed: Velocity = 0.0  # m/s; negative in reverse
    oncoming: bool = False  # drives towards falling s
    heading_deg: Degrees | None = None  # it goes straight, at this angle anticlockwise from the road's direction
    askew_deg: Degrees = 0.0  # anticlockwise from the way that it goes to the way that it points
    route: Route = ()  # its own way through the map, along which `s` and `offset` are then measured
    driver: Driver | None = None
    actions: tuple[Action, ...] = Field(default=(), max_length=100)

    @classmethod
    def _with_defaults(cls, values: dict[str, Any]) -> dict[str, Any]:
        values = super()._with_defaults(values)
        return PEDESTRIAN | values if fold(values.get("kind")) == "pedestrian" else values

    @model_validator(mode="after")
    def _goes_one_way(self) -> "Actor":
        given = {"heading_deg": self.heading_deg is not None, "route": self.route}
        given |= {"recording": self.recording} if self.recording else {"oncoming": self.oncoming}
        if len(ways := [key for key, value in given.items() if value]) > 1:
            raise ValueError(f"give only one of {' and '.join(ways)}")
        if self.askew_deg and self.recording:
            raise ValueError("a recording gives its own yaw, so leave out askew_deg")
        if self.driver and self.recording:
            raise ValueError("an actor follows either a driver or a recording, not both")
        return self

    @property
    def is_on_foot(self) -> bool:
        return self.kind == "pedestrian" or max(self.size) <= ON_FOOT


class Extra(Actor):
    """A body that something other than the script moves: an entity of a storyboard, or one of SUMO's vehicles."""


class Obstacle(Shaped):
    heading_deg: Degrees = 0.0
    mapped: bool = False  # the agent's map shows it
    map_sigma: Margin = 0.1  # m: the accuracy that the map states


class Wall(Section):
    """A wall or barrier that follows the road."""

    start: Position  # s, m
    end: Position  # s, m
    lane: Whole = 0
    offset: Offset  # m, to the middle of the wall
    thickness: Extent = 0.4  # m
    height: Extent = 1.0  # m
    elevation: Margin = 0.0  # m
    mapped: bool = False
    map_sigma: Margin = 0.1  # m


class Fixture(Obstacle):
    """One of a map's objects, or a piece of one."""


class Roadblock(Fixture):
    """One that is in a lane of SUMO's drivers."""


class Fence(Wall):
    """One of a map's objects, where it follows the road."""


class Background(Section):
    """Traffic that SUMO drives round the ego."""

    density: Annotated[Number, Field(gt=0, le=100)] = 15.0  # vehicles a kilometre in each lane
    speed: Annotated[Speed, Field(ge=1)] | None = None  # m/s that its drivers want on average; the ego's unless given
    lorries: Share = 0.1


class LightChange(Section):
    at: Instant = 0.0  # s
    state: Annotated[Literal["red", "yellow", "green", "off"], ANY_CASE]


def _changes(given: Any) -> Any:
    """A state alone holds throughout. YAML reads a bare `off` as false."""
    return [{"state": given or "off"}] if isinstance(given, str) or given is False else given


class LightsSpec(Section):
    """The map's traffic lights. The times are CARLA's."""

    green: Duration = 10.0  # s for each of a junction's controllers
    yellow: Instant = 3.0  # s
    red: Instant = 2.0  # s for all, before the next one's turn
    start: Instant = 0.0  # s of the cycles that have passed at time 0
    set: dict[Name, Annotated[tuple[LightChange, ...], BeforeValidator(_changes)]] = Field(default={}, max_length=1000)


class Scenario(Section):
    name: Name
    duration: Duration = 10.0  # s
    road: RoadSpec = RoadSpec()
    ego: EgoSpec
    actors: dict[Name, Actor] = Field(default={}, max_length=500)
    obstacles: dict[Name, Obstacle] = Field(default={}, max_length=500)
    walls: dict[Name, Wall] = Field(default={}, max_length=20)
    traffic: Background | None = None
    lights: LightsSpec = LightsSpec()
    openscenario: str | None = None  # a file that gives the map, the bodies and all that they do
    parameters: dict[Name, Any] = Field(default={}, max_length=1000)  # of that file

    @classmethod
    def _with_defaults(cls, values: dict[str, Any]) -> dict[str, Any]:
        return {"ego": {}, "duration": LONGEST} | values if values.get("openscenario") else values

    @field_validator("parameters")
    @classmethod
    def _are_single_values(cls, parameters: dict[str, Any]) -> dict[str, Any]:
        if odd := [name for name, value in parameters.items() if not isinstance(value, int | float | str)]:
            raise ValueError(f"{odd[0]} must be a number, a text, true or false")
        return parameters

    @property
    def body_names(self) -> tuple[str, ...]:
        """By body id."""
        return "ego", *self.actors, *self.obstacles, *self.walls
