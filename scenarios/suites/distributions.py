"""The laws that a custom suite draws from, and the correlations between them."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from ...core.messages import Array
from ..quantities import Number, split_quantity
from ..schema import Section
from .cases import Axis, shared_unit

CUT = 3.0  # standard deviations at which `normal` ends
_EDGE = 2.0**-53  # by which a share stays inside 0 and 1

Correlation = tuple[str, str, Annotated[Number, Field(gt=-1, lt=1)]]


class Distribution(Section):
    uniform: tuple[Any, Any] | None = None  # low, high
    log_uniform: tuple[Any, Any] | None = None  # low, high
    normal: tuple[Any, Any] | None = None  # mean, standard deviation; cut off at three of them
    gaussian: tuple[Any, Any] | None = None  # the same, not cut off
    log_normal: tuple[Any, Annotated[Number, Field(ge=0, le=10)]] | None = None  # median, deviation of the logarithm
    choice: Axis | None = None

    @model_validator(mode="after")
    def _is_one(self) -> "Distribution":
        if sum(value is not None for _, value in self) != 1:
            raise ValueError("give one of uniform, log_uniform, normal, gaussian, log_normal and choice")
        if self.log_normal and not (split_quantity(str(self.log_normal[0])) or [0.0])[0] > 0:
            raise ValueError("expected [median, deviation of the logarithm], with a median above 0")
        if pair := self.uniform or self.log_uniform or self.normal or self.gaussian:
            (first, second), _ = shared_unit(pair)
            if second < (0 if self.normal or self.gaussian else first) or (self.log_uniform and first <= 0):
                raise ValueError(
                    "expected [low, high], above 0 for log_uniform, or [mean, deviation] for normal and gaussian"
                )
        return self

    @property
    def is_unbounded(self) -> bool:
        return bool(self.gaussian or self.log_normal)

    def quantile(self, share: float) -> Any:
        """The value below which lies this share, from 0 to just under 1, of all draws."""
        if self.choice:
            return self.choice[int(share * len(self.choice))]
        if self.is_unbounded:
            return self.at_score(score_of(share))
        (first, second), unit = shared_unit(self.uniform or self.log_uniform or self.normal or ())
        if self.normal:
            tail = NormalDist().cdf(-CUT)
            value = first + second * NormalDist().inv_cdf(tail + share * (1 - 2 * tail))
        else:
            value = first + share * (second - first) if self.uniform else first * (second / first) ** share
        return f"{value:.6g} {unit}"

    def at_score(self, score: float) -> Any:
        """The quantile of a standard normal score."""
        if self.gaussian:
            (mean, deviation), unit = shared_unit(self.gaussian)
            return f"{mean + deviation * score:.6g} {unit}"
        if self.log_normal:
            (median,), unit = shared_unit(self.log_normal[:1])
            return f"{median * math.exp(self.log_normal[1] * score):.6g} {unit}"
        return self.quantile(share_of(score))


def share_of(score: float) -> float:
    return min(math.erfc(-score / math.sqrt(2.0)) / 2, 1.0 - _EDGE)


def score_of(share: float) -> float:
    return NormalDist().inv_cdf(max(share, _EDGE))


def mixing_of(names: Sequence[str], correlations: Sequence[Correlation]) -> Array:
    """The matrix that gives independent scores these correlations. Each law keeps its own shape (a Gaussian copula)."""
    matrix, given = np.eye(len(names)), set()
    for *pair, value in correlations:
        if unknown := [name for name in pair if name not in names]:
            raise ValueError(f"{unknown[0]} is no key of random")
        if pair[0] == pair[1] or frozenset(pair) in given:
            raise ValueError(f"{pair[0]} and {pair[1]} must differ, and be paired once")
        given.add(frozenset(pair))
        first, second = map(names.index, pair)
        matrix[first, second] = matrix[second, first] = value
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise ValueError("these contradict each other: no distribution has them all") from None
