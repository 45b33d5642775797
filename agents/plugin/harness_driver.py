"""Drives one of our agents along a harness's route."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import carla
import numpy as np

from ...core.carla_frames import Steering, pose_of
from ...core.errors import InputError
from ...core.messages import TRACK, Fix, Mission, Observation
from ...core.specs import STEP
from .harness_route import Locator, plan_legs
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
    ) -> None:
        self._agent, self._harness, self._speed = agent, harness, float(speed)
        self._legs = plan_legs(route, town)
        self._start = pose_of(route[0][0])
        self.senses = Senses(harness, Locator(gps_route[0][0], route[0][0]))
        self._mission: Mission | None = None
        self._time: float | None = None

    def step(self, data: Mapping[str, tuple[int, Any]], time: float) -> Any:
        """The `carla.VehicleControl` for one step's readings."""
        if self._time is not None and abs(time - self._time - STEP) > 0.1 * STEP:
            raise InputError(f"closecall steps at 20 Hz, not {time - self._time:.3f} s apart: leave --frameRate at 20")
        self._time = time
        scene = getattr(self._agent, "scene", None) if self._mission else None
        observation = self.senses.observe(data, time, (scene, self._legs[0].road) if scene else None)
        observation = self._keep_briefed(observation, scene)
        throttle, brake, steer = self.control = control = self._agent.step(observation)
        if not math.isfinite(throttle + brake + steer):  # CARLA would accept it
            raise ValueError(f"the agent returned {control} at {time:.2f} s")
        steer = STEERING.command(steer * self._harness.vehicle.max_steer, observation.odometry.distance / STEP)
        return carla.VehicleControl(float(throttle), steer, float(brake))

    def _keep_briefed(self, observation: Observation, scene: Any) -> Observation:
        """Start the agent on each leg in turn, and lower its speed for the bends."""
        fix, leg = observation.fix, self._legs[0]
        assert fix is not None
        if self._mission is None:
            if (apart := math.dist(fix[:2], self._start[:2])) > OFF_ROUTE:
                raise InputError(
                    f"GNSS is {apart:.0f} m from the route's start: the carla package must match the server"
                )
            return self._begin_leg(observation, fix if math.isfinite(fix.yaw) else fix._replace(yaw=self._start[2]))
        s, d = (scene.ego.s, scene.ego.d) if scene else leg.road.locate(fix.x, fix.y)
        # A reset forgets the tracks, so it waits for a manoeuvre to end, unless the leg's road is running out.
        calm = abs(d - leg.offset) < 0.7 and not (scene and self._agent.plan.emergency)
        if s > leg.end and (calm or s > leg.road.length - 10.0) and math.isfinite(fix.yaw):
            del self._legs[0]
            if scene:  # the filter's estimate is far better than one noisy fix
                run = observation.odometry.distance
                fix = Fix(scene.ego.x + run * math.cos(fix.yaw), scene.ego.y + run * math.sin(fix.yaw), fix.yaw)
            return self._begin_leg(observation, fix)
        ahead = np.clip([s, s + BEND_PREVIEW * observation.odometry.distance / STEP], 0, leg.road.length).astype(int)
        self._agent.mission = self._mission._replace(speed=min(self._speed, float(leg.limits[ahead].min())))
        return observation

    def _begin_leg(self, observation: Observation, fix: Fix) -> Observation:
        leg, harness = self._legs[0], self._harness
        self._mission = Mission(leg.road, leg.offset, self._speed, harness.vehicle, harness.sensors, np.empty(0, TRACK))
        self._agent.reset(self._mission)
        return observation._replace(fix=fix)
