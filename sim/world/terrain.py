"""The ground: the road's own surface, its kerbs and verges, and the land beyond."""

import math
from typing import NamedTuple

import numpy as np

from ...core.geometry import clamp
from ...core.jit import inner, kernel
from ...core.messages import Array, BodyRow
from ...core.road import Line, Road, Sections, direction_at, height_at, section_at, to_map
from ...scenarios.schema import RoadSpec
from .solids import FACET, Facets

FACET_LENGTH = 5.0  # m; on a 150 m bend its chord strays 2 cm
STRAY = 0.5  # m by which a kerb may turn aside along a facet; where it turns more, they are a metre long
TWIST = 0.002  # m out of its plane from which a facet is made two triangles
PAVEMENT = 3.0  # m
LAND = 120.0  # m of ground beside the road
HILL_LENGTHS = (170.0, 410.0)  # m: the two waves of cuttings and embankments
BURYING, CLEARANCE = (0.05, 4.0), 6.0  # m above a road's line, short of a bridge, and m beside it
RUN_OUT = 30  # m past the road's end that are kept clear too, as a car arrives there at speed
TRACK = 0.8  # m from a body's centre to where the slope under it is felt

# Metres beyond the kerb, the height above it, and metres of cutting or embankment at their deepest.
_VERGES = {
    "none": ((0.0, 0.0, 0.0), (LAND, 0.0, 0.0)),
    "town": ((0.0, 0.0, 0.0), (0.02, 0.13, 0.0), (PAVEMENT, 0.19, 0.0), (LAND, 0.19, 0.0)),
    "rural": ((0.0, 0.0, 0.0), (0.3, 0.06, 0.0), (3.2, 0.0, 0.0), (4.0, -0.5, 0.0), (10.0, 0.0, 2.5), (LAND, 0.0, 2.5)),
    "motorway": ((0.0, 0.0, 0.0), (3.2, -0.15, 0.0), (13.0, 0.0, 5.0), (LAND, 0.0, 5.0)),
}


class Terrain(NamedTuple):
    line: Line
    sections: Sections
    crown: float
    verge: Array  # rows as in `_VERGES`
    phase: float  # rad, of the cuttings and embankments


def terrain_of(spec: RoadSpec, road: Road) -> Terrain:
    return Terrain(road.line, road.sections, spec.crown, np.array(_VERGES[spec.roadside]), spec.roadside_seed % 1000.0)


def is_level(terrain: Terrain) -> bool:
    """Whether the ground is one plane at height 0."""
    return not (terrain.crown or terrain.verge[:, 1:].any() or terrain.line["z"].any() or terrain.line["bank"].any())


@inner
def ground_height(terrain: Terrain, s: float, d: float) -> float:
    z, bank = height_at(terrain.line, s)
    here, verge = section_at(terrain.sections, s), terrain.verge
    on_road = clamp(d, here.right, here.left)
    z += bank * on_road - terrain.crown * abs(on_road - (here.left + here.right) / 2)
    beyond, k = abs(d - on_road), 1
    if beyond == 0.0:
        return z
    while k + 1 < len(verge) and verge[k, 0] < beyond:
        k += 1
    share = min((beyond - verge[k - 1, 0]) / (verge[k, 0] - verge[k - 1, 0]), 1.0)
    phase = terrain.phase + (1.0 if d > on_road else 0.0)  # the two sides differ
    hill = (
        math.sin(math.tau * s / HILL_LENGTHS[0] + phase) + math.sin(math.tau * s / HILL_LENGTHS[1] + 2.0 * phase)
    ) / 2
    near, far = verge[k - 1, 1] + hill * verge[k - 1, 2], verge[k, 1] + hill * verge[k, 2]
    return z + near + share * (far - near)


@inner
def footing(terrain: Terrain, body: BodyRow) -> tuple[float, float, float]:
    """The ground's height under a body, and its rise for each metre forward and to the left."""
    s, d = body.s, body.d
    yaw, curvature = direction_at(terrain.line, s)
    along = ground_height(terrain, s + TRACK, d) - ground_height(terrain, s - TRACK, d)
    along /= 2.0 * TRACK * max(1.0 - curvature * d, 0.2)
    left, right = ground_height(terrain, s, d + TRACK), ground_height(terrain, s, d - TRACK)
    across, cos, sin = (left - right) / (2.0 * TRACK), math.cos(body.yaw - yaw), math.sin(body.yaw - yaw)
    return (left + right) / 2, along * cos + across * sin, across * cos - along * sin


