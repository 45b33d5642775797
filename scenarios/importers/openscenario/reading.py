"""From a scenario that names an OpenSCENARIO file to its `Document`."""

from itertools import chain
from pathlib import Path

from ...errors import Problem, suggest
from ...maps.network import Network
from ...reading.locating import find_path
from ...reading.xml_file import Element, opens_as, read_xml
from ...schema import EgoSpec, Scenario
from ..opendrive import read_map
from .cautions import warn_of_values
from .checks import check_controllers, check_ego, check_references
from .document import Document, of_type, played
from .expressions import Value
from .notes import note_once, warn
from .outline import warn_of_unread
from .parameters import check_constraints, declared, name_of
from .resolving import Resolver, beside, value_of

MAX_ENTITIES = 500
LEAST_GRIP = 0.01  # of the road's own; with none, a tyre's forces have no value
NEWEST_MINOR = 3
EGO_NAMES = ("ego", "hero", "ego_vehicle", "vut", "host")
_PARTS = (
    *("FileHeader", "ParameterDeclarations", "VariableDeclarations", "MonitorDeclarations", "CatalogLocations"),
    *("RoadNetwork", "Entities", "Storyboard"),
)
OWN_EGO_KEYS = ("target_speed", "hold_until", "deviation", "entity")


def read_storyboard(scenario: Scenario) -> Document:
    """The file that a scenario names. Raises InputError, with the file and line, for all that cannot be played."""
    root = scenario_root(scenario.openscenario or "")
    _refuse_own_bodies(scenario)
    declarations = root.all("ParameterDeclarations/ParameterDeclaration")
    for name in scenario.parameters.keys() - map(name_of, declarations):
        raise Problem(
            f"parameters.{name}", f"the file declares no such parameter; {suggest(name, map(name_of, declarations))}"
        )
    values = declared(declarations, scenario.parameters, {})
    check_constraints(declarations, values)
    variables = root.all("VariableDeclarations/VariableDeclaration")
    initial = declared(variables, {name_of(one): value_of(one, "value", values) for one in variables}, {})

    resolver = Resolver(root, values)
    entities, storyboard = (resolver.resolve(root.one(tag), values) for tag in ("Entities", "Storyboard"))
    objects = _objects(entities, scenario.ego.entity)
    header = root.one("FileHeader")
    for_scenario_runner = "CARLA:" in header.get("description", "")
    with_offset = scenario.road.map_offset and not for_scenario_runner  # CARLA never moves a map
    network, town = _map(root.one("RoadNetwork/LogicFile"), values, scenario, with_offset)
    document = Document(
        minor=header.whole("revMinor"),
        for_scenario_runner=for_scenario_runner,
        parameters=values,
        variables=initial,
        objects=objects,
        groups=_groups(entities, objects),
        storyboard=storyboard,
        friction_scale=_friction_scale(storyboard),
        network=network,
        town=town,
        signal_controllers=tuple(resolver.resolve(one, values) for one in root.all("RoadNetwork/TrafficSignals/*")),
        files=[root.file, *sorted(resolver.files), *([network.name] if network else [])],
    )
    ignored = resolver.ignored | _drop_criteria(storyboard) | check_controllers(document, entities)
    check_references(document)
    check_ego(document)
    _start_at_once(storyboard)
    warn_of_values(chain(played(entities), played(storyboard)), network)
    for tag in sorted(ignored):
        note_once(f"{tag} moves nothing here, and is ignored in this and any other OpenSCENARIO file")
    return document


def is_openscenario(file: Path) -> bool:
    return file.suffix.lower() == ".xosc" or opens_as(file, "OpenSCENARIO")


def scenario_root(path: str | Path) -> Element:
    root = read_xml(path)
    if root.tag not in ("OpenSCENARIO", "OpenScenario"):
        raise root.error("is not an OpenSCENARIO file")
    header = root.one("FileHeader")
    if header.whole("revMajor") != 1 or not 0 <= header.whole("revMinor") <= NEWEST_MINOR:
        raise header.error(
            f"version {header['revMajor']}.{header['revMinor']} is not read; 1.0 to 1.{NEWEST_MINOR} are"
        )
    for part in root.children:
        if part.tag == "ParameterValueDistribution":
            raise part.error("this is a variation file; run it with suite=openscenario suite.path=FILE")
        if part.tag not in _PARTS:
            raise part.error("this file is a catalog, not a scenario" if part.tag == "Catalog" else "is not supported")
    warn_of_unread(root)
    return root


