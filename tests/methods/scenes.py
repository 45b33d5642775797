"""True states, as the papers assume them."""

import numpy as np

from closecall.core.messages import TRACK, Ego


def ego(s=0.0, d=0.0, vs=22.2, vd=0.0, a_s=0.0, a_d=0.0):
    return Ego(s, d, 0.0, vs, a_s, 0.0, s, d, 0.0, vs, vd, a_s, a_d)


def tracks(*rows):
    """Cars, unless a row gives another size."""
    array = np.zeros(len(rows), TRACK)
    for track, row in zip(array, rows, strict=True):
        for field, value in {"length": 4.5, "width": 1.8, **row}.items():
            track[field] = value
    return array
