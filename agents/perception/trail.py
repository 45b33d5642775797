"""The sideways speed of a small body whose edges cannot be trusted.

Rays pass between a bicycle's spokes, and parked cars hide one part of a child after another, so each scan shows other
edges, and the box's filter learns little from them. Over some tenths of a second, though, both ends of the returns
move with the body. When a standing thing is covered or uncovered, only one end does.
"""

import math

from ...core.jit import inner
from ...core.road import direction_at
from .births import CHILD
from .kalman import correct
from .track import SHORTEST_CAR, VELOCITY, TrackedRow, add_noise
from .viewpoint import Viewpoint

MEMORY = 0.5  # s in which a scan's weight fades
END_SIGMA = 0.25  # m by which the middle of the returns misses that of the body
SURE_SIGMAS = 2.0
TOGETHER = 0.5  # the least share of their mean speed that each end must have


@inner
def follow_trail(track: TrackedRow, at: Viewpoint) -> None:
    """Fit a line in time through each end of the track's `span`, and hand on a speed that the filter has missed."""
    sums, dt = track.trail, at.time - track.trailed
    kept, track.trailed = math.exp(-dt / MEMORY), at.time
    # Weighted sums of 1, t and t², and for each end of d and t d. The latest scan is at t = 0.
    count, sum_t = sums[0], sums[1]
    sums[0], sums[1] = kept * count + 1.0, kept * (sum_t - dt * count)
    sums[2] = kept * (sums[2] - 2.0 * dt * sum_t + dt * dt * count)
    for end in range(2):
        sums[5 + end] = kept * (sums[5 + end] - dt * sums[3 + end])
        sums[3 + end] = kept * sums[3 + end] + track.span[end]
    spread = sums[2] - sums[1] ** 2 / sums[0]
    is_short = max(track.least[0], track.least[1], track.span[1] - track.span[0]) < SHORTEST_CAR
    if spread < 1e-6 or not is_short or track.top < CHILD:  # a beam slides across the top of a low wall
        return
    right, left = (sums[5] - sums[1] * sums[3] / sums[0]) / spread, (sums[6] - sums[1] * sums[4] / sums[0]) / spread
    speed, variance = (right + left) / 2, END_SIGMA**2 / spread
    yaw = direction_at(at.line, track.s)[0]
    cos, sin, vx, vy = math.cos(yaw), math.sin(yaw), track.state[VELOCITY], track.state[VELOCITY + 1]
    # The filter is only ever raised, so it is told a little less, or it would keep the highest of the errors.
    missed = speed - math.copysign(math.sqrt(variance) / 2, speed) - (vy * cos - vx * sin)
    is_sure = speed**2 > SURE_SIGMAS**2 * variance and min(right * speed, left * speed) > TOGETHER * speed**2
    if is_sure and abs(speed) > abs(vx * cos + vy * sin) and missed * speed > 0.0 and 4.0 * missed**2 > variance:
        add_noise(track.cov, VELOCITY, yaw, 0.0, missed**2)
        correct(track.state, track.cov, VELOCITY, -sin, cos, missed, variance)
