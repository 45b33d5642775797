"""What the last second's scans say of a place: occupied, free, or unseen.

A place is clear only if a ray went through it, at the height in question, and came back from further on. It is empty
if nothing hid it and nothing came back. That is weaker, as the ray may have been swallowed by black paint or have
passed over a crate, but it is all that there is on a wet road, or beyond where the beams meet the ground.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...core.geometry import turns
from ...core.jit import inner, kernel
from ...core.messages import Array, record
from ...core.records import rows_of
from .localisation import Shift, shifted
from .polar import RINGS, ring_of
from .stixels import LAYERS, Scan
from .viewpoint import Viewpoint

OCCUPIED, UNSEEN, EMPTY, CLEAR = range(4)
KEPT_SCANS = 22  # a little over a second at 20 Hz
RANGE_ERROR = 0.005  # of the range, from the car's pitch and its odometry
SKIRT, LEAST_HEIGHT = 0.25, 0.12  # m: a body reaches this far below its lowest return, but not lower than this
SKIMMING = 0.08  # m below a thing's top within which a ray may have passed over it
BLOCKS_VIEW = 0.9  # m of height: a car shows over a guard rail
WIDEST_DOUBT = 6  # columns
SCANNED = 3  # columns to either side in which some return shows that a direction was scanned

_POSE = record("time x y cos sin height reach beam_gap lowest_slope")
_STICK = rows_of([(name, np.float32) for name in ("near", "far", "low", "top")])


class Place(NamedTuple):
    """Where something is, or might be."""

    x: float
    y: float
    low: float  # m above the ground of its lowest and highest returns
    top: float


class Sweeps(NamedTuple):
    """Recent scans, in a ring of slots."""

    poses: Annotated[Array, _POSE]
    ground: Array  # by slot and column: a bit for each ring with a return from the ground, and bit 0 for any return
    counts: Array  # of sticks, by slot and column
    sticks: Annotated[Array, _STICK]  # by slot, column and layer


def no_sweeps(columns: int) -> Sweeps:
    poses, shape = np.zeros(KEPT_SCANS, _POSE), (KEPT_SCANS, columns)
    poses["time"] = -math.inf
    return Sweeps(poses, np.zeros(shape, np.uint64), np.zeros(shape, np.uint8), np.empty((*shape, LAYERS), _STICK))


@kernel
def remember(sweeps: Sweeps, slot: int, scan: Scan, at: Viewpoint) -> Array:
    """Put a scan, whose ground is there already, into a slot. Returns `Scene.seen`."""
    pose, columns = sweeps.poses[slot], sweeps.counts.shape[1]
    pose.x, pose.y = at.lidar
    pose.cos, pose.sin, pose.time = math.cos(at.ego.yaw), math.sin(at.ego.yaw), at.time
    pose.height, pose.reach, pose.beam_gap, pose.lowest_slope = at.mount[2], at.reach, at.beam_gap, at.lowest_slope
    seen, last_return = np.empty(columns), -columns
    for column in range(columns):
        count = sweeps.counts[slot, column] = scan.first[column + 1] - scan.first[column]
        seen[column] = at.reach
        for k in range(count):
            stixel, stick = scan.stixels[scan.first[column] + k], sweeps.sticks[slot, column, k]
            stick.near, stick.far, stick.low, stick.top = stixel.range, stixel.far, stixel.low, stixel.top
            seen[column] = min(seen[column], stixel.range if stixel.top > BLOCKS_VIEW else math.inf)
    for turn in range(-SCANNED, columns + SCANNED):
        column = turn + columns if turn < 0 else turn - columns if turn >= columns else turn
        last_return = turn if sweeps.ground[slot, column] else last_return
        if turn >= SCANNED and turn - last_return > 2 * SCANNED:
            seen[turn - SCANNED] = 0.0
    return seen


@inner
def shift_sweeps(sweeps: Sweeps, shift: Shift) -> None:
    for pose in sweeps.poses:
        pose.x, pose.y = shifted(shift, pose.x, pose.y)
        pose.cos, pose.sin = pose.cos - shift.turn * pose.sin, pose.sin + shift.turn * pose.cos


@inner
def slot_before(sweeps: Sweeps, newest: int, lag: float) -> int:
    """The latest scan at least `lag` seconds before the newest, or else the oldest that is under twice that old."""
    poses, slot = sweeps.poses, newest
    for age in range(1, KEPT_SCANS):
        older = (newest - age) % KEPT_SCANS
        if poses[newest].time - poses[older].time > max(2.0 * lag, 0.5):
            break
        slot = older
        if poses[newest].time - poses[slot].time >= lag - 1e-6:
            break
    return slot


@inner
def look(sweeps: Sweeps, slot: int, place: Place, tolerance: float) -> int:
    """`OCCUPIED`, `UNSEEN`, `EMPTY` or `CLEAR`, for a place whose position is good to `tolerance` metres."""
    pose, (_, columns) = sweeps.poses[slot], sweeps.counts.shape
    dx, dy = place.x - pose.x, place.y - pose.y
    away = math.sqrt(dx * dx + dy * dy)
    if not 0.0 < away < pose.reach:
        return UNSEEN
    right = int(turns(dx * pose.cos + dy * pose.sin, dy * pose.cos - dx * pose.sin) * columns)
    doubt, slack = min(int(tolerance * columns / (math.tau * away)), WIDEST_DOUBT), 1.5 * tolerance + RANGE_ERROR * away
    counts, sticks = sweeps.counts, sweeps.sticks
    for turn in range(right - doubt, right + doubt + 2):
        column = turn + columns if turn < 0 else turn - columns if turn >= columns else turn
        for k in range(counts[slot, column]):
            if sticks[slot, column, k].near - slack <= away <= sticks[slot, column, k].far + slack:
                return OCCUPIED

    # A ray from the sensor's height to a return passes the place at a height in proportion.
    low, top, height = max(place.low - SKIRT, LEAST_HEIGHT), place.top - SKIMMING, pose.height
    nearest = ring_of(max(away / max(1.0 - low / height, 1e-3), away + slack), pose.reach) + 1
    furthest = ring_of(away / max(1.0 - top / height, 1e-3), pose.reach)
    rings = ~np.uint64(0) >> np.uint64(RINGS - 1 - furthest) >> np.uint64(min(nearest, RINGS - 1))
    is_clear, is_hidden = True, place.top < height + pose.lowest_slope * away
    for turn in (right, right + 1):
        column = turn - columns if turn >= columns else turn
        through = nearest <= furthest and ((sweeps.ground[slot, column] >> np.uint64(nearest)) & rings) != 0
        for k in range(counts[slot, column]):
            stick = sticks[slot, column, k]
            share = away / stick.near
            below, above = height + (stick.low - height) * share, height + (stick.top - height) * share
            through |= share < 1.0 and below <= top and above >= low
            hides = share > 1.0 and stick.top + stick.near * pose.beam_gap > height + (place.top - height) / share
            is_hidden |= hides
            is_clear &= not (hides and stick.low < 2.0 * SKIRT)  # a ray beneath one vehicle passes beneath the next
        is_clear &= through
    return CLEAR if is_clear else UNSEEN if is_hidden else EMPTY
