"""A chart as data. It draws itself as SVG, or through matplotlib, whose import alone would double a short run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, each with its own dashes so that lines differ in grey too.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
DASHES = ((), (4, 1.5), (1, 1.5), (6, 1.5, 1, 1.5), (2.5, 2.5), (8, 2))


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
class Chart:
    """Panels stacked over one x axis, under one legend. A notebook shows it as it is."""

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

    def svg(self) -> str:
        from .svg import render

        return render(self)

    def _repr_svg_(self) -> str:
        return self.svg()

    def __repr__(self) -> str:
        return f"<Chart {self.title!r}>"

    def save(self, path: str | Path) -> None:
        """Write the chart in any format that matplotlib knows, by the name's ending."""
        self.figure().savefig(path, dpi=200)

    def figure(self) -> "Figure":
        """The chart as a matplotlib figure, to restyle for a paper."""
        from matplotlib import rc_context
        from matplotlib.collections import PolyCollection
        from matplotlib.figure import Figure

        heights = [panel.height for panel in self.panels]
        figure = Figure((self.width / 96, (sum(heights) + 150) / 96), layout="constrained")
        handles: dict[str, Any] = {}
        with rc_context({"text.parse_math": False}):  # a `$` in a name stays text
            column = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
            for axes, panel in zip(column, self.panels, strict=True):
                for mark in panel.marks:
                    if isinstance(mark, Areas):
                        areas = PolyCollection(list(mark.polygons), color=mark.colour, alpha=mark.opacity, lw=0)
                        handles[mark.label] = axes.add_collection(areas)
                    else:
                        look = {"color": mark.colour, "lw": mark.width, "marker": mark.marker, "dashes": mark.dashes}
                        handles[mark.label] = axes.plot(*mark.points.T, **look)[0]
                axes.set(ylabel=panel.y_label, ylim=panel.y_limits(), title=panel.title)
                if panel.y_ticks:
                    axes.set_yticks(list(panel.y_ticks), panel.y_ticks.values())
            column[-1].set(xlabel=self.x_label, xlim=self.x_limits())
            if self.x_ticks:
                column[-1].set_xticks(list(self.x_ticks), self.x_ticks.values())
            figure.suptitle(self.title)
            labels = list(self.legend())
            columns = max(self.width // (60 + 8 * max(map(len, labels), default=0)), 1)
            samples = [handles[label] for label in labels]
            figure.legend(samples, labels, loc="outside lower center", ncols=columns, frameon=False)
        return figure


def _limits(values: NDArray[Any], margin: float) -> tuple[float, float]:
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    pad = margin * (high - low) if high - low > 1e-9 else 0.5
    return low - pad, high + pad
