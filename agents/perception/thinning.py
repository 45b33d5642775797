"""Drops beams where they lie closer together than is of any use. Most of a dense lidar's returns are near the car."""

import numpy as np

from ...core.jit import kernel, single
from ...core.messages import Cloud
from .viewpoint import Viewpoint

DENSE = 20_000  # returns from which thinning saves more than it costs
SPACING = 0.2  # m to which the gap between beams may grow: a kerb-high thing still gets one, and any face two


@kernel
def thinned(cloud: Cloud, at: Viewpoint) -> Cloud:
    """Every beam, every second, fourth or eighth, as the range allows."""
    flat, keep = cloud.reshape(-1), np.empty(len(cloud), np.uint8)
    x0, y0, z0 = single(at.mount[0]), single(at.mount[1]), single(at.mount[2])
    per_gap, halving = single(1.0 / at.beam_gap), single(SPACING / (2.0 * at.beam_gap))
    lowest = single(at.lowest_slope / at.beam_gap - 0.5)
    for i in range(np.uint64(len(cloud))):
        first = np.uint64(3) * i
        x, y, z = flat[first] - x0, flat[first + np.uint64(1)] - y0, flat[first + np.uint64(2)] - z0
        away = np.sqrt(x * x + y * y)
        beam = abs(z / away * per_gap - lowest)
        beam = beam if beam < single(1e6) else single(0.0)  # which also catches NaN
        skipped = (away < halving) + 2 * (single(2.0) * away < halving) + 4 * (single(4.0) * away < halving)
        keep[i] = (np.int32(beam) & np.int32(skipped)) == 0
    kept, n = np.empty(3 * len(cloud), np.float32), np.uint64(0)
    for i in range(np.uint64(len(cloud))):
        first = np.uint64(3) * i
        kept[n], kept[n + np.uint64(1)] = flat[first], flat[first + np.uint64(1)]
        kept[n + np.uint64(2)] = flat[first + np.uint64(2)]
        n += np.uint64(3) * keep[i]
    return kept[:n].reshape((-1, 3))
