"""Tells SUMO what the lights show, and where the ego is going, so that its drivers can give way to it."""

from itertools import groupby, pairwise
from typing import Any

import numpy as np

from ....core.messages import Array
from ....scenarios.lanes.priority import turns_across
from ..setting import Setting
from .plain import ways_by_lanes

SHOWN, SHOWN_GIVING_WAY = "ryGo", "rygo"  # SUMO's letters for red, yellow, green and off
SPACING = 3  # m between the places of the ego's route that are looked up


class Signals:
    def __init__(self, sumo: Any, setting: Setting) -> None:
        ways = ways_by_lanes(setting.network, setting.network.keeps_left) if setting.network else {}
        self._sumo, self._shown = sumo, np.empty(0)
        self._ways = {
            name: [ways.get(link[0][:2]) for link in sumo.trafficlight.getControlledLinks(name)]
            for name in sumo.trafficlight.getIDList()
        }

    def show(self, states: Array | None) -> None:
        if states is None or np.array_equal(states, self._shown):
            return
        self._shown = states
        for name, ways in self._ways.items():
            letters = (
                (SHOWN_GIVING_WAY if turns_across(way) else SHOWN)[states[way.light]] if way and way.light >= 0 else "g"
                for way in ways
            )
            self._sumo.trafficlight.setRedYellowGreenState(name, "".join(letters))


def edges_along(sumo: Any, setting: Setting) -> list[str]:
    """SUMO's edges on the ego's route, as far as they join up."""
    road, ego = setting.road, setting.scenario.ego
    s = np.r_[max(round(ego.s), 0) : len(road.line) : SPACING, len(road.line) - 1]
    places = road.points(s[road.sections["junction"][s] == 0], road.lane_centre(ego.lane) + ego.offset).tolist()
    found = (sumo.simulation.convertRoad(x, y, False, "passenger")[0] for x, y in places)
    edges = [edge for edge, _ in groupby(edge for edge in found if not edge.startswith(":"))]
    route = edges[:1]
    for start, end in pairwise(edges):
        if not (between := sumo.simulation.findRoute(start, end).edges):
            break
        route += between[1:]
    return route
