"""No avoidance at all: the baseline that shows a threat to be real."""

from pydantic import validate_call

from ..core.messages import Plan, Scene
from .base import Agent
from .perception import PerceptionTuning
from .planning.lane import lane_path


class Cruise(Agent):
    @validate_call
    def __init__(self, perception: PerceptionTuning = Agent.perception) -> None:
        self.perception = perception

    def decide(self, scene: Scene) -> Plan:
        return Plan("cruise", lane_path(scene.ego, self.mission.offset, self.mission.speed))
