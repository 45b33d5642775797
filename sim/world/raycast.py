"""Where a fan of rays first meets the world.

A sensor's rays are sorted by azimuth and stacked in channels, so each solid or facet is tried only against the few
columns and channels that it can cover. That needs no tree of boxes, which moving bodies would have to rebuild.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.geometry import turns
from ...core.jit import inner, kernel
from ...core.messages import Array
from .solids import Facets, SolidRow, Solids

Vector = tuple[float, float, float]
STANDING = -1  # in place of a moving solid's index
DEPTH_DRAWS = 4096
SLACK = 2e-4  # turns by which the fast bearing may be out, with room to spare
FAR_OFF = 4.0  # times its own depth

_single = np.float32  # rays are tested in single precision, in which loops vectorise twice as wide


class View(NamedTuple):
    """What a sensor can meet, in the map frame."""

    moving: Solids
    scenery: Solids
    ground: Facets
    level: bool  # the ground is the plane z = 0, and has no facets


class Pose(NamedTuple):
    origin: Vector
    forward: Vector  # unit vectors; azimuth 0 is forward
    left: Vector
    up: Vector


class Fan(NamedTuple):
    """The ray of a column and channel runs along (cos, sin, slope) in the sensor's frame."""

    turns: Array  # the azimuth of each column as a share of a turn, rising from 0
    cos: Array
    sin: Array
    slopes: Array  # by channel and column
    low: Array  # the least and greatest sine of elevation in each channel, from the top down
    high: Array
    reach: float  # m
    depths: Array  # `DEPTH_DRAWS` unit exponential draws, and as many more as there are columns


class _Window(NamedTuple):
    """The rays that something may cover."""

    first: int  # columns; past the last one they start over
    stop: int
    top: int  # channels
    bottom: int


@kernel
def cast(view: View, pose: Pose, fan: Fan, seed: int, distance: Array, hit: Array) -> None:
    """Fill `distance[channel, column]` with how far each ray goes in the sensor's own plane; infinity for no hit.

    `hit` gets the index of the moving solid that it met, or `STANDING`. `seed` varies how deep rays go into leaves.
    """
    lift = _single(pose.forward[2]), _single(pose.left[2]), _single(pose.up[2])
    height = _single(pose.origin[2] if view.level else math.inf)
    for channel in range(len(distance)):
        for column in range(len(fan.turns)):
            rise = lift[0] * fan.cos[column] + lift[1] * fan.sin[column] + lift[2] * fan.slopes[channel, column]
            distance[channel, column] = -height / rise if rise < 0 else _single(math.inf)
            hit[channel, column] = STANDING
    corners = np.empty((8, 3))
    span = fan.turns[len(fan.turns) - 1] * math.tau
    edge = (math.sin(span), -math.cos(span), 0.0) if span < math.pi else (0.0, 0.0, 0.0)  # inwards from the last ray
    for facet in view.ground:
        if _may_meet(_local(pose, facet.centre, 1.0), facet.radius, edge, fan.reach):
            for k in range(4):
                corners[k, 0], corners[k, 1], corners[k, 2] = _local(pose, facet.corners[k], 1.0)
            _cast_facet(corners[:4], fan, distance)
    for index in range(-len(view.scenery), len(view.moving)):
        solid = view.scenery[index] if index < 0 else view.moving[index]
        centre = _local(pose, solid.centre, 1.0)
        if _may_meet(centre, solid.radius, edge, fan.reach):
            _cast_solid(solid, centre, pose, fan, (seed + solid.seed, max(index, STANDING)), corners, (distance, hit))


@inner
def count_returns(returns: Array, view: View, distance: Array, hit: Array, reach: float) -> None:
    """Add the rays that `cast` ended on each body to its entry, by id."""
    for channel in range(len(hit)):
        most = STANDING
        for column in range(hit.shape[1]):  # this loop vectorises, and many channels meet only the ground
            most = max(most, hit[channel, column])
        for column in range(hit.shape[1] if most > STANDING else 0):
            if hit[channel, column] > STANDING and distance[channel, column] <= reach:
                body = view.moving[hit[channel, column]].body
                returns[body] += returns[body] < 255


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def _singles(a: Vector, scale: float) -> tuple[np.float32, np.float32, np.float32]:
    return _single(a[0] * scale), _single(a[1] * scale), _single(a[2] * scale)


@inner
def _local(pose: Pose, vector: Array, is_point: float) -> Vector:
    """A point (1) or a direction (0) in the sensor's frame."""
    x, y, z = pose.origin
    moved = vector[0] - is_point * x, vector[1] - is_point * y, vector[2] - is_point * z
    return _dot(moved, pose.forward), _dot(moved, pose.left), _dot(moved, pose.up)


@kernel
def _may_meet(centre: Vector, radius: float, edge: Vector, reach: float) -> bool:
    """Whether a sphere is in range, and between the edges of a fan that is narrower than a half turn."""
    outside = edge[1] != 0.0 and (centre[1] < -radius or _dot(centre, edge) < -radius)
    return not outside and _dot(centre, centre) < (reach + radius) ** 2


