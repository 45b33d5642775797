"""Lee and Kum's twelve escape candidates, the choice among them, and the motion that carries one out."""

import math
from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ...core.messages import PATH, Array, Tracks, Trajectory, record
from ..risk.occupancy import Occupancy, risk_at
from .lane import PATH_ROWS, PATH_STEP

CANDIDATE = record("ds dd max mean min safe")
"""An end point relative to the ego, the risk on the way there, and 1 if that risk is acceptable."""

POINTS = 10  # at which each candidate is assessed
TIE = 1e-9  # risks closer than this are equal


class Limits(NamedTuple):
    """Table 2's settings."""

    grip: float = 7.2  # m/s²: μg
    engine: float = 4.0  # m/s²
    shift: float = 3.6  # m: the farthest sideways move
    safe_risk: float = 2.0  # 1/s: a candidate that meets more than this is unsafe


@kernel
def manoeuvre_time(limits: Limits) -> float:
    """Eq. 31: seconds for the farthest sideways move. Its inverse is the risk that triggers a manoeuvre (Eq. 32)."""
    return math.sqrt(4.0 * limits.shift / limits.grip)


@kernel
def end_point(number: int, limits: Limits) -> tuple[float, float]:
    """Eq. 18 to 22: how far candidate 1 to 12 moves the car from where it would have been. 1 is ahead, 4 is left."""
    angle = math.pi / 6.0 * (number - 1)
    a_s, a_d = min(limits.grip * math.cos(angle), limits.engine), limits.grip * math.sin(angle)
    squared_time = manoeuvre_time(limits) ** 2
    return a_s * squared_time / 2.0, a_d * squared_time / 4.0


@kernel
def assess(around: Occupancy, tracks: Tracks, limits: Limits) -> Array:
    """Eq. 23 to 26: the twelve candidates, in order, as `CANDIDATE` rows."""
    candidates = np.empty(12, CANDIDATE)
    for i in range(12):
        ds, dd = end_point(i + 1, limits)
        most, total, least = 0.0, 0.0, math.inf
        for c in range(1, POINTS + 1):
            risk = risk_at(around, tracks, around.s + ds * c / POINTS, around.d + dd * c / POINTS)
            most, total, least = max(most, risk), total + risk, min(least, risk)
        row = candidates[i]
        row["ds"], row["dd"], row["max"], row["mean"], row["min"] = ds, dd, most, total / POINTS, least
        row["safe"] = most <= limits.safe_risk
    return candidates


def choose(candidates: Array) -> int:
    """Eq. 26 to 28: the safe candidate of least mean risk, then least minimum, then farthest right; else 0."""
    best = np.flatnonzero(candidates["safe"])
    if not len(best):
        return 0
    for field in ("mean", "min", "dd"):
        values = candidates[field][best]
        best = best[values <= values.min() + TIE]
    return int(best[0]) + 1


class CandidateMotion(NamedTuple):
    """A candidate being carried out."""

    s: float  # where, and how fast, the car was at its start
    d: float
    speed: float
    ds: float  # the candidate's end point
    dd: float
    duration: float  # s
    ramp: float = 0.0  # s over which each change of sideways acceleration is spread; the end comes this much later


Manoeuvre = CandidateMotion  # its released name


@kernel
def _ramped(t: float, ramp: float) -> tuple[float, float, float]:
    """Distance, speed and acceleration, `t` after the acceleration starts to rise from 0 to 1 over `ramp`."""
    if t < 0.0:
        return 0.0, 0.0, 0.0
    if t < ramp:
        return t**3 / (6.0 * ramp), t * t / (2.0 * ramp), t / ramp
    return (t - ramp / 2.0) ** 2 / 2.0 + ramp * ramp / 24.0, t - ramp / 2.0, 1.0


@kernel
def manoeuvre_path(move: CandidateMotion, elapsed: float) -> Trajectory:
    """Eq. 29 and 30: the `PATH` from `elapsed` seconds into the manoeuvre, running on straight after its end."""
    a_s, a_d = 2.0 * move.ds / move.duration**2, 4.0 * move.dd / move.duration**2
    pedal_time = move.duration if a_s >= 0.0 else min(move.duration, move.speed / -a_s)  # brakes do not reverse
    path = np.empty(PATH_ROWS, PATH)
    for i in range(PATH_ROWS):
        row, t = path[i], elapsed + i * PATH_STEP
        pedalled = min(t, pedal_time)
        row.t = i * PATH_STEP
        row.s = move.s + move.speed * t + a_s * pedalled * (t - pedalled / 2.0)
        row.vs = move.speed + a_s * pedalled
        row.a_s = a_s if t < pedal_time else 0.0
        row.d, row.vd, row.a_d = move.d, 0.0, 0.0
        for start, change in ((0.0, a_d), (move.duration / 2.0, -2.0 * a_d), (move.duration, a_d)):
            distance, speed, accel = _ramped(t - start, move.ramp)
            row.d, row.vd, row.a_d = row.d + change * distance, row.vd + change * speed, row.a_d + change * accel
    return path
