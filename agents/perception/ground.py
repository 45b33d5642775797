"""Finds the road and its verges by following them outwards in each sector, and keeps the returns that stand on them.

The ground is extrapolated from where it was last seen, within an error that grows with the gap as a vertical curve
would. A return counts as an obstacle only if it is raised, and low enough to hit, whatever that error. The road is
followed apart from its verges, so a kerb or a ditch beside it never bends it. The land beyond them may take any shape.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.geometry import clamp, turns
from ...core.jit import inner, kernel, single
from ...core.messages import Array, Cloud, record
from ...core.records import rows_of
from ...core.road import Line, section_at, to_road
from .land import stand_on_land
from .parameters import PerceptionTuning
from .polar import IGNORED, LAND, RAISED, RINGS, SECTORS, Polar, Raised, ring_of
from .viewpoint import Viewpoint

ANY, ROAD = 0, 1  # the two grounds that are followed; returns from a verge count under the first
ROADSIDE = 2.0  # m beyond a kerb within which the ground is about as level as the road
TILT = 0.035  # rad by which the body and its mount may be tilted against the ground beneath
RIDE_HEIGHT = 0.05  # m by which the car may ride high or low
ROUGHNESS = 0.006  # rad by which a slope just measured may be out
BASELINE = 3.0  # m over which a new slope is averaged
STEEPEST = 0.3
CROSS_SLOPE = 0.08  # the most by which ground differs from one sector to the next
STEP_UP, STEP_DOWN = 0.12, 0.25  # m: a kerb, and a drain or a rut; anything lower is a reflection
STACK, STACK_SLOPE = 0.2, 0.1  # m, and m for each metre of a cell, of height that no ground spans
ELEVATION_ERROR = 0.002  # rad: a beam's calibration, and the slope within a cell
NEAR = 30  # m from the car within which a dip that is taken for an obstacle would slow it
LOWEST_ROOF = 4.0  # m: the least headroom under a bridge

_TRACE = record("range z slope slope_error error")
_Trace = Annotated[Any, _TRACE]
_PATCH = rows_of([(name, np.float32) for name in ("offset", "by_x", "by_y", "half")])
"""The distance left of the road's middle, as a plane in the body frame, and half of the road's width."""
_CELL = rows_of([(name, np.float32) for name in ("low", "high", "low_range", "level", "likely", "sure", "ceiling")])


class Ground(NamedTuple):
    """The ground as the latest scan showed it. It is filled anew for each scan."""

    slots: Array  # by sector and ring: the patch that holds its returns, or 0
    patches: Annotated[Array, _PATCH]
    cells: Annotated[Array, _CELL]  # two for each patch, one for each ground
    traces: Annotated[Array, _TRACE]  # by ground and sector, as far as they have been followed
    found: Annotated[Array, _TRACE]  # by patch: the ground there, with range 0 if it showed none


def no_ground() -> Ground:
    most = SECTORS * RINGS + 1
    patches, cells = np.empty(most, _PATCH), np.empty(2 * most, _CELL)
    return Ground(np.zeros(most - 1, np.uint16), patches, cells, np.empty((2, SECTORS), _TRACE), np.empty(most, _TRACE))


def bending_along(line: Line, vertical_radius: float) -> Array:
    """`Viewpoint.bending` at each metre of the road: that of this radius (m), or more near a dip that the map shows."""
    curvature = np.pad(np.abs(np.diff(line["z"], 2)), NEAR + 1)
    return 0.5 * sliding_window_view(curvature, 2 * NEAR + 1).max(axis=1, initial=1.0 / vertical_radius)


@kernel
def separate(cloud: Cloud, polar: Polar, ground: Ground, ground_rings: Array, at: Viewpoint) -> Raised:
    """Fill `ground`, and return what stands on it. Each column's `ground_rings` gets a bit for each ring of ground."""
    _lay_patches(cloud, polar.places, ground, at)
    _gather(cloud, polar, ground, at.tuning)
    _follow(ground, at)
    raised = np.empty(len(cloud), RAISED)
    count = _sort_out(cloud, polar, ground, ground_rings, raised, at.reach)
    return raised[: count + stand_on_land(cloud, polar, ground.cells["level"], ground_rings, raised[count:], at)]


@inner
def ground_at(ground: Ground, x: float, y: float, at: Viewpoint) -> tuple[float, float]:
    """The ground's height at a place measured from the lidar, and by how much that may be out."""
    away, bending = math.sqrt(x * x + y * y), at.bending
    sector, ring = min(int(turns(x, y) * SECTORS), SECTORS - 1), ring_of(away, at.reach)
    for inwards in range(min(ring + 2, RINGS - 1), -1, -1):
        slot = ground.slots[sector * RINGS + inwards]
        if slot and ground.found[slot].range:
            trace = ground.found[slot]
            return trace.z + trace.slope * (away - trace.range), _error_at(trace, away, bending)
    return 0.0, away * (TILT + away * bending)


