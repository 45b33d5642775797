"""Where each instance of an object stands, and the upright boxes that make up its shape."""

import cmath
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....core.messages import Array
from ...maps.blocks import LOW, THINNEST, Block
from ...maps.network import MapRoad
from ...reading.xml_file import Element
from .geometry import length_of
from .lanes import is_set, word

LONGEST_PIECE, STRAY = 8.0, 0.05  # m: of something that follows the road, and by which a piece may leave its curve
CLOSEST = 0.2  # m between repeats below which they are one continuous thing
LARGEST = 1000.0  # m
BOXLIKE = 0.95  # of its bounding box that an outline fills, to be taken for that box
_SIZES = ("length", "width", "radius", "height")


class Placing(NamedTuple):
    """One instance of an object. The names are the attributes'."""

    s: float
    t: float
    zOffset: float
    hdg: float
    length: float
    width: float
    radius: float
    height: float


def placing_of(element: Element) -> Placing:
    placing = Placing(element.number("s"), *(element.number(name, 0.0) for name in Placing._fields[1:]))
    return _checked(element, placing)


def _checked(element: Element, placing: Placing) -> Placing:
    for name in _SIZES:
        if (size := getattr(placing, name)) > LARGEST and not (name == "length" and element.find("repeat")):
            raise element.error(f"{name}: must be at most {LARGEST:g} m, not {size:g}")
    return placing._replace(**{name: max(getattr(placing, name), 0.0) for name in _SIZES})  # some write -1 for none


def placings_of(road: MapRoad, element: Element) -> Iterator[list[Placing]]:
    """Each instance alone, and each continuous repeat as its two ends. A repeat ends with its road."""
    own, repeats = placing_of(element), element.all("repeat")
    if not repeats:
        yield [own]
    for repeat in repeats:
        start, length, distance = repeat.number("s", own.s), length_of(repeat), repeat.number("distance", 0.0)
        varying = ("t", "zOffset", *_SIZES)
        first = own._replace(s=start, **{name: repeat.number(f"{name}Start", getattr(own, name)) for name in varying})
        last = first._replace(
            s=start + length, **{name: repeat.number(f"{name}End", getattr(first, name)) for name in varying}
        )
        first, last = _checked(element, first), _checked(element, last)
        if (span := min(length, road.length - start)) > 0.0 and distance < CLOSEST:
            yield [first, _between(first, last, span / length)]
        else:
            steps = np.arange(0.0, span + STRAY, max(distance, CLOSEST))
            yield from ([_between(first, last, step / (length or 1.0))] for step in steps.tolist())


def _between(first: Placing, last: Placing, share: float) -> Placing:
    return Placing(*(one + share * (other - one) for one, other in zip(first, last, strict=True)))


def blocks_of(road: MapRoad, element: Element, run: list[Placing]) -> Iterator[Block]:
    outlines = [
        one for one in element.all("outline") + element.all("outlines/outline") if word(one, "outer") != "false"
    ]
    if len(run) > 1:
        is_straight = any(is_set(one, "detachFromReferenceLine") for one in element.all("repeat"))
        yield from _continuous(road, run[0], run[1], is_straight)
    elif outlines:
        for outline in outlines:
            corners = _corners(road, outline, run[0], placing_of(element))
            yield from _prism(corners, word(outline, "closed") != "false")
    else:
        yield box_at(road, run[0])


def footprint_of(road: MapRoad, element: Element) -> list[complex]:
    """The corners of an object's first outline, or else of its box."""
    at, outlines = placing_of(element), element.all("outline") + element.all("outlines/outline")
    if outlines and len(corners := _corners(road, outlines[0], at, at)) > 2:
        return [corner.centre for corner in corners]
    box, signs = box_at(road, at), ((1, 1), (-1, 1), (-1, -1), (1, -1))
    return [box.centre + complex(u * box.length, v * box.width) / 2 * cmath.exp(1j * box.yaw) for u, v in signs]


