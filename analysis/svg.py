"""Draws a chart as SVG text that needs no script, style sheet or font file."""

import math
from collections.abc import Iterator, Mapping
from html import escape

import numpy as np
from numpy.typing import NDArray

from .layout import Areas, Layout, Line, Panel

_RIGHT, _GAP, _ROW = 16, 14, 19  # pixels: the margin, between panels, and a row of the legend
_LETTER = 6.9  # pixels: a generous width for a letter of 12-pixel text
_INK, _GRID, _FRAME = "#27303d", "#e6e9ee", "#aab2bf"


def render(chart: Layout) -> str:
    y_ticks = [_ticks(panel.y_limits(), panel.height / 34, panel.y_ticks) for panel in chart.panels]
    left = 36 + round(_LETTER * max([3, *(len(text) for ticks in y_ticks for text in ticks.values())]))
    width = chart.width - left - _RIGHT
    x_ticks = _ticks(chart.x_limits(), width / 70, chart.x_ticks)
    parts = [_text(_shortened(chart.title, 0.8 * chart.width), 8, 18, extra='font-size="14" font-weight="600"')]
    legend, top = _legend(chart)
    parts += legend
    for panel, ticks in zip(chart.panels, y_ticks, strict=True):
        if panel.title:
            parts.append(_text(_shortened(panel.title, 0.8 * width), left, top + 10, extra='font-weight="600"'))
            top += 16
        parts.append(f'<g transform="translate({left} {top})">')
        parts += _panel(panel, width, chart.x_limits(), x_ticks, ticks)
        label = _shortened(panel.y_label, panel.height + 40)
        parts += [_text(label, -panel.height / 2, 18 - left, "middle", 'transform="rotate(-90)"'), "</g>"]
        top += panel.height + _GAP
    for value, text in x_ticks.items():
        parts.append(_text(text, left + _share(value, chart.x_limits()) * width, top + 2, "middle"))
    parts.append(_text(_shortened(chart.x_label, width), left + width / 2, top + 21, "middle"))
    height = top + 30
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{chart.width}" height="{height}" '
        f'viewBox="0 0 {chart.width} {height}" role="img" font-family="system-ui, sans-serif" font-size="12" '
        f'fill="{_INK}"><title>{_safe(chart.title)}</title><rect width="100%" height="100%" fill="#fff"/>'
        f"{''.join(parts)}</svg>"
    )


def _legend(chart: Layout) -> tuple[list[str], int]:
    """The legend's elements, and the height at which it ends."""
    parts, x, y = [], 8.0, 38
    for label, mark in chart.legend().items():
        label = _shortened(label, chart.width - 60)
        length = 42 + _LETTER * len(label)
        if x + length > chart.width:
            x, y = 8, y + _ROW
        if isinstance(mark, Areas):
            parts.append(_areas(mark, np.array([[(8, -6), (24, -6), (24, 6), (8, 6)]]) + np.array([x, y])))
        else:
            parts.append(_line(mark._replace(marker=""), np.array([(x, y), (x + 24, y)])))
            parts.append(_line(mark._replace(width=0), np.array([(x + 12, y)])))
        parts.append(_text(label, x + 29, y + 4))
        x += length
    return parts, y + 17


def _panel(
    panel: Panel, width: int, x_limits: tuple[float, float], x_ticks: Mapping[float, str], y_ticks: Mapping[float, str]
) -> Iterator[str]:
    height, y_limits = panel.height, panel.y_limits()
    grid = [f"M{_share(value, x_limits) * width:.1f} 0v{height}" for value in x_ticks]
    for value, text in y_ticks.items():
        y = (1 - _share(value, y_limits)) * height
        grid.append(f"M0 {y:.1f}h{width}")
        yield _text(text, -6, y + 4, "end")
    yield f'<path d="{"".join(grid)}" stroke="{_GRID}"/>'
    yield f'<svg width="{width}" height="{height}">'  # a nested picture clips what leaves the axes
    low, high = np.array([x_limits, y_limits[::-1]]).T
    for mark in panel.marks:
        pixels = ((mark[0] - low) / (high - low) * (width, height)).clip(-9999, 9999)
        yield _areas(mark, pixels) if isinstance(mark, Areas) else _line(mark, pixels)
    yield f'</svg><rect width="{width}" height="{height}" fill="none" stroke="{_FRAME}"/>'


def _line(mark: Line, pixels: NDArray) -> str:
    finite = np.isfinite(pixels).all(axis=1)
    path = ""
    if mark.width:
        runs = np.split(pixels, np.flatnonzero(np.diff(finite)) + 1)
        data = "".join(f"M{_pairs(_thinned(run))}" for run in runs if len(run) > 1 and np.isfinite(run).all())
        dashes = " ".join(f"{length * mark.width:.1f}" for length in mark.dashes) or "none"
        path = f'<path d="{data}" fill="none" stroke="{mark.colour}" stroke-width="{mark.width}" '
        path += f'stroke-dasharray="{dashes}" stroke-linejoin="round"/>'
    if mark.marker:
        stroke, width = ("m-5-5l10 10m0-10l-10 10", 2.5) if mark.marker == "x" else ("h0", 7)
        data = "".join(f"M{x:.1f} {y:.1f}{stroke}" for x, y in pixels[finite].tolist())
        path += f'<path d="{data}" stroke="{mark.colour}" stroke-width="{width}" stroke-linecap="round"/>'
    return path


def _thinned(pixels: NDArray) -> NDArray:
    """The line without the inner points of level stretches, which most of a drive is."""
    rises = np.diff(pixels[:, 1].round(1)) != 0
    onward = np.diff(pixels[:, 0]) >= 0
    return pixels[np.r_[True, rises[:-1] | rises[1:] | (onward[:-1] != onward[1:]), True]]


def _areas(mark: Areas, pixels: NDArray) -> str:
    data = "".join(f"M{_pairs(polygon)}z" for polygon in pixels if np.isfinite(polygon).all())
    return f'<path d="{data}" fill="{mark.colour}" fill-opacity="{mark.opacity}"/>'


def _pairs(pixels: NDArray) -> str:
    return " ".join(f"{value:g}" for value in (pixels.round(1) + 0.0).ravel().tolist())  # adding 0 turns -0 into 0


def _ticks(limits: tuple[float, float], most: float, given: Mapping[float, str] | None) -> dict[float, str]:
    if given is not None:
        stride = math.ceil(len(given) / (1.4 * most))
        return {value: _shortened(text, 130) for value, text in list(given.items())[::stride]}
    low, high = limits
    least = (high - low) / most
    unit = 10.0 ** math.floor(math.log10(least))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= least)
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return {count * step: f"{count * step:.8g}" for count in counts}


def _share(value: float, limits: tuple[float, float]) -> float:
    return (value - limits[0]) / (limits[1] - limits[0])


def _shortened(text: str, pixels: float) -> str:
    most = int(pixels / _LETTER)
    return text if len(text) <= most else text[: most - 1] + "…"


def _safe(text: str) -> str:
    """XML allows no control characters, even escaped."""
    return escape("".join(letter if letter.isprintable() else " " for letter in text))


def _text(text: str, x: float, y: float, anchor: str = "start", extra: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {extra}>{_safe(text)}</text>'
