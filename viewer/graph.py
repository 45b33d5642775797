"""The small charts under the top-down picture."""

import math

import numpy as np
import pygame
from numpy.typing import ArrayLike

from ..core.messages import Array
from . import shapes, style
from .style import Colour


def ceiling(values: ArrayLike, least: float) -> float:
    """A round number that is no lower than `least` or any finite value."""
    array = np.asarray(values, float)
    highest = float(array[np.isfinite(array)].max(initial=least)) or 1.0
    unit = 10.0 ** math.floor(math.log10(highest))
    return next(unit * step for step in (1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10) if unit * step >= highest * (1 - 1e-6))


class Graph:
    """Titled axes that fill a surface."""

    def __init__(
        self,
        surface: pygame.Surface,
        title: str,
        x_title: str,
        x_range: tuple[float, float],
        y_range: tuple[float, float],
        x_ticks: ArrayLike | None = None,
    ) -> None:
        self.surface = surface
        width, height = surface.get_size()
        self._area = area = pygame.Rect(42, 30, width - 58, height - 64)
        self._low, self._high = np.array([x_range, y_range], float).T
        style.write(surface, title, (12, 7), size=12, colour=style.TEXT, width=width - 16)
        style.write(surface, x_title, (12, height - 3), "bottomleft", 10)
        self._legend_left = area.right + 6
        for value in np.linspace(*y_range, 3):
            y = round(self.place(x_range[0], value)[1])
            pygame.draw.line(surface, style.RULE, (area.left, y), (area.right, y))
            style.write(surface, f"{value:.3g}", (area.left - 5, y), "midright", 10)
        for value in np.linspace(*x_range, 3) if x_ticks is None else np.asarray(x_ticks):
            style.write(surface, f"{value:.3g}", (self.place(value, 0)[0], area.bottom + 4), "midtop", 10)

    def place(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Pixels of data points; those out of range stay at the edge."""
        share = ((np.stack(np.broadcast_arrays(x, y), axis=-1) - self._low) / (self._high - self._low)).clip(0, 1)
        return self._area.bottomleft + share * (self._area.width, -self._area.height)

    def curve(self, x: ArrayLike, y: ArrayLike, colour: Colour, width: int = 2, label: str = "") -> None:
        shapes.line(self.surface, self.place(x, y), colour, width)
        if label:
            self.explain(label, "line", colour)

    def bar(self, x: float, y: float, half_width: float, colour: Colour) -> None:
        corners = self.place(np.add(x, np.multiply(half_width, [-1, 1, 1, -1])), [0, 0, y, y])
        shapes.polygons(self.surface, corners, colour)

    def level(self, y: float, label: str) -> None:
        """A dashed line across."""
        if math.isfinite(y):
            shapes.dashes(self.surface, self.place(self._low[0], y), self.place(self._high[0], y), style.PALE)
            self.explain(label, "dashes", style.PALE)

    def explain(self, label: str, swatch: shapes.Swatch, colour: Colour) -> None:
        """Add to the legend, which grows leftwards from the bottom right corner."""
        name = style.write(self.surface, label, (self._legend_left, self.surface.get_height() - 3), "bottomright", 10)
        shapes.swatch(self.surface, (name.left - 11, name.centery), swatch, colour)
        self._legend_left = name.left - 25
