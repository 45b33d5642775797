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

_AROUND = np.linspace(0, 2 * np.pi, 33)
CIRCLE = np.column_stack([np.cos(_AROUND), np.sin(_AROUND)])


def polygons(surface: pygame.Surface, corners: ArrayLike, colour: Colour) -> None:
    """Fill one polygon (k x 2) or many (n x k x 2)."""
    many = _as_many(corners)
    many = many[np.isfinite(many).all(axis=(1, 2))]
    for each in many.round().clip(-30_000, 30_000).tolist():  # pygame visits every row, even out of view
        pygame.draw.polygon(surface, colour, each)
    line(surface, many, colour, 1.5, closed=True)  # softens the edge


def wash(surface: pygame.Surface, corners: Array, colour: Colour, opacity: float) -> None:
    """Tint one polygon."""
    layer = pygame.Surface(surface.get_size(), pygame.SRCALPHA)
    pygame.draw.polygon(layer, (*colour, round(255 * opacity)), corners.round().clip(-3000, 10_000).tolist())
    surface.blit(layer, (0, 0))


def line(surface: pygame.Surface, points: ArrayLike, colour: Colour, width: float = 1, closed: bool = False) -> None:
    """Join the points of one line (k x 2) or many (n x k x 2). NaN leaves a gap."""
    paths = _as_many(points)
    if closed:
        paths = np.concatenate([paths, paths[:, :1]], axis=1)
    _stroke(pygame.surfarray.pixels3d(surface), paths, *colour, width / 2)


def dashes(surface: pygame.Surface, start: Array, end: Array, colour: Colour) -> None:
    pieces = max(int(np.hypot(*(end - start)) / 8), 1)
    line(surface, np.linspace(start, end, 2 * pieces).reshape(pieces, 2, 2), colour)


def discs(surface: pygame.Surface, centres: ArrayLike, colour: Colour, radius: float) -> None:
    line(surface, np.reshape(centres, (-1, 1, 2)), colour, 2 * radius + 0.8, closed=True)


def specks(surface: pygame.Surface, centres: Array, colour: Colour, size: int = 1) -> None:
    """Squares of `size` pixels, quick enough for a whole lidar cloud."""
    x, y = centres.T
    inside = (x >= 0) & (y >= 0) & (x < surface.get_width() - size) & (y < surface.get_height() - size)
    x, y = x[inside].astype(int), y[inside].astype(int)
    pixels = pygame.surfarray.pixels3d(surface)
    for right, down in np.ndindex(size, size):
        pixels[x + right, y + down] = colour


def crosses(surface: pygame.Surface, centres: ArrayLike, colour: Colour, radius: int) -> None:
    for slope in (radius, -radius):
        line(surface, np.reshape(centres, (-1, 1, 2)) + np.array([(-radius, -slope), (radius, slope)]), colour, 2)


def diamonds(surface: pygame.Surface, centres: ArrayLike, colour: Colour) -> None:
    polygons(surface, np.reshape(centres, (-1, 1, 2)) + 2.2 * CIRCLE[:-1:8], colour)


def arrows(surface: pygame.Surface, starts: Array, ends: Array, colour: Colour) -> None:
    """Those too short for a head are left out."""
    lengths = np.hypot(*(ends - starts).T)
    starts, ends, lengths = starts[lengths > 6], ends[lengths > 6], lengths[lengths > 6]
    along = (ends - starts) / lengths[:, None]
    neck, barb = ends - 6 * along, along[:, ::-1] * (-2.5, 2.5)
    line(surface, np.stack([starts, neck], axis=1), colour)
    polygons(surface, np.stack([ends, neck + barb, neck - barb], axis=1), colour)


def swatch(surface: pygame.Surface, centre: tuple[float, float], kind: Swatch, colour: Colour) -> None:
    """A legend's sample of a mark, 16 pixels wide."""
    box, ends = np.add(centre, [(-7, -4), (7, -4), (7, 4), (-7, 4)]), np.add(centre, [(-8, 0), (8, 0)])
    match kind:
        case "box":
            polygons(surface, box, colour)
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
            diamonds(surface, centre, colour)
        case "cross":
            crosses(surface, centre, colour, 3)
        case "ellipse":
            line(surface, centre + CIRCLE * (7, 4), colour)
        case "ramp":
            for step in range(16):
                surface.fill(mix(ASPHALT, *heat(step / 15)), (centre[0] - 8 + step, centre[1] - 4, 1, 9))


def _as_many(points: ArrayLike) -> Array:
    return np.array(points, float, order="C", ndmin=3)


@kernel
def _stroke(pixels: Array, paths: Array, red: int, green: int, blue: int, radius: float) -> None:
    """Blend round-ended segments in. pygame's smooth lines are one pixel wide, and blend wrongly on a subsurface."""
    colour, reach, width, height = (red, green, blue), radius + 1.5, pixels.shape[0], pixels.shape[1]
    for path in paths:
        for i in range(len(path) - 1):
            x0, y0, x1, y1 = path[i, 0], path[i, 1], path[i + 1, 0], path[i + 1, 1]
            dx, dy = x1 - x0, y1 - y0
            if not math.isfinite(dx + dy):
                continue
            for y in range(_within(min(y0, y1) - reach, height), _within(max(y0, y1) + reach, height)):
                for x in range(_within(min(x0, x1) - reach, width), _within(max(x0, x1) + reach, width)):
                    along = min(max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy + 1e-9), 0.0), 1.0)
                    cover = radius + 0.5 - math.sqrt((x - x0 - along * dx) ** 2 + (y - y0 - along * dy) ** 2)
                    for channel in range(3 if cover > 0.0 else 0):
                        pixels[x, y, channel] += min(cover, 1.0) * (colour[channel] - pixels[x, y, channel]) + 0.5


@kernel
def _within(place: float, size: int) -> int:
    return int(min(max(place, 0.0), size))
