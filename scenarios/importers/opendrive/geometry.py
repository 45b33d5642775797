"""A road's reference line, and the cubics that run along it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from ....core.messages import Array
from ...maps.curves import SPACING, Cubics, clothoid, through
from ...maps.network import Offset
from ...reading.xml_file import Element

MAX_ROAD_LENGTH = 100_000.0  # m
FARTHEST = 1e8  # m, which is beyond any projection of the Earth
MISFIT = 2.0  # times its stated length, or that share of it, beyond which a curve is not the one that was meant
_SHAPES = {
    "line": (),
    "arc": ("curvature", "curvature"),
    "spiral": ("curvStart", "curvEnd"),
    "poly3": tuple("abcd"),
    "paramPoly3": tuple(term + axis for axis in "UV" for term in "abcd"),
}


class Piece(NamedTuple):
    """One `geometry` of a plan view."""

    s: float
    origin: complex
    heading: float
    length: float
    shape: str
    numbers: list[float]
    last: float  # a `paramPoly3`'s parameter at its end


def offset_of(root: Element) -> Offset:
    given = root.find("header/offset")
    return Offset(*(given.number(name, 0.0) for name in Offset._fields)) if given else Offset()


def length_of(element: Element) -> float:
    if not 0 <= (length := element.number("length")) <= MAX_ROAD_LENGTH:
        raise element.error(f"length: must be from 0 to {MAX_ROAD_LENGTH:,.0f} m, not {length:g}")
    return length


def cubics(elements: list[Element], start: str, from_zero: bool = False) -> Cubics:
    pieces = [[element.number(name, 0.0) for name in (start, *"abcd")] for element in elements]
    return Cubics([[0.0] * 5] * from_zero + pieces)


def pieces_of(road: Element, offset: Offset) -> list[Piece]:
    road.one("planView/geometry")
    return sorted((_piece(geometry, offset) for geometry in road.all("planView/geometry")), key=lambda piece: piece.s)


def _piece(geometry: Element, offset: Offset) -> Piece:
    shape = next((child for child in geometry.children if child.tag in _SHAPES), None)
    if shape is None:
        raise geometry.error(f"needs one of {', '.join(_SHAPES)}")
    s, x, y, heading = (geometry.number(name) for name in ("s", "x", "y", "hdg"))
    if max(abs(x), abs(y)) > FARTHEST:
        raise geometry.error(f"x and y: must be within {FARTHEST:g} m of the origin, not ({x:g}, {y:g})")
    length, numbers = length_of(geometry), [shape.number(name) for name in _SHAPES[shape.tag]]
    last = _last_parameter(shape, numbers, length) if shape.tag == "paramPoly3" else length
    return Piece(s, offset.moved(x, y), heading + offset.hdg, length, shape.tag, numbers, last)


def _last_parameter(shape: Element, numbers: list[float], length: float) -> float:
    """Writers disagree on what no `pRange` means, so it is then the range that gives the curve its stated length."""
    ranges, given = {"normalized": 1.0, "arclength": length}, shape.get("pRange", "").strip().lower()
    if given and given not in ranges:
        raise shape.error(f"pRange: must be arcLength or normalized, not {shape['pRange']!r}")

    def traced(last: float) -> float:
        with np.errstate(all="ignore"):
            return float(np.abs(np.diff(_cubic_curve(numbers, np.linspace(0.0, last, 17)))).sum())

    last = ranges[given] if given else min(ranges.values(), key=lambda last: abs(traced(last) - length))
    if not length / MISFIT - SPACING <= traced(last) <= length * MISFIT + SPACING:
        raise shape.error(f"is {traced(last):.4g} m long, but its geometry's length is {length:g} m; check its pRange")
    return last


def _cubic_curve(numbers: list[float], p: Array) -> Array:
    return polyval(p, numbers[:4]) + 1j * polyval(p, numbers[4:])


def plan_view(pieces: list[Piece]) -> Array:
    """Rows for a `Curve`."""
    parts, reached = [], -math.inf
    for piece in pieces:
        if len(piece.numbers) <= 2 or piece.length < 1e-6:
            curvatures = piece.numbers if len(piece.numbers) == 2 else (0.0, 0.0)
            rows = clothoid(piece.origin.real, piece.origin.imag, piece.heading, piece.length, *curvatures)
        else:
            rows = _polynomial(piece)
        rows[:, 0] = np.maximum(rows[:, 0] + piece.s, reached)  # stated lengths overlap by their rounding
        parts.append(rows)
        reached = rows[-1, 0]
    return np.concatenate(parts)


def _polynomial(piece: Piece) -> Array:
    """A cubic's parameter is not its arc length, so s is measured along the samples."""
    p, numbers = np.linspace(0.0, piece.last, max(math.ceil(piece.length / SPACING), 8) + 1), piece.numbers
    if piece.shape == "poly3":
        travelled = np.r_[0.0, np.cumsum(np.hypot(np.diff(p), np.diff(polyval(p, numbers))))]
        p, numbers = np.interp(p, travelled, p), [0.0, 1.0, 0.0, 0.0, *numbers]
    place = piece.origin + np.exp(1j * piece.heading) * _cubic_curve(numbers, p)
    rows = through(np.column_stack([place.real, place.imag]))
    rows[:, 0] *= piece.length / (rows[-1, 0] or 1.0)
    return rows
