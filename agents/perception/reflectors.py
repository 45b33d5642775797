"""Standing things on the lanes beyond the lidar's reach, from radar echoes gathered over many scans.

So far off, a car returns less than an echo a scan, and its height does not tell it from the road. But the road's echoes
fall anywhere, and a car's fall in one place: a cell is occupied if it holds far more than its neighbours (CFAR).
"""

import math
from typing import Annotated, Any

import numpy as np

from ...core.jit import inner, kernel
from ...core.messages import TRACK, Array, Tracks, record
from ...core.road import beyond_lanes
from ...core.tracks import place_on_map
from .viewpoint import Viewpoint

REFLECTION = record("time s d height")
Reflections = Annotated[Array, REFLECTION]

LIDAR_SURE = 0.75  # share of its range within which the lidar finds standing things better than radar does
HANDED_OVER = 0.65  # and within which it has had time to
KEPT, WINDOW = 128, 1.2  # echoes, and the seconds for which they count
CELL_DEPTH, CELL_WIDTH, SURROUNDINGS = 0.3, 1.4, 8.0  # m to either side
LEAST_ECHOES, CONTRAST = 4, 12.0  # in a cell, and times as many as its surroundings have for their size
HIGHEST = 3.5  # m: the middle of a lorry is lower, and that of a bridge higher, even if the radar is tilted
HIGHEST_ROW = 2.5  # m; the same for what spans the lanes, as a wall or a queue does, and so has many echoes to go by
SURE_ECHOES = 3.5  # beyond the least, from which a cell is no longer new
BEARING_SIGMA = 0.005  # rad by which a radar may be out of true
WIDTH, FIRST_ID = 1.8, 2_000_000  # m


def no_reflections() -> Reflections:
    return np.full(KEPT, np.array((-math.inf, 0.0, 0.0, 0.0), REFLECTION))


@kernel
def far_pieces(reflections: Reflections, at: Viewpoint) -> Tracks:
    """The occupied cells, as `scenery` boxes. One that only just stands out counts as new."""
    found, n = np.zeros(KEPT // LEAST_ECHOES, TRACK), 0
    for seed in reflections:
        if at.time - seed.time > WINDOW or seed.s - at.ego.s < HANDED_OVER * at.reach:
            continue
        is_new = n < len(found)
        for piece in found[:n]:
            is_new &= abs(piece.s - seed.s) > SURROUNDINGS or abs(piece.d - seed.d) > CELL_WIDTH
        if not is_new:
            continue
        inside, around, d, height = 0, 0, 0.0, 0.0
        for other in reflections:
            if at.time - other.time < WINDOW and abs(other.d - seed.d) < CELL_WIDTH:
                if abs(other.s - seed.s) < CELL_DEPTH:
                    inside, d, height = inside + 1, d + other.d, height + other.height
                around += CELL_DEPTH <= seed.s - other.s < SURROUNDINGS  # further on lies the thing's own cabin
        sigma = BEARING_SIGMA * (seed.s - at.ego.s)
        excess = inside - LEAST_ECHOES - CONTRAST * around * 2.0 * CELL_DEPTH / SURROUNDINGS
        is_low = excess >= 0.0 and height < HIGHEST * inside and not _is_under_span(reflections, seed, at.time)
        if is_low and beyond_lanes(at.sections, seed.s, d / inside) < -sigma:
            piece = found[n]
            piece.s, piece.d, piece.length, piece.width = seed.s, d / inside, 2.0 * CELL_DEPTH, WIDTH
            piece.sigma_s, piece.sigma_d, piece.id, piece.static, piece.scenery = (
                CELL_DEPTH,
                sigma,
                FIRST_ID + n,
                True,
                True,
            )
            piece.novelty, n = max(1.0 - excess / SURE_ECHOES, 0.0), n + 1
            piece.false_positive = piece.novelty
    place_on_map(found[:n], at.line)
    return found[:n]


@inner
def _is_under_span(reflections: Reflections, seed: Any, time: float) -> bool:
    """Whether most echoes from this range lie to either side, and overhead: those of a gantry or a bridge."""
    count, aside, height = 0, 0, 0.0
    for other in reflections:
        if time - other.time < WINDOW and abs(other.s - seed.s) < CELL_DEPTH:
            count, aside, height = count + 1, aside + (abs(other.d - seed.d) > CELL_WIDTH), height + other.height
    return 2 * aside > count and height > HIGHEST_ROW * count
