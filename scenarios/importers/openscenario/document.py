"""One OpenSCENARIO file with one choice of its parameters: checked, and ready to play."""

from collections.abc import Iterator
from typing import NamedTuple

from ....core.errors import InputError
from ...maps.network import Network
from ...reading.xml_file import Element
from .expressions import Value
from .grammar import supported

_LEVELS = ("Story", "Act", "ManeuverGroup", "Maneuver", "Event", "Action")


class Document(NamedTuple):
    minor: int  # of the version
    for_scenario_runner: bool  # it is in CARLA's mirrored frame, and its conditions stay true once they have been
    parameters: dict[str, Value]
    variables: dict[str, Value]
    objects: dict[str, Element]  # Vehicle, Pedestrian or MiscObject, by the entity's name; the ego's is the first
    groups: dict[str, list[str]]  # the entities that each name stands for, its own included
    storyboard: Element
    friction_scale: float
    network: Network | None  # None until a CARLA server gives the town
    town: str | None
    files: list[str]
    signal_controllers: tuple[Element, ...] = ()

    def need_map(self) -> Network:
        if self.network is None:
            raise InputError(
                f"{self.storyboard.file}: its map is CARLA's {self.town}; use sim=carla, or give the map's file, or a "
                f"folder that holds {self.town}.xodr, as scenario.road.opendrive="
            )
        return self.network


def of_type(objects: dict[str, Element], by_type: Element) -> list[str]:
    """The entities that a `ByType` stands for."""
    kind = by_type["objectType"] or by_type["type"]
    tag = {"vehicle": "Vehicle", "pedestrian": "Pedestrian", "miscellaneous": "MiscObject"}.get(kind)
    return [name for name, description in objects.items() if description.tag == tag]


def private_actions(document: Document) -> Iterator[tuple[Element, list[str]]]:
    """Each private action, and the entities that the file names for it."""
    for private in document.storyboard.all("Init/Actions/Private"):
        yield from ((action, [private["entityRef"]]) for action in private.children)
    for group in document.storyboard.all("Story/Act/ManeuverGroup"):
        actors = [name for one in group.all("Actors/EntityRef") for name in document.groups.get(one["entityRef"], ())]
        yield from ((action, actors) for action in group.all("Maneuver/Event/Action/PrivateAction"))


def elements_named(storyboard: Element, kind: str, name: str) -> list[Element]:
    """The stories, acts and so on of one kind that a name stands for. Its parents' may lead it: `Act::Event`."""
    level: list[tuple[Element, str]] = [(storyboard, "")]
    for tag in _LEVELS:
        level = [(child, f"{path}::{child['name']}") for parent, path in level for child in parent.all(tag)]
        if tag.lower() == kind.lower():
            break
    return [element for element, path in level if path.endswith(f"::{name}")]


def played(element: Element) -> Iterator[Element]:
    """Every checked element from this one down."""
    pending, known = [element], supported()
    while pending:
        if (element := pending.pop()).tag in known:
            yield element
            pending += reversed(element.children)
