"""Painting a function of (s, d) onto the road, bends included."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pygame

from ..core.jit import kernel
from ..core.messages import Array
from ..core.road import Line, to_road
from . import style
from .canvas import Canvas

_COLUMNS = 280  # samples across the picture, whatever its size
_LEVELS = 40


def paint_heat(canvas: Canvas, grid: Callable[[Array, Array], Array], top: float, label: str) -> None:
    """`grid` maps axes of s and d to a table of values. They are shown from 0, clear, to `top`."""
    road, (width, height), (first, last) = canvas.road, canvas.surface.get_size(), canvas.span
    cell = width / _COLUMNS
    spacing = cell / canvas.scale
    values = grid(np.arange(first, last, spacing), np.arange(road.right + spacing / 2, road.left, spacing))
    levels = np.ceil(np.nan_to_num(values / top).clip(0, 1) * _LEVELS - 0.5).astype(np.uint8)

    # Only the band of the picture that the road passes through is worked on.
    kerbs = canvas.from_road(np.linspace(first, last, 32)[:, None], [road.left, road.right])[..., 1]
    upper, lower = np.clip([kerbs.min() - cell, kerbs.max() + cell], 0, height)
    rows = max(round((lower - upper) / cell), 1)
    origin, right, down = canvas.to_map(np.array([(0.5, 0.5), (1.5, 0.5), (0.5, 1.5)]) * cell + (0, upper))
    steps = np.array([origin, right - origin, down - origin])
    picture = _warp(road.line, levels, first, float(road.right), spacing, steps, rows, (first + last) / 2)
    image = pygame.image.frombuffer(_ramp()[picture].tobytes(), (_COLUMNS, rows), "RGBA")
    canvas.surface.blit(pygame.transform.smoothscale(image, (width, round(rows * cell))), (0, upper))
    canvas.legend[f"{label}, 0 to {top:g}"] = ("ramp", style.ORANGE)


@cache
def _ramp() -> Array:
    """An RGBA pixel for each level."""
    pixels = [(*colour, 255 * opacity) for colour, opacity in map(style.heat, np.linspace(0, 1, _LEVELS + 1))]
    return np.array(pixels, np.uint8).view(np.uint32)[:, 0]


@kernel
def _warp(
    line: Line, levels: Array, first_s: float, first_d: float, spacing: float, steps: Array, rows: int, near: float
) -> Array:
    """The level under each sample. `steps` holds the first sample's map position, and the steps right and down."""
    picture = np.zeros((rows, _COLUMNS), np.uint8)
    for row in range(rows):
        for column in range(_COLUMNS):
            x = steps[0, 0] + column * steps[1, 0] + row * steps[2, 0]
            y = steps[0, 1] + column * steps[1, 1] + row * steps[2, 1]
            s, d = to_road(line, x, y, near)
            i, j = (s - first_s) / spacing + 0.5, (d - first_d) / spacing
            if 0.0 <= i < levels.shape[0] and 0.0 <= j < levels.shape[1]:
                picture[row, column] = levels[int(i), int(j)]
    return picture
