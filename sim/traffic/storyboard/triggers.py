"""Start and stop triggers: groups of conditions, each with its edge and its delay."""

from collections import deque

from ....scenarios.reading.xml_file import Element
from .conditions import entity_test, value_test
from .entity import Entity
from .stage import Stage

_EDGES = {"rising": ((False, True),), "falling": ((True, False),), "risingOrFalling": ((False, True), (True, False))}


class Trigger:
    """Fires when every condition of any one group holds."""

    def __init__(self, element: Element, stage: Stage) -> None:
        self._groups = [[_Condition(condition, stage) for condition in group.children] for group in element.children]
        self.fired_by: list[Entity] = []

    def fires(self) -> bool:
        """Call it once a step. Every condition is looked at, since edges and delays need each step's value."""
        holding = [group for group in self._groups if group and [one.holds() for one in group].count(False) == 0]
        self.fired_by = [entity for group in holding for condition in group for entity in condition.met_by]
        if holding:
            for group in self._groups:
                for condition in group:
                    condition.forget()
        return bool(holding)


class _Condition:
    def __init__(self, element: Element, stage: Stage) -> None:
        self._stage, self._edges, self._delay = stage, _EDGES.get(element["conditionEdge"]), element["delay"]
        self._last: bool | None = None
        self._due: deque[float] = deque()  # times at which it is to hold
        self.met_by: list[Entity] = []
        if triggering := element.find("ByEntityCondition/TriggeringEntities"):
            self._entities, self._needs_all = (
                stage.group(triggering.children),
                triggering["triggeringEntitiesRule"] == "all",
            )
            self._test, self._value = entity_test(element.one("*/EntityCondition/*"), stage), self._by_entities
        else:
            self._value = value_test(element.one("ByValueCondition/*"), stage)

    def _by_entities(self) -> bool:
        met = [entity for entity in self._entities if entity.present and self._test(entity)]
        self.met_by = met or self.met_by
        return len(met) == len(self._entities) if self._needs_all else bool(met)

    def holds(self) -> bool:
        now, last, value = self._stage.time, self._last, self._value()
        if self._stage.document.for_scenario_runner:
            self._last = value = value or bool(last)
        else:
            self._last, value = value, (last, value) in self._edges if self._edges else value
        if value:
            self._due.append(now + self._delay - 1e-6)
        value = False
        while self._due and self._due[0] <= now:
            value = self._due.popleft() <= now
        return value

    def forget(self) -> None:
        self._last = None
        self._due.clear()
