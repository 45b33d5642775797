"""Which true body a track belongs to, for scoring and diagnosis."""

import math

import numpy as np

from .contact import body_box
from .geometry import Box, box, distance
from .heights import is_level_with
from .jit import kernel
from .messages import Array, Bodies, BodyRow, Ego, TrackRow, Tracks
from .road import Line

MATCHING = 0.5  # m between a track and a body within which they are the same thing


@kernel
def true_box(track: TrackRow, believed: Ego, ego: BodyRow) -> Box:
    """A track as it lies relative to the true ego, which takes the error of localisation out of it."""
    turn, dx, dy = ego.yaw - believed.yaw, track.x - believed.x, track.y - believed.y
    x, y = ego.x + dx * math.cos(turn) - dy * math.sin(turn), ego.y + dx * math.sin(turn) + dy * math.cos(turn)
    return box(x, y, track.yaw + turn, track.length, track.width)


@kernel
def bodies_under(tracks: Tracks, believed: Ego, bodies: Bodies, line: Line) -> Array:
    """For each track, the row of the body that it touches whose centre is nearest; 0 for none."""
    rows = np.zeros(len(tracks), np.int64)
    for i in range(len(tracks)):
        shape, nearest = true_box(tracks[i], believed, bodies[0]), math.inf
        for row in range(1, len(bodies)):
            body = bodies[row]
            apart = math.hypot(body.x - shape.x, body.y - shape.y)
            is_near = apart < min(nearest, shape.half_length + shape.half_width + body.length + body.width + MATCHING)
            if is_near and is_level_with(bodies[0], body, line) and distance(shape, body_box(body)) < MATCHING:
                rows[i], nearest = row, apart
    return rows
