"""Oriented boxes: overlap, distance, and time to contact."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .jit import fused, kernel, single

# Abramowitz and Stegun 4.4.47, in turns.
_ATAN = tuple(single(term / math.tau) for term in (0.999866, -0.3302995, 0.180141, -0.085133, 0.0208351))
_QUARTERS, _TINY = tuple(single(count / 4) for count in range(5)), single(1e-9)

# Cosine, and sine over its angle, as polynomials in the squared angle, highest first: single precision within ±π/2.
_NODES = np.pi / 2 * np.cos(np.linspace(0.01, np.pi / 2 - 0.01, 50))
_COS, _SIN = (tuple(np.polyfit(_NODES**2, y, 4).astype(np.float32)) for y in (np.cos(_NODES), np.sin(_NODES) / _NODES))


class Box(NamedTuple):
    x: float
    y: float
    cos: float
    sin: float
    half_length: float
    half_width: float


@kernel
def box(x: float, y: float, yaw: float, length: float, width: float) -> Box:
    return Box(x, y, math.cos(yaw), math.sin(yaw), 0.5 * length, 0.5 * width)


@kernel
def wrap(angle: float) -> float:
    """The same angle within ±π."""
    return angle - 2 * math.pi * math.floor(angle / (2 * math.pi) + 0.5)


@kernel
def nearest_turn(angle: float, ways: float) -> float:
    """The least turn that does as much as `angle`, for something that looks the same from so many sides."""
    return wrap(ways * angle) / ways


@kernel
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def reach(a: Box, axis_x: float, axis_y: float) -> float:
    """Half of the box's shadow on a unit axis."""
    return a.half_length * abs(a.cos * axis_x + a.sin * axis_y) + a.half_width * abs(a.cos * axis_y - a.sin * axis_x)


@kernel
def half_extents(a: Box) -> tuple[float, float]:
    """The box's reach along x and along y."""
    return reach(a, 1.0, 0.0), reach(a, 0.0, 1.0)


@kernel
def axis_gaps(a: Box, b: Box) -> tuple[float, float, float, float]:
    """The separating-axis test: the gaps between two boxes along and across a, then along and across b."""
    dx, dy = b.x - a.x, b.y - a.y
    return (
        abs(dx * a.cos + dy * a.sin) - (a.half_length + reach(b, a.cos, a.sin)),
        abs(dy * a.cos - dx * a.sin) - (a.half_width + reach(b, -a.sin, a.cos)),
        abs(dx * b.cos + dy * b.sin) - (b.half_length + reach(a, b.cos, b.sin)),
        abs(dy * b.cos - dx * b.sin) - (b.half_width + reach(a, -b.sin, b.cos)),
    )


@kernel
def overlap(a: Box, b: Box) -> bool:
    """Whether two boxes touch."""
    first, second, third, fourth = axis_gaps(a, b)
    return (first <= 0) & (second <= 0) & (third <= 0) & (fourth <= 0)  # no branch, so loops over samples vectorise


@kernel
def time_to_contact(a: Box, b: Box, vx: float, vy: float) -> float:
    """Seconds until b, moving at (vx, vy) relative to a, touches it; infinite if they part or pass."""
    enter, leave = 0.0, math.inf
    for axis_x, axis_y in ((a.cos, a.sin), (-a.sin, a.cos), (b.cos, b.sin), (-b.sin, b.cos)):
        apart = (b.x - a.x) * axis_x + (b.y - a.y) * axis_y
        rate = vx * axis_x + vy * axis_y
        touching = reach(a, axis_x, axis_y) + reach(b, axis_x, axis_y)
        if abs(rate) > 1e-9:  # a box that was shrunk to less than nothing leaves before it enters
            middle, half = -apart / rate, touching / abs(rate)
            enter, leave = max(enter, middle - half), min(leave, middle + half)
        elif abs(apart) > touching:
            return math.inf
    return enter if enter <= leave else math.inf


@kernel
def point_distance(a: Box, x: float, y: float) -> float:
    """Distance from a point to the box; 0 inside it."""
    along = max(abs((x - a.x) * a.cos + (y - a.y) * a.sin) - a.half_length, 0.0)
    across = max(abs((y - a.y) * a.cos - (x - a.x) * a.sin) - a.half_width, 0.0)
    return math.sqrt(along * along + across * across)


@kernel
def corner(a: Box, index: int) -> tuple[float, float]:
    """Corner 0 to 3, anticlockwise from the front left."""
    u = a.half_length if index == 0 or index == 3 else -a.half_length
    v = a.half_width if index < 2 else -a.half_width
    return a.x + u * a.cos - v * a.sin, a.y + u * a.sin + v * a.cos


@kernel
def distance(a: Box, b: Box) -> float:
    """The gap between two boxes; 0 when they touch."""
    if overlap(a, b):
        return 0.0
    gap = math.inf
    for index in range(4):
        ax, ay = corner(a, index)
        bx, by = corner(b, index)
        gap = min(gap, point_distance(b, ax, ay), point_distance(a, bx, by))
    return gap


def outlines(x: ArrayLike, y: ArrayLike, yaw: ArrayLike, length: ArrayLike, width: ArrayLike) -> NDArray[Any]:
    """Corners of many boxes, with last axes 4 x 2, in the order of `corner`."""
    u = np.multiply.outer(np.asarray(length), [0.5, -0.5, -0.5, 0.5])
    v = np.multiply.outer(np.asarray(width), [0.5, 0.5, -0.5, -0.5])
    cos, sin = np.cos(yaw)[..., None], np.sin(yaw)[..., None]
    xs, ys = np.asarray(x)[..., None] + u * cos - v * sin, np.asarray(y)[..., None] + u * sin + v * cos
    return np.stack(np.broadcast_arrays(xs, ys), axis=-1)


@kernel
def polynomial(terms: tuple[np.float32, ...], x: Any) -> Any:
    """By Horner's rule, highest term first."""
    value = terms[0]
    for k in range(1, len(terms)):
        value = fused(value, x, terms[k])
    return value


@kernel
def cos_sin(angle: float) -> tuple[float, float]:
    """To 1e-6, by series in the half angle: faster than the library's functions, and a loop over it vectorises."""
    half = angle * np.float32(0.5) - np.float32(math.pi) * np.rint(angle * np.float32(1 / math.tau))
    cos, sin = polynomial(_COS, half * half), polynomial(_SIN, half * half) * half
    return fused(cos, cos, -sin * sin), sin * (cos + cos)


@kernel
def turns(x: float, y: float) -> float:
    """The bearing of (x, y) as a share of a turn, from 0 to 1: `atan2` to 0.01°, several times faster.

    It keeps the precision of its arguments, so that a loop over a cloud vectorises at full width.
    """
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), _TINY)
    square = ratio * ratio
    share = ratio * (_ATAN[0] + square * (_ATAN[1] + square * (_ATAN[2] + square * (_ATAN[3] + square * _ATAN[4]))))
    share = _QUARTERS[1] - share if abs(y) > abs(x) else share
    share = _QUARTERS[2] - share if x < _QUARTERS[0] else share
    return _QUARTERS[4] - share if y < _QUARTERS[0] else share