@kernel
def _lay_patches(cloud: Cloud, places: Array, ground: Ground, at: Viewpoint) -> None:
    """Give each place that has a return a patch, fitted to the road at one of them, and two empty cells."""
    (slots, patches, cells, _, _), ego, count = ground, at.ego, np.uint64(0)
    samples, cos, sin = np.zeros(len(slots) + 1, np.uint32), math.cos(ego.yaw), math.sin(ego.yaw)
    for i in range(np.uint64(len(places))):
        samples[np.uint32(places[i] + 1)] = i + np.uint64(1)
    for place in range(np.uint64(len(slots))):  # packed without a branch, which would be mispredicted
        sample = samples[place + np.uint64(1)]
        samples[count] = sample
        count += np.uint64(sample != 0)
        slots[place] = count * np.uint64(sample != 0)
    for slot in range(np.uint64(1), count + np.uint64(1)):
        point = np.uint32(samples[slot - np.uint64(1)] - 1)
        x, y, patch = cloud[point, 0], cloud[point, 1], patches[slot]
        s, d = to_road(at.line, ego.x + x * cos - y * sin, ego.y + x * sin + y * cos, ego.s + x)
        row, section = at.line[np.uint64(min(max(int(s), 0), len(at.line) - 1))], section_at(at.sections, s)
        patch.by_x, patch.by_y = by_x, by_y = row.cos * sin - row.sin * cos, row.cos * cos + row.sin * sin
        patch.offset = d - (section.left + section.right) / 2 - by_x * x - by_y * y
        patch.half = (section.left - section.right) / 2
    for cell in cells[: 2 * np.int64(count) + 2]:
        cell.low, cell.high = math.inf, -math.inf


@inner
def _gather(cloud: Cloud, polar: Polar, ground: Ground, tuning: PerceptionTuning) -> None:
    """Put each return from the road or a verge into its cell."""
    (slots, patches, cells, _, _), (ranges, _, places) = ground, polar
    headroom = single(tuning.max_height)
    for i in range(np.uint64(len(cloud))):
        if places[i] < 0:
            continue
        x, y, z, slot = cloud[i, 0], cloud[i, 1], cloud[i, 2], slots[np.uint32(places[i])]
        patch = patches[slot]
        aside = abs(patch.offset + patch.by_x * x + patch.by_y * y)
        if aside > patch.half + single(ROADSIDE):
            places[i] = LAND
            continue
        index = places[i] = np.uint32(2 * slot + (aside < patch.half))
        cell = cells[index]
        low, high = z if z < cell.low else cell.low, cell.high
        cell.low_range = ranges[i] if z < cell.low else cell.low_range
        # What is overhead does not make a cell less flat.
        high, z = high if high < low + headroom else low, z if z < low + headroom else low
        cell.low, cell.high = low, z if z > high else high


@inner
def _sort_out(
    cloud: Cloud, polar: Polar, ground: Ground, ground_rings: Array, raised: Raised, reach: float
) -> np.int64:
    (ranges, columns, places), cells, n = polar, ground.cells, np.uint64(0)
    per_root, lowest = single((RINGS - 1) / math.sqrt(reach)), single(2 * STEP_DOWN)
    for column in range(len(ground_rings)):
        ground_rings[column] = 0
    for i in range(np.uint64(len(cloud))):
        if places[i] != IGNORED:
            ground_rings[np.uint32(columns[i])] |= np.uint64(1)
        if places[i] < 0:
            continue
        cell, z = cells[np.uint32(places[i])], cloud[i, 2]
        if z <= cell.likely:
            ring = np.uint64(np.int32(min(per_root * np.sqrt(ranges[i]), single(RINGS - 1))))
            ground_rings[np.uint32(columns[i])] |= np.uint64(z > cell.level - lowest) << ring
        elif z < cell.ceiling:
            point = raised[n]
            point.range, point.height, point.index, point.column = ranges[i], z - cell.level, i, columns[i]
            point.sure = z > cell.sure
            n += np.uint64(1)
    return np.int64(n)


@kernel
def _error_at(trace: _Trace, away: float, bending: float) -> float:
    gap = abs(away - trace.range)
    return trace.error + gap * (trace.slope_error + gap * bending)


