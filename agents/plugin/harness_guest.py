"""A user's own ScenarioRunner or Leaderboard agent, as the shield's driver."""

import copy
import importlib.util
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import carla

from ...core.errors import InputError
from ...core.isolation import wrong_return
from ...core.messages import Control, Mission, Observation
from ...core.specs import STEP
from .harness_driver import STEERING

PREFIX = "closecall_"  # of our sensors' ids
ONE_EACH = ("sensor.other.gnss", "sensor.other.imu", "sensor.speedometer", "sensor.opendrive_map")  # on Leaderboard
Readings = Mapping[str, tuple[int, Any]]


def agent_class(file: str) -> Any:
    """The class in an agent's file, found as the harnesses find it."""
    path = Path(file).expanduser().resolve()
    spec = importlib.util.spec_from_file_location(path.stem, path) if path.is_file() else None
    if not (spec and spec.loader):
        raise InputError(f"driver: {file} is not a Python file")
    sys.path.insert(0, str(path.parent))
    module = sys.modules[path.stem] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    name = module.get_entry_point() if hasattr(module, "get_entry_point") else path.stem.title().replace("_", "")
    if not hasattr(module, name):
        raise InputError(f"driver: {file} has no class {name}")
    return getattr(module, name)


def copied_routes(gps: Sequence[tuple[Any, Any]], world: Sequence[tuple[Any, Any]]) -> tuple[list[Any], list[Any]]:
    """A harness's route in both its forms, for an agent to change as it likes."""
    places = [(carla.Transform(place.location, place.rotation), option) for place, option in world]
    return [(dict(place), option) for place, option in gps], places


class Guest:
    """It gets its own sensors' readings, and the shield gets its controls."""

    def __init__(self, agent: Any, own_requests: Sequence[dict[str, Any]], shares: bool) -> None:
        """Where the harness allows one of a sensor, and the agent has it, the shield `shares` it."""
        self.agent, theirs = agent, list(agent.sensors())
        single = {one["type"]: one for one in theirs if shares and one["type"] in ONE_EACH}
        added = [one | {"id": PREFIX + one["id"]} for one in own_requests if one["type"] not in single]
        self.requests, self._their_ids = theirs + added, {one["id"] for one in theirs}
        self._ids = {
            one["id"]: single[one["type"]]["id"] if one["type"] in single else PREFIX + one["id"]
            for one in own_requests
        }
        antenna = single.get(ONE_EACH[0], {})
        self.antenna = float(antenna.get("x", 0.0)), -float(antenna.get("y", 0.0))  # m forward and to the left
        self.command: Any = None
        self.control = Control()

    def drive(self, data: Readings, time: float) -> Readings:
        """Ask the agent for its controls; returns the shield's own readings, which the agent cannot change."""
        own = {name: data[key] for name, key in self._ids.items() if key in data}
        own |= {name: copy.deepcopy(own[name]) for name in own if self._ids[name] in self._their_ids}
        self.command = self.agent.run_step({key: data[key] for key in data if key in self._their_ids}, time)
        if not hasattr(self.command, "hand_brake"):
            raise wrong_return(self.agent, "run_step", self.command, "a carla.VehicleControl")
        return own

    def reset(self, mission: Mission) -> None:
        self._max_steer = mission.vehicle.max_steer

    def step(self, observation: Observation) -> Control:
        command = self.command
        steer = STEERING.angle(command.steer, observation.odometry.distance / STEP) / self._max_steer
        # The shield judges forward motion alone, so to it a car that reverses is one that waits.
        is_held = command.reverse or command.hand_brake
        self.control = Control(0.0, 1.0, steer) if is_held else Control(command.throttle, command.brake, steer)
        return self.control
