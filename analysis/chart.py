"""A chart draws itself as SVG, or through matplotlib, whose import alone would double a short run."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from .layout import Areas, Layout
from .svg import render

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Chart(Layout):
    """A notebook shows it as it is."""

    def svg(self) -> str:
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
