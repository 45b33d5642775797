"""A safety shield: any driver's controls pass until they, or the traffic, would lead to contact or off the road."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, validate_call

from ...core.errors import InputError
from ...core.isolation import checked_control, isolated
from ...core.messages import Control, Mission, Observation, Plan, Predictions, Scene
from ...core.specs import Vehicle
from ..base import Agent
from ..cruise import Cruise
from ..perception import PerceptionTuning
from ..prediction.parameters import Prediction
from .agent import CALM_DRIFT, Guardian, clock_face
from .backups import danger, doubt_limited_accel, is_swerving, least_danger, settled_offset, sight_limited_accel
from .caution import bend_limited_accel, in_view_accel
from .demand import DemandModel
from .emergency import EASE, Steering
from .evaluator import Evaluator
from .parameters import Emergency, Friction, Tuning
from .rollout import FOR_EVER, Manoeuvre, Sequel

HANDING_BACK = 0.4  # s over which the driver's controls come back in
WARY_TIME = 3.0  # s after an emergency in which nobody is trusted to make way
SLIDING = 0.9  # of the grip; steering that asks for more only spins the car
SIDE_MARGIN, END_MARGIN = 0.1, 0.5  # m; close ahead or behind, a body's lower parts are beneath the beams
BOLDNESS = 1.15  # times the grip that the guardian would plan with
BRIEF_BOLDNESS = 1.3  # the same for a view that a bend or a crest cuts short, which soon opens again
FIRST_LOOK = 0.4  # s before traffic that ends the view is tracked, and so told from a wall
HEADROOM = 3.0  # m/s above its present speed for which the road ahead is judged

_DEFAULT = Tuning()
_WATCHFUL = Emergency(threshold=0.42, wait=0.4)  # nothing has slowed the car beforehand, so it acts sooner, on more
_UNHURRIED = _DEFAULT.following.model_copy(update={"bend_accel": 10.0, "early_braking": 6.0})  # so that grip decides


def _over_own_defaults(given: Any) -> Any:
    return _WATCHFUL.model_dump() | given if isinstance(given, dict) else given


class Shield(Guardian):
    """`driver` is any object with `reset(mission)` and `step(observation) -> Control`; `cruise` unless given."""

    REPLACEABLE = ("perception", "predictor")  # its planner is the driver

    @validate_call
    def __init__(
        self,
        driver: Any = None,
        *,
        safety_check: bool = True,
        prediction: Prediction = _DEFAULT.prediction,
        emergency: Annotated[Emergency, BeforeValidator(_over_own_defaults)] = _WATCHFUL,
        friction: Friction = _DEFAULT.friction,
        perception: PerceptionTuning = Agent.perception,
    ) -> None:
        self.driver = Cruise(perception) if driver is None else driver
        if missing := [name for name in ("reset", "step") if not callable(getattr(self.driver, name, None))]:
            raise InputError(f"agent.driver: {type(self.driver).__name__} has no {missing[0]} method")
        super().__init__(
            safety_check=safety_check,
            prediction=prediction,
            following=_UNHURRIED,
            emergency=emergency,
            friction=friction,
            perception=perception,
        )

    def reset(self, mission: Mission) -> None:
        super().reset(mission)
        self.driver.reset(isolated(mission))
        self._demand, self._applied = DemandModel(mission.vehicle), Control()
        self._shares = (0.0, 0.0)  # of the pedals and of the wheel, that the shield has
        self._needs, self._wary_until = (False, False), -math.inf
        self._began = math.inf

    def step(self, observation: Observation) -> Control:
        self.watch(observation)
        driver = self.driver
        shares_eyes = isinstance(driver, Agent) and driver.perception == self.perception and not driver.replaced_stages
        handed = isolated(observation._replace(scene=self.scene) if shares_eyes else observation)
        return self.protect(checked_control(driver.step(handed), driver))

    def watch(self, observation: Observation) -> None:
        """The first half of a step, for a caller that drives by `scene` itself."""
        self._watch(observation)

    def protect(self, wanted: Control) -> Control:
        """The second half: the controls to apply in place of those `wanted`."""
        scene, dt = self.scene, self.scene.time - self._time
        # Controls that are no numbers would end the episode; the shield takes them as hands and feet off.
        given = Control(*(value if math.isfinite(value) else 0.0 for value in map(float, wanted)))
        self._wanted = wanted = self._demand.within(given, scene.ego, SLIDING * self._friction.grip)
        plan = self.decide(scene)
        self._needs = self._needs[0] or plan.layer == "safety", self._needs[1]
        self._shares = pedals, wheel = tuple(  # type: ignore[assignment]
            1.0 if needed and self.engaged else max(share - dt / HANDING_BACK, 0.0)
            for share, needed in zip(self._shares, self._needs, strict=True)
        )
        if not (pedals or wheel):
            self._controller.forget()
        elif isinstance(self.driver, Agent):
            self.driver.overruled()
        own = self._controller.follow(plan.path, scene.ego, scene.time)
        pedal = pedals * (own.throttle - own.brake) + (1.0 - pedals) * (wanted.throttle - wanted.brake)
        steer = wheel * own.steer + (1.0 - wheel) * wanted.steer if wheel else wanted.steer
        self._applied = Control(*((max(pedal, 0.0), max(-pedal, 0.0)) if pedals else wanted[:2]), steer)
        self.plan = plan._replace(
            detail={**plan.detail, "driver": np.array([*given, pedals, max(wheel, wanted != given)])}
        )
        return self._applied

    def _outline(self) -> Vehicle:
        car = self.mission.vehicle
        return car._replace(length=car.length + 2 * END_MARGIN, width=car.width + 2 * SIDE_MARGIN)

    def _evaluate(self, scene: Scene, predictions: Predictions, bend: float, dt: float) -> Evaluator:
        self._demand.learn(self._applied, scene.ego, bend, dt * self.engaged)
        forward, lateral = self._demand.of(self._wanted, scene.ego, bend) if self.engaged else (0.0, 0.0)
        self._held = Manoeuvre(math.nan, lateral, forward, FOR_EVER)
        at = self._situation(scene)._replace(speed_limit=scene.ego.speed + HEADROOM)
        return Evaluator(scene, predictions, self._tuning, at)

    def _most_accel(self, scene: Scene, evaluator: Evaluator) -> float:
        at = evaluator.at
        reach_grip = min(BOLDNESS * at.grip, self._tuning.friction.assumed)  # no road is better than a dry one
        sight = sight_limited_accel(scene.tracks, scene.seen, reach_grip, at._replace(grip=BRIEF_BOLDNESS * at.grip))
        self._began = min(self._began, scene.time)
        return min(
            bend_limited_accel(at._replace(grip=BOLDNESS * at.grip)),
            sight if scene.time - self._began > FIRST_LOOK else math.inf,
            in_view_accel(at.ego.d, scene.tracks, at),
            doubt_limited_accel(evaluator.hazards, at),
            -self._blind.braking or math.inf,
        )

    def _plan(self, scene: Scene, evaluator: Evaluator) -> Plan:
        ego, at, tuning, held = scene.ego, evaluator.at, self._tuning.emergency, self._held
        alarm = risk = least_danger(held, tuning.wait, False, evaluator.hazards, at)
        wait = tuning.wait * (1 + self._emergency)
        if scene.time < self._wary_until:  # having taken over, it asks for more of a margin before it lets go
            alarm = least_danger(held, wait, True, evaluator.hazards, at)
        settled = settled_offset(held, tuning.wait, at)
        if alarm > tuning.safe_probability:
            self._calm_since = scene.time
        committed, is_sustained = self._emergency, self._is_sustained(alarm)
        if committed:
            self._emergency = scene.time - self._calm_since < tuning.calm_time or abs(ego.vd) > 2.0 * CALM_DRIFT
        elif is_sustained:
            self._emergency, self._home = True, self._road.lane_centre(self._road.lane_at(ego.d))
            self._offset = self._origin = ego.d

        cap = self._most_accel(scene, evaluator)
        ordinary = Manoeuvre(settled, EASE, min(held.accel, cap), FOR_EVER if cap < 0.0 else 1.0)
        path, (_, _, _, cause, _) = evaluator.attempt(ordinary)
        if not self._emergency:
            self._needs = cap < held.accel, False
            layer = "blind" if self._blind.braking else "speed" if cap < held.accel else "driver"
            return Plan(layer, path, risk=risk, threshold=tuning.threshold, cause=cause)

        self._wary_until = scene.time + WARY_TIME
        escape = evaluator.best_escape(Steering(self._home, self._offset, committed, evaluator.crossing(cause)))
        self._offset, way_out = escape.offset, Manoeuvre(escape.offset, EASE, escape.accel, FOR_EVER)

        def will_do(first: Manoeuvre) -> bool:
            return danger(Sequel(first, wait, way_out), True, evaluator.hazards, at) < tuning.safe_probability

        keeps_wheel = not is_swerving(held, at) and will_do(held._replace(accel=escape.accel))
        keeps_pedals = not keeps_wheel and cap >= held.accel and will_do(way_out._replace(accel=held.accel))
        self._needs = not keeps_pedals, not keeps_wheel
        direction = clock_face(escape.accel, escape.offset - self._origin, tuning.swerve_accel)
        return Plan("emergency", escape.path, True, direction, risk, tuning.threshold, escape.detail, cause=cause)
