"""What road users look like to a ray. Each shape is a few boxes, in shares of the body's length, width and height."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple, get_args

import numpy as np

from ...core.heights import level_of
from ...core.jit import kernel
from ...core.messages import Array, Bodies, record
from ...scenarios.schema import Scenario, Shape
from .solids import SOLID, Solids
from .terrain import Terrain, footing, ground_height

_PART = record("rear front right left bottom top lean depth")
"""`lean` is how far the part's top lies ahead of its foot, and `depth` is in metres, as in `SOLID`."""
_Part = tuple[float, ...]

GLASS = 0.12  # m: most rays return from a pillar or a seat just inside
UPRIGHT = 1.2  # m: anything shorter stands upright on a slope, and anything longer leans with it


def _slab(
    along: tuple[float, float], width: float, up: tuple[float, float], lean: float = 0, depth: float = 0
) -> _Part:
    return (*along, -width / 2, width / 2, *up, lean, depth)


def _pair(along: tuple[float, float], across: tuple[float, float], up: tuple[float, float]) -> list[_Part]:
    """A part and its mirror image."""
    return [(*along, *across, *up, 0, 0), (*along, -across[1], -across[0], *up, 0, 0)]


def _wheels(places: tuple[float, ...], radius: float, top: float) -> list[_Part]:
    return [part for x in places for part in _pair((x - radius, x + radius), (0.36, 0.5), (0, top))]


_PERSON = [
    *_pair((-0.25, 0.25), (0.06, 0.36), (0, 0.48)),  # legs
    _slab((-0.35, 0.35), 1.0, (0.48, 0.84)),  # trunk and arms
    _slab((-0.5, 0.5), 0.6, (0.42, 0.62)),  # swinging hands
    _slab((-0.2, 0.2), 0.36, (0.84, 1)),
]
_SHAPES: dict[str, list[_Part]] = {
    "box": [_slab((-0.5, 0.5), 1.0, (0, 1))],
    "car": [
        _slab((-0.46, 0.43), 1.0, (0.14, 0.62)),  # doors, wings, bonnet and boot
        _slab((-0.5, 0.5), 0.82, (0.17, 0.52)),  # bumpers, which round the corners off
        _slab((-0.05, 0.26), 0.88, (0.62, 1), -0.15, GLASS),  # the cabin, behind its windscreen
        _slab((-0.42, -0.1), 0.88, (0.62, 1), 0.11, GLASS),
        *_wheels((-0.3, 0.3), 0.07, 0.2),
    ],
    "van": [
        _slab((-0.5, 0.24), 1.0, (0.12, 1)),
        _slab((0.24, 0.46), 1.0, (0.12, 0.48)),
        _slab((0.46, 0.5), 0.82, (0.13, 0.4)),
        _slab((0.24, 0.38), 0.92, (0.48, 0.95), -0.12, GLASS),
        *_wheels((-0.3, 0.33), 0.06, 0.15),
    ],
    "lorry": [
        _slab((0.34, 0.5), 0.96, (0.1, 0.92)),  # the cab
        _slab((-0.5, 0.31), 1.0, (0.3, 1)),  # the load, with open space beneath
        _slab((0.15, 0.34), 0.4, (0.17, 0.3)),
        _slab((-0.495, -0.485), 0.92, (0.13, 0.17)),  # the underrun guard
        *_wheels((-0.33, -0.24, 0.2, 0.41), 0.035, 0.28),
    ],
    "trailer": [
        _slab((-0.5, 0.5), 1.0, (0.3, 1)),
        _slab((-0.495, -0.485), 0.92, (0.13, 0.17)),
        *_pair((0.29, 0.3), (0.25, 0.3), (0, 0.3)),  # landing legs
        *_wheels((-0.36, -0.27), 0.038, 0.28),
    ],
    "bus": [
        _slab((-0.5, 0.5), 1.0, (0.1, 0.42)),
        _slab((-0.495, 0.495), 0.98, (0.42, 0.82), 0, GLASS),
        _slab((-0.49, 0.49), 0.96, (0.82, 1)),
        *_wheels((-0.24, 0.28), 0.04, 0.12),
    ],
    "motorcycle": [
        _slab((-0.5, 0.5), 0.22, (0, 0.38)),
        _slab((-0.42, 0.33), 0.62, (0.2, 0.58)),
        _slab((0.17, 0.23), 1.0, (0.62, 0.66)),  # handlebars
        _slab((-0.22, -0.04), 0.62, (0.55, 1), 0.12),  # the rider
    ],
    "bicycle": [
        _slab((-0.5, 0.5), 0.1, (0, 0.42), 0, 0.1),  # spokes and frame, which most rays pass from the side
        _slab((0.22, 0.26), 1.0, (0.58, 0.61)),
        _slab((-0.12, 0.04), 0.6, (0.15, 0.56)),
        _slab((-0.2, -0.02), 0.75, (0.56, 1), 0.16),
    ],
    "adult": _PERSON,
    "child": _PERSON,
}
_NAMES = get_args(Shape)
_PARTS = np.array([part for name in _NAMES for part in _SHAPES[name]], _PART)
_FIRST = np.cumsum([0, *(len(_SHAPES[name]) for name in _NAMES)])


