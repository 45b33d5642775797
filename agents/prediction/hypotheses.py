"""What the ways of predicting share."""

import math
from typing import Any

from ...core.geometry import Box, half_extents
from ...core.jit import inner, kernel
from ...core.messages import Array, TrackRow

ACCEL_NOISE = 0.7  # m/s²: a measured acceleration this small is mostly noise
MOST_SPEED_SIGMA = 0.5  # m/s: more than this will soon be measured away
SPEED_UP_TIME = 1.0  # s for which speeding up is taken to last; braking lasts until rest
NEGLIGIBLE_WEIGHT = 0.01
SUREST = 0.96  # that anyone yields, or does anything else than carry on as measured


@kernel
def chance_below(z: float) -> float:
    """The standard normal distribution function, to 0.0005, by a logistic fit."""
    if abs(z) > 4.0:
        return 1.0 if z > 0.0 else 0.0
    return 1.0 / (1.0 + math.exp(-z * (1.5976 + 0.070566 * z * z)))


@kernel
def manages(needed: float, usual: float) -> float:
    """The chance that a driver will give so many m/s². They differ by a fifth."""
    return chance_below(5.0 * (1.0 - needed / usual))


@kernel
def denoised(value: float, noise: float) -> float:
    """A value, faded out below the noise."""
    return value * value**4 / (value**4 + noise**4 + 1e-12)


@kernel
def is_vulnerable(track: TrackRow) -> bool:
    return track.vulnerable > 0.5


@kernel
def spread_along(sigma_speed: float, speed: float, t: float, sigma_accel: float) -> float:
    """The standard deviation that `t` seconds add to a place, in the direction of travel.

    It stops growing after a second or two, since the car will have measured and planned again by then. A crawling
    driver varies less.
    """
    return min(sigma_speed, MOST_SPEED_SIGMA) * t + 0.5 * sigma_accel * min(t, 2.0) ** 2 * min(abs(speed) / 5.0, 1.0)


@inner
def standing_footprint(at: Any, track: TrackRow, ego_cov: Array) -> None:
    """Fill a footprint with a track as it stands. One from the map is as uncertain as the ego's own place, too."""
    at.s, at.d, at.vs, at.vd, at.cos, at.sin = (
        track.s,
        track.d,
        0.0,
        0.0,
        math.cos(track.heading),
        math.sin(track.heading),
    )
    at.half_s, at.half_d = half_extents(Box(0.0, 0.0, at.cos, at.sin, track.length / 2, track.width / 2))
    at.sigma_s = math.sqrt(track.sigma_s**2 + ego_cov[0, 0] * track.mapped)
    at.sigma_d = math.sqrt(track.sigma_d**2 + ego_cov[1, 1] * track.mapped)
