"""The agent that every other agent extends."""

from abc import ABC, abstractmethod

from ..core.messages import Control, Mission, Observation, Plan, Scene
from .controller import Controller
from .perception import Perception, PerceptionTuning


class Agent(ABC):
    """Perceives, decides and follows the plan. A subclass writes `decide`, and extends `reset` if it keeps state."""

    mission: Mission
    scene: Scene  # the latest, for the log and the viewer
    plan: Plan
    engaged = True  # False while the car is carried along and the agent only watches
    perception = PerceptionTuning()  # read at each reset

    def reset(self, mission: Mission) -> None:
        """Forget the last episode and prepare for this one."""
        self.mission = mission
        self._perception = Perception(mission, self.perception)
        self._controller = Controller(mission.vehicle, mission.road)

    def step(self, observation: Observation) -> Control:
        self.scene = observation.scene or self._perception.update(observation)
        self.engaged = observation.engaged
        self.plan = self.decide(self.scene)
        if not observation.engaged:
            self._controller.forget()
        return self._controller.follow(self.plan.path, self.scene.ego, observation.time)

    def overruled(self) -> None:
        """Something else has the controls for this step, so the car's answer says nothing of these."""
        self._controller.forget()

    @abstractmethod
    def decide(self, scene: Scene) -> Plan:
        """The motion to follow from now on."""
