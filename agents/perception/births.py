"""Starts tracks on what nobody has claimed."""

from typing import Annotated

import numpy as np

from ...core.jit import inner, kernel
from ...core.messages import Array, record
from ...core.road import beyond_kerb, beyond_lanes
from .free_space import CLEAR, HEADROOM, Place, Sweeps, look, slot_before
from .radar import Echoes, EchoRow
from .stixels import FREE, Scan, by_owner
from .track import RUNNING, SMALL, Tracked, begin, may_go_anywhere
from .viewpoint import Viewpoint

LOWEST_USER = 0.6  # m: the static map takes care of anything lower
CHILD, TALLEST_PERSON = 0.9, 2.25  # m: off the road, anything lower is a rail or a bush, and thin and taller a pole
NEAR_VERGE = 3.0  # m beyond the kerb within which a single column may be a pedestrian
ENTERING, FAR_TOLERANCE = 0.3, 0.25  # s over which, and m by which, something far off must have moved
MOVING_GROUP, STANDING_GROUP = (4.5, 1.8), (0.5, 1.8)  # m along and across the road between echoes of one body
BEHIND = 5.0  # m from which the car has passed it
FAR = 25.0  # m from which a lone echo is kept
STRAY_TIME, STRAY_PLAY, KEPT_STRAYS = 0.4, 0.8, 48  # s for which it is, m by which the next may be out, and how many

STRAY = record("time x y speed")
Strays = Annotated[Array, STRAY]


@kernel
def from_clusters(
    store: Tracked, count: int, next_id: int, scan: Scan, clusters: int, past: tuple[Sweeps, int], at: Viewpoint
) -> int:
    """Start a track on each cluster that could be a road user; returns the new count of tracks.

    `past` is the recent scans and this one's slot. What is far from the road, or low, must have entered free space.
    """
    stixels, first, sweeps, then = scan.stixels, count, past[0], slot_before(*past, ENTERING)
    order, starts = by_owner(stixels["cluster"], clusters)
    for cluster in range(clusters):
        members, top, extent = order[starts[cluster] : starts[cluster + 1]], 0.0, 0.0
        point = stixels[members[0]]
        if point.scenery:
            continue
        for member in members:
            other = stixels[member]
            top, extent = max(top, other.top), max(extent, abs(other.x - point.x) + abs(other.y - point.y))
        beyond, wide = (
            beyond_kerb(at.sections, point.s, point.d),
            stixels[members[len(members) - 1]].column != point.column,
        )
        is_pole = top > TALLEST_PERSON and extent < SMALL and beyond > 0.0
        shows = top > (LOWEST_USER if beyond < 0.0 else CHILD) and (wide or (top > CHILD and beyond < NEAR_VERGE))
        if beyond > (at.tuning.verge if shows else NEAR_VERGE):
            entered = 0
            for member in members:
                other = stixels[member]
                place = Place(other.x, other.y, other.low, other.top + HEADROOM)
                entered += look(sweeps, then, place, FAR_TOLERANCE) == CLEAR
            shows = entered >= max(2, len(members) // 8) and point.s > at.ego.s - BEHIND
        if shows and not is_pole and count < len(store):
            store[count] = np.zeros(1, store.dtype)[0]
            begin(store[count], next_id + count - first, point.x, point.y, point.s, at)
            for member in members:
                stixels[member].owner = count
            count += 1
    return count


@kernel
def from_echoes(store: Tracked, count: int, next_id: int, echoes: Echoes, strays: Strays, at: Viewpoint) -> int:
    """Start a track on each group of free echoes that agree. Standing ones count on the lanes, with no lidar.

    Something small and far returns less than an echo a scan, so a lone echo that moves is kept among the `strays`.
    """
    first = count
    for i in range(len(echoes)):
        seed = echoes[i]
        beyond = beyond_kerb(at.sections, seed.s, seed.d)
        if (
            seed.owner != FREE
            or count == len(store)
            or not (seed.moves or (beyond_lanes(at.sections, seed.s, seed.d) < 0.0 and not at.has_lidar))
        ):
            continue
        along, across = MOVING_GROUP if seed.moves else STANDING_GROUP
        for echo in echoes[i + 1 :]:
            near = abs(echo.s - seed.s) < along and abs(echo.d - seed.d) < across and echo.moves == seed.moves
            # Close by, the rays to one body differ in direction, and so in Doppler.
            if echo.owner == FREE and near and abs(echo.speed - seed.speed) < 1.0 + 20.0 / seed.range:
                echo.owner = seed.owner = count
        if seed.owner == FREE and abs(seed.speed) > RUNNING and seed.range > FAR and _continues(strays, seed, at.time):
            seed.owner = count
        if seed.owner == count:
            store[count] = np.zeros(1, store.dtype)[0]
            begin(store[count], next_id + count - first, seed.x, seed.y, seed.s, at)
            if beyond > NEAR_VERGE:
                may_go_anywhere(store[count])
            count += 1
    return count


@inner
def _continues(strays: Strays, echo: EchoRow, time: float) -> bool:
    """Whether an earlier echo's Doppler led to this one. If not, it takes the place of the oldest."""
    oldest = strays[0]
    for stray in strays:
        lag, dx, dy = time - stray.time, echo.x - stray.x, echo.y - stray.y
        along, across = dx * echo.ray_x + dy * echo.ray_y, dy * echo.ray_x - dx * echo.ray_y
        is_near = abs(along - echo.speed * lag) < STRAY_PLAY and abs(across) < STRAY_PLAY + 4.0 * echo.spread
        if 0.0 < lag < STRAY_TIME and is_near and abs(echo.speed - stray.speed) < 4.0 * echo.sigma:
            return True
        oldest = stray if stray.time < oldest.time else oldest
    oldest.time, oldest.x, oldest.y, oldest.speed = time, echo.x, echo.y, echo.speed
    return False
