"""Groups stixels into things, and tells what could be a road user from what can only be scenery."""

import math

import numpy as np

from ...core.jit import inner, kernel
from ...core.messages import Array
from .land import LOST_COLUMNS
from .sizes import LONGEST_VEHICLE, UPPER_PART
from .stixels import FREE, Scan, StixelRow, Stixels, by_owner, outline_of
from .viewpoint import Viewpoint

SPACING_SLACK = 1.5  # times the rays' spacing, for surfaces that are seen at an angle
SAME_SIDE = 0.3  # m across the road between returns from one side of a vehicle
LONGEST_GAP = 4.6  # m along a side that grazing rays may skip
DEEPEST_CORNER = 3.3  # m by which a vehicle's outline stands out from the line between its ends
HOLLOW, HOLLOW_SHARE = 0.45, 0.25  # m behind that line, for this share of its returns, that one body cannot be


@kernel
def label_clusters(scan: Scan, at: Viewpoint, free_only: bool) -> int:
    """Number the clusters, and return their count. With `free_only`, scenery and what has an owner get `FREE`."""
    stixels, first, columns = scan.stixels, scan.first, len(scan.first) - 1
    parents, step, link, ego_d = np.empty(len(stixels), np.int64), math.tau / columns, at.tuning.link_distance, at.ego.d
    for i in range(len(stixels)):
        parents[i] = FREE if free_only and (stixels[i].owner != FREE or stixels[i].scenery) else i
    for i in range(len(stixels)):
        linked = parents[i] == FREE
        for apart in range(1, LOST_COLUMNS + 1):
            if linked:
                break
            column = stixels[i].column + apart
            column -= columns * (column >= columns)
            for j in range(first[column], first[column + 1]):
                if parents[j] != FREE and _adjoin(stixels[i], stixels[j], apart * step, link, ego_d):
                    parents[_root(parents, j)], linked = _root(parents, i), True
    _attach_upper_parts(stixels, parents)
    count = 0
    for i in range(len(stixels)):
        stixels[i].cluster = count if parents[i] == i else FREE
        count += parents[i] == i
    for i in range(len(stixels)):
        if parents[i] != FREE:
            stixels[i].cluster = stixels[_root(parents, i)].cluster
    return count


@inner
def _root(parents: Array, i: int) -> int:
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i


@kernel
def _adjoin(a: StixelRow, b: StixelRow, angle: float, link: float, ego_d: float) -> bool:
    """Whether two stixels that are `angle` apart in bearing lie on one body."""
    away, across = max(a.range, b.range), abs(a.d - b.d)
    spacing, squared = angle * away, (a.x - b.x) ** 2 + (a.y - b.y) ** 2
    if squared < (link + SPACING_SLACK * spacing) ** 2:
        return True
    grazing = SPACING_SLACK * spacing * away / max(abs(a.d - ego_d), SAME_SIDE)
    return across < SAME_SIDE + spacing / 4 and squared < min(grazing, LONGEST_GAP) ** 2


@kernel
def _attach_upper_parts(stixels: Stixels, parents: Array) -> None:
    """Join a cluster to the one in front of it, if it shows only there and close behind, as a roof over a boot does."""
    fronts, votes = np.empty(len(stixels), np.int64), np.zeros(len(stixels), np.int64)
    for i in range(len(stixels)):
        fronts[i] = FREE
    for i in range(len(stixels)):
        if parents[i] != FREE:
            root, front = _root(parents, i), FREE
            behind = (
                i
                and stixels[i - 1].column == stixels[i].column
                and stixels[i].range - stixels[i - 1].range < UPPER_PART
            )
            if behind and parents[i - 1] != FREE and stixels[i].top > stixels[i - 1].top - SAME_SIDE:
                front = _root(parents, i - 1)
            if fronts[root] == FREE and front != root:
                fronts[root] = front
            votes[root] += 1 if front != FREE and front in (fronts[root], root) else -4  # four in five must agree
    for root in range(len(stixels)):
        if fronts[root] != FREE and votes[root] > 0:
            parents[_root(parents, root)] = _root(parents, fronts[root])


@kernel
def mark_scenery(scan: Scan, clusters: int) -> None:
    """Flag the clusters that no single road user could make: too long, too deep, or hollow."""
    stixels = scan.stixels
    order, starts = by_owner(stixels["cluster"], clusters)
    for cluster in range(clusters):
        members = order[starts[cluster] : starts[cluster + 1]]
        if len(members) > 3 and _is_scenery(stixels, outline_of(stixels, members, len(scan.first) - 1)):
            for member in members:
                stixels[member].scenery = True


@inner
def _is_scenery(stixels: Stixels, outline: Array) -> bool:
    start, end = stixels[outline[0]], stixels[outline[len(outline) - 1]]
    chord_x, chord_y = end.x - start.x, end.y - start.y
    chord, hollow = math.sqrt(chord_x * chord_x + chord_y * chord_y) + 1e-9, 0
    for index in outline:
        point = stixels[index]
        dx, dy = point.x - start.x, point.y - start.y
        behind = (dx * chord_y - dy * chord_x) / chord
        if abs(behind) > DEEPEST_CORNER or dx * dx + dy * dy > LONGEST_VEHICLE**2:
            return True
        hollow += point.face and behind > HOLLOW + 0.01 * point.range  # far off, a beam may miss a bumper
    return hollow > HOLLOW_SHARE * len(outline) and chord > LONGEST_GAP
