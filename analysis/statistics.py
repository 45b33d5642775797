"""Rates with their uncertainty, and paired comparison of two agents."""

import math
import warnings
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..core.errors import InputError
from .loading import agent_settings, parameters_of, require, varying
from .settings import pooled, setup_columns, warn_if_pooled, with_defaults


def wilson_interval(count: ArrayLike, total: ArrayLike, confidence: float = 0.95) -> tuple[NDArray, NDArray]:
    """Wilson's score interval for a rate of `count` in `total`; 0 to 1 when `total` is 0."""
    k, n = np.asarray(count, float), np.asarray(total, float)
    if not 0 < confidence < 1 or not np.all((k >= 0) & (k <= n)):
        raise InputError("wilson_interval: needs 0 <= count <= total, and a confidence between 0 and 1")
    z = NormalDist().inv_cdf(0.5 + confidence / 2)
    centre = (k + z**2 / 2) / (n + z**2)
    half = z * np.sqrt(k * (n - k) / np.maximum(n, 1) + z**2 / 4) / (n + z**2)
    return (centre - half) * (k > 0), 1 - (1 - centre - half) * (k < n)


def summarise(episodes: pd.DataFrame, by: str | Sequence[str] | None = None, confidence: float = 0.95) -> pd.DataFrame:
    """A row for each group: by default each scenario and agent, and each setup of an agent that ran with several."""
    keys = ["scenario", "agent"] if by is None else [by] if isinstance(by, str) else list(by)
    require(episodes, *keys)
    if by is None:
        keys += pooled(episodes, keys, setup_columns(episodes))
    episodes = with_defaults(episodes, keys)
    if "agent" in keys:
        warn_if_pooled(episodes, keys, [*setup_columns(episodes), "code_version"], "name that in by= to part them")
    return tally(episodes, keys, confidence)


