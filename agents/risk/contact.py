"""Eq. 14 for many samples at once.

A body's `placement` is a 3 x 7 matrix that takes six standard normal draws and a 1 to its (x, y, heading). Six, so
that two bodies can mix their draws and one body can have two sources of error.
"""

import math
from typing import Any

import numpy as np

from ...core.geometry import Box, box, corner, cos_sin, overlap, wrap
from ...core.jit import fused, inlined, inner, kernel, single
from ...core.messages import Array

Frame = tuple[float, float, float, float]  # x, y, cos, sin
BATCH = 10_000  # samples at a time, so that their poses stay in the processor's cache


@kernel
def factor(cov: Array) -> Array:
    """L with L Lᵀ = `cov`, singular or not, such that the first draw alone sets the heading."""
    result = np.zeros((3, 3))
    for column in range(3):
        pivot = (column + 2) % 3
        for row in range(3):
            result[row, column] = cov[row, pivot]
            for k in range(column):
                result[row, column] -= result[row, k] * result[pivot, k]
        variance = result[pivot, column]
        scale = 1.0 / math.sqrt(variance) if variance > 1e-14 * abs(cov[pivot, pivot]) else 0.0
        for row in range(3):
            result[row, column] *= scale if (row + 1) % 3 >= column else 0.0
    return result


@kernel
def placement(pose: Array, origin: Array, first: Array, second: Array) -> Array:
    """The placement about `pose`, measured from `origin`, in which two factors act on draws 0 to 2 and 3 to 5."""
    place = np.empty((3, 7))
    for row in range(3):
        place[row, 6] = pose[row] - origin[row] if row < 2 else wrap(pose[row])
        for k in range(3):
            place[row, k], place[row, 3 + k] = first[row, k], second[row, k]
    return place


@kernel
def sample(place: Array, draws: Array, start: int, stop: int) -> Array:
    """The poses that columns `start` to `stop` of the draws give, as four rows: x, y, cos and sin.

    They are in single precision, for speed, so the origin should be near the bodies.
    """
    poses = np.empty((4, stop - start), np.float32)
    weights = np.empty(7, np.float32)
    for row in range(3):
        for k in range(7):
            weights[k] = place[row, k]
        w0, w1, w2, w3, w4, w5, mean = weights
        for j in range(stop - start):
            c = np.uint64(start + j)  # unsigned: a check for negative indices would stop the loop vectorising
            first = w0 * draws[0, c] + w1 * draws[1, c] + w2 * draws[2, c]
            poses[row, j] = mean + first + w3 * draws[3, c] + w4 * draws[4, c] + w5 * draws[5, c]
    for j in range(stop - start):
        poses[2, j], poses[3, j] = cos_sin(poses[2, j])
    return poses


@inner
def mark_boxes(hits: Array, at_a: Array, size_a: tuple[float, float], at_b: Array, size_b: tuple[float, float]) -> None:
    """Set `hits` for the sampled poses in which two boxes touch."""
    half_a: Any = np.float32(size_a[0] / 2.0), np.float32(size_a[1] / 2.0)
    half_b: Any = np.float32(size_b[0] / 2.0), np.float32(size_b[1] / 2.0)
    for j in range(len(hits)):
        a = Box(at_a[0, j], at_a[1, j], at_a[2, j], at_a[3, j], *half_a)
        b = Box(at_b[0, j], at_b[1, j], at_b[2, j], at_b[3, j], *half_b)
        hits[j] |= overlap(a, b)


@inner
def _frame(poses: Array, j: int) -> Frame:
    return poses[0, j], poses[1, j], poses[2, j], poses[3, j]


