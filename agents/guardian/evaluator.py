"""One step's predictions, and the questions that the guardian asks of them."""

import math
from typing import NamedTuple

import numpy as np

from ...core.messages import PATH, TICKS, Array, Predictions, Scene, Trajectory
from .emergency import EASE, Steering, alarm_after_waiting, escapes, spare_bystanders, weigh
from .following import COMFORT_LATERAL, Aim, moving_over, ordinary_pedal
from .harm import Risk, judge, unseen_share
from .hazards import Hazards, weighed
from .parameters import Tuning
from .rollout import FOR_EVER, Manoeuvre, Sequel
from .situation import Situation

ONCOMING = -2.0  # m/s along the road
NEARLY_ALL, OVERASK = 0.97, 1.2  # shares of the grip
MOST_UNSEEN = 0.3  # share of a path
SHOWN, SHOWN_ROWS, SHOWN_STRIDE = 16, 26, 5  # escapes kept for the viewer, and which rows of a path


class Escape(NamedTuple):
    path: Trajectory
    offset: float  # d, m
    accel: float  # m/s²
    detail: dict[str, Array]


class Evaluator:
    def __init__(self, scene: Scene, predictions: Predictions, tuning: Tuning, at: Situation) -> None:
        self._scene, self._tuning, self.at = scene, tuning, at
        hypotheses, _, footprints = predictions
        self.hazards = Hazards(weighed(hypotheses, footprints, scene.tracks, at.sections, at.tuning_data), footprints)

    def track_of(self, cause: int) -> int:
        """The id of a hypothesis's track."""
        return int(self._scene.tracks["id"][self.hazards.hypotheses["track"][cause]])

    def distrust(self, track_id: int) -> None:
        hypotheses = self.hazards.hypotheses
        hypotheses["discount"][self._scene.tracks["id"][hypotheses["track"]] == track_id] = 0.0

    def ordinary(self, aim: Aim, mind_risks: bool = True) -> tuple[Manoeuvre, bool]:
        """Comfortable driving, and whether something holds its speed down."""
        tracks, hazards = self._scene.tracks, self.hazards
        if not mind_risks:
            tracks, hazards = tracks[:0], Hazards(hazards.hypotheses[:0], hazards.footprints)
        accel, duration, limited = ordinary_pedal(aim, tracks, self._scene.seen, hazards, self.at)
        return Manoeuvre(aim.offset, COMFORT_LATERAL, accel, duration, aim.back_from, aim.home), limited

    def attempt(self, manoeuvre: Manoeuvre) -> tuple[Trajectory, Risk]:
        path = np.empty(TICKS, PATH)
        return path, judge(path, Sequel(manoeuvre, 0.0, manoeuvre), self.hazards, self.at, math.inf)

    def is_clear(self, aim: Aim) -> bool:
        """Whether the car can safely move over as it aims to, through space that it sees."""
        (path, risk), safe = self.attempt(moving_over(aim, self.at)), self._tuning.emergency.safe_probability
        if risk.chance >= safe or unseen_share(path, self._scene.seen, self.at) > MOST_UNSEEN:
            return False
        return self.attempt(self.ordinary(aim)[0])[1].chance < safe  # it may slow down on the way

    def can_fall_back(self, aim: Aim) -> bool:
        """Whether the car can get to an offset by slowing down, firmly if need be, behind what it meant to pass."""
        gentle, tuning = self.ordinary(aim)[0], self._tuning.emergency
        firm = gentle._replace(accel=-tuning.reserve_accel, duration=FOR_EVER)
        return any(self.attempt(one)[1].chance < tuning.threshold for one in (gentle, firm))

    def crossing(self, cause: int) -> float:
        """1 if a hypothesis crosses the road to the left, -1 if to the right, and else 0."""
        if cause < 0:
            return 0.0
        threat = self.hazards.footprints[cause, 0]
        crosses = self.hazards.hypotheses["crosses"][cause] or abs(threat["vd"]) > abs(threat["vs"])
        return math.copysign(float(crosses), threat["vd"])

    def alarm_after_waiting(self, ordinary: Manoeuvre, cause: int) -> float:
        """Braking in lane is preferred, so only a follower or an oncoming car is left to a late swerve."""
        threat = self.hazards.footprints[cause, 0]
        may_steer = bool(threat["s"] < self.at.ego.s - self.at.vehicle.length or threat["vs"] < ONCOMING)
        return alarm_after_waiting(ordinary, may_steer, self.hazards, self.at)

    def best_escape(self, steering: Steering) -> Escape:
        """The least harmful."""
        braking = self.attempt(Manoeuvre(steering.home, EASE, -self.at.grip, FOR_EVER))[0]
        spare_bystanders(self.hazards, braking, self.at)
        options = escapes(steering, self.at)
        best, paths, costs = weigh(options, self.hazards, self._scene.seen, self.at)
        shown = np.argsort(costs, kind="stable")[: min(np.isfinite(costs).sum(), SHOWN)]
        coarse = paths[shown, :SHOWN_ROWS:SHOWN_STRIDE]
        detail = {
            "paths": np.dstack([coarse["s"], coarse["d"]]),
            "path_costs": costs[shown],
            "path_chosen": np.zeros(1),
        }
        path = paths[best].copy()
        # Where the plan brakes with all the grip, ask for more: the road may give it, and anti-lock copes if not.
        path["a_s"][path["a_s"] < -NEARLY_ALL * self.at.grip] *= OVERASK
        return Escape(path, float(options["offset"][best]), float(options["accel"][best]), detail)
