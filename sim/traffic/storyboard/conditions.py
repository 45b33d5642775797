"""Whether a condition holds now. Each is made once for a run, and some remember what they have seen."""

import math
from collections.abc import Callable

from ....core.geometry import overlap
from ....core.heights import STOREY
from ....scenarios.importers.openscenario.document import elements_named, of_type
from ....scenarios.importers.openscenario.parameters import compare
from ....scenarios.maps.network import PAVED
from ....scenarios.reading.xml_file import Element
from .entity import STEADY, Entity, turn_between
from .measures import Measure, Target, gap, ground_of, headroom
from .positions import lane_beside, locate, spot_of
from .stage import Stage

STANDING = 0.01  # m/s

Test = Callable[[Entity], bool]


def value_test(condition: Element, stage: Stage) -> Callable[[], bool]:
    if condition.tag == "SimulationTimeCondition":
        return lambda: compare(stage.time, condition["rule"], condition["value"])
    if condition.tag == "StoryboardElementStateCondition":
        return _state_test(condition, stage)
    if condition.tag.startswith("TrafficSignal"):
        return lambda: stage.signals.holds(condition, stage.time)
    key = "parameterRef" if condition.tag == "ParameterCondition" else "variableRef"
    return lambda: compare(stage.values[key][condition[key]], condition["rule"], condition["value"])


def _state_test(condition: Element, stage: Stage) -> Callable[[], bool]:
    """A transition holds once for each time that it is made."""
    named = condition["storyboardElementType"], condition["storyboardElementRef"]
    element, state, seen = elements_named(stage.document.storyboard, *named)[0], condition["state"], [0]

    def has_made_it() -> bool:
        last, seen[0] = seen[0], stage.transitions.get((element, state), 0)
        return seen[0] > last

    return has_made_it if state.endswith("Transition") else lambda: stage.states.get(element) == state


def entity_test(condition: Element, stage: Stage) -> Test:
    if condition.tag in _LASTING:
        return _lasting(_LASTING[condition.tag], condition["duration"], stage)
    if "rule" not in condition.attributes:
        return _PLAIN[condition.tag](condition, stage)
    target, quantity = _target(condition, stage), _QUANTITIES[condition.tag]

    def holds(entity: Entity) -> bool:
        other = target()
        if isinstance(other, Entity) and not other.present:
            return False
        value = quantity(entity, other or entity, condition, stage)
        return math.isfinite(value) and compare(value, condition["rule"], condition["value"])

    return holds


def _target(condition: Element, stage: Stage) -> Callable[[], Target | None]:
    """The entity or the place that a condition measures to. A place is worked out again only if it can move."""
    holder = condition.find("TimeToCollisionConditionTarget") or condition
    if position := holder.find("Position"):
        if any("entityRef" in element.attributes for element in position.walk()):
            return lambda: locate(position, stage)
        pose = locate(position, stage)
        pose = pose._replace(spot=spot_of(pose, stage))
        return lambda: pose
    reference = holder.find("EntityRef") or holder
    entity = stage.group([reference])[0] if reference.get("entityRef") else None
    return lambda: entity


def _lasting(state: Test, duration: float, stage: Stage) -> Test:
    since: dict[Entity, float] = {}

    def holds(entity: Entity) -> bool:
        if not state(entity):
            since.pop(entity, None)
            return False
        return stage.time - since.setdefault(entity, stage.time) >= duration - 1e-6

    return holds


def _is_off_road(entity: Entity) -> bool:
    road, s, t = entity.spot
    lane, outside = road.lane_at(s, t)
    return outside > 0 or road.sections[road.section_index(s)].lanes[lane].kind not in PAVED


_LASTING: dict[str, Test] = {
    "EndOfRoadCondition": lambda entity: entity.at_road_end,
    "StandStillCondition": lambda entity: abs(entity.speed) < STANDING,
    "OffroadCondition": _is_off_road,
}


def _component(x: float, y: float, frame: Entity, direction: str) -> float:
    axis = frame.heading + (direction == "lateral") * math.pi / 2
    return x * math.cos(axis) + y * math.sin(axis)


def _speed(entity: Entity, other: Target, condition: Element, stage: Stage) -> float:
    return _component(entity.vx, entity.vy, entity, condition["direction"]) if condition["direction"] else entity.speed


def _relative_speed(entity: Entity, other: Target, condition: Element, stage: Stage) -> float:
    assert isinstance(other, Entity)
    if condition["direction"]:
        return _component(entity.vx - other.vx, entity.vy - other.vy, other, condition["direction"])
    return entity.speed - other.speed


def _acceleration(entity: Entity, other: Target, condition: Element, stage: Stage) -> float:
    """With no direction it is the whole acceleration, negative while braking."""
    along = _component(entity.ax, entity.ay, entity, condition["direction"] or "longitudinal")
    if entity.is_steady or condition["direction"]:
        return along * (abs(along) > STEADY)
    return math.copysign(max(math.hypot(entity.ax, entity.ay), STEADY), along + STEADY)


