"""What stands beside the road and over it, drawn from a seed a block at a time."""

import math
import random
from collections.abc import Callable, Iterator
from typing import Annotated

import numpy as np

from ...core.jit import kernel
from ...core.messages import SCENERY_KINDS, Array, record
from ...core.road import direction_at, height_at, to_map
from ...scenarios.schema import Overhead, RoadSpec
from .solids import SOLID, Solids
from .terrain import PAVEMENT, Terrain, ground_height

PROP = record("s d length width bottom top depth", kind=np.int64)
"""A box along the road, with its heights above the ground, and `depth` as in `SOLID`. A pavement is for
display: rays meet it as part of the ground."""
Props = Annotated[Array, PROP]
_Prop = tuple[float, float, float, float, float, float, float, int]

BLOCK = 100.0  # m of road
PIECE = 5.0  # m in which long things follow a bend
FOOT = -0.5  # m: what stands on a slope reaches into it
DECK = 1.6  # m from a bridge's underside to the top of its parapet
PAVED, RAIL, POLE, FOLIAGE, BUILDING, ROOF = range(len(SCENERY_KINDS))


def props_in(spec: RoadSpec, terrain: Terrain, block: int) -> Props:
    """Everything from s = `block` × `BLOCK` to the next block. It depends on no other block."""
    rng, start = random.Random(f"{spec.roadside}/{spec.roadside_seed}/{block}"), block * BLOCK
    props: list[_Prop] = []
    overhead = list(spec.overhead)
    if spec.roadside != "none":
        for side, outwards in (("left", 1.0), ("right", -1.0)):
            verge = _Verge(rng, start, terrain.sections[side], outwards)
            _FURNISH[spec.roadside](verge)
            props += verge.props
        bridges, tunnels = _OVERHEAD_SHARES[spec.roadside]
        chance, at, clearance = rng.random(), start + 0.8 * BLOCK * rng.random(), 4.3 + rng.random()
        if chance < bridges + tunnels:
            at, end = (at, at + 6.0 + 10.0 * rng.random()) if chance < bridges else (start, start + BLOCK)
            overhead.append(Overhead.model_construct(start=at, end=end, clearance=clearance, tunnel=chance >= bridges))
    for roof in overhead:
        props += [prop for prop in _overhead(roof, terrain) if start <= prop[0] < start + BLOCK]
    return np.array(props, PROP)


def _pieces(start: float, end: float) -> Iterator[tuple[float, float]]:
    """The middle and length of each piece of a stretch."""
    count = math.ceil((end - start) / PIECE)
    return ((start + (k + 0.5) * (end - start) / count, (end - start) / count) for k in range(count))


def _at(kerb: Array, s: float) -> float:
    return float(kerb[min(max(round(s), 0), len(kerb) - 1)])


def _overhead(roof: Overhead, terrain: Terrain) -> Iterator[_Prop]:
    for s, length in _pieces(roof.start, roof.end):
        left, right = (_at(terrain.sections[side], s) for side in ("left", "right"))
        middle, half = (left + right) / 2, (left - right) / 2
        wall, span = (half + 1.3, half + 1.8) if roof.tunnel else (half + 4.0, half + 16.0)
        yield s, middle, length, 2 * span, roof.clearance, roof.clearance + DECK, 0.0, ROOF
        for side in (-1, 1):
            yield s, middle + side * wall, length, 1.0, FOOT, roof.clearance + 0.5, 0.0, BUILDING


class _Verge:
    """One side of one block. `away` is in metres from the kerb to a thing's near face."""

    def __init__(self, rng: random.Random, start: float, kerb: Array, outwards: float) -> None:
        """`kerb` is its d at each metre."""
        self._rng, self._start, self._kerb, self._outwards = rng, start, kerb, outwards
        self.props: list[_Prop] = []

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self._rng.random()

    def places(self, low: float, high: float) -> Iterator[float]:
        """Places along the block, `low` to `high` metres apart."""
        s = self._start + self.between(0.0, high)
        while s < self._start + BLOCK:
            yield s
            s += self.between(low, high)

    def stretches(self, low: float, high: float, share: float) -> Iterator[tuple[float, float]]:
        """Stretches `low` to `high` metres long, each there with the chance `share`."""
        s = self._start
        while s < self._start + BLOCK:
            end = min(s + self.between(low, high), self._start + BLOCK)
            if self._rng.random() < share:
                yield s, end
            s = end

    def add(self, kind: int, s: float, away: float, size: tuple[float, float], heights: tuple[float, float]) -> None:
        depth = self.between(0.1, 0.35) if kind == FOLIAGE else 0.0
        self.props.append((s, _at(self._kerb, s) + self._outwards * (away + size[1] / 2), *size, *heights, depth, kind))

    def run(
        self, kind: int, stretch: tuple[float, float], away: float, width: float, heights: tuple[float, float]
    ) -> None:
        for s, length in _pieces(*stretch):
            self.add(kind, s, away, (length, width), heights)

    def guard_rails(self, share: float) -> None:
        away = self.between(0.2, 0.7)
        for start, end in self.stretches(40, 100, share):
            self.run(RAIL, (start, end), away, 0.08, (0.45, 0.77))
            for s in np.arange(start + 1.0, end, 4.0).tolist():
                self.add(POLE, s, away + 0.08, (0.1, 0.12), (FOOT, 0.72))

    def hedges(self, share: float, nearest: float, furthest: float) -> None:
        for stretch in self.stretches(3, 35, share):
            away, width, top = self.between(nearest, furthest), self.between(0.6, 1.4), self.between(0.8, 2.4)
            for s, length in _pieces(*stretch):
                self.add(
                    FOLIAGE, s, away + self.between(0, 0.15), (length, width), (FOOT, top + self.between(-0.15, 0.15))
                )

    def trees(self, low: float, high: float, nearest: float, furthest: float) -> None:
        """Their crowns are cut back to 4.2 m or more where they hang over the road."""
        for s in self.places(low, high):
            away, trunk, crown = self.between(nearest, furthest), self.between(0.25, 0.6), self.between(3, 7)
            bottom = self.between(4.2, 5.0) if away < crown / 2 else self.between(1.8, 3.5)
            self.add(POLE, s, away, (trunk, trunk), (FOOT, bottom + 1.0))
            self.add(FOLIAGE, s, away + (trunk - crown) / 2, (crown, crown), (bottom, bottom + crown))

    def bushes(self, low: float, high: float, nearest: float, furthest: float) -> None:
        for s in self.places(low, high):
            size = self.between(0.5, 2.5), self.between(0.5, 2.0)
            self.add(FOLIAGE, s, self.between(nearest, furthest), size, (FOOT, self.between(0.3, 1.9)))

    def signs(self, low: float, high: float, width: float) -> None:
        for s in self.places(low, high):
            away, bottom = self.between(0.4, 1.2), self.between(1.2, 2.2)
            self.add(POLE, s, away + width / 2, (0.08, 0.08), (FOOT, bottom + width))
            self.add(RAIL, s, away, (0.05, width), (bottom, bottom + width))

    def posts(self, low: float, high: float, thickness: float, top: float) -> None:
        away = self.between(0.3, 0.8)
        for s in self.places(low, high):
            self.add(POLE, s, away, (thickness, thickness), (FOOT, top))


