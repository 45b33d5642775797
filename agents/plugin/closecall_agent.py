"""The file to give ScenarioRunner or Leaderboard as `--agent`. Run as a module, it prints its own path.

They import it as a top-level module with its folder first on the path, so its imports are absolute, and no file beside
it may have a name that they import.
"""

import importlib
import logging
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

if __name__ == "__main__":
    print(Path(__file__).resolve())
    sys.exit()

try:
    import closecall  # noqa: F401
except ImportError:
    raise ImportError(f"closecall is not installed in the Python that runs the harness, {sys.executable}") from None

import carla
from pydantic import PositiveFloat, ValidationError

from closecall.agents.plugin import harness_senses
from closecall.agents.plugin.harness_driver import RouteDriver
from closecall.agents.plugin.harness_guest import Guest, agent_class, copied_routes
from closecall.core.carla_lights import lights_of
from closecall.core.errors import InputError
from closecall.core.lanes import LaneGraph
from closecall.core.road import Road
from closecall.core.specs import Sensors, Spec, Vehicle
from closecall.experiment.configuration import components
from closecall.experiment.rehearsal import rehearse
from closecall.scenarios.errors import explain, suggest
from closecall.scenarios.importers.opendrive import read_map
from closecall.scenarios.importers.opendrive.signals import rules_of
from closecall.scenarios.lanes import lane_graph
from closecall.scenarios.quantities import Speed
from closecall.scenarios.reading.yaml_file import read_yaml
from closecall.sim.carla.session import check_versions

# Leaderboard imports ScenarioRunner too, so it is Leaderboard's presence that tells which of them is running.
_LEADERBOARD = "leaderboard" in sys.modules
try:
    _harness: Any = importlib.import_module(
        f"{'leaderboard' if _LEADERBOARD else 'srunner'}.autoagents.autonomous_agent"
    )
except ImportError as error:
    raise ImportError(
        f"{error}: put ScenarioRunner's folder, and the PythonAPI/carla folder of CARLA, which holds its `agents` "
        "package, on PYTHONPATH"
    ) from error


class Config(Spec):
    agent: str = "guardian"
    settings: dict[str, Any] = {}  # noqa: RUF012 (replace those of conf/agent/<agent>.yaml, `_target_` included)
    speed: Speed = 8.3  # m/s
    max_brake: PositiveFloat = Vehicle().max_brake  # m/s² at full brake
    track: Literal["SENSORS", "MAP", "SENSORS_QUALIFIER", "MAP_QUALIFIER"] = "SENSORS"
    driver: str | None = None  # the file of a harness agent for the shield to protect
    privileged_lights: bool = False  # under Leaderboard, read the lights from the server, which its rules forbid
    check_version: bool = True
    driver_config: str = ""  # what the harness would have given that agent


def read_config(given: str | None) -> Config:
    """`given` is nothing, an agent's name, or a YAML file. Bench2Drive adds `+` and a name of its own."""
    given = given if not given or Path(given).is_file() else given.rpartition("+")[0] if "+" in given else given
    if not given or given.isidentifier():
        return Config(agent=given) if given else Config()
    values, lines = read_yaml(Path(given))
    try:
        config = Config.model_validate({"agent": "shield"} | values if "driver" in values else values)
    except ValidationError as error:
        raise explain(error, Config, given, lines) from None
    if config.driver and config.agent != "shield":
        raise InputError(f"{given}: driver: only the shield takes one, not {config.agent}")
    return config.model_copy(
        update={"driver": config.driver and str(Path(given).parent / Path(config.driver).expanduser())}
    )


def build_agent(config: Config) -> Any:
    shipped = {path.name.removesuffix(".yaml"): path for path in (files("closecall.conf") / "agent").iterdir()}
    settings = config.settings
    if "_target_" not in settings:
        if config.agent not in shipped:
            raise InputError(f"agent: there is no {config.agent!r}; {suggest(config.agent, sorted(shipped))}")
        settings = read_yaml(Path(str(shipped[config.agent])))[0] | settings
    components.check(settings, "agent", ("reset", "step"))
    return components.build(settings, "agent")


def get_entry_point() -> str:
    return ClosecallAgent.__name__


