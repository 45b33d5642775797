"""What a scenario is. Lanes count from 0 at the left, `s` locates a centre, and `offset` is left of a lane's centre."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from ..core.specs import Spec
from .quantities import (
    Accel,
    Count,
    Degrees,
    Duration,
    Extent,
    Index,
    Instant,
    LaneWidth,
    LateralSpeed,
    Margin,
    Number,
    Offset,
    Position,
    RoadLength,
    Speed,
)

Size = tuple[Extent, Extent]  # m: length, width
Waypoint = tuple[float, float, float, float]  # s, m, m, rad: time, x, y, yaw
Name = Annotated[str, Field(min_length=1, max_length=200)]

ANY_CASE = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)
PEDESTRIAN = {"size": (0.5, 0.5), "height": 1.75}  # m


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
    road_id: Index | None = None  # the road of that map on which s = 0
    side: Annotated[Literal["left", "right"] | None, ANY_CASE] = None  # of that road; the one with more lanes if unset

    @model_validator(mode="after")
    def _has_one_shape(self) -> "RoadSpec":
        shapes = [key for key in ("centre_line", "opendrive", "town") if getattr(self, key)]
        if len(shapes) > 1:
            raise ValueError(f"give only one of {' and '.join(shapes)}")
        if self.opendrive or self.town:
            if self.road_id is None:
                raise ValueError(f"{shapes[0]} needs a road_id, the road of the map to start on")
        elif self.road_id is not None or self.side:
            raise ValueError("road_id and side need a map: give opendrive or town")
        return self


class ChangeLane(Section):
    to: Index
    offset: Offset = 0.0  # m
    lateral_speed: LateralSpeed = 1.5  # m/s
    lateral_accel: Accel = 3.0  # m/s²
    lateral_decel: Accel | None = None  # m/s²; as `lateral_accel` unless given


class ChangeSpeed(Section):
    to: Speed  # m/s
    rate: Accel = 3.0  # m/s²


class Action(Section):
    at: Instant  # s
    change_lane: ChangeLane | None = None
    change_speed: ChangeSpeed | None = None

    @model_validator(mode="after")
    def _does_something(self) -> "Action":
        if not (self.change_lane or self.change_speed):
            raise ValueError("an action needs change_lane or change_speed")
        return self


class Placed(Section):
    lane: Index = 0
    s: Position = 0.0  # m
    offset: Offset = 0.0  # m
    size: Size = (4.5, 1.8)
    height: Extent = 1.5  # m


class Mover(Placed):
    speed: Speed = 0.0  # m/s
    recording: tuple[Waypoint, ...] = ()  # replaces lane, s and speed; the body exists only while it lasts

    @field_validator("recording")
    @classmethod
    def _runs_forward(cls, recording: tuple[Waypoint, ...]) -> tuple[Waypoint, ...]:
        if len(recording) == 1 or any(later[0] <= earlier[0] for earlier, later in pairwise(recording)):
            raise ValueError("needs two or more waypoints [time, x, y, yaw], with rising times")
        return recording


class EgoSpec(Mover):
    target_speed: Speed | None = None  # m/s; `speed` unless given
    hold_until: Instant = 0.0  # s for which the car is carried along while the agent only watches


class Actor(Mover):
    kind: Annotated[Literal["car", "pedestrian"], ANY_CASE] = "car"
    oncoming: bool = False  # drives towards falling s
    actions: tuple[Action, ...] = Field(default=(), max_length=100)

    @classmethod
    def _with_defaults(cls, values: dict[str, Any]) -> dict[str, Any]:
        return PEDESTRIAN | values if fold(values.get("kind")) == "pedestrian" else values


class Obstacle(Placed):
    heading_deg: Degrees = 0.0
    mapped: bool = False  # the agent's map shows it
    map_sigma: Margin = 0.1  # m: the accuracy that the map states


class Wall(Section):
    """A wall or barrier that follows the road."""

    start: Position  # s, m
    end: Position  # s, m
    lane: Index = 0
    offset: Offset  # m, to the middle of the wall
    thickness: Extent = 0.4  # m
    height: Extent = 1.0  # m
    mapped: bool = False
    map_sigma: Margin = 0.1  # m


class Scenario(Section):
    name: Name
    duration: Duration = 10.0  # s
    road: RoadSpec = RoadSpec()
    ego: EgoSpec
    actors: dict[Name, Actor] = Field(default={}, max_length=500)
    obstacles: dict[Name, Obstacle] = Field(default={}, max_length=500)
    walls: dict[Name, Wall] = Field(default={}, max_length=20)
