"""From collision probability to speed, after Lambert, Gruyer, Saint Pierre and Ndjeng."""

import math
from typing import NamedTuple

import numpy as np

from ...core.jit import inner, kernel
from ...core.messages import Array

PREVIEW_TIME, PREVIEW_DISTANCE = 0.5, 2.0  # s, m: the larger is how far ahead the car rejoins its profile


class SpeedLaw(NamedTuple):
    """How much speed a collision probability allows."""

    floor: float = 0.01  # the probability at and below which the speed limit applies
    exponent: float = 1.0  # of speed in the cost of a collision; 2 is Eq. 23
    stop_probability: float = 0.5  # the car does not enter a place this likely to be taken
    stop_speed: float = 2 / 3.6  # m/s: an allowed speed below this means a stop


@kernel
def allowed_speed(probability: float, limit: float, law: SpeedLaw) -> float:
    """Eq. 21 to 23: the speed at which the risk equals that of driving at `limit` with the floor probability."""
    if probability <= law.floor:
        return limit
    speed = limit * (law.floor / probability) ** (1.0 / law.exponent)
    return 0.0 if probability >= law.stop_probability or speed < law.stop_speed else speed


@kernel
def allowed_speeds(stations: Array, probabilities: Array, limit: float, law: SpeedLaw, stand_off: float) -> Array:
    """The speed at each station: the least allowed within `stand_off` metres ahead of it, and 0 beyond a stop."""
    speeds = np.empty(len(stations))
    for k in range(len(stations)):
        speeds[k], ahead = 0.0 if k > 0 and speeds[k - 1] == 0.0 else limit, k
        while ahead < len(stations) and stations[ahead] <= stations[k] + stand_off:
            speeds[k] = min(speeds[k], allowed_speed(probabilities[ahead], limit, law))
            ahead += 1
    return speeds


@kernel
def acceleration(speed: float, next_speed: float, distance: float) -> float:
    """Eq. 27: the constant acceleration that changes the speed over `distance`."""
    return (next_speed * next_speed - speed * speed) / (2.0 * distance)


@kernel
def backward_pass(stations: Array, speeds: Array, braking: float) -> Array:
    """Eq. 28: the speeds, lowered until each can be reached from the one before by `braking` (m/s², positive)."""
    lowered = np.empty(len(speeds))
    reachable = math.inf
    for k in range(len(speeds) - 1, -1, -1):
        lowered[k] = min(speeds[k], reachable)
        if k > 0:
            reachable = math.sqrt(lowered[k] * lowered[k] + 2.0 * braking * (stations[k] - stations[k - 1]))
    return lowered


@inner
def demand(stations: Array, speeds: Array, profile: Array, s: float, speed: float, braking: float) -> float:
    """The acceleration that keeps a car, now at `s` and `speed`, on the `profile` made from the allowed `speeds`.

    It is below `-braking` only if the car learnt of a station too late to reach that station's speed otherwise.
    """
    preview = max(speed * PREVIEW_TIME, PREVIEW_DISTANCE)
    following, needed, previewed = math.inf, -braking, False
    for k in range(len(stations)):
        ahead = stations[k] - s
        if ahead <= 0.0 and speeds[k] > 0.0:
            continue
        # A stop has to be made on the spot; any other speed may take as long as the preview.
        distance = max(ahead, preview if speeds[k] > 0.0 else 0.05)
        needed = min(needed, acceleration(speed, speeds[k], distance))
        if not previewed:
            following = min(following, acceleration(speed, profile[k], distance))
            previewed = ahead >= preview
    return max(following, needed)
