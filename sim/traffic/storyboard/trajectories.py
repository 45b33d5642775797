"""A `Trajectory` as a curve, with the times, headings and heights that it prescribes."""

import math
from bisect import bisect_right
from collections.abc import Callable
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ....core.messages import Array
from ....scenarios.maps.curves import SPACING, Curve, clothoid, end_to_end, through
from ....scenarios.reading.xml_file import Element
from .entity import Pose

LONGEST = 100_000.0  # m

Locate = Callable[[Element], Pose]


class Course(NamedTuple):
    curve: Curve
    marks: Array  # the s of its vertices
    times: list[float | None]  # at the marks
    headings: list[float | None]  # likewise, where they are given outright
    places: list[tuple[float, Pose]]  # the positions that it was made from, each with its s

    def z_at(self, s: float) -> float | None:
        """The height of the road under the nearest of its places."""
        return min(self.places, key=lambda place: abs(place[0] - s))[1].z

    def lift_at(self, s: float) -> float:
        """Metres above the road, which it follows over any hill between its places."""
        index = bisect_right(self.places, s, key=itemgetter(0))
        marks, poses = zip(*self.places[max(index - 1, 0) : index + 1], strict=True)
        return float(np.interp(s, marks, [pose.lift for pose in poses]))


def course_of(trajectory: Element, locate: Locate, start: Callable[[], Pose]) -> Course:
    """`locate` resolves a position, and `start` is where a shape begins that does not say."""
    shape = trajectory.one("Shape/*")
    if sum(element.get("length", 0.0) for element in (shape, *shape.children)) > LONGEST:
        raise shape.error(f"is longer than the limit of {LONGEST:,.0f} m")
    if shape.tag == "Polyline":
        return _polyline(shape, locate, trajectory["closed"])
    if shape.tag == "Nurbs":
        return _nurbs(shape, locate)
    if shape.tag == "ClothoidSpline":
        return _spline(shape, locate, start)
    x, y, heading, *_ = pose = locate(shape.one("Position"))
    length, rate = shape["length"], shape["curvatureDot" if shape["curvaturePrime"] is None else "curvaturePrime"]
    rows = clothoid(x, y, heading, length, shape["curvature"], shape["curvature"] + rate * length)
    times = [shape["startTime"], shape["stopTime"]]
    return Course(Curve(rows), np.array([0.0, length]), times, [None, None], [(0.0, pose)])


def _polyline(shape: Element, locate: Locate, closed: bool) -> Course:
    poses = [locate(vertex.one("Position")) for vertex in shape.children]
    times = [vertex["time"] for vertex in shape.children] + [None] * closed
    poses += poses[:closed]
    points = np.array([pose[:2] for pose in poses])
    moves = np.diff(points, axis=0)
    marks = np.r_[0.0, np.cumsum(np.hypot(*moves.T))]
    rows = [
        (marks[index + end], *points[index + end], math.atan2(dy, dx))
        for index, (dx, dy) in enumerate(moves)
        if math.hypot(dx, dy) > 1e-6
        for end in (0, 1)
    ]
    curve = Curve(np.array(rows or [(0.0, *poses[0][:3])] * 2))
    headings = [pose.heading if pose.is_turned else None for pose in poses]
    return Course(curve, marks, times, headings, list(zip(marks, poses, strict=True)))


def _spline(shape: Element, locate: Locate, start: Callable[[], Pose]) -> Course:
    pieces: list[Array] = []
    marks, places = np.cumsum([0.0, *(segment["length"] for segment in shape.children)]), []
    for segment, mark in zip(shape.children, marks, strict=False):
        if (given := segment.find("PositionStart")) or not pieces:
            places.append((mark, locate(given) if given else start()))
        x, y, heading = pieces[-1][-1, 1:] if pieces and not given else places[-1][1][:3]
        curvatures = segment["curvatureStart"], segment["curvatureEnd"]
        pieces.append(clothoid(x, y, heading + segment["hOffset"], segment["length"], *curvatures))
    times = [*(segment["timeStart"] for segment in shape.children), shape["timeEnd"]]
    return Course(Curve(end_to_end(pieces)), marks, times, [None] * len(marks), places)


def _nurbs(shape: Element, locate: Locate) -> Course:
    """A control point's time and height hold where that point pulls hardest on the curve."""
    from scipy.interpolate import BSpline

    controls, knots, order = shape.all("ControlPoint"), [knot["value"] for knot in shape.all("Knot")], shape["order"]
    if not 2 <= order <= len(controls) or len(knots) != len(controls) + order or sorted(knots) != knots:
        raise shape.error(
            "needs an order from 2 to its count of ControlPoints, and rising Knots, as many as both together"
        )
    poses = [locate(control.one("Position")) for control in controls]
    points = np.array([pose[:2] for pose in poses])
    weights, length = np.array([control["weight"] for control in controls]), np.hypot(*np.diff(points, axis=0).T).sum()
    if not (knots[order - 1] < knots[-order] and weights.min() > 0 and 0 < length < LONGEST):
        raise shape.error(f"needs Knots that differ, weights above 0, and a length of up to {LONGEST:,.0f} m")
    samples = np.linspace(knots[order - 1], knots[-order], math.ceil(length / SPACING) + 8)
    basis = BSpline.design_matrix(samples, knots, order - 1).tocsc()
    rows = through(basis @ (points * weights[:, None]) / (basis @ weights)[:, None])
    peaks = np.ravel(basis.argmax(axis=0))
    timed = [(samples[peak], one["time"]) for peak, one in zip(peaks, controls, strict=True) if one["time"] is not None]
    times = np.interp(samples, *np.transpose(timed)).tolist() if len(timed) > 1 else [None] * len(rows)
    return Course(Curve(rows), rows[:, 0], times, [None] * len(rows), list(zip(rows[peaks, 0], poses, strict=True)))
