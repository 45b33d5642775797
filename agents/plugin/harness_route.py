"""A harness's route as roads that an agent can drive, and GNSS readings as positions on them."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import carla
import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.ndimage import minimum_filter1d

from ...core.carla_frames import from_carla, pose_of, to_carla
from ...core.errors import InputError
from ...core.messages import Array
from ...core.road import Line, Road, line_through

LANE_WIDTH = 3.5  # m, where there is no map
KERB = 0.3  # m of room beyond the outer lanes
LANE_CHANGE = 15.0  # m either side of a lane change, which a route gives as a jump, over which it is spread
LANE_END = 30  # m before a neighbouring lane ends at which it stops counting as a way out
BEHIND, AHEAD = 30, 150  # m of road that a leg has beyond its ends
BEND_ACCEL, BEND_DECEL = 2.0, 1.5  # m/s² in a bend, and on the way to it
EARTH_RADIUS = 6378137.0  # m


class Leg(NamedTuple):
    """A stretch of the route that has the same lanes beside it throughout."""

    road: Road
    offset: float  # m: the d of the route
    end: float  # the s at which the next leg takes over
    limits: Array  # m/s at each metre of s, for the bends


def plan_legs(route: Sequence[tuple[Any, Any]], town: Any | None) -> list[Leg]:
    """`route` holds (transform, road option) pairs, dense or thinned. Without a map, it is a road of one lane."""
    line, heights = _smoothed(route)
    single = Road(line, 1, LANE_WIDTH, 0.0, 0.0)
    lanes = np.array([_lanes_at(town, row, z) for row, z in zip(line, heights, strict=True)])
    beside = minimum_filter1d(lanes[:, :2].astype(int), 2 * LANE_END + 1, axis=0, mode="nearest")
    changes = [0, *(1 + np.flatnonzero(np.diff(beside, axis=0).any(axis=1))), len(line)]
    legs = []
    for start, end, last in (part for stretch in pairwise(changes) for part in _without_loops(line, *stretch)):
        (left, right), width = beside[start].tolist(), float(np.median(lanes[start:end, 2]))
        s, middle, half = (
            np.arange(max(start - BEHIND, 0), last),
            (left - right) * width / 2,
            (left + right + 1) * width / 2,
        )
        road = Road(line_through(single.points(s, middle)), left + right + 1, width, half + KERB, -half - KERB)
        hand_over = road.locate(*single.points(end, 0.0))[0] if end < len(line) else math.inf
        legs.append(Leg(road, -middle, hand_over, _limits(road, -middle)))
    return legs


def _smoothed(route: Sequence[tuple[Any, Any]]) -> tuple[Array, Array]:
    """A reference line through the route's points along their headings, and its height at each metre."""
    poses = np.array([(*pose_of(transform), transform.location.z) for transform, _ in route]).reshape(-1, 4)
    travelled = np.r_[0.0, np.cumsum(np.hypot(*np.diff(poses[:, :2], axis=0).T))][: len(poses)]
    jumps = travelled[[str(getattr(option, "name", "")).startswith("CHANGELANE") for _, option in route]]
    kept = list(poses[:1])
    for pose, s in zip(poses[1:], travelled[1:], strict=True):
        x, y, yaw, _ = kept[-1]
        # Routes repeat points, and step backwards, where their pieces join.
        onward = (pose[0] - x) * math.cos(yaw) + (pose[1] - y) * math.sin(yaw) > 1.5 or math.dist(pose[:2], (x, y)) > 10
        if onward and (s == travelled[-1] or not np.any(np.abs(jumps - s) < LANE_CHANGE)):
            kept.append(pose)
    if len(kept) < 2:
        raise InputError("the route is too short to follow: it needs two points that are 2 m or more apart")
    x, y, yaw, z = np.transpose(kept)
    chords, turns = np.hypot(np.diff(x), np.diff(y)), np.diff(np.unwrap(yaw))
    s = np.r_[0.0, np.cumsum(chords / np.cos(turns / 4) ** 2)]  # makes a cubic all but an arc
    curve = CubicHermiteSpline(s, np.column_stack([x, y]), np.column_stack([np.cos(yaw), np.sin(yaw)]))
    line = line_through(curve(np.linspace(0.0, s[-1], math.ceil(s[-1]) + 1)))
    return line, np.interp(np.linspace(0.0, s[-1], len(line)), s, z)


