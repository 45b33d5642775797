"""Pozna and Troester's potential field in the road frame, and the valley that leads through it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.jit import kernel
from ...core.messages import Array
from ...core.road import Road
from ...core.specs import Vehicle
from ..risk.potential import CELL, WINDOW, spreads_for

SLICES = 32  # about 6 s of travel
FADED = 4.5  # standard deviations beyond which a point's potential is left out


class Field(NamedTuple):
    """All that the field and its minima depend on besides the scanned points. Lengths in m."""

    line: float  # the desired d
    left: float  # d of the kerbs
    right: float
    sigma_s: float  # Eq. 2's σ / √c2
    sigma_d: float  # σ / √c1
    step: float  # δ, between slices
    curvature: float  # 1/m: the most that the lateral acceleration limit allows
    half_length: float  # of the car
    half_width: float
    margin: float  # a gap must leave this much on either side of the car


def field_for(
    road: Road,
    line: float,
    vehicle: Vehicle,
    speed: float,
    lateral_accel: float = 3.0,
    clearance: float = 1.2,
    margin: float = 0.3,
) -> Field:
    """The field for closing on obstacles at `speed` (m/s) and passing them about `clearance` (m) away."""
    sigma_s, sigma_d, step = spreads_for(*map(float, (vehicle.width, speed, lateral_accel, clearance)))
    curvature = min(lateral_accel / max(speed, 1.0) ** 2, math.tan(vehicle.max_steer) / vehicle.wheelbase)
    sizes = vehicle.length / 2, vehicle.width / 2, margin
    return Field._make(map(float, (line, road.left, road.right, sigma_s, sigma_d, step, curvature, *sizes)))


@kernel
def road_potential(field: Field, d: float) -> float:
    """Eq. 1: 0 on the desired line and 1 at either kerb."""
    kerb = field.left if d > field.line else field.right
    return abs(d - field.line) / max(abs(kerb - field.line), CELL)


@kernel
def bell(apart: float, sigma: float) -> float:
    """One axis of Eq. 2, which is the product of two of these."""
    return math.exp(-0.5 * (apart / sigma) ** 2)


@kernel
def obstacle_potential(field: Field, points: Array, s: float, d: float) -> float:
    """Eq. 2 at one place, for thinned `points`."""
    total = 0.0
    for k in range(len(points)):
        total += bell(points[k, 0] - s, field.sigma_s) * bell(points[k, 1] - d, field.sigma_d)
    return total


def potential_grid(field: Field, points: Array, s: ArrayLike, d: ArrayLike) -> Array:
    """Eq. 1 plus Eq. 2 for thinned `points` over two axes of road positions, with shape (len(s), len(d))."""
    along = np.exp(-0.5 * (np.subtract.outer(s, points[:, 0]) / field.sigma_s) ** 2)
    across = np.exp(-0.5 * (np.subtract.outer(points[:, 1], d) / field.sigma_d) ** 2)
    return along @ across + [road_potential(field, value) for value in np.asarray(d, float)]


@kernel
def thin(field: Field, points: Array, s: float) -> Array:
    """The first row of `points` (s, d, …) in each cell, from the tail of a car at `s` to the last slice."""
    near, far = s - field.half_length - field.margin, s + SLICES * field.step
    right, left = field.right - FADED * field.sigma_d, field.left + FADED * field.sigma_d
    first = math.floor(near / CELL)  # cells are fixed to the road, so that the same points survive from step to step
    taken = np.zeros((int((far - near) / CELL) + 2, int((left - right) / CELL) + 1), np.bool_)
    kept, count = np.empty(points.shape), 0
    for k in range(len(points)):
        if near <= points[k, 0] < far and right <= points[k, 1] < left:
            i, j = math.floor(points[k, 0] / CELL) - first, int((points[k, 1] - right) / CELL)
            if not taken[i, j]:
                taken[i, j] = True
                for column in range(points.shape[1]):
                    kept[count, column] = points[k, column]
                count += 1
    return kept[:count]


@kernel
def minima(field: Field, points: Array, s: float, d: float) -> Array:
    """Eq. 3: the (s, d) of the lowest point of each slice ahead of a car at (s, d), for thinned `points`.

    Each lies within the window about the one before, keeps the car inside the kerbs, and leads to a gap that is wide
    enough. Where there is no such gap, the minima run straight on into what closes the road.
    """
    # The mesh has a column on the desired line. The car's centre keeps to columns `lowest` to `highest`.
    pad = FADED * field.sigma_d
    on_line = math.ceil((max(field.line - field.right, 0.0) + pad) / CELL)
    columns = on_line + math.ceil((max(field.left - field.line, 0.0) + pad) / CELL) + 1
    lowest = min(on_line + math.ceil((field.right + field.half_width + field.margin - field.line) / CELL), on_line)
    highest = max(on_line + math.floor((field.left - field.half_width - field.margin - field.line) / CELL), on_line)
    column = min(max(on_line + round((d - field.line) / CELL), lowest), highest)

    counts = np.zeros((SLICES + 1, columns))
    for k in range(len(points)):
        i, j = max(round((points[k, 0] - s) / field.step), 0), on_line + round((points[k, 1] - field.line) / CELL)
        if i <= SLICES and 0 <= j < columns:
            counts[i, j] += 1.0
    depth = _depth(field, counts, lowest, highest)
    last = depth[0, column]
    # What closes the road is stopped for, not steered round: it is left out, and so is its unevenness.
    goal = last if last == SLICES else last - 2
    potential = _mesh_potential(field, counts, goal)

    found = np.empty((SLICES, 2))
    for i in range(1, SLICES + 1):
        least, previous = math.inf, column
        for j in range(max(previous - WINDOW, lowest), min(previous + WINDOW, highest) + 1):
            height = road_potential(field, field.line + (j - on_line) * CELL) + potential[i, j]
            if i <= goal <= depth[i, j] and height <= least:
                least, column = height, j
        found[i - 1, 0], found[i - 1, 1] = s + i * field.step, field.line + (column - on_line) * CELL
    return found


@kernel
def _mesh_potential(field: Field, counts: Array, last: int) -> Array:
    """Eq. 2 on the mesh, from the points up to slice `last`: first across the road, then along it."""
    columns, cells = counts.shape[1], int(FADED * field.sigma_d / CELL)
    across, along = np.empty(2 * cells + 1), np.empty(SLICES + 1)
    for j in range(len(across)):
        across[j] = bell((j - cells) * CELL, field.sigma_d)
    for i in range(len(along)):
        along[i] = bell(i * field.step, field.sigma_s)
    potential = np.zeros(counts.shape)
    for source in range(last + 1):
        profile, empty = np.zeros(columns), True
        for centre in range(columns):
            if counts[source, centre] > 0.0:
                empty = False
                for j in range(max(centre - cells, 0), min(centre + cells + 1, columns)):
                    profile[j] += counts[source, centre] * across[j - centre + cells]
        for i in range(0 if empty else SLICES + 1):
            weight = along[abs(i - source)]
            for j in range(columns):
                potential[i, j] += weight * profile[j]
    return potential


@kernel
def _depth(field: Field, counts: Array, lowest: int, highest: int) -> Array:
    """For each node of the mesh, the farthest slice that the car can reach from it without touching a point."""
    depth = np.zeros(counts.shape, np.int64)
    slices, cells = math.ceil(field.half_length / field.step), int((field.half_width + field.margin) / CELL)
    for source in range(SLICES + 1):
        for centre in range(counts.shape[1]):
            if counts[source, centre] > 0.0:
                for i in range(max(source - slices, 1), min(source + slices, SLICES) + 1):
                    for j in range(max(centre - cells, lowest), min(centre + cells, highest) + 1):
                        depth[i, j] = -1
    for i in range(SLICES, -1, -1):
        for j in range(lowest, highest + 1):
            if depth[i, j] == 0:
                depth[i, j] = i
                for following in range(max(j - WINDOW, lowest), min(j + WINDOW, highest) + 1 if i < SLICES else 0):
                    depth[i, j] = max(depth[i, j], depth[i + 1, following])
    return depth
