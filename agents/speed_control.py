"""Lambert et al.'s agent: it keeps its line, at the speed that the collision probability allows."""

import math
from typing import Annotated

import numpy as np
from pydantic import ConfigDict, Field, NonNegativeFloat, PositiveFloat, validate_call

from ..core.messages import Mission, Plan, Scene
from .base import Agent
from .perception import PerceptionTuning
from .planning.lane import lane_path
from .planning.speed_profile import SpeedLaw, allowed_speeds, backward_pass, demand
from .risk.path_probability import drift_at, probabilities_along, station_draws

Probability = Annotated[float, Field(gt=0, le=1)]

SPACING = 1.0  # m between stations: less than a car's length, so that no wall fits between two
SPARE = 15.0  # m looked ahead beyond the stopping distance
MOST_STATIONS = 500


class SpeedControl(Agent):
    """The arguments are explained in conf/agent/speed_control.yaml."""

    @validate_call(config=ConfigDict(allow_inf_nan=False))
    def __init__(
        self,
        cost_exponent: PositiveFloat = 1.0,
        probability_floor: Probability = 0.01,
        stop_probability: Probability = 0.5,
        stop_speed: NonNegativeFloat = 0.556,
        stand_off: NonNegativeFloat = 2.0,
        accel: PositiveFloat = 2.0,
        braking: PositiveFloat = 3.0,
        samples: Annotated[int, Field(ge=16, le=65536)] = 1024,
        perception: PerceptionTuning = Agent.perception,
    ) -> None:
        self.perception = perception
        self._law = SpeedLaw(probability_floor, cost_exponent, stop_probability, stop_speed)
        self._stand_off, self._accel, self._braking, self._samples = stand_off, accel, braking, samples

    def reset(self, mission: Mission) -> None:
        super().reset(mission)
        self._draws = station_draws(self._samples, mission.seed)

    def decide(self, scene: Scene) -> Plan:
        mission, ego, law = self.mission, scene.ego, self._law
        horizon = max(ego.vs, mission.speed) ** 2 / (2 * self._braking) + self._stand_off + SPARE
        # Stations are fixed to the road, so that a stopping place stays put as the car nears it.
        stations = SPACING * (math.floor(ego.s / SPACING) + np.arange(min(horizon / SPACING, MOST_STATIONS)))
        drift = drift_at(mission.sensors.odometry, mission.speed)
        probabilities = probabilities_along(
            stations, mission.offset, ego, scene.cov, mission.vehicle, drift, scene.tracks, self._draws
        )
        speeds = allowed_speeds(stations, probabilities, mission.speed, law, self._stand_off)
        profile = backward_pass(stations, speeds, self._braking)
        table = np.column_stack([stations, np.full_like(stations, mission.offset), probabilities, speeds, profile])

        accel = demand(stations, speeds, profile, ego.s, max(ego.vs, 0.0), self._braking)
        if accel < 0:
            path = lane_path(ego, mission.offset, 0.0, decel=min(-accel, mission.vehicle.max_brake))
        else:
            path = lane_path(ego, mission.offset, mission.speed, accel=min(accel, self._accel))
        layer = "speed_control" if profile[0] < mission.speed else "cruise"
        return Plan(layer, path, risk=float(probabilities.max()), threshold=law.floor, detail={"stations": table})
