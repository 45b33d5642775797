"""A road's lane sections."""

from collections.abc import Collection
from itertools import groupby

from ...maps.network import Lane, LaneSection
from ...reading.xml_file import Element
from .geometry import cubics

ENDS = {"predecessor": -1, "successor": 1}  # the way that leads there
_DIRECTIONS = ("standard", "reversed", "both")


def word(element: Element, name: str, default: str = "") -> str:
    """An attribute that is one of a few words, which writers spell in any letter case."""
    return str(element.get(name, default)).strip().lower()


def is_set(element: Element, name: str) -> bool:
    return word(element, name) in ("true", "yes", "1")


def sections_of(road: Element, length: float) -> list[LaneSection]:
    road.one("lanes/laneSection")
    elements = sorted(road.all("lanes/laneSection"), key=lambda section: section.number("s"))
    sections: list[LaneSection] = []
    for (s, is_single), group in groupby(elements, lambda one: (one.number("s"), is_set(one, "singleSide"))):
        start = min(max(s, 0.0), length)
        for parts in [list(group)] if is_single else [[one] for one in group]:
            section = _section(parts, start, length)
            if sections:
                sections[-1] = sections[-1]._replace(end=start)
                carried = _carried(sections[-1], parts) if is_single else {}
                section.lanes.update(carried)
                _join(sections[-1], section, carried.keys())
            sections.append(section)
    return sections


def _section(parts: list[Element], start: float, end: float) -> LaneSection:
    """From one element, or from one for each side."""
    given = {lane.whole("id"): lane for part in parts for lane in part.all("*/lane")}
    centre = given.pop(0, None)
    if any(number - (1 if number > 0 else -1) not in (0, *given) for number in given):
        raise parts[0].error("its lanes are not numbered outwards from a centre lane 0")
    lanes = {number: _lane(lane) for number, lane in given.items()}
    return LaneSection(start, end, lanes, _marking(centre) if centre else "")


def _lane(element: Element) -> Lane:
    widths, borders, kind = element.all("width"), element.all("border"), word(element, "type", "none")
    direction = word(element, "direction", "both" if kind == "bidirectional" else "standard")
    if direction not in _DIRECTIONS:
        raise element.error(f"direction: must be one of {', '.join(_DIRECTIONS)}, not {element['direction']!r}")
    links = {way: tuple(link.whole("id") for link in element.all(f"link/{end}")) for end, way in ENDS.items()}
    width = cubics(widths or borders, "sOffset")
    return Lane(kind, width, bool(borders and not widths), links, _marking(element), direction)


def _marking(lane: Element) -> str:
    kinds = [mark.get("type", "none") for mark in lane.all("roadMark")]
    return next((style for style in ("broken", "solid") if any(style in kind for kind in kinds)), "")


def _carried(early: LaneSection, parts: list[Element]) -> dict[int, Lane]:
    """The lanes that run on through a `singleSide` section, as it says nothing of their side. They take their links."""
    sides = [side for part in parts for side in part.children if side.tag in ("left", "right")]
    given = {side.tag for side in sides if side.children} or {side.tag for side in sides}  # empty and alone, it ends
    carried = {}
    for number, lane in early.lanes.items():
        if ("left" if number > 0 else "right") not in given:
            width = lane.width.moved(along=early.start - early.end)
            carried[number] = lane._replace(width=width, links={-1: (number,), 1: lane.links[1]})
            lane.links[1] = (number,)
    return carried


def _join(early: LaneSection, late: LaneSection, carried: Collection[int]) -> None:
    """Completes the links between two sections. Maps give them from one side alone, or leave them all out."""
    pairs = {(number, to) for number, lane in early.lanes.items() for to in lane.links[1]}
    pairs |= {(start, number) for number, lane in late.lanes.items() for start in lane.links[-1]}
    if all(start in carried for start, _ in pairs):
        pairs = {(number, number) for number in early.lanes.keys() & late.lanes.keys()}
    for number, lane in early.lanes.items():
        lane.links[1] = lane.links[1] or tuple(sorted(to for start, to in pairs if start == number))
    for number, lane in late.lanes.items():
        lane.links[-1] = lane.links[-1] or tuple(sorted(start for start, to in pairs if to == number))
