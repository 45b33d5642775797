"""One scenario's ground, roadside and bodies, built a block at a time as the ego comes near."""

import math
from typing import NamedTuple

import numpy as np

from ...core.geometry import outlines
from ...core.jit import kernel
from ...core.messages import SCENERY, Array, Bodies, Scenery
from ...scenarios.maps.drawing import paved_near
from ..traffic.opening import Rehearsal, rehearse
from ..traffic.setting import Setting
from .raycast import View
from .roadside import BLOCK, PAVED, PROP, Props, prop_solids, props_in
from .shapes import Wardrobe, body_solids, wardrobe_of
from .solids import FACET, SOLID, Facets, Solids
from .terrain import Terrain, ground_facets, is_level, terrain_of

ELBOW_ROOM = 0.15  # m between scenery and where a body goes
HEADROOM = 2.5  # m above which scenery is in nobody's way
SAMPLED_STEPS = 2  # of a script, between the places that are kept clear


class Surroundings(NamedTuple):
    """What stands near the ego, and what it takes to give the bodies their shapes."""

    scenery: Solids
    ground: Facets
    level: bool
    terrain: Terrain
    wardrobe: Wardrobe


@kernel
def view_of(around: Surroundings, bodies: Bodies, reach: float) -> View:
    moving = body_solids(bodies, around.wardrobe, around.terrain, reach)
    return View(moving, around.scenery, around.ground, around.level)


class World:
    def __init__(self, setting: Setting) -> None:
        scenario, self._road, self._network = setting
        self.terrain = terrain_of(scenario.road, self._road)
        self._spec, self._wardrobe, self._level = scenario.road, wardrobe_of(scenario), is_level(self.terrain)
        furnished = scenario.road.roadside != "none" or scenario.road.overhead
        self._off_road = _off_road_places(rehearse(setting)) if furnished else np.empty((4, 0))
        self._props: dict[int, Props] = {}
        self._blocks: dict[int, tuple[Solids, Facets]] = {}
        self._near = range(0)
        self._around = Surroundings(np.empty(0, SOLID), np.empty(0, FACET), self._level, self.terrain, self._wardrobe)

    def around(self, s: float, reach: float) -> Surroundings:
        """What lies within `reach` metres of an ego at `s`, along its own road."""
        if (blocks := _blocks(s - reach, s + reach)) != self._near:
            self._blocks = {block: self._blocks.get(block) or self._build(block) for block in blocks}
            solids, facets = map(np.concatenate, zip(*self._blocks.values(), strict=True))
            self._near, self._around = blocks, self._around._replace(scenery=solids, ground=facets)
        return self._around

    def scenery(self, start: float, end: float) -> Scenery:
        """The footprints of what stands from one s to another, for display."""
        return self._footprints(np.concatenate([np.empty(0, PROP), *map(self._props_in, _blocks(start, end))]))

    def _footprints(self, props: Props) -> Scenery:
        solids = prop_solids(props, self.terrain)
        scenery = np.empty(len(props), SCENERY)
        scenery["x"], scenery["y"] = solids["centre"][:, :2].T
        along = solids["axes"][:, 0, 0] + 1j * solids["axes"][:, 0, 1]
        scenery["yaw"], scenery["length"] = np.angle(along), 2 * np.abs(along)
        for field in ("width", "bottom", "top", "kind"):
            scenery[field] = props[field]
        return scenery

    def _build(self, block: int) -> tuple[Solids, Facets]:
        props, start = self._props_in(block), block * BLOCK
        solids = prop_solids(props[props["kind"] != PAVED], self.terrain) if len(props) else np.empty(0, SOLID)
        return solids, np.empty(0, FACET) if self._level else ground_facets(self.terrain, start, start + BLOCK)

    def _props_in(self, block: int) -> Props:
        """A block's props, less those in the way of a body or on another street: nobody walks through a hedge."""
        if block not in self._props:
            props = props_in(self._spec, self.terrain, block)
            s, d, reach_s, reach_d = self._off_road[:, np.abs(self._off_road[0] - (block + 0.5) * BLOCK) < BLOCK, None]
            met = (abs(props["s"] - s) < props["length"] / 2 + reach_s) & (
                abs(props["d"] - d) < props["width"] / 2 + reach_d
            )
            props = props[~met.any(axis=0) | (props["bottom"] > HEADROOM) | (props["kind"] == PAVED)]
            self._props[block] = props[~self._on_a_street(props)] if self._network and len(props) else props
        return self._props[block]

    def _on_a_street(self, props: Props) -> Array:
        import shapely

        assert self._network
        box = self._footprints(props)
        footprints = outlines(box["x"], box["y"], box["yaw"], box["length"], box["width"] - 2 * ELBOW_ROOM)
        streets = shapely.STRtree(paved_near(self._network, footprints[:, 0], BLOCK / 2))
        hit = streets.query(shapely.convex_hull(shapely.multipoints(footprints)), "intersects")[0]
        return np.isin(np.arange(len(props)), hit) & (props["bottom"] <= HEADROOM)


def _blocks(start: float, end: float) -> range:
    return range(math.floor(start / BLOCK), math.floor(end / BLOCK) + 1)


def _off_road_places(rehearsal: Rehearsal) -> Array:
    """Rows of s, d, and the reach along and across the road, of bodies wherever they are beyond a kerb."""
    road = rehearsal.road
    bodies = np.concatenate([rehearsal.moving[::SAMPLED_STEPS, 1:].ravel(), rehearsal.fixed])
    heading = bodies["yaw"] - np.interp(bodies["s"], np.arange(len(road.line)), road.line["yaw"])
    corners = outlines(0.0, 0.0, heading, bodies["length"], bodies["width"])
    places = np.array([bodies["s"], bodies["d"], *corners.max(axis=1, initial=0.0).T + ELBOW_ROOM])
    here = road.sections[places[0].round().clip(0, len(road.sections) - 1).astype(int)]
    return places[:, np.maximum(places[1] - here["left"], here["right"] - places[1]) + places[3] > ELBOW_ROOM]