@inner
def _face(a: Array, at_a: Frame, i: int, b: Array, at_b: Frame) -> tuple[float, float, float]:
    """How far convex piece b lies outside face i of a, and that face's outward normal."""
    following = i + 1 if i + 1 < len(a) else 0
    u, v = a[following, 1] - a[i, 1], a[i, 0] - a[following, 0]
    norm = math.sqrt(u * u + v * v)
    u, v = u / norm, v / norm
    nx, ny = u * at_a[2] - v * at_a[3], u * at_a[3] + v * at_a[2]
    bu, bv = nx * at_b[2] + ny * at_b[3], ny * at_b[2] - nx * at_b[3]
    nearest = math.inf
    for k in range(len(b)):
        nearest = min(nearest, bu * b[k, 0] + bv * b[k, 1])
    return nx * (at_b[0] - at_a[0]) + ny * (at_b[1] - at_a[1]) + nearest - u * a[i, 0] - v * a[i, 1], nx, ny


@inner
def _axis(a: Array, at_a: Frame, b: Array, at_b: Frame, i: int) -> tuple[float, float, float]:
    """The gap on one of the len(a) + len(b) separating axes, and the direction in which moving b widens it."""
    if i < len(a):
        return _face(a, at_a, i, b, at_b)
    gap, nx, ny = _face(b, at_b, i - len(a), a, at_a)
    return gap, -nx, -ny


@kernel
def contact_spans(poses_a: Array, a: Array, poses_b: Array, b: Array, vx: float, vy: float) -> Array:
    """For each sample, the first and last t at which convex piece b, moved by t (vx, vy), touches piece a.

    Both are +∞ where it never does. With no motion, they are -∞ and +∞ where the pieces touch.
    """
    spans = np.empty((2, poses_a.shape[1]))
    for j in range(poses_a.shape[1]):
        at_a, at_b = _frame(poses_a, j), _frame(poses_b, j)
        enter, leave = -math.inf, math.inf
        for i in range(len(a) + len(b)):
            gap, nx, ny = _axis(a, at_a, b, at_b, i)
            rate = nx * vx + ny * vy
            if rate > 0.0:
                leave = min(leave, -gap / rate)
            elif rate < 0.0:
                enter = max(enter, -gap / rate)
            elif gap > 0.0:
                enter, leave = math.inf, -math.inf
            if enter > leave:
                enter = leave = math.inf
                break
        spans[0, j], spans[1, j] = enter, leave
    return spans


@kernel
def approach(place_a: Array, a: Array, place_b: Array, b: Array) -> tuple[float, Array]:
    """How many standard deviations part two convex pieces that share six draws, and how their gap grows with each."""
    probes = np.zeros((6, 13), np.float32)  # one standard deviation each way in each draw, then the mean
    for k in range(6):
        probes[k, 2 * k], probes[k, 2 * k + 1] = 1.0, -1.0
    poses_a, poses_b, gaps = sample(place_a, probes, 0, 13), sample(place_b, probes, 0, 13), np.empty(13)
    for j in range(13):
        at_a, at_b = _frame(poses_a, j), _frame(poses_b, j)
        gaps[j] = -math.inf
        for i in range(len(a) + len(b)):
            gaps[j] = max(gaps[j], _axis(a, at_a, b, at_b, i)[0])
    slope, variance = np.empty(6), 1e-24
    for k in range(6):
        slope[k] = (gaps[2 * k] - gaps[2 * k + 1]) / 2.0
        variance += slope[k] * slope[k]
    return gaps[12] / math.sqrt(variance), slope


@kernel
def aim(place: Array, direction: Array) -> Array:
    """The same distribution of poses, reflected so that the first draw moves along `direction` in the old draws."""
    norm = 0.0
    for k in range(6):
        norm += direction[k] * direction[k]
    mirror = direction.copy()
    mirror[0] += math.copysign(math.sqrt(norm), direction[0]) if norm > 0.0 else 1.0
    length = 0.0
    for k in range(6):
        length += mirror[k] * mirror[k]
    aimed = place.copy()
    for row in range(3):
        along = 0.0
        for k in range(6):
            along += place[row, k] * mirror[k]
        for k in range(6):
            aimed[row, k] -= 2.0 * along / length * mirror[k]
    return aimed


