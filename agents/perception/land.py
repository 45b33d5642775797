"""Tells bodies from the land beyond the verges by their shape, as that land may rise or fall in any way.

No ground is upright. Nor does a short piece of it lie in front of what the same beam meets to either side.
"""

import math

import numpy as np

from ...core.jit import inner, kernel, single
from ...core.messages import Array, Cloud
from .polar import IGNORED, LAND, RINGS, Polar, Raised
from .sizes import LONGEST_VEHICLE, UPPER_PART
from .viewpoint import Viewpoint

STEP = 0.05  # share of the range by which a beam jumps at a body's edge, at least
LOST_COLUMNS = 3  # that may lie between two returns of one surface
NONE = -1  # in place of a return


@kernel
def stand_on_land(cloud: Cloud, polar: Polar, levels: Array, ground_rings: Array, raised: Raised, at: Viewpoint) -> int:
    """Fill `raised` and return its count. `levels` is the ground's height in each cell of the road and its verges."""
    image = np.full((int(at.beams * 2), len(ground_rings)), NONE, np.int32)
    is_proud, beams = np.zeros(len(cloud), np.bool_), np.empty(len(image) + 1, np.int32)
    lowest, highest = _project(cloud, polar, image, at)
    for row in range(lowest, highest + 1):
        _mark_foreground(image, row, polar.ranges, is_proud)
    count = 0
    for column in range(len(ground_rings)):
        found = 0
        for row in range(lowest, highest + 1):
            beams[found] = image[row, column]
            found += image[row, column] != NONE
        count = _climb(beams[:found], is_proud, cloud, polar, levels, ground_rings, raised, count, at)
    return count


@inner
def _project(cloud: Cloud, polar: Polar, image: Array, at: Viewpoint) -> tuple[int, int]:
    """Put the nearest return of each beam and column into a range image, and say which rows it uses."""
    (ranges, columns, places), lowest, highest = polar, len(image), 0
    per_gap, height = single(1.0 / at.beam_gap), single(at.mount[2])
    first = single(math.atan(at.lowest_slope) / at.beam_gap - at.beams // 2 - 0.5)  # a mount may be tilted
    for i in range(np.uint64(len(cloud))):
        if places[i] != IGNORED:
            slope = (cloud[i, 2] - height) / ranges[i]
            row = int(slope * (single(1.0) - slope * slope / single(3)) * per_gap - first)
            if 0 <= row < len(image):
                pixel = np.uint64(row), np.uint32(columns[i])
                if image[pixel] == NONE or ranges[i] < ranges[image[pixel]]:
                    image[pixel], lowest, highest = i, min(lowest, row), max(highest, row)
    return lowest, highest


@inner
def _mark_foreground(image: Array, row: int, ranges: Array, is_proud: Array) -> None:
    """Runs of a beam that are no longer than a vehicle, with something further off, or nothing, at both ends."""
    columns = image.shape[1]
    start, end, last = NONE, -columns, np.float32(math.inf)  # of a run that began in front; the last column and range
    for turn in range(-columns // 4, columns + LOST_COLUMNS):  # it starts early, for a run that lies straight ahead
        index = image[row, turn - columns * (turn >= columns)]
        if index == NONE and turn - end != LOST_COLUMNS:
            continue
        away = np.float32(math.inf) if index == NONE else ranges[np.uint32(index)]
        if away < last * single(1.0 - STEP):
            start = turn + columns
        elif last < away * single(1.0 - STEP):
            width = end + columns - start
            if start != NONE and width + (index != NONE) > 0 and width * last * math.tau < LONGEST_VEHICLE * columns:
                for column in range(start, start + width + 1):
                    is_proud[image[row, column % columns]] |= image[row, column % columns] != NONE
            start = NONE
        end, last = end if index == NONE else turn, away


@inner
def _climb(
    beams: Array,
    is_proud: Array,
    cloud: Cloud,
    polar: Polar,
    levels: Array,
    ground_rings: Array,
    raised: Raised,
    count: int,
    at: Viewpoint,
) -> int:
    """Go up one column's returns. A body stands at the height of the last ground before it, or else lower down."""
    (ranges, columns, places), level, body, is_upright = polar, single(0.0), single(-math.inf), False
    per_root = single((RINGS - 1) / math.sqrt(at.reach))
    for k in range(len(beams)):
        index, above, was_upright = np.uint32(beams[k]), np.uint32(beams[min(k + 1, len(beams) - 1)]), is_upright
        away, z = ranges[index], cloud[index, 2]
        is_upright = abs(ranges[above] - away) < cloud[above, 2] - z
        if places[index] != LAND:
            level = levels[places[index]]
        elif is_upright or was_upright or is_proud[index]:
            spacing = single(away * at.beam_gap)
            level = z - spacing / single(2) if z < level else level
            if at.tuning.min_height < z - level < at.tuning.max_height + spacing:
                point, body = raised[count], away
                point.range, point.height, point.index, point.column = away, z - level, index, columns[index]
                point.sure, count = True, count + 1
        elif away > body + UPPER_PART:
            ring, level = np.uint64(np.int32(min(per_root * np.sqrt(away), single(RINGS - 1)))), z
            ground_rings[np.uint32(columns[index])] |= np.uint64(1) << ring
    return count
