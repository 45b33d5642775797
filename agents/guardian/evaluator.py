"""One step's prediction, and the questions that the guardian asks of it."""

import math
from typing import NamedTuple

import numpy as np

from ...core.messages import PATH, Array, Mission, Scene
from ...core.road import direction_at
from .emergency import Situation, alarm_after_waiting, escapes, judge, spare_bystanders, weigh
from .following import COMFORT_ACCEL, COMFORT_LATERAL, ordinary_pedal
from .prediction import TICKS, predict
from .rollout import Manoeuvre, unseen_share

PULLING_OUT = 4.0  # m/s at which a standing car is imagined to move over
MOST_UNSEEN = 0.3  # share of a path
SHOWN = 16  # escapes kept for the viewer


class Trial(NamedTuple):
    path: Array
    chance: float  # of a collision
    alarm: float  # the urgent part of it
    cause: int  # the hypothesis that adds most to the alarm


class Choice(NamedTuple):
    path: Array
    line: float  # d, m
    accel: float  # m/s²
    detail: dict[str, Array]


class Evaluator:
    def __init__(self, scene: Scene, mission: Mission, grip: float, steering: bool) -> None:
        road, ego = mission.road, scene.ego
        self._scene, self._ego, self._road, self._limit = scene, ego, road, float(mission.speed)
        bend, lanes = direction_at(road.line, ego.s + ego.vs)[1], (road.lanes, road.lane_width, road.oncoming)
        self._at = Situation(mission.vehicle, road.left, road.right, bend, grip, *lanes, steering)
        self._hypotheses, self._steps = predict(scene.tracks, scene.ego, scene.cov, mission.road, self._limit)

    def ordinary(self, line: float, mind_risks: bool, to_pass: bool) -> tuple[Manoeuvre, bool]:
        """Comfortable driving towards a line, and whether something holds its speed down.

        A car that waits `to_pass` something keeps room to pull out.
        """
        count = len(self._hypotheses) if mind_risks else 0
        tracks = self._scene.tracks if mind_risks else self._scene.tracks[:0]
        accel, duration, limited = ordinary_pedal(
            self._ego,
            line,
            self._limit,
            to_pass,
            tracks,
            self._hypotheses[:count],
            self._steps,
            self._at.vehicle,
            self._road.line,
        )
        return Manoeuvre(line, COMFORT_LATERAL, accel, duration), limited

    def attempt(self, manoeuvre: Manoeuvre) -> Trial:
        path = np.empty(TICKS, PATH)
        _, chance, alarm, cause = judge(
            path, self._ego, manoeuvre, 0.0, manoeuvre, self._hypotheses, self._steps, self._at, math.inf
        )
        return Trial(path, chance, alarm, cause)

    def is_clear(self, line: float, safe: float) -> bool:
        """Whether the car can move over to a line with a collision probability under `safe`, through space it sees."""
        to_speed_up = (PULLING_OUT - self._ego.vs) / COMFORT_ACCEL
        path, chance, _, _ = self.attempt(Manoeuvre(line, COMFORT_LATERAL, COMFORT_ACCEL, to_speed_up))
        if chance >= safe or unseen_share(path, self._ego, self._scene.seen, self._at.vehicle) > MOST_UNSEEN:
            return False
        return self.attempt(self.ordinary(line, True, False)[0]).chance < safe  # it may slow down on the way

    def alarm_after_waiting(self, ordinary: Manoeuvre, cause: int) -> float:
        """Braking in lane is preferred, so only a follower or an oncoming car is left to a late swerve."""
        threat = self._scene.tracks[self._hypotheses["track"][cause]]
        may_steer = bool(threat["s"] < self._ego.s - self._at.vehicle.length or threat["vs"] < -2.0)
        return alarm_after_waiting(self._ego, ordinary, may_steer, self._hypotheses, self._steps, self._at)

    def best_escape(self, held: float, home: float, committed: bool) -> Choice:
        """`home` is the line held before the emergency; `committed` says that an escape is already under way."""
        spare_bystanders(self._hypotheses, self._steps, home, self._at.vehicle)
        options = escapes(self._ego, home, held, committed, self._at)
        best, paths, costs = weigh(options, self._ego, self._hypotheses, self._steps, self._scene.seen, self._at)
        shown = np.argsort(costs, kind="stable")[: min(np.isfinite(costs).sum(), SHOWN)]
        coarse = np.dstack([paths["s"][shown, :26:5], paths["d"][shown, :26:5]])
        detail = {"paths": coarse, "path_costs": costs[shown], "path_chosen": np.zeros(1)}
        return Choice(paths[best].copy(), float(options["line"][best]), float(options["accel"][best]), detail)
