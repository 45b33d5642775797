"""Stories, acts, manoeuvre groups, manoeuvres, events and actions, and the states that they go through."""

from collections.abc import Callable

from ....scenarios.reading.xml_file import Element
from .actions import Actions
from .entity import Entity
from .stage import Stage
from .triggers import Trigger

STANDBY, RUNNING, COMPLETE = "standbyState", "runningState", "completeState"
_WITHIN = {"Story": "Act", "Act": "ManeuverGroup", "ManeuverGroup": "Maneuver", "Maneuver": "Event", "Event": "Action"}


class Part:
    """Any of them but an action. It runs its own parts, and ends when they are all complete."""

    def __init__(self, element: Element, parent: "Part | None", stage: Stage, actions: Actions) -> None:
        self._element, self._parent, self._stage, self._actions = element, parent, stage, actions
        self._start, self._stop = (
            Trigger(trigger, stage) if (trigger := element.find(tag)) and trigger.children else None
            for tag in ("StartTrigger", "StopTrigger")
        )
        kind = _Action if element.tag == "Event" else Part
        self._parts = [kind(child, self, stage, actions) for child in element.all(_WITHIN.get(element.tag, ""))]
        self._runs = 0
        self.state = ""

    def stand_by(self) -> None:
        self._runs = 0
        self._become(STANDBY)

    def update(self, may_begin: Callable[[], bool]) -> None:
        """Look at the triggers. An event that is due asks whether it `may_begin`."""
        if self.state != COMPLETE and self._stop and self._stop.fires():
            self.stop()
        is_due = self.state == STANDBY and (self._start is None or self._start.fires())
        if is_due and (self._element.tag != "Event" or (may_begin() and self._has_priority())):
            self._begin()
        if self.state == RUNNING and self._element.tag != "Event":
            for part in self._parts:
                part.update(may_begin)

    def _has_priority(self) -> bool:
        assert self._parent
        running, priority = [part for part in self._parent._parts if part.state == RUNNING], self._element["priority"]
        if running and priority == "skip":
            self._become(STANDBY, "skipTransition")
            return False
        for part in running if priority != "parallel" else ():
            part.stop()
        return True

    def _begin(self) -> None:
        self._runs += 1
        self._become(RUNNING, "startTransition")
        for part in self._parts:
            part.stand_by()
        for part in self._parts if self._element.tag == "Event" else ():
            part._begin()
        self._notice()

    def stop(self) -> None:
        if self.state in (STANDBY, RUNNING):
            self._become(COMPLETE, "stopTransition")
            for part in self._parts:
                part.stop()
            if self._parent:
                self._parent._notice()

    def _notice(self) -> None:
        if self.state == RUNNING and all(part.state == COMPLETE for part in self._parts):
            self._end("endTransition")

    def _end(self, transition: str) -> None:
        self._become(STANDBY if self._runs < self._element.get("maximumExecutionCount", 1) else COMPLETE, transition)
        if self._parent:
            self._parent._notice()

    def _become(self, state: str, transition: str = "") -> None:
        self.state = self._stage.states[self._element] = state
        key = self._element, transition
        self._stage.transitions[key] = self._stage.transitions.get(key, 0) + 1

    def _actors(self) -> list[Entity]:
        assert self._parent
        if (actors := self._element.find("Actors")) is None:
            return self._parent._actors()
        trigger = self._parent._start if actors["selectTriggeringEntities"] else None
        return list(dict.fromkeys([*self._stage.group(actors.children), *(trigger.fired_by if trigger else ())]))


class _Action(Part):
    """Carried out by each of its group's actors, and complete when the last of them is done."""

    def _begin(self) -> None:
        self._runs, self._reached = 1, True
        is_global = self._element.find("GlobalAction")
        actors: list[Entity | None] = [None] if is_global else [one for one in self._actors() if one.present]
        starts = [(action, actor) for action in self._element.children for actor in actors]
        self._become(RUNNING, "startTransition")
        self._waiting = len(starts) + 1
        for action, actor in starts:
            self._actions.start(action, actor, self._finish)
        self._finish(True)

    def _finish(self, reached: bool) -> None:
        self._waiting, self._reached = self._waiting - 1, self._reached and reached
        if not self._waiting and self.state == RUNNING:
            self._end("endTransition" if self._reached else "stopTransition")

    def stop(self) -> None:
        self._actions.cancel(self._finish)
        super().stop()
