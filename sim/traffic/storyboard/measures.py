"""Distances between entities and places, in each of OpenSCENARIO's coordinate systems."""

import math
from typing import NamedTuple

import numpy as np

from ....core.geometry import Box, distance
from ....core.heights import vertical_gap
from ....core.messages import BODY, BodyRow
from ....scenarios.maps.curves import Curve
from ....scenarios.maps.network import Spot
from ....scenarios.maps.routing import along_roads
from ....scenarios.reading.xml_file import Element
from .entity import Entity, Pose
from .positions import spot_of
from .stage import Stage
from .stance import DROP

Target = Entity | Pose


class Measure(NamedTuple):
    kind: str  # "longitudinal", "lateral", or anything else for the straight line
    system: str
    freespace: bool  # between boxes, and not reference points

    @classmethod
    def of(cls, condition: Element) -> "Measure":
        """Version 1.0 says `alongRoute` for a distance along the road."""
        if condition["alongRoute"] and condition["coordinateSystem"] is None:
            return cls("longitudinal", "road", condition["freespace"])
        return cls(condition["relativeDistanceType"], condition["coordinateSystem"] or "entity", condition["freespace"])


class Gap(NamedTuple):
    """From an entity to a target: positive ahead, or to the left. Infinite if no road leads there."""

    between: float  # m; 0 while boxes overlap
    closing: float  # m/s at which the target's coordinate falls
    origins: float  # m between the reference points
    extents: tuple[float, float]  # m of that which the boxes take up, with the target on the positive side and not


def gap(entity: Entity, target: Target, measure: Measure, stage: Stage) -> Gap:
    if measure.kind not in ("longitudinal", "lateral"):
        return _straight(entity, target, measure.freespace)
    origins, own_axis, its_axis = _apart(entity, target, measure, stage)
    extents = (0.0, 0.0)
    if measure.freespace:
        (own_low, own_high), (its_low, its_high) = _span(entity, own_axis), _span(target, its_axis)
        extents = own_high - its_low, its_high - own_low
    between = max(origins - extents[0], 0.0) + min(origins + extents[1], 0.0)
    return Gap(between, _speed_along(entity, own_axis) - _speed_along(target, its_axis), origins, extents)


def _straight(entity: Entity, target: Target, freespace: bool) -> Gap:
    dx, dy = target.x - entity.x, target.y - entity.y
    sign = math.copysign(1.0, dx * math.cos(entity.heading) + dy * math.sin(entity.heading))
    shape = target.box if isinstance(target, Entity) else Box(float(target.x), float(target.y), 1.0, 0.0, 0.0, 0.0)
    if freespace:
        across, up = distance(entity.box, shape), headroom(entity, target)
    else:
        across, up = math.hypot(dx, dy), ground_of(target, entity) + _lift(target) - entity.ground - _lift(entity)
    between, bearing = math.hypot(across, up), math.atan2(dy, dx)
    closing = (_speed_along(entity, bearing) - _speed_along(target, bearing)) * (across / between if up else 1.0)
    return Gap(sign * between, sign * closing, sign * math.hypot(dx, dy), (0.0, 0.0))


def ground_of(target: Target, beside: Entity) -> float:
    """The height of a target's road. A place that does not say is on the level of the entity `beside` it."""
    if isinstance(target, Entity):
        return target.ground
    return target.spot.z if target.spot else beside.ground if target.z is None else target.z


def _lift(target: Target) -> float:
    """A place that is little above the road is one that a car is meant to reach."""
    return target.stance.lift if isinstance(target, Entity) else target.lift * (target.lift > DROP)


def headroom(entity: Entity, target: Target) -> float:
    """Metres by which one passes over the other, judged as contact is; 0 if neither does."""
    return vertical_gap(_upright(entity, entity), _upright(target, entity))


def _upright(target: Target, beside: Entity) -> BodyRow:
    body = np.zeros(1, BODY)[0]
    body["x"], body["y"], body["z"], body["elevation"] = target.x, target.y, ground_of(target, beside), _lift(target)
    if isinstance(target, Entity):
        body["elevation"], body["height"] = target.stance.elevation, target.stance.height
    return body


def _apart(entity: Entity, target: Target, measure: Measure, stage: Stage) -> tuple[float, float, float]:
    """The target's coordinate from the entity's, and the direction of that coordinate's axis at each of them."""
    side = measure.kind == "lateral"
    if measure.system in ("road", "lane"):
        own, way = entity.spot, entity.stretch.way
        its = target.spot if isinstance(target, Entity) else spot_of(target, stage)
        if (found := along_roads(own, its)) is None:
            return math.inf, 0.0, 0.0
        turn = (way < 0) * math.pi + side * math.pi / 2
        return way * found[side], _heading(own) + turn, _heading(its) + turn + (found[2] < 0) * math.pi
    if measure.system == "trajectory" and entity.course:
        ends = entity.course.project(entity.x, entity.y, entity.course_s), entity.course.project(target.x, target.y)
        own_axis, its_axis = (entity.course.pose(s)[2] + side * math.pi / 2 for s, _ in ends)
        return ends[1][side] - ends[0][side], own_axis, its_axis
    axis = (0.0 if measure.system == "world" else entity.heading) + side * math.pi / 2
    return (target.x - entity.x) * math.cos(axis) + (target.y - entity.y) * math.sin(axis), axis, axis


def _heading(spot: Spot) -> float:
    return spot.road.curve.pose(spot.s)[2]


def _span(target: Target, axis: float) -> tuple[float, float]:
    """The least and greatest coordinate of a box along an axis, from its reference point."""
    if not isinstance(target, Entity):
        return 0.0, 0.0
    cos, sin = math.cos(axis - target.heading), math.sin(axis - target.heading)
    middle, half = target.ahead * cos + target.aside * sin, (target.length * abs(cos) + target.width * abs(sin)) / 2
    return middle - half, middle + half


def _speed_along(target: Target, axis: float) -> float:
    return target.vx * math.cos(axis) + target.vy * math.sin(axis) if isinstance(target, Entity) else 0.0


class Approach:
    """How far an entity still has to go to a place: along its trajectory, or the roads, or else straight."""

    def __init__(self, entity: Entity, goal: Pose, stage: Stage) -> None:
        self._entity, self._goal, self._stage = entity, goal._replace(spot=spot_of(goal, stage)), stage
        self._course: Curve | None = None
        self._goal_s = 0.0

    def remaining(self) -> float:
        """Negative once it is past."""
        entity = self._entity
        if entity.course:
            if entity.course is not self._course:
                self._course, self._goal_s = entity.course, entity.course.project(self._goal.x, self._goal.y)[0]
            return self._goal_s - entity.course_s
        system = "entity" if entity.is_crossing else "road"
        ahead = gap(entity, self._goal, Measure("longitudinal", system, False), self._stage).origins
        ahead = ahead if ahead < math.inf else _straight(entity, self._goal, False).origins
        return -ahead if entity.speed < 0 else ahead
