"""Lee and Kum's collision avoidance/mitigation system: cruise until the map shows danger, then make one escape."""

import numpy as np
from pydantic import ConfigDict, NonNegativeFloat, PositiveFloat, validate_call

from ..core.messages import Array, Mission, Plan, Scene
from .base import Agent
from .planning.evasion import Limits, Manoeuvre, assess, choose, end_point, manoeuvre_path, manoeuvre_time
from .planning.lane import lane_path
from .risk.occupancy import occupancy_around, risk_at


class Cams(Agent):
    """The arguments are explained in conf/agent/cams.yaml."""

    @validate_call(config=ConfigDict(allow_inf_nan=False))
    def __init__(
        self,
        footprint: bool = True,
        grip: PositiveFloat = 7.2,
        engine_limit: PositiveFloat = 4.0,
        shift: PositiveFloat = 3.6,
        trajectory_threshold: PositiveFloat = 2.0,
        lane_risk: NonNegativeFloat = 1 / 3,
        accel_gain: NonNegativeFloat = 0.1,
        min_speed: NonNegativeFloat = 5.0,
        steering_time: NonNegativeFloat = 0.4,
    ) -> None:
        self._limits = Limits(grip, engine_limit, shift, trajectory_threshold)
        self._footprint, self._min_speed, self._steering_time = footprint, min_speed, steering_time
        self._lane_risk, self._accel_gain = lane_risk, accel_gain

    def reset(self, mission: Mission) -> None:
        super().reset(mission)
        self._size = (mission.vehicle.length, mission.vehicle.width) if self._footprint else (0.0, 0.0)
        self._duration = manoeuvre_time(self._limits)
        self._line = mission.offset
        self._number = 0  # of the candidate being carried out

    def decide(self, scene: Scene) -> Plan:
        ego, threshold = scene.ego, 1 / self._duration
        around = occupancy_around(ego, self.mission.road, self._size, self._lane_risk, self._accel_gain)
        risk = risk_at(around, scene.tracks, around.s, around.d)
        detail = {"occupancy": np.array(around)}
        if self._number and scene.time - self._started >= self._duration + self._manoeuvre.ramp:
            self._number = 0
        if not self._number and risk > threshold and ego.vs >= self._min_speed:
            self._begin(scene, assess(around, scene.tracks, self._limits))
            detail["candidates"] = self._candidates
        if not self._number:
            path = lane_path(ego, self._line, self.mission.speed)
            return Plan("cruise", path, risk=risk, threshold=threshold, detail=detail)
        detail["candidates"] = self._candidates
        path = manoeuvre_path(self._manoeuvre, scene.time - self._started)
        return Plan("cams", path, True, self._number, risk, threshold, detail)

    def _begin(self, scene: Scene, candidates: Array) -> None:
        """Start the safest candidate, if any is safe, and take the lane in which it ends as the one to hold."""
        self._candidates, self._number = candidates.view(float).reshape(12, -1), choose(candidates)
        if not self._number:
            return
        ego, road, (ds, dd) = scene.ego, self.mission.road, end_point(self._number, self._limits)
        ramp = self._steering_time * abs(dd) / self._limits.shift
        self._started, self._manoeuvre = scene.time, Manoeuvre(ego.s, ego.d, ego.vs, ds, dd, self._duration, ramp)
        lane = max(road.lane_at(ego.d + dd), road.oncoming)
        self._line = self.mission.offset if lane == road.lane_at(self.mission.offset) else road.lane_centre(lane)
