"""Which track each stixel and echo belongs to. Tracks claim theirs first, so things that pass close stay apart."""

import math
from typing import Annotated, Any

import numpy as np

from ...core.geometry import turns
from ...core.jit import inner, kernel
from ...core.messages import Array, record
from ...core.road import beyond_kerb
from .doppler import doppler_sigma, innovation_of
from .free_space import EMPTY, OCCUPIED, Place, Sweeps, look
from .outline import CORNER
from .radar import Echoes
from .sizes import BELT_LINE, CABIN_INSET, CAR, LONGEST_VEHICLE, NARROWEST, WIDEST
from .stixels import FREE, Scan, StixelRow, by_owner, outline_of
from .track import (
    HALF_SIZE,
    OUTLIER,
    VELOCITY,
    Tracked,
    along,
    axis_of,
    forget_shape,
    is_moving,
    sprawls,
    stands,
    variance_of,
    variance_on,
)
from .viewpoint import Viewpoint

GATE = record(
    "x y cos sin top",
    **dict.fromkeys(("half", "slack", "growth"), (np.float64, 2)),
    sideways=np.int64,
    stands=np.bool_,
    moves=np.bool_,
)
"""A track's box. On each axis, it may be misplaced by `slack`, and go on unseen for `growth` beyond that. It
travels least along the axis `sideways`."""
Gates = Annotated[Array, GATE]

PARTED = 0.6  # m of free space between two bodies


@kernel
def gates_of(tracks: Tracked, at: Viewpoint) -> Gates:
    gates = np.empty(len(tracks), GATE)
    for i in range(len(tracks)):
        track, gate = tracks[i], gates[i]
        gate.x, gate.y, (gate.cos, gate.sin) = track.state[0], track.state[1], axis_of(track, 0)
        vx, vy, gate.moves = track.state[VELOCITY], track.state[VELOCITY + 1], is_moving(track)
        gate.sideways = abs(vx * gate.cos + vy * gate.sin) > abs(vy * gate.cos - vx * gate.sin)
        gate.top = track.top
        gate.stands = stands(track)
        for axis in range(2):
            known, gate.half[axis] = 0.0 if gate.stands else variance_on(track, axis), track.state[HALF_SIZE + axis]
            gate.slack[axis] = CORNER + min(OUTLIER * math.sqrt(known), CAR[0] if track.scans < 2 else CAR[1] / 2)
            longest = WIDEST if track.least[1 - axis] > WIDEST else LONGEST_VEHICLE
            gate.growth[axis] = max(min(track.most[axis], longest) - 2.0 * gate.half[axis], 0.0) + CORNER
        if gate.moves and track.least[gate.sideways] > NARROWEST:
            # Far off, a beam meets a windscreen in one scan and a bumper in the next.
            spacing = at.beam_gap * math.hypot(gate.x - at.lidar[0], gate.y - at.lidar[1])
            gate.slack[1 - gate.sideways] += CABIN_INSET[0] * (spacing > BELT_LINE / 2)
    return gates


@kernel
def _outside(gate: Any, x: float, y: float) -> tuple[float, float]:
    dx, dy = x - gate.x, y - gate.y
    lengthwise, across = abs(dx * gate.cos + dy * gate.sin), abs(dy * gate.cos - dx * gate.sin)
    return max(lengthwise - gate.half[0], 0.0), max(across - gate.half[1], 0.0)


@kernel
def _moves_alike(gate: Any, point: StixelRow, outside: tuple[float, float]) -> bool:
    """What has entered free space is no part of what stands, and what stood beside a mover's path no part of that."""
    if point.top < CORNER + 0.05 and gate.top > BELT_LINE:  # a kerb
        return False
    if gate.moves:
        return point.before != OCCUPIED or outside[gate.sideways] < CORNER
    return not (gate.stands and point.entered and max(gate.half) > PARTED)  # but someone who stood may set off


@kernel
def claim(tracks: Tracked, gates: Gates, scan: Scan, at: Viewpoint) -> None:
    """Give each stixel to the nearest gate that holds it."""
    stixels, columns, nearest = scan.stixels, len(scan.first) - 1, np.empty(len(scan.stixels))
    cos, sin = math.cos(at.ego.yaw), math.sin(at.ego.yaw)
    for i in range(len(tracks)):
        track, gate = tracks[i], gates[i]
        if not (track.scans or track.existence > 0.0):  # a wild echo must not lend its speed to what stands there
            continue
        dx, dy = gate.x - at.lidar[0], gate.y - at.lidar[1]
        ratio = math.hypot(gate.half[0] + gate.slack[0], gate.half[1] + gate.slack[1]) / math.hypot(dx, dy)
        half = int(math.asin(ratio) / math.tau * columns) + 2 if ratio < 1.0 else columns // 2
        middle = int(turns(dx * cos + dy * sin, dy * cos - dx * sin) * columns)
        for turn in range(middle - half, middle + half + 1):
            column = turn + columns if turn < 0 else turn - columns if turn >= columns else turn
            for k in range(scan.first[column], scan.first[column + 1]):
                point = stixels[k]
                lengthwise, across = _outside(gate, point.x, point.y)
                inside = lengthwise < gate.slack[0] and across < gate.slack[1]
                if point.scenery and not (gate.moves and track.scans):
                    inside = max(lengthwise, across) < CORNER and track.existence > 0.0 and track.scans > 0
                cost = lengthwise + across - CORNER * (gate.moves + (track.existence > 0.0))
                if (
                    inside
                    and _moves_alike(gate, point, (lengthwise, across))
                    and (point.owner == FREE or cost < nearest[k])
                ):
                    point.owner, nearest[k] = i, cost


