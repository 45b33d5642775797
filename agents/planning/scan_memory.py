"""The points that the potential field is built from: scanned now, scanned before, and where traffic will be met."""

import math

import numpy as np

from ...core.jit import inner, kernel
from ...core.messages import Array, Ego, Scene, Tracks
from .potential_field import SLICES, Field, thin

BLIND = 15.0  # m ahead within which a point may drop under the scanner's view or be hidden by its own body
PATIENCE = 1.0  # s for which a farther point is kept without being scanned again
WAKE = 1.0  # s of a mover's past path that it may have been scanned on before it was known to move
HEADWAY = 0.5  # s for which the place that a mover has left still counts as taken
CLOSING = 0.5  # m/s below which a mover ahead is never met
TAIL_POINTS = 10  # across a mover's tail: about one a cell
SLACK = 0.5  # m round a mover's box


class ScanMemory:
    def __init__(self) -> None:
        self._kept = np.empty((0, 3))  # s, d and when it was last scanned

    def update(self, field: Field, scene: Scene) -> Array:
        """Thinned (s, d) of everything that the car has not yet passed."""
        merged = _merged(scene.points, self._kept, scene.tracks, scene.ego.s, scene.time)
        self._kept = thin(field, merged, scene.ego.s)
        return np.concatenate([self._kept[:, :2], _meeting_places(field, scene.tracks, scene.ego)])


@kernel
def _merged(scanned: Array, kept: Array, tracks: Tracks, s: float, time: float) -> Array:
    merged, count = np.empty((len(scanned) + len(kept), 3)), len(scanned)
    for k in range(len(scanned)):
        merged[k, 0], merged[k, 1], merged[k, 2] = scanned[k, 0], scanned[k, 1], time
    for k in range(len(kept)):
        trusted = kept[k, 0] - s < BLIND or time - kept[k, 2] < PATIENCE
        if trusted and not _left_by_mover(kept[k, 0], kept[k, 1], tracks):
            merged[count, 0], merged[count, 1], merged[count, 2] = kept[k, 0], kept[k, 1], kept[k, 2]
            count += 1
    return merged[:count]


@inner
def _left_by_mover(s: float, d: float, tracks: Tracks) -> bool:
    for i in range(len(tracks)):
        track = tracks[i]
        back_s, back_d = track.vs * WAKE / 2.0, track.vd * WAKE / 2.0
        along = abs(s - track.s + back_s) < track.length / 2.0 + abs(back_s) + SLACK
        if not track.static and along and abs(d - track.d + back_d) < track.width / 2.0 + abs(back_d) + SLACK:
            return True
    return False


@kernel
def _meeting_places(field: Field, tracks: Tracks, ego: Ego) -> Array:
    """The tail and sides of each slower mover, stretched over the road on which the ego would be beside it."""
    horizon = ego.s + SLICES * field.step
    points, count = np.empty((len(tracks) * (2 * SLICES + TAIL_POINTS), 2)), 0
    for i in range(len(tracks)):
        track = tracks[i]
        closing, tail, nose = ego.vs - track.vs, track.s - track.length / 2.0, track.s + track.length / 2.0
        to_meet, to_clear = tail - ego.s - field.half_length, nose - ego.s + field.half_length
        if track.static or to_clear < 0.0 or (to_meet > 0.0 and closing < CLOSING):
            continue
        wake, closing = HEADWAY * max(track.vs, 0.0), max(closing, CLOSING)
        meeting = max(to_meet - wake, 0.0) / closing
        first = max(tail - wake + track.vs * meeting, min(tail, ego.s + field.half_length))
        last = min(max(nose + track.vs * to_clear / closing, first), horizon)
        d = track.d + track.vd * min(meeting, WAKE)
        if first < horizon:
            for k in range(TAIL_POINTS):
                points[count, 0], points[count, 1] = first, d + track.width * (k / (TAIL_POINTS - 1) - 0.5)
                count += 1
            for k in range(1, min(math.ceil((last - first) / field.step), SLICES) + 1):
                for side in (-0.5, 0.5):
                    points[count, 0], points[count, 1] = first + k * field.step, d + side * track.width
                    count += 1
    return points[:count]
