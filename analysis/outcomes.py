"""Plots of an outcome over the parameters of a sweep or a suite."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..core.errors import InputError
from .chart import Chart
from .layout import COLOURS, DASHES, Areas, Line, Panel, agent_numbers
from .loading import agent_settings, require
from .settings import warn_if_pooled, with_defaults
from .statistics import flags, wilson_interval

_MOST_VALUES, _BINS = 60, 12
_SHADES = ("#d6e6f2", "#fde3a7", "#f6b54e", "#e0781f", "#a83c0a", "#4f1500")  # each darker than the last
_RATE_CLASSES = ("0%", "to 25%", "to 50%", "to 75%", "under 100%", "100%")
_UNITS = {  # by the end of a column's name; the first match counts
    "kmh|kph": "km/h",
    "overlap": "%",
    "deg": "°",
    "accel|decel|braking|change_speed.rate": "m/s²",
    "speed|change_speed.to": "m/s",
    "time|ttc|duration|at|delay|period|headway|hold_until": "s",
    "s|gap|offset|distance|clearance|length|width|height|range|radius|thickness": "m",
    "curvature": "1/m",
}


class _Axis(NamedTuple):
    cells: NDArray[Any]  # of each episode
    edges: NDArray[Any]
    centres: NDArray[Any]
    ticks: dict[float, str] | None


def plot_outcomes(
    episodes: pd.DataFrame, x: str, y: str | None = None, outcome: str = "collided", title: str | None = None
) -> Chart:
    """The rate of a yes-or-no `outcome`, or the mean of a numeric one, for each agent.

    Over `x` alone it is a line, with 95% Wilson intervals for a rate; single episodes are bare dots.
    Over `x` and `y` it is a map.
    """
    axes = [x] if y is None else [x, y]
    require(episodes, outcome, *axes)
    rows = with_defaults(episodes[episodes["status"] == "ok"], axes)
    rows = rows.fillna({"impact_speed": 0.0}).dropna(subset=[outcome, *axes])  # an avoided collision is a result
    if rows.empty:
        raise InputError(f"no episode that ran has {' and '.join([outcome, *axes])}")
    warn_if_pooled(rows, ["agent", *axes], [*agent_settings(rows), "sensors", "sim"], "choose one value first")
    is_rate = rows[outcome].dtype.kind not in "fiu"
    values = (flags(rows, outcome) if is_rate else rows[outcome]).to_numpy(float)
    measure = f"{outcome} (%)" if is_rate else f"mean {with_unit(outcome)}"
    across, agents = _axis(rows[x]), rows["agent"].to_numpy()
    is_single = is_rate and not pd.Series(list(zip(agents, across.cells, strict=True))).duplicated().any()
    if y is None:
        panel = Panel(outcome if is_single else measure, height=220, y_range=(-4, 104) if is_rate else None)
        panel.y_ticks = {0: "no", 100: "yes"} if is_single else None
        panel.marks += _curves(rows, across, values, is_rate, is_single)
        panels, title = [panel], title or panel.y_label + ", with 95% intervals" * (is_rate and not is_single)
    else:
        panels, title = _maps(agents, across, _axis(rows[y]), values, is_rate, with_unit(y)), title or measure
    return Chart(title, with_unit(x), panels, (across.edges[0], across.edges[-1]), across.ticks)


def with_unit(column: str) -> str:
    units = (unit for ending, unit in _UNITS.items() if re.search(rf"(^|[._])({ending})$", column))
    return next((f"{column} ({unit})" for unit in units), column)


def _axis(column: pd.Series) -> _Axis:
    """A cell for each value of a grid or a category, or equal bins for scattered values."""
    if column.dtype.kind not in "fiu":
        cells, names = pd.factorize(column.astype(str), sort=True)
        centres = np.arange(len(names), dtype=float)
        return _Axis(cells, np.arange(len(names) + 1) - 0.5, centres, dict(zip(centres, names, strict=True)))
    values = column.to_numpy(float)
    centres, cells = np.unique(values, return_inverse=True)
    gaps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    # The values of a grid repeat or are evenly spaced; those of a random sample do neither.
    on_grid = 2 * len(centres) <= len(values) or np.allclose(gaps / gaps.min(), (gaps / gaps.min()).round())
    if len(centres) > (_MOST_VALUES if on_grid else _BINS):
        edges = np.linspace(centres[0], centres[-1], _BINS + 1)
        return _Axis(np.digitize(values, edges[1:-1]), edges, (edges[1:] + edges[:-1]) / 2, None)
    edges = np.r_[centres[0] - gaps[0] / 2, (centres[1:] + centres[:-1]) / 2, centres[-1] + gaps[-1] / 2]
    roomy = gaps.min() > (edges[-1] - edges[0]) / 13
    return _Axis(cells, edges, centres, {value: f"{value:.4g}" for value in centres} if roomy else None)


def _curves(rows: pd.DataFrame, x: _Axis, values: NDArray[Any], is_rate: bool, is_single: bool) -> Iterator[Line]:
    agents, numbers = rows["agent"].to_numpy(), agent_numbers(rows)
    for place, agent in enumerate(sorted(numbers)):
        cells = pd.Series(values[agents == agent]).groupby(x.cells[agents == agent]).agg(["sum", "count"])
        # Agents with the same result would hide each other, so each is shifted a little.
        at = x.centres[cells.index] + (place - (len(numbers) - 1) / 2) * (x.edges[-1] - x.edges[0]) / 150
        colour, mean = COLOURS[numbers[agent] % len(COLOURS)], cells["sum"] / cells["count"] * (100 if is_rate else 1)
        if is_rate and not is_single:
            bars = np.column_stack([*wilson_interval(cells["sum"], cells["count"]), np.full(len(at), np.nan)])
            bars[cells["count"] == 1] = np.nan
            yield Line(np.column_stack([at.repeat(3), 100 * bars.ravel()]), colour, width=0.7)
        dashes = DASHES[numbers[agent] % len(DASHES)]
        yield Line(np.column_stack([at, mean]), colour, agent, 0 if is_single else 1.8, dashes, "o")


def _maps(agents: NDArray[Any], x: _Axis, y: _Axis, values: NDArray[Any], is_rate: bool, label: str) -> list[Panel]:
    means = pd.Series(values).groupby([agents, x.cells, y.cells]).mean()
    classes, names = _classes(means, is_rate)
    agent, column, row = (means.index.get_level_values(level).to_numpy() for level in range(3))
    cells = np.stack([x.edges[column[:, None] + [0, 1, 1, 0]], y.edges[row[:, None] + [0, 0, 1, 1]]], axis=-1)
    panels = []
    for name in np.unique(agent):
        marks: list[Line | Areas] = [
            Areas(cells[(agent == name) & (classes == number)], shade, names[number])
            for number, shade in enumerate(_SHADES)
        ]
        panels.append(Panel(label, marks, 200, (y.edges[0], y.edges[-1]), y.ticks, name))
    return panels


def _classes(means: pd.Series, is_rate: bool) -> tuple[NDArray[Any], list[str]]:
    """Each cell's shade, and the shades' names. Zero has its own, as it tells a miss from the softest hit."""
    if is_rate:
        return np.where(means == 1, 5, np.ceil(4 * means)), list(_RATE_CLASSES)
    if means.min() == 0:
        bounds = np.linspace(0, means.max() or 1, len(_SHADES))
        shown = means / 1.005  # what equals a bound in the legend's three digits is not beyond it
        return np.searchsorted(bounds, shown), ["0", *(f"to {bound:.3g}" for bound in bounds[1:])]
    bounds = np.linspace(means.min(), means.max(), len(_SHADES) + 1)
    return np.digitize(means, bounds[1:-1]), [f"{a:.3g} to {b:.3g}" for a, b in pairwise(bounds)]