@kernel
def box_hits(own: Array, places: Array, sizes: Array, draws: Array, aimed: bool) -> Array:
    """Eq. 14 for each sample of a box against any of several others: the core of every estimate between boxes.

    `sizes` holds length and width, the ego's first. Obstacle i takes three rows of the draws after the ego's, and
    starts over when they run out. If `aimed`, the first row moves along the gap that decides most collisions,
    because Sobol points are most even in their first dimension.
    """
    nearest, first = 0, places[0]
    if aimed:
        least, direction = math.inf, np.zeros(6)
        for i in range(len(places)):
            apart, slope = approach(own, _corners(sizes[0]), places[i], _corners(sizes[i + 1]))
            if apart < least:
                nearest, least, direction = i, apart, slope
        own, first = aim(own, direction), aim(places[nearest], direction)
    hits, slots = np.zeros(draws.shape[1], np.bool_), len(draws) // 3 - 1
    ego, apart = _drawn_box(own, sizes[0]), first.copy()
    for k in range(apart.shape[1]):
        apart[0, k], apart[1, k] = first[0, k] - own[0, k], first[1, k] - own[1, k]
    _mark_nearest(hits, ego, _drawn_box(apart, sizes[nearest + 1]), draws)
    for turn in range(1, len(places)):
        i, slot = turn - (turn <= nearest), 1 + (turn - 1) % (slots - 1)  # the aimed rows serve the nearest alone
        _mark_drawn(hits, ego, draws, _drawn_box(places[i], sizes[i + 1]), draws[3 * slot :])
    return hits


@inner
def _drawn_box(place: Array, size: Array) -> Any:
    """A placement's rows and a box's half sizes as plain numbers, which a loop can hold in registers."""
    return _weights(place[0]), _weights(place[1]), _weights(place[2]), np.float32(size[0] / 2), np.float32(size[1] / 2)


@inner
def _weights(row: Array) -> Any:
    return (
        single(row[0]),
        single(row[1]),
        single(row[2]),
        single(row[3]),
        single(row[4]),
        single(row[5]),
        single(row[6]),
    )


@inner
def _mark_drawn(hits: Array, a: Any, draws_a: Array, b: Any, draws_b: Array) -> None:
    """Poses go from the draws to the test without being stored, as memory is slower than the arithmetic."""
    for j in range(np.uint64(len(hits))):
        hits[j] |= overlap(_box_at(a, draws_a, j), _box_at(b, draws_b, j))


@inner
def _mark_nearest(hits: Array, a: Any, b: Any, draws: Array) -> None:
    """The same for boxes that share their draws, so that b's position can be given from a's."""
    for j in range(np.uint64(len(hits))):
        _, _, cos, sin, half_length, half_width = _box_at(a, draws, j)
        hits[j] |= overlap(Box(single(0.0), single(0.0), cos, sin, half_length, half_width), _box_at(b, draws, j))


@inlined
def _box_at(drawn: Any, draws: Array, j: int) -> Box:
    z = draws[0, j], draws[1, j], draws[2, j], draws[3, j], draws[4, j], draws[5, j]
    cos, sin = cos_sin(_mixed(drawn[2], z))
    return Box(_mixed(drawn[0], z), _mixed(drawn[1], z), cos, sin, drawn[3], drawn[4])


@kernel
def _mixed(w: Any, z: Any) -> float:
    first = fused(w[0], z[0], fused(w[1], z[1], fused(w[2], z[2], w[6])))
    return fused(w[3], z[3], fused(w[4], z[4], fused(w[5], z[5], first)))


@kernel
def _corners(size: Array) -> Array:
    corners, shape = np.empty((4, 2)), box(0.0, 0.0, 0.0, size[0], size[1])
    for index in range(4):
        corners[index, 0], corners[index, 1] = corner(shape, index)
    return corners
