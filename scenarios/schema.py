"""What a scenario is. Lanes count from 0 at the left, `s` locates a centre, and `offset` is left of a lane's centre."""

from typing import Literal

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from ..core.specs import Spec

Size = tuple[PositiveFloat, PositiveFloat]  # m: length, width
Waypoint = tuple[float, float, float, float]  # s, m, m, rad: time, x, y, yaw


class RoadSpec(Spec):
    lanes: PositiveInt = 3
    lane_width: PositiveFloat = 3.6  # m
    length: PositiveFloat = 800.0  # m
    shoulders: tuple[NonNegativeFloat, NonNegativeFloat] = (1.4, 1.0)  # m: left, right
    curvature: float = 0.0  # 1/m, positive left
    friction: PositiveFloat = 0.9
    oncoming_lanes: NonNegativeInt = 0  # counted from the left
    no_fix: tuple[tuple[float, float], ...] = ()  # stretches of s with no position fix


class ChangeLane(Spec):
    to: NonNegativeInt
    offset: float = 0.0  # m
    lateral_speed: PositiveFloat = 1.5  # m/s
    lateral_accel: PositiveFloat = 3.0  # m/s²
    lateral_decel: PositiveFloat | None = None  # m/s²; as `lateral_accel` unless given


class ChangeSpeed(Spec):
    to: NonNegativeFloat  # m/s
    rate: PositiveFloat = 3.0  # m/s²


class Action(Spec):
    at: NonNegativeFloat  # s
    change_lane: ChangeLane | None = None
    change_speed: ChangeSpeed | None = None


class Placed(Spec):
    lane: NonNegativeInt = 0
    s: float = 0.0  # m
    offset: float = 0.0  # m
    size: Size = (4.5, 1.8)
    height: PositiveFloat = 1.5  # m


class Mover(Placed):
    speed: NonNegativeFloat = 0.0  # m/s
    recording: tuple[Waypoint, ...] = ()  # replaces lane, s and speed; the body exists only while it lasts


class EgoSpec(Mover):
    target_speed: NonNegativeFloat | None = None  # m/s; `speed` unless given
    hold_until: NonNegativeFloat = 0.0  # s for which the car is carried along while the agent only watches


class Actor(Mover):
    kind: Literal["car", "pedestrian"] = "car"
    oncoming: bool = False  # drives towards falling s
    actions: tuple[Action, ...] = ()


class Obstacle(Placed):
    heading_deg: float = 0.0
    mapped: bool = False  # the agent's map shows it
    map_sigma: NonNegativeFloat = 0.1  # m: the accuracy that the map states


class Wall(Spec):
    """A wall or barrier that follows the road."""

    start: float  # s, m
    end: float  # s, m
    lane: NonNegativeInt = 0
    offset: float  # m, to the middle of the wall
    thickness: PositiveFloat = 0.4  # m
    height: PositiveFloat = 1.0  # m
    mapped: bool = False
    map_sigma: NonNegativeFloat = 0.1  # m


class Scenario(Spec):
    name: str
    duration: PositiveFloat = 10.0  # s
    road: RoadSpec = RoadSpec()
    ego: EgoSpec
    actors: dict[str, Actor] = {}
    obstacles: dict[str, Obstacle] = {}
    walls: dict[str, Wall] = {}
