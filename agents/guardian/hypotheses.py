"""What a prediction is: a few weighted hypotheses for each track, each a row of footprints with growing uncertainty."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...core.jit import kernel
from ...core.messages import Array, TrackRow, record

TICK = 0.1  # s between predicted footprints
TICKS = 46

FOOTPRINT = record("s d vs vd cos sin half_s half_d sigma_s sigma_d")  # the halves are its reach on the road's axes
HYPOTHESIS = record(
    "weight stake heeds berth half_length half_width",
    track=np.int64,
    surveyed=np.bool_,
    stands=np.bool_,
    crosses=np.bool_,
    bends=np.bool_,
)
"""One way for a track to go on. `stake` multiplies its harm. Footprints assume that nobody reacts to the ego; `heeds`
is the chance that this one is well placed to, and will. `surveyed` marks a mapped obstacle that is also sensed.
`berth` is the metres beside it that ordinary driving leaves. One that `crosses` keeps a course, and not a lane.
One that `bends` has the road's shape, as a wall does."""
Footprints = Annotated[Array, FOOTPRINT]

ACCEL_NOISE = 0.7  # m/s²: a measured acceleration this small is mostly noise
MOST_SPEED_SIGMA = 0.5  # m/s: more than this will soon be measured away
SPEED_UP_TIME = 1.0  # s for which speeding up is taken to last; braking lasts until rest
WALKER_SIZE, PERSON_HEIGHT = 1.3, 0.9  # m: what is narrower is on foot or on two wheels, unless it is as low as a cone


class Predictions(NamedTuple):
    hypotheses: Annotated[Array, HYPOTHESIS]
    footprints: Footprints  # by hypothesis and tick


@kernel
def chance_below(z: float) -> float:
    """The standard normal distribution function, to 0.0005, by a logistic fit."""
    if abs(z) > 4.0:
        return 1.0 if z > 0.0 else 0.0
    return 1.0 / (1.0 + math.exp(-z * (1.5976 + 0.070566 * z * z)))


@kernel
def denoised(value: float, noise: float) -> float:
    """A value, faded out below the noise."""
    return value * value**4 / (value**4 + noise**4 + 1e-12)


@kernel
def is_vulnerable(track: TrackRow) -> bool:
    """Whether it is a person or a two-wheeler, as far as its size and past tell."""
    is_slim = min(track.length, track.width) < WALKER_SIZE and max(track.length, track.width) < 2.0 * WALKER_SIZE
    return is_slim and not (track.scenery or track.mapped) and (track.traffic or track.height > PERSON_HEIGHT)


@kernel
def spread_along(sigma_speed: float, speed: float, t: float, sigma_accel: float) -> float:
    """The standard deviation that `t` seconds add to a place, in the direction of travel.

    It stops growing after a second or two, since the car will have measured and planned again by then. A crawling
    driver varies less.
    """
    return min(sigma_speed, MOST_SPEED_SIGMA) * t + 0.5 * sigma_accel * min(t, 2.0) ** 2 * min(abs(speed) / 5.0, 1.0)
