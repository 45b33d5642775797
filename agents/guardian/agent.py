"""The default agent: following, passing and emergency layers over one prediction of the traffic."""

import math
from typing import ClassVar

from pydantic import validate_call

from ...core.messages import Mission, Plan, Predictions, Scene
from ...core.road import direction_at
from ...core.specs import Vehicle
from ..base import Agent
from ..parameters import as_data
from ..perception import PerceptionTuning
from ..prediction import Lanes
from ..prediction.parameters import Prediction
from ..safety import SafetyCheck
from ..stages import PlannerSlot, PredictorSlot
from .blindness import BlindStop
from .emergency import KERB_MARGIN, Steering
from .evaluator import SHOWN_ROWS, Evaluator
from .following import Aim
from .friction import FrictionEstimator
from .parameters import Emergency, Following, Friction, Passing, Tuning
from .passing import Overtaking, is_opposing
from .rollout import FOR_EVER
from .rules import RoadRules
from .sight import blind_slope_of
from .situation import Situation

WAITING_WEIGHT = 2.0  # of a risk that waiting would leave
ALARM_MEMORY = 0.5  # the weight of the step before
CALM_DRIFT = 1.0  # m/s sideways above which an escape is not finished
REVIEW_PERIOD = 0.25  # s between choices of lateral offset
DRIFT_TIME = 0.5  # s for which another driver's sideways motion is taken to go on
ARRIVED = 0.1  # m between offsets that count as the same
ASIDE = 0.5  # m from which an escape counts as steering

_DEFAULT = Tuning()


