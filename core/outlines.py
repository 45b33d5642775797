"""Points round boxes, as a scanner that saw every side would find them."""

import numpy as np

from .geometry import box, corner
from .jit import kernel
from .messages import Array, Tracks

OUTLINE_SPACING = 0.25  # m between points
OUTLINE_REACH = 150.0  # m along the road, either way


@kernel
def standing_outlines(tracks: Tracks, ego_s: float) -> Array:
    """n x 2 points (s, d) round every `TRACK` near `ego_s` that stands still."""
    room = 0
    for track in tracks:
        room += 4 + int(2 * (track.length + track.width) / OUTLINE_SPACING)
    points = np.empty((room, 2))
    n = 0
    for track in tracks:
        if abs(track.vs) + abs(track.vd) > 0.1:
            continue
        shape = box(track.s, track.d, track.heading, track.length, track.width)
        for side in range(4):
            s0, d0 = corner(shape, side)
            s1, d1 = corner(shape, (side + 1) % 4)
            count = 1 + int((track.width if side % 2 else track.length) / OUTLINE_SPACING)
            for k in range(count):
                s = s0 + (s1 - s0) * k / count
                if abs(s - ego_s) <= OUTLINE_REACH:
                    points[n, 0], points[n, 1] = s, d0 + (d1 - d0) * k / count
                    n += 1
    return points[:n].copy()
