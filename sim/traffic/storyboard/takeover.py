"""An agent drives closecall's own car in the ego's box. This warns where the file describes another drive."""

from contextlib import suppress

from ....core.specs import GRAVITY, Vehicle
from ....scenarios.importers.openscenario import Document
from ....scenarios.importers.openscenario.document import private_actions
from ....scenarios.importers.openscenario.notes import note_once, warn
from ....scenarios.reading.xml_file import Element, as_number
from .entity import Entity

_OF_CARS = {  # the ranges that cars have, of a vehicle's attributes and its front axle's
    "mass": (500.0, 3500.0),  # kg
    "positionX": (1.5, 4.0),  # m
    "maxSteering": (0.3, 90.0),  # rad, though some files give degrees
}


def warn_of_takeover(document: Document, ego: Entity, speed: float, friction: float) -> None:
    """`speed` (m/s) is what the agent is asked to hold."""
    description, car = document.objects[ego.name], Vehicle()
    exceeded = {
        "maxSpeed": ego.max_speed < speed,
        "maxAcceleration": ego.max_accel < min(car.max_accel, friction * GRAVITY),
        "maxDeceleration": ego.max_decel < min(car.max_brake, friction * GRAVITY),
    }
    if names := [name for name, is_so in exceeded.items() if is_so] + _unlike_a_car(description):
        cause = "not applied to the ego, as an agent drives a usual car in its box; see scenario.ego.deviation"
        warn(description, cause, ", ".join(names))
    if _is_shared(document, ego.name):
        note_once("ActivateControllerAction does not bind the agent, which steers and brakes from ego.hold_until on")


def _unlike_a_car(description: Element) -> list[str]:
    return [
        name
        for element in (description, *description.all("Axles/FrontAxle"))
        for name, (low, high) in _OF_CARS.items()
        if (value := _stated(element, name)) and not low <= value <= high
    ]


def _stated(element: Element, name: str) -> float:
    """0 if it is no number: nothing else reads these attributes, so they may be anything."""
    with suppress(ValueError):
        return as_number(element.get(name) or 0.0)
    return 0.0


def _is_shared(document: Document, ego: str) -> bool:
    """Whether the file gives the ego's controller only a part of the run, or only one axis."""
    initial = document.storyboard.all("Init/Actions/Private/PrivateAction")
    return any(
        action not in initial or not (part["lateral"] and part["longitudinal"])
        for action, actors in private_actions(document)
        for part in action.walk()
        if ego in actors and part.tag == "ActivateControllerAction"
    )
