"""Adaptive importance sampling of a rare event over standard normal inputs. It knows nothing of driving.

A search learns where the event lies. Fresh draws from the last proposal alone make the estimate, so it is unbiased
however the search went, and whatever the search was run on.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..core.messages import Array
from .proposal import PLAIN, Gaussian, draw, effective_size, fitted, log_weights, round_gaussian

SURVEY = ((1.0, 0.02), (2.0, 0.04), (3.5, 0.14))  # standard deviations, and the share of the budget drawn with each
ROUNDS, ROUND = 8, 0.05  # of adapting, and the share of the budget in each
EVEN_IN_SEARCH, EVEN = 1.0, 0.4  # shares of the draws that all causes get alike
FEWEST = 0.01  # share of the budget: while there are fewer crashes than that, the nearest misses guide the search too
LEAST_EFFECTIVE, GREATEST_SHARE = 20.0, 0.2  # of crashes, and of the estimate in one of them, for it to be trusted

Trial = Callable[[Array, Array | None], Array]
"""From inputs to margins: at most 0 for the event, and NaN for an input that is no case. The second argument has their
weights if they make the estimate, and is None in the search."""


class Sample(NamedTuple):
    points: Array
    weights: Array
    margins: Array


def sampled(trial: Trial, dimensions: int, budget: int, rng: np.random.Generator) -> Sample:
    """The draws that make the estimate, after a search. Together they are `budget` trials."""
    origin, tried = np.zeros(dimensions), list[Gaussian]()
    points, margins = np.empty((0, dimensions)), np.empty(0)

    def search(parts: list[Gaussian], share: float) -> None:
        nonlocal points, margins
        new = draw(parts, math.ceil(share * budget), rng)
        points, margins = np.vstack([points, new]), np.append(margins, trial(new, None))
        tried.extend(part._replace(share=part.share * len(new)) for part in parts)

    def proposal(even: float) -> list[Gaussian]:
        ranked = np.argsort(margins, kind="stable")[: np.isfinite(margins).sum()]
        best = ranked[: max((margins <= 0.0).sum(), math.ceil(FEWEST * budget))]
        if not len(best):
            return [round_gaussian(PLAIN, origin), round_gaussian(1.0 - PLAIN, origin, SURVEY[-1][0])]
        return fitted(points[best], log_weights(tried, points[best]), even)  # all rounds count as one mixture

    for deviation, share in SURVEY:
        search([round_gaussian(1.0, origin, deviation)], share)
    for _ in range(ROUNDS):
        search(proposal(EVEN_IN_SEARCH), ROUND)
    parts = proposal(EVEN)
    final = draw(parts, budget - len(points), rng)
    weights = np.exp(log_weights(parts, final))
    return Sample(final, weights, trial(final, weights))


def estimate(sample: Sample, other_error: float = 0.0) -> tuple[float, float, float]:
    """The rate and its 95% interval, which is symmetric in the logarithm, as a mean of weights is skewed.

    `other_error` is a relative standard error to add. With no event, the draws from the true law still bound the rate.
    """
    terms = sample.weights * (sample.margins <= 0.0)
    if not terms.any():
        return 0.0, 0.0, min(3.0 / (PLAIN * len(terms)), 1.0)  # the rule of three
    rate = float(terms.mean())
    factor = math.exp(
        NormalDist().inv_cdf(0.975) * math.hypot(terms.std(ddof=1) / len(terms) ** 0.5 / rate, other_error)
    )
    return rate, rate / factor, rate * factor


def doubt_of(sample: Sample) -> str:
    """Why the interval cannot be trusted; empty if nothing shows that."""
    weights = sample.weights[sample.margins <= 0.0]
    if not len(weights):
        return "no crash was found for the estimate, so there is only an upper bound"
    if effective_size(weights) < LEAST_EFFECTIVE or weights.max() > GREATEST_SHARE * weights.sum():
        return (
            f"the weights are uneven: the crashes count as {effective_size(weights):.0f} of {len(weights):,}, and one "
            f"makes {weights.max() / weights.sum():.0%} of the estimate, so the interval may be too narrow"
        )
    return ""
