"""Starts actions, and keeps those under way: one at a time for each entity's speed, and one for its path."""

from collections.abc import Callable
from typing import NamedTuple

from ....scenarios.importers.openscenario.cautions import hides
from ....scenarios.importers.openscenario.notes import note_once
from ....scenarios.importers.openscenario.parameters import like
from ....scenarios.maps.routing import Waypoint
from ....scenarios.reading.xml_file import Element
from . import lateral, longitudinal
from .entity import Entity
from .positions import legs_through, locate, roads_of, route_legs, waypoint_of
from .stage import Stage
from .transitions import Run

SPEED, PATH = "speed", "path"
_LASTING: dict[str, tuple[str, Callable[[Element, Entity, Stage], Run]]] = {
    "SpeedAction": (SPEED, longitudinal.change_speed),
    "SpeedProfileAction": (SPEED, longitudinal.follow_profile),
    "LongitudinalDistanceAction": (SPEED, longitudinal.keep_distance),
    "SynchronizeAction": (SPEED, longitudinal.synchronise),
    "LaneChangeAction": (PATH, lateral.change_lane),
    "LaneOffsetAction": (PATH, lateral.change_offset),
    "LateralDistanceAction": (PATH, lateral.keep_aside),
    "FollowTrajectoryAction": (PATH, lateral.follow_trajectory),
}
_HEADINGS = ("PrivateAction", "GlobalAction", "LongitudinalAction", "LateralAction", "RoutingAction")


def core_of(action: Element) -> Element:
    """The element that says what an action does, within those that only say what kind it is."""
    while action.tag in _HEADINGS:
        action = action.children[0]
    return action


class Running(NamedTuple):
    element: Element
    run: Run
    finish: Callable[[bool], None]  # told whether it reached its goal


class Actions:
    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._running: dict[tuple[str, Entity], Running] = {}

    def start(self, action: Element, entity: Entity | None, finish: Callable[[bool], None]) -> None:
        """`entity` is None for a global action."""
        element = core_of(action)
        if (
            entity
            and entity.driven
            and element.tag in (*_LASTING, "TeleportAction")
            and element.tag != "FollowTrajectoryAction"
        ):
            note_once(f"{element.tag} is left to the agent where it is the ego's; agent=storyboard plays it")
        elif entity and element.tag in _LASTING:
            axis, begin = _LASTING[element.tag]
            self._interrupt(entity, axis, element)
            self._running[axis, entity] = Running(element, begin(element, entity, self._stage), finish)
            self._resume(axis, entity, None)
            return
        elif entity:
            self._at_once(element, entity)
        else:
            self._globally(element)
        finish(True)

    def _interrupt(self, entity: Entity, axis: str, new: Element) -> None:
        """A timed trajectory holds both the path and the speed."""
        path = self._running.get((PATH, entity))
        if _is_timed(new) or axis == SPEED:
            self._stop(SPEED, entity)
        if axis == PATH or (path and _is_timed(path.element)):
            self._stop(PATH, entity)

    def _at_once(self, element: Element, entity: Entity) -> None:
        stage = self._stage
        if element.tag == "TeleportAction":
            pose = locate(element.one("Position"), stage)
            if not entity.course:
                self._stop(PATH, entity)
            entity.set_down(pose)
            entity.present = entity.present or not stage.time
        elif element.tag == "VisibilityAction":
            entity.hidden = hides(element) and entity is not stage.ego
        elif route := element.find("Route"):
            entity.route, entity.route_closed = roads_of(route_legs(route, stage)), route["closed"]
            entity.route = entity.route[: len(entity.route) - (route["closed"] and len(entity.route) > 1)]
        elif element.tag == "AcquirePositionAction":
            ends = [Waypoint(entity.stretch, entity.spot.s), waypoint_of(element.one("Position"), stage)]
            entity.route, entity.route_closed = roads_of(legs_through(element, ends)), False

    def _globally(self, element: Element) -> None:
        stage = self._stage
        if element.tag == "EntityAction":
            entity, position = stage.named(element), element.find("AddEntityAction/Position")
            if position and not (entity.driven or (entity.present and stage.time)):  # else it is there already
                entity.set_down(locate(position, stage))
            entity.present = position is not None
            for axis in () if position else (SPEED, PATH):
                self._stop(axis, entity)
        elif element.tag == "InfrastructureAction":
            stage.signals.act(element.one("TrafficSignalAction").children[0], stage.time)
        elif element.tag in ("ParameterAction", "VariableAction"):
            key = "parameterRef" if element.tag == "ParameterAction" else "variableRef"
            values, name, rule = stage.values[key], element[key], element.find("ModifyAction/Rule/*")
            try:
                old = like(0.0, values[name]) if rule else 0.0
                new = (
                    element.one("SetAction")["value"]
                    if not rule
                    else old + rule["value"]
                    if rule.tag == "AddValue"
                    else old * rule["value"]
                )
                values[name] = like(values[name], new)
            except ValueError as error:
                raise element.error(f"{name}: {error}") from None

    def step(self, dt: float) -> None:
        """Actions take turns in the order in which they began. Whoever none of them moves keeps to its lane."""
        steered = {entity for axis, entity in self._running if axis == PATH}
        for axis, entity in list(self._running):
            self._resume(axis, entity, dt)
        for entity in self._stage.entities.values():
            if entity.present and entity.speed and dt and not entity.driven and entity not in steered:
                entity.roll(entity.speed * dt, dt)

    def hand_over(self, entity: Entity) -> None:
        """An agent drives it from now on."""
        entity.driven = True
        for axis in (SPEED,) if entity.course else (SPEED, PATH):
            self._stop(axis, entity, reached=True)

    def cancel(self, finish: Callable[[bool], None]) -> None:
        """Stop all that was started with this `finish`, without telling it."""
        for key in [key for key, running in self._running.items() if running.finish == finish]:
            self._running.pop(key).run.close()

    def _resume(self, axis: str, entity: Entity, dt: float | None) -> None:
        if running := self._running.get((axis, entity)):
            try:
                next(running.run) if dt is None else running.run.send(dt)
            except StopIteration:
                self._stop(axis, entity, reached=True)

    def _stop(self, axis: str, entity: Entity, reached: bool = False) -> None:
        if running := self._running.pop((axis, entity), None):
            running.run.close()
            running.finish(reached)


def _is_timed(action: Element) -> bool:
    return action.find("TimeReference/Timing") is not None
