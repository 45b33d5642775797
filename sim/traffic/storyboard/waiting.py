"""How long a storyboard may wait with nothing moving, and whether a run is cut short of what it waits for."""

from ....scenarios.importers.openscenario.notes import warn
from ....scenarios.quantities import LONGEST
from ....scenarios.reading.xml_file import Element

_SECONDS = {  # the attribute that holds them, by tag
    "SimulationTimeCondition": "value",
    "Condition": "delay",
    **dict.fromkeys(("StandStillCondition", "EndOfRoadCondition", "OffroadCondition"), "duration"),
    **dict.fromkeys(("Vertex", "ControlPoint", "SpeedProfileEntry"), "time"),
    "Clothoid": "stopTime",
    "ClothoidSpline": "timeEnd",
    "Timing": "offset",
}


def waits_in(storyboard: Element) -> dict[Element, float]:
    """The seconds that each element names, of those that name any."""
    return {element: seconds for element in storyboard.walk() if (seconds := _seconds(element)) > 0}


def _seconds(element: Element) -> float:
    name = "value" if element.get("dynamicsDimension") == "time" else _SECONDS.get(element.tag, "")
    return element.get(name) or 0.0


def warn_of_cut(storyboard: Element, time: float) -> None:
    """Of a run that ends after `time` seconds, though neither its stop trigger nor its user said so."""
    ending = f"the run ends at {time:g} s"
    if group := storyboard.find("StopTrigger/ConditionGroup"):
        warn(
            group, f"as the file is written, its StopTrigger does not fire within the limit of {LONGEST:,.0f} s", ending
        )
    elif late := [element for element, seconds in waits_in(storyboard).items() if seconds > time]:
        warn(late[0], "that is before this time, as the file has no StopTrigger; set scenario.duration=", ending)
