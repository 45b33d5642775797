"""The road, and conversions between the map frame (x, y) and the road frame (s along, d to the left)."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .jit import inner, kernel
from .records import rows_of

LINE = rows_of([(name, np.float64) for name in ("x", "y", "yaw", "cos", "sin", "curvature", "z", "bank")])
"""The reference line, one row a metre. `z` is its height, and `bank` the rise for each metre to the left."""
Line = Annotated[NDArray[Any], LINE]


SECTION = rows_of(
    [(name, np.float64) for name in ("left", "right", "middle", "lane_width", "parking_left", "parking_right")]
    + [(name, np.int32) for name in ("lanes", "oncoming", "oncoming_right", "junction")]
)
"""The road's cross-section at one metre of its line, with fields as in `Road`. Parking lanes lie between the other
lanes and the kerbs, and are given as widths. `junction` is 1 inside one."""
Sections = Annotated[NDArray[Any], SECTION]
SectionRow = Annotated[Any, SECTION]

NARROWEST = 2.2  # m: a lane that is narrower is beginning or ending, and no car fits
JOINT_LENGTH = 12.0  # m over which a step in height between two roads is spread
JUNCTION_REACH = 8.0  # m to either side within which a junction's surface counts as the corridor's
LEAST_ROOM = 1.5  # m that a line has to either side, wherever it goes
SAME_PLACE = 0.5  # m
CROSSWISE = 10.0  # m of distance that a stretch of road at right angles to a car counts as
ON_ROAD = 12.0  # m from the line within which a body is on the stretch that it was on
DETOUR = 2.0  # times its distance from the ego, beyond which a body's s is of another stretch of a winding route


class Road(NamedTuple):
    """The corridor along the ego's route: equal lanes about a reference line that runs on straight past both ends.

    On a map the cross-section varies. The plain fields then hold the lanes that the ego starts among, and `at` gives
    all that there are at any s, opposing ones too.
    """

    line: Line
    lanes: int
    lane_width: float
    left: float  # d of the left kerb, shoulder included
    right: float  # d of the right kerb; negative
    oncoming: int = 0  # how many lanes, from the left, carry opposing traffic
    oncoming_right: int = 0  # and from the right, where traffic keeps left
    middle: float = 0.0  # d of the middle of the lanes
    varying: Sections | None = None  # a row for each of the line's

    @property
    def length(self) -> float:
        return float(len(self.line) - 1)

    @property
    def sections(self) -> Sections:
        """For `section_at`. A road that is the same throughout has one row."""
        if self.varying is not None:
            return self.varying
        return np.array([tuple(getattr(self, name, 0) for name in SECTION.names or ())], SECTION)

    def at(self, s: float) -> "Road":
        """A road that has this one's cross-section at s throughout."""
        if self.varying is None:
            return self
        row = self.varying[min(max(round(s), 0), len(self.varying) - 1)].item()
        left, right, middle, lane_width, _, _, lanes, oncoming, oncoming_right, _ = row
        return Road(self.line, lanes, lane_width, left, right, oncoming, oncoming_right, middle)

    def lane_centre(self, lane: int) -> float:
        """The d of a lane; lanes count from 0 at the left."""
        return self.middle + (self.lanes / 2 - lane - 0.5) * self.lane_width

    def lane_at(self, d: float) -> int:
        """The lane nearest to d."""
        return min(max(math.floor(self.lanes / 2 - (d - self.middle) / self.lane_width), 0), self.lanes - 1)

    def own_lane_at(self, d: float) -> int:
        """The lane nearest to d that runs the ego's way."""
        return min(max(self.lane_at(d), self.oncoming), self.lanes - 1 - self.oncoming_right)

    def locate(self, x: float, y: float, yaw: float = math.nan) -> tuple[float, float]:
        """(s, d) of a point, searching the whole road. Of two passes of a place, `yaw` chooses, or else the first."""
        apart = np.hypot(self.line["x"] - x, self.line["y"] - y)
        if not math.isnan(yaw):
            apart += CROSSWISE * (1 - np.cos(self.line["yaw"] - yaw))
        return to_road(self.line, float(x), float(y), float(np.argmax(apart <= apart.min() + SAME_PLACE)))

    def points(self, s: ArrayLike, d: ArrayLike) -> NDArray[np.float64]:
        """Map positions, with a last axis of (x, y), for arrays of s and d."""
        along, across = np.broadcast_arrays(np.asarray(s, float), np.asarray(d, float))
        return _to_map_many(self.line, along.flatten(), across.flatten()).reshape(*along.shape, 2)


def arc_line(length: float, curvature: float = 0.0) -> Line:
    """A line of constant curvature (1/m, positive left) from the origin along +x."""
    s = np.arange(math.ceil(length) + 1.0)
    yaw = curvature * s
    chord = s * np.sinc(yaw / (2 * np.pi))
    return _line(chord * np.cos(yaw / 2), chord * np.sin(yaw / 2), yaw, np.full_like(s, curvature))


def line_through(points: ArrayLike) -> Line:
    """A line through n x 2 points of a smooth curve, with s = 0 at the first."""
    from scipy.interpolate import CubicSpline

    xy = np.asarray(points, float)
    xy = xy[np.r_[True, np.hypot(*np.diff(xy, axis=0).T) > 1e-3]]
    travelled = np.r_[0.0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T))]
    spline = CubicSpline(travelled, xy)
    s = np.arange(max(math.floor(travelled[-1] + 1e-6), 1) + 1.0)
    dx, dy = spline(s, 1).T
    yaw = np.unwrap(np.arctan2(dy, dx))
    x, y = spline(s).T
    return _line(x, y, yaw, np.gradient(yaw))


