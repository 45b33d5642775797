"""Keeps the list of tracks: predicts, associates, starts, updates and forgets them."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...core.geometry import Box, overlap, point_distance
from ...core.jit import inner, kernel
from ...core.messages import Array, record
from ...core.road import beyond_kerb, beyond_lanes, to_road
from .association import claim, claim_echoes, claim_wheels, gates_of, split, spread
from .boxfit import BELIEVED, FORGOTTEN, fit_outline
from .clusters import label_clusters, mark_scenery
from .doppler import measure_doppler, measure_place
from .free_space import CLEAR, EMPTY, Place, Sweeps, look, slot_before
from .localisation import Shift, shifted
from .motion import compare_scans
from .outline import CORNER, view_of
from .radar import Echoes, EchoRow
from .sizes import BELT_LINE, CAR, CAR_ROOF, CHILD, LONGEST_VEHICLE
from .stixels import FREE, Scan, by_owner, outline_of
from .track import (
    HALF_SIZE,
    MEMORY,
    OUTLIER,
    SHARP_RANGE,
    SIGHTING,
    SURE,
    TRACKED,
    VELOCITY,
    WALKING,
    YAW,
    Tracked,
    TrackedRow,
    along,
    begin,
    box_of,
    forget_shape,
    is_beneath_beams,
    is_moving,
    predict,
    prior_existence,
    speed_of,
    sprawls,
    stands,
    variance_of,
)
from .viewpoint import Viewpoint

MOST_TRACKS = 256
ENTERING = 0.3  # s before which a place must have been free, for what is there to have entered it
LOWEST, TALLEST = 0.6, 2.25  # m of height between which anyone stops a ray
IDLE = 0.19  # s
TO_PROVE = 1.0  # s that something far from the road has, to show that it moves

_TALLY = record("looked", count=np.int64, next_id=np.int64)
"""`looked` is the time of the latest scan that could have shown any track."""


class Tracker(NamedTuple):
    store: Tracked
    tally: Annotated[Array, _TALLY]


def no_tracks() -> Tracker:
    return Tracker(np.zeros(MOST_TRACKS, TRACKED), np.array([(-math.inf, 0, 1)], _TALLY))


@kernel
def tracks_of(tracker: Tracker) -> Tracked:
    return tracker.store[: tracker.tally[0].count]


@kernel
def predict_tracks(tracker: Tracker, at: Viewpoint) -> None:
    """Most tracks stand beside the road. Their filters run less often, and stay at an earlier `time` meanwhile."""
    for track in tracks_of(tracker):
        if not (at.time - track.time < IDLE and stands(track) and beyond_kerb(at.sections, track.s, track.d) > 0.5):
            predict(track, tracker.tally[0].looked - track.seen > MEMORY, at)


@inner
def shift_tracks(tracks: Tracked, shift: Shift) -> None:
    for track in tracks:
        state = track.state
        state[0], state[1] = shifted(shift, state[0], state[1])
        vx, vy = state[VELOCITY], state[VELOCITY + 1]
        state[VELOCITY], state[VELOCITY + 1] = vx - shift.turn * vy, vy + shift.turn * vx
        state[YAW] += shift.turn


@kernel
def track_scan(tracker: Tracker, scan: Scan, sweeps: Sweeps, now: int, at: Viewpoint) -> None:
    """Take in the scan in slot `now`, and give its stixels their owners."""
    tracks, then = tracks_of(tracker), slot_before(sweeps, now, ENTERING)
    clusters, gates = label_clusters(scan, at, False), gates_of(tracks, at)
    mark_scenery(scan, clusters)
    for point in scan.stixels:
        point.before = look(sweeps, then, Place(point.x, point.y, point.low, point.top), at.tuning.motion_tolerance)
        point.entered = point.before == CLEAR and point.solid > 0.0
        point.scenery &= not point.entered
    claim(tracks, gates, scan, at)
    spread(gates, scan, clusters)
    split(tracks, scan, sweeps, now, at)
    claim_wheels(gates, scan)
    _start_on_clusters(tracker, scan, label_clusters(scan, at, True), at)

    tracks = tracks_of(tracker)
    order, starts = by_owner(scan.stixels["owner"], len(tracks))
    for i in range(len(tracks)):
        track, members = tracks[i], order[starts[i] : starts[i + 1]]
        track.vacated = False
        if track.time < at.time or (track.traffic and is_beneath_beams(track, at)):
            track.seen = at.time if len(members) else track.seen
        elif len(members):
            _measure(track, scan, outline_of(scan.stixels, members, len(scan.first) - 1), (sweeps, now), at)
        else:
            there = look(sweeps, now, _expected(track, at), CORNER)
            track.vacated = there >= EMPTY
            track.existence -= SIGHTING * (1.0 if there == CLEAR else 0.25 if there == EMPTY else 0.0)


@inner
def _expected(track: TrackedRow, at: Viewpoint) -> Place:
    """Where a ray should meet it. Of what only radar shows, no more is known than a near side at the radar's height."""
    x, y = track.state[0], track.state[1]
    if track.scans:
        return Place(x, y, min(LOWEST, track.top), min(track.top, CHILD))
    share = point_distance(box_of(track, 0.0), *at.lidar) / math.hypot(x - at.lidar[0], y - at.lidar[1])
    return Place(at.lidar[0] + share * (x - at.lidar[0]), at.lidar[1] + share * (y - at.lidar[1]), LOWEST, CHILD)