def _distance(entity: Entity, other: Target, condition: Element, stage: Stage) -> float:
    return abs(gap(entity, other, Measure.of(condition), stage).between)


def _headway(entity: Entity, other: Target, condition: Element, stage: Stage) -> float:
    ahead = gap(entity, other, Measure.of(condition), stage).between
    return ahead / entity.speed if ahead >= 0 and entity.speed > 0 else math.nan


def _time_to_collision(entity: Entity, other: Target, condition: Element, stage: Stage) -> float:
    ahead, closing, *_ = gap(entity, other, Measure.of(condition), stage)
    return ahead / closing if ahead * closing > 0 else math.nan


_QUANTITIES = {
    "SpeedCondition": _speed,
    "RelativeSpeedCondition": _relative_speed,
    "AccelerationCondition": _acceleration,
    "DistanceCondition": _distance,
    "RelativeDistanceCondition": _distance,
    "TimeHeadwayCondition": _headway,
    "TimeToCollisionCondition": _time_to_collision,
}


def _collision(condition: Element, stage: Stage) -> Test:
    given, document = condition.children[0], stage.document
    names = of_type(document.objects, given) if given.tag == "ByType" else document.groups[given["entityRef"]]

    def touches(entity: Entity, other: Entity) -> bool:
        near = math.hypot(entity.x - other.x, entity.y - other.y) < sum(
            body.length + body.width + abs(body.ahead) + abs(body.aside) for body in (entity, other)
        )
        could = other is not entity and entity.is_solid and other.is_solid and near
        return could and overlap(entity.box, other.box) and not headroom(entity, other)

    return lambda entity: any(touches(entity, stage.entities[name]) for name in names)


def _reached(condition: Element, stage: Stage) -> Test:
    """Within a circle, and not on a road above or below it."""
    target, tolerance = _target(condition, stage), condition["tolerance"]

    def holds(entity: Entity) -> bool:
        place = target()
        assert place is not None
        is_within = math.hypot(place.x - entity.x, place.y - entity.y) < tolerance
        return is_within and abs(ground_of(place, entity) - entity.ground) < max(tolerance, STOREY)

    return holds


def _angle(condition: Element, stage: Stage) -> Test:
    other, system = _target(condition, stage)(), condition["coordinateSystem"]

    def heading(entity: Entity) -> float:
        if system in ("road", "lane"):
            road, s, _ = entity.spot
            return (
                entity.heading
                - road.curve.pose(s)[2]
                - (system == "lane" and road.way_of(entity.lane, s) < 0) * math.pi
            )
        if system == "trajectory":
            return entity.heading - entity.course.pose(entity.course_s)[2] if entity.course else math.nan
        return entity.heading * (system == "world" or other is not None)

    def holds(entity: Entity) -> bool:
        angle = heading(entity) - (heading(other) if isinstance(other, Entity) and other.present else 0.0)
        return abs(turn_between(condition["angle"], angle)) <= condition["angleTolerance"] + 1e-6

    return holds


def _clearance(condition: Element, stage: Stage) -> Test:
    others = stage.group(condition.all("EntityRef")) or list(stage.entities.values())
    ranges = [(one["from"], one["to"]) for one in condition.all("RelativeLaneRange")] or [(-99, 99)]
    along, across = Measure("longitudinal", "road", condition["freeSpace"]), Measure("lateral", "road", False)

    def is_in_the_way(entity: Entity, other: Entity) -> bool:
        if (
            not -condition["distanceBackward"]
            <= gap(entity, other, along, stage).between
            <= condition["distanceForward"]
        ):
            return False
        (road, s, t), way, own = entity.spot, entity.stretch.way, entity.lane
        lane = road.lane_at(s, t + way * gap(entity, other, across, stage).origins)[0]
        lanes_left = way * ((lane - (lane > 0)) - (own - (own > 0)))
        return (condition["oppositeLanes"] or lane * own > 0) and any(low <= lanes_left <= high for low, high in ranges)

    def has_the_lanes(entity: Entity) -> bool:
        """A lane that is not there is not clear."""
        (road, s, _), way = entity.spot, entity.stretch.way
        lanes = road.sections[road.section_index(s)].lanes
        nearest = (min(max(0, low), high) for low, high in ranges)
        return all(lane_beside(entity.lane, way * count) in lanes for count in nearest)

    return lambda entity: (
        has_the_lanes(entity)
        and not any(other is not entity and other.present and is_in_the_way(entity, other) for other in others)
    )


_PLAIN: dict[str, Callable[[Element, Stage], Test]] = {
    "CollisionCondition": _collision,
    "TraveledDistanceCondition": lambda condition, _: lambda entity: entity.odometer >= condition["value"],
    "ReachPositionCondition": _reached,
    "AngleCondition": _angle,
    "RelativeAngleCondition": _angle,
    "RelativeClearanceCondition": _clearance,
}
