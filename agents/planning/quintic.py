"""Pozna and Troester's trajectory: quintic pieces that lead towards the field's minima."""

import math
from typing import NamedTuple

import numpy as np

from ...core.geometry import clamp
from ...core.jit import inner, kernel
from ...core.messages import Array, Trajectory
from .potential_field import Field

FEWEST_TRUSTED, MOST_TRUSTED = 13, 24  # k: how many minima shape a piece
DRAWN = 16  # points by which a piece is checked and shown


class Piece(NamedTuple):
    """Eq. 4: d = a0 + a1 x + … + a5 x⁵, where x = s - `start` runs from 0 to `length`."""

    start: float
    length: float
    a0: float
    a1: float
    a2: float
    a3: float
    a4: float
    a5: float


@kernel
def join(s: float, state: tuple[float, float, float], end_s: float, end_d: float, end_slope: float) -> Piece:
    """The piece from `state` (d, slope, curvature) at `s` to a point and slope where it has no curvature."""
    d, slope, curvature = state
    x = end_s - s
    # What a parabola from the start leaves undone at the end, each as a length.
    offset = end_d - d - slope * x - curvature * x * x / 2.0
    turn, bend = (end_slope - slope - curvature * x) * x, -curvature * x * x
    a3 = (10.0 * offset - 4.0 * turn + bend / 2.0) / x**3
    a4 = (-15.0 * offset + 7.0 * turn - bend) / x**4
    a5 = (6.0 * offset - 3.0 * turn + bend / 2.0) / x**5
    return Piece(s, x, d, slope, curvature / 2.0, a3, a4, a5)


@kernel
def state_at(piece: Piece, s: float) -> tuple[float, float, float]:
    """d, slope and curvature at `s`; beyond its end a piece runs on straight."""
    _, length, a0, a1, a2, a3, a4, a5 = piece
    x = min(s - piece.start, length)
    d = a0 + x * (a1 + x * (a2 + x * (a3 + x * (a4 + x * a5))))
    slope = a1 + x * (2.0 * a2 + x * (3.0 * a3 + x * (4.0 * a4 + x * 5.0 * a5)))
    curvature = 2.0 * a2 + x * (6.0 * a3 + x * (12.0 * a4 + x * 20.0 * a5))
    return d + slope * (s - piece.start - x), slope, curvature


@inner
def towards(field: Field, s: float, state: tuple[float, float, float], minima: Array) -> Piece:
    """The piece that ends at the middle of the first k minima, heading for the k-th.

    k is the least that keeps the curvature within the field's limit, or else the one that comes nearest to it.
    """
    best, least = join(s, state, s + field.step, state[0], 0.0), math.inf
    total_s = total_d = 0.0
    for k in range(1, min(MOST_TRUSTED, len(minima)) + 1):
        last_s, last_d = minima[k - 1, 0], minima[k - 1, 1]
        total_s, total_d = total_s + last_s, total_d + last_d
        if k >= FEWEST_TRUSTED and least > field.curvature:
            middle_s, middle_d = total_s / k, total_d / k
            # To arrive more steeply than this, a piece would first swing out the wrong way.
            steepest = 2.5 * abs(middle_d - state[0]) / (middle_s - s)
            slope = clamp((last_d - middle_d) / (last_s - middle_s), -steepest, steepest)
            piece, peak = join(s, state, middle_s, middle_d, slope), 0.0
            for i in range(1, DRAWN):
                peak = max(peak, abs(state_at(piece, s + piece.length * i / DRAWN)[2]))
            if peak < least:
                best, least = piece, peak
    return best


@kernel
def trace(piece: Piece) -> Array:
    """Evenly spaced (s, d) from one end of a piece to the other."""
    points = np.empty((DRAWN, 2))
    for i in range(DRAWN):
        points[i, 0] = piece.start + piece.length * i / (DRAWN - 1)
        points[i, 1] = state_at(piece, points[i, 0])[0]
    return points


@inner
def steer_along(path: Trajectory, piece: Piece) -> None:
    """Give a new `PATH` the sideways motion of a piece."""
    for i in range(len(path)):
        row = path[i]
        d, slope, curvature = state_at(piece, row.s)
        row.d, row.vd, row.a_d = d, slope * row.vs, curvature * row.vs * row.vs + slope * row.a_s


@inner
def free_distance(field: Field, piece: Piece, minima: Array, points: Array) -> float:
    """How far the car's nose can go, along a piece and then the minima, before it meets one of `points`."""
    free = math.inf
    for k in range(len(points)):
        ahead = points[k, 0] - piece.start
        if ahead <= piece.length:
            d = state_at(piece, points[k, 0])[0]
        else:
            d = minima[min(max(round(ahead / field.step) - 1, 0), len(minima) - 1), 1]
        if ahead > 0.0 and abs(points[k, 1] - d) < field.half_width + field.margin / 2.0:
            free = min(free, ahead - field.half_length)
    return free
