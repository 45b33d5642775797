"""What stands beside and over the road, and what the agent's static map has made of it."""

import math

import numpy as np

from ..core.geometry import outlines
from ..core.messages import SCENERY_KINDS, Scene, Scenery
from . import shapes, style
from .canvas import Canvas

_OVERHEAD = 2.0  # m: what starts higher is drawn in outline, so that it hides nothing
_THINNEST = 1.5  # pixels
_LOOKS = {  # the legend's word, and a colour that stays behind the traffic
    "pavement": ("pavement", style.mix(style.GROUND, style.BODY, 0.16)),
    "foliage": ("foliage", style.mix(style.GROUND, style.GREEN, 0.27)),
    "building": ("building", style.mix(style.GROUND, style.BODY, 0.36)),
    "rail": ("rail or post", style.mix(style.GROUND, style.BODY, 0.8)),
    "pole": ("rail or post", style.mix(style.GROUND, style.BODY, 0.8)),
    "roof": ("overhead", style.mix(style.GROUND, style.BODY, 0.55)),
}
_FREE = style.mix(style.ASPHALT, style.SKY, 0.45)


def draw_scenery(canvas: Canvas, scenery: Scenery) -> None:
    length, width = (np.maximum(scenery[size], _THINNEST / canvas.scale) for size in ("length", "width"))
    boxes = canvas.from_map(outlines(scenery["x"], scenery["y"], scenery["yaw"], length, width))
    in_view = ((boxes.max(axis=1) > 0) & (boxes.min(axis=1) < canvas.surface.get_size())).all(axis=1)
    overhead = scenery["bottom"] > _OVERHEAD
    for kind, (label, colour) in _LOOKS.items():
        chosen = in_view & (scenery["kind"] == SCENERY_KINDS.index(kind))
        shapes.polygons(canvas.surface, boxes[chosen & ~overhead], colour)
        if (chosen & overhead).any():
            shapes.line(canvas.surface, boxes[chosen & overhead][:, [0, 1, 2, 3, 0]], colour)
        if chosen.any():
            canvas.legend[label] = ("outline" if kind == "roof" else "box", colour)


def draw_free_space(canvas: Canvas, scene: Scene) -> None:
    """The edge of the latest scan's free view. Beyond it, what is not marked occupied is unseen."""
    if len(scene.seen) and scene.seen.any() and np.isfinite(scene.seen).all():
        bearings = scene.ego.yaw + np.arange(len(scene.seen)) * (math.tau / len(scene.seen))
        edge = np.column_stack([np.cos(bearings), np.sin(bearings)]) * scene.seen[:, None] + (scene.ego.x, scene.ego.y)
        shapes.wash(canvas.surface, canvas.from_map(edge), _FREE, 0.13)
        canvas.legend["free view"] = ("box", style.mix(style.ASPHALT, _FREE, 0.3))


def draw_static_map(canvas: Canvas, scene: Scene) -> None:
    if len(scene.points):
        shapes.specks(canvas.surface, canvas.from_road(*scene.points.T), style.ORANGE, 3)
        canvas.legend["static map"] = ("dots", style.ORANGE)
