"""From a detector's boxes to a scene. What it gives is believed, and a Kalman filter finds what it leaves out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from ...core.messages import TRACK, Array, Ego, Mission, Observation, Scene, record
from ...core.outlines import standing_outlines
from ...core.tracks import classify, joined, place_on_road
from .localisation import Shift, shifted

NEEDED = ("x", "y", "yaw", "length", "width")
BOX = record(" ".join(NEEDED) + " vx vy ax ay height sigma id")
"""A detection in the map frame. `sigma` is the standard deviation of its place. What is not given is NaN."""

USUAL_SIGMA, SPEED_SIGMA = 0.1, 0.1  # m and m/s of a box that states none
LEAST_SIGMA, LEARNING = 0.01, 0.1  # m, and the share by which each box corrects that guess
UNKNOWN = (15.0, 2.0)  # m/s and m/s² of standard deviation in a box that is seen for the first time
JERK = 10.0  # (m/s³)² / Hz
GATE, SLACK = 3.0, 1.5  # standard deviations, and m more, within which a box is the one that was expected
MEMORY = 0.4  # s for which a box outlives its last detection
SETTLING = 0.2  # s in which a velocity that is not given becomes known
CREEPING = 0.3  # m/s
USUAL_HEIGHT = 1.5  # m


def boxes_of(found: Any) -> Array:
    """From a record array, a frame, a dict of columns, a list of dicts, or rows of the five numbers in `NEEDED`."""
    names = getattr(getattr(found, "dtype", None), "names", None) or (found.keys() if hasattr(found, "keys") else None)
    if names is not None:
        columns = {name: np.asarray(found[name]) for name in names if name in (BOX.names or ())}
    elif not len(found):
        return np.empty(0, BOX)
    elif all(isinstance(one, Mapping) or hasattr(one, "_asdict") for one in found):
        rows = [one if isinstance(one, Mapping) else one._asdict() for one in found]
        columns = {name: np.array([row.get(name, math.nan) for row in rows]) for name in BOX.names or ()}
    elif np.shape(found)[1:] == (len(NEEDED),):
        columns = dict(zip(NEEDED, np.transpose(found), strict=True))
    else:
        raise ValueError(f"a plain array needs {len(NEEDED)} columns; name them to give more")
    boxes = np.full(max(map(len, columns.values()), default=len(found)), math.nan, BOX)
    for name, values in columns.items():
        boxes[name] = (
            [hash(str(one)) % 2**48 for one in values] if name == "id" and values.dtype.kind in "OU" else values
        )
    if lacking := [name for name in NEEDED if not np.isfinite(boxes[name]).all()]:
        raise ValueError(f"{lacking[0]} is missing, or is no finite number")
    if (boxes["length"] <= 0).any() or (boxes["width"] <= 0).any():
        raise ValueError("sizes must be above 0")
    return boxes


@dataclass
class _Followed:
    """A box over time, with a constant-acceleration filter whose two axes share one covariance."""

    id: int
    box: Any  # the latest
    born: float
    seen: float
    state: Array  # place, velocity and acceleration, each as x + iy
    cov: Array
    has_moved: bool = False
    noise: float = USUAL_SIGMA**2  # m² in its detections

    def advance(self, dt: float) -> None:
        step, jerk = np.array([[1, dt, dt * dt / 2], [0, 1, dt], [0, 0, 1]]), np.array([dt * dt / 6, dt / 2, 1])
        self.state, self.cov = step @ self.state, step @ self.cov @ step.T + JERK * dt * np.outer(jerk, jerk)

    def measure(self, box: Any, time: float) -> None:
        self.box, self.seen = box, time
        # The residual before an update times that after it is, on average, the noise.
        seen = abs(_given(box)[0] - self.state[0]) ** 2 / 2 * self.noise / (self.cov[0, 0] + self.noise)
        self.noise = max(self.noise + LEARNING * (seen - self.noise), LEAST_SIGMA**2)
        place_sigma = math.sqrt(self.noise) if math.isnan(box["sigma"]) else max(box["sigma"], 1e-3)
        for order, sigma in enumerate((place_sigma, SPEED_SIGMA)):
            if np.isfinite(value := _given(box)[order]):
                gain = self.cov[order] / (self.cov[order, order] + sigma**2)
                self.state = self.state + gain * (value - self.state[order])
                self.cov = self.cov - np.outer(gain, self.cov[order])


def _given(box: Any) -> Array:
    return np.array([complex(box[f"{order}x"], box[f"{order}y"]) for order in ("", "v", "a")])


class BoxTracker:
    def __init__(self, mission: Mission) -> None:
        self._line, self._mapped = mission.road.line, mission.mapped
        self._followed: list[_Followed] = []
        self._ids, self._time = count(1), 0.0

    def update(self, boxes: Array, observation: Observation, ego: Ego, cov: Array, shift: Shift | None) -> Scene:
        """With no rays to say otherwise, all space counts as seen."""
        taken = observation.time - observation.latency
        self._followed = [one for one in self._followed if taken - one.seen < MEMORY]
        for one in self._followed:
            one.advance(max(taken - self._time, 0.0))
            if shift:  # a detector that is not on the car, such as a roadside one, does not move with the fix
                moved = complex(*shifted(shift, one.state[0].real, one.state[0].imag)) - one.state[0]
                one.state[0], one.cov[0, 0] = one.state[0] + moved, one.cov[0, 0] + (GATE * abs(moved)) ** 2
        self._time, pairs = taken, self._paired(boxes)
        for index, box in enumerate(boxes):
            if index not in pairs:
                state, doubt = np.array([_given(box)[0], 0, 0]), np.diag(np.square([GATE, *UNKNOWN]))
                self._followed.append(_Followed(next(self._ids), box, taken, taken, state, doubt))
            pairs.get(index, self._followed[-1]).measure(box, taken)
        tracks = np.zeros(len(self._followed), TRACK)
        for track, one in zip(tracks, self._followed, strict=True):
            _report(track, one, taken, observation.latency)
        place_on_road(tracks, self._line, ego.s)
        classify(tracks)
        tracks = joined((tracks, self._mapped))
        return Scene(observation.time, ego, cov, tracks, standing_outlines(tracks, ego.s), np.full(360, np.inf))

    def _paired(self, boxes: Array) -> dict[int, _Followed]:
        """By their own ids, or else so that the distances to where they were expected add up to the least."""
        from scipy.optimize import linear_sum_assignment

        if not (len(boxes) and self._followed):
            return {}
        places, variances, ids = np.transpose([(one.state[0], one.cov[0, 0], one.box["id"]) for one in self._followed])
        apart = np.abs(np.subtract.outer(boxes["x"] + 1j * boxes["y"], places))
        is_near = apart < SLACK + GATE * np.sqrt(variances.real)
        fits = np.where(np.isnan(boxes["id"])[:, None], is_near, boxes["id"][:, None] == ids.real)
        rows, columns = linear_sum_assignment(np.where(fits, apart, 1e6))
        return {row: self._followed[column] for row, column in zip(rows, columns, strict=True) if fits[row, column]}


def _report(track: Any, one: _Followed, taken: float, latency: float) -> None:
    box, given = one.box, _given(one.box)
    is_given = np.isfinite(given) & (one.seen == taken)
    place, velocity, accel = np.where(is_given, given, one.state)
    sigma_speed = 0.0 if is_given[1] else math.sqrt(one.cov[1, 1])
    moves = abs(velocity) > (0.0 if is_given[1] else max(CREEPING, 2.0 * sigma_speed))
    one.has_moved |= moves and abs(velocity) > CREEPING
    place, velocity, accel = place + velocity * moves * latency, velocity * moves, accel * moves
    for along, across, value in (("x", "y", place), ("vx", "vy", velocity), ("a_s", "a_d", accel)):
        track[along], track[across] = value.real, value.imag
    track["yaw"], track["length"], track["width"] = box["yaw"], box["length"], box["width"]
    track["height"] = USUAL_HEIGHT if math.isnan(box["height"]) else box["height"]
    track["sigma_s"] = track["sigma_d"] = np.nan_to_num(box["sigma"]) if is_given[0] else math.sqrt(one.cov[0, 0])
    track["sigma_vs"] = track["sigma_vd"] = sigma_speed
    track["yaw_rate"] = (accel * velocity.conjugate()).imag / max(abs(velocity) ** 2, 1.0)
    track["novelty"] = 0.0 if is_given[1] else max(1.0 - (taken - one.born) / SETTLING, 0.0)
    track["id"], track["static"], track["traffic"] = one.id, not moves, one.has_moved