def _line(x: NDArray[Any], y: NDArray[Any], yaw: NDArray[Any], curvature: NDArray[Any]) -> Line:
    level = np.zeros((len(x), 2))
    return np.column_stack([x, y, yaw, np.cos(yaw), np.sin(yaw), curvature, level]).view(LINE)[:, 0].copy()


@inner
def _row(line: Line, s: float) -> int:
    return int(min(s + 0.5, len(line) - 1.0)) if s > 0.0 else 0


@inner
def section_at(sections: Sections, s: float) -> SectionRow:
    return sections[_row(sections, s)]


@inner
def beyond_kerb(sections: Sections, s: float, d: float) -> float:
    """Metres by which a place is off the road; negative on it."""
    section = sections[_row(sections, s)]
    return max(d - section.left, section.right - d)


@inner
def beyond_lanes(sections: Sections, s: float, d: float) -> float:
    """Metres by which a place is outside the outermost markings; negative within them."""
    section = sections[_row(sections, s)]
    return abs(d - section.middle) - section.lanes * section.lane_width / 2


@inner
def direction_at(line: Line, s: float) -> tuple[float, float]:
    """The road's yaw and curvature at s."""
    i = _row(line, s)
    curvature = line[i].curvature if abs(s - i) <= 1.0 else 0.0
    return line[i].yaw + curvature * (s - i), curvature


@inner
def height_at(line: Line, s: float) -> tuple[float, float]:
    """The road's height and bank at s. Past either end it keeps its grade."""
    i = min(_row(line, s - 0.5), len(line) - 2)
    early, late, share = line[i], line[i + 1], s - i
    return early.z + share * (late.z - early.z), early.bank + min(max(share, 0.0), 1.0) * (late.bank - early.bank)


@inner
def to_map(line: Line, s: float, d: float) -> tuple[float, float]:
    """(x, y) of a road position."""
    i = _row(line, s)
    at, ahead = line[i], s - i
    turn = at.curvature * ahead if abs(ahead) <= 1.0 else 0.0
    u, v = ahead - d * turn, d + 0.5 * turn * (ahead - d * turn)
    return at.x + u * at.cos - v * at.sin, at.y + u * at.sin + v * at.cos


@inner
def to_road(line: Line, x: float, y: float, near: float) -> tuple[float, float]:
    """(s, d) of a map position, searching from s = `near` for the nearest point of that stretch of road."""
    i = best = _row(line, near)
    least, leap, s, d = math.inf, 0.0, 0.0, 0.0
    for _ in range(24):
        at = line[i]
        u = (x - at.x) * at.cos + (y - at.y) * at.sin
        v = (y - at.y) * at.cos - (x - at.x) * at.sin
        ahead = u / max(1.0 - at.curvature * v, 0.3)
        if abs(ahead) <= 0.75:
            return i + ahead, v - 0.5 * at.curvature * ahead * u
        if (i == 0 and u < 0.0) or (i == len(line) - 1 and u > 0.0):
            return i + u, v
        if u * u + v * v < least:  # leaps are bounded so that the search stays on its own stretch of a winding road
            best, least, leap = i, u * u + v * v, min(max(ahead, -50.0), 50.0)
            s, d = float(i), math.copysign(math.sqrt(least), v)
        else:  # it has leapt round a corner
            leap /= 2.0
        i = _row(line, best + leap)
        if i == best:
            break
    return s, d


@inner
def follow(line: Line, x: float, y: float, last_s: float, ego_s: float) -> tuple[float, float]:
    """(s, d) of a body that was at `last_s`. Where a route winds, it may since have come to the ego's stretch."""
    (s, d), by_ego = to_road(line, x, y, last_s), line[_row(line, ego_s)]
    is_detour = abs(s - ego_s) > ON_ROAD + DETOUR * math.hypot(x - by_ego.x, y - by_ego.y)
    if is_detour or abs(d) > ON_ROAD:
        near_s, near_d = to_road(line, x, y, ego_s)
        if abs(near_s - s) > SAME_PLACE and (is_detour or abs(near_d) < abs(d)):
            return near_s, near_d
    return s, d


@inner
def road_motion(
    line: Line, s: float, d: float, vx: float, vy: float, ax: float, ay: float
) -> tuple[float, float, float, float]:
    """(vs, vd, a_s, a_d) of a map velocity and acceleration. Following the bend counts as no acceleration."""
    yaw, curvature = direction_at(line, s)
    cos, sin = math.cos(yaw), math.sin(yaw)
    vs, vd = vx * cos + vy * sin, vy * cos - vx * sin
    turning = vs * curvature / max(1.0 - curvature * d, 0.3)
    return vs, vd, ax * cos + ay * sin + turning * vd, ay * cos - ax * sin - turning * vs


@kernel
def _to_map_many(line: Line, s: NDArray[Any], d: NDArray[Any]) -> NDArray[np.float64]:
    xy = np.empty((len(s), 2))
    for i in range(len(s)):
        xy[i, 0], xy[i, 1] = to_map(line, s[i], d[i])
    return xy
