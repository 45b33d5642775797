"""Automatic emergency braking on time to collision: the baseline that production cars carry."""

import math

from pydantic import PositiveFloat, validate_call

from ..core.geometry import box, time_to_contact
from ..core.jit import inner
from ..core.messages import Ego, Mission, Plan, Scene, Tracks
from ..core.specs import Vehicle
from .base import Agent
from .perception import PerceptionTuning
from .planning.lane import lane_path


class Aeb(Agent):
    """Brakes fully when something ahead is `trigger_ttc` (s) away, and until nothing is within `release_ttc` (s)."""

    @validate_call
    def __init__(
        self,
        trigger_ttc: PositiveFloat = 1.6,
        release_ttc: PositiveFloat = 4.0,
        perception: PerceptionTuning = Agent.perception,
    ) -> None:
        self.perception = perception
        self._trigger_ttc, self._release_ttc = trigger_ttc, release_ttc

    def reset(self, mission: Mission) -> None:
        super().reset(mission)
        self._braking = False

    def decide(self, scene: Scene) -> Plan:
        mission = self.mission
        ttc = _time_to_collision(scene.ego, scene.tracks, mission.vehicle, scene.ego.vs)
        if self._braking:
            # Judged at the speed that the car would regain, or it would creep into what it has just stopped for.
            regained = _time_to_collision(scene.ego, scene.tracks, mission.vehicle, mission.speed)
            self._braking = regained < self._release_ttc
        self._braking |= ttc < self._trigger_ttc
        risk, threshold = 1 / max(ttc, 0.1), 1 / self._trigger_ttc
        if not self._braking:
            return Plan("cruise", lane_path(scene.ego, mission.offset, mission.speed), risk=risk, threshold=threshold)
        closing = ttc < self._release_ttc or scene.ego.vs < 2.0
        path = lane_path(scene.ego, mission.offset, 0.0, decel=mission.vehicle.max_brake if closing else 0.5)
        return Plan("aeb", path, emergency=True, risk=risk, threshold=threshold)


@inner
def _time_to_collision(ego: Ego, tracks: Tracks, vehicle: Vehicle, speed: float) -> float:
    """The soonest contact with anything ahead, if the ego keeps its line at `speed` and all else its velocity."""
    own = box(ego.s, ego.d, 0.0, vehicle.length, vehicle.width)
    soonest = math.inf
    for track in tracks:
        if track.s - 0.5 * track.length > ego.s:
            other = box(track.s, track.d, track.heading, track.length, track.width)
            drift = track.vd if abs(track.vd) > 2.0 * track.sigma_vd else 0.0
            soonest = min(soonest, time_to_contact(own, other, track.vs - speed, drift))
    return soonest
