"""Which track each stixel and echo belongs to. Tracks claim theirs first, so things that pass close stay apart."""

import math
from typing import Annotated, Any

import numpy as np

from ...core.geometry import turns
from ...core.jit import inner, kernel
from ...core.messages import Array, record
from ...core.road import beyond_kerb
from .clusters import LONGEST_VEHICLE
from .free_space import CLEAR, Place, Sweeps, look
from .kalman import variance_along
from .radar import Echoes, EchoRow
from .stixels import FREE, Scan, by_owner, outline_of
from .track import (
    POSITION,
    PROVED,
    STANDING,
    UNBOUNDED,
    UPPER,
    VELOCITY,
    Tracked,
    TrackedRow,
    doppler_sigma,
    is_small,
    speed_of,
)
from .viewpoint import Viewpoint, on_map

GATE = record("x y cos sin half_length half_width slack_along slack_across most_along most_across")
Gates = Annotated[Array, GATE]

MARGIN = 0.2  # m round a box, before its uncertainty; twice this lengthwise
MOST_SLACK_ALONG, MOST_SLACK_ACROSS = 3.0, 0.9  # m
PARKED_SLACK = 0.12  # m
WIDEST = 3.2  # m to which a vehicle that lies along the road may grow
BONNET = BICYCLE = 2.0  # m
ECHO_SLACK = 0.3  # m
SAME_SPEED = 1.0  # m/s
PARTED = 0.6  # m of free space between two bodies


@kernel
def gates_of(tracks: Tracked) -> Gates:
    gates = np.empty(len(tracks), GATE)
    for i in range(len(tracks)):
        track, gate = tracks[i], gates[i]
        cos, sin = math.cos(track.yaw), math.sin(track.yaw)
        gate.x, gate.y, gate.cos, gate.sin = track.state[0], track.state[1], cos, sin
        gate.half_length, gate.half_width = track.size[0] / 2, track.size[1] / 2
        along, across = variance_along(track.cov, POSITION, cos, sin), variance_along(track.cov, POSITION, -sin, cos)
        gate.slack_along = min(2 * MARGIN + 2.5 * math.sqrt(along), MOST_SLACK_ALONG * (1 + (track.hits == 1)))
        loose = track.astray and track.hits < 3
        gate.slack_across = min(MARGIN + 2.0 * math.sqrt(across), MOST_SLACK_ALONG if loose else MOST_SLACK_ACROSS)
        gate.slack_along += BONNET * (track.anchor[0] > UPPER / 2 and track.evidence >= PROVED)
        widest = WIDEST if track.least[0] > WIDEST else LONGEST_VEHICLE
        gate.most_along = gate.slack_along + max(min(track.most[0], LONGEST_VEHICLE) - track.size[0], 0.0)
        gate.most_across = gate.slack_across + max(min(track.most[1], widest) - track.size[1], 0.0)
        if is_small(track):  # it may be one wheel of a bicycle
            gate.most_across = max(gate.most_across, BICYCLE - track.size[1])
        if track.traffic:  # far off, a cabin may have been taken for the whole
            gate.most_along, gate.most_across = gate.most_along + BONNET, gate.most_across + MARGIN
        if track.hits > 10 and track.on_side >= 3 and speed_of(track) < STANDING and not is_small(track):
            gate.slack_across = gate.most_across = PARKED_SLACK  # what sticks out beyond its side is someone else
    return gates


@kernel
def _outside(gate: Any, x: float, y: float) -> tuple[float, float]:
    dx, dy = x - gate.x, y - gate.y
    along, across = abs(dx * gate.cos + dy * gate.sin), abs(dy * gate.cos - dx * gate.sin)
    return max(along - gate.half_length, 0.0), max(across - gate.half_width, 0.0)


@kernel
def claim(tracks: Tracked, gates: Gates, scan: Scan, at: Viewpoint) -> None:
    """Give each stixel to the nearest gate that holds it. Only what is known to be a road user claims from scenery."""
    stixels, columns = scan.stixels, len(scan.first) - 1
    (x, y), nearest = on_map(at.ego, at.mount[0], at.mount[1]), np.empty(len(stixels))
    cos, sin = math.cos(at.ego.yaw), math.sin(at.ego.yaw)
    for i in range(len(tracks)):
        track, gate = tracks[i], gates[i]
        known = (
            track.evidence >= PROVED
            or track.traffic
            or (track.outlined >= 3 and beyond_kerb(at.sections, track.s, track.d) < 0.0)
        )
        dx, dy = gate.x - x, gate.y - y
        radius = math.hypot(gate.half_length + gate.slack_along, gate.half_width + gate.slack_across)
        ratio = radius / math.sqrt(dx * dx + dy * dy)
        half = int(math.asin(ratio) / math.tau * columns) + 2 if ratio < 1.0 else columns // 2
        middle = int(turns(dx * cos + dy * sin, dy * cos - dx * sin) * columns)
        for turn in range(middle - half, middle + half + 1):
            column = turn + columns if turn < 0 else turn - columns if turn >= columns else turn
            for k in range(scan.first[column], scan.first[column + 1]):
                point = stixels[k]
                along, across = _outside(gate, point.x, point.y)
                slack = (2 * MARGIN, MARGIN) if point.scenery else (gate.slack_along, gate.slack_across)
                inside = along < slack[0] and across < slack[1]
                # Where two boxes overlap, the one that is known better keeps its returns.
                cost = along + across + 0.01 / (1.0 + track.hits) + 0.1 * (not known)
                if inside and (known or not point.scenery) and (point.owner == FREE or cost < nearest[k]):
                    point.owner, nearest[k] = i, cost