class Guardian(Agent):
    """The arguments are explained in conf/agent/guardian.yaml. Each group of them may be given as a dict."""

    REPLACEABLE: ClassVar[tuple[str, ...]] = ("perception", "predictor", "planner")

    @validate_call
    def __init__(
        self,
        steering: bool = True,
        speed_layer: bool = True,
        passing_layer: bool = True,
        emergency_layer: bool = True,
        *,
        safety_check: bool = True,
        prediction: Prediction = _DEFAULT.prediction,
        following: Following = _DEFAULT.following,
        passing: Passing = _DEFAULT.passing,
        emergency: Emergency = _DEFAULT.emergency,
        friction: Friction = _DEFAULT.friction,
        perception: PerceptionTuning = Agent.perception,
    ) -> None:
        self.perception = perception
        self._steering, self._speed_layer, self._emergency_layer = steering, speed_layer, emergency_layer
        self._passing_layer, self._safety_check = passing_layer, safety_check
        self._tuning = Tuning(
            prediction=prediction, following=following, passing=passing, emergency=emergency, friction=friction
        )
        self._tuning_data = as_data(self._tuning)

    def reset(self, mission: Mission) -> None:
        super().reset(mission)
        self._offset = float(mission.offset)  # the d that the car is steering for
        self._origin = self._offset  # where it was steering when the emergency began
        self._home = self._offset  # what an escape should stay near
        self._aim = Aim(self._offset)  # what ordinary driving last chose
        self._emergency, self._overtaking = False, Overtaking(mission, self._tuning.passing)
        self._calm_since = self._next_review = self._time = self._last_alarm = 0.0
        self._culprit = -1  # the id of the track that began the emergency
        self._sections = mission.road.sections
        told, self._asked = self._tuning.friction, (0.0, 0.0)
        self._friction = FrictionEstimator({"wet": told.wet, "icy": told.icy}.get(mission.surface, told.assumed))
        self._blind = BlindStop(mission.sensors, self._tuning.following.braking)
        self._eye, self._blind_slope = float(mission.sensors.lidar.z), blind_slope_of(mission.sensors)
        self._check = SafetyCheck(mission)
        self._rules = mission.lanes and RoadRules(mission.lanes, mission.vehicle, self._offset)
        predictor, planner = map(self.replaced_stages.get, ("predictor", "planner"))
        lanes = Lanes(self._tuning.prediction)
        lanes.reset(mission._replace(vehicle=self._outline()))
        self._predictor = lanes if predictor is None else PredictorSlot(predictor, mission)
        self._shown_rows = SHOWN_ROWS if planner is None else None
        self._planner = self._own_plan if planner is None else PlannerSlot(planner, mission).plan

    def decide(self, scene: Scene) -> Plan:
        predictions = self._predictor.predict(scene)
        self._bend = direction_at(self.mission.road.line, scene.ego.s)[1]
        self._dt, self._time, self._road = scene.time - self._time, scene.time, self.mission.road.at(scene.ego.s)
        self._friction.update(self._asked, scene.ego, self._bend, self._dt)
        self._blind.update(scene, self._asked[0], self._friction.grip)
        plan = self._planner(scene, predictions)
        if self._safety_check:
            plan = self._check.checked(plan, scene, min(self._friction.grip, self.mission.vehicle.max_brake))
        self._asked = (float(plan.path["a_s"][0]), float(plan.path["a_d"][0])) if self.engaged else (0.0, 0.0)
        return Plan(plan.layer, plan.path[: self._shown_rows], *plan[2:7], predictions, plan.cause)

    def _own_plan(self, scene: Scene, predictions: Predictions) -> Plan:
        return self._plan(scene, self._evaluate(scene, predictions, self._bend, self._dt))

    def _outline(self) -> Vehicle:
        """The car as it is to be kept clear."""
        return self.mission.vehicle

    def _evaluate(self, scene: Scene, predictions: Predictions, bend: float, dt: float) -> Evaluator:
        evaluator = Evaluator(scene, predictions, self._tuning, self._situation(scene))
        # Whoever has caused an emergency is not trusted to resolve it. One that is only watched must not sway the risk.
        if self._emergency and self.engaged:
            evaluator.distrust(self._culprit)
        if self._steering and not self._blind.braking:
            self._review_offset(scene, evaluator)
        return evaluator

    def _situation(self, scene: Scene) -> Situation:
        ego, road = scene.ego, self._road
        return Situation(
            ego=ego,
            vehicle=self._outline(),
            tuning_data=self._tuning_data,
            speed_limit=min(float(self.mission.speed), self._rules.limit(ego.s, ego.vs) if self._rules else math.inf),
            grip=min(self._friction.grip, self.mission.vehicle.max_brake),
            reach=self._blind.reach,
            eye=self._eye,
            blind_slope=self._blind_slope,
            bend=direction_at(road.line, ego.s + ego.vs)[1],
            left=float(road.left),
            right=float(road.right),
            line=road.line,
            sections=self._sections,
            lane_centre=road.lane_centre(0),
            lane_width=float(road.lane_width),
            own_left=road.lane_centre(road.oncoming) + road.lane_width / 2,
            own_right=road.lane_centre(road.lanes - 1 - road.oncoming_right) - road.lane_width / 2,
            steering=self._steering,
        )

    def _plan(self, scene: Scene, evaluator: Evaluator) -> Plan:
        ego, road, tuning = scene.ego, self._road, self._tuning.emergency
        aim = self._aim if self._aim.offset == self._offset else Aim(self._offset, self._aim.stop_at)
        ordinary, limited = evaluator.ordinary(aim, self._speed_layer)
        most = self._rules.most_accel(scene, evaluator.hazards, evaluator.at) if self._rules else math.inf
        if is_held := most < ordinary.accel:
            ordinary = ordinary._replace(accel=most, duration=FOR_EVER if most < 0.0 else 1.0)
        if not self.engaged and ego.a_s < ordinary.accel:  # whoever drives may be more cautious
            ordinary = ordinary._replace(accel=max(ego.a_s, -self._tuning.following.braking), duration=FOR_EVER)
        if self._blind.braking:
            ordinary = ordinary._replace(accel=min(ordinary.accel, -self._blind.braking), duration=FOR_EVER)
        path, (_, _, alarm, cause, overhang) = evaluator.attempt(ordinary)

        committed, is_sustained = self._emergency, self._is_sustained(alarm)
        if alarm > min(tuning.safe_probability, tuning.threshold) or overhang > 0.0:
            self._calm_since = scene.time
        if committed:
            self._emergency = scene.time - self._calm_since < tuning.calm_time or abs(ego.vd) > CALM_DRIFT
        elif self._emergency_layer and is_sustained:
            pressing = WAITING_WEIGHT * evaluator.alarm_after_waiting(ordinary, cause)
            self._emergency, self._home, self._origin = pressing > tuning.threshold, self._offset, self._offset
            self._culprit = evaluator.track_of(cause)
        if self._emergency:
            lane = road.lane_at(ego.d)
            if lane != road.lane_at(self._home) and lane == road.own_lane_at(ego.d):  # finish there; go back at leisure
                self._home = road.lane_centre(lane)
            escape = evaluator.best_escape(Steering(self._home, self._offset, committed, evaluator.crossing(cause)))
            self._emergency = (
                committed or math.dist(*(one[["s", "d"]][-1].item() for one in (path, escape.path))) > ARRIVED
            )
        if not self._emergency:
            passing = road.lane_at(self._offset) != road.lane_at(self.mission.offset)
            layer = "rules" if is_held else "passing" if passing else "speed" if limited else "cruise"
            layer = "blind" if self._blind.braking else layer
            return Plan(layer, path, risk=alarm, threshold=tuning.threshold, cause=cause)

        self._offset = escape.offset
        direction = clock_face(escape.accel, escape.offset - self._origin, tuning.swerve_accel)
        return Plan("emergency", escape.path, True, direction, alarm, tuning.threshold, escape.detail, cause=cause)

    def _is_sustained(self, alarm: float) -> bool:
        """Whether an alarm passes the threshold over two steps. Noise makes spikes, but seldom sure ones."""
        mean, self._last_alarm = alarm + ALARM_MEMORY * (self._last_alarm - alarm), alarm
        return min(alarm, mean) > self._tuning.emergency.threshold

    def _review_offset(self, scene: Scene, evaluator: Evaluator) -> None:
        mission, ego = self.mission, scene.ego
        changing_lane = self._road.lane_at(self._offset) != self._road.lane_at(ego.d)
        if not self.engaged:  # whoever drives is taken to hold about the present offset
            self._offset = ego.d + DRIFT_TIME * ego.vd
        elif not self._emergency and (changing_lane or scene.time >= self._next_review):
            self._next_review = scene.time + REVIEW_PERIOD
            wanted = Aim(float(mission.offset))
            if self._passing_layer:
                wanted = self._overtaking.aim(scene, self._offset, evaluator.at)
            self._offset = self._choose_offset(wanted, ego.d, evaluator)
            self._aim = wanted if self._offset == wanted.offset else Aim(self._offset, self._overtaking.waiting_place)

    def _choose_offset(self, aim: Aim, d: float, evaluator: Evaluator) -> float:
        """The first clear offset: the wanted one, the nearest lane of the car's own direction, about the held one.

        A lane change is checked all the way, so it is given up if its gap closes.
        """
        road, held, wanted = self._road, self._offset, aim.offset
        lane = road.lane_centre(road.own_lane_at(d))
        within_lane = max(abs(wanted - lane), abs(held - lane)) < (road.lane_width - self.mission.vehicle.width) / 2
        there = abs(wanted - held) < ARRIVED and road.lane_at(held) == road.lane_at(d)
        if within_lane or there or aim.is_committed or evaluator.is_clear(aim._replace(stop_at=math.inf)):
            return wanted
        is_return = is_opposing(held, road, evaluator.at) and not is_opposing(wanted, road, evaluator.at)
        if is_return and evaluator.can_fall_back(aim):
            return wanted
        inset = self.mission.vehicle.width / 2 + KERB_MARGIN
        off_kerb = min(max(held, road.right + inset), road.left - inset)
        return next((offset for offset in (lane, off_kerb) if offset == held or evaluator.is_clear(Aim(offset))), held)


def clock_face(forward: float, aside: float, swerve: float) -> int:
    """An escape as the nearest of Lee and Kum's twelve directions: 1 ahead, 4 left, 7 braking, 10 right.

    It accelerates by `forward`, and by `swerve` (m/s²) to get `aside` metres to the left.
    """
    return round(math.atan2(math.copysign(swerve, aside) * (abs(aside) > ASIDE), forward) / (math.pi / 6)) % 12 + 1