@inner
def _column(fan: Fan, share: float) -> int:
    """The first column at or beyond a share of a turn, counting on past the last column from a share of 1."""
    count, laps = len(fan.turns), int(share >= 1.0)
    share -= laps
    column = min(int(share / max(fan.turns[count - 1], 1e-9) * (count - 1)), count)  # exact for even spacing
    while column > 0 and fan.turns[column - 1] >= share:
        column -= 1
    while column < count and fan.turns[column] < share:
        column += 1
    return column + laps * count


@inner
def _window(corners: Array, nearest: float, fan: Fan) -> _Window:
    """The rays that may meet the hull of some corners, of which no part is nearer than `nearest`."""
    bottom, top, furthest = math.inf, -math.inf, 0.0
    for k in range(len(corners)):
        bottom, top = min(bottom, corners[k, 2]), max(top, corners[k, 2])
        furthest = max(furthest, corners[k, 0] ** 2 + corners[k, 1] ** 2 + corners[k, 2] ** 2)
    channels = _channels(fan, bottom, top, nearest, math.sqrt(furthest))
    if channels[0] == channels[1]:
        return _Window(0, 0, *channels)
    right = left = 0
    for k in range(1, len(corners)):
        right = k if corners[right, 0] * corners[k, 1] < corners[right, 1] * corners[k, 0] else right
        left = k if corners[left, 0] * corners[k, 1] > corners[left, 1] * corners[k, 0] else left
    for k in range(len(corners)):  # no corner is the outermost if the hull lies above or below the sensor
        x, y = corners[k, 0], corners[k, 1]
        if corners[right, 0] * y < corners[right, 1] * x - 1e-9 or corners[left, 0] * y > corners[left, 1] * x + 1e-9:
            return _Window(0, len(fan.turns), *channels)
    first, last = turns(corners[right, 0], corners[right, 1]), turns(corners[left, 0], corners[left, 1])
    return _between(fan, first, last + (last < first), channels)


@inner
def _channels(fan: Fan, bottom: float, top: float, nearest: float, furthest: float) -> tuple[int, int]:
    """The range of channels that cross something between these heights and distances."""
    nearest = max(nearest, 1e-6)
    low, high = bottom / (nearest if bottom < 0.0 else furthest), top / (nearest if top > 0.0 else furthest)
    above = reaching = 0
    for channel in range(len(fan.low)):
        above, reaching = above + (fan.low[channel] > high), reaching + (fan.high[channel] >= low)
    return above, max(reaching, above) if nearest < fan.reach else above


@inner
def _between(fan: Fan, first: float, last: float, channels: tuple[int, int]) -> _Window:
    """The rays between two bearings, in turns, of which the second is the greater."""
    laps = 1.0 * (first < SLACK)
    return _Window(_column(fan, first + laps - SLACK), _column(fan, last + laps + SLACK), *channels)


@inner
def _solid_window(centre: Vector, axes: tuple[Vector, Vector, Vector], corners: Array, fan: Fan) -> _Window:
    """The rays that may meet a box. Far off, its reach along and across the line of sight bounds them well enough."""
    (a, b, c), away = axes, math.sqrt(centre[0] ** 2 + centre[1] ** 2) + 1e-9
    x, y, deep, wide, tall = centre[0] / away, centre[1] / away, 0.0, 0.0, 0.0
    for axis in axes:
        deep, wide, tall = (
            deep + abs(axis[0] * x + axis[1] * y),
            wide + abs(axis[1] * x - axis[0] * y),
            tall + abs(axis[2]),
        )
    bottom, top = centre[2] - tall, centre[2] + tall
    if away > FAR_OFF * deep + wide:
        channels = _channels(
            fan, bottom, top, away - deep, math.sqrt((away + deep) ** 2 + wide**2 + max(-bottom, top) ** 2)
        )
        middle, half = turns(x, y), wide / (away - deep) / math.tau
        return (
            _between(fan, middle - half, middle + half, channels) if channels[0] < channels[1] else _Window(0, 0, 0, 0)
        )
    nearest = away - deep
    for k in range(8):
        for i in range(3):
            corners[k, i] = (
                centre[i] + (a[i] if k & 1 else -a[i]) + (b[i] if k & 2 else -b[i]) + (c[i] if k & 4 else -c[i])
            )
    for normal in (_cross(b, c), _cross(c, a), _cross(a, b)):
        outside = abs(_dot(normal, centre)) - abs(_dot(a, _cross(b, c)))
        nearest = max(nearest, outside / math.sqrt(_dot(normal, normal)))
    return _window(corners, nearest, fan)


@kernel
def _runs(window: _Window, columns: int) -> tuple[tuple[np.uint64, np.uint64], ...]:
    """A window's columns as two ranges. They are unsigned, as a check for negative indices stops loops vectorising."""
    first, stop = window.first, window.stop
    return (
        (np.uint64(min(first, columns)), np.uint64(min(stop, columns))),
        (np.uint64(max(first - columns, 0)), np.uint64(max(stop - columns, 0))),
    )


