"""A harness's route as a road that an agent can drive, and GNSS readings as positions on it."""

import math
from collections.abc import Sequence
from typing import Any

import carla
import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ...core.carla_frames import pose_of, to_carla
from ...core.errors import InputError
from ...core.messages import Array
from ...core.road import JOINT_LENGTH, SECTION, Line, Road, line_through
from ...core.smoothing import smoothed
from .harness_lanes import cross_section

LANE_CHANGE = 15.0  # m either side of a lane change, which a route gives as a jump, over which it is spread
BEND_ACCEL, BEND_DECEL = 2.0, 1.5  # m/s² in a bend, and on the way to it
STANDING_ROOM, PULL_OUT = 1.6, 25  # m beside where the car starts, and along from there, that are taken to be paved
EARTH_RADIUS = 6378137.0  # m


def road_of(route: Sequence[tuple[Any, Any]], town: Any | None, start: tuple[float, float] | None = None) -> Road:
    """The corridor along (transform, road option) pairs, dense or thinned, for a car that stands at `start`.

    Without a map, it has one lane.
    """
    line = _smoothed(route)
    sections = np.array([cross_section(town, row) for row in line], SECTION)
    width = float(sections[0]["lane_width"])
    road = Road(line, 1, width, width / 2, -width / 2, varying=sections)
    if start:
        s, d = road.locate(*start)
        near = sections[: max(round(s), 0) + PULL_OUT]
        near["left"], near["right"] = near["left"].clip(d + STANDING_ROOM), near["right"].clip(max=d - STANDING_ROOM)
    return road


def _smoothed(route: Sequence[tuple[Any, Any]]) -> Line:
    """A reference line through the route's points along their headings."""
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
    line["z"] = smoothed(np.interp(np.linspace(0.0, s[-1], len(line)), s, z), JOINT_LENGTH)
    return line


def bend_speeds(road: Road) -> Array:
    """The m/s at each metre of s that its bends allow."""
    squared = BEND_ACCEL / np.maximum(np.abs(road.line["curvature"]), 1e-6)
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
