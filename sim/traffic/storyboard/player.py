"""One run of a storyboard, from its Init to its stop trigger."""

import math

from ....core.specs import STEP
from ....scenarios.importers.openscenario import Document
from ....scenarios.reading.xml_file import Element
from ....scenarios.schema import LightsSpec
from ..lights import Lights
from .actions import Actions, core_of
from .elements import Part
from .entity import Entity, NotPlacedError
from .signals import Signals
from .stage import Stage
from .stance import Stance
from .triggers import Trigger

_PLACING = ("TeleportAction", "FollowTrajectoryAction", "EntityAction")


class Player:
    def __init__(
        self,
        document: Document,
        sizes: dict[str, tuple[float, float]] | None = None,
        frozen_from: float = math.inf,
        lights: Lights | None = None,
    ) -> None:
        """`sizes` replace the file's lengths and widths. No event begins at or after `frozen_from` seconds."""
        network = document.need_map()
        entities = {
            name: Entity(name, element, network, Stance(element, document.for_scenario_runner, is_ego=not index))
            for index, (name, element) in enumerate(document.objects.items())
        }
        for name, (length, width) in (sizes or {}).items():
            entities[name].length, entities[name].width = float(length), float(width)
        values = {"parameterRef": dict(document.parameters), "variableRef": dict(document.variables)}
        self._stage = stage = Stage(
            document, network, entities, values, Signals(document, lights or Lights(LightsSpec(), network))
        )
        stage.signals.advance(0.0)
        self._actions, self._frozen_from, self._steps = Actions(stage), frozen_from, 0
        self.entities, self.ego = list(entities.values()), stage.ego
        self.onsets: list[float] = []
        self._initialise(document.storyboard)
        self._stories = [Part(story, None, stage, self._actions) for story in document.storyboard.all("Story")]
        for story in self._stories:
            story.stand_by()
        trigger = document.storyboard.find("StopTrigger")
        self._stop, self.over = Trigger(trigger, stage) if trigger and trigger.children else None, False
        self._advance(0.0)

    @property
    def has_stop_trigger(self) -> bool:
        return self._stop is not None

    def step(self) -> None:
        self._advance(STEP)

    def hand_over(self) -> None:
        self._actions.hand_over(self.ego)

    def _initialise(self, storyboard: Element) -> None:
        """Init's actions are simultaneous, so one that needs another entity's place or speed waits for it."""
        stage, pending = self._stage, list[tuple[Element, Entity | None]]()
        for part in storyboard.all("Init/Actions/*"):
            pending += (
                [(action, stage.named(part)) for action in part.children] if part.tag == "Private" else [(part, None)]
            )
        pending.sort(
            key=lambda item: (
                0 if item[0].find("*/*/*/AbsoluteTargetSpeed") else 1 if core_of(item[0]).tag in _PLACING else 2
            )
        )
        waited = 0
        while pending:
            action, entity = pending.pop(0)
            try:
                self._actions.start(action, entity, lambda reached: None)
                waited = 0
            except NotPlacedError as error:
                pending.append((action, entity))
                if (waited := waited + 1) > len(pending):
                    raise core_of(action).error(f"needs the position of {error}, which Init never gives") from None
        for deletion in storyboard.all("Init/Actions/GlobalAction/EntityAction"):
            stage.named(deletion).present = deletion.find("DeleteEntityAction") is None
        if not self.ego.present:
            raise storyboard.one("Init").error(f"never places the ego, {self.ego.name}")
        for entity in self.entities:
            entity.end_step(0.0)
            if self.ego.stance.is_astray:  # as `locate` has it, for those that were placed before the ego
                entity.stance.keep_down()

    def _advance(self, dt: float) -> None:
        """Triggers see the state that the last step left."""
        stage = self._stage
        moved = [entity for entity in self.entities if not entity.driven]
        try:
            for entity in moved:
                entity.begin_step()
            for story in self._stories:
                story.update(self._may_begin)
            self._actions.step(dt)
            for entity in moved:
                entity.end_step(dt)
            self._steps += dt > 0
            stage.time = round(self._steps * STEP, 6)
            stage.signals.advance(stage.time)
            self.over = self.over or not self.ego.present or bool(self._stop and self._stop.fires())
        except NotPlacedError as error:
            raise stage.document.storyboard.error(
                f"at {stage.time:g} s it needs the position of {error}, which has none"
            ) from None

    def _may_begin(self) -> bool:
        if self._stage.time < self._frozen_from:
            self.onsets.append(self._stage.time)
        return self._stage.time < self._frozen_from
