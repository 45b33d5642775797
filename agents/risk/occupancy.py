"""The predictive occupancy map of Lee and Kum (2019): how soon each place around the car will be taken."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.geometry import box, half_extents
from ...core.jit import inner, kernel
from ...core.messages import Array, Ego, TrackRow, Tracks
from ...core.road import Road

OCCUPIED = 5.0  # the risk inside a body or beyond a kerb
IMMINENT = 4.0  # 1/s: the cap on the risk anywhere else
EDGE = 1e-9  # m: a point this near a body's edge is outside it, whichever way rounding fell


class Occupancy(NamedTuple):
    """All that the map depends on besides the tracks. The map moves with the ego."""

    s: float  # the ego's motion in the road frame (Eq. 2)
    d: float
    vs: float
    vd: float
    a_s: float
    a_d: float
    length: float  # m: the ego's footprint, by which obstacles and kerbs grow; 0 makes it a point
    width: float
    left: float  # d of the kerbs
    right: float
    lane_centre: float  # d of any lane
    lane_width: float  # m
    lane_risk: float  # on a lane marking
    accel_gain: float  # s: the weight of acceleration in the closing rate


def occupancy_around(
    ego: Ego, road: Road, size: tuple[float, float], lane_risk: float = 1 / 3, accel_gain: float = 0.1
) -> Occupancy:
    """The map of a car of `size` (length, width) on `road`."""
    motion = ego.s, ego.d, ego.vs, ego.vd, ego.a_s, ego.a_d
    lanes = road.left, road.right, road.lane_centre(0), road.lane_width
    return Occupancy._make(map(float, (*motion, *size, *lanes, lane_risk, accel_gain)))


def time_to_occupancy(distance: float, speed: float, accel: float) -> float:
    """Eq. 5 and 6: seconds until constant acceleration first covers `distance`; infinite if it never does."""
    if distance == 0:
        return 0.0
    discriminant = speed**2 + 2 * accel * distance
    if discriminant < 0:
        return math.inf
    # This form of the root needs no case for zero acceleration.
    mean_speed = (speed + math.copysign(math.sqrt(discriminant), distance)) / 2
    return distance / mean_speed if mean_speed * distance > 0 else math.inf


@kernel
def advanced_time_to_occupancy(apart: float, half_size: float, rate: float) -> float:
    """Eq. 7 on one axis, for a point `apart` from a body's centre: 0 within the body, infinite unless it closes."""
    gap = abs(apart) - half_size
    if gap < -EDGE:
        return 0.0
    return max(gap, EDGE) / abs(rate) if rate * apart > 0.0 else math.inf


@kernel
def track_risk(around: Occupancy, track: TrackRow, s: float, d: float) -> float:
    """Eq. 4 and 8 to 12: the risk, in 1/s, that one track puts on the place (s, d)."""
    half_s, half_d = half_extents(box(0.0, 0.0, track["heading"], track["length"], track["width"]))
    half_length, half_width = half_s + around.length / 2, half_d + around.width / 2
    rate_s = track["vs"] - around.vs + around.accel_gain * (track["a_s"] - around.a_s)
    rate_d = track["vd"] - around.vd + around.accel_gain * (track["a_d"] - around.a_d)
    return risk_of_approach((s - track["s"], half_length, rate_s), (d - track["d"], half_width, rate_d))


@kernel
def risk_of_approach(along: tuple[float, float, float], across: tuple[float, float, float]) -> float:
    """From the arguments of Eq. 7 on both axes."""
    time = advanced_time_to_occupancy(*along) + advanced_time_to_occupancy(*across)
    return OCCUPIED if time == 0.0 else min(1.0 / time, IMMINENT)


@inner
def traffic_risk(around: Occupancy, tracks: Tracks, s: float, d: float) -> float:
    """Eq. 13: the greatest risk that any track puts on (s, d)."""
    risk = 0.0
    for i in range(len(tracks)):
        risk = max(risk, track_risk(around, tracks[i], s, d))
    return risk


@kernel
def road_risk(around: Occupancy, d: float) -> float:
    """Eq. 14 to 16: the risk of the kerbs and the lane markings."""
    if d + around.width / 2 > around.left or d - around.width / 2 < around.right:
        return OCCUPIED
    return around.lane_risk * (1.0 - abs(math.cos(math.pi * (d - around.lane_centre) / around.lane_width)))


@inner
def risk_at(around: Occupancy, tracks: Tracks, s: float, d: float) -> float:
    """Eq. 17: the map's value at (s, d). At the ego's own position it is the risk to the ego."""
    return max(traffic_risk(around, tracks, s, d), road_risk(around, d))


def risk_grid(around: Occupancy, tracks: Tracks, s: ArrayLike, d: ArrayLike) -> Array:
    """The map over two axes of road positions, with shape (len(s), len(d))."""
    return _risk_grid(around, np.array(tracks), np.array(s, float), np.array(d, float))


@kernel
def _risk_grid(around: Occupancy, tracks: Tracks, s: Array, d: Array) -> Array:
    risk = np.empty((len(s), len(d)))
    for i in range(len(s)):
        for j in range(len(d)):
            risk[i, j] = risk_at(around, tracks, s[i], d[j])
    return risk
