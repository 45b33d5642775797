"""The static map: places on and beside the road that keep returning, whatever stands there.

A place is added by repeated returns, and removed when a ray passes through it or traffic drives over it. It is kept
while nothing is seen of it, so a crate stays in the map after it has gone beneath the beams.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...core.geometry import Box, point_distance
from ...core.jit import inner, kernel
from ...core.messages import TRACK, Array, RoadPoints, Tracks, record
from ...core.road import Line, beyond_kerb, beyond_lanes, to_road
from ...core.tracks import place_on_map
from .free_space import CLEAR, Place, Sweeps, look
from .localisation import Shift, shifted
from .stixels import Stixels
from .track import HALF_SIZE, SURE, VELOCITY, Tracked, axis_of, is_moving
from .viewpoint import Viewpoint

CELL = record("x y s d low top seen", sightings=np.int64)
"""The latest return in a cell, when that was, and in how many scans something has been seen in or next to it."""
Cells = Annotated[Array, CELL]

CELL_LENGTH, CELL_WIDTH = 0.4, 0.2  # m
MOST_CELLS, MOST_PIECES = 6000, 1000
BEHIND, AHEAD = 25.0, 125.0  # m of road
VERGE, PLANNED_VERGE = 2.5, 0.8  # m beyond the kerbs that are mapped, and that planners are told of
BLIND_RADIUS = 14.0  # m within which low things may be beneath the beams, and are not forgotten
LOW = 1.0  # m: lower things also slip between the beams, and are remembered twice as long
FRESH = 0.06  # s
SKIMMED = 0.2  # m
WAKE, WAKE_MARGIN = 0.5, 0.25  # s of a mover's past path, and m round it, in which returns were its own
HIDDEN_WIDTH = 0.35  # m more to either side of a vehicle, which may be a lorry that is taken for a car
COVERED = 0.25  # m round a standing track within which cells are part of it
THIN, SHORT = 0.5, 1.0  # m: a piece is no wider or no longer than this, so a slanting row becomes a stair
GAP_ON_ROAD, GAP_BESIDE = 1.5, 12.0  # m along the road that a piece bridges, as grazing rays land far apart
PADDING, SIGMA, SIGMA_GROWTH = 0.05, 0.035, 0.0015  # m round its returns; m, and m for each metre of range
STEP_HEIGHT, STEP_WIDTH = 0.26, 3.0  # m: what is lower and wider is driven over
RAY_GAP = 0.008  # rad between rays, within which a far thing may go on unseen
FIRST_ID = 1_000_000


class Grid(NamedTuple):
    cells: Cells
    lookup: Array  # an index into `cells`, plus 1, by row along the road and column across it


def empty_grid(width: float) -> Grid:
    """For a road that is this wide between its outermost kerbs."""
    shape = int((BEHIND + AHEAD) / CELL_LENGTH) + 3, int((width + 2 * VERGE) / CELL_WIDTH) + 3
    return Grid(np.zeros(MOST_CELLS, CELL), np.zeros(shape, np.int16))


@inner
def shift_cells(cells: Cells, shift: Shift, line: Line) -> None:
    for cell in cells:
        cell.x, cell.y = shifted(shift, cell.x, cell.y)
        cell.s, cell.d = to_road(line, cell.x, cell.y, cell.s)


@inner
def _slot(s: float, d: float, at: Viewpoint) -> tuple[int, int]:
    """A place's row and column, which have neighbours on every side; row 0 if it is off the map."""
    if not (-BEHIND < s - at.ego.s < AHEAD - CELL_LENGTH and beyond_kerb(at.sections, s, d) < VERGE):
        return 0, 0
    row = math.floor(s / CELL_LENGTH) - math.floor((at.ego.s - BEHIND) / CELL_LENGTH)
    return row + 1, int((d - at.rightmost + VERGE) / CELL_WIDTH) + 1


@kernel
def update(grid: Grid, count: int, stixels: Stixels, tracks: Tracked, sweeps: Sweeps, now: int, at: Viewpoint) -> int:
    """Take in a scan whose stixels have their owners; returns the new count of cells."""
    grid.lookup.fill(0)
    count = _forget(grid, count, _wakes(tracks), sweeps, now, at)
    return _add(grid, count, stixels, tracks, np.zeros(len(stixels), np.int64), at)


