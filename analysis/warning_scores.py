"""Which measure warns best: how well each tells events from calm driving, how early, and how truthfully."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.messages import Array
from .chart import Chart
from .layout import COLOURS, DASHES, Line, Panel

LOW_IS_DANGEROUS = ("ttc", "thw", "pet", "ttr", "rss")
KEYS = ("drive", "time", "id", "other", "would_collide")
RESAMPLES, BINS, NEGLIGIBLE = 1000, 10, 0.01


class WarningScores(NamedTuple):
    """`table` has a row a measure. `_low` and `_high` columns are 95% intervals, from resampling whole drives."""

    table: pd.DataFrame
    curves: pd.DataFrame  # by measure and threshold: `false_alarm_rate`, `recall` and `precision`
    reliability: pd.DataFrame  # by measure and bin: `stated`, `observed` with its interval, and `steps`

    def plot_roc(self) -> Chart:
        return self._plotted("Events told from calm driving", "false_alarm_rate", "recall")

    def plot_precision_recall(self) -> Chart:
        return self._plotted("Precision and recall", "recall", "precision")

    def plot_reliability(self) -> Chart:
        if self.reliability.empty:
            raise InputError("a reliability diagram needs a probability, and the measure would_collide beside it")
        marks: list[Any] = [Line(np.array([[0.0, 0.0], [1.0, 1.0]]), "#aab2bf", width=1.0)]
        for k, (name, rows) in enumerate(self.reliability.groupby("measure", sort=False)):
            bars = [
                [(x, low), (x, high), (np.nan, np.nan)] for x, low, high in rows[["stated", "low", "high"]].to_numpy()
            ]
            marks += [Line(np.reshape(bars, (-1, 2)), COLOURS[k % len(COLOURS)], width=1.0)]
            marks += [Line(rows[["stated", "observed"]].to_numpy(), COLOURS[k % len(COLOURS)], name, marker="o")]
        return Chart("How often it came true", "stated probability", [Panel("share that came true", marks, 320)])

    def _plotted(self, title: str, x: str, y: str) -> Chart:
        marks: list[Any] = [
            Line(
                rows[[x, y]].to_numpy(), COLOURS[k % len(COLOURS)], name, dashes=DASHES[k // len(COLOURS) % len(DASHES)]
            )
            for k, (name, rows) in enumerate(self.curves.groupby("measure", sort=False))
        ]
        return Chart(title, x.replace("_", " "), [Panel(y, marks, 320, (0.0, 1.02))], (-0.01, 1.01))


def score_warnings(
    risk: pd.DataFrame,
    events: Mapping[Any, float] | pd.Series,
    measures: Iterable[str] | None = None,
    *,
    before: float = 0.0,
    false_alarm_rate: float = 0.05,
    low_is_dangerous: Iterable[str] = (),
    probabilities: Iterable[str] = ("collision_probability",),
    seed: int = 0,
) -> WarningScores:
    """`risk` has rows as `assess` gives, with a `drive` column. `events` gives the time of each drive that has one.

    Any other drive is calm, and scores its worst value. An event scores its worst up to `before` seconds ahead of it.
    A measure warns where it passes a threshold that `false_alarm_rate` of the calm drives pass. Its lead time runs from
    the start of the last warning before the event, and is 0 where none came.
    """
    names = [name for name in risk if name not in KEYS] if measures is None else list(measures)
    if lacking := [name for name in ("drive", "time", *names) if name not in risk]:
        raise InputError(f"risk: has no column {lacking[0]!r}; it has {', '.join(map(str, risk))}")
    if not (0.0 <= false_alarm_rate < 1.0 and before >= 0.0):
        raise InputError("false_alarm_rate must be from 0 to below 1, and before at least 0")
    (codes, drives), events = pd.factorize(risk["drive"]), pd.Series(events, dtype=float).dropna()
    if unknown := [drive for drive in events.index if drive not in set(drives)]:
        raise InputError(f"events: risk has no rows of the drive {unknown[0]!r}")
    moments = events.reindex(list(drives)).to_numpy()
    is_event, early = ~np.isnan(moments), moments[codes] - risk["time"].to_numpy()
    if is_event.all() or not is_event.any():
        raise InputError("events: scoring needs at least one drive with an event, and one without")
    rng, table, curves, bins = np.random.default_rng(seed), {}, [], []
    counts = np.ones((1 + RESAMPLES, len(drives)))  # how often each drive is drawn; the first row is the sample itself
    for kind in (is_event, ~is_event):
        counts[1:, kind] = rng.multinomial(kind.sum(), np.full(kind.sum(), 1 / kind.sum()), RESAMPLES)
    for name in names:
        sense = -1.0 if name in (*LOW_IS_DANGEROUS, *low_is_dangerous) else 1.0
        danger = (sense * risk[name].astype(float)).fillna(-np.inf).groupby([codes, risk["time"].to_numpy()]).max()
        drive, time = (danger.index.get_level_values(level).to_numpy() for level in (0, 1))
        steps = pd.DataFrame({"drive": drive, "early": moments[drive] - time, "danger": danger.to_numpy()})
        scores = steps[~(steps["early"] < before - 1e-6)].groupby("drive")["danger"].max()
        scores = scores.reindex(range(len(drives)), fill_value=-np.inf).to_numpy()
        curve, figures, threshold = _figures(scores, steps[steps["early"] > -1e-6], is_event, counts, false_alarm_rate)
        curves.append(curve.assign(measure=name, threshold=sense * curve["threshold"]))
        if name in probabilities and "would_collide" in risk:
            kept = risk["would_collide"].notna().to_numpy() & (risk[name] > NEGLIGIBLE).to_numpy() & ~(early < -1e-6)
            diagram, figures["calibration_error"] = _calibration(
                risk[name][kept], risk["would_collide"][kept], codes[kept], counts
            )
            bins.append(diagram.assign(measure=name))
        table[name] = {"threshold": sense * threshold}
        for figure, values in figures.items():
            low, high = np.percentile(values[1:], [2.5, 97.5])
            table[name] |= {figure: values[0], f"{figure}_low": low, f"{figure}_high": high}
    reliability = pd.concat(bins, ignore_index=True) if bins else pd.DataFrame()
    return WarningScores(
        pd.DataFrame(table).T.rename_axis("measure"), pd.concat(curves, ignore_index=True), reliability
    )


def _figures(
    scores: Array, steps: pd.DataFrame, is_event: Array, counts: Array, rate: float
) -> tuple[pd.DataFrame, dict[str, Array], float]:
    """The curve, each figure for every resample, and the threshold."""
    levels, rank = np.unique(-scores, return_inverse=True)
    hits, false = (_summed(counts * kind, rank, len(levels)) for kind in (is_event, ~is_event))
    recall, alarms = hits.cumsum(axis=1) / is_event.sum(), false.cumsum(axis=1) / (~is_event).sum()
    precision = hits.cumsum(axis=1) / np.maximum((hits + false).cumsum(axis=1), 1.0)
    chosen, of = np.unique(
        (alarms > rate + 1e-12).argmax(axis=1), return_inverse=True
    )  # the first level that is too low
    leads = np.array([_lead_times(steps, -levels[level], len(scores)) for level in chosen])[of][:, is_event]
    drawn = counts[:, is_event].astype(int)
    figures = {
        "auc": ((recall - hits / is_event.sum() / 2) * false).sum(axis=1) / (~is_event).sum(),
        "average_precision": (precision * hits).sum(axis=1) / is_event.sum(),
        "detected": (drawn * (rank[is_event] < chosen[of][:, None])).sum(axis=1) / is_event.sum(),
        "lead_time": np.median(leads.ravel().repeat(drawn.ravel()).reshape(drawn.shape), axis=1),
    }
    curve = {"threshold": (np.inf, -levels), "false_alarm_rate": (0.0, alarms[0]), "recall": (0.0, recall[0])}
    curve["precision"] = precision[0, 0], precision[0]
    return pd.DataFrame({name: np.append(*parts) for name, parts in curve.items()}), figures, -levels[chosen[of[0]]]


def _summed(weights: Array, groups: Array, count: int) -> Array:
    sums = np.zeros((count, len(weights)))
    np.add.at(sums, groups, weights.T)
    return sums.T


def _lead_times(steps: pd.DataFrame, threshold: float, drives: int) -> Array:
    warns = steps["danger"] > threshold
    starts = steps[warns & ~(warns.shift(fill_value=False) & steps["drive"].diff().eq(0))]
    return starts.groupby("drive")["early"].min().reindex(range(drives), fill_value=0.0).to_numpy()


def _calibration(stated: pd.Series, came_true: pd.Series, drives: Array, counts: Array) -> tuple[pd.DataFrame, Array]:
    """The reliability diagram, and for each resample the mean distance from its diagonal, over steps."""
    cells = drives * BINS + np.minimum((stated.to_numpy() * BINS).astype(int), BINS - 1)
    steps, said, true = (
        counts @ np.bincount(cells, weights, counts.shape[1] * BINS).reshape(-1, BINS)
        for weights in (None, stated, came_true)
    )
    used, shares = steps[0] > 0, true / np.where(steps > 0, steps, np.nan)
    low, high = np.nanpercentile(shares[:, used], [2.5, 97.5], axis=0) if used.any() else ([], [])
    diagram = {"stated": said[0, used] / steps[0, used], "observed": shares[0, used], "low": low, "high": high}
    return pd.DataFrame(diagram | {"steps": steps[0, used]}), abs(said - true).sum(axis=1) / np.maximum(
        steps.sum(axis=1), 1
    )
