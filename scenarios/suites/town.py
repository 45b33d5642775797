"""Random routes through a map, among SUMO's traffic, with the map's lights and signs."""

import math
import random
from typing import Annotated, Any

from pydantic import Field

from ...core.errors import InputError
from ...core.road import Road
from ..errors import Problem
from ..importers.opendrive import read_map
from ..lanes import lane_graph
from ..loading import parse_scenario
from ..maps.corridor import road_along
from ..maps.network import Network
from ..maps.routing import Waypoint, shortest_way, waypoint_at
from ..quantities import Number, RoadLength, Speed
from .cases import Entry, Parameters, Stream
from .dice import Dice
from .junction_threats import KINDS, threat_at
from .surroundings import deviation

START, SHORTEST_ROAD, RUN_UP = 3.0, 12.0, 12.0  # m: the ego's s, a road to start or end on, and the way to a first line
TRIES, PATIENCE = 300, 12  # routes that are drawn: in all, and for one kind of threat
DENSITIES = (4.0, 12.0)  # vehicles a kilometre in each lane
SLOWEST, LONGEST_WAIT = 3.0, 70.0  # m/s, and s at each junction, that a route's duration allows for
LONGEST_CYCLE = 60.0  # s
IN_USE = 0.3  # share of the crossings


class Town(Stream):
    USUAL_SAMPLE = 20

    path: str
    length: tuple[RoadLength, RoadLength] = (200.0, 500.0)  # m: the shortest and the longest route
    speed: Annotated[Speed, Field(ge=1)] = 50 / 3.6  # m/s, where the map allows it
    density: Annotated[Number, Field(ge=0, le=100)] | None = None  # drawn for each case unless given
    threats: bool = False  # each case is one junction, at which someone breaks the rules

    def key(self, index: int) -> str:
        return f"town_{self.seed}_{index}"

    def entry(self, index: int) -> Entry:
        key, network = self.key(index), read_map(self.path)
        dice = Dice(random.Random(f"{self.kind}/{key}"))
        if self.threats:
            return self._threat(index, network, dice)
        places, road = self._route(network, dice)
        graph, density = lane_graph(network, road, 0.0), dice.between(*DENSITIES, 1)
        density = density if self.density is None else self.density
        roadside = {"roadside": dice.pick(["none", "town"]), "roadside_seed": index}
        case: dict[str, Any] = {
            "name": "town",
            "duration": round(road.length / SLOWEST + LONGEST_WAIT * len(graph.stop_lines)),
            "road": {"opendrive": self.path, "route": places, **roadside},
            "ego": {"s": START, "target_speed": self.speed, "deviation": deviation(dice)},
            "lights": {"start": dice.between(0.0, LONGEST_CYCLE, 1)},
            "actors": {
                f"pedestrian_{k}": _pedestrian(f"sets_off_{k}", dice, *crossing)
                for k, crossing in enumerate(graph.crossings.tolist())
                if dice.chance(IN_USE) and crossing[0] > START + RUN_UP
            },
            "traffic": {"density": density, "lorries": 0.0} if density else None,
        }
        parameters: Parameters = {"route_length": road.length, "junctions": float(len(graph.stop_lines))}
        return Entry(key, parse_scenario(case, f"case {key}"), parameters | {"density": density})

    def _threat(self, index: int, network: Network, dice: Dice) -> Entry:
        """The kinds take turns. One for which the map has no junction passes its turn on."""
        for attempt in range(TRIES):
            kind, (places, road) = list(KINDS)[(index + attempt // PATIENCE) % len(KINDS)], self._route(network, dice)
            graph = lane_graph(network, road, 0.0)
            if case := threat_at(kind, network, road, graph, self.speed, dice):
                case["ego"] |= {"deviation": deviation(dice)}
                spec = {"opendrive": self.path, "route": places, "roadside": dice.pick(["none", "town"])}
                case |= {"name": kind, "road": spec | {"roadside_seed": index}}
                parameters: Parameters = {"family": kind, "ego_speed": case["ego"]["speed"]}
                return Entry(self.key(index), parse_scenario(case, f"case {self.key(index)}"), parameters)
        raise Problem("suite.threats", f"{self.path} shows no junction with room for a threat")

    def _route(self, network: Network, dice: Dice) -> tuple[list[dict[str, Any]], Road]:
        """The shortest way between two random places, if it is of the wanted length and passes a junction."""
        roads = [road for road in network.roads.values() if not road.junction and road.length > SHORTEST_ROAD]
        for _ in range(TRIES if roads else 0):
            ends = [_place(dice.pick(roads), dice) for _ in range(2)]
            legs = shortest_way(ends) if all(end.stretch.is_travelled for end in ends) else None
            if legs and self.length[0] < sum(leg.length for leg in legs) < self.length[1]:
                try:
                    road = road_along(network, legs)
                except InputError:
                    continue
                junction = road.sections["junction"]
                if junction.any() and not junction[: int(START + RUN_UP)].any():
                    return [{"road": lane.road.id, "lane": lane.lane, "s": s} for lane, s in ends], road
        shortest, longest = self.length
        raise Problem("suite.length", f"{self.path} shows no route of {shortest:g} to {longest:g} m through a junction")


def _place(road: Any, dice: Dice) -> Waypoint:
    s = dice.between(0.0, math.floor(road.length))
    return waypoint_at(road, s, dice.pick(sorted(road.sections[road.section_index(s)].lanes) or [0]))


def _pedestrian(action: str, dice: Dice, start: float, end: float, left: float, right: float) -> dict[str, Any]:
    """Someone who sets off from one end of a crossing as the ego nears it, and walks to the other."""
    side, pace = dice.pick([1, -1]), dice.between(1.0, 1.7)
    walk = {"name": action, "when": {"distance": dice.between(25, 45)}, "change_speed": {"to": pace}}
    rest = {"when": {"after": action, "delay": round((left - right + 1.0) / pace, 1)}, "change_speed": {"to": 0}}
    place = {"s": (start + end) / 2, "offset": round((left if side > 0 else right) + 0.5 * side, 2)}
    return {"kind": "pedestrian", "shape": "adult", **place, "heading_deg": -90 * side, "actions": [walk, rest]}