@inner
def _forget(grid: Grid, count: int, wakes: Array, sweeps: Sweeps, now: int, at: Viewpoint) -> int:
    """Keep, and index, the cells that are still near, recent, and neither seen through nor driven over."""
    (cells, index), tuning, kept = grid, at.tuning, 0
    for cell in cells[:count]:
        row, column = _slot(cell.s, cell.d, at)
        near, age = abs(cell.s - at.ego.s) < BLIND_RADIUS and cell.sightings >= tuning.confirmation, at.time - cell.seen
        if (
            not row
            or index[row, column]
            or (age > tuning.memory * (1 + (cell.top < LOW)) and not (near and cell.top < 1.5 * LOW))
        ):
            continue
        if _is_covered(cell.x, cell.y, wakes, WAKE_MARGIN):
            continue
        # Whatever returned in the last scan is likely to again, and is not worth looking up. Nor is what the lowest
        # beam only skims, whose lid can pass for the ground behind it.
        lowest = at.mount[2] + at.lowest_slope * math.sqrt((cell.x - at.ego.x) ** 2 + (cell.y - at.ego.y) ** 2)
        if (
            age > FRESH
            and lowest < max(cell.top - SKIMMED, 0.0)
            and look(sweeps, now, Place(cell.x, cell.y, cell.low, cell.top), tuning.motion_tolerance) == CLEAR
        ):
            cell.sightings = min(cell.sightings, 2 * int(tuning.confirmation)) - 2  # a thin pole slips between rays
        if cell.sightings > 0:
            cells[kept] = cell
            kept += 1
            index[row, column] = kept
    return kept


