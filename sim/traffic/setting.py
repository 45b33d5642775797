"""What every kind of traffic is given, and what it gives back."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ...core.contact import relative_speed, touch_share
from ...core.heights import road_height
from ...core.jit import inner
from ...core.lanes import LaneGraph
from ...core.messages import BODY, STREET, Array, Bodies, BodyRow, Contact, Streets
from ...core.road import Line, Road, follow
from ...core.specs import STEP
from ...scenarios.lanes import lane_graph
from ...scenarios.maps.drawing import streets_near
from ...scenarios.maps.network import Network
from ...scenarios.roads import with_heights
from ...scenarios.schema import Mover, Scenario
from .lights import Lights

NOWHERE = 1e6  # m; where a body waits, with no height, while it is not in the world
IN_SIGHT, SURVEY_SPACING = 120.0, 20  # m
SPEEDING = 0.5  # m/s


class Relief(NamedTuple):
    """How a scenario changes its map's heights."""

    kept: float  # 1, or 0 where it flattens the map
    added: Line  # its own hills and bank, along the corridor


class Setting(NamedTuple):
    """A scenario that lists every body, whatever moves it, and the corridor that its ego is to drive."""

    scenario: Scenario
    road: Road
    network: Network | None

    def relief(self) -> Relief:
        spec = self.scenario.road
        added = with_heights(self.road, spec.model_copy(update={"map_heights": False}))
        return Relief(float(spec.map_heights), added.line)

    def lights(self) -> Lights:
        return Lights(self.scenario.lights, self.network if self.scenario.road.map_rules else None)

    def lanes(self) -> LaneGraph | None:
        """A scenario that starts the ego above the speed limit means it, so the limits then do not hold."""
        spec, ego = self.scenario.road, self.scenario.ego
        if self.network is None or not spec.map_rules:
            return None
        has_own_heights = spec.map_heights and not self.relief().added["z"].any()
        graph = lane_graph(self.network, self.road, self.road.lane_centre(ego.lane) + ego.offset, has_own_heights)
        if ego.speed > graph.limits[min(max(round(ego.s), 0), len(graph.limits) - 1)] + SPEEDING:
            graph.limits[:] = graph.points["limit"] = math.inf
        return graph

    def streets(self) -> Streets:
        """The map's drawing, as far as it can be seen from the corridor."""
        line = self.road.line[::SURVEY_SPACING]
        if self.network is None:
            return np.empty(0, STREET)
        return streets_near(self.network, np.column_stack([line["x"], line["y"]]), IN_SIGHT)


class Moves(NamedTuple):
    bodies: Bodies  # a new array, with the ego where the scenario itself would have it
    contacts: tuple[Contact, ...] = ()  # between other bodies
    over: bool = False  # the scenario's stop trigger has fired


class Traffic(Protocol):
    """Everything but the ego, a step at a time."""

    first: Bodies  # at time 0
    lights: Lights

    @property
    def onsets(self) -> list[float]:
        """The times (s) at which actions have begun so far."""

    def step(self, before: Bodies, carried: bool) -> Moves:
        """The next step, given all bodies as they truly are. The ego was `carried` there, or else driven."""

    def close(self) -> None:
        """Release whatever it holds outside Python."""


def step_count(duration: float) -> int:
    return max(math.ceil(duration / STEP - 1e-6), 1)


def movers_of(scenario: Scenario) -> list[Mover]:
    return [scenario.ego, *scenario.actors.values()]


def absent_movers(scenario: Scenario) -> Bodies:
    """A row for the ego and each actor, with its size, and not yet in the world."""
    movers = movers_of(scenario)
    bodies = np.zeros(len(movers), BODY)
    bodies["length"], bodies["width"] = np.transpose([mover.size for mover in movers])
    bodies["x"] = bodies["y"] = bodies["s"] = bodies["d"] = NOWHERE
    bodies["elevation"] = [getattr(mover, "elevation", 0.0) for mover in movers]
    bodies["id"] = np.arange(len(movers))
    return bodies


@inner
def put_on_road(after: Bodies, row: int, line: Line, before: Bodies) -> None:
    """Fill in a body's s, d and z."""
    body, last_s = after[row], before[row].s
    ego_s = after[0].s if before[0].s == NOWHERE else before[0].s
    body.s, body.d = follow(line, body.x, body.y, ego_s if last_s == NOWHERE else last_s, ego_s)
    body.z = road_height(line, body.s, body.d)


@inner
def put_at_map_height(body: BodyRow, map_z: float, relief: Relief) -> None:
    """After `put_on_road`, for a body on a road of its own, which the map has at `map_z` metres."""
    body.z = relief.kept * map_z + road_height(relief.added, body.s, body.d)


class Touch(NamedTuple):
    row: int
    other_row: int
    share: float  # of the step
    contact: Contact


class Touches:
    """Finds the first contact of each pair of bodies other than the ego."""

    def __init__(self, scenario: Scenario, watched: Array) -> None:
        """Only pairs of rows that are both `watched` count."""
        self._watched = watched
        self._touched = np.zeros((1 + len(scenario.actors), len(scenario.body_names)), np.bool_)  # by body id

    def during(self, step: int, before: Bodies, after: Bodies) -> list[Touch]:
        """Those that begin during the step that ends with `after`."""
        touches = []
        while (found := _next_touch(before, after, self._watched, self._touched))[0]:
            row, other, share, speed = found
            body = after[row]
            contact = Contact(
                (step - 1 + share) * STEP, row, int(after["id"][other]), float(body["x"]), float(body["y"]), speed
            )
            touches.append(Touch(row, other, share, contact))
        return touches


@inner
def _next_touch(before: Bodies, after: Bodies, watched: Array, touched: Array) -> tuple[int, int, float, float]:
    """Two rows that newly touch, the share of the step, and their relative speed; row 0 if there are none."""
    for i in range(1, len(touched)):
        a = after[i]
        for j in range(i + 1, len(after) if watched[i] and a.height > 0.0 else 0):
            b = after[j]
            if abs(a.x - b.x) + abs(a.y - b.y) > 15.0 + a.length + b.length or not watched[j] or touched[i, b.id]:
                continue
            share = touch_share(before[i], a, before[j], b)
            if share <= 1.0:
                touched[i, b.id] = True
                return i, j, share, relative_speed(before[i], a, before[j], b, share)
    return 0, 0, 0.0, 0.0
