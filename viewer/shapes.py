"""Smooth-edged shapes, in pixels."""

import math
from typing import Literal

import numpy as np
import pygame
from numpy.typing import ArrayLike

from ..core.jit import kernel
from ..core.messages import Array
from .style import ASPHALT, Colour, heat, mix

Swatch = Literal["box", "outline", "line", "dots", "disc", "diamond", "cross", "ellipse", "dashes", "ramp"]

_FAR = 15_000  # pixels
_AROUND = np.linspace(0, 2 * np.pi, 33)
CIRCLE = np.column_stack([np.cos(_AROUND), np.sin(_AROUND)])


def _finite(points: ArrayLike) -> Array:
    array = np.asarray(points, float).reshape(-1, 2)
    return array[np.isfinite(array).all(axis=1)].clip(-_FAR, _FAR)


def polygon(surface: pygame.Surface, points: ArrayLike, colour: Colour) -> None:
    corners = _finite(points)
    if len(corners) > 2:
        pygame.draw.polygon(surface, colour, corners.round().tolist())
        line(surface, corners, colour, 1.5, closed=True)  # softens the edge


def line(surface: pygame.Surface, points: ArrayLike, colour: Colour, width: float = 1, closed: bool = False) -> None:
    path = _finite(points)
    if closed:
        path = np.vstack([path, path[:1]])
    _stroke(pygame.surfarray.pixels3d(surface), path[:-1], path[1:], np.array(colour, float), width / 2)


@kernel
def _stroke(pixels: Array, starts: Array, ends: Array, colour: Array, radius: float) -> None:
    """Blend round-ended segments in. pygame's smooth lines are one pixel wide, and blend wrongly on a subsurface."""
    for i in range(len(starts)):
        x0, y0, x1, y1 = starts[i, 0], starts[i, 1], ends[i, 0], ends[i, 1]
        dx, dy, reach = x1 - x0, y1 - y0, radius + 1.5
        for y in range(max(int(min(y0, y1) - reach), 0), min(int(max(y0, y1) + reach), pixels.shape[1])):
            for x in range(max(int(min(x0, x1) - reach), 0), min(int(max(x0, x1) + reach), pixels.shape[0])):
                along = min(max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy + 1e-9), 0.0), 1.0)
                cover = min(radius + 0.5 - math.sqrt((x - x0 - along * dx) ** 2 + (y - y0 - along * dy) ** 2), 1.0)
                if cover > 0.0:
                    for channel in range(3):
                        pixels[x, y, channel] += cover * (colour[channel] - pixels[x, y, channel]) + 0.5


def dashes(surface: pygame.Surface, start: ArrayLike, end: ArrayLike, colour: Colour) -> None:
    pieces = max(int(np.hypot(*np.subtract(end, start)) / 8), 1)
    for dash in np.linspace(start, end, 2 * pieces).reshape(pieces, 2, 2).tolist():
        pygame.draw.line(surface, colour, *dash)


def discs(surface: pygame.Surface, centres: ArrayLike, colour: Colour, radius: float) -> None:
    points = _finite(centres)
    _stroke(pygame.surfarray.pixels3d(surface), points, points, np.array(colour, float), radius + 0.4)


def specks(surface: pygame.Surface, centres: Array, colour: Colour, size: int = 1) -> None:
    """Squares of `size` pixels, quick enough for a whole lidar cloud."""
    x, y = centres.T
    inside = (x >= 0) & (y >= 0) & (x < surface.get_width() - size) & (y < surface.get_height() - size)
    x, y = x[inside].astype(int), y[inside].astype(int)
    pixels = pygame.surfarray.pixels3d(surface)
    for right, down in np.ndindex(size, size):
        pixels[x + right, y + down] = colour


def cross(surface: pygame.Surface, centre: ArrayLike, colour: Colour, radius: int = 4) -> None:
    for slope in (radius, -radius):
        line(surface, np.add(centre, [(-radius, -slope), (radius, slope)]), colour, 2)


def diamond(surface: pygame.Surface, centre: ArrayLike, colour: Colour) -> None:
    pygame.draw.polygon(surface, colour, np.add(centre, 3 * CIRCLE[:-1:8]).round().tolist())


def arrow(surface: pygame.Surface, start: Array, end: Array, colour: Colour) -> None:
    length = np.hypot(*(end - start))
    if length > 6:
        along = (end - start) / length
        across = np.array([-along[1], along[0]])
        line(surface, [start, end - 5 * along], colour)
        polygon(surface, [end, end - 7 * along + 3 * across, end - 7 * along - 3 * across], colour)


def swatch(surface: pygame.Surface, centre: tuple[float, float], kind: Swatch, colour: Colour) -> None:
    """A legend's sample of a mark, 16 pixels wide."""
    box, ends = np.add(centre, [(-7, -4), (7, -4), (7, 4), (-7, 4)]), np.add(centre, [(-8, 0), (8, 0)])
    match kind:
        case "box":
            polygon(surface, box, colour)
        case "outline":
            line(surface, box, colour, closed=True)
        case "line":
            line(surface, ends, colour, 2)
        case "dashes":
            dashes(surface, ends[0], ends[1], colour)
        case "dots":
            specks(surface, np.add(centre, [(-6, 1), (-1, -3), (4, 1)]), colour, 2)
        case "disc":
            discs(surface, centre, colour, 3)
        case "diamond":
            diamond(surface, centre, colour)
        case "cross":
            cross(surface, centre, colour, 3)
        case "ellipse":
            line(surface, centre + CIRCLE * (7, 4), colour)
        case "ramp":
            for step in range(16):
                surface.fill(mix(ASPHALT, *heat(step / 15)), (centre[0] - 8 + step, centre[1] - 4, 1, 9))
