"""Checks that relate the parts of a scenario to each other and to its road."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ..core.geometry import Box, box, half_extents, overlap
from ..core.road import Road
from ..core.specs import GRAVITY
from .errors import Problem, suggest
from .importers.opendrive.signals import rules_of
from .maps.network import Network
from .notices import warn_of_map
from .roads import map_of
from .routes import route_road
from .schema import Actor, Extra, Fence, Fixture, Mover, Obstacle, Placed, Scenario, Wall

LISTED = 12  # ids in a message
MAX_ACTOR_SECONDS = 30_000  # bounds a rehearsal, which holds every actor at every step


class OverlappingStart(Problem):
    """Two bodies share a place at time 0."""


class _Start(NamedTuple):
    """A body at time 0, in the road frame."""

    key: str
    s: float
    d: float
    heading: float
    length: float
    width: float
    speed: float | None  # m/s along the road; None for obstacles and walls
    heights: tuple[float, float]  # m above the road: its underside and its top

    def is_level_with(self, other: "_Start") -> bool:
        return self.heights[0] <= other.heights[1] and other.heights[0] <= self.heights[1]

    def footprint(self, s: float = 0.0, d: float = 0.0) -> Box:
        return box(s, d, self.heading, float(self.length), float(self.width))

    @property
    def reach_s(self) -> float:
        return half_extents(self.footprint())[0]

    @property
    def reach_d(self) -> float:
        return half_extents(self.footprint())[1]


def check_lights(scenario: Scenario, network: Network | None) -> None:
    ids = [light.id for light in rules_of(network).lights] if network and scenario.lights.set else []
    for name in scenario.lights.set.keys() - {"all", *ids}:
        raise Problem(f"lights.set.{name}", f"the map has no light {name}; it has {', '.join(ids[:LISTED]) or 'none'}")


def check_scenario(scenario: Scenario, road: Road) -> None:
    """Raise a `Problem` unless the scenario can be played on this road."""
    check_lights(scenario, map_of(scenario.road))
    if sum(not isinstance(actor, Extra) for actor in scenario.actors.values()) * scenario.duration > MAX_ACTOR_SECONDS:
        raise Problem("duration", f"actors × duration is over the limit of {MAX_ACTOR_SECONDS:,} s")
    _check_names(scenario)
    network = map_of(scenario.road)
    for key, body in _bodies(scenario):
        own = route_road(network, body.route, f"{key}.route") if isinstance(body, Actor) and body.route else road
        _check_along(f"{key}.s", body.s, own)
        _check_lane(f"{key}.lane", body.lane, own, body.s)
        if isinstance(body, Actor):
            _check_actions(f"{key}.actions", body, own, scenario)
    for name, wall in _walls(scenario):
        _check_along(f"walls.{name}.start", wall.start, road)
        _check_lane(f"walls.{name}.lane", wall.lane, road, wall.start)
        if wall.end <= wall.start:
            raise Problem(f"walls.{name}.end", f"must be beyond the wall's start, {wall.start:g} m")
    if any(end <= start for start, end in scenario.road.no_fix):
        raise Problem("road.no_fix", "each stretch is [start, end], with the end beyond the start")
    _check_ego(scenario, road)
    _check_overlap(list(_starts(scenario, road)), road)
    if network:
        warn_of_map(network, road)  # here as well as in each worker, which then knows that it has been said


def stopping_room(scenario: Scenario, road: Road) -> tuple[float, str]:
    """The least gap (m) left to something ahead in the ego's path if it brakes at the limit of grip as soon as it has
    control, and that thing's key. Others are taken to keep their starting speeds."""
    room = (math.inf, "")
    if scenario.ego.recording:
        return room
    ego, *others = _starts(scenario, road)
    for other in others:
        if other.s > ego.s and abs(other.d - ego.d) < ego.reach_d + other.reach_d and ego.is_level_with(other):
            closing = max(scenario.ego.speed - max(other.speed or 0.0, 0.0), 0.0)
            gap = other.s - ego.s - ego.reach_s - other.reach_s - closing * scenario.ego.hold_until
            room = min(room, (gap - closing**2 / (2 * scenario.road.friction * GRAVITY), other.key))
    return room


def _bodies(scenario: Scenario) -> Iterator[tuple[str, Placed]]:
    yield "ego", scenario.ego
    yield from ((f"actors.{name}", actor) for name, actor in scenario.actors.items() if not isinstance(actor, Extra))
    yield from ((f"obstacles.{name}", one) for name, one in scenario.obstacles.items() if not isinstance(one, Fixture))


def _walls(scenario: Scenario) -> Iterator[tuple[str, Wall]]:
    return ((name, wall) for name, wall in scenario.walls.items() if not isinstance(wall, Fence))


