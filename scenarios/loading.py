"""From files and mappings to checked scenarios, and back."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from .checks import check_lights, check_scenario, stopping_room
from .errors import Problem, explain
from .importers.openscenario import is_openscenario, read_storyboard
from .importers.openscenario.parameters import text_names
from .reading.locating import find_path
from .reading.xml_file import read_xml
from .reading.yaml_file import Lines, read_yaml
from .recordings import surprises
from .roads import road_of
from .schema import Scenario, fold

__all__ = ["dump_scenario", "explain", "load_scenario", "parse_scenario"]

BUILT_IN = Path(__file__).parents[1] / "conf" / "scenario"


def built_in_names() -> list[str]:
    return sorted(file.stem for file in BUILT_IN.glob("*.yaml"))


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """A built-in scenario, or that in a YAML or OpenSCENARIO file, which names it unless it says otherwise."""
    file = Path(path).expanduser()
    if not file.is_file() and str(path) in built_in_names():
        file = BUILT_IN / f"{path}.yaml"
    if is_openscenario(file):
        return parse_scenario({"name": file.stem, "openscenario": file.name}, str(file), folder=file.parent)
    data, lines = read_yaml(file)
    if "name" not in map(fold, data):
        data["name"] = file.stem
    scenario = parse_scenario(data, str(file), folder=file.parent, lines=lines)
    if not (scenario.road.town or scenario.openscenario):
        road, warn = road_of(scenario), logging.getLogger(__name__).warning
        room, ahead = stopping_room(scenario, road)
        if room < 0:
            warn("%s: the ego starts %.1f m too near to brake for %s", file, -room, ahead)
        for surprise in surprises(scenario, road):
            warn("%s: %s", file, surprise)
    return scenario


def parse_scenario(
    mapping: Mapping[str, Any], source: str, *, folder: Path = Path(), lines: Lines | None = None
) -> Scenario:
    """The scenario in plain dicts and lists. Messages name `source`, and paths start from `folder`."""
    try:
        return checked_scenario(mapping, folder)
    except ValidationError as error:
        raise explain(error, Scenario, source, lines) from None
    except Problem as problem:
        raise problem.within(source, lines) from None


def checked_scenario(mapping: Mapping[str, Any], folder: Path) -> Scenario:
    """As `parse_scenario`, but raising the `ValidationError` or `Problem` itself."""
    scenario = Scenario.model_validate(mapping)
    if scenario.road.opendrive:
        road = scenario.road.model_copy(update={"opendrive": _from(folder, scenario.road.opendrive)})
        scenario = scenario.model_copy(update={"road": road})
    if scenario.openscenario:
        scenario = scenario.model_copy(update={"openscenario": _from(folder, scenario.openscenario)})
        if network := read_storyboard(scenario).network:
            check_lights(scenario, network)
    elif not scenario.road.town:  # a town's lanes are known only once the server has loaded it
        check_scenario(scenario, road_of(scenario))
    return scenario


def _from(folder: Path, path: str) -> str:
    return str(find_path(folder, path).resolve())


def refuse_town(scenario: Scenario) -> None:
    """Raise InputError for a scenario whose map only a CARLA server has."""
    if scenario.openscenario:
        read_storyboard(scenario).need_map()
    elif scenario.road.town:
        road_of(scenario)


def files_of(scenario: Scenario) -> list[str]:
    """The other files that decide what a scenario is: its map, and its storyboard and catalogs."""
    if scenario.openscenario:
        return read_storyboard(scenario).files
    return [scenario.road.opendrive] if scenario.road.opendrive else []


def text_parameters(scenario: Scenario) -> set[str]:
    """The names of those that its OpenSCENARIO file declares as text."""
    if not scenario.openscenario:
        return set()
    return text_names(read_xml(scenario.openscenario).all("ParameterDeclarations/ParameterDeclaration"))


def dump_scenario(scenario: Scenario) -> str:
    """YAML that loads as an equal scenario. Defaults are written out, so a change to one cannot alter the file."""
    data = _without_blanks(scenario.model_dump(mode="json"))
    return yaml.safe_dump(data, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)


def _without_blanks(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_blanks(item) for key, item in value.items() if item not in (None, [], {})}
    return [_without_blanks(item) for item in value] if isinstance(value, list) else value
