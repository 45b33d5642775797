"""Which track each point and echo belongs to. Tracks claim theirs first, so objects that pass close stay apart."""

import math
from typing import Any

import numpy as np

from ...core.jit import kernel
from ...core.messages import Array, record
from .kalman import variance_along
from .lidar import FREE
from .radar import MOVING
from .track import POSITION, STANDING, begin, speed_apart, speed_of
from .walls import on_a_wall

GATE = record("x y cos sin half_length half_width slack_along slack_across most_along most_across")

MARGIN = 0.2  # m round a box, before its uncertainty
MOST_SLACK_ALONG, MOST_SLACK_ACROSS = 3.0, 0.9  # m
PARKED_SLACK = 0.12  # m
SAME_BODY = 0.4  # m between neighbouring points, beyond what the rays' spacing explains
HOLLOW = 0.35  # m behind the line between an outline's ends
SAME_SIDE = 0.3  # m across the road between points on one side of a car
LONGEST_GAP = 4.6  # m along a side that grazing rays may skip
GLIMPSE = 2  # points
ECHO_CLUSTER = (4.5, 1.8)  # m along and across the road


@kernel
def gates_of(tracks: Array) -> Array:
    gates = np.empty(len(tracks), GATE)
    for i in range(len(tracks)):
        track, gate = tracks[i], gates[i]
        cos, sin = math.cos(track.yaw), math.sin(track.yaw)
        gate.x, gate.y, gate.cos, gate.sin = track.state[0], track.state[1], cos, sin
        gate.half_length, gate.half_width = track.size[0] / 2, track.size[1] / 2
        along, across = variance_along(track.cov, POSITION, cos, sin), variance_along(track.cov, POSITION, -sin, cos)
        gate.slack_along = min(2 * MARGIN + 2.5 * math.sqrt(along), MOST_SLACK_ALONG)
        gate.slack_across = min(MARGIN + 2.0 * math.sqrt(across), MOST_SLACK_ACROSS)
        gate.most_along = gate.slack_along + track.most[0] - track.size[0]
        gate.most_across = gate.slack_across + track.most[1] - track.size[1]
        if track.hits > 10 and track.on_side >= 3 and speed_of(track) < STANDING:
            gate.slack_across = gate.most_across = PARKED_SLACK  # what sticks out beyond its side is someone else
    return gates


@kernel
def _outside(gate: Any, x: float, y: float) -> tuple[float, float]:
    dx, dy = x - gate.x, y - gate.y
    along, across = abs(dx * gate.cos + dy * gate.sin), abs(dy * gate.cos - dx * gate.sin)
    return max(along - gate.half_length, 0.0), max(across - gate.half_width, 0.0)


@kernel
def _nearest_gate(gates: Array, x: float, y: float, extra_along: float, extra_across: float) -> int:
    owner, nearest = FREE, math.inf
    for i in range(len(gates)):
        gate = gates[i]
        along, across = _outside(gate, x, y)
        inside = (along < gate.slack_along + extra_along) & (across < gate.slack_across + extra_across)
        if inside and along + across < nearest:
            owner, nearest = i, along + across
            if nearest < 0.1:
                break
    return owner


@kernel
def claim(gates: Array, points: Array) -> None:
    last = FREE
    for point in points:
        if last >= 0:  # neighbouring rays mostly meet the same body
            along, across = _outside(gates[last], point.x, point.y)
            if along + across < 0.1:
                point.owner = last
                continue
        point.owner = last = _nearest_gate(gates, point.x, point.y, 0.0, 0.0)


@kernel
def claim_echoes(gates: Array, echoes: Array) -> None:
    for echo in echoes:
        echo.owner = _nearest_gate(gates, echo.x, echo.y, 0.3, 0.2 + 3.0 * echo.spread)


@kernel
def _linked(a: Any, b: Any, ego_d: float, sectors: int) -> bool:
    """Whether two points that are neighbours in bearing lie on one body."""
    apart = abs(a.sector - b.sector)
    apart = min(apart, sectors - apart)
    if not 0 < apart <= 3:
        return False
    away = max(a.range, b.range)
    spacing = apart * away * 2 * math.pi / sectors
    along, across = abs(a.s - b.s), abs(a.d - b.d)
    if along * along + across * across < (SAME_BODY + 1.5 * spacing) ** 2:
        return True
    grazing = 1.5 * spacing * away / max(abs(a.d - ego_d), 0.3)
    return across < SAME_SIDE + spacing and along < min(grazing, LONGEST_GAP)


@kernel
def _front_row(points: Array) -> int:
    for i in range(len(points)):
        if points[i].over:
            return i
    return len(points)