@kernel
def _measure(track: TrackedRow, scan: Scan, outline: Array, past: tuple[Sweeps, int], at: Viewpoint) -> None:
    top, track.span[0], track.span[1] = 0.0, math.inf, -math.inf
    for index in outline:
        point = scan.stixels[index]
        top, track.span[0], track.span[1] = (
            max(top, point.top),
            min(track.span[0], point.d),
            max(track.span[1], point.d),
        )
    track.top += (top - track.top) * (1.0 if not track.scans else BELIEVED if top > track.top else FORGOTTEN)
    if not track.scans:  # the two sensors never quite agree on a place
        forget_shape(track)
    fit_outline(track, view_of(scan, outline, max(top, track.top), at), at, min(at.time - track.seen, 1.0))
    compare_scans(track, scan.stixels, outline, *past, at)
    track.scans += 1
    _sighted(track, SIGHTING, at)


@inner
def _sighted(track: TrackedRow, evidence: float, at: Viewpoint) -> None:
    track.existence, track.seen = min(track.existence + evidence, SURE), at.time
    track.s, track.d = to_road(at.line, track.state[0], track.state[1], track.s)


@inner
def _start(tracker: Tracker, x: float, y: float, s: float, at: Viewpoint) -> int:
    """The new track's index, or `FREE` if there is no room."""
    tally = tracker.tally[0]
    if tally.count == len(tracker.store):
        return FREE
    begin(tracker.store[tally.count], x, y, s, at)
    tracker.store[tally.count].id, tally.next_id, tally.count = tally.next_id, tally.next_id + 1, tally.count + 1
    return tally.count - 1


@kernel
def _start_on_clusters(tracker: Tracker, scan: Scan, clusters: int, at: Viewpoint) -> None:
    """On whatever was not there a moment ago, and on what stands near the road and could set off."""
    stixels = scan.stixels
    mark_scenery(scan, clusters)
    order, starts = by_owner(stixels["cluster"], clusters)
    for cluster in range(clusters):
        members, top, new = order[starts[cluster] : starts[cluster + 1]], 0.0, 0
        first, last = stixels[members[0]], stixels[members[len(members) - 1]]
        for member in members:
            point = stixels[member]
            top, new = (
                max(top, point.top * (point.solid > 0.0)),
                new + (point.entered or (point.before == EMPTY and point.solid > 0.0)),
            )
        beyond = beyond_kerb(at.sections, first.s, first.d)
        is_post = top > TALLEST and math.hypot(first.x - last.x, first.y - last.y) < 1.0
        is_near = beyond < (at.tuning.verge if first.column != last.column else at.tuning.verge / 4)
        lowest = 0.0 if beyond_lanes(at.sections, first.s, first.d) < 0.0 else LOWEST
        could_set_off = top > lowest if beyond < 0.0 else is_near and top > BELT_LINE and not is_post
        if (could_set_off or new >= 1 + (beyond > 0.0)) and (first.entered or not first.scenery):
            owner = _start(tracker, first.x, first.y, first.s, at)
            for member in members:
                stixels[member].owner = owner


@kernel
def track_echoes(tracker: Tracker, echoes: Echoes, at: Viewpoint) -> None:
    claim_echoes(tracks_of(tracker), gates_of(tracks_of(tracker), at), echoes)
    _start_on_echoes(tracker, echoes, at)
    tracks = tracks_of(tracker)
    order, starts = by_owner(echoes["owner"], len(tracks))
    for i in range(len(tracks)):
        track, members = tracks[i], order[starts[i] : starts[i + 1]]
        if not (len(members) and track.time == at.time and measure_doppler(track, echoes, members, at)):
            track.existence -= SIGHTING / 2 * (not track.scans and speed_of(track) < WALKING) / 2
        elif track.seen < at.time and (
            echoes[members[0]].moves or not at.has_lidar or (track.traffic and is_moving(track))
        ):
            # A standing echo near a thing that the lidar has lost may be the road's, or a neighbour's.
            measure_place(track, echoes, members, at)
            # What stands in the way shows from afar. A manhole cover, or a ghost, shows only from close by.
            first = echoes[members[0]]
            _sighted(track, SIGHTING * (1.0 if first.moves else min(first.range / SHARP_RANGE, 1.0) / 2), at)


