"""The curves that roads and trajectories are made of."""

import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from ...core.messages import Array

SPACING = 0.5  # m between the samples of a curve


class Cubics:
    """A function made of cubics, each given as (start, a, b, c, d) and lasting until the next. With none, it is 0."""

    def __init__(self, pieces: Sequence[Sequence[float]] = ()) -> None:
        self._pieces = sorted(pieces, key=lambda piece: piece[0]) or [(0.0,) * 5]
        self._starts = [piece[0] for piece in self._pieces]
        self.is_constant = {tuple(piece[1:]) for piece in self._pieces} == {(self._pieces[0][1], 0.0, 0.0, 0.0)}

    def __call__(self, s: float) -> float:
        start, a, b, c, d = self._pieces[max(bisect_right(self._starts, s) - 1, 0)]
        u = s - start
        return a + u * (b + u * (c + u * d))

    def many(self, s: Array) -> Array:
        start, a, b, c, d = np.array(self._pieces)[np.maximum(np.searchsorted(self._starts, s, "right") - 1, 0)].T
        u = s - start
        return a + u * (b + u * (c + u * d))

    def moved(self, along: float = 0.0, up: float = 0.0) -> "Cubics":
        return Cubics([(start + along, a + up, *rest) for start, a, *rest in self._pieces])


class Curve:
    """A plane curve by arc length, from rows of (s, x, y, heading). It runs on straight past both ends.

    Two rows at one s make a corner.
    """

    def __init__(self, rows: Array) -> None:
        self.rows = np.column_stack([rows[:, :3], np.unwrap(rows[:, 3])])
        self.length = float(rows[-1, 0])
        self._s: list[float] = self.rows[:, 0].tolist()
        self._rows: list[list[float]] = self.rows.tolist()

    def pose(self, s: float, t: float = 0.0) -> tuple[float, float, float, float]:
        """x and y at `t` metres left of s, and the heading and curvature there."""
        index = bisect_right(self._s, s)
        s0, x, y, heading = self._rows[max(index - 1, 0)]
        curvature = 0.0
        if 0 < index < len(self._rows):
            s1, x1, y1, heading1 = self._rows[index]
            share, curvature = (s - s0) / (s1 - s0), (heading1 - heading) / (s1 - s0)
            x, y, heading = x + share * (x1 - x), y + share * (y1 - y), heading + share * (heading1 - heading)
            t -= 0.5 * curvature * (s - s0) * (s1 - s)  # the arc bulges from its chord
        else:
            x, y = x + (s - s0) * math.cos(heading), y + (s - s0) * math.sin(heading)
        return x - t * math.sin(heading), y + t * math.cos(heading), heading, curvature

    def points(self, s: Array, t: Array | float = 0.0) -> Array:
        """n x 2 positions, to a few millimetres."""
        x, y, heading = (np.interp(s, self.rows[:, 0], column) for column in self.rows.T[1:])
        return np.column_stack([x - t * np.sin(heading), y + t * np.cos(heading)])

    def headings(self, s: Array) -> Array:
        return np.interp(s, self.rows[:, 0], self.rows[:, 3])

    def project(self, x: float, y: float, near: float | None = None) -> tuple[float, float]:
        """(s, t) of a point, searching from s = `near`, or else the whole curve."""
        s = self._nearest(x, y) if near is None else near
        t = 0.0
        for _ in range(30):
            at_x, at_y, heading, curvature = self.pose(s)
            cos, sin = math.cos(heading), math.sin(heading)
            ahead, t = (x - at_x) * cos + (y - at_y) * sin, (y - at_y) * cos - (x - at_x) * sin
            s += ahead / max(1.0 - curvature * t, 0.5)
            if abs(ahead) < 1e-5:
                break
        return s, t

    def _nearest(self, x: float, y: float) -> float:
        starts, chords = self.rows[:-1, 1:3], np.diff(self.rows[:, 1:3], axis=0)
        share = ((((x, y) - starts) * chords).sum(axis=1) / np.maximum((chords**2).sum(axis=1), 1e-12)).clip(0, 1)
        index = int(np.argmin(np.hypot(*(starts + share[:, None] * chords - (x, y)).T)))
        return self._s[index] + float(share[index]) * (self._s[index + 1] - self._s[index])


def clothoid(x: float, y: float, heading: float, length: float, curvature: float, end_curvature: float) -> Array:
    """Rows for a `Curve` whose curvature changes steadily: a line, an arc or a spiral."""
    count = math.ceil(length / SPACING) if curvature or end_curvature else 1
    s = np.linspace(0.0, length, 2 * max(count, 1) + 1)
    headings = heading + s * (curvature + (end_curvature - curvature) * s / (2 * length or 1.0))
    direction = np.exp(1j * headings)
    steps = (direction[:-1:2] + 4 * direction[1::2] + direction[2::2]) * (s[2] / 6)  # Simpson's rule
    place = complex(x, y) + np.r_[0.0, np.cumsum(steps)]
    return np.column_stack([s[::2], place.real, place.imag, headings[::2]])


def through(points: Array) -> Array:
    """Rows for a `Curve` through dense n x 2 points of a smooth line."""
    s = np.r_[0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    dx, dy = np.gradient(points, axis=0, edge_order=2 if len(points) > 2 else 1).T
    return np.column_stack([s, points, np.arctan2(dy, dx)])


def end_to_end(pieces: Sequence[Array]) -> Array:
    """Rows of several curves, with s running on from one to the next."""
    starts = np.cumsum([0.0, *(piece[-1, 0] for piece in pieces[:-1])])
    return np.concatenate([piece + np.array([start, 0, 0, 0]) for piece, start in zip(pieces, starts, strict=True)])
