"""Drives one of our agents along a harness's route."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import carla
import numpy as np

from ...core.carla_frames import Steering, pose_of
from ...core.carla_lights import states_of
from ...core.errors import InputError
from ...core.isolation import checked_control, isolated
from ...core.lanes import LaneGraph
from ...core.messages import TRACK, Mission, Observation
from ...core.road import Road
from .harness_route import Locator, bend_speeds, road_of
from .harness_senses import Harness, Senses

# A harness does not let an agent ask the car, so these are CARLA's usual values; the controller learns the rest.
STEERING = Steering(70.0, ((0.0, 1.0), (20.0, 0.9), (60.0, 0.8), (120.0, 0.7)), 0.56)
BEND_PREVIEW = 1.0  # s by which the speed lags its goal
OFF_ROUTE = 25.0  # m from the route's start beyond which the first fix cannot be right


class RouteDriver:
    def __init__(
        self,
        agent: Any,
        harness: Harness,
        speed: float,
        gps_route: Sequence[tuple[Any, Any]],
        route: Sequence[tuple[Any, Any]],
        town: Any | None,
        rules: Callable[[Road], tuple[LaneGraph | None, Sequence[Any]]] = lambda road: (None, ()),
    ) -> None:
        """`rules` gives the lane graph about a road, and the server's lights that may be read."""
        self._rules, self._lights = rules, list[Any]()
        self._agent, self._harness, self._speed = agent, harness, float(speed)
        self._route, self._town = route, town
        self.senses = Senses(harness, Locator(gps_route[0][0], route[0][0]))
        self._mission: Mission | None = None

    def step(self, data: Mapping[str, tuple[int, Any]], time: float) -> Any:
        """The `carla.VehicleControl` for one step's readings, however long ago the last was."""
        scene = getattr(self._agent, "scene", None) if self._mission else None
        observation = self.senses.observe(data, time, (scene, self._mission.road) if self._mission and scene else None)
        if self._mission is None:
            observation = self._begin(observation)
        observation = observation._replace(lights=states_of(self._lights)) if self._lights else observation
        self._slow_for_bends(observation, scene)
        throttle, brake, steer = self.control = control = checked_control(self._agent.step(observation), self._agent)
        if not math.isfinite(throttle + brake + steer):  # CARLA would accept it
            raise ValueError(f"the agent returned {control} at {time:.2f} s")
        steer = STEERING.command(steer * self._harness.vehicle.max_steer, self.senses.speed)
        return carla.VehicleControl(float(throttle), steer, float(brake))

    def _begin(self, observation: Observation) -> Observation:
        fix, start, harness = observation.fix, pose_of(self._route[0][0]), self._harness
        assert fix is not None
        if (apart := math.dist(fix[:2], start[:2])) > OFF_ROUTE:
            raise InputError(f"GNSS is {apart:.0f} m from the route's start: the carla package must match the server")
        road = road_of(self._route, self._town, (fix.x, fix.y))
        self._limits = bend_speeds(road)
        lanes, self._lights[:] = self._rules(road)
        self._mission = Mission(
            road, 0.0, self._speed, harness.vehicle, harness.sensors, np.empty(0, TRACK), lanes=lanes
        )
        self._told = isolated(self._mission)
        self._agent.reset(self._told)
        return observation._replace(fix=fix if math.isfinite(fix.yaw) else fix._replace(yaw=start[2]))

    def _slow_for_bends(self, observation: Observation, scene: Any) -> None:
        """The papers' agents hold whatever speed they are given."""
        assert self._mission and observation.fix
        road = self._mission.road
        s = scene.ego.s if scene else road.locate(*observation.fix)[0]
        ahead = np.clip([s, s + BEND_PREVIEW * self.senses.speed], 0, road.length).astype(int)
        self._agent.mission = self._told._replace(speed=min(self._speed, float(self._limits[ahead].min())))
