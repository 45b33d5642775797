"""Actions that set an entity's path. Each moves the entity through the step, at the speed that it has."""

import math
from collections.abc import Callable

import numpy as np

from ....scenarios.reading.xml_file import Element
from .entity import Entity, Pose, turn_between
from .keeping import Keeper
from .measures import Measure, gap
from .positions import check_lane, lane_beside, trajectory
from .stage import Stage
from .trajectories import Course
from .transitions import DONE, SHAPES, Run, duration_at

STEEPEST = 0.99  # of a vehicle's speed that can be sideways; at rest it has none
AT_DISTANCE = 0.01  # m
SIDEWAYS_GAIN = 4.0  # steering closes a gap this many times as fast as the pedals do


def _most_aside(entity: Entity, dt: float) -> float:
    return STEEPEST * abs(entity.speed) * dt if entity.is_vehicle else math.inf


def change_lane(action: Element, entity: Entity, stage: Stage) -> Run:
    """Its speed is along its path, so it makes less headway while it moves over."""
    dynamics, target = action.one("LaneChangeActionDynamics"), action.one("LaneChangeTarget/*")
    (road, s, _), lane = entity.spot, target["value"]
    if target.get("entityRef"):
        other = stage.named(target)
        lane = lane_beside(other.lane, other.stretch.way * lane)
        if other.spot.road is not road and entity.stretch.way != other.stretch.way:
            lane = -lane  # its road runs the other way
    check_lane(target, road, s, lane)
    entity.keep_to(lane)
    start, change = entity.left, entity.stretch.way * action["targetLaneOffset"] - entity.left
    shape, dimension, share = SHAPES.get(dynamics["dynamicsShape"]), dynamics["dynamicsDimension"], 0.0
    length = (
        abs(dynamics["value"])
        if shape is None or dimension != "rate"
        else duration_at(dynamics["value"], change, shape)
    )
    if shape is None or not length:
        entity.shift(left=change)
        return
    while share < DONE and not entity.at_road_end:
        dt = yield
        travel, slope = entity.speed * dt, abs(change) * shape.slope(share) / length
        progress = abs(travel) / math.hypot(1.0, slope) if dimension == "distance" else dt
        share, aside = _progressed(entity, share, progress / length, start, change, shape.value, dt)
        entity.roll(math.copysign(math.sqrt(max(travel**2 - aside**2, 0.0)), travel), dt, aside)


def _progressed(
    entity: Entity, share: float, more: float, start: float, change: float, shape: Callable[[float], float], dt: float
) -> tuple[float, float]:
    """The next share of a sideways move and the metres that it takes, slowed to what the entity's speed allows."""
    aside = start + change * shape(min(share + more, 1.0)) - entity.left
    if abs(aside) > (most := _most_aside(entity, dt)):
        more *= most / abs(aside)
        aside = start + change * shape(min(share + more, 1.0)) - entity.left
    return min(share + more, 1.0), aside


def change_offset(action: Element, entity: Entity, stage: Stage) -> Run:
    dynamics, target = action.one("LaneOffsetActionDynamics"), action.one("LaneOffsetTarget/*")
    other = stage.named(target) if target.get("entityRef") else None

    def wanted() -> float:
        if other is None:
            return float(entity.stretch.way * target["value"])
        beside = gap(entity, other, Measure("lateral", "road", False), stage).origins
        return float(
            entity.left + beside + math.copysign(1.0, math.cos(entity.heading - other.heading)) * target["value"]
        )

    entity.keep_to(entity.stretch.lane)
    start, change, share, shape = entity.left, wanted() - entity.left, 0.0, SHAPES.get(dynamics["dynamicsShape"])
    if not math.isfinite(change):
        raise target.error(f"no road leads from {entity.name} to {target['entityRef']}")
    duration = math.sqrt(shape.sharpest * abs(change) / (dynamics["maxLateralAcc"] or math.inf)) if shape else 0.0
    if not duration:
        entity.shift(left=change)
    while shape and duration and share < DONE:
        dt = yield
        share, aside = _progressed(entity, share, dt / duration, start, change, shape.value, dt)
        entity.roll(entity.speed * dt, dt, aside)
    while action["continuous"]:
        dt = yield
        follows = other is not None and other is not entity and other.present and math.isfinite(wanted())
        most = _most_aside(entity, dt)
        entity.roll(entity.speed * dt, dt, min(max(wanted() - entity.left, -most), most) if follows else 0.0)