@kernel
def _is_hollow(row: Array, start: int, end: int, step: int) -> bool:
    """Whether an outline bends away from the sensor, as where two bodies meet. One box would cover free space."""
    first, last, length = row[start], row[end], (end - start) * step % len(row)
    chord_x, chord_y = last.x - first.x, last.y - first.y
    allowed = (HOLLOW + 0.01 * last.range) * math.sqrt(chord_x * chord_x + chord_y * chord_y)
    for k in range(1, length, 1 + length // 12):
        between = row[(start + k * step) % len(row)]
        if step * ((between.x - first.x) * chord_y - (between.y - first.y) * chord_x) > allowed:
            return True
    return False


@kernel
def _spread(row: Array, gates: Array, start: int, step: int, ego_d: float, sectors: int) -> None:
    """Pass ownership from `start` to free neighbours, round the circle, as far as the owner's size may reach."""
    here, owner = start, row[start].owner
    while True:
        there = (here + step) % len(row)
        point = row[there]
        if point.owner != FREE or not _linked(row[here], point, ego_d, sectors):
            return
        if _is_hollow(row, start, there, step):
            return
        if owner < len(gates):
            along, across = _outside(gates[owner], point.x, point.y)
            if along > gates[owner].most_along or across > gates[owner].most_across:
                return
        point.owner, here = owner, there


@kernel
def _mark_cuts(row: Array, sectors: int) -> None:
    """Flag the ends of outlines that may not be their bodies' ends."""
    for i in range(len(row)):
        point, after = row[i], row[i + 1 if i + 1 < len(row) else 0]
        if point.owner != after.owner and 0 < (after.sector - point.sector) % sectors <= 2:
            # The nearer body hides the further one's end, and points in line may be one long side.
            in_line = abs(point.d - after.d) < SAME_SIDE
            point.cut |= in_line or after.range < point.range + SAME_BODY
            after.cut |= in_line or point.range < after.range + SAME_BODY


@kernel
def cluster_points(
    tracks: Array, gates: Array, next_id: int, points: Array, ego_d: float, sectors: int, line: Array
) -> int:
    """Extend tracks over the points that adjoin them, and start a track on each run left; returns the new count."""
    known, split = len(gates), _front_row(points)
    runs = known
    for row in (points[:split], points[split:]):
        for starting in (False, True):
            for i in range(len(row)):
                if starting and row[i].owner == FREE:
                    row[i].owner = runs
                    runs += 1
                elif starting or row[i].owner < 0:
                    continue
                for step in (1, -1):
                    if row[i + step if i + step < len(row) else 0].owner == FREE:
                        _spread(row, gates, i, step, ego_d, sectors)
    _mark_cuts(points[:split], sectors)

    # A point or two with no free end is a glimpse of some side, and places nothing.
    evidence, renumbered = np.zeros(runs, np.int64), np.zeros(runs, np.int64)
    for point in points:
        if point.owner >= known:
            evidence[point.owner] += 1 if point.cut else GLIMPSE + 1
    count = known
    for point in points:
        run = point.owner
        if run < known:
            continue
        if not renumbered[run] and evidence[run] > GLIMPSE and count < len(tracks):
            begin(tracks[count], next_id + count - known, point.x, point.y, point.s, line)
            count += 1
            renumbered[run] = count
        point.owner = renumbered[run] - 1 if renumbered[run] else FREE
    return count


@kernel
def join_split_bodies(tracks: Array, points: Array) -> None:
    """Merge two tracks whose outlines meet without a gap and which move as one, such as the halves of a lorry."""
    for i in range(len(points) - 1):
        a, b = points[i], points[i + 1]
        if a.owner == b.owner or min(a.owner, b.owner) < 0 or abs(a.s - b.s) + abs(a.d - b.d) > 2 * SAME_BODY:
            continue
        keep, drop = min(a.owner, b.owner), max(a.owner, b.owner)
        elder, younger = tracks[keep], tracks[drop]
        if younger.hits >= 5 and abs(elder.d - younger.d) < 1.2 and speed_apart(elder, younger) < 0.5:
            elder.most[0] += younger.size[0] + 2 * SAME_BODY
            younger.unseen = math.inf
            for point in points:
                point.owner = keep if point.owner == drop else point.owner


@kernel
def cluster_echoes(
    tracks: Array,
    count: int,
    next_id: int,
    echoes: Array,
    walls: Array,
    lidar_reach: float,
    lanes_half_width: float,
    line: Array,
) -> int:
    """Start a track on each group of free echoes too far off for the lidar. Standing ones count only on the lanes."""
    first = count
    for i in range(len(echoes)):
        seed = echoes[i]
        if seed.owner != FREE or count == len(tracks) or on_a_wall(walls, seed.s, seed.d, 3.0 * seed.spread):
            continue
        standing = abs(seed.speed) < MOVING
        if seed.range < lidar_reach * (1.0 if standing else 0.6) or (standing and abs(seed.d) > lanes_half_width):
            continue
        for echo in echoes[i + 1 :]:
            near = abs(echo.s - seed.s) < ECHO_CLUSTER[0] and abs(echo.d - seed.d) < ECHO_CLUSTER[1]
            if echo.owner == FREE and near and abs(echo.speed - seed.speed) < 1.0 + 20.0 / seed.range:
                echo.owner = seed.owner = count
        if seed.owner == count:
            begin(tracks[count], next_id + count - first, seed.x, seed.y, seed.s, line)
            count += 1
    return count


@kernel
def by_owner(owners: Array, count: int) -> tuple[Array, Array]:
    """Indices sorted by owner, and where each owner's start: owner i has `order[starts[i] : starts[i + 1]]`."""
    starts, order = np.zeros(count + 2, np.int64), np.empty(len(owners), np.int64)
    for owner in owners:
        if owner >= 0:
            starts[owner + 2] += 1
    for i in range(count):
        starts[i + 2] += starts[i + 1]
    for i in range(len(owners)):
        if owners[i] >= 0:
            order[starts[owners[i] + 1]] = i
            starts[owners[i] + 1] += 1
    return order, starts
