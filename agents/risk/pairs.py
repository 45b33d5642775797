"""Two road users at one instant, as the measures of risk see them: oriented boxes that hold their velocities."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ...core.geometry import Box, reach
from ...core.jit import inner, kernel
from ...core.messages import Array, record

STATE = record("x y cos sin vx vy accel yaw_rate half_length half_width")
"""A road user's centre, heading, velocity, acceleration along its course, and size."""
States = Annotated[Array, STATE]
StateRow = Annotated[Any, STATE]

AT_REST = 1e-6  # m/s


class Pair(NamedTuple):
    """On the axes of the road user from whom it is seen, and from its centre."""

    own: Box
    other: Box
    own_vx: float
    own_vy: float
    vx: float  # the other's, over the ground
    vy: float


@inner
def pair_of(own: StateRow, other: StateRow) -> Pair:
    def turned(x: float, y: float) -> tuple[float, float]:
        return x * own.cos + y * own.sin, y * own.cos - x * own.sin

    (x, y), (cos, sin) = turned(other.x - own.x, other.y - own.y), turned(other.cos, other.sin)
    its = Box(x, y, cos, sin, other.half_length, other.half_width)
    (own_vx, own_vy), (vx, vy) = turned(own.vx, own.vy), turned(other.vx, other.vy)
    return Pair(Box(0.0, 0.0, 1.0, 0.0, own.half_length, own.half_width), its, own_vx, own_vy, vx, vy)


@kernel
def course_of(vx: float, vy: float, cos: float, sin: float) -> tuple[float, float, float]:
    """The speed, and the direction of travel, which at rest is the heading."""
    speed = math.sqrt(vx * vx + vy * vy)
    return (speed, vx / speed, vy / speed) if speed > AT_REST else (0.0, cos, sin)


class Slab(NamedTuple):
    """Along one direction, the boxes overlap while their centres are less than `touching` apart."""

    x: float
    y: float
    apart: float
    touching: float


@kernel
def slab(pair: Pair, x: float, y: float) -> Slab:
    return Slab(x, y, pair.other.x * x + pair.other.y * y, reach(pair.own, x, y) + reach(pair.other, x, y))


@kernel
def slabs_of(pair: Pair) -> tuple[Slab, Slab, Slab, Slab]:
    """The separating axes: the boxes touch if they overlap along all four."""
    cos, sin = pair.other.cos, pair.other.sin
    return slab(pair, 1.0, 0.0), slab(pair, 0.0, 1.0), slab(pair, cos, sin), slab(pair, -sin, cos)


@kernel
def pairs_within(states: States, starts: Array, distance: float, first: Array, second: Array) -> int:
    """Count the ordered pairs of rows whose centres are this near, and list as many as there is room for.

    The rows of one instant run from one entry of `starts` to the next.
    """
    count = 0
    for instant in range(len(starts) - 1):
        for i in range(starts[instant], starts[instant + 1]):
            x, y = states[i].x, states[i].y
            for j in range(starts[instant], starts[instant + 1]):
                if (states[j].x - x) ** 2 + (states[j].y - y) ** 2 <= distance * distance and i != j:
                    if count < len(first):
                        first[count], second[count] = i, j
                    count += 1
    return count


def states_of(table: Any) -> States:
    """From columns `x`, `y`, `heading`, `vx`, `vy`, `accel`, `yaw_rate`, `length` and `width`."""
    states = np.empty(len(table), STATE)
    for name in ("x", "y", "vx", "vy", "accel", "yaw_rate"):
        states[name] = table[name]
    states["cos"], states["sin"] = np.cos(table["heading"]), np.sin(table["heading"])
    states["half_length"], states["half_width"] = table["length"] / 2, table["width"] / 2
    return states