@inner
def _add(grid: Grid, kept: int, stixels: Stixels, tracks: Tracked, sightings: Array, at: Viewpoint) -> int:
    cells, index = grid
    traffic = -1  # the last column that held any; what shows only over it is often its roof
    for k in range(len(stixels)):  # sightings are counted before any cell changes, so that one scan counts once
        point = stixels[k]
        row, column = _slot(point.s, point.d, at)
        if point.owner >= 0 and is_moving(tracks[point.owner]) and tracks[point.owner].existence > 0.0:
            traffic = point.column
        elif row and not (point.column == traffic and point.low > LOW / 2):
            sightings[k] = 1
            for step in range(9):
                other = index[row - 1 + step // 3, column - 1 + step % 3]
                if other and abs(cells[other - 1].s - point.s) < CELL_LENGTH:
                    sightings[k] = max(sightings[k], cells[other - 1].sightings + 1)
    for k in range(len(stixels)):
        point = stixels[k]
        row, column = _slot(point.s, point.d, at)
        if not sightings[k] or (not index[row, column] and kept == len(cells)):
            continue
        if not index[row, column]:
            cells[kept].low, cells[kept].top = point.low, point.top
            kept += 1
            index[row, column] = kept
        cell = cells[index[row, column] - 1]
        cell.x, cell.y, cell.s, cell.d, cell.seen, cell.sightings = (
            point.x,
            point.y,
            point.s,
            point.d,
            at.time,
            sightings[k],
        )
        cell.low, cell.top = min(cell.low, point.low), max(cell.top, point.top)
    return kept


@kernel
def _wakes(tracks: Tracked) -> Array:
    """Rows of `Box` fields: each moving track, stretched back over its recent path, and each that has gone."""
    wakes, n = np.empty((len(tracks), 6)), 0
    for i in range(len(tracks)):
        track = tracks[i]
        has_gone = track.vacated and track.existence < 0.0 and track.top > LOW and track.scans > SURE
        if has_gone or (is_moving(track) and track.traffic and track.scans):
            wake, (cos, sin) = wakes[n], axis_of(track, 0)
            back_x, back_y = WAKE / 2 * track.state[VELOCITY], WAKE / 2 * track.state[VELOCITY + 1]
            wake[0], wake[1], wake[2], wake[3] = track.state[0] - back_x, track.state[1] - back_y, cos, sin
            wake[4] = track.state[HALF_SIZE] + abs(back_x * cos + back_y * sin)
            wake[5] = track.state[HALF_SIZE + 1] + abs(back_y * cos - back_x * sin)
            wake[5] += min(max(track.most[1] - 2.0 * track.state[HALF_SIZE + 1], 0.0), HIDDEN_WIDTH)
            n += 1
    return wakes[:n]


@inner
def _is_covered(x: float, y: float, boxes: Array, margin: float) -> bool:
    for i in range(len(boxes)):
        shape = Box(boxes[i, 0], boxes[i, 1], boxes[i, 2], boxes[i, 3], boxes[i, 4], boxes[i, 5])
        if (
            abs(x - shape.x) + abs(y - shape.y) < 2.0 * (shape.half_length + shape.half_width + margin)
            and point_distance(shape, x, y) < margin
        ):
            return True
    return False


@kernel
def occupied(cells: Cells, confirmation: float) -> RoadPoints:
    points, n = np.empty((len(cells), 2)), 0
    for cell in cells:
        points[n, 0], points[n, 1] = cell.s, cell.d
        n += cell.sightings >= confirmation
    return points[:n].copy()


@kernel
def pieces(grid: Grid, count: int, reported: Tracks, at: Viewpoint) -> Tracks:
    """The occupied space on the road that no reported track covers, as thin `scenery` boxes."""
    boxes, n = np.empty((len(reported), 6)), 0
    for track in reported:
        if track.static and beyond_kerb(at.sections, track.s, track.d) < PLANNED_VERGE + track.width:
            boxes[n, 0], boxes[n, 1], boxes[n, 2], boxes[n, 3] = (
                track.x,
                track.y,
                math.cos(track.yaw),
                math.sin(track.yaw),
            )
            boxes[n, 4], boxes[n, 5] = track.length / 2, track.width / 2
            n += 1
    bounds = np.empty((MOST_PIECES, 4))  # the least and greatest s, then d
    count = _bound_pieces(grid, _is_stepped(grid.cells[:count], at), boxes[:n], bounds, at)
    found = np.zeros(count, TRACK)
    for i in range(count):
        piece = found[i]
        piece.s, piece.length = (bounds[i, 0] + bounds[i, 1]) / 2, bounds[i, 1] - bounds[i, 0] + 2 * PADDING
        piece.d, piece.width = (bounds[i, 2] + bounds[i, 3]) / 2, bounds[i, 3] - bounds[i, 2] + 2 * PADDING
        is_on_lanes = beyond_lanes(at.sections, piece.s, piece.d) < 0.0
        piece.width += is_on_lanes * RAY_GAP * max(bounds[i, 0] - at.ego.s - BLIND_RADIUS, 0.0)
        piece.sigma_s = piece.sigma_d = SIGMA + SIGMA_GROWTH * max(bounds[i, 0] - at.ego.s, 0.0)
        piece.id, piece.static, piece.scenery = FIRST_ID + i, True, True
    place_on_map(found, at.line)
    return found


@inner
def _is_stepped(cells: Cells, at: Viewpoint) -> bool:
    """Whether what is low on the road ahead spans more than debris would, as a speed table or a seam does."""
    left, right, count = -math.inf, math.inf, 0
    for cell in cells:
        is_near = -BLIND_RADIUS < cell.s - at.ego.s < 2.0 * BLIND_RADIUS and cell.sightings >= at.tuning.confirmation
        if is_near and cell.top < STEP_HEIGHT and beyond_kerb(at.sections, cell.s, cell.d) < -2.0 * CELL_WIDTH:
            left, right, count = max(left, cell.d), min(right, cell.d), count + 1
    return left - right > STEP_WIDTH and count * CELL_WIDTH > STEP_WIDTH


@inner
def _bound_pieces(grid: Grid, is_stepped: bool, boxes: Array, bounds: Array, at: Viewpoint) -> int:
    """Fill `bounds` from the cells outside `boxes`, nearest first; returns their count."""
    (cells, index), count, skipped = grid, 0, int((VERGE - PLANNED_VERGE) / CELL_WIDTH) + 1
    resolved = STEP_HEIGHT / at.beam_gap  # m within which anything higher would have shown it
    for row in range(len(index)):
        filled = np.int16(0)
        for column in range(index.shape[1]):  # this loop vectorises, and most rows need no other
            filled = np.int16(filled | index[row, column])
        for column in range(skipped, index.shape[1] - skipped - 1 if filled else 0):
            if not index[row, column]:
                continue
            cell = cells[index[row, column] - 1]
            if cell.sightings < at.tuning.confirmation or _is_covered(cell.x, cell.y, boxes, COVERED):
                continue
            if beyond_kerb(at.sections, cell.s, cell.d) > PLANNED_VERGE + CELL_WIDTH:  # the road is narrower here
                continue
            if is_stepped and cell.top < STEP_HEIGHT and cell.s - at.ego.s < resolved:
                continue
            gap = GAP_BESIDE if beyond_lanes(at.sections, cell.s, cell.d) > 0.0 else GAP_ON_ROAD
            i = _piece_for(bounds[:count], cell.s, cell.d, gap)
            if i == len(bounds):
                return count
            if i == count:
                bounds[i, 0], bounds[i, 1], bounds[i, 2], bounds[i, 3] = cell.s, cell.s, cell.d, cell.d
                count += 1
            bounds[i, 0], bounds[i, 1] = min(bounds[i, 0], cell.s), max(bounds[i, 1], cell.s)
            bounds[i, 2], bounds[i, 3] = min(bounds[i, 2], cell.d), max(bounds[i, 3], cell.d)
    return count


@inner
def _piece_for(bounds: Array, s: float, d: float, gap: float) -> int:
    """The latest piece that a cell can join and leave thin, or the next index."""
    for i in range(len(bounds) - 1, -1, -1):
        length, width = s - bounds[i, 0], max(d, bounds[i, 3]) - min(d, bounds[i, 2])
        beside = max(d - bounds[i, 3], bounds[i, 2] - d)
        if s - bounds[i, 1] < gap and (width < THIN or (length < SHORT and beside < SHORT)):
            return i
    return len(bounds)
