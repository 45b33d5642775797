"""Arrays of tracks: joining them, and filling in either frame from the other."""

import math

import numpy as np

from .geometry import wrap
from .jit import inner, kernel
from .messages import TRACK, Tracks
from .road import Line, direction_at, road_motion, to_map, to_road

SLIM, CHILD_HEIGHT, SIZE_BLUR = 1.3, 0.9, 0.05  # m


@inner
def place_on_map(tracks: Tracks, line: Line) -> None:
    for track in tracks:
        yaw = direction_at(line, track.s)[0]
        cos, sin = math.cos(yaw), math.sin(yaw)
        track.x, track.y = to_map(line, track.s, track.d)
        track.yaw = yaw + track.heading
        track.vx, track.vy = track.vs * cos - track.vd * sin, track.vs * sin + track.vd * cos


@inner
def place_on_road(tracks: Tracks, line: Line, near: float) -> None:
    """From the map frame, searching from s = `near`. `a_s` and `a_d` come in along x and y."""
    for track in tracks:
        track.s, track.d = s, d = to_road(line, track.x, track.y, near)
        track.heading = wrap(track.yaw - direction_at(line, s)[0])
        track.vs, track.vd, track.a_s, track.a_d = road_motion(line, s, d, track.vx, track.vy, track.a_s, track.a_d)


@kernel
def probability(log_odds: float) -> float:
    return 1.0 / (1.0 + math.exp(-log_odds))


@inner
def classify(tracks: Tracks) -> None:
    """How likely each is to be a person or a two-wheeler, by its size. What is as low as a cone must have moved.

    A source that gives no chance of motion is sure of its own word.
    """
    for track in tracks:
        track.moving = track.moving or not track.static
        spare = min(SLIM - min(track.length, track.width), 2.0 * SLIM - max(track.length, track.width))
        spare = spare if track.traffic else min(spare, track.height - CHILD_HEIGHT)
        track.vulnerable = probability(spare / SIZE_BLUR) * (not (track.scenery or track.mapped))


@kernel
def joined(parts: tuple[Tracks, ...]) -> Tracks:
    count = 0
    for part in parts:
        count += len(part)
    tracks, count = np.empty(count, TRACK), 0
    for part in parts:
        for track in part:
            tracks[count] = track
            count += 1
    return tracks
