"""Arrays of tracks: joining them, and filling in their map frame."""

import math

import numpy as np

from .jit import inner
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


def joined(*parts: Tracks) -> Tracks:
    """Tracks end to end. np.concatenate would spend longer comparing their fields."""
    return np.frombuffer(bytearray().join([part.tobytes() for part in parts]), TRACK)
