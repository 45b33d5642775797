"""Lee and Kum's collision avoidance/mitigation system: cruise until the map shows danger, then make one escape."""

from typing import NamedTuple

import numpy as np
from pydantic import ConfigDict, NonNegativeFloat, PositiveFloat, validate_call

from ..core.messages import Array, Ego, Mission, Plan, Scene
from .base import Agent
from .perception import PerceptionTuning
from .planning.evasion import CandidateMotion, Limits, assess, choose, end_point, manoeuvre_path, manoeuvre_time
from .planning.lane import lane_path
from .risk.occupancy import occupancy_around, risk_at


class _Commitment(NamedTuple):
    number: int
    started: float  # s
    move: CandidateMotion
    candidates: Array  # as they were assessed at the start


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
        perception: PerceptionTuning = Agent.perception,
    ) -> None:
        self.perception = perception
        self._limits = Limits(grip, engine_limit, shift, trajectory_threshold)
        self._footprint, self._min_speed, self._steering_time = footprint, min_speed, steering_time
        self._lane_risk, self._accel_gain = lane_risk, accel_gain

    def reset(self, mission: Mission) -> None:
        super().reset(mission)
        self._size = (mission.vehicle.length, mission.vehicle.width) if self._footprint else (0.0, 0.0)
        self._duration = manoeuvre_time(self._limits)
        self._line = mission.offset
        self._committed: _Commitment | None = None

    def decide(self, scene: Scene) -> Plan:
        ego, threshold = scene.ego, 1 / self._duration
        around = occupancy_around(ego, self.mission.road.at(ego.s), self._size, self._lane_risk, self._accel_gain)
        risk = risk_at(around, scene.tracks, around.s, around.d)
        if self._committed and scene.time - self._committed.started >= self._duration + self._committed.move.ramp:
            self._committed = None

        detail = {"occupancy": np.array(around)}
        if not self._committed and risk > threshold and ego.vs >= self._min_speed:
            candidates = assess(around, scene.tracks, self._limits)
            detail["candidates"] = candidates.view(float).reshape(len(candidates), -1)
            if number := choose(candidates):
                self._committed = _Commitment(number, scene.time, self._begin(ego, number), detail["candidates"])
        if not self._committed:
            path = lane_path(ego, self._line, self.mission.speed)
            return Plan("cruise", path, risk=risk, threshold=threshold, detail=detail)
        number, started, move, detail["candidates"] = self._committed
        return Plan("cams", manoeuvre_path(move, scene.time - started), True, number, risk, threshold, detail)

    def _begin(self, ego: Ego, number: int) -> CandidateMotion:
        """A candidate's motion from here. The lane in which it ends becomes the one to hold, unless it is oncoming."""
        road, (ds, dd) = self.mission.road.at(ego.s), end_point(number, self._limits)
        lane = road.own_lane_at(ego.d + dd)
        self._line = self.mission.offset if lane == road.lane_at(self.mission.offset) else road.lane_centre(lane)
        ramp = self._steering_time * abs(dd) / self._limits.shift
        return CandidateMotion(ego.s, ego.d, ego.vs, ds, dd, self._duration, ramp)