def _refuse_own_bodies(scenario: Scenario) -> None:
    given = [
        f"ego.{key}"
        for key, value in scenario.ego
        if key not in OWN_EGO_KEYS and value != EgoSpec.model_fields[key].default
    ]
    given += [key for key in ("actors", "obstacles", "walls") if getattr(scenario, key)]
    given += [
        f"road.{key}" for key in ("road_id", "route", "centre_line") if getattr(scenario.road, key) not in (None, ())
    ]
    if given:
        raise Problem(given[0], "comes from the OpenSCENARIO file; set its parameters as scenario.parameters.NAME=")


def _map(
    logic: Element, values: dict[str, Value], scenario: Scenario, with_offset: bool
) -> tuple[Network | None, str | None]:
    """The map that the scenario gives, or the file's own, or else the name of a CARLA town."""
    file = beside(logic, "filepath", values)
    named = file if file.suffix else find_path(file.parent, f"{file.name}.xodr")
    if given := scenario.road.opendrive:
        return read_map(find_path(Path(given), named.name) if Path(given).is_dir() else given, with_offset), None
    if scenario.road.town or not (file.suffix or named.is_file()):
        return None, scenario.road.town or file.name
    if not named.is_file():
        raise logic.error(f"{named}: no such file; give another map as scenario.road.opendrive=FILE")
    return read_map(named.resolve(), with_offset), None


def _objects(entities: Element, chosen: str | None) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for entity in entities.all("ScenarioObject"):
        if entity["name"] in found or len(found) == MAX_ENTITIES:
            raise entity.error(f"needs a name of its own, and there may be {MAX_ENTITIES} entities at most")
        found[entity["name"]] = entity
    if chosen and chosen not in found:
        raise Problem("ego.entity", f"the file has no entity {chosen!r}; {suggest(chosen, found)}")

    def signs(name: str) -> tuple[bool, ...]:
        marked = any(one.get("value") == "ego_vehicle" for one in found[name].all("*/Properties/Property"))
        return (
            name.lower() in EGO_NAMES,
            marked,
            *(bool(found[name].find(tag)) for tag in ("Vehicle", "ObjectController")),
        )

    ego = chosen or max(found, key=signs)
    return {name: next(one for one in found[name].children if one.tag != "ObjectController") for name in (ego, *found)}


def _groups(entities: Element, objects: dict[str, Element]) -> dict[str, list[str]]:
    groups = {name: [name] for name in objects}
    for selection in entities.all("EntitySelection"):
        members = []
        for member in selection.all("Members/*"):
            if member.tag == "EntityRef" and member["entityRef"] not in groups:
                raise member.error(f"no entity is named {member['entityRef']!r}")
            members += groups[member["entityRef"]] if member.tag == "EntityRef" else of_type(objects, member)
        groups[selection["name"]] = members
    return groups


def _friction_scale(storyboard: Element) -> float:
    conditions = [element for element in storyboard.walk() if element.tag == "RoadCondition"]
    initial = storyboard.all("Init/Actions/GlobalAction/EnvironmentAction/Environment/RoadCondition")
    scale = initial[-1]["frictionScaleFactor"] if initial else 1.0
    for condition in conditions[len(initial) :]:
        if condition["frictionScaleFactor"] != scale:
            raise condition.error("a frictionScaleFactor that changes during the run is not supported")
    if scale < LEAST_GRIP:
        warn(initial[-1], f"{LEAST_GRIP:g} is used, which is the least", f"frictionScaleFactor is {scale:g}")
    return float(max(scale, LEAST_GRIP))


def _start_at_once(storyboard: Element) -> None:
    """At a rate of 0 nothing would ever change, but in Init that is how some tools write a starting state."""
    for element in storyboard.one("Init").walk():
        if element.get("dynamicsDimension") == "rate" and not element["value"]:
            element.attributes["dynamicsShape"] = "step"


def _drop_criteria(storyboard: Element) -> set[str]:
    """ScenarioRunner writes its pass criteria as stop conditions that never hold."""
    found = set()
    for trigger in storyboard.all("StopTrigger"):
        for group in trigger.children:
            kept = [condition for condition in group.children if not condition["name"].startswith("criteria_")]
            found |= {"ScenarioRunner's criteria_ condition"} if len(kept) < len(group.children) else set()
            group.children = kept
        trigger.children = [group for group in trigger.children if group.children]
    return found
