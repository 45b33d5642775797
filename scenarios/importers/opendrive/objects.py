"""What stands on and beside a road: its objects and signals, as upright boxes."""

import cmath
import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....core.errors import InputError
from ....core.messages import Array
from ...maps.blocks import LOW, POST, THINNEST, UNTYPED, Block, clear_of_lanes, covers_a_lane
from ...maps.network import MapRoad, Network
from ...reading.xml_file import Element
from .geometry import length_of
from .lanes import is_set, word
from .omissions import Omission

FLAT = 0.03  # m of height that paint may have
TILT = 0.1  # rad of pitch or roll within which an object is upright
LONGEST_PIECE, STRAY = 8.0, 0.05  # m: of something that follows the road, and by which a piece may leave its curve
CLOSEST = 0.2  # m between repeats below which they are one continuous thing
BUMPER = 1.0  # m below which any car meets a rail
LARGEST = 1000.0  # m
BOXLIKE = 0.95  # of its bounding box that an outline fills, to be taken for that box
_MARKINGS = ("roadmark", "crosswalk", "parkingspace", "patch", "roadsurface", "wind")
_SIZES = ("length", "width", "radius", "height")
_NOT_READ = {"skeleton": "objects' skeletons", "surface/CRG": "CRG surfaces"}


class Thing(NamedTuple):
    name: str
    kind: str  # OpenDRIVE's object type, in lower case
    blocks: list[Block]


class _Placing(NamedTuple):
    """One instance of an object. The names are the attributes'."""

    s: float
    t: float
    zOffset: float
    hdg: float
    length: float
    width: float
    radius: float
    height: float


@lru_cache(maxsize=4096)
def things_by(network: Network, road: MapRoad) -> tuple[list[Thing], list[Omission]]:
    """A road's solid things, and what they leave out."""
    things, omissions = list[Thing](), list[Omission]()
    for element in road.source.all("objects/*") + road.source.all("signals/signal"):
        if element.tag not in _READERS:
            continue
        try:
            found, notes = _READERS[element.tag](network, road, element)
            s = element.number("s")
            span = (0.0, math.inf) if element.find("repeat") else (s, s)
        except InputError as error:
            found, notes, span = [], [f"an object that cannot be read: {error}"], (0.0, math.inf)
        things += [thing for thing in found if thing.blocks]
        omissions += [Omission(note, element, *span) for note in notes]
    return _without_rail_posts(things), omissions


def _without_rail_posts(things: list[Thing]) -> list[Thing]:
    """A car meets the rail and not the posts that carry it, of which there are hundreds to a kilometre."""
    rails = [block for thing in things if len(thing.blocks) > 1 for block in thing.blocks if block.bottom < BUMPER]
    if not rails:
        return things
    centre, yaw, length, width, _, _, top = map(np.array, zip(*rails, strict=True))
    turn = np.exp(-1j * yaw)

    def is_post(block: Block) -> bool:
        apart = (block.centre - centre) * turn
        touches = (abs(apart.real) <= length / 2 + POST) & (abs(apart.imag) <= (width + POST) / 2)
        return max(block.length, block.width) <= POST and bool((touches & (block.top <= top + POST / 2)).any())

    return [thing for thing in things if len(thing.blocks) > 1 or not is_post(thing.blocks[0])]


def _object(
    network: Network, road: MapRoad, element: Element, placings: list[list[_Placing]] | None = None
) -> tuple[list[Thing], list[str]]:
    kind = word(element, "type")
    notes = [note for path, note in _NOT_READ.items() if element.find(path)]
    if kind in _MARKINGS:
        return [], notes + ["patches' own friction"] * any(one.get("friction") for one in element.all("material"))
    groups = [list(_blocks(road, element, run)) for run in placings or _placings(element)]
    top = max((block.top for group in groups for block in group if block.top > block.bottom), default=0.0)
    if top <= LOW:
        is_sizeless = not top and kind not in UNTYPED
        return [], notes + ["objects with no height"] * is_sizeless + ["kerbs and bumps"] * (top > FLAT)
    solid = [[block for block in group if block.top > max(LOW, block.bottom)] for group in groups]
    cleared = [[part for block in group for part in clear_of_lanes(network, block, kind)] for group in solid]
    is_tilted = max(abs(math.sin(element.number(name, 0.0))) for name in ("pitch", "roll")) > TILT
    found = {
        "the true shape of objects that overhang a lane": cleared != solid,
        "objects' pitch and roll": is_tilted and not is_set(element, "perpToRoad"),
        "the motion of dynamic objects": is_set(element, "dynamic"),
    }
    name = f"{'object' if kind in UNTYPED else element['type'].strip()}_{element.get('id', element.line)}"
    return [Thing(name, kind, group) for group in cleared], notes + [note for note, holds in found.items() if holds]


