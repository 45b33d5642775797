"""Random scenarios: the builder that a family fills in, and the suite that takes its families in turn."""

import math
import random
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import field_validator

from ..checks import stopping_room
from ..errors import suggest
from ..loading import checked_scenario
from ..roads import build_road
from ..schema import ANY_CASE
from .cases import Entry, Parameters, Stream
from .dice import Dice
from .standard import aftermath
from .surroundings import shaped

Shape = tuple[float, float, float]  # m: length, width, height

EGO: Shape = (4.5, 1.8, 1.5)
PERSON: Shape = (0.5, 0.5, 1.75)
BICYCLE: Shape = (1.8, 0.6, 1.7)
START = 120.0  # m along the road
WATCH = 1.0  # s for which the ego is held while tracks form
BEND_ACCEL = 2.5  # m/s²: the most that a bend asks of the ego


class Builder(Dice):
    """A scenario under construction. Positions are metres ahead of the ego's centre at time 0."""

    def __init__(self, rng: random.Random) -> None:
        super().__init__(rng)
        self.lane_width = self.pick([3.3, 3.5, 3.75])
        self.lanes = self.pick([2, 3, 3])
        self.lane = self.pick(range(self.lanes))
        self.oncoming_lanes = 0
        self.shoulders = (self.pick([0.5, 1.0]), self.pick([0.5, 1.0, 2.5]))
        self.curvature = 0.0
        self.speed = self.between(12, 33)
        self.duration = 8.0
        self.actors: dict[str, dict[str, Any]] = {}
        self.obstacles: dict[str, dict[str, Any]] = {}
        self.walls: dict[str, dict[str, Any]] = {}
        self.road: dict[str, Any] = {}  # further keys, which the shaped world leaves as they are
        self.event = ""  # what happens, where the family leaves that open

    def shape(self, tall: float = 0.25) -> Shape:
        """A car, or with the chance `tall` a van or a lorry, which the lidar cannot see over."""
        if not self.chance(tall):
            return self.between(3.8, 5.0), self.between(1.65, 1.95), self.between(1.4, 1.7)
        return (self.between(5, 6), 2.0, 2.4) if self.chance(0.7) else (self.between(7, 12), 2.5, 3.4)

    def next_lanes(self) -> list[int]:
        return [lane for lane in (self.lane - 1, self.lane + 1) if self.oncoming_lanes <= lane < self.lanes]

    def two_way(self, lanes: int = 2) -> None:
        """One opposing lane, with the ego beside it."""
        self.lanes, self.oncoming_lanes, self.lane = lanes, 1, 1

    def add(self, name: str, lane: int, ahead: float, speed: float, body: Shape, *actions: Any, **more: Any) -> None:
        place = {"lane": lane, "s": round(START + ahead, 2), "size": body[:2], "height": body[2]}
        self.actors[name] = place | {"speed": round(speed, 2), "actions": actions} | more

    def stand(self, name: str, ahead: float, shape: Shape, offset: float = 0.0) -> None:
        """An obstacle in the ego's lane."""
        place = {"lane": self.lane, "s": round(START + ahead, 2), "offset": round(offset, 2)}
        self.obstacles[name] = place | {"size": shape[:2], "height": shape[2]}

    def cross(self, name: str, ahead: float, time: float, speed: float, shape: Shape, *actions: Any) -> None:
        """Someone on a side road, who at a steady speed would be on the ego's line at a place and time."""
        degrees = self.pick([-1, 1]) * self.between(65, 115, 0)
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        more: dict[str, Any] = {"offset": round(-speed * time * sin, 2), "heading_deg": degrees}
        more |= {"shape": "bicycle"} if shape == BICYCLE else {}
        self.add(name, self.lane, ahead - speed * time * cos, speed, shape, *actions, **more)

    def ends(self, event: str, hit: float, closing: float) -> None:
        """A threat of this kind would hit at a time, closing at a speed."""
        self.event, self.duration = event, hit + aftermath(closing)

    def bend(self) -> None:
        """Curve the road either way, as tightly as the ego's speed allows or up to twice as wide."""
        radius = max(self.speed**2 / BEND_ACCEL, 150.0) * self.between(1, 2)
        self.curvature = self.pick([-1, 1]) / round(radius, -1)

    def barriers(self) -> None:
        """Line both kerbs for as far as the ego can go and see."""
        stretch = {"start": START - 30, "end": round(START + self.speed * self.duration + 100)}
        left, right = (round(self.lane_width / 2 + shoulder + 0.2, 3) for shoulder in self.shoulders)
        self.walls["left_barrier"] = stretch | {"lane": 0, "offset": left}
        self.walls["right_barrier"] = stretch | {"lane": self.lanes - 1, "offset": -right}

    def mapping(self, name: str) -> dict[str, Any]:
        """The scenario, in the plain world."""
        road = {key: getattr(self, key) for key in ("lanes", "lane_width", "shoulders", "curvature", "oncoming_lanes")}
        ego = {"lane": self.lane, "s": START, "speed": self.speed, "hold_until": WATCH}
        bodies = {"actors": self.actors, "obstacles": self.obstacles, "walls": self.walls}
        return {"name": name, "duration": round(self.duration, 1), "road": road | self.road, "ego": ego, **bodies}


