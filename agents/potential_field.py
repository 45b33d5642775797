"""Pozna and Troester's agent: it follows the valley of a potential field round whatever the scanner finds."""

import math

import numpy as np
from pydantic import ConfigDict, NonNegativeFloat, PositiveFloat, validate_call

from ..core.messages import Ego, Mission, Plan, Scene
from .base import Agent
from .perception import PerceptionTuning
from .planning.lane import lane_path
from .planning.potential_field import field_for, minima, obstacle_potential
from .planning.quintic import Piece, free_distance, state_at, steer_along, towards, trace
from .planning.scan_memory import ScanMemory
from .planning.speed_profile import acceleration

LOST = 0.6  # m off its piece at which the car plans from where it really is
ON_LINE = 0.15  # m within which a piece counts as cruising


class PotentialField(Agent):
    """The arguments are explained in conf/agent/potential_field.yaml."""

    @validate_call(config=ConfigDict(allow_inf_nan=False))
    def __init__(
        self,
        lateral_accel: PositiveFloat = 3.0,
        clearance: NonNegativeFloat = 1.2,
        margin: NonNegativeFloat = 0.3,
        braking: PositiveFloat = 3.0,
        stand_off: NonNegativeFloat = 3.0,
        perception: PerceptionTuning = Agent.perception,
    ) -> None:
        self.perception = perception
        self._shape = lateral_accel, clearance, margin
        self._braking, self._stand_off = braking, stand_off

    def reset(self, mission: Mission) -> None:
        super().reset(mission)
        self._memory = ScanMemory()
        self._piece: Piece | None = None

    def decide(self, scene: Scene) -> Plan:
        mission, ego = self.mission, scene.ego
        field = field_for(mission.road.at(ego.s), mission.offset, mission.vehicle, ego.vs, *self._shape)
        points = self._memory.update(field, scene)
        joint = self._joint(ego)
        valley = minima(field, points, ego.s, joint[0])
        self._piece = piece = towards(field, ego.s, joint, valley)

        room = free_distance(field, piece, valley, points) - self._stand_off
        speed = min(mission.speed, math.sqrt(2 * self._braking * max(room, 0.0)))
        if speed < min(ego.vs, mission.speed):
            needed = -acceleration(ego.vs, 0.0, max(room, 0.01))
            path = lane_path(ego, ego.d, 0.0, decel=min(needed, mission.vehicle.max_brake))
        else:
            path = lane_path(ego, ego.d, speed)
        steer_along(path, piece)

        drawn = trace(piece)
        acting = speed < mission.speed or np.abs(drawn[:, 1] - mission.offset).max() > ON_LINE
        detail = {"field": np.array(field), "points": points, "minima": valley, "piece": drawn}
        risk = obstacle_potential(field, points, ego.s, ego.d)
        return Plan("potential_field" if acting else "cruise", path, risk=risk, detail=detail)

    def _joint(self, ego: Ego) -> tuple[float, float, float]:
        """Where the next piece starts: on the last one, so that position, heading and curvature are continuous."""
        if self._piece is not None and abs((state := state_at(self._piece, ego.s))[0] - ego.d) < LOST:
            return state
        return ego.d, math.tan(min(max(ego.heading, -0.5), 0.5)), 0.0
