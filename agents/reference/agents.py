"""The reference drivers at the wheel of our car, on whatever its sensors show."""

import math
from typing import ClassVar

import numpy as np
from pydantic import validate_call

from ...core.messages import Mission, Plan, Scene
from ..base import Agent
from ..controller import PEDAL_LAG
from ..perception import PerceptionTuning
from ..planning.lane import lane_path
from .models import CarefulAndCompetent, Fuzzy, Model, Other, Regulation, Responsibility

BESIDE = 5.0  # m of side gap beyond which no model looks
STANDING = 0.5  # m/s
RESUMING, CALM = 1.0, 2.0  # m/s² with which it regains its speed, after so many s with nobody to brake for
EMERGENCY = 5.0  # m/s² beyond which the regulation calls braking an emergency manoeuvre


class Reference(Agent):
    """It holds its lane. After braking it holds its speed too, until nobody slower is left in its path."""

    MODEL: ClassVar[type[Model]]

    @validate_call
    def __init__(self, perception: PerceptionTuning = Agent.perception) -> None:
        self.perception = perception

    def reset(self, mission: Mission) -> None:
        super().reset(mission)
        self._model, self._time, self._calm_since, self._braking = self.MODEL(PEDAL_LAG), 0.0, 0.0, 0.0

    def decide(self, scene: Scene) -> Plan:
        ego, offset, others = scene.ego, self.mission.offset, self._others(scene)
        self._braking = self._model.step(max(ego.vs, 0.0), -self._braking, others, scene.time - self._time)
        self._time = scene.time
        if self._braking or any(other.side_gap < 0.0 and other.speed < ego.vs + STANDING for other in others):
            self._calm_since = scene.time
        if self._model.is_alert and scene.time - self._calm_since > CALM:
            self._model = self.MODEL(PEDAL_LAG)
        if not self._model.is_alert:
            return Plan("cruise", lane_path(ego, offset, self.mission.speed, accel=RESUMING))
        path = lane_path(ego, offset, 0.0, decel=self._braking)
        return Plan("braking" if self._braking else "holding", path, self._braking > EMERGENCY)

    def _others(self, scene: Scene) -> list[Other]:
        """What goes the ego's way and could cut in, and anything else that is in its path."""
        ego, car, road = scene.ego, self.mission.vehicle, self.mission.road.at(scene.ego.s)
        tracks = scene.tracks[scene.tracks["s"] > ego.s]
        cos, sin = np.abs(np.cos(tracks["heading"])), np.abs(np.sin(tracks["heading"]))
        lengths, widths = tracks["length"] * cos + tracks["width"] * sin, tracks["length"] * sin + tracks["width"] * cos
        side_gaps = np.abs(tracks["d"] - ego.d) - (widths + car.width) / 2
        from_middle = np.abs(tracks["d"] - road.lane_centre(road.lane_at(self.mission.offset)))
        columns = (
            tracks["s"] - ego.s - (lengths + car.length) / 2,
            side_gaps,
            np.where(side_gaps < 0.0, math.inf, (road.lane_width + widths) / 2 - from_middle),
            tracks["vs"],
            tracks["vd"] * np.sign(ego.d - tracks["d"]),
            lengths + car.length,
        )
        return [Other(*row) for row in np.transpose(columns)[side_gaps < BESIDE * (tracks["vs"] > STANDING)].tolist()]


class R157(Reference):
    MODEL = Regulation


class CarefulDriver(Reference):
    MODEL = CarefulAndCompetent


class Fsm(Reference):
    MODEL = Fuzzy


class Rss(Reference):
    MODEL = Responsibility