def _motorway(verge: _Verge) -> None:
    verge.guard_rails(0.75)
    verge.posts(45, 55, 0.25, 10.0)
    verge.signs(80, 300, 2.5)
    verge.bushes(8, 40, 2.5, 12.0)
    verge.trees(15, 60, 6.0, 20.0)


def _rural(verge: _Verge) -> None:
    verge.guard_rails(0.15)
    verge.posts(45, 55, 0.12, 1.0)
    verge.signs(60, 300, 0.7)
    verge.hedges(0.45, 0.5, 3.0)
    verge.bushes(6, 30, 0.4, 6.0)
    verge.trees(8, 45, 1.2, 12.0)


def _town(verge: _Verge) -> None:
    for stretch in verge.stretches(BLOCK, BLOCK, 1.0):
        verge.run(PAVED, stretch, 0.0, PAVEMENT, (0.0, 0.0))
    for start, end in verge.stretches(8, 25, 0.8):
        verge.run(BUILDING, (start, end), PAVEMENT + verge.between(0, 5), 8.0, (FOOT, verge.between(5, 15)))
    verge.posts(22, 35, 0.18, 7.0)
    verge.posts(10, 60, 0.15, 0.9)
    verge.signs(30, 120, 0.6)
    verge.hedges(0.3, 0.5, PAVEMENT)
    verge.trees(15, 70, 0.7, 1.5)
    for s in verge.places(25, 90):  # bins and junction boxes
        verge.add(BUILDING, s, verge.between(0.4, 2.0), (verge.between(0.5, 1.5), 0.5), (FOOT, verge.between(0.9, 1.6)))


_FURNISH: dict[str, Callable[[_Verge], None]] = {"motorway": _motorway, "rural": _rural, "town": _town}
_OVERHEAD_SHARES = {"motorway": (0.15, 0.05), "rural": (0.05, 0.02), "town": (0.06, 0.0)}  # of blocks: bridge, tunnel


@kernel
def prop_solids(props: Props, terrain: Terrain) -> Solids:
    """The props as boxes that stand upright and rise with the road."""
    solids = np.zeros(len(props), SOLID)
    for i in range(len(props)):
        prop, solid = props[i], solids[i]
        yaw, curvature = direction_at(terrain.line, prop.s)
        cos, sin, half = math.cos(yaw), math.sin(yaw), prop.length / 2
        rise = (height_at(terrain.line, prop.s + half)[0] - height_at(terrain.line, prop.s - half)[0]) / 2
        half *= max(1.0 - curvature * prop.d, 0.0) + abs(curvature) * prop.width / 2  # no gaps on a bend's outside
        solid.centre[0], solid.centre[1] = to_map(terrain.line, prop.s, prop.d)
        solid.centre[2] = ground_height(terrain, prop.s, prop.d) + (prop.bottom + prop.top) / 2
        axes = solid.axes
        axes[0, 0], axes[0, 1], axes[0, 2] = half * cos, half * sin, rise
        axes[1, 0], axes[1, 1], axes[2, 2] = -prop.width / 2 * sin, prop.width / 2 * cos, (prop.top - prop.bottom) / 2
        axes[1, 2] = height_at(terrain.line, prop.s)[1] * prop.width / 2 if prop.kind == ROOF else 0.0
        solid.radius = math.hypot(math.hypot(half, prop.width / 2), axes[2, 2] + abs(rise) + abs(axes[1, 2]))
        solid.depth, solid.seed = prop.depth, int(abs(prop.s) * 37.0 + abs(prop.d) * 101.0)
    return solids
