"""The agent that every other agent extends."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar, TypeVar

from ..core.errors import InputError
from ..core.isolation import checked_plan
from ..core.messages import Control, Mission, Observation, Plan, Scene
from .controller import Controller
from .perception import Perception, PerceptionTuning
from .perception.lights import LightReader
from .stages import METHODS, DetectorSlot

Self = TypeVar("Self", bound="Agent")


class Agent(ABC):
    """Perceives, decides and follows the plan. A subclass writes `decide`, and extends `reset` if it keeps state."""

    REPLACEABLE: ClassVar[tuple[str, ...]] = ("perception",)  # the stages that it has

    mission: Mission
    scene: Scene  # the latest, for the log and the viewer
    plan: Plan
    engaged = True  # False while the car is carried along and the agent only watches
    perception = PerceptionTuning()  # read at each reset
    replaced_stages: Mapping[str, Any] = MappingProxyType({})

    def using(self: Self, **stages: Any) -> Self:
        """This agent, with another `perception`, `predictor` or `planner` from the next reset on."""
        for name, stage in stages.items():
            check_stage(type(self), name, stage)
            if isinstance(stage, type):
                raise InputError(f"{name}: give an instance, as in {stage.__name__}()")
        self.replaced_stages = {**self.replaced_stages, **stages}
        return self

    def reset(self, mission: Mission) -> None:
        """Forget the last episode and prepare for this one."""
        self.mission = mission
        detector = self.replaced_stages.get("perception")
        self._perception: Perception | DetectorSlot | None = (
            None if detector is None else DetectorSlot(detector, mission)
        )
        self._lights = LightReader(len(mission.lanes.lights)) if mission.lanes else None
        self._controller = Controller(mission.vehicle, mission.road)

    def step(self, observation: Observation) -> Control:
        self._watch(observation)
        self.plan = checked_plan(self.decide(self.scene), self, "decide")
        if not observation.engaged:
            self._controller.forget()
        return self._controller.follow(self.plan.path, self.scene.ego, self.scene.time)

    def _watch(self, observation: Observation) -> None:
        """Bring `scene` up to date. One that the sensors give needs no perception, but a user's detector is asked."""
        self.engaged = observation.engaged
        if observation.scene and "perception" not in self.replaced_stages:
            self.scene = observation.scene
        else:
            self._perception = self._perception or Perception(self.mission, self.perception)
            self.scene = self._perception.update(observation)
        if self._lights and observation.lights is not None:
            self.scene = self.scene._replace(lights=self._lights.update(observation.lights, observation.time))

    def overruled(self) -> None:
        """Something else has the controls for this step, so the car's answer says nothing of these."""
        self._controller.forget()

    @abstractmethod
    def decide(self, scene: Scene) -> Plan:
        """The motion to follow from now on."""


def check_stage(agent: Any, name: str, stage: Any) -> None:
    """Refuse a stage, or its class, that an agent's class cannot take."""
    if name not in getattr(agent, "REPLACEABLE", ()):
        own = ", ".join(getattr(agent, "REPLACEABLE", ())) or "none"
        raise InputError(f"{name}: {agent.__name__} has no such stage to replace; it has {own}")
    if not callable(getattr(stage, METHODS[name], None)):
        raise InputError(f"{name}: {getattr(stage, '__name__', type(stage).__name__)} has no {METHODS[name]} method")
