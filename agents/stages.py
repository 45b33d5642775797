"""The slots for a user's own detector, predictor and planner. Each gets copies, and what it returns is checked."""

from typing import Any

import numpy as np

from ..core.isolation import checked_plan, isolated, wrong_return
from ..core.messages import HYPOTHESIS, POSE, TICKS, Mission, Observation, Plan, Predictions, Scene
from .perception.detections import BoxTracker, boxes_of
from .perception.health import HealthMonitor
from .perception.localisation import Localiser
from .prediction.constant_velocity import carrying_on
from .prediction.frames import fill_footprints

METHODS = {"perception": "detect", "predictor": "predict", "planner": "plan"}
"""What each stage must have. It may also have `reset(mission)`."""


class _Slot:
    def __init__(self, stage: Any, mission: Mission) -> None:
        self._stage, self._mission = stage, mission
        if hasattr(stage, "reset"):
            stage.reset(isolated(mission))


class DetectorSlot(_Slot):
    """Localises the car for a detector, and makes a scene of its boxes."""

    def __init__(self, stage: Any, mission: Mission) -> None:
        super().__init__(stage, mission)
        self._health, self._localiser, self._tracker = HealthMonitor(mission), Localiser(mission), BoxTracker(mission)

    def update(self, observation: Observation) -> Scene:
        if given := observation.scene:
            ego, cov, shift, failed = given.ego, given.cov, None, given.failed
        else:
            observation, failed = self._health.screen(observation), self._health.failed
            ego, cov, shift = self._localiser.update(observation.time, observation.odometry, observation.fix)
        found = self._stage.detect(isolated(observation), ego)
        try:
            boxes = boxes_of(found)
        except (TypeError, ValueError) as error:
            wanted = f"boxes on the map, each with x, y, yaw, length and width ({error})"
            raise wrong_return(self._stage, "detect", found, wanted) from None
        return self._tracker.update(boxes, observation, ego, cov, shift)._replace(failed=failed)


class PredictorSlot(_Slot):
    def predict(self, scene: Scene) -> Predictions:
        """A track that the predictor leaves out carries on as it is, so that the planner is never blind to it."""
        given = self._stage.predict(isolated(scene))
        if fault := _fault_in(given, len(scene.tracks)):
            raise wrong_return(self._stage, "predict", given, fault)
        rest = carrying_on(scene, np.setdiff1d(np.arange(len(scene.tracks)), given.hypotheses["track"]))
        predictions = Predictions(*(np.concatenate(parts) for parts in zip(given, rest, strict=True)))
        fill_footprints(predictions, scene.tracks, scene.cov, self._mission.road.line)
        return predictions


class PlannerSlot(_Slot):
    def plan(self, scene: Scene, predictions: Predictions) -> Plan:
        return checked_plan(self._stage.plan(isolated(scene), isolated(predictions)), self._stage, "plan")


def _fault_in(given: Any, tracks: int) -> str:
    """What a predictor must return, if this is not it."""
    if not isinstance(given, Predictions) or [getattr(part, "dtype", None) for part in given[:2]] != [HYPOTHESIS, POSE]:
        return "Predictions, as closecall.agents.prediction.predictions_of makes them"
    hypotheses, poses, footprints = given
    if not poses.shape == np.shape(footprints) == (len(hypotheses), TICKS):
        return f"{TICKS} poses for each hypothesis"
    if not all(np.isfinite(poses[field]).all() for field in POSE.names or ()):
        return "poses that are finite numbers"
    if not all(((hypotheses[field] >= 0) & (hypotheses[field] <= 1)).all() for field in ("weight", "yields")):
        return "weights and chances of yielding from 0 to 1"
    return "" if np.isin(hypotheses["track"], np.arange(tracks)).all() else "tracks that are rows of scene.tracks"
