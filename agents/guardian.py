"""The default agent: the three methods as layers, from comfort to emergency."""

import math

import numpy as np

from ..core.messages import PATH, Array, Mission, Plan, Scene
from ..core.road import direction_at
from .base import Agent
from .planning.emergency import FOR_EVER, Situation, escapes, fallbacks, judge, weigh
from .planning.following import risk_limited_accel, wary_speed
from .planning.passing import passing_line
from .planning.rollout import Manoeuvre, unseen_share
from .planning.speed_profile import SpeedLaw
from .risk.forecast import TICKS, forecast
from .risk.occupancy import occupancy_around, traffic_risk

COMFORT_ACCEL, COMFORT_BRAKE, COMFORT_LATERAL = 2.0, 3.3, 2.0  # m/s²
SPEED_LAW = SpeedLaw(floor=0.06, exponent=2.0, stop_probability=0.5)
ALERT = 0.12  # 1/s on the occupancy map, from which the emergency layer looks
ALERT_MARGIN = 1.0  # m by which the car is grown on that map
DANGER, SAFE = 0.3, 0.08  # collision probabilities
CALM_TIME = 0.4  # s of safety after which an emergency is over
REVIEW_PERIOD = 0.25  # s between choices of line


class Guardian(Agent):
    """`steering=False` leaves it the brakes alone. The other switches remove one layer each, for ablations."""

    def __init__(
        self, steering: bool = True, speed_layer: bool = True, passing_layer: bool = True, emergency_layer: bool = True
    ) -> None:
        self._steering, self._speed_layer, self._emergency_layer = steering, speed_layer, emergency_layer
        self._passing_layer = passing_layer and steering

    def reset(self, mission: Mission) -> None:
        super().reset(mission)
        self._line = float(mission.offset)  # where the car is steering
        self._home = self._line  # where it was steering when the emergency began
        self._emergency = False
        self._calm_since = self._next_review = 0.0
        self._accel = 0.0
        self._scratch = np.empty(TICKS, PATH)

    def decide(self, scene: Scene) -> Plan:
        ego, road, car = scene.ego, self.mission.road, self.mission.vehicle
        bend = direction_at(road.line, ego.s + ego.vs)[1]
        self._at = Situation(
            car, road.left, road.right, bend, road.lanes, road.lane_width, road.oncoming, self._steering
        )
        self._futures, self._steps = forecast(
            scene.tracks, ego, scene.cov, road, max(ego.vs, float(self.mission.speed))
        )
        if self._steering and not self._emergency and scene.time >= self._next_review:
            self._next_review = scene.time + REVIEW_PERIOD
            self._review_line(scene)

        ordinary, limited = self._ordinary(scene, self._line)
        path = np.empty(TICKS, PATH)
        _, chance, worst = self._judge(path, scene, ordinary)
        around = occupancy_around(ego, road, (car.length + ALERT_MARGIN, car.width + ALERT_MARGIN), accel_gain=1.0)
        detail = {"occupancy": np.array(around)}
        if chance > SAFE:
            self._calm_since = scene.time
        if self._emergency:
            self._emergency = scene.time - self._calm_since < CALM_TIME or abs(ego.vd) > 1.0
        elif self._emergency_layer and chance > DANGER and traffic_risk(around, scene.tracks, ego.s, ego.d) > ALERT:
            self._emergency, self._home = not self._can_wait(scene, ordinary, worst), self._line
            self._committed = False
        if self._emergency:
            return self._escape(scene, ordinary, chance, detail)
        layer = "passing" if abs(self._line - self.mission.offset) > 0.7 else "speed" if limited else "cruise"
        return Plan(layer, path[:21], risk=chance, threshold=DANGER, detail=detail)

    def _judge(self, path: Array, scene: Scene, manoeuvre: Manoeuvre) -> tuple[float, float, int]:
        return judge(path, scene.ego, manoeuvre, 0.0, manoeuvre, self._futures, self._steps, self._at, math.inf)

    def _ordinary(self, scene: Scene, line: float) -> tuple[Manoeuvre, bool]:
        """Comfortable driving towards a line, and whether a risk limits its speed."""
        speed, limit = scene.ego.vs, float(self.mission.speed)
        accel = free = (limit - speed) / 0.8
        if self._speed_layer and len(self._futures):
            self._judge(self._scratch, scene, Manoeuvre(line, COMFORT_LATERAL, 0.0, 0.0))
            accel = risk_limited_accel(
                self._scratch, self._futures, self._steps, self.mission.vehicle, limit, SPEED_LAW
            )
            accel = min(
                accel, (wary_speed(scene.tracks, scene.ego, line, self.mission.vehicle, limit, SPEED_LAW) - speed) / 0.6
            )
        limited = accel < min(free, COMFORT_ACCEL) - 0.1
        accel = min(max(accel, -COMFORT_BRAKE), COMFORT_ACCEL)
        duration = FOR_EVER if limited and accel < 0 else 1.0 if limited else abs(limit - speed) / max(abs(accel), 0.1)
        return Manoeuvre(line, COMFORT_LATERAL, accel, max(duration, 0.8)), limited

    def _review_line(self, scene: Scene) -> None:
        """Take the first line that is clear: the wanted one, or else the nearest lane of the car's own direction."""
        mission, road = self.mission, self.mission.road
        wanted = passing_line(scene, mission) if self._passing_layer else float(mission.offset)
        lane = road.lane_centre(min(max(road.lane_at(self._line), road.oncoming), road.lanes - 1))
        for line in (wanted, lane):
            within_lane = max(abs(line - lane), abs(self._line - lane)) < (road.lane_width - mission.vehicle.width) / 2
            if abs(line - self._line) < 0.1 or (within_lane and line == wanted) or self._is_clear(scene, line):
                self._line = line
                return

    def _is_clear(self, scene: Scene, line: float) -> bool:
        speed = scene.ego.vs
        onward = Manoeuvre(line, COMFORT_LATERAL, COMFORT_ACCEL if speed < 4.0 else 0.0, (4.0 - speed) / COMFORT_ACCEL)
        _, chance, _ = self._judge(self._scratch, scene, onward)
        return chance < SAFE and unseen_share(self._scratch, scene.ego, scene.seen, self.mission.vehicle) < 0.3

    def _can_wait(self, scene: Scene, ordinary: Manoeuvre, worst: int) -> bool:
        """Whether an escape stays open a little longer. Only a follower or an oncoming car is left to a late swerve."""
        track = scene.tracks[self._futures["track"][worst]]
        may_steer = bool(track["s"] < scene.ego.s - self.mission.vehicle.length or track["vs"] < -2.0)
        options = fallbacks(self._line, may_steer, self._at)
        *_, chance = weigh(options, scene.ego, ordinary, self._futures, self._steps, scene.seen, self._at)
        return chance < DANGER / 2

    def _escape(self, scene: Scene, ordinary: Manoeuvre, chance: float, detail: dict[str, Array]) -> Plan:
        options = escapes(scene.ego, self._home, self._line, self._committed, self._at)
        best, paths, costs, _ = weigh(options, scene.ego, ordinary, self._futures, self._steps, scene.seen, self._at)
        self._line, self._committed = float(options["line"][best]), True
        shown = np.argsort(costs)[: min(np.isfinite(costs).sum(), 16)]
        coarse = paths[shown, :26:5]
        detail |= {
            "paths": np.dstack([coarse["s"], coarse["d"]]),
            "path_costs": costs[shown],
            "path_chosen": np.zeros(1),
        }
        accel, aside = options["accel"][best], self._line - self._home
        angle = math.atan2(math.copysign(7.0, aside) if abs(aside) > 0.5 else 0.0, accel)
        manoeuvre = round(angle / (math.pi / 6)) % 12 + 1
        return Plan("emergency", paths[best, :31].copy(), True, manoeuvre, chance, DANGER, detail)
