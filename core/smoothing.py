"""Takes the measurement noise out of recorded paths and surveyed lines."""

import math

import numpy as np

from .messages import Array


def smoothed(samples: Array, period: float) -> Array:
    """Evenly spaced samples without their ripples of under `period` samples (Whittaker's smoother).

    The penalty is on third differences, so steady acceleration passes unchanged, right up to both ends.
    """
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    count = len(samples)
    if count < 4 or not np.ptp(samples, axis=0).any():
        return samples
    third = sparse.diags([-1.0, 3.0, -3.0, 1.0], range(4), (count - 3, count))
    system = sparse.identity(count) + (period / (2 * math.pi)) ** 6 * third.T @ third
    return samples[0] + spsolve(system.tocsc(), samples - samples[0])


def rolling_yaw(points: Array, recorded: float, rear_axle: float) -> Array:
    """The yaw of a car whose centre follows the points and whose rear axle never slides sideways.

    Recorded yaws disagree with recorded paths by degrees, which no real odometry would. The first only says which way
    round the car is, and where it points if it starts at rest.
    """
    moves = np.diff(points, axis=0)
    yaw = np.full(len(points), recorded)
    if math.hypot(*moves[0]) > 0.02 * rear_axle:
        yaw[0] += math.remainder(math.atan2(moves[0, 1], moves[0, 0]) - yaw[0], math.pi)
    for index, (dx, dy) in enumerate(moves):
        slip = math.remainder(math.atan2(dy, dx) - yaw[index], math.pi)
        yaw[index + 1] = yaw[index] + slip * -math.expm1(-math.hypot(dx, dy) * math.cos(slip) / rear_axle)
    return yaw
