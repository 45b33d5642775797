"""`assess`: a row for each time, road user and other within range, with a column a measure."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..agents.risk.futures import Habits, errors_for, outcomes_of, probabilities_of
from ..agents.risk.measures import CLOSED_FORMS, Assumptions, measure_pairs
from ..agents.risk.pairs import pairs_within, states_of
from ..core.errors import InputError
from ..core.messages import Array
from .sources import Source, drives_of

Measure = str | Callable[[Any, Any], Any]
Measures = Measure | Iterable[Measure] | Mapping[str, Measure]

MEASURES = (*CLOSED_FORMS[:9], "collision_probability", *CLOSED_FORMS[9:])
OUTCOME = "would_collide"
RANGE = 100.0  # m between centres
BATCH = 20_000  # rows whose pairs are measured at once
MOST_AT_ONCE = 5_000  # road users at one time, as each is compared with every other
_NONE = np.empty(0, np.int32)


def assess(
    source: Source,
    measures: Measures = MEASURES,
    *,
    within: float = RANGE,
    assumptions: Assumptions | Mapping[str, float] | None = None,
    layout: str | None = None,
    columns: Mapping[str, str | float] | None = None,
    units: Mapping[str, str | float] | None = None,
    sizes: Mapping[str, tuple[float, float]] | None = None,
) -> pd.DataFrame:
    """A row for each `time`, `id` and `other` whose centres are `within` so many metres, seen from `id`.

    `source` is a file, a frame of trajectories, a result folder or rows of `load_episodes`. A measure is a name or a
    function of two road users. docs/assess.md defines the measures, and explains the other arguments.
    """
    gauge = Gauge(measures, within, assumptions)
    gauge.load(drives_of(source, layout=layout, columns=columns, units=units, sizes=sizes))
    return gauge.whole()


class Gauge:
    """Measures one table, whole or a batch at a time."""

    habits = Habits()

    def __init__(
        self, measures: Measures, within: float, assumptions: Assumptions | Mapping[str, float] | None
    ) -> None:
        self.measures, self.assumed = _named(measures), _assumed(assumptions)
        if not (isinstance(within, int | float) and within > 0):
            raise InputError(f"within: must be a distance above 0, not {within!r}")
        self._within = float(within)

    def load(self, drives: pd.DataFrame) -> None:
        ordered = drives.sort_values(["drive", "time"], kind="stable")
        places, follows = np.argsort(ordered.index), np.diff(drives["stint"], append=-1) == 0
        self._onward = np.where(follows, np.roll(places, -1), -1)[ordered.index].astype(np.int32)
        self.table = ordered.reset_index(drop=True)
        self._states, self._times = states_of(self.table), self.table["time"].to_numpy(copy=True)
        is_new = (self.table[["drive", "time"]] != self.table[["drive", "time"]].shift()).any(axis=1)
        self._starts = np.append(np.flatnonzero(is_new), len(self.table))
        self._keys = ["drive"] * bool((self.table["drive"] != "").any()) + ["time", "id"]
        self._check_instants(np.diff(self._starts).max())

    def _check_instants(self, most: int) -> None:
        if most > MOST_AT_ONCE:
            raise InputError(
                f"{most:,} road users at one time are more than the limit of {MOST_AT_ONCE:,}; split the area"
            )
        changes = self.table["stint"].diff().ne(0).sum()
        if most == 1 and changes > self.table["stint"].nunique():
            raise InputError("time: no two road users have a row at the same time; resample them to one clock")

    def whole(self) -> pd.DataFrame:
        """The result is filled in place, so that it is all the memory that grows with the pairs."""
        total, done = pairs_within(self._states, self._starts, self._within, _NONE, _NONE), 0
        result = {name: np.empty(total, values.dtype) for name, values in self._measured(_NONE, _NONE).items()}
        for first, second in self._pairs():
            for name, values in self._measured(first, second).items():
                result[name][done : done + len(first)] = values
            done += len(first)
        return self._framed(result)

    def batches(self) -> Iterator[tuple[pd.DataFrame, Array, Array]]:
        """Each with the rows of `table` that its pairs are of."""
        return ((self._framed(self._measured(*pairs)), *pairs) for pairs in self._pairs())

    def _pairs(self) -> Iterator[tuple[Array, Array]]:
        rows = BATCH * 40 // max(np.diff(self._starts).max(), 40)
        cuts = np.unique(np.searchsorted(self._starts, [*range(0, len(self.table), rows), len(self.table)]))
        for start, end in pairwise(cuts):
            given = self._states, self._starts[start : end + 1], self._within
            first, second = np.empty((2, pairs_within(*given, _NONE, _NONE)), np.int32)
            pairs_within(*given, first, second)
            yield first, second

    def _measured(self, first: Array, second: Array) -> dict[str, Array]:
        stored = {name: self.table[name].array for name in self._keys}
        plain = {name: np.asarray(getattr(values, "codes", values)) for name, values in stored.items()}
        found = {name: values[first] for name, values in plain.items()} | {"other": plain["id"][second]}
        return found | {name: self._values(name, measure, first, second) for name, measure in self.measures.items()}

    def _framed(self, found: dict[str, Array]) -> pd.DataFrame:
        kinds = {name: self.table["id" if name == "other" else name].dtype for name in (*self._keys, "other")}
        labels = {
            name: pd.Categorical.from_codes(found[name], dtype=kind)
            for name, kind in kinds.items()
            if kind == "category"
        }
        return pd.DataFrame(found | labels, copy=False)

    def _values(self, name: str, measure: Measure, first: Array, second: Array) -> Array:
        values, horizon = np.empty(len(first), np.float32), self.assumed.horizon
        if not len(first):
            return values
        if not isinstance(measure, str):
            values[:] = _called(
                name, measure, *(self.table.iloc[rows].reset_index(drop=True) for rows in (first, second))
            )
        elif measure in CLOSED_FORMS:
            measure_pairs(CLOSED_FORMS.index(measure), self._states, first, second, self.assumed, values)
        elif measure == OUTCOME:
            outcomes_of(self._states, self._times, self._onward, first, second, horizon, values)
        else:
            probabilities_of(self._states, first, second, horizon, self.habits, errors_for(self.habits), values)
        return values


def _called(name: str, measure: Callable[[Any, Any], Any], own: pd.DataFrame, other: pd.DataFrame) -> Array:
    """With all rows at once or, if it was written for numbers, with one pair at a time."""
    try:
        found = measure(own, other)
    except (TypeError, ValueError):
        found = None
    if np.shape(found) != (len(own),):
        found = list(map(measure, own.itertuples(index=False), other.itertuples(index=False)))
    if np.shape(found) != (len(own),) or np.asarray(found).dtype.kind not in "fiub":
        raise InputError(f"measures: {name} returned {found[0]!r}; it must return a number for each pair")
    return np.asarray(found)


def _named(measures: Measures) -> dict[str, Measure]:
    if not isinstance(measures, Mapping):
        listed = [measures] if isinstance(measures, str) or callable(measures) else list(measures)
        names = [getattr(one, "__name__", str(one)).replace("<lambda>", "own") for one in listed]
        if len(set(zip(names, listed, strict=True))) > len(set(names)):
            raise InputError("measures: two functions have one name; give a dict of names and functions")
        measures = dict(zip(names, listed, strict=True))
    for name, measure in measures.items():
        if not callable(measure) and measure not in (*MEASURES, OUTCOME):
            raise InputError(f"measures: {measure!r} is no function, and none of {', '.join((*MEASURES, OUTCOME))}")
        if name in ("drive", "time", "id", "other"):
            raise InputError(f"measures: the result has a column {name!r} already; choose another name")
    return dict(measures)


def _assumed(given: Assumptions | Mapping[str, float] | None) -> Assumptions:
    fields = given._asdict() if isinstance(given, Assumptions) else dict(given or {})
    for name, value in fields.items():
        if name not in Assumptions._fields:
            raise InputError(f"assumptions: {name!r} is none of {', '.join(Assumptions._fields)}")
        may_be_zero = name in ("response_time", "lateral_accel", "lateral_margin")
        if not (isinstance(value, int | float) and (0 < value <= 100 or (may_be_zero and value == 0))):
            raise InputError(f"assumptions.{name}: must be a number above 0 and up to 100, not {value!r}")
    return Assumptions(**{name: float(value) for name, value in fields.items()})