@inner
def _follow(ground: Ground, at: Viewpoint) -> None:
    """Set each cell's level and limits, a ring at a time."""
    (slots, _, cells, traces, found), tuning, bending = ground, at.tuning, at.bending
    for layer in (ANY, ROAD):
        for trace in traces[layer]:
            trace.range = trace.z = trace.slope = 0.0
            trace.slope_error, trace.error = TILT, RIDE_HEIGHT
    for ring in range(RINGS):
        away = at.reach * ((ring + 0.5) / (RINGS - 1)) ** 2
        stack = STACK + STACK_SLOPE * (away * math.tau / SECTORS + 2.0 * away / (ring + 0.5))
        for sector in range(SECTORS):
            slot = np.int64(slots[sector * RINGS + ring])
            if not slot:
                continue
            found[slot].range = 0.0
            for layer in (ANY, ROAD):
                cell = cells[2 * slot + layer]
                if cell.low < math.inf:
                    _borrow(traces, layer, sector, cell.low_range, bending)
                    trace, onward = traces[layer, sector], (0.0, 0.0)
                    if cell.low - trace.z - trace.slope * (cell.low_range - trace.range) > tuning.min_height:
                        onward = _onward(ground, sector * RINGS + ring, layer, stack)
                    if _judge(cell, trace, onward, stack, bending, tuning):
                        found[slot] = traces[ANY, sector] = trace


@inner
def _borrow(traces: Array, layer: int, sector: int, away: float, bending: float) -> None:
    """Take over a neighbour's trace if it knows the ground here better, as it does behind an obstacle."""
    least = _error_at(traces[layer, sector], away, bending)
    for step in (-1, 1, -2, 2):
        aside = CROSS_SLOPE * math.tau / SECTORS * abs(step) * away
        if aside >= least:
            return
        other = traces[layer, sector + step - SECTORS * (sector + step >= SECTORS)]
        if _error_at(other, away, bending) + aside < least:
            least = _error_at(other, away, bending) + aside
            traces[layer, sector] = other
            traces[layer, sector].error += aside


@inner
def _onward(ground: Ground, place: int, layer: int, stack: float) -> tuple[float, float]:
    """The range and height of the next cell further out if that is flat, or else zeros."""
    for further in range(place + 1, (place // RINGS + 1) * RINGS):
        cell = ground.cells[2 * ground.slots[further] + layer]
        if ground.slots[further] and cell.low < math.inf:
            flat = cell.high - cell.low < stack
            return flat * np.float64(cell.low_range), flat * np.float64(cell.low)
    return 0.0, 0.0


@kernel
def _judge(
    cell: Any, trace: _Trace, onward: tuple[float, float], stack: float, bending: float, tuning: PerceptionTuning
) -> bool:
    """Set a cell's level and limits. If its lowest return is ground, move the trace on to it and say so."""
    away, gap = cell.low_range, cell.low_range - trace.range
    expected, error = trace.z + trace.slope * gap, _error_at(trace, away, bending)
    onward_rise = onward[1] - trace.z - trace.slope * (onward[0] - trace.range)
    if onward[0] and gap > 0.0 and abs(onward_rise) < _error_at(trace, onward[0], bending):
        # With ground on both sides, the chord between them is far surer than a line run on from one.
        chord_error = trace.error + bending * gap * (onward[0] - away)
        chord = trace.z + (onward[1] - trace.z) * gap / (onward[0] - trace.range)
        if cell.low - chord > chord_error + tuning.min_height and cell.low - expected > tuning.min_height:
            expected, error = max(chord, expected), chord_error
    rise, stacked = cell.low - expected, cell.high - cell.low > stack
    plausible = -error - STEP_DOWN < rise < error + STEP_UP
    is_ground = plausible and (not stacked or abs(rise) < STEP_UP / 2)
    least = tuning.min_height + ELEVATION_ERROR * away
    if is_ground:
        cell.level, cell.likely, cell.sure = cell.low, cell.low + least, cell.low + least
        change = rise / (abs(gap) + BASELINE)
        doubt = max(trace.slope_error - ROUGHNESS, 0.0) * BASELINE / (abs(gap) + BASELINE)
        trace.slope_error = ROUGHNESS + doubt + abs(change) / 2 + bending * abs(gap)
        trace.range, trace.z, trace.error = away, cell.low, 0.0
        trace.slope, error = clamp(trace.slope + change, -STEEPEST, STEEPEST), 0.0
    else:
        cell.level = min(cell.low, expected) if plausible else expected
        cell.sure = cell.low + least if plausible else expected + error + tuning.min_height
        cell.likely = min(cell.level + least, cell.sure) if stacked else cell.sure
    cell.ceiling = cell.level + min(tuning.max_height, LOWEST_ROOF - error)
    return is_ground
