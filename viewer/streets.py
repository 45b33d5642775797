"""The road under everything else: a map's streets, or the plain strip of a generated road."""

from typing import NamedTuple

import numpy as np

from ..core.lanes import GIVE_WAY, LIGHT, STOP
from ..core.messages import STREET_KINDS, Array, Streets
from . import shapes, style
from .canvas import Canvas

_DASH, _DASH_PERIOD = 3.0, 9.0  # m of lane marking
_HALF_LINE = 1.5  # m
_LIGHTS = (("red", style.VERMILION), ("yellow", style.YELLOW), ("green", style.GREEN), *[("off", style.PALE)] * 2)
_SIGNS = {GIVE_WAY: ("give way", style.PALE), STOP: ("stop", style.TEXT), LIGHT: ("light", style.PALE)}
_PAVEMENT = style.mix(style.GROUND, style.BODY, 0.16)


class Drawing(NamedTuple):
    """A map's shapes in the order in which they are painted, and the least and greatest x and y of each."""

    shapes: list[tuple[str, Array]]
    bounds: Array


def drawing_of(streets: Streets) -> Drawing:
    pieces = np.split(streets, np.flatnonzero(np.diff(streets["shape"])) + 1) if len(streets) else []
    drawn = [
        (STREET_KINDS[piece["kind"][0]], np.column_stack([piece["x"], piece["y"]]))
        for piece in sorted(pieces, key=lambda piece: piece["kind"][0])
    ]
    bounds = np.array([(points.min(axis=0), points.max(axis=0)) for _, points in drawn]).reshape(-1, 2, 2)
    return Drawing([(kind, _dashed(points) if kind == "broken line" else points) for kind, points in drawn], bounds)


def _dashed(points: Array) -> Array:
    along = np.r_[0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    count = max(round(along[-1] / _DASH_PERIOD), 1)
    ends = np.add.outer(np.arange(count) * along[-1] / count, [0, min(_DASH, along[-1] * _DASH / _DASH_PERIOD)])
    return np.stack([np.interp(ends, along, axis) for axis in points.T], axis=-1)


def draw_road(canvas: Canvas, drawing: Drawing) -> None:
    canvas.surface.fill(style.GROUND)
    if drawing.shapes:
        _draw_map(canvas, drawing)
    else:
        _draw_strip(canvas)


def draw_stop_lines(canvas: Canvas, lines: Array, lights: Array | None) -> None:
    """A light's line has the colour that it shows, and a word beside it says the same."""
    words = {}
    for x, y, yaw, rule, light in lines.tolist():
        word, colour = _LIGHTS[lights[light]] if rule == LIGHT and lights is not None else _SIGNS[rule]
        across = _HALF_LINE * np.array([-np.sin(yaw), np.cos(yaw)])
        ends = canvas.from_map(np.array([x, y]) + np.outer([1, -1], across))
        if canvas.surface.get_rect().collidepoint(ends[0].tolist()):
            shapes.line(canvas.surface, ends, colour, 4)
            ahead = 2.0 * np.array([np.cos(yaw), np.sin(yaw)])
            words[light if light >= 0 else (round(x / 8), round(y / 8))] = (
                word,
                canvas.from_map(np.add((x, y), ahead)),
                colour,
            )
    for word, place, colour in words.values():
        canvas.label(word, place, "center", colour)


def _draw_map(canvas: Canvas, drawing: Drawing) -> None:
    view = canvas.to_map(np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * canvas.surface.get_size())
    seen = ((drawing.bounds[:, 0] < view.max(axis=0)) & (drawing.bounds[:, 1] > view.min(axis=0))).all(axis=1)
    for kind, points in (drawing.shapes[index] for index in np.flatnonzero(seen)):
        if kind.endswith("line"):
            shapes.line(canvas.surface, canvas.from_map(points), style.MARKING)
        else:
            shapes.polygons(canvas.surface, canvas.from_map(points), style.ASPHALT if kind == "asphalt" else _PAVEMENT)


def _draw_strip(canvas: Canvas) -> None:
    road, surface, (first, last) = canvas.road, canvas.surface, canvas.span
    s = np.linspace(first, last, 64)
    left, right = canvas.from_road(s, road.left), canvas.from_road(s, road.right)
    shapes.polygons(surface, np.vstack([left, right[::-1]]), style.ASPHALT)
    shapes.line(surface, [left, right], style.RULE, 2)
    starts = np.arange(first // _DASH_PERIOD * _DASH_PERIOD, last, _DASH_PERIOD)
    for border in range(road.lanes + 1):
        d = road.lane_centre(border) + road.lane_width / 2
        solid = border in (0, road.oncoming, road.lanes)
        shapes.line(surface, canvas.from_road(s if solid else np.add.outer(starts, [0, _DASH]), d), style.MARKING)