def box_at(road: MapRoad, at: Placing) -> Block:
    x, y, heading, _ = road.curve.pose(at.s, at.t)
    length, width = (max(size or 2 * at.radius, THINNEST) for size in (at.length, at.width))
    ground = road.surface(at.s, at.t)
    return Block(complex(x, y), heading + at.hdg, length, width, ground, at.zOffset, at.zOffset + at.height)


def _shares(road: MapRoad, start: float, end: float) -> list[float]:
    """From 0 to 1, where to cut something that follows the road from one s to another."""
    span = min(abs(end - start), road.length)
    turns = np.abs(np.diff(road.curve.headings(np.linspace(start, end, math.ceil(span) + 2))))  # rad in a metre
    piece = min(max(math.sqrt(8 * STRAY / max(turns.max(), 1e-9)), 1.0), LONGEST_PIECE)
    return np.linspace(0.0, 1.0, math.ceil(span / piece) + 1).tolist()


def _continuous(road: MapRoad, first: Placing, last: Placing, is_straight: bool) -> Iterator[Block]:
    shares = _shares(road, first.s, last.s)
    posts = [box_at(road, _between(first, last, share)) for share in shares]
    if is_straight:
        chord = posts[-1].centre - posts[0].centre
        posts = [
            post._replace(centre=posts[0].centre + share * chord) for post, share in zip(posts, shares, strict=True)
        ]
    return _joined(posts)


def _joined(posts: list[Block]) -> Iterator[Block]:
    """The pieces of a fence from each post to the next."""
    for one, other in pairwise(posts):
        if length := abs(chord := other.centre - one.centre):
            rest = ((a + b) / 2 for a, b in zip(one[3:], other[3:], strict=True))
            yield Block(one.centre + chord / 2, cmath.phase(chord), length, *rest)


def _corners(road: MapRoad, outline: Element, at: Placing, own: Placing) -> list[Block]:
    """As posts. An edge between two corners in road coordinates follows the road. `own` is the first instance."""
    origin, posts, last = box_at(road, at)._replace(width=THINNEST), [], None
    corners = outline.all("cornerRoad") or outline.all("cornerLocal")
    is_raised = any(corner.number("height", 0.0) for corner in corners)
    for corner in corners + corners[:1] * (word(outline, "closed") != "false"):
        height = corner.number("height", 0.0) if is_raised else at.height
        if corner.tag == "cornerLocal":
            centre = origin.centre + complex(corner.number("u"), corner.number("v")) * cmath.exp(1j * origin.yaw)
            bottom = at.zOffset + corner.number("z", 0.0)
            posts.append(origin._replace(centre=centre, bottom=bottom, top=bottom + height))
            continue
        s, t = corner.number("s") + at.s - own.s, corner.number("t") + at.t - own.t
        here = Placing(s, t, corner.number("dz", 0.0), 0.0, 0.0, 0.0, 0.0, height)
        shares: list[float] = _shares(road, last.s, here.s)[1:-1] if last else []
        posts += [box_at(road, _between(last or here, here, share)) for share in (*shares, 1.0)]
        last = here
    return posts


def _prism(posts: list[Block], is_closed: bool) -> Iterator[Block]:
    """One box if it is near enough to one, and else its walls."""
    import shapely

    if is_closed and len(posts) > 3 and (top := max(post.top for post in posts)) > LOW:
        points: Array = np.array([post.centre for post in posts])
        shape = shapely.Polygon(np.column_stack([points.real, points.imag]))
        if shape.area > BOXLIKE * (bounds := shapely.oriented_envelope(shape)).area:
            a, b, c = shapely.get_coordinates(bounds)[:3] @ (1, 1j)
            bottom = min(post.bottom for post in posts)
            yield Block((a + c) / 2, cmath.phase(b - a), abs(b - a), abs(c - b), posts[0].ground, bottom, top)
            return
    yield from _joined(posts)