@inner
def _cast_facet(corners: Array, fan: Fan, distance: Array) -> None:
    a, b = (corners[0, 0], corners[0, 1], corners[0, 2]), (corners[1, 0], corners[1, 1], corners[1, 2])
    c, d = (corners[2, 0], corners[2, 1], corners[2, 2]), (corners[3, 0], corners[3, 1], corners[3, 2])
    normal = _cross((c[0] - a[0], c[1] - a[1], c[2] - a[2]), (d[0] - b[0], d[1] - b[1], d[2] - b[2]))
    offset = (_dot(normal, a) + _dot(normal, b)) / 2
    if offset >= 0.0:  # seen from beneath, as beyond a crest
        return
    nearest = abs(offset) / math.sqrt(_dot(normal, normal))
    for start, end in ((a, b), (b, c), (c, d), (d, a)):  # in plan, the sensor lies this far outside an edge
        length = math.sqrt((end[0] - start[0]) ** 2 + (end[1] - start[1]) ** 2)
        nearest = max(nearest, (start[1] * end[0] - start[0] * end[1]) / max(length, 1e-9))
    window = _window(corners, nearest, fan)
    if window.first >= window.stop:
        return
    # A ray is inside if it is on the inner side of each edge. Neighbours share those planes, so none slips between.
    e, f = _singles(_cross(b, a), 1.0), _singles(_cross(c, b), 1.0)
    g, h, n = _singles(_cross(d, c), 1.0), _singles(_cross(a, d), 1.0), _singles(normal, 1.0 / offset)
    cos, sin, slopes = fan.cos, fan.sin, fan.slopes
    for channel in range(np.uint64(window.top), np.uint64(window.bottom)):
        for first, stop in _runs(window, len(cos)):
            for column in range(first, stop):
                x, y, z = cos[column], sin[column], slopes[channel, column]
                inside = (e[0] * x + e[1] * y + e[2] * z >= 0) & (f[0] * x + f[1] * y + f[2] * z >= 0)
                inside &= (g[0] * x + g[1] * y + g[2] * z >= 0) & (h[0] * x + h[1] * y + h[2] * z >= 0)
                away, known = _single(1.0) / (n[0] * x + n[1] * y + n[2] * z), distance[channel, column]
                distance[channel, column] = away if inside & (away > 0) & (away < known) else known


@inner
def _cast_solid(
    solid: SolidRow,
    centre: Vector,
    pose: Pose,
    fan: Fan,
    keys: tuple[int, int],
    corners: Array,
    out: tuple[Array, Array],
) -> None:
    """`keys` are the seed of this solid's depths and the index to report; `out` holds the distances and hits."""
    a, b, c = _local(pose, solid.axes[0], 0.0), _local(pose, solid.axes[1], 0.0), _local(pose, solid.axes[2], 0.0)
    window = _solid_window(centre, (a, b, c), corners, fan)
    if window.first >= window.stop:
        return
    # In the box's own coordinates its faces lie at ±1.
    normals = _cross(b, c), _cross(c, a), _cross(a, b)
    volume = _dot(a, normals[0])
    u, v, w = _singles(normals[0], 1.0 / volume), _singles(normals[1], 1.0 / volume), _singles(normals[2], 1.0 / volume)
    middle = _singles((_dot(normals[0], centre), _dot(normals[1], centre), _dot(normals[2], centre)), 1.0 / volume)
    cos, sin, slopes, depths, (distance, hit) = fan.cos, fan.sin, fan.slopes, fan.depths, out
    depth, index, one, tiny = _single(solid.depth), np.int32(keys[1]), _single(1.0), _single(1e-12)
    for channel in range(np.uint64(window.top), np.uint64(window.bottom)):
        draw = np.uint64((keys[0] + 761 * np.int64(channel)) % DEPTH_DRAWS)
        for first, stop in _runs(window, len(cos)):
            for column in range(first, stop):
                x, y, z = cos[column], sin[column], slopes[channel, column]
                per_u = one / (u[0] * x + u[1] * y + u[2] * z + tiny)
                per_v = one / (v[0] * x + v[1] * y + v[2] * z + tiny)
                per_w = one / (w[0] * x + w[1] * y + w[2] * z + tiny)
                at_u, at_v, at_w = middle[0] * per_u, middle[1] * per_v, middle[2] * per_w
                enter = max(at_u - abs(per_u), at_v - abs(per_v), at_w - abs(per_w), _single(0.0))
                away, known = enter + depth * depths[draw + column], distance[channel, column]
                nearer = (away <= min(at_u + abs(per_u), at_v + abs(per_v), at_w + abs(per_w))) & (away < known)
                distance[channel, column] = away if nearer else known
                hit[channel, column] = index if nearer else hit[channel, column]