def keep_aside(action: Element, entity: Entity, stage: Stage) -> Run:
    other, keeper = stage.named(action), Keeper(action, SIDEWAYS_GAIN)
    measure = Measure("lateral", action["coordinateSystem"], action["freespace"])
    entity.keep_to(entity.stretch.lane)
    side = action["displacement"]
    on_left = gap(entity, other, measure, stage).origins < 0 if side == "any" else side == "leftToReferencedEntity"

    def excess() -> float:
        """Metres by which it is too far right."""
        wanted, (_, _, origins, extents) = abs(action["distance"] or 0.0), gap(entity, other, measure, stage)
        return origins + (wanted + extents[1] if on_left else -wanted - extents[0]) if origins < math.inf else 0.0

    if keeper.is_rigid:
        entity.shift(left=excess())
    drift = 0.0
    while other.present and (action["continuous"] or not (keeper.is_rigid or abs(excess()) < AT_DISTANCE)):
        dt = yield
        drift = keeper.speed(drift, 0.0, excess(), dt)
        most, travel = _most_aside(entity, dt), entity.speed * dt
        aside = min(max(excess() if keeper.is_rigid else drift * dt, -most), most)
        entity.roll(math.copysign(math.sqrt(max(travel**2 - aside**2, 0.0)), travel), dt, aside)


def follow_trajectory(action: Element, entity: Entity, stage: Stage) -> Run:
    """An agent's ego is not moved, but its progress along the trajectory is still measured."""
    element, timing = (
        action.find("Trajectory") or action.one("TrajectoryRef/Trajectory"),
        action.find("TimeReference/Timing"),
    )
    course = trajectory(element, stage, entity)
    curve, s, first = course.curve, action["initialDistanceOffset"], course.headings[0]
    backwards = (
        entity.speed < 0 and not timing
        if first is None
        else abs(turn_between(curve.pose(0.0)[2], first)) > math.pi / 2 + 1e-6
    )
    facing, clock = _Facing(course, backwards), _Clock(course, timing, s, stage) if timing else None
    if not entity.driven:
        s = clock.s(stage.time) if clock else s
        x, y, _, _ = curve.pose(s)
        if entity.present and math.hypot(x - entity.x, y - entity.y) < AT_DISTANCE and stage.time:
            entity.move_to(x, y, entity.heading)
        else:
            entity.set_down(Pose(x, y, facing.at(s), z=course.z_at(s), lift=course.lift_at(s)))
        entity.speed = facing.sign * clock.speed(stage.time) if clock else entity.speed
    entity.course, entity.course_s, entity.present = curve, s, entity.present or not stage.time
    try:
        while (
            stage.time < clock.end - 1e-6
            if clock and not entity.driven
            else element["closed"] or 0 <= s <= curve.length
        ):
            dt = yield
            if entity.driven:
                s = curve.project(entity.x, entity.y, s)[0]
            else:
                moved = clock.s(stage.time + dt) - s if clock else facing.sign * entity.speed * dt
                s = (s + moved) % curve.length if element["closed"] and curve.length else s + moved
                x, y, _, curvature = curve.pose(s)
                entity.move_to(x, y, facing.at(s), curvature * moved, math.inf if facing.is_given else dt)
                entity.stance.put(course.lift_at(s))
                entity.speed = facing.sign * moved / dt if clock and dt else entity.speed
            entity.course_s = s
            if clock and not entity.driven and stage.time + dt >= clock.end - 1e-6:
                return
    finally:
        entity.course = None if entity.course is curve else entity.course


class _Facing:
    """Along the curve, unless every vertex gives a heading."""

    def __init__(self, course: Course, backwards: bool) -> None:
        self._course, self.sign, self.is_given = course, -1 if backwards else 1, None not in course.headings
        self._headings = np.unwrap(np.array(course.headings, float))

    def at(self, s: float) -> float:
        if self.is_given:
            return float(np.interp(s, self._course.marks, self._headings))
        return self._course.curve.pose(s)[2] + (self.sign < 0) * math.pi


class _Clock:
    """Where along a timed trajectory an entity is at each time. Past the end it keeps its last speed."""

    def __init__(self, course: Course, timing: Element, start: float, stage: Stage) -> None:
        given = [(time, s) for time, s in zip(course.times, course.marks, strict=True) if time is not None]
        if len(given) < 2 or sorted(given) != given:
            raise timing.error("needs a trajectory with two or more times, none before the last")
        times, self._marks = np.transpose(given)
        self._times = times * timing["scale"] + timing["offset"]
        if timing["domainAbsoluteRelative"] == "relative":
            self._times += stage.time - (np.interp(start, self._marks, self._times) - self._times[0] if start else 0.0)
        self.end = float(self._times[-1])

    def s(self, time: float) -> float:
        return float(np.interp(time, self._times, self._marks)) + max(time - self.end, 0.0) * self.speed(
            self.end - 1e-3
        )

    def speed(self, time: float) -> float:
        return float(np.diff(np.interp([time, time + 1e-3], self._times, self._marks))[0] / 1e-3)
