"""A storyboard's traffic signals: their states, and the controllers that take them through phases."""

from itertools import accumulate

from ....core.lanes import GREEN, LIGHT_STATES, OFF, RED, YELLOW
from ....scenarios.importers.openscenario import Document
from ....scenarios.importers.openscenario.notes import warn
from ....scenarios.reading.xml_file import Element
from ..lights import Lights

LIT = ("on", "true", "1", "flashing")
NEAR = 10.0  # m from a light's pole within which ScenarioRunner's `pos=x,y` names it


class Signals:
    def __init__(self, document: Document, lights: Lights) -> None:
        self._lights, self._is_mirrored = lights, document.for_scenario_runner
        self._controllers = {one["name"]: one for one in document.signal_controllers if one.all("Phase")}
        self._began = {name: self._delay(one, len(self._controllers)) for name, one in self._controllers.items()}
        self._phases: dict[str, Element] = {}
        self._unmapped: dict[str, int] = {}  # the states of signals that the map lacks

    def _delay(self, controller: Element, depth: int) -> float:
        earlier = self._controllers.get(controller["reference"])
        return controller["delay"] + (self._delay(earlier, depth - 1) if earlier and depth else 0.0)

    def advance(self, time: float) -> None:
        for name, controller in self._controllers.items():
            phases = controller.all("Phase")
            ends = list(accumulate(phase["duration"] for phase in phases))
            into = (time - self._began[name] + 1e-6) % (ends[-1] or 1.0) if time >= self._began[name] else 0.0
            phase = next((phase for phase, end in zip(phases, ends, strict=True) if into < end), phases[-1])
            if self._phases.get(name) is not phase:
                self._phases[name] = phase
                for state in phase.all("TrafficSignalState"):
                    self._set(state, state["trafficSignalId"], time)

    def act(self, action: Element, time: float) -> None:
        if action.tag == "TrafficSignalStateAction":
            self._set(action, action["name"], time)
            return
        name = action["trafficSignalControllerRef"]
        phases = self._controllers[name].all("Phase") if name in self._controllers else []
        if action["phase"] not in (names := [phase["name"] for phase in phases]):
            warn(action, f"no controller {name} has a phase {action['phase']}, so this is ignored")
            return
        self._began[name] = time - sum(phase["duration"] for phase in phases[: names.index(action["phase"])])
        self._phases.pop(name, None)
        self.advance(time)

    def holds(self, condition: Element, time: float) -> bool:
        if condition.tag == "TrafficSignalControllerCondition":
            if (phase := self._phases.get(condition["trafficSignalControllerRef"])) is None:
                raise condition.error(f"the file has no controller {condition['trafficSignalControllerRef']}")
            return bool(phase["name"] == condition["phase"])
        name, states = self._id(condition["name"]), self._lights.at(time)
        is_mapped = states is not None and name in self._lights.ids
        shown = states[self._lights.ids.index(name)] if states is not None and is_mapped else self._unmapped.get(name)
        return bool(shown == _state_of(condition))

    def _set(self, element: Element, given: str, time: float) -> None:
        if (name := self._id(given)) in self._lights.ids:
            self._lights.set(name, _state_of(element), time)
        else:
            warn(element, f"the map has no light {given} that governs a lane, so no driver sees this")
            self._unmapped[name] = _state_of(element)

    def _id(self, name: str) -> str:
        try:
            x, y = map(float, name.removeprefix("pos=").split(","))
        except ValueError:
            return name.removeprefix("id=")
        apart = [abs(place - complex(x, -y if self._is_mirrored else y)) for place in self._lights.places]
        return self._lights.ids[apart.index(min(apart))] if min(apart, default=NEAR) < NEAR else name


def _state_of(element: Element) -> int:
    """A colour's name, or the lamps from the top, as in `off;off;on`. Red with yellow still means stop."""
    text = element["state"].strip().lower().replace("amber", "yellow")
    if text in LIGHT_STATES[: OFF + 1]:
        return LIGHT_STATES.index(text)
    lamps = [lamp.strip() in LIT for lamp in text.split(";")]
    if len(lamps) != 3:
        warn(element, f"the state {element['state']!r} is neither a colour nor three lamps, and counts as off")
    return next(
        (state for state, is_lit in zip((RED, YELLOW, GREEN), lamps, strict=False) if is_lit and len(lamps) == 3), OFF
    )