class Wardrobe(NamedTuple):
    """Body `id` is made of `parts[first[id] : last[id]]`."""

    parts: Annotated[Array, _PART]
    first: Array
    last: Array


def wardrobe_of(scenario: Scenario) -> Wardrobe:
    shaped = [body.shape for group in (scenario.actors, scenario.obstacles) for body in group.values()]
    return wardrobe_for(["box", *shaped, *["box"] * len(scenario.walls)])


def wardrobe_for(names: Sequence[str]) -> Wardrobe:
    """`names` are the bodies' shapes, by id."""
    shapes = np.array([_NAMES.index(name) for name in names])
    return Wardrobe(_PARTS, _FIRST[shapes], _FIRST[shapes + 1])


@kernel
def body_solids(bodies: Bodies, wardrobe: Wardrobe, terrain: Terrain, reach: float) -> Solids:
    """The parts of every body within `reach` of the ego, on the ground or on its own level."""
    solids, n = np.empty(len(bodies) * 12, SOLID), 0  # no shape has more parts
    for body in bodies[1:]:
        if body.height == 0.0 or math.hypot(body.x - bodies[0].x, body.y - bodies[0].y) > reach + body.length:
            continue
        z, climb, lift = footing(terrain, body)
        if level_of(body, terrain.line):
            z, climb, lift = body.z, 0.0, 0.0
        elif max(body.length, body.width) < UPRIGHT:
            z, climb, lift = ground_height(terrain, body.s, body.d), 0.0, 0.0
        cos, sin = math.cos(body.yaw), math.sin(body.yaw)
        forward, left = (cos, sin, climb), (-sin, cos, lift)
        up = (lift * sin - climb * cos, -climb * sin - lift * cos, 1.0)
        for index in range(wardrobe.first[body.id], wardrobe.last[body.id]):
            part, solid, origin = wardrobe.parts[index], solids[n], (body.x, body.y, z + body.elevation)
            u, half_u = (
                (part.rear + part.front + part.lean) / 2 * body.length,
                (part.front - part.rear) / 2 * body.length,
            )
            v, half_v = (part.right + part.left) / 2 * body.width, (part.left - part.right) / 2 * body.width
            w, half_w = (part.bottom + part.top) / 2 * body.height, (part.top - part.bottom) / 2 * body.height
            lean = part.lean / 2 * body.length
            for k in range(3):
                solid.centre[k] = origin[k] + u * forward[k] + v * left[k] + w * up[k]
                solid.axes[0, k], solid.axes[1, k] = half_u * forward[k], half_v * left[k]
                solid.axes[2, k] = half_w * up[k] + lean * forward[k]
            solid.radius = 1.1 * math.sqrt((half_u + abs(lean)) ** 2 + half_v**2 + half_w**2)  # a slope lengthens it
            solid.depth, solid.vx, solid.vy, solid.seed = part.depth, body.vx, body.vy, 131 * body.id + 17 * index
            solid.body, n = body.id, n + 1
    return solids[:n]
