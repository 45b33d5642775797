"""Long walls along the road, kept as static geometry.

A wall looks the same from everywhere along it, so a tracker would see pieces of it travelling with the car.
"""

import numpy as np

from ...core.jit import kernel
from ...core.messages import Array, record
from .lidar import WALL
from .radar import MOVING

LINE_OF_WALL = record("start end d unproved")
"""`d` is the scanned face. `unproved` is the time since an unbroken run last showed it."""

MOST_WALLS = 16
MIN_LENGTH = 20.0  # m: longer than any lorry
LOW_TOP, LOW_LENGTH = 1.15, 6.0  # m: or longer and lower than any car
CAR_TOP, ROW_LENGTH = 2.0, 40.0  # m: what is as tall as a car may be a row of them, and must be longer
MIN_POINTS = 6
STRAIGHTNESS = 0.15  # m that a face may stray from point to point
THICKNESS = 0.5  # m: how near a point must be to belong to a wall
MEMORY = 1.0  # s
BLIND_GAP = 9.0  # m of a low wall beside the car that lie beneath the beams
VERGE_GAP, LANE_GAP = 60.0, 3.0  # m over which a wall is taken to continue, beside the lanes and among them


@kernel
def find_walls(walls: Array, count: int, points: Array, echoes: Array, moving: Array, dt: float) -> int:
    """Add or confirm walls from unbroken runs of points at one d. `moving[owner]` rules a track's points out."""
    kept = 0
    for i in range(count):
        walls[i].unproved += dt
        if walls[i].unproved <= MEMORY:
            kept = _add(walls, kept, walls[i].start, walls[i].end, walls[i].d, walls[i].unproved)
    first = 0
    while first < len(points) and not points[first].over:
        last = alive = first
        members, d, total, top = 1, points[first].d, points[first].d, points[first].top
        for i in range(first + 1, len(points)):
            point = points[i]
            if not 0 < point.sector - points[alive].sector <= 4 or (point.owner >= 0 and moving[point.owner]):
                break
            if abs(point.d - d) < STRAIGHTNESS + 0.004 * abs(point.s - points[last].s):
                last = alive = i
                members, d, total, top = members + 1, d + 0.3 * (point.d - d), total + point.d, max(top, point.top)
            elif abs(point.d - d) < THICKNESS:  # on a low wall's top
                alive = i
        start, end = min(points[first].s, points[last].s), max(points[first].s, points[last].s)
        d = total / members
        low = top < LOW_TOP and min(points[first].range, points[last].range) < 15.0
        needed = LOW_LENGTH if low else ROW_LENGTH if LOW_TOP <= top < CAR_TOP else MIN_LENGTH
        solid = members >= max(MIN_POINTS, 0.0 if low else 0.8 * (last - first))
        if solid and end - start >= needed and not _moves(echoes, start, end, d):
            kept = _add(walls, kept, start, end, d, 0.0)
        first = last + 1
    return kept


@kernel
def _moves(echoes: Array, start: float, end: float, d: float) -> bool:
    """Whether radar says that a run is really a line of traffic."""
    votes = 0
    for echo in echoes:
        if start - 1.0 < echo.s < end + 1.0 and abs(echo.d - d) < THICKNESS:
            votes += 1 if abs(echo.speed) > MOVING else -1
    return votes > 0


@kernel
def _add(walls: Array, count: int, start: float, end: float, d: float, unproved: float) -> int:
    for wall in walls[:count]:
        if abs(wall.d - d) < THICKNESS and start < wall.end + BLIND_GAP and end > wall.start - BLIND_GAP:
            wall.start, wall.end = min(wall.start, start), max(wall.end, end)
            wall.unproved = min(wall.unproved, unproved)
            return count
    if count == len(walls):
        return count
    wall = walls[count]
    wall.start, wall.end, wall.d, wall.unproved = start, end, d, unproved
    return count + 1


@kernel
def on_a_wall(walls: Array, s: float, d: float, half_width: float) -> bool:
    found = False
    for wall in walls:
        found |= wall.start - LANE_GAP < s < wall.end + LANE_GAP and abs(d - wall.d) < half_width + THICKNESS
    return found


@kernel
def claim_for_walls(walls: Array, points: Array, moving: Array, ego_d: float, lanes_half_width: float) -> None:
    """Give each wall the points on its line, and fit it to them."""
    for wall in walls:
        least_gap = VERGE_GAP if abs(wall.d) > lanes_half_width - THICKNESS else LANE_GAP
        start, end, total, weights = np.inf, -np.inf, 0.0, 0.0
        for point in points:
            behind = (point.d - wall.d) * (1.0 if wall.d > ego_d else -1.0)
            doubt = STRAIGHTNESS + 0.003 * point.range
            if not -doubt < behind < THICKNESS + doubt:
                continue
            gap = max(least_gap, 0.3 * point.range)  # far rays graze, and land far apart
            if wall.start - gap < point.s < wall.end + gap and not (point.owner >= 0 and moving[point.owner]):
                point.owner = WALL
                # Near returns suffer least from heading error; those behind the face are on the wall's top or end.
                weight = (1.0 if behind < STRAIGHTNESS else 0.001) / (25.0 + point.range**2)
                start, end = min(start, point.s), max(end, point.s)
                total, weights = total + weight * point.d, weights + weight
        if weights > 0.0:
            wall.start, wall.end, wall.d = start, end, total / weights