def nose_to_tail(shape: Shape) -> float:
    """The distance between centres at which this body and the ego touch, one behind the other."""
    return (EGO[0] + shape[0]) / 2


def side_by_side(shape: Shape) -> float:
    return (EGO[1] + shape[1]) / 2


def move(at: float, lane: int, speed: float, accel: float, offset: float = 0.0) -> dict[str, Any]:
    change = {"to": lane, "offset": round(offset, 2), "lateral_speed": round(speed, 2), "lateral_accel": accel}
    return {"at": round(at, 2), "change_lane": change}


def pace(at: float, speed: float, rate: float) -> dict[str, Any]:
    return {"at": round(at, 2), "change_speed": {"to": round(speed, 2), "rate": rate}}


def time_to_cover(distance: float, speed: float, accel: float) -> float:
    """From rest, gaining at `accel` up to `speed`."""
    return (
        distance / speed + speed / (2 * accel) if distance > speed**2 / (2 * accel) else (2 * distance / accel) ** 0.5
    )


class Mix(Stream):
    """Random cases of several families, taken in turn."""

    ALWAYS_VALID = True
    FAMILIES: ClassVar[dict[str, Callable[[Builder], None]]]
    RELEASED: ClassVar[int]  # how many of them 0.1.0 had, whose cases the plain world repeats

    family: str | None = None  # take this one alone
    world: Annotated[Literal["shaped", "plain"] | None, ANY_CASE] = None  # shaped unless given

    @field_validator("family")
    @classmethod
    def _is_known(cls, family: str | None) -> str | None:
        if family is not None and family not in cls.FAMILIES:
            raise ValueError(f"unknown family {family!r}; {suggest(family, cls.FAMILIES)}")
        return family

    @classmethod
    def _with_defaults(cls, values: dict[str, Any]) -> dict[str, Any]:
        """A case's name says its family too."""
        family = str(values.get("case")).rsplit("_", 2)[0]
        return super()._with_defaults(
            values | {"family": values.get("family") or family} if family in cls.FAMILIES else values
        )

    def period(self) -> int:
        return 1 if self.family else self.RELEASED if self.world == "plain" else len(self.FAMILIES)

    def _family(self, index: int) -> str:
        return self.family or list(self.FAMILIES)[index % self.period()]

    def key(self, index: int) -> str:
        return f"{self._family(index)}_{self.seed}_{index // self.period()}"

    def entry(self, index: int) -> Entry:
        family, key = self._family(index), self.key(index)
        rng, surroundings = random.Random(f"{self.kind}/{key}"), Dice(random.Random(f"{self.kind}/{key}/world"))
        while True:  # a start that leaves no room to stop tests nothing, so it is drawn again
            case = Builder(rng)
            self.FAMILIES[family](case)
            if self.world == "plain":
                case.road.pop("roadside", None)
            mapping = case.mapping(family)
            scenario = checked_scenario(mapping if self.world == "plain" else shaped(mapping, surroundings), Path())
            if stopping_room(scenario, build_road(scenario.road))[0] > 0:
                break
        parameters: Parameters = {
            "family": family,
            "event": case.event or family,
            "ego_speed": case.speed,
            "curvature": case.curvature,
        }
        if self.world != "plain":
            parameters |= {"roadside": scenario.road.roadside, "friction": scenario.road.friction}
        return Entry(key, scenario, parameters)