@kernel
def spread(gates: Gates, scan: Scan, clusters: int) -> None:
    """Give the rest of a cluster to the tracks that hold part of it, as far as their sizes may reach."""
    stixels = scan.stixels
    order, starts = by_owner(stixels["cluster"], clusters)
    for cluster in range(clusters):
        members, first, second = order[starts[cluster] : starts[cluster + 1]], FREE, FREE
        for member in members:
            owner = stixels[member].owner
            first, second = (owner, second) if first == FREE else (first, second if owner in (FREE, first) else owner)
        for member in members[: len(members) if first != FREE else 0]:
            point, nearest = stixels[member], math.inf
            if point.owner != FREE:
                continue
            if point.scenery:  # to be judged again: less the van, it may be someone who steps out from behind it
                point.scenery = False
                continue
            for owner in (first, first if second == FREE else second):
                along, across = _outside(gates[owner], point.x, point.y)
                if along < gates[owner].most_along and across < gates[owner].most_across and along + across < nearest:
                    point.owner, nearest = owner, along + across


@kernel
def split(tracks: Tracked, scan: Scan, sweeps: Sweeps, now: int, at: Viewpoint) -> None:
    """Where rays pass between two parts of a track, it keeps the larger part and measures its size afresh."""
    stixels = scan.stixels
    order, starts = by_owner(stixels["owner"], len(tracks))
    for i in range(len(tracks)):
        members = order[starts[i] : starts[i + 1]]
        if len(members) < 2:
            continue
        outline = outline_of(stixels, members, len(scan.first) - 1)
        for k in range(1, len(outline)):
            a, b = stixels[outline[k - 1]], stixels[outline[k]]
            if a.cluster == b.cluster or math.hypot(a.x - b.x, a.y - b.y) < PARTED:
                continue
            low = max(a.low, b.low, tracks[i].traffic * tracks[i].top / 2)  # rays pass between a lorry's wheels
            between = Place((a.x + b.x) / 2, (a.y + b.y) / 2, low, min(a.top, b.top))
            if between.low < between.top and look(sweeps, now, between, at.tuning.motion_tolerance) == CLEAR:
                minor = a.cluster if 2 * k < len(outline) else b.cluster
                for member in members:
                    stixels[member].owner = FREE if stixels[member].cluster == minor else i
                for axis in range(2):
                    tracks[i].least[axis], tracks[i].most[axis], tracks[i].anchor[axis] = 0.0, UNBOUNDED, math.nan
                break


@kernel
def _speed_misfit(track: TrackedRow, echo: EchoRow) -> float:
    """How far an echo's Doppler is from the track's, in units of what would still fit."""
    expected = track.state[VELOCITY] * echo.ray_x + track.state[VELOCITY + 1] * echo.ray_y
    variance = variance_along(track.cov, VELOCITY, echo.ray_x, echo.ray_y) + doppler_sigma(track, echo) ** 2
    return abs(echo.speed - expected) / (SAME_SPEED + 3.0 * math.sqrt(variance))


@inner
def claim_echoes(tracks: Tracked, gates: Gates, echoes: Echoes) -> None:
    """Give each echo to the nearest gate, preferring one whose speed fits.

    An echo in line behind a moving vehicle's near end, at its speed, is from the same vehicle, whatever its box says.
    """
    for echo in echoes:
        nearest = math.inf
        for i in range(len(tracks)):
            track, gate = tracks[i], gates[i]
            aside, behind = abs(echo.d - track.d), abs(echo.s - track.s)
            if behind > LONGEST_VEHICLE or aside > gate.half_length + gate.half_width + WIDEST:
                continue
            if track.astray and min(track.size[0], track.size[1]) > 2.0 * WIDEST:
                continue  # a bank, whose outline takes in whatever moves near it
            along, across = _outside(gate, echo.x, echo.y)
            slack, misfit = ECHO_SLACK + 3.0 * echo.spread, _speed_misfit(track, echo)
            stands = not (track.scanned or echo.moves)  # the road's own echoes are everywhere, but never in one place
            inside = (
                along < (2.0 * ECHO_SLACK if stands else gate.slack_along + ECHO_SLACK)
                and across < gate.slack_across + slack
            )
            further = (echo.x - gate.x) * echo.ray_x + (echo.y - gate.y) * echo.ray_y > 0.0
            in_line = (
                echo.moves and further and misfit < 1.0 and aside < gate.half_width + slack and track.evidence >= PROVED
            )
            cost = along + across + 2.0 * min(misfit, 2.0)
            if (inside or (in_line and along < gate.most_along)) and cost < nearest:
                echo.owner, nearest = i, cost
