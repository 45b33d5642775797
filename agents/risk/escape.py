"""What it takes to get out of a collision course by accelerating in one direction.

The displacements along that direction that end in contact form a convex region over time. A road user escapes if its
own displacement, a parabola, stays above that region's upper edge. The edge is made of straight pieces, so the parabola
that only just does so touches it at a corner or at a tangent.
"""

import math

from ...core.geometry import clamp
from ...core.jit import kernel
from .pairs import Pair, slab, slabs_of

FAR_FUTURE = 1e6  # s
DIRECTIONS, REFINEMENTS = 24, 24  # that are tried, and steps of the golden-section search about the best
GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0

_Edge = tuple[float, float]  # m of displacement now, and its rate in m/s
_Edges = tuple[_Edge, _Edge, _Edge, _Edge]


@kernel
def _edge(pair: Pair, index: int, x: float, y: float) -> _Edge:
    axis = slabs_of(pair)[index]
    share = axis.x * x + axis.y * y
    if abs(share) < 1e-9:
        return math.inf, 0.0
    rate = (pair.vx - pair.own_vx) * axis.x + (pair.vy - pair.own_vy) * axis.y
    return axis.apart / share + axis.touching / abs(share), rate / share


@kernel
def _region(pair: Pair, x: float, y: float) -> tuple[float, float, _Edges]:
    """The times between which the boxes are in line along (x, y), and the lines whose least is the upper edge."""
    across, first, last = slab(pair, -y, x), 0.0, FAR_FUTURE
    rate = (pair.vx - pair.own_vx) * across.x + (pair.vy - pair.own_vy) * across.y
    if abs(rate) > 1e-9:
        first = max(-across.apart / rate - across.touching / abs(rate), 0.0)
        last = min(-across.apart / rate + across.touching / abs(rate), FAR_FUTURE)
    return first, last, (_edge(pair, 0, x, y), _edge(pair, 1, x, y), _edge(pair, 2, x, y), _edge(pair, 3, x, y))


@kernel
def _height(edges: _Edges, t: float) -> float:
    height = math.inf
    for start, rate in edges:
        height = min(height, start + rate * t)
    return height


@kernel
def _critical_time(edges: _Edges, index: int, first: float, last: float, accel: float) -> float:
    """The ends, the corners, and the tangents: of a parabola that starts now or, given `accel`, of one that waits."""
    i, j = index // 4, index % 4
    (start, rate), (other_start, other_rate) = edges[i], edges[j]
    if i == j:
        t = rate / (2.0 * accel) - start / rate if accel else -2.0 * start / rate
    else:
        t = (other_start - start) / (rate - other_rate) if i < j else first if i == 1 else last
    return clamp(t, first, last) if math.isfinite(t) else first


@kernel
def least_accel(pair: Pair, x: float, y: float, speed: float) -> float:
    """In m/s² along (x, y), for a pair on a collision course. It ends once the velocity has changed by `speed`."""
    (first, last, edges), needed = _region(pair, x, y), 0.0
    for index in range(12):  # the rest repeat an end
        t = _critical_time(edges, 15 if index == 9 else index, first, last, 0.0)
        height = _height(edges, t)
        if height > speed * t / 2.0:
            needed = max(needed, speed * speed / (2.0 * (speed * t - height)) if height < speed * t else math.inf)
        elif height > 0.0:
            needed = max(needed, 2.0 * height / (t * t))
    return needed


@kernel
def latest_start(pair: Pair, x: float, y: float, speed: float, accel: float) -> float:
    """The seconds for which such an escape at `accel` can wait; negative if it is too late."""
    (first, last, edges), latest = _region(pair, x, y), math.inf
    for index in range(12):
        t = _critical_time(edges, 15 if index == 9 else index, first, last, accel)
        height = _height(edges, t)
        if height > speed * speed / (2.0 * accel):
            latest = min(latest, t - height / speed - speed / (2.0 * accel))
        elif height > 0.0:
            latest = min(latest, t - math.sqrt(2.0 * height / accel))
    return latest


@kernel
def _towards(pair: Pair, angle: float) -> float:
    return least_accel(pair, math.cos(angle), math.sin(angle), math.inf)


@kernel
def least_accel_anywhere(pair: Pair) -> float:
    """The least of `least_accel` over all directions. Each way round the other has a minimum of its own."""
    step, away = math.tau / DIRECTIONS, math.atan2(pair.vy - pair.own_vy, pair.vx - pair.own_vx)
    before, here, least = _towards(pair, away - step), _towards(pair, away), math.inf
    for k in range(DIRECTIONS):
        after = _towards(pair, away + (k + 1) * step)
        if here <= min(before, after) and here < math.inf:
            least = min(least, here, _refined(pair, away + (k - 1) * step, away + (k + 1) * step))
        before, here = here, after
    return least


@kernel
def _refined(pair: Pair, low: float, high: float) -> float:
    inner = high - GOLDEN * (high - low)
    best = _towards(pair, inner)
    for _ in range(REFINEMENTS):
        mirrored = low + high - inner
        value = _towards(pair, mirrored)
        is_better = value < best
        kept, dropped = (mirrored, inner) if is_better else (inner, mirrored)
        low, high = (dropped, high) if dropped < kept else (low, dropped)
        inner, best = kept, min(best, value)
    return best
