"""From a scenario's road section to a `Road`."""

import math
from functools import lru_cache

import numpy as np

from ..core.errors import InputError
from ..core.messages import Array
from ..core.road import Road, arc_line, line_through
from .errors import Problem
from .importers.opendrive import read_map
from .maps.network import Network
from .recordings import follows, laid_along
from .routes import MAX_LENGTH, road_on_map
from .schema import RoadSpec, Scenario


def build_road(spec: RoadSpec, lane: int = 0) -> Road:
    """On a map, the road goes where the ego's `lane` does."""
    if spec.town:
        raise Problem("road.town", "only sim=carla has the towns; elsewhere give the map's file as road.opendrive")
    if spec.opendrive and spec.road_id is None and not spec.route:
        raise Problem("road", "opendrive needs a road_id, the road of the map to start on, or a route")
    return _built(spec, map_of(spec), lane if spec.opendrive and not spec.route else 0)


def road_of(scenario: Scenario) -> Road:
    """A plain straight road is laid along a recorded ego that does not follow it."""
    spec, ego = scenario.road, scenario.ego
    road = build_road(spec, ego.lane)
    if not ego.recording or spec.opendrive or spec.centre_line or spec.curvature or follows(ego.recording, road):
        return road
    return with_heights(laid_along(ego.recording, road, road.lane_centre(ego.lane) + ego.offset), spec)


def map_of(spec: RoadSpec) -> Network | None:
    try:
        return read_map(spec.opendrive, spec.map_offset) if spec.opendrive else None
    except InputError as error:
        raise Problem("road.opendrive", str(error)) from None


@lru_cache(maxsize=64)
def _built(spec: RoadSpec, network: Network | None, lane: int) -> Road:
    return with_heights(road_on_map(network, spec, lane) if network else _plan_view(spec), spec)


def with_heights(road: Road, spec: RoadSpec) -> Road:
    """A copy, with the scenario's own hills and bank."""
    line = road.line.copy()
    line["z"] = line["z"] * spec.map_heights + _heights(spec, len(line))
    line["bank"] = line["bank"] * spec.map_heights + spec.bank
    return road._replace(line=line)


def _heights(spec: RoadSpec, rows: int) -> Array:
    """The height at each metre, from the grade and its vertical curves."""
    stations, grades = [0.0], [spec.grade]
    for index, curve in enumerate(spec.vertical_curves):
        if curve.start < stations[-1] - 1e-6:
            cause = f"must be at least {stations[-1]:g} m, where the road begins or the curve before it ends"
            raise Problem(f"road.vertical_curves.{index}.start", cause)
        stations += [curve.start, curve.start + curve.radius * abs(curve.to - grades[-1])]
        grades += [grades[-1], curve.to]
    return np.r_[0.0, np.cumsum(np.interp(np.arange(rows - 1) + 0.5, stations, grades))]


def _plan_view(spec: RoadSpec) -> Road:
    if spec.oncoming_lanes >= spec.lanes:
        raise Problem("road.oncoming_lanes", f"must be fewer than road.lanes, which is {spec.lanes} and includes them")
    half = spec.lanes * spec.lane_width / 2
    left, right = half + spec.shoulders[0], -half - spec.shoulders[1]
    if spec.centre_line:
        if not 1.0 <= np.hypot(*np.diff(spec.centre_line, axis=0).T).sum() <= MAX_LENGTH:
            raise Problem("road.centre_line", f"must be 1 to {MAX_LENGTH:,.0f} m long")
        line = line_through(spec.centre_line)
    else:
        _check_bend(spec, max(left, -right))
        line = arc_line(spec.length, spec.curvature)
    return Road(line, spec.lanes, spec.lane_width, left, right, spec.oncoming_lanes)


def _check_bend(spec: RoadSpec, half_width: float) -> None:
    radius = 1 / abs(spec.curvature) if spec.curvature else math.inf
    if radius < 2 * half_width:
        raise Problem("road.curvature", f"is 1 / radius, and a radius of {radius:.3g} m is too tight for this road")
    if spec.length >= (circle := 2 * math.pi * radius):
        raise Problem("road.length", f"must be under {circle:.0f} m, where a bend of this curvature meets itself")
