"""The default agent: the three methods as layers, from comfort to emergency."""

import math

import numpy as np

from ...core.messages import Mission, Plan, Scene
from ..base import Agent
from ..risk.occupancy import occupancy_around, traffic_risk
from .emergency import KERB_MARGIN, SWERVE
from .evaluator import Evaluator
from .friction import FrictionEstimator
from .passing import passing_line

ALERT = 0.12  # 1/s on the occupancy map, from which the emergency layer looks
ALERT_MARGIN = 1.0  # m by which the car is grown on that map
DANGER, SAFE = 0.3, 0.08  # collision probabilities
WAITING_DOUBT = 2.0  # the weight of a risk that waiting would leave
CALM_TIME = 0.4  # s of safety after which an emergency is over
CALM_DRIFT = 1.0  # m/s sideways above which an escape is not finished
SHOWN_ROWS = 26  # of a planned path
REVIEW_PERIOD = 0.25  # s between choices of line


class Guardian(Agent):
    """`steering=False` leaves it the brakes alone. The other switches remove one layer each, for ablations."""

    def __init__(
        self, steering: bool = True, speed_layer: bool = True, passing_layer: bool = True, emergency_layer: bool = True
    ) -> None:
        self._steering, self._speed_layer, self._emergency_layer = steering, speed_layer, emergency_layer
        self._passing_layer = passing_layer

    def reset(self, mission: Mission) -> None:
        super().reset(mission)
        self._line = float(mission.offset)  # where the car is steering
        self._origin = self._line  # where it was steering when the emergency began
        self._home = self._line  # the line that an escape should stay near
        self._emergency = self._to_pass = False
        self._calm_since = self._next_review = 0.0
        self._grip, self._asked = FrictionEstimator(), 0.0

    def decide(self, scene: Scene) -> Plan:
        self._grip.update(self._asked, scene.ego)
        evaluator = Evaluator(scene, self.mission, self._grip.grip, self._steering)
        if self._steering:
            self._review_line(scene, evaluator)
        plan = self._plan(scene, evaluator)
        self._asked = float(plan.path[0]["a_s"]) if self.engaged else 0.0
        return plan

    def _plan(self, scene: Scene, evaluator: Evaluator) -> Plan:
        ego, road, car = scene.ego, self.mission.road, self.mission.vehicle
        ordinary, limited = evaluator.ordinary(self._line, self._speed_layer, self._to_pass)
        path, _, alarm, cause = evaluator.attempt(ordinary)
        around = occupancy_around(ego, road, (car.length + ALERT_MARGIN, car.width + ALERT_MARGIN), accel_gain=1.0)
        detail = {"occupancy": np.array(around)}

        committed = self._emergency
        if alarm > SAFE:
            self._calm_since = scene.time
        if committed:
            self._emergency = scene.time - self._calm_since < CALM_TIME or abs(ego.vd) > CALM_DRIFT
        elif self._emergency_layer and alarm > DANGER and traffic_risk(around, scene.tracks, ego.s, ego.d) > ALERT:
            alarm = min(alarm, WAITING_DOUBT * evaluator.alarm_after_waiting(ordinary, cause))
            self._emergency, self._home, self._origin = alarm > DANGER, self._line, self._line
        if not self._emergency:
            passing = road.lane_at(self._line) != road.lane_at(self.mission.offset)
            layer = "passing" if passing else "speed" if limited else "cruise"
            return Plan(layer, path[:SHOWN_ROWS], risk=alarm, threshold=DANGER, detail=detail)

        lane = road.lane_at(ego.d)
        if lane != road.lane_at(self._home) and lane >= road.oncoming:  # finish in the lane reached; go back at leisure
            self._home = road.lane_centre(lane)
        escape = evaluator.best_escape(self._line, self._home, committed)
        self._line = escape.line
        manoeuvre = _clock_face(escape.accel, escape.line - self._origin)
        return Plan("emergency", escape.path[:SHOWN_ROWS], True, manoeuvre, alarm, DANGER, detail | escape.detail)

    def _review_line(self, scene: Scene, evaluator: Evaluator) -> None:
        mission, ego = self.mission, scene.ego
        changing_lane = mission.road.lane_at(self._line) != mission.road.lane_at(ego.d)
        if not self.engaged:  # whoever drives is taken to hold about the present line
            self._line = ego.d + 0.5 * ego.vd
        elif not self._emergency and (changing_lane or scene.time >= self._next_review):
            self._next_review = scene.time + REVIEW_PERIOD
            wanted = passing_line(scene, mission) if self._passing_layer else float(mission.offset)
            self._line = self._choose_line(wanted, ego.d, evaluator)
            self._to_pass = abs(wanted - self._line) > mission.vehicle.width / 2 and wanted != mission.offset

    def _choose_line(self, wanted: float, d: float, evaluator: Evaluator) -> float:
        """The first clear line: the wanted one, the nearest lane of the car's own direction, about the held one.

        A lane change is checked all the way, so it is given up if its gap closes.
        """
        road, held = self.mission.road, self._line
        lane = road.lane_centre(max(road.lane_at(d), min(road.oncoming, road.lanes - 1)))
        within_lane = max(abs(wanted - lane), abs(held - lane)) < (road.lane_width - self.mission.vehicle.width) / 2
        there = abs(wanted - held) < 0.1 and road.lane_at(held) == road.lane_at(d)
        if within_lane or there or evaluator.is_clear(wanted, SAFE):
            return wanted
        inset = self.mission.vehicle.width / 2 + KERB_MARGIN
        off_kerb = min(max(held, road.right + inset), road.left - inset)
        return next((line for line in (lane, off_kerb) if line == held or evaluator.is_clear(line, SAFE)), held)


def _clock_face(accel: float, aside: float) -> int:
    """An escape as the nearest of Lee and Kum's twelve candidates: 1 ahead, 4 left, 7 braking, 10 right."""
    angle = math.atan2(math.copysign(SWERVE, aside) if abs(aside) > 0.5 else 0.0, accel)
    return round(angle / (math.pi / 6)) % 12 + 1