def _lanes_at(town: Any | None, row: Any, z: float) -> tuple[int, int, float]:
    """How many lanes run the same way to the left and to the right, and the lane's width."""
    x, y, _ = to_carla(row["x"], row["y"])
    lane = town and town.get_waypoint(carla.Location(x, y, float(z)))
    if not lane:
        return 0, 0, LANE_WIDTH
    if lane.is_junction or math.dist(from_carla(lane.transform.location)[:2], (row["x"], row["y"])) > 0.5:
        return 0, 0, lane.lane_width

    def count(side: str) -> int:
        other, found = lane, 0
        while other := getattr(other, f"get_{side}_lane")():
            if other.lane_type != carla.LaneType.Driving or other.lane_id * lane.lane_id < 0:
                break
            found += 1
        return found

    return count("left"), count("right"), lane.lane_width


def _without_loops(line: Line, start: int, end: int) -> Iterator[tuple[int, int, int]]:
    """Start, end and last row of legs whose road never returns to their start, where the car must find itself."""
    while start < end:
        apart = np.hypot(line["x"] - line["x"][start], line["y"] - line["y"][start])[start + 2 * BEHIND :]
        returns = start + 2 * BEHIND + np.flatnonzero(apart < 10.0)
        last = min(end + AHEAD, len(line), *returns[:1])
        stop = end if last in (end + AHEAD, len(line)) else min(end, (start + last) // 2)
        yield start, stop, last
        start = stop


def _limits(road: Road, offset: float) -> Array:
    curvature = road.line["curvature"]
    squared = BEND_ACCEL * np.abs(1 - curvature * offset) / np.maximum(np.abs(curvature), 1e-6)
    run = 2 * BEND_DECEL * np.arange(len(squared))
    return np.sqrt(np.minimum.accumulate((squared + run)[::-1])[::-1] - run)


class Locator:
    """Turns latitude and longitude into map positions.

    The harnesses' own formula is not the sensor's: CARLA 0.9.16 changed the projection and the sign of latitude. So
    only the map's origin is taken from the route, and the installed client, which matches the server, projects.
    """

    def __init__(self, gps: dict[str, float], transform: Any) -> None:
        """`gps` and `transform` are one point of the route, as the harness gives them."""
        east, north, _ = pose_of(transform)
        latitude = math.radians(gps["lat"])
        for _ in range(8):  # the Mercator scale depends on the latitude that is sought
            radius = EARTH_RADIUS * math.cos(latitude)
            latitude = math.atan(math.sinh(math.asinh(math.tan(math.radians(gps["lat"]))) - north / radius))
        origin = f"+lat_0={math.degrees(latitude):.10f} +lon_0={gps['lon'] - math.degrees(east / radius):.10f}"
        self._map = carla.Map(
            "origin", f"<OpenDRIVE><header><geoReference>{origin}</geoReference></header></OpenDRIVE>"
        )
        self._guess = np.array([east, north])

    def _project(self, position: Array) -> Array:
        x, y, _ = to_carla(*position)
        where = self._map.transform_to_geolocation(carla.Location(x, y, 0.0))
        return np.array([where.latitude, where.longitude])

    def position(self, latitude: float, longitude: float) -> tuple[float, float]:
        """One Newton step from the last position is enough, as the projection is all but linear."""
        base = np.round(self._guess)  # exact in the client's single precision
        here = self._project(base)
        slopes = np.column_stack([self._project(base + step) - here for step in np.eye(2)])
        self._guess = base + np.linalg.solve(slopes, np.array([latitude, longitude]) - here)
        return float(self._guess[0]), float(self._guess[1])
