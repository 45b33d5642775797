"""Arrays of tracks: joining them, and filling in their map frame."""

import math

import numpy as np

from .jit import inner, kernel
from .messages import TRACK, Tracks
from .road import Line, direction_at, to_map


@inner
def place_on_map(tracks: Tracks, line: Line) -> None:
    for track in tracks:
        yaw = direction_at(line, track.s)[0]
        cos, sin = math.cos(yaw), math.sin(yaw)
        track.x, track.y = to_map(line, track.s, track.d)
        track.yaw = yaw + track.heading
        track.vx, track.vy = track.vs * cos - track.vd * sin, track.vs * sin + track.vd * cos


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
