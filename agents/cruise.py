"""No avoidance at all: the baseline that shows a threat to be real."""

from ..core.messages import Plan, Scene
from .base import Agent
from .planning.lane import lane_path


class Cruise(Agent):
    def decide(self, scene: Scene) -> Plan:
        return Plan("cruise", lane_path(scene.ego, self.mission.offset, self.mission.speed))
