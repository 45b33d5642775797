"""List an OpenDRIVE map's roads and junctions, or draw them, so that a route can be written."""

import argparse
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.lanes import GIVE_WAY, LIGHT, NO_RULE, STOP
from ..experiment.execution.console import printable
from ..scenarios.importers.opendrive import read_map
from ..scenarios.importers.opendrive.signals import rules_of
from ..scenarios.lanes.graph import MapLane, lanes_from, onward_of
from ..scenarios.lanes.priority import TURN
from ..scenarios.maps.network import MapRoad, Network

RULES = {NO_RULE: "no sign", GIVE_WAY: "give way", STOP: "stop", LIGHT: "light"}
COLOURS = {NO_RULE: "#aab2bf", GIVE_WAY: "#e69f00", STOP: "#d55e00", LIGHT: "#009e73"}
METRES_AN_INCH, INCHES = 22.0, (8.0, 60.0)
CLOSE_UP = 60.0  # m to each side of a junction


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser("closecall map", description=__doc__)
    parser.add_argument("file", type=Path, help="an .xodr file")
    parser.add_argument("--junction", metavar="ID", help="this one alone")
    parser.add_argument("--draw", type=Path, metavar="PICTURE", help="write a .png, .svg or .pdf file")
    given = parser.parse_args(argv)
    network = read_map(given.file.expanduser())
    roads = {road: lanes_from(network, road) for road in network.roads.values() if not road.junction}
    junctions = defaultdict[str, list[tuple[MapLane, MapLane]]](list)
    for lanes in roads.values():
        for way in (lane for lane in lanes if lane.junction):
            entry = next(lane for lane in lanes if way.stretches[0] in onward_of(lane.stretches[-1]))
            junctions[way.junction or ""].append((entry, way))
    if given.junction and given.junction not in junctions:
        raise InputError(f"{given.file}: has no junction {given.junction}; it has {', '.join(junctions) or 'none'}")
    if given.draw:
        _draw(roads, junctions, given.junction, given.draw.expanduser())
        print(printable(f"Picture: {given.draw}"))
        return 0
    lines = [] if given.junction else [line for road, lanes in roads.items() for line in _road(road, lanes)]
    for name in [given.junction] if given.junction else junctions:
        lines += ["", *_junction(network, name, junctions[name])]
    print("\n".join(map(printable, lines)).strip())
    return 0


def _road(road: MapRoad, lanes: list[MapLane]) -> Iterator[str]:
    own = [lane for lane in lanes if not lane.junction]
    if own:
        numbers = sorted({lane.stretches[0].lane for lane in own})
        limits = sorted({round(3.6 * limit) for lane in own for limit in lane.points["limit"] if limit < math.inf})
        text = f"road {road.id}: {road.length:.0f} m, from {_beyond(road, -1)} to {_beyond(road, 1)}"
        yield f"{text}; lanes {', '.join(map(str, numbers))}" + f"; {', '.join(map(str, limits))} km/h" * bool(limits)


def _beyond(road: MapRoad, way: int) -> str:
    others = (link.road for link in road.links[way])
    return next((f"junction {one.junction}" if one.junction else f"road {one.id}" for one in others), "a dead end")


def _junction(network: Network, name: str, ways: list[tuple[MapLane, MapLane]]) -> Iterator[str]:
    yield "junction {} at x {:.0f}, y {:.0f}".format(name, *_middle(ways))
    for entry, way in ways:
        start, rule = (
            entry.stretches[0],
            RULES[way.rule] + (f" {rules_of(network).lights[way.light].id}" if way.rule == LIGHT else ""),
        )
        turn = "straight on" if abs(way.turn) < TURN else "left" if way.turn > 0 else "right"
        for end in onward_of(way.stretches[-1]):
            route = ", ".join(f"{{road: {lane.road.id}, lane: {lane.lane}}}" for lane in (start, end))
            yield f"  route: [{route}]  # {turn}, {rule}"


def _middle(ways: list[tuple[MapLane, MapLane]]) -> tuple[float, float]:
    x, y = (float(np.mean([way.points[axis].mean() for _, way in ways])) for axis in "xy")
    return x, y


def _draw(
    roads: dict[MapRoad, list[MapLane]],
    junctions: dict[str, list[tuple[MapLane, MapLane]]],
    only: str | None,
    file: Path,
) -> None:
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    axes = figure.subplots(subplot_kw={"aspect": "equal", "xlabel": "x, m", "ylabel": "y, m"})
    for road, lanes in roads.items():
        for lane in lanes:
            x, y, colour = lane.points["x"], lane.points["y"], COLOURS[lane.rule] if lane.junction else "#5d6675"
            axes.plot(x, y, color=colour, linewidth=1.0)
            if not lane.junction and lane.length > 8.0:
                at = lane.points[int(0.8 * len(x))]
                axes.plot(at["x"], at["y"], marker=(3, 0, math.degrees(at["yaw"]) - 90), markersize=6, color=colour)
                axes.annotate(
                    str(lane.stretches[0].lane), (at["x"], at["y"]), (3, 3), textcoords="offset points", fontsize=6
                )
        if lanes:
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
            axes.text(
                *road.curve.pose(road.length / 2)[:2],
                road.id,
                ha="center",
                va="center",
                color="#005588",
                bbox=box,
                clip_on=True,
                parse_math=False,
            )
    for name, ways in junctions.items():
        axes.text(*_middle(ways), f"J {name}", ha="center", va="center", weight="bold", clip_on=True, parse_math=False)
    if only:
        east, north = _middle(junctions[only])
        axes.set(xlim=(east - CLOSE_UP, east + CLOSE_UP), ylim=(north - CLOSE_UP, north + CLOSE_UP))
    for rule, word in RULES.items():
        axes.plot([], [], color=COLOURS[rule], label=word)
    figure.legend(
        loc="outside upper center", ncols=len(RULES), frameon=False, title="Roads' ids, their lanes, and junctions"
    )
    spans = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
    figure.set_size_inches(*(spans / spans.max() * np.clip(spans.max() / METRES_AN_INCH, *INCHES) + 1.0))
    try:
        figure.savefig(file, dpi=110)
    except (OSError, ValueError) as error:
        raise InputError(f"{file}: cannot be written: {getattr(error, 'strerror', None) or error}") from None