class ClosecallAgent(_harness.AutonomousAgent):
    """The harnesses differ in their constructors, and in whether `setup` or the route comes first. So this class
    joins the two at the first step."""

    def __init__(self, *arguments: Any, **more: Any) -> None:
        self._arguments = arguments, more
        self._routes: Any = None
        self._guest: Guest | None = None
        self._is_built = False
        super().__init__(*arguments, **more)
        self._is_built = True

    def setup(self, path_to_conf_file: str | None) -> None:
        self._config = config = read_config(path_to_conf_file)
        if config.check_version and (client := _provider().get_client()):
            check_versions(client.get_server_version(), client.get_client_version(), "check_version: false")
        self.agent = build_agent(config)
        rehearse(self.agent, Sensors())  # a pause to compile in the middle of a route would set off the watchdog
        self._driver: RouteDriver | None = None
        self._limits = harness_senses.SCENARIO_RUNNER
        if _LEADERBOARD:
            tracks = _harness.Track.__members__
            if config.track not in tracks:
                raise InputError(f"track: this Leaderboard has only {' and '.join(tracks)}")
            self.track = tracks[config.track]
            self._limits = harness_senses.LEADERBOARD_2 if "MAP_QUALIFIER" in tracks else harness_senses.LEADERBOARD_1
            if config.track.endswith("QUALIFIER"):
                self._limits = harness_senses.QUALIFIER
        self._limits = self._limits._replace(vehicle=self._limits.vehicle._replace(max_brake=config.max_brake))
        self._awaits_map = _LEADERBOARD and config.track.startswith("MAP")
        if config.driver:
            self.agent.driver = self._guest = Guest(self._built_guest(config), self.sensors(), _LEADERBOARD)

    def _built_guest(self, config: Config) -> Any:
        """A harness that calls `setup` itself passes its constructor something other than the config."""
        kind, (arguments, more) = agent_class(str(config.driver)), self._arguments
        if not self._is_built:
            return kind(config.driver_config)
        guest = kind(*arguments, **more)
        if self._routes:
            guest.set_global_plan(*copied_routes(*self._routes))
        guest.setup(config.driver_config)
        return guest

    def set_global_plan(self, global_plan_gps: Sequence[Any], global_plan_world_coord: Sequence[Any]) -> None:
        """Keeps the route as it is given, since the base class thins it to as little as a point in 200 m."""
        self._routes = global_plan_gps, global_plan_world_coord
        super().set_global_plan(global_plan_gps, global_plan_world_coord)
        if self._guest:
            self._guest.agent.set_global_plan(*copied_routes(*self._routes))

    def destroy(self) -> None:
        if self._guest:
            self._guest.agent.destroy()

    def sensors(self) -> list[dict[str, Any]]:
        if self._guest:
            return self._guest.requests
        map_request = {"type": "sensor.opendrive_map", "id": "map", "reading_frequency": 1}
        return self._limits.requests() + [map_request] * self._awaits_map

    def run_step(self, input_data: Mapping[str, tuple[int, Any]], timestamp: float) -> Any:
        guest = self._guest
        input_data = guest.drive(input_data, timestamp) if guest else input_data
        if self._driver is None:
            if self._awaits_map and "map" not in input_data:  # it is missing from most steps
                return carla.VehicleControl(brake=1.0)
            gps_route, route = self._routes
            town = self._map(input_data)
            rules = partial(self._rules, town)
            self._driver = RouteDriver(self.agent, self._limits, self._config.speed, gps_route, route, town, rules)
            self._driver.senses.antenna = guest.antenna if guest else (0.0, 0.0)
        command = self._driver.step(input_data, timestamp)
        return guest.command if guest and self._driver.control == guest.control else command

    def _map(self, input_data: Mapping[str, tuple[int, Any]]) -> Any | None:
        if _LEADERBOARD:
            return carla.Map("route", input_data["map"][1]["opendrive"]) if self._awaits_map else None
        return _provider().get_map()

    def _rules(self, town: Any | None, road: Road) -> tuple[LaneGraph | None, Sequence[Any]]:
        """A map that is too large to read leaves the agent its corridor."""
        if town is None:
            return None, ()
        try:
            with TemporaryDirectory(prefix="closecall-") as folder:
                Path(folder, "map.xodr").write_text(town.to_opendrive(), encoding="utf-8")
                network = read_map(Path(folder, "map.xodr"), with_offset=False)
        except InputError as error:
            logging.getLogger("closecall").warning("Lights, signs and priority are ignored: %s", error)
            return None, ()
        ids = [light.id for light in rules_of(network).lights]
        may_read = ids and (self._config.privileged_lights or not _LEADERBOARD)
        return lane_graph(network, road, 0.0), lights_of(_provider().get_world(), ids) if may_read else ()


def _provider() -> Any:
    return importlib.import_module("srunner.scenariomanager.carla_data_provider").CarlaDataProvider
