"""The Kalman update that the odometry filter and the tracker share."""

import numpy as np

from ...core.jit import inner, kernel
from ...core.messages import Array


@inner
def variance_along(cov: Array, first: int, hx: float, hy: float) -> float:
    """The variance of `hx * state[first] + hy * state[first + 1]`."""
    return hx * hx * cov[first, first] + 2.0 * hx * hy * cov[first, first + 1] + hy * hy * cov[first + 1, first + 1]


@kernel
def correct(state: Array, cov: Array, first: int, hx: float, hy: float, innovation: float, variance: float) -> None:
    """Take in one measurement of `hx * state[first] + hy * state[first + 1]`. Scalars need no matrix inverse."""
    size = len(state)
    total = variance_along(cov, first, hx, hy) + variance
    link = np.empty(size)
    for i in range(size):
        link[i] = cov[i, first] * hx + cov[i, first + 1] * hy
    for i in range(size):
        state[i] += link[i] * innovation / total
        for j in range(size):
            cov[i, j] -= link[i] * link[j] / total


@kernel
def propagate(cov: Array, jacobian: Array) -> None:
    """cov <- F cov F', for a Jacobian that is mostly zeros."""
    size = len(cov)
    half = np.zeros((size, size))
    for i in range(size):
        for k in range(size):
            if jacobian[i, k] != 0.0:
                for j in range(size):
                    half[i, j] += jacobian[i, k] * cov[k, j]
    for i in range(size):
        for j in range(i + 1):
            total = 0.0
            for k in range(size):
                total += half[i, k] * jacobian[j, k]
            cov[i, j] = cov[j, i] = total