def ground_facets(terrain: Terrain, start: float, end: float) -> Facets:
    """The ground from one s to another."""
    along = np.arange(start, end + FACET_LENGTH / 2, FACET_LENGTH)
    rows = along.round().astype(int)
    sections, yaw = terrain.sections.take(rows, mode="clip"), terrain.line["yaw"].take(rows, mode="clip")
    shift = np.abs(np.diff([sections["left"], sections["right"], FACET_LENGTH * yaw])).max(axis=0)
    along = np.union1d(along, along[:-1][shift > STRAY, None] + np.arange(FACET_LENGTH))
    grid, verge = _grid(terrain, along), len(terrain.verge) - 1
    driven = np.zeros((len(along) - 1, grid.shape[1] - 1), bool)  # the road between its ends, which must have no hole
    driven[(along[1:] > 0.0) & (along[:-1] < len(terrain.line) - 1), verge:-verge] = True
    corners = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2).reshape(-1, 4, 3)
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    twisted = np.abs((normals * (corners[:, 1] - corners[:, 0])).sum(axis=1)) > TWIST * np.linalg.norm(normals, axis=1)
    corners = np.concatenate([corners[~twisted], corners[twisted][:, [0, 1, 2, 0]], corners[twisted][:, [0, 2, 3, 0]]])
    kept = np.concatenate([driven.ravel()[part] for part in (~twisted, twisted, twisted)])
    corners = corners[kept | ~_buries_road(corners, terrain.line, start, end)]
    facets = np.empty(len(corners), FACET)
    facets["corners"], facets["centre"] = corners, corners.mean(axis=1)
    facets["radius"] = np.linalg.norm(corners - facets["centre"][:, None], axis=2).max(axis=1)
    return facets


@kernel
def _buries_road(corners: Array, line: Line, start: float, end: float) -> Array:
    """Which facets of one stretch lie on top of another, as a fan round a corner or the run-out past the end can."""
    buries = np.zeros(len(corners), np.bool_)
    for s in range(max(int(start - 4 * LAND), 0), min(int(end + 4 * LAND), len(line) + RUN_OUT)):
        (x, y), z = to_map(line, float(s), 0.0), height_at(line, float(s))[0]
        for i in range(0 if start - 3 * CLEARANCE < s < end + 3 * CLEARANCE else len(corners)):
            covers = BURYING[0] < max(corners[i, 0, 2], corners[i, 2, 2]) - z < BURYING[1]
            for k in range(4 * covers):
                a, b = corners[i, k], corners[i, (k + 1) % 4]
                dx, dy = b[0] - a[0], b[1] - a[1]
                covers &= dx * (y - a[1]) - dy * (x - a[0]) >= -CLEARANCE * math.hypot(dx, dy)
            buries[i] |= covers
    return buries


@kernel
def _grid(terrain: Terrain, along: Array) -> Array:
    """Points across the ground at each s, from the right: a verge, the middle if it is crowned, and a verge."""
    steps, crowned = len(terrain.verge), int(terrain.crown != 0.0)
    grid = np.empty((len(along), 2 * steps + crowned, 3))
    for i in range(len(along)):
        here = section_at(terrain.sections, along[i])
        least, most = _room(terrain.line, along[i])
        for j in range(grid.shape[1]):
            d = (here.left + here.right) / 2
            if j < steps:
                d = max(here.right - terrain.verge[steps - 1 - j, 0], least)
            elif j >= steps + crowned:
                d = min(here.left + terrain.verge[j - steps - crowned, 0], most)
            grid[i, j, 0], grid[i, j, 1] = to_map(terrain.line, along[i], d)
            grid[i, j, 2] = ground_height(terrain, along[i], d)
    return grid


@inner
def _room(line: Line, s: float) -> tuple[float, float]:
    """The least and greatest d that are nearer to this part of the road than to any other, which has its own ground."""
    (x, y), yaw, least, most = to_map(line, s, 0.0), direction_at(line, s)[0], -math.inf, math.inf
    for row in line[max(int(s - 4 * LAND), 0) : max(int(s + 4 * LAND), 0)]:
        aside, squared = (row.y - y) * math.cos(yaw) - (row.x - x) * math.sin(yaw), (row.x - x) ** 2 + (row.y - y) ** 2
        if aside > 0.01:
            most = min(most, squared / (2.0 * aside))
        elif aside < -0.01:
            least = max(least, squared / (2.0 * aside))
    return least, most