@kernel
def spread(gates: Gates, scan: Scan, clusters: int) -> None:
    """Give the rest of a cluster to the tracks that hold part of it, as far as their sizes may reach."""
    stixels = scan.stixels
    order, starts = by_owner(stixels["cluster"], clusters)
    for cluster in range(clusters):
        members, first, last = order[starts[cluster] : starts[cluster + 1]], FREE, FREE
        for member in members:
            owner = stixels[member].owner
            first, last = owner if first == FREE else first, last if owner == FREE else owner
        for member in members[: len(members) if first != FREE else 0]:
            point, nearest = stixels[member], math.inf
            if point.owner != FREE or point.scenery:
                continue
            for owner in (first, last):
                gate, (lengthwise, across) = gates[owner], _outside(gates[owner], point.x, point.y)
                inside = lengthwise < gate.slack[0] + gate.growth[0] and across < gate.slack[1] + gate.growth[1]
                if inside and lengthwise + across < nearest:  # what the nearer turns away is no part of the further
                    point.owner = owner if _moves_alike(gate, point, (lengthwise, across)) else FREE
                    nearest = lengthwise + across


@inner
def claim_wheels(gates: Gates, scan: Scan) -> None:
    """What shows beneath a moving body, within a vehicle's length, is what it rolls on."""
    for column in range(len(scan.first) - 1):
        for k in range(scan.first[column] + 1, scan.first[column + 1]):
            body, point = scan.stixels[scan.first[column]], scan.stixels[k]
            is_beneath = point.top < body.low and point.range < body.range + LONGEST_VEHICLE
            if is_beneath and point.owner == FREE and body.owner != FREE and gates[body.owner].moves:
                point.owner = body.owner


@kernel
def split(tracks: Tracked, scan: Scan, sweeps: Sweeps, now: int, at: Viewpoint) -> None:
    """Where rays pass between two parts of a track, it keeps the larger part and measures its size afresh.

    In a queue no ray gets between neighbours, so in traffic, parts that are wider together than any vehicle must
    touch. Beside the road, the larger part may be the hedge that a body is coming through.
    """
    stixels = scan.stixels
    order, starts = by_owner(stixels["owner"], len(tracks))
    for i in range(len(tracks)):
        members = order[starts[i] : starts[i + 1]]
        outline = outline_of(stixels, members, len(scan.first) - 1) if len(members) else members
        for k in range(1, len(outline)):
            a, b = stixels[outline[k - 1]], stixels[outline[k]]
            if a.cluster == b.cluster or math.hypot(a.x - b.x, a.y - b.y) < PARTED:
                continue
            low, top = max(a.low, b.low, tracks[i].top / 2), min(a.top, b.top)  # rays pass between a lorry's wheels
            between = Place((a.x + b.x) / 2, (a.y + b.y) / 2, min(low, top), top)
            is_step = b.column == a.column + 1 and stands(tracks[i])  # as from one parked car to the next
            may_part = low < top or not tracks[i].traffic
            is_in_traffic = tracks[i].traffic and beyond_kerb(at.sections, tracks[i].s, tracks[i].d) < 0.0
            is_apart = is_step or (is_in_traffic and sprawls(tracks[i]))
            if is_apart or (may_part and look(sweeps, now, between, at.tuning.motion_tolerance) >= EMPTY):
                minor = a.cluster if 2 * k < len(outline) else b.cluster
                for member in members:
                    stixels[member].owner = FREE if stixels[member].cluster == minor else i
                forget_shape(tracks[i])
                break


@inner
def claim_echoes(tracks: Tracked, gates: Gates, echoes: Echoes) -> None:
    """Give each echo to the nearest gate, preferring one whose speed fits.

    One that moves as a vehicle does may be from its unseen far end.
    """
    for echo in echoes:
        nearest, blur = math.inf, CORNER + OUTLIER * echo.spread
        for i in range(len(tracks)):
            track, gate = tracks[i], gates[i]
            if (
                abs(echo.x - gate.x) + abs(echo.y - gate.y)
                > 2.0 * (gate.half[0] + gate.half[1] + blur) + CAR[0] + LONGEST_VEHICLE * gate.moves
            ):
                continue
            lengthwise, across = _outside(gate, echo.x, echo.y)
            head_on = abs(echo.ray_x * gate.cos + echo.ray_y * gate.sin)
            lengthwise -= gate.slack[0] + CORNER + blur * (1.0 - head_on)
            across -= gate.slack[1] + blur * head_on
            if lengthwise > gate.growth[0] or across > 0.0:
                continue
            known = variance_of(track, along(VELOCITY, echo.ray_x, echo.ray_y)) + doppler_sigma(track, echo) ** 2
            misfit = abs(innovation_of(track, echo)) / (1.0 + OUTLIER * math.sqrt(known))
            further = (echo.x - gate.x) * echo.ray_x + (echo.y - gate.y) * echo.ray_y > 0.0
            inside = lengthwise < 0.0 or (further and gate.moves and echo.moves and misfit < 1.0)
            cost = sum(_outside(gate, echo.x, echo.y)) + 2.0 * min(misfit, 2.0) - (track.existence > 0.0)
            if inside and cost < nearest and (misfit < 1.0 or track.scans or track.existence > 0.0):
                echo.owner, nearest = i, cost
