"""Red lights, stop signs and the driving score of a route on a map, as CARLA's Leaderboard 2.1 judges them."""

import math
from typing import Any

import numpy as np

from ..core.lanes import LIGHT, RED, STOP
from ..core.messages import Contact, Mission, Truth
from ..scenarios.schema import ON_FOOT

PEDESTRIAN, VEHICLE, STANDING, RED_LIGHT, STOP_SIGN, TOO_SLOW = 1.0, 0.7, 0.6, 0.4, 0.25, 0.4  # weights
STOPPED, STOP_REACH = 0.1, 4.0  # m/s, and m from the place of a stop within which the car's centre must be
BEFORE_LINE = 3.0  # m: where CARLA puts that place
QUARTERS = 4  # parts of a route in which speeds are compared
SURROUNDING = 100.0  # m from the ego within which traffic counts, as Leaderboard has none further off


class Infractions:
    def __init__(self, mission: Mission, traffic: range) -> None:
        """`traffic` gives the rows of the bodies whose speed the ego is to match."""
        assert mission.lanes
        self._lines, self._length, self._half = (
            mission.lanes.stop_lines,
            mission.road.length,
            mission.vehicle.length / 2,
        )
        self._traffic, self._speeds = slice(traffic.start, traffic.stop), np.zeros((QUARTERS, 2))
        self._start = self._s = math.nan
        self._has_stopped = np.zeros(len(self._lines), bool)
        self._red_lights = self._stop_signs = 0
        self._outside, self._collision = 0.0, 0.0

    def observe(self, truth: Truth, s: float, speed: float, is_off_road: bool) -> None:
        if math.isnan(self._start):
            self._start = self._s = s
        before, self._s = self._s, max(self._s, s)
        self._outside += (self._s - before) * is_off_road
        for index, (line, _, rule, light) in enumerate(self._lines.tolist()):
            if rule == LIGHT and before < line + self._half <= self._s and truth.lights is not None:
                self._red_lights += truth.lights[light] == RED
            elif rule == STOP and line - BEFORE_LINE - STOP_REACH > self._start:
                self._has_stopped[index] |= speed < STOPPED and abs(s - line + BEFORE_LINE) < STOP_REACH
                self._stop_signs += before < line + self._half <= self._s and not self._has_stopped[index]
        others = truth.bodies[self._traffic]
        near = np.hypot(others["x"] - truth.bodies["x"][0], others["y"] - truth.bodies["y"][0]) < SURROUNDING
        if near.any():
            mean = np.hypot(others["vx"], others["vy"])[near].mean()
            self._speeds[min(int(self._completion * QUARTERS), QUARTERS - 1)] += speed, mean

    def collide(self, truth: Truth, contact: Contact, is_actor: bool) -> None:
        other = truth.bodies[truth.bodies["id"] == contact.second]
        self._collision = STANDING if not is_actor else PEDESTRIAN if other["length"][0] <= ON_FOOT else VEHICLE

    @property
    def _completion(self) -> float:
        return min((self._s - self._start) / max(self._length - self._start, 1e-6), 1.0)

    def columns(self) -> dict[str, Any]:
        own, theirs = self._speeds.T
        slowness = (1.0 - own[theirs > 0] / theirs[theirs > 0]).clip(0.0).sum()
        weight = self._collision + RED_LIGHT * self._red_lights + STOP_SIGN * self._stop_signs + TOO_SLOW * slowness
        on_road = 1.0 - self._outside / max(self._s - self._start, 1e-6)
        return {
            "red_lights": int(self._red_lights),
            "stop_signs": int(self._stop_signs),
            "route_completion": self._completion,
            "driving_score": float(100 * self._completion * on_road / (1.0 + weight)),
        }
