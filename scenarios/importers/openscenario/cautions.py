"""Warns of values that could change a result and are not played, or are played and unlikely to be meant."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from ...maps.network import Network
from ...reading.xml_file import Element
from .notes import warn

ASTRAY = 2.0  # m outside its box beyond which an entity's reference point is unlikely to be meant
SWAY, SLOPE = 0.05, 0.2  # rad of pitch or roll that a car's springs explain, and that a map with hills does
STRAIGHT = 1e-3  # rad by which a road turns
ABRUPT = 1000.0  # m/s³ at which a limit on jerk no longer binds


def warn_of_values(elements: Iterable[Element], network: Network | None) -> None:
    """`elements` are checked ones. Without a `network`, the map may have any shape."""
    for element in elements:
        for caution in _CAUTIONS.get(element.tag, ()):
            caution(element, network)


def hides(visibility: Element) -> bool:
    """Whether a `VisibilityAction` takes its entity out of the world."""
    return not any(visibility.attributes.values())


def _visibility(action: Element, network: Network | None) -> None:
    if not (hides(action) or (action["sensors"] and action["traffic"])):
        warn(action, "an entity stays solid, and seen by sensors and traffic, unless graphics too is false")


def _box(description: Element, network: Network | None) -> None:
    centre, size = description.one("BoundingBox/Center"), description.one("BoundingBox/Dimensions")
    for axis, side in (("x", "length"), ("y", "width"), ("z", "height")):
        may_hang = axis == "z" and description.tag == "MiscObject" and centre[axis] > 0
        if abs(centre[axis]) > size[side] / 2 + ASTRAY and not may_hang:
            cause = "the box lies far from its entity's position; an export from MATLAB may have the position here"
            warn(centre, cause, f"{axis} is {centre[axis]:g} m")
        if not size[side]:
            warn(size, "a body has its box's size, not its model's, so sensors may miss this one", f"{side} is 0")


def _jerk(performance: Element, network: Network | None) -> None:
    for name in ("maxAccelerationRate", "maxDecelerationRate"):
        if 0 < performance[name] < ABRUPT:
            warn(performance, "is not applied; only DynamicConstraints limit jerk", name)


def _figure(pedestrian: Element, network: Network | None) -> None:
    if (category := pedestrian["pedestrianCategory"]) != "pedestrian":
        warn(pedestrian, "the sensors meet a person's figure, fitted to its box", f"pedestrianCategory is {category}")


def _wetness(condition: Element, network: Network | None) -> None:
    if condition["wetness"] != "dry":
        warn(condition, "only frictionScaleFactor changes the grip", f"wetness is {condition['wetness']}")


def _tilt(position: Element, network: Network | None) -> None:
    may_be_the_roads = position.get("type") != "relative" and not (network and network.level is not None)
    for name in "pr":
        if abs(math.remainder(position[name], math.tau)) > (SLOPE if may_be_the_roads else SWAY):
            warn(position, "a body is not tilted, but stands as its road does", f"{name} is {position[name]:g} rad")


def _strategy(element: Element, network: Network | None) -> None:
    """Where no road forks, there is one way to any place."""
    name = "routeStrategy" if element.tag == "Waypoint" else "routingAlgorithm"
    if element[name] not in ("shortest", "undefined") and (network is None or _forks(network)):
        warn(element, "the shortest way is taken", f"{name} is {element[name]}")


def _routing(condition: Element, network: Network | None) -> None:
    if condition["alongRoute"] or condition["coordinateSystem"] in ("road", "lane"):
        _strategy(condition, network)


def _along_lane(element: Element, network: Network | None) -> None:
    """On a bend, a lane is longer or shorter than its road."""
    is_by_lane = element.get("coordinateSystem") == "lane" and element.get("relativeDistanceType") != "lateral"
    if (is_by_lane or element.get("dsLane")) and (network is None or _bends(network)):
        warn(element, "a distance along a lane is measured along its road's reference line")


def _bends(network: Network) -> bool:
    return any(np.ptp(road.curve.rows[:, 3]) > STRAIGHT for road in network.roads.values())


def _forks(network: Network) -> bool:
    ends = (links for road in network.roads.values() for links in road.links.values())
    return any(len({link.road for link in links}) > 1 for links in ends)


_MEASURES = ("DistanceCondition", "RelativeDistanceCondition", "TimeHeadwayCondition", "TimeToCollisionCondition")
_CAUTIONS: dict[str, tuple[Callable[[Element, Network | None], None], ...]] = {
    **dict.fromkeys(("Vehicle", "MiscObject"), (_box,)),
    "Pedestrian": (_box, _figure),
    "Performance": (_jerk,),
    "VisibilityAction": (_visibility,),
    "RoadCondition": (_wetness,),
    **dict.fromkeys(("WorldPosition", "Orientation"), (_tilt,)),
    "Waypoint": (_strategy,),
    **dict.fromkeys(_MEASURES, (_routing, _along_lane)),
    **dict.fromkeys(("LongitudinalDistanceAction", "RelativeLanePosition"), (_along_lane,)),
}
