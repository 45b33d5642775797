"""Where a scan's returns lie, by column, sector and ring, and the record of one that is above the ground."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...core.geometry import turns
from ...core.jit import kernel, single
from ...core.messages import Array, Cloud
from ...core.records import rows_of
from .viewpoint import Viewpoint

SECTORS, RINGS = 120, 64  # rings widen with the root of the range, and each is one bit of a word
NEAREST = 0.5  # m of range below which no lidar measures
IGNORED, LAND = -1, -2  # in place of a cell, for a return that does not count and one from beyond the verges

RAISED = rows_of(
    [("range", np.float32), ("height", np.float32), ("index", np.int32), ("column", np.int16), ("sure", np.bool_)],
    align=True,
)
"""A return above the ground. One that is not `sure` may be ground that has risen, and counts only below one that is."""
Raised = Annotated[Array, RAISED]


class Polar(NamedTuple):
    """Where each return lies."""

    ranges: Array
    columns: Array
    places: Array  # sector × `RINGS` + ring, or `IGNORED`; later the ground's cell


@kernel
def ring_of(away: float, reach: float) -> int:
    return min(int((RINGS - 1) * math.sqrt(away / reach)), RINGS - 1)


@kernel
def to_polar(cloud: Cloud, count: int, at: Viewpoint) -> Polar:
    """For a scan of `count` columns. A reading that no lidar could make does not count."""
    ranges, columns = np.empty(len(cloud), np.float32), np.empty(len(cloud), np.int32)
    places, flat = np.empty(len(cloud), np.int32), cloud.reshape(-1)
    x0, y0, z0, furthest = single(at.mount[0]), single(at.mount[1]), single(at.mount[2]), single(1.05 * at.reach)
    per_root = single((RINGS - 1) / math.sqrt(at.reach))
    for i in range(np.uint64(len(cloud))):
        first = np.uint64(3) * i
        x, y, z = flat[first] - x0, flat[first + np.uint64(1)] - y0, flat[first + np.uint64(2)] - z0
        away = np.sqrt(x * x + y * y)
        possible = (away > single(NEAREST)) & (away < furthest) & (abs(z) < away + away)
        away, share = away if possible else single(1.0), turns(x, y)
        share = share if possible else single(0.0)
        column, sector = (
            np.int32(share * single(count) + single(0.5)),
            np.int32(min(share * single(SECTORS), single(SECTORS - 1))),
        )
        ring = np.int32(min(per_root * np.sqrt(away), single(RINGS - 1)))
        ranges[i], columns[i] = away, column if column < count else np.int32(0)
        places[i] = np.int32(sector * RINGS + ring) if possible else np.int32(IGNORED)
    return Polar(ranges, columns, places)
