"""What stands on and beside a road: which of its objects and signals are solid."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....core.errors import InputError
from ...maps.blocks import LOW, POST, UNTYPED, Block, clear_of_lanes, covers_a_lane
from ...maps.network import MapRoad, Network
from ...reading.xml_file import Element
from .lanes import is_set, word
from .omissions import Omission
from .shapes import Placing, blocks_of, box_at, placing_of, placings_of

FLAT = 0.03  # m of height that paint may have
TILT = 0.1  # rad of pitch or roll within which an object is upright
BUMPER = 1.0  # m below which any car meets a rail
_MARKINGS = ("roadmark", "crosswalk", "parkingspace", "patch", "roadsurface", "wind")
_NOT_READ = {"skeleton": "objects' skeletons", "surface/CRG": "CRG surfaces"}


class Thing(NamedTuple):
    name: str
    kind: str  # OpenDRIVE's object type, in lower case
    blocks: list[Block]


@lru_cache(maxsize=1024)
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
    network: Network, road: MapRoad, element: Element, placings: list[list[Placing]] | None = None
) -> tuple[list[Thing], list[str]]:
    kind = word(element, "type")
    notes = [note for path, note in _NOT_READ.items() if element.find(path)]
    if kind in _MARKINGS:
        return [], notes + ["patches' own friction"] * any(one.get("friction") for one in element.all("material"))
    groups = [list(blocks_of(road, element, run)) for run in placings or placings_of(road, element)]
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
    own = placing_of(original)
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
    placing = placing_of(element)._replace(
        **{name: at.number(name, 0.0) for name in ("s", "t", "zOffset")}, hdg=at.number("hOffset", 0.0)
    )
    board = box_at(own, placing)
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
