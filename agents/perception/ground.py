"""Finds the ground locally, by following it outwards in each sector, and keeps the returns that stand on it.

The ground is extrapolated from where it was last seen, within an error that grows with the gap as a vertical curve
would. A return counts as an obstacle only if it is raised, and low enough to hit, whatever that error. The road is
followed apart from its verges, so a ditch or a bank beside it never bends it.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ...core.geometry import clamp, turns
from ...core.jit import kernel
from ...core.messages import Array, Cloud, record
from ...core.road import direction_at, to_road
from .viewpoint import Viewpoint

SECTORS, RINGS = 120, 64  # rings widen with the root of the range, and each is one bit of a word
ANY, ROAD = 0, 1  # the two grounds that are followed; a cell's off-road returns count under the first
NEAREST = 0.5  # m of range below which no lidar measures
TILT = 0.035  # rad by which the body and its mount may be tilted against the ground beneath
ROUGHNESS = 0.006  # rad by which a slope just measured may be out
BASELINE = 3.0  # m over which a new slope is averaged
STEEPEST = 0.3
CROSS_SLOPE = 0.08  # the most by which ground differs from one sector to the next
STEP_UP, STEP_DOWN = 0.12, 0.25  # m: a kerb, and a drain or a rut; anything lower is a reflection
STACK, STACK_SLOPE = 0.2, 0.1  # m, and m for each metre of a cell, of height that no ground spans
ELEVATION_ERROR = 0.002  # rad: a beam's calibration, and the slope within a cell
LOWEST_ROOF = 4.0  # m: the least headroom under a bridge

RAISED = np.dtype(
    [("range", np.float32), ("height", np.float32), ("index", np.int32), ("column", np.int16), ("sure", np.bool_)],
    align=True,
)
"""A return above the ground. One that is not `sure` may be ground that has risen, and counts only below one that is."""
Raised = Annotated[Array, RAISED]

_TRACE = record("range z slope slope_error error")
_Trace = Annotated[Any, _TRACE]
_CELL = np.dtype([(name, np.float32) for name in ("low", "high", "low_range", "level", "likely", "sure", "ceiling")])
_Cells = Annotated[Array, _CELL]
_PATCH = np.dtype([(name, np.float32) for name in ("offset", "by_x", "by_y")])  # d as a plane in the body frame


class Ground(NamedTuple):
    """The ground in the body frame, by sector and ring."""

    level: Array  # m
    error: Array  # m by which it may be out


@kernel
def ring_of(away: float, reach: float) -> int:
    return min(int((RINGS - 1) * math.sqrt(away / reach)), RINGS - 1)


@kernel
def ring_middle(ring: int, reach: float) -> float:
    return reach * ((ring + 0.5) / (RINGS - 1)) ** 2


@kernel
def separate(cloud: Cloud, usable: Array, at: Viewpoint, ground_rings: Array) -> tuple[Raised, Ground]:
    """The raised returns and the ground. Each column's word of `ground_rings` gets a bit for each ring with ground."""
    ranges, columns, places = _polar(cloud, usable, at, len(ground_rings))
    cells = _gather(cloud, ranges, places, at)
    ground = _follow(cells, at)
    flat, raised, n = cells.reshape(-1), np.empty(len(cloud), RAISED), 0
    for column in range(len(ground_rings)):
        ground_rings[column] = 0
    for i in range(len(cloud)):
        if places[i] < 0:
            continue
        cell, z = flat[places[i]], cloud[i, 2]
        if z <= cell.likely:
            ground_rings[columns[i]] |= np.uint64(z > cell.level - 2 * STEP_DOWN) << np.uint64(places[i] // 2 % RINGS)
        elif z < cell.ceiling:
            point = raised[n]
            point.range, point.height, point.index, point.column = ranges[i], z - cell.level, i, columns[i]
            point.sure = z > cell.sure
            n += 1
    return raised[:n], ground


@kernel
def _polar(cloud: Cloud, usable: Array, at: Viewpoint, count: int) -> tuple[Array, Array, Array]:
    """Each return's range, column, and sector × `RINGS` + ring; the last is -1 for an impossible reading."""
    ranges, columns = np.empty(len(cloud), np.float32), np.empty(len(cloud), np.int32)
    places, flat = np.empty(len(cloud), np.int32), cloud.reshape(-1)
    (x0, y0, z0), reach = at.mount, at.reach
    for i in range(len(cloud)):
        x, y = flat[3 * i] - x0, flat[3 * i + 1] - y0
        away = math.sqrt(x * x + y * y)
        possible = usable[i] & (away > NEAREST) & (away < 1.05 * reach) & (abs(flat[3 * i + 2] - z0) < 2.0 * away)
        away, share = away if possible else 1.0, turns(x, y) if possible else 0.0
        column, sector = np.int32(share * count + 0.5), min(np.int32(share * SECTORS), SECTORS - 1)
        ranges[i], columns[i] = away, column if column < count else 0
        places[i] = sector * RINGS + ring_of(away, reach) if possible else -1
    return ranges, columns, places


@kernel
def _gather(cloud: Cloud, ranges: Array, places: Array, at: Viewpoint) -> _Cells:
    """Cells by sector, ring and ground. `places` become indices of them, and -1 far from the road."""
    cells, patches = np.empty(SECTORS * RINGS * 2, _CELL), np.empty(SECTORS * RINGS, _PATCH)
    for place in range(len(patches)):
        patches[place].offset = cells[2 * place].low = cells[2 * place + 1].low = math.inf
    ego, left, right, verge = at.ego, at.left, at.right, at.tuning.verge
    line, cos, sin = at.line, math.cos(ego.yaw), math.sin(ego.yaw)
    for i in range(len(cloud)):
        if places[i] < 0:
            continue
        x, y, z, patch = cloud[i, 0], cloud[i, 1], cloud[i, 2], patches[places[i]]
        if patch.offset == math.inf:
            s, d = to_road(line, ego.x + x * cos - y * sin, ego.y + x * sin + y * cos, ego.s + x)
            turn = direction_at(line, s)[0] - ego.yaw
            patch.by_x, patch.by_y = -turn * (1.0 - turn * turn / 6.0), 1.0 - turn * turn / 2.0
            if abs(turn) > 0.5:  # beyond the series
                patch.by_x, patch.by_y = -math.sin(turn), math.cos(turn)
            patch.offset = d - patch.by_x * x - patch.by_y * y
        d = patch.offset + patch.by_x * x + patch.by_y * y
        beyond = max(d - left, right - d)
        places[i] = 2 * places[i] + (beyond < 0.0) if beyond < verge else -1
        if places[i] >= 0 and z < cells[places[i]].low:
            cell = cells[places[i]]
            cell.low, cell.high, cell.low_range = z, z, ranges[i]
    headroom = at.tuning.max_height
    for i in range(len(cloud)):
        if places[i] >= 0:
            cell, z = cells[places[i]], cloud[i, 2]
            cell.high = max(cell.high, z if z < cell.low + headroom else cell.low)
    return cells.reshape(SECTORS, RINGS, 2)


@kernel
def _error_at(trace: _Trace, away: float, bending: float) -> float:
    gap = abs(away - trace.range)
    return trace.error + gap * (trace.slope_error + gap * bending)


@kernel
def _follow(cells: _Cells, at: Viewpoint) -> Ground:
    """Set each cell's level and limits, a ring at a time."""
    traces, bending = np.zeros((2, SECTORS), _TRACE), 0.5 / at.tuning.vertical_radius
    for trace in traces.reshape(-1):
        trace.slope_error, trace.error = TILT, 0.05  # the car rides a few centimetres high or low
    level, error = np.empty((SECTORS, RINGS), np.float32), np.empty((SECTORS, RINGS), np.float32)
    for ring in range(RINGS):
        away = ring_middle(ring, at.reach)
        stack = STACK + STACK_SLOPE * (away * math.tau / SECTORS + 2.0 * away / (ring + 0.5))
        for sector in range(SECTORS):
            for layer in (ANY, ROAD):
                cell = cells[sector, ring, layer]
                if cell.low < math.inf:
                    _borrow(traces[layer], sector, cell.low_range, bending)
                    trace = traces[layer, sector]
                    if _judge(cell, trace, _onward(cells, sector, ring, layer, stack), stack, at) and layer == ROAD:
                        traces[ANY, sector] = trace
            trace = traces[ROAD if traces[ROAD, sector].range >= traces[ANY, sector].range else ANY, sector]
            level[sector, ring] = trace.z + trace.slope * (away - trace.range)
            error[sector, ring] = _error_at(trace, away, bending)
    return Ground(level, error)


@kernel
def _borrow(traces: Array, sector: int, away: float, bending: float) -> None:
    """Take over a neighbour's trace if it knows the ground here better, as it does behind an obstacle."""
    least = _error_at(traces[sector], away, bending)
    for step in (-1, 1, -2, 2):
        aside = CROSS_SLOPE * abs(step) * away * math.tau / SECTORS
        if aside < least:
            other = traces[(sector + step) % SECTORS]
            if _error_at(other, away, bending) + aside < least:
                least = _error_at(other, away, bending) + aside
                traces[sector] = other
                traces[sector].error += aside


@kernel
def _onward(cells: _Cells, sector: int, ring: int, layer: int, stack: float) -> tuple[float, float]:
    """The range and height of the next flat cell further out, or zeros."""
    for further in range(ring + 1, RINGS):
        cell = cells[sector, further, layer]
        if cell.low < math.inf:
            return (cell.low_range, cell.low) if cell.high - cell.low < stack else (np.float32(0.0), np.float32(0.0))
    return np.float32(0.0), np.float32(0.0)


@kernel
def _judge(cell: Any, trace: _Trace, onward: tuple[float, float], stack: float, at: Viewpoint) -> bool:
    """Set a cell's level and limits. If its lowest return is ground, move the trace on to it and say so."""
    tuning, away = at.tuning, cell.low_range
    bending, gap = 0.5 / tuning.vertical_radius, away - trace.range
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