def _reference(network: Network, road: MapRoad, element: Element) -> tuple[list[Thing], list[str]]:
    """It names an object of another road. Where the two places differ, one stands at each."""
    if (found := _objects_by_id(network).get(element["id"])) is None:
        raise element.error(f"no object has the id {element['id']}")
    own_road, original = found
    own = _placing(original)
    here = own._replace(**{name: element.number(name, 0.0) for name in ("s", "t", "zOffset")})
    apart = math.dist(own_road.curve.pose(own.s, own.t)[:2], road.curve.pose(here.s, here.t)[:2])
    if original.find("repeat") or apart <= max(own.length / 2, own.width / 2, own.radius, 1.0):
        return [], []
    return _object(network, road, original, [[here]])


@lru_cache(maxsize=8)
def _objects_by_id(network: Network) -> dict[str, tuple[MapRoad, Element]]:
    return {one.get("id"): (road, one) for road in network.roads.values() for one in road.source.all("objects/object")}


def _signal(network: Network, road: MapRoad, element: Element) -> tuple[list[Thing], list[str]]:
    """Its board. One that is given in a lane marks where it applies, and not where it stands."""
    at = element.find("positionRoad") or element
    own = network.roads.get(at.get("roadId"), road)
    placing = _placing(element)._replace(
        **{name: at.number(name, 0.0) for name in ("s", "t", "zOffset")}, hdg=at.number("hOffset", 0.0)
    )
    board = _box(own, placing)
    if world := element.find("positionInertial"):
        centre = network.offset.moved(world.number("x"), world.number("y"))
        bottom = world.number("z") + network.offset.z - board.ground
        yaw = world.number("hdg", 0.0) + network.offset.hdg
        board = board._replace(centre=centre, yaw=yaw, bottom=bottom, top=bottom + placing.height)
    if not placing.width or placing.height <= FLAT or board.top <= LOW:
        return [], []
    if covers_a_lane(network, board):
        return [], ["the boards of signals that are placed in a lane"]
    return [Thing(f"signal_{element.get('id', element.line)}", "signal", [board])], []


_READERS = {"object": _object, "objectReference": _reference, "signal": _signal}


def _placing(element: Element) -> _Placing:
    placing = _Placing(element.number("s"), *(element.number(name, 0.0) for name in _Placing._fields[1:]))
    return _checked(element, placing)


def _checked(element: Element, placing: _Placing) -> _Placing:
    for name in _SIZES:
        if (size := getattr(placing, name)) > LARGEST and not (name == "length" and element.find("repeat")):
            raise element.error(f"{name}: must be at most {LARGEST:g} m, not {size:g}")
    return placing._replace(**{name: max(getattr(placing, name), 0.0) for name in _SIZES})  # some write -1 for none


def _placings(element: Element) -> Iterator[list[_Placing]]:
    """Each instance alone, and each continuous repeat as its two ends."""
    own, repeats = _placing(element), element.all("repeat")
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
        if distance < CLOSEST and length:
            yield [first, last]
        else:
            steps = np.arange(0.0, length + 1e-6, max(distance, CLOSEST))
            yield from ([_between(first, last, step / (length or 1.0))] for step in steps.tolist())


def _between(first: _Placing, last: _Placing, share: float) -> _Placing:
    return _Placing(*(one + share * (other - one) for one, other in zip(first, last, strict=True)))


def _blocks(road: MapRoad, element: Element, run: list[_Placing]) -> Iterator[Block]:
    outlines = [
        one for one in element.all("outline") + element.all("outlines/outline") if word(one, "outer") != "false"
    ]
    if element.find("repeat") and run[0].s > road.length + STRAY:  # a repeat ends with its road
        return
    if len(run) > 1:
        is_straight = any(is_set(one, "detachFromReferenceLine") for one in element.all("repeat"))
        yield from _continuous(road, run[0], run[1], is_straight)
    elif outlines:
        for outline in outlines:
            corners = _corners(road, outline, run[0], _placing(element))
            yield from _prism(corners, word(outline, "closed") != "false")
    else:
        yield _box(road, run[0])


def _box(road: MapRoad, at: _Placing) -> Block:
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


def _continuous(road: MapRoad, first: _Placing, last: _Placing, is_straight: bool) -> Iterator[Block]:
    last = _between(first, last, min((road.length - first.s) / (last.s - first.s), 1.0))
    shares = _shares(road, first.s, last.s)
    posts = [_box(road, _between(first, last, share)) for share in shares]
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


def _corners(road: MapRoad, outline: Element, at: _Placing, own: _Placing) -> list[Block]:
    """As posts. An edge between two corners in road coordinates follows the road. `own` is the first instance."""
    origin, posts, last = _box(road, at)._replace(width=THINNEST), [], None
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
        here = _Placing(s, t, corner.number("dz", 0.0), 0.0, 0.0, 0.0, 0.0, height)
        shares: list[float] = _shares(road, last.s, here.s)[1:-1] if last else []
        posts += [_box(road, _between(last or here, here, share)) for share in (*shares, 1.0)]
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
