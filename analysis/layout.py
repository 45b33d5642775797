"""A chart as data: marks in panels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Okabe and Ito's colours, each with its own dashes so that lines differ in grey too.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
DASHES = ((), (4, 1.5), (1, 1.5), (6, 1.5, 1, 1.5), (2.5, 2.5), (8, 2))


# Built-in agents keep these places in the two lists above.
AGENT_ORDER = ("guardian", "aeb", "speed_control", "potential_field", "cams", "shield", "cruise")


def agent_numbers(episodes: Any) -> dict[str, int]:
    """Each agent's place among the colours. A report gives its own as a column, so that they hold in every chart."""
    if "agent_number" in episodes:
        return dict(zip(episodes["agent"], episodes["agent_number"], strict=True))
    names = sorted(set(episodes["agent"]))
    free = (number for number in count() if number >= len(AGENT_ORDER) or AGENT_ORDER[number] not in names)
    return {name: AGENT_ORDER.index(name) if name in AGENT_ORDER else next(free) for name in names}


class Line(NamedTuple):
    """Points joined in order; NaN leaves a gap."""

    points: NDArray[Any]  # n x 2
    colour: str
    label: str = ""
    width: float = 1.8  # 0 for markers alone
    dashes: tuple[float, ...] = ()  # in line widths
    marker: str = ""  # "o" or "x"


class Areas(NamedTuple):
    polygons: NDArray[Any]  # n x k x 2
    colour: str
    label: str = ""
    opacity: float = 1.0


@dataclass
class Panel:
    """One pair of axes. An axis with no range fits its marks, and one with no ticks gets round numbers."""

    y_label: str
    marks: list[Line | Areas] = field(default_factory=list)
    height: int = 150  # pixels
    y_range: tuple[float, float] | None = None
    y_ticks: Mapping[float, str] | None = None
    title: str = ""

    def extent(self, axis: int) -> NDArray[Any]:
        """The finite coordinates of all marks on axis 0 (x) or 1 (y)."""
        values = np.concatenate([np.zeros(0), *(mark[0][..., axis].ravel() for mark in self.marks)])
        return values[np.isfinite(values)]

    def y_limits(self) -> tuple[float, float]:
        return self.y_range or _limits(self.extent(1), 0.06)


@dataclass
class Layout:
    """Panels stacked over one x axis, under one legend."""

    title: str
    x_label: str
    panels: Sequence[Panel]
    x_range: tuple[float, float] | None = None
    x_ticks: Mapping[float, str] | None = None
    width: int = 600  # pixels

    def x_limits(self) -> tuple[float, float]:
        return self.x_range or _limits(np.concatenate([panel.extent(0) for panel in self.panels]), 0.02)

    def legend(self) -> dict[str, Line | Areas]:
        """A mark for each label, with lone markers last."""
        marks = [mark for panel in self.panels for mark in panel.marks if mark.label]
        return {mark.label: mark for mark in sorted(marks, key=lambda mark: isinstance(mark, Line) and not mark.width)}


def _limits(values: NDArray[Any], margin: float) -> tuple[float, float]:
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    pad = margin * (high - low) if high - low > 1e-9 else 0.5
    return low - pad, high + pad
