"""Where to look for crashes: a mixture of Gaussians over standard normal inputs, with a part for each way to crash."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..core.messages import Array

MOST_CAUSES = 6
SAME_CAUSE = 0.5  # the cosine between two crashes, seen from the likeliest input
LEAST_VARIANCE = 0.3  # of a fitted part in any direction; a narrower one would give its tails huge weights
PLAIN, WIDE = 0.05, 0.1  # shares of the draws from the true law, which bounds every weight, and from a wide one


class Gaussian(NamedTuple):
    share: float
    mean: Array
    axes: Array  # its covariance's eigenvectors, as columns
    deviations: Array  # along them


def round_gaussian(share: float, mean: Array, deviation: float = 1.0) -> Gaussian:
    return Gaussian(share, mean, np.eye(len(mean)), np.full(len(mean), deviation))


def draw(parts: Sequence[Gaussian], count: int, rng: np.random.Generator) -> Array:
    chosen = rng.choice(len(parts), count, p=[part.share for part in parts])
    points = rng.standard_normal((count, len(parts[0].mean)))
    for index, part in enumerate(parts):
        points[chosen == index] = part.mean + (points[chosen == index] * part.deviations) @ part.axes.T
    return points


def log_weights(parts: Sequence[Gaussian], points: Array) -> Array:
    """Of the true density over the mixture's."""
    densities = [
        math.log(part.share)
        - np.log(part.deviations).sum()
        - 0.5 * np.square((points - part.mean) @ part.axes / part.deviations).sum(axis=1)
        for part in parts
    ]
    return -0.5 * np.square(points).sum(axis=1) - logsumexp(densities, axis=0)


def effective_size(weights: Array) -> float:
    """Kish's: how many equal weights would be worth as much."""
    return float(weights.sum() ** 2 / np.square(weights).sum()) if weights.any() else 0.0


def causes_of(points: Array, logs: Array) -> list[Array]:
    """The indices of crashes that lie in about one direction from the origin, the weightiest group first."""
    directions, groups = points / np.linalg.norm(points, axis=1, keepdims=True), list[Array]()
    left = np.arange(len(points))
    while len(left) and len(groups) < MOST_CAUSES:
        near = left[[logs[left].argmax()]]
        for _ in range(3):  # in many dimensions one crash points only roughly the way of its cause
            likeness = directions[left] @ _direction(points[near], logs[near])
            near = left[likeness >= min(SAME_CAUSE, likeness.max())]
        groups.append(near)
        left = np.setdiff1d(left, near)
    while True:
        centres = np.array([_direction(points[group], logs[group]) for group in groups])
        nearest, alike = (directions @ centres.T).argmax(axis=1), np.tril(centres @ centres.T, -1)
        later, earlier = np.unravel_index(alike.argmax(), alike.shape)
        if is_one := alike.max() > SAME_CAUSE:
            nearest[nearest == later] = earlier
        groups = [np.flatnonzero(nearest == index) for index in np.unique(nearest)]
        if not is_one:
            return sorted(groups, key=lambda group: -logsumexp(logs[group]))


def fitted(points: Array, logs: Array, even: float) -> list[Gaussian]:
    """The mixture for crashes with these log weights. Each cause climbs by itself towards its likeliest crashes.

    The causes get the share `even` of their draws alike, so that one which is underrated can show it.
    """
    groups, origin = causes_of(points, logs), np.zeros(points.shape[1])
    rates = np.exp([logsumexp(logs[group]) - logsumexp(logs) for group in groups])
    shares = (1.0 - PLAIN - WIDE) * ((1.0 - even) * rates + even / len(groups))
    spread = math.sqrt(_tempered(logs, len(origin)) @ np.square(points).mean(axis=1))
    parts = [round_gaussian(PLAIN, origin), round_gaussian(WIDE, origin, max(spread, 1.5))]
    for group, share in zip(groups, shares, strict=True):
        weights = _tempered(logs[group], len(origin))
        mean, count = weights @ points[group], effective_size(weights)
        seen, trust = (points[group] - mean).T * weights @ (points[group] - mean), count / (count + 3 * len(origin))
        # An input that plays no part in a cause has a mean of 0, so what is within its error of that is shrunk.
        mean *= mean**2 / (mean**2 + (np.diag(seen) + 1.0 / count) / count)
        variances, axes = np.linalg.eigh(trust * seen + (1.0 - trust) * np.eye(len(origin)))
        deviations = np.sqrt(variances.clip(LEAST_VARIANCE))
        parts += [Gaussian(share / 2, mean, axes, deviations), round_gaussian(share / 2, mean)]
    return parts


def _direction(points: Array, logs: Array) -> Array:
    mean = _tempered(logs, points.shape[1]) @ points
    return mean / np.linalg.norm(mean)


def _tempered(logs: Array, dimensions: int) -> Array:
    """Weights that add up to 1, flattened until enough points count for a mean to be more than noise."""
    for power in 0.8 ** np.arange(40):
        weights = np.exp(power * (logs - logs.max()))
        if effective_size(weights) >= min(len(logs) / 2, 2 * dimensions + 4):
            break
    return weights / weights.sum()