def tally(episodes: pd.DataFrame, keys: Sequence[str], confidence: float = 0.95) -> pd.DataFrame:
    """A row for each group. An episode that could not run counts under `errors` alone: it is no pass and no crash."""
    ran = episodes["status"] == "ok"
    collided = flags(episodes, "collided") & ran
    counts = {
        "episodes": ran,
        "errors": episodes["status"] == "error",
        "collisions": collided,
        "unavoidable": collided & episodes["avoidable"].notna() & ~flags(episodes, "avoidable"),
        "off_road": flags(episodes, "off_road") & ran,
        "intervened": flags(episodes, "intervened") & ran,
    }
    groups = [episodes[key] for key in keys]
    summary = pd.DataFrame(counts).groupby(groups, dropna=False, observed=True).sum()
    rate, size = summary["collisions"] / summary["episodes"], summary["episodes"]
    if "weight" in episodes and episodes["weight"].dtype.kind in "fiu":
        rate, size = _weighted(collided, episodes["weight"].fillna(1.0) * ran, groups)
    low, high = wilson_interval((rate * size).fillna(0.0), size, confidence)
    summary.insert(3, "collision_rate", rate)
    summary.insert(4, "rate_low", low)
    summary.insert(5, "rate_high", high)
    measured = episodes[["min_clearance", "min_ttc", "impact_speed"]].where(ran, axis=0)
    extremes = measured.groupby(groups, dropna=False, observed=True).agg(
        min_clearance=("min_clearance", "min"), min_ttc=("min_ttc", "min"), max_impact_speed=("impact_speed", "max")
    )
    totals = (
        episodes[["distance", "interventions"]]
        .where(ran, axis=0)
        .groupby(groups, dropna=False, observed=True)
        .sum(min_count=1)
    )
    km, interventions = totals["distance"].to_numpy() / 1000, totals["interventions"].to_numpy(float, na_value=np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = {
            "km": km,
            "km_per_contact": km / summary["collisions"].to_numpy(float),
            "km_per_intervention": km / interventions,
        }
    return summary.assign(**{name: values.to_numpy() for name, values in extremes.items()}, **rates)


def _weighted(happened: pd.Series, weights: pd.Series, groups: list[pd.Series]) -> tuple[pd.Series, pd.Series]:
    """Each group's rate, and how many episodes of equal weight would give it as surely (Korn and Graubard 1998)."""
    parts = {"all": weights, "hit": weights * happened, "all2": weights**2, "hit2": weights**2 * happened}
    sums = pd.DataFrame(parts).groupby(groups, dropna=False, observed=True).sum()
    rate = sums["hit"] / sums["all"]
    variance = (sums["hit2"] * (1 - rate) ** 2 + (sums["all2"] - sums["hit2"]) * rate**2) / sums["all"] ** 2
    return rate, (rate * (1 - rate) / variance).fillna(sums["all"] ** 2 / sums["all2"]).fillna(0.0)


class Comparison(NamedTuple):
    """How often an outcome befell two agents on the same cases."""

    pairs: int  # cases that both ran
    both: int
    only_first: int
    only_second: int
    difference: float  # the first's rate less the second's
    low: float  # the difference's interval
    high: float
    p_value: float  # McNemar's exact test, two-sided


def compare(
    episodes: pd.DataFrame,
    first: object,
    second: object,
    outcome: str = "collided",
    column: str = "agent",
    confidence: float = 0.95,
) -> Comparison:
    """Compare the rows whose `column` is `first` with those where it is `second`, case by case."""
    require(episodes, outcome, column)
    keys = [name for name in case_columns(episodes) if name != column]
    as_given = episodes.groupby([*keys, column], dropna=False, observed=True).ngroup().to_numpy()  # empty cells last
    episodes = with_defaults(episodes, [*keys, column])
    case = episodes.groupby(keys, dropna=False, observed=True).ngroup()
    run = episodes.groupby([case, "agent", *agent_settings(episodes)], dropna=False, observed=True).ngroup()
    sides = []
    for value, other in ((first, second), (second, first)):
        chosen = _side(episodes, column, value, other) & (episodes["status"] == "ok") & episodes[outcome].notna()
        # A case may have run once with a default, and once with that value spelt out.
        chosen &= as_given == pd.Series(as_given).where(chosen).groupby(run).transform("min")
        if case[chosen].duplicated().any():
            causes = varying(episodes[chosen], [*agent_settings(episodes), "agent", "code_version", "out"])
            raise InputError(f"compare: {value!r} ran a case twice; choose one value of {' and '.join(causes) or 'it'}")
        sides.append(pd.Series(flags(episodes[chosen], outcome).to_numpy(), case[chosen]))
    a, b = sides[0].align(sides[1], join="inner")
    if not len(a):
        raise InputError(f"compare: {first!r} and {second!r} have no case in common")
    return paired(a, b, confidence)


def paired(a: pd.Series, b: pd.Series, confidence: float = 0.95) -> Comparison:
    """Of two yes-or-no outcomes on the same cases."""
    pairs, both, only_a, only_b = len(a), int((a & b).sum()), int((a & ~b).sum()), int((b & ~a).sum())
    low, high = _difference_interval(pairs, both, only_a, only_b, confidence)
    return Comparison(pairs, both, only_a, only_b, (only_a - only_b) / pairs, low, high, _mcnemar(only_a, only_b))


def _side(episodes: pd.DataFrame, column: str, value: object, other: object) -> pd.Series:
    """The rows that have `value`. If none has, those that took a default which is not on record stand for it."""
    if (chosen := episodes[column] == value).any():
        return chosen
    kind = episodes.groupby(["agent", "scenario"], dropna=False, observed=True).ngroup()
    unset = episodes[column].isna() & kind.isin(kind[episodes[column] == other])
    if "." not in column or not unset.any():
        raise InputError(f"compare: no episode has {column} {value!r}")
    if value is not None:
        warnings.warn(f"The default of {column} is not on record, and is taken to be {value!r}.", stacklevel=3)
    return unset


def case_columns(episodes: pd.DataFrame) -> list[str]:
    """The columns that say what an agent faced."""
    faced = [name for name in parameters_of(episodes) if name not in agent_settings(episodes)]
    return ["suite", "case", "scenario", "sim", "sensors", "seed", *varying(episodes, ["revision"]), *faced]


def flags(episodes: pd.DataFrame, column: str) -> pd.Series:
    """A yes-or-no column, with "not known" as no."""
    try:
        return episodes[column].astype("boolean").fillna(False).astype(bool)
    except (TypeError, ValueError):
        raise InputError(f"column {column!r} must hold True or False") from None


def _difference_interval(pairs: int, both: int, only_a: int, only_b: int, confidence: float) -> tuple[float, float]:
    """Newcombe's interval for paired rates: the two Wilson intervals, joined through the outcomes' correlation."""
    count_a, count_b = both + only_a, both + only_b
    (low_a, low_b), (high_a, high_b) = wilson_interval([count_a, count_b], pairs, confidence)
    excess: float = both * (pairs - count_a - only_b) - only_a * only_b
    excess = max(excess - pairs / 2, 0) if excess > 0 else excess  # the continuity correction
    spread = math.sqrt(count_a * (pairs - count_a) * count_b * (pairs - count_b))
    correlation = excess / spread if spread else 0.0
    rate_a, rate_b = count_a / pairs, count_b / pairs

    def margin(u: float, v: float) -> float:
        return math.sqrt(max(u * u - 2 * correlation * u * v + v * v, 0.0))

    return (
        rate_a - rate_b - margin(rate_a - low_a, high_b - rate_b),
        rate_a - rate_b + margin(high_a - rate_a, rate_b - low_b),
    )


def _mcnemar(only_a: int, only_b: int) -> float:
    """The chance of so uneven a split of the cases that differ, were each a coin toss."""
    n = only_a + only_b
    scale = math.lgamma(n + 1) - n * math.log(2)
    tail = sum(math.exp(scale - math.lgamma(k + 1) - math.lgamma(n - k + 1)) for k in range(min(only_a, only_b) + 1))
    return min(2 * tail, 1.0)
