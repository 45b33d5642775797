"""Keeps the list of tracks: predicts, associates, updates and forgets."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...core.geometry import Box, box, clamp, overlap
from ...core.jit import inner, kernel
from ...core.messages import Array, record
from ...core.road import beyond_kerb, to_road
from .association import BONNET, claim, claim_echoes, gates_of, split, spread
from .births import KEPT_STRAYS, STRAY, STRAY_TIME, from_clusters, from_echoes
from .boxfit import fit_echoes, fit_outline
from .clusters import LONGEST_GAP, LONGEST_VEHICLE, label_clusters, mark_scenery
from .course import review_course
from .faces import outline_for
from .free_space import CLEAR, Place, Sweeps, look
from .kalman import variance_along
from .localisation import Shift, shifted
from .motion import weigh_motion
from .radar import Echoes
from .stixels import FREE, Scan, Stixels, by_owner, outline_of
from .track import (
    PROVED,
    RUNNING,
    TRACKED,
    UNDECIDED,
    VELOCITY,
    Tracked,
    TrackedRow,
    displace,
    is_moving,
    measure_doppler,
    predict,
    speed_apart,
    speed_of,
)
from .trail import follow_trail
from .viewpoint import Viewpoint

MOST_TRACKS = 256
TRUST = 0.8  # s for which a track outlives its last sighting, for each second that it has been seen
LEAST_TRUST = 0.07  # s
SEEN_THROUGH = 0.25  # s of that which a scan uses up by looking straight through it
TO_PROVE = 0.6  # s
CORE = (0.7, 0.5)  # shares of its length and width in which a body has no room for another
SAME_SPEED = 1.0  # m/s
GLIMPSE_WORTH = 0.08  # of a clear view
PROBE = (0.6, 1.2)  # m: heights at which any vehicle or adult stops a ray


_TALLY = record("looked", count=np.int64, next_id=np.int64)
"""`looked` is the time of the latest scan that could have shown any track."""


class Tracker(NamedTuple):
    store: Tracked
    strays: Annotated[Array, STRAY]
    tally: Annotated[Array, _TALLY]


def no_tracks() -> Tracker:
    return Tracker(np.zeros(MOST_TRACKS, TRACKED), np.zeros(KEPT_STRAYS, STRAY), np.array([(-math.inf, 0, 1)], _TALLY))


@kernel
def tracks_of(tracker: Tracker) -> Tracked:
    return tracker.store[: tracker.tally[0].count]


@kernel
def predict_tracks(tracker: Tracker, at: Viewpoint, dt: float) -> None:
    predict(tracks_of(tracker), tracker.tally[0].looked, at, dt)


@kernel
def track_scan(tracker: Tracker, scan: Scan, sweeps: Sweeps, now: int, at: Viewpoint) -> None:
    """Take in the scan in slot `now`, and give its stixels their owners."""
    tracks = tracks_of(tracker)
    if len(scan.stixels):
        clusters, gates = label_clusters(scan, at, False), gates_of(tracks)
        mark_scenery(scan, clusters)
        claim(tracks, gates, scan, at)
        spread(gates, scan, clusters)
        split(tracks, scan, sweeps, now, at)
        clusters = label_clusters(scan, at, True)
        mark_scenery(scan, clusters)
        count = from_clusters(tracker.store, len(tracks), tracker.tally[0].next_id, scan, clusters, (sweeps, now), at)
        tracks = _grown(tracker, count)
        _mark_glimpses(tracks, scan)
    _measure_scan(tracks, scan, sweeps, now, at)


@kernel
def track_echoes(tracker: Tracker, echoes: Echoes, at: Viewpoint) -> None:
    tracks = tracks_of(tracker)
    claim_echoes(tracks, gates_of(tracks), echoes)
    count = from_echoes(tracker.store, len(tracks), tracker.tally[0].next_id, echoes, tracker.strays, at)
    _measure_echoes(_grown(tracker, count), echoes, at)


@kernel
def prune_tracks(tracker: Tracker, looked: float, at: Viewpoint) -> None:
    tracker.tally[0].count, tracker.tally[0].looked = _prune(tracks_of(tracker), looked, at), looked


@kernel
def _grown(tracker: Tracker, count: int) -> Tracked:
    tally = tracker.tally[0]
    tally.next_id, tally.count = tally.next_id + count - tally.count, count
    return tracker.store[:count]


@inner
def shift_tracks(tracks: Tracked, shift: Shift) -> None:
    for track in tracks:
        state = track.state
        state[0], state[1] = shifted(shift, state[0], state[1])
        vx, vy = state[VELOCITY], state[VELOCITY + 1]
        state[VELOCITY], state[VELOCITY + 1] = vx - shift.turn * vy, vy + shift.turn * vx
        track.yaw += shift.turn


@inner
def _sighted(track: TrackedRow, at: Viewpoint) -> None:
    track.hits += track.seen < at.time or not track.hits
    track.seen = at.time
    track.s, track.d = to_road(at.line, track.state[0], track.state[1], track.s)


@inner
def _mark_glimpses(tracks: Tracked, scan: Scan) -> None:
    for k in range(1, len(scan.stixels)):
        nearer, point = scan.stixels[k - 1], scan.stixels[k]
        is_traffic = nearer.glimpsed or (nearer.owner != FREE and is_moving(tracks[nearer.owner]))
        point.glimpsed = is_traffic and nearer.column == point.column and point.low > PROBE[0]


@kernel
def _measure_scan(tracks: Tracked, scan: Scan, sweeps: Sweeps, now: int, at: Viewpoint) -> None:
    columns, tolerance = len(scan.first) - 1, at.tuning.motion_tolerance
    order, starts = by_owner(scan.stixels["owner"], len(tracks))
    for i in range(len(tracks)):
        track = tracks[i]
        if starts[i + 1] > starts[i]:
            outline = outline_of(scan.stixels, order[starts[i] : starts[i + 1]], columns)
            fit_outline(track, outline_for(track, scan, outline, at), math.tau / columns, at)
            follow_trail(track, at)
            _note_rest(track, scan.stixels, outline)
            weigh_motion(track, scan.stixels, outline, sweeps, now, at)
            _sighted(track, at)
            review_course(track, at)
            continue
        top = min(track.top, PROBE[1]) if track.scanned else PROBE[1]
        if look(sweeps, now, Place(track.state[0], track.state[1], min(PROBE[0], top), top), tolerance) == CLEAR:
            track.seen -= SEEN_THROUGH


@inner
def _note_rest(track: TrackedRow, stixels: Stixels, outline: Array) -> None:
    glimpsed = 0
    for index in outline:
        glimpsed += stixels[index].glimpsed
    gain = GLIMPSE_WORTH if 2 * glimpsed > len(outline) else 1.0
    is_known = variance_along(track.cov, VELOCITY, math.cos(track.yaw), math.sin(track.yaw)) < RUNNING**2
    track.rested = track.rested + gain if is_known and speed_of(track) < UNDECIDED else 0.0


@kernel
def _measure_echoes(tracks: Tracked, echoes: Echoes, at: Viewpoint) -> None:
    order, starts = by_owner(echoes["owner"], len(tracks))
    for i in range(len(tracks)):
        track, members = tracks[i], order[starts[i] : starts[i + 1]]
        if len(members):
            measure_doppler(track, echoes, members, at.time)
            # A standing echo near a thing that the lidar has lost may be the road's, or a neighbour's.
            if track.seen < at.time or not track.hits:
                if (
                    at.has_lidar
                    and track.scanned
                    and (track.evidence < PROVED or at.time - track.seen < 2.0 * LEAST_TRUST)
                ):
                    continue
                fit_echoes(track, echoes, members)
                _sighted(track, at)
                review_course(track, at)


@kernel
def _outline(track: TrackedRow, share_of_length: float, share_of_width: float) -> Box:
    return box(
        track.state[0], track.state[1], track.yaw, share_of_length * track.size[0], share_of_width * track.size[1]
    )


@inner
def _prune(tracks: Tracked, looked: float, at: Viewpoint) -> int:
    """Drop what is no longer there, and one of two tracks on one body; returns the new count."""
    for i in range(len(tracks)):
        track = tracks[i]
        track.stood = track.stood if track.evidence >= PROVED else at.time
        life = min(LEAST_TRUST + TRUST * max(track.seen - track.born, 0.0), at.tuning.memory)
        if not track.scanned and track.evidence < PROVED:  # stray echoes from the road fall anywhere, given time
            life = min(life, 2.0 * LEAST_TRUST)
        if not track.scanned and track.echoed == track.seen and speed_of(track) > RUNNING:
            life = max(life, STRAY_TIME)
        track.dropped = looked - track.seen > life or not math.isfinite(track.state[0] + track.state[1])
        if beyond_kerb(at.sections, track.s, track.d) > at.tuning.verge and track.evidence < PROVED:
            # So far out, only what moves is of interest.
            track.dropped |= not track.traffic and track.seen - track.born > TO_PROVE * (
                1 + (speed_of(track) > UNDECIDED)
            )
        for elder in tracks[: i if track.hits >= 2 else 0]:
            near = abs(elder.s - track.s) < LONGEST_VEHICLE and abs(elder.d - track.d) < elder.size[1] + track.size[1]
            if near and not (track.dropped or elder.dropped):
                _merge(elder, track, looked)
    kept = 0
    for i in range(len(tracks)):
        if not tracks[i].dropped:
            tracks[kept] = tracks[i]
            kept += 1
    return kept


@kernel
def _merge(elder: TrackedRow, younger: TrackedRow, looked: float) -> None:
    """Drop one of two tracks if they overlap, or if the younger is a stretch of side in line with the elder."""
    alike = speed_apart(elder, younger) < SAME_SPEED
    gap = abs(elder.s - younger.s) - (elder.size[0] + younger.size[0]) / 2
    if overlap(_outline(younger, *CORE), _outline(elder, 1.0, 1.0)):
        if looked - elder.seen > 2.0 * LEAST_TRUST and younger.seen >= looked and younger.hits >= 3:
            elder.dropped = True  # it has lost its body to the newcomer
        elif alike or younger.evidence < PROVED or not younger.scanned:
            younger.dropped = True
            if alike:
                # The elder has missed a part of its body, as a bonnet that shows late, and has to look further.
                beyond = clamp(abs(elder.s - younger.s) + (younger.size[0] - elder.size[0]) / 2, 0.0, BONNET)
                displace(elder, math.cos(elder.yaw), math.sin(elder.yaw), 0.0, beyond / 2 * elder.traffic)
                elder.most[0] += younger.size[0] / 2
                elder.most[1] += younger.size[1] / 4
    elif alike and elder.evidence >= PROVED and abs(elder.d - younger.d) < elder.size[1] / 2 + 0.3:
        whole = abs(elder.s - younger.s) + (elder.size[0] + younger.size[0]) / 2
        if not younger.outlined and gap < LONGEST_GAP and whole < LONGEST_VEHICLE and elder.most[0] >= whole:
            younger.dropped = True
