"""The upright boxes that a map's objects are made of, and whether they are in a lane."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...core.geometry import outlines
from .drawing import travelled_surface
from .network import SAME_LEVEL, Network, Spot

LOW = 0.15  # m of height that a car drives over
THINNEST = 0.1  # m: the length or width of what gives none
CLEARANCE = 4.5  # m above a lane that is kept free for traffic
GRAZE = 0.05  # m by which a box may reach into a lane and not cover it
POST = 0.4  # m across a trunk or a leg
SLIM = 1.0  # m across a box that holds no more than a post
UNTYPED = ("", "none", "-1")
# The kinds that may be more air than object, and the height (m) of a box that then is.
_OPEN = dict.fromkeys(("tree", "vegetation", "gantry", "streetlamp", "pole"), 3.0) | dict.fromkeys(UNTYPED, CLEARANCE)


class Block(NamedTuple):
    centre: complex
    yaw: float
    length: float
    width: float
    ground: float  # the map's height of its road there
    bottom: float  # m above that
    top: float


def covers_a_lane(network: Network, block: Block) -> bool:
    """Whether it reaches into the space that a driving lane's traffic needs."""
    import shapely

    x, y = block.centre.real, block.centre.imag
    corners = outlines(x, y, block.yaw, block.length - GRAZE, block.width - GRAZE).reshape(-1, 2)
    footprint = shapely.convex_hull(shapely.multipoints(corners))
    return block.bottom < CLEARANCE and any(
        travelled_surface(road).intersects(footprint)
        and abs(Spot(road, *road.curve.project(x, y)).z - block.ground) < SAME_LEVEL
        for road in network.roads_near(np.array([[x, y]]), (block.length + block.width) / 2)
    )


def clear_of_lanes(network: Network, block: Block, kind: str) -> list[Block]:
    """The box round a tree or a gantry can cover a lane that is free. What is left then is its top, and its supports.

    A support that would stand in a lane is left out, as the map does not say where it is.
    """
    span = max(block.length, block.width)
    if not (block.top > _OPEN.get(kind, math.inf) and span > SLIM and covers_a_lane(network, block)):
        return [block]
    underside = max(min(CLEARANCE, block.top - POST), block.bottom)
    to_end = (span - POST) / 2 * cmath.exp(1j * block.yaw) * (1 if block.length >= block.width else 1j)
    places = (block.centre - to_end, block.centre + to_end) if kind == "gantry" else (block.centre,)
    posts = [block._replace(centre=place, length=POST, width=POST, top=underside) for place in places]
    standing = [
        post for post in posts if post.bottom < underside and (kind == "tree" or not covers_a_lane(network, post))
    ]
    return [*standing, block._replace(bottom=underside)]