def _starts(scenario: Scenario, road: Road) -> Iterator[_Start]:
    """Everything that is placed by lane. Recordings are left out: they are measurements, and may touch."""
    for key, body in _bodies(scenario):
        d = road.lane_centre(body.lane) + body.offset
        if isinstance(body, Obstacle):
            yield _Start(key, body.s, d, math.radians(body.heading_deg), *body.size, None, _heights(body))
        elif isinstance(body, Mover) and not body.recording and not getattr(body, "route", ()):
            degrees = (body.heading_deg or 180.0 * body.oncoming) if isinstance(body, Actor) else 0.0
            heading, askew = math.radians(degrees), math.radians(getattr(body, "askew_deg", 0.0))
            yield _Start(key, body.s, d, heading + askew, *body.size, body.speed * math.cos(heading), _heights(body))
    for name, wall in _walls(scenario):
        middle, d = (wall.start + wall.end) / 2, road.lane_centre(wall.lane) + wall.offset
        yield _Start(f"walls.{name}", middle, d, 0.0, wall.end - wall.start, wall.thickness, None, _heights(wall))


def _heights(body: Placed | Wall) -> tuple[float, float]:
    underside = getattr(body, "elevation", 0.0)  # the ego has none
    return underside, underside + body.height


def _check_names(scenario: Scenario) -> None:
    taken = {"ego"}
    for group in ("actors", "obstacles", "walls"):
        for name in getattr(scenario, group):
            if name in taken:
                raise Problem(f"{group}.{name}", "this name is taken; results tell bodies apart by name")
            taken.add(name)
    named = Counter(action.name for actor in scenario.actors.values() for action in actor.actions if action.name)
    if twice := [name for name, count in named.items() if count > 1]:
        raise Problem("actors", f"two actions are named {twice[0]!r}; triggers tell actions apart by name")


def _check_lane(key: str, lane: int, road: Road, s: float | None = None) -> None:
    """On a map, numbers go on past the lanes that the road starts with, to those that it has at s or else anywhere."""
    sections = road.sections if s is None else road.at(s).sections
    lefts, rights = (
        sections["middle"] + side * (sections["lanes"] - 1) * sections["lane_width"] / 2 for side in (1, -1)
    )
    first = min(round((road.lane_centre(0) - lefts.max()) / road.lane_width), 0)
    last = max(round((road.lane_centre(0) - rights.min()) / road.lane_width), road.lanes - 1)
    if not first <= lane <= last:
        raise Problem(key, f"there is no lane {lane}; lanes count from {first} at the left to {last}")


def _check_along(key: str, s: float, road: Road) -> None:
    if not 0 <= s <= road.length:
        raise Problem(key, f"{s:g} m is off the road, which runs from 0 to {road.length:g} m")


def _check_actions(key: str, actor: Actor, road: Road, scenario: Scenario) -> None:
    if actor.actions and actor.recording:
        raise Problem(key, "an actor follows either actions or a recording, not both")
    bodies = ["ego", *scenario.actors, *scenario.obstacles]
    for index, action in enumerate(actor.actions):
        if action.change_lane and actor.heading_deg is not None:
            raise Problem(f"{key}.{index}.change_lane", "an actor with a heading_deg goes straight, and has no lanes")
        if action.change_lane:
            _check_lane(f"{key}.{index}.change_lane.to", action.change_lane.to, road)
        if action.when and action.when.to not in bodies:
            raise Problem(f"{key}.{index}.when.to", f"no body has this name; {suggest(action.when.to, bodies)}")
        if action.when and (after := action.when.after):
            others = [
                one.name for body in scenario.actors.values() for one in body.actions if one.name and one is not action
            ]
            if after not in others:
                raise Problem(f"{key}.{index}.when.after", f"no other action has this name; {suggest(after, others)}")


def _check_ego(scenario: Scenario, road: Road) -> None:
    ego = scenario.ego
    if ego.entity or scenario.parameters:
        raise Problem("ego.entity" if ego.entity else "parameters", "is for an OpenSCENARIO file alone")
    if ego.recording:
        if ego.recording[0][0] > 0 or ego.recording[-1][0] < min(ego.hold_until, scenario.duration) - 1e-6:
            raise Problem("ego.recording", "must last from time 0 until hold_until")
        return
    d, half = road.lane_centre(ego.lane) + ego.offset, ego.size[1] / 2
    if d + half > road.at(ego.s).left or d - half < road.at(ego.s).right:
        raise Problem("ego.offset" if ego.offset else "ego.size", "the ego starts over the kerb")


def _check_overlap(starts: list[_Start], road: Road) -> None:
    """Obstacles and walls may overlap each other, to build up a shape."""
    spans = sorted((start.s - start.reach_s, start.s + start.reach_s, index) for index, start in enumerate(starts))
    for rank, (_, front, index) in enumerate(spans, 1):
        for rear, _, other in spans[rank:]:
            if rear > front + 1.0:  # the inside of a bend is shorter than s says
                break
            first, second = starts[min(index, other)], starts[max(index, other)]
            if first.speed is not None and _touch(first, second, road):
                raise OverlappingStart(second.key, f"overlaps {first.key} at the start; s and offset locate centres")


def _touch(first: _Start, second: _Start, road: Road) -> bool:
    across = second.d - first.d
    if abs(across) > first.reach_d + second.reach_d or not first.is_level_with(second):
        return False
    along = second.s - first.s
    if not second.key.startswith("walls."):  # a wall's length is itself measured in s
        along *= 1 - float(road.line["curvature"][round(first.s)]) * first.d
    return overlap(first.footprint(), second.footprint(float(along), float(across)))