@inner
def _start_on_echoes(tracker: Tracker, echoes: Echoes, at: Viewpoint) -> None:
    """On each group of free echoes that move alike, and with no lidar on those that stand on the lanes."""
    for i in range(len(echoes)):
        seed = echoes[i]
        if seed.owner != FREE or not (
            seed.moves or (not at.has_lidar and beyond_lanes(at.sections, seed.s, seed.d) < 0)
        ):
            continue
        backing = 2 * (not at.has_lidar or seed.range > SHARP_RANGE)  # or else one or two are wild, off the roadside
        for echo in echoes[i + 1 :]:
            backing += _is_alike(seed, echo)
        seed.owner = _start(tracker, seed.x, seed.y, seed.s, at) if backing >= 2 else FREE
        for echo in echoes[i + 1 :]:
            echo.owner = seed.owner if _is_alike(seed, echo) else echo.owner


@kernel
def _is_alike(seed: EchoRow, echo: EchoRow) -> bool:
    """Close by, the rays to one body differ in direction, and so in Doppler."""
    near = abs(echo.s - seed.s) < (CAR[0] if seed.moves else 1.0) and abs(echo.d - seed.d) < CAR[1]
    alike = abs(echo.speed - seed.speed) < 1.0 + LONGEST_VEHICLE / seed.range and echo.moves == seed.moves
    return echo.owner == FREE and near and alike


@kernel
def prune_tracks(tracker: Tracker, looked: float, at: Viewpoint, dt: float) -> None:
    """Drop what is no longer there or of no interest, and one of two tracks on one body."""
    tracks, kept = tracks_of(tracker), 0
    for i in range(len(tracks)):
        track = tracks[i]
        track.existence -= SURE * dt / at.tuning.memory * (track.seen < looked) / (1 + 3 * is_beneath_beams(track, at))
        beyond = beyond_kerb(at.sections, track.s, track.d)
        is_hedge = beyond > 0.0 and 2.0 * max(track.state[HALF_SIZE:]) > LONGEST_VEHICLE + CAR[1]  # or it has met one
        is_sprawling = sprawls(track) and track.misfit > CORNER
        is_idle = track.motion < 0.0 and at.time - track.born > TO_PROVE
        if (is_idle and (beyond > at.tuning.verge or is_sprawling)) or is_hedge or not math.isfinite(track.s):
            track.existence = -math.inf
        for elder in tracks[: i if track.seen > track.born and track.time == at.time else 0]:
            reach = (
                elder.state[HALF_SIZE]
                + elder.state[HALF_SIZE + 1]
                + track.state[HALF_SIZE]
                + track.state[HALF_SIZE + 1]
            )
            ahead = reach + LONGEST_VEHICLE * elder.traffic
            if abs(elder.d - track.d) < reach and abs(elder.s - track.s) < ahead and elder.existence > -math.inf:
                is_larger = track.traffic and min(track.state[HALF_SIZE:]) > max(elder.state[HALF_SIZE:])
                _merge(track if is_larger else elder, elder if is_larger else track, at)
    for i in range(len(tracks)):
        if tracks[i].existence > prior_existence(at):
            tracks[kept] = tracks[i]
            kept += 1
    tracker.tally[0].count, tracker.tally[0].looked = kept, looked


@inner
def _merge(elder: TrackedRow, younger: TrackedRow, at: Viewpoint) -> None:
    """Two bodies cannot be in one place, so the less certain goes. One that moves with the other is part of it."""
    core = -min(younger.state[HALF_SIZE], younger.state[HALF_SIZE + 1]) / 2
    is_fragment = is_moving(elder) and min(younger.most) > LONGEST_VEHICLE  # no ray has shown it to be apart
    whole = box_of(elder, is_fragment * CAR[1] / 2)
    is_beyond = (younger.s - elder.s) * (elder.s - at.ego.s) > 0.0
    if is_moving(elder) and is_beyond and min(speed_of(elder), speed_of(younger)) > WALKING:  # its far end may not show
        unseen = LONGEST_VEHICLE - 2.0 * whole.half_length if elder.top > CAR_ROOF - CORNER or not elder.scans else 0.0
        whole = Box(
            whole.x, whole.y, whole.cos, whole.sin, whole.half_length + max(unseen, 0.0), whole.half_width + CORNER
        )
    if not overlap(box_of(younger, core), whole):
        return
    vx, vy = younger.state[VELOCITY] - elder.state[VELOCITY], younger.state[VELOCITY + 1] - elder.state[VELOCITY + 1]
    apart = max(math.hypot(vx, vy), 1e-6)
    gauge = along(VELOCITY, vx / apart, vy / apart)
    alike = apart < 1.0 + OUTLIER * math.sqrt(variance_of(elder, gauge) + variance_of(younger, gauge))
    if younger.existence > elder.existence and younger.seen > elder.seen + MEMORY * (elder.existence > 0.0):
        elder.existence = -math.inf
    elif alike or not (is_fragment or (is_moving(younger) and younger.scans)):
        younger.existence = -math.inf
        elder.motion = max(elder.motion, younger.motion) if alike and younger.scans else elder.motion
        for axis in range(2 * alike):  # the elder has missed a part of its body, and has to look further
            elder.most[axis] += younger.state[HALF_SIZE + axis]
