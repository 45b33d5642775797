"""The field's measures of risk, and the papers', for one road user seen from another. docs/assess.md defines each."""

import math
from typing import NamedTuple

from ...core.geometry import Box, corner, half_extents, time_to_contact
from ...core.jit import inner, kernel
from ...core.messages import Array
from .escape import latest_start, least_accel, least_accel_anywhere
from .occupancy import risk_of_approach
from .pairs import AT_REST, Pair, States, course_of, pair_of, slabs_of
from .potential import CELL, spreads_for

CLOSED_FORMS = ("ttc", "thw", "drac", "pet", "btn", "stn", "ttr", "rss", "evasive_accel", "potential", "occupancy")
TTC, THW, DRAC, PET, BTN, STN, TTR, RSS, EVASIVE_ACCEL, POTENTIAL, OCCUPANCY = range(len(CLOSED_FORMS))
TURNING_RADIUS = 5.0  # m, which limits how hard a slow car can steer
ACCEL_GAIN = 0.1  # s: Lee and Kum's weight of acceleration in a closing rate


class Assumptions(NamedTuple):
    """What the measures take a road user to be capable of. RSS's values are those that Intel's ad-rss-lib suggests."""

    max_braking: float = 8.0  # m/s²
    max_steering: float = 7.0  # m/s²
    max_accel: float = 3.5  # m/s²
    response_time: float = 1.0  # s, for RSS
    min_braking: float = 4.0  # m/s² with which RSS has a follower respond
    lateral_accel: float = 0.2  # m/s² that RSS allows during the response time
    lateral_braking: float = 0.8  # m/s² with which it then has a drift checked
    lateral_margin: float = 0.1  # m
    horizon: float = 2.0  # s, for `collision_probability`


@inner
def measure_pairs(
    measure: int, states: States, first: Array, second: Array, assumed: Assumptions, values: Array
) -> None:
    for k in range(len(values)):
        own, other = states[first[k]], states[second[k]]
        pair = pair_of(own, other)
        if measure == OCCUPANCY:
            values[k] = _occupancy(pair, own.accel, other.accel)
        else:
            values[k] = _measure(measure, pair, assumed)


@kernel
def _measure(measure: int, pair: Pair, assumed: Assumptions) -> float:
    if measure == THW:
        return time_to_contact(pair.own, pair.other, -pair.own_vx, -pair.own_vy)
    if measure == PET:
        return _post_encroachment(pair)
    if measure == RSS:
        return _rss_margin(pair, assumed)
    if measure == POTENTIAL:
        return _potential(pair)
    vx, vy = pair.vx - pair.own_vx, pair.vy - pair.own_vy
    ttc = time_to_contact(pair.own, pair.other, vx, vy)
    if measure == TTC or (measure == TTR and ttc in (0.0, math.inf)):
        return ttc
    if ttc in (0.0, math.inf):
        return 0.0 if ttc else math.inf
    if measure == DRAC:
        return math.hypot(vx, vy) / (2.0 * ttc)
    return least_accel_anywhere(pair) if measure == EVASIVE_ACCEL else _threat(measure, pair, assumed)


@kernel
def _threat(measure: int, pair: Pair, assumed: Assumptions) -> float:
    """What the road user's own brakes, wheel or engine would have to do."""
    speed, x, y = course_of(pair.own_vx, pair.own_vy, 1.0, 0.0)
    steering = min(assumed.max_steering, speed * speed / TURNING_RADIUS)
    if measure == BTN:
        return least_accel(pair, -x, -y, speed) / assumed.max_braking
    if measure == STN:
        return min(least_accel(pair, -y, x, math.inf), least_accel(pair, y, -x, math.inf)) / steering
    latest = max(latest_start(pair, x, y, math.inf, assumed.max_accel), 0.0)
    if speed:
        left, right = latest_start(pair, -y, x, math.inf, steering), latest_start(pair, y, -x, math.inf, steering)
        latest = max(latest, left, right, latest_start(pair, -x, -y, speed, assumed.max_braking))
    return latest


@kernel
def _post_encroachment(pair: Pair) -> float:
    """Either may be the second to arrive."""
    mirrored = Pair(pair.own, Box(-pair.other.x, -pair.other.y, *pair.other[2:]), *pair[4:], *pair[2:4])
    return min(_least_lag(pair), _least_lag(mirrored))


@kernel
def _least_lag(pair: Pair) -> float:
    """The least lag for which the road user, at some time to come, touches where the other was that long before.

    Each axis bounds that time from both sides, by lines in the lag. It exists where no lower bound passes an upper one.
    """
    axes, least, most = slabs_of(pair), 0.0, math.inf
    for i in range(4):
        low, high, slope, is_timeless = _bounds(pair, axes[i])
        if is_timeless:
            least, most = _narrowed(*_narrowed(least, most, low, slope), -high, -slope)
            continue
        least, most = _narrowed(least, most, -high, -slope)
        for j in range(4):
            _, other_high, other_slope, is_timeless = _bounds(pair, axes[j])
            if i != j and not is_timeless:
                least, most = _narrowed(least, most, low - other_high, slope - other_slope)
    return least if least <= most else math.inf


@kernel
def _bounds(pair: Pair, axis: tuple[float, float, float, float]) -> tuple[float, float, float, bool]:
    """They overlap from `low + slope × lag` to `high + slope × lag`. If time does not matter, 0 must lie between."""
    x, y, apart, touching = axis
    its = pair.vx * x + pair.vy * y
    rate = its - pair.own_vx * x - pair.own_vy * y
    scale = 1.0 if abs(rate) < 1e-9 else 1.0 / rate
    return -apart * scale - touching * abs(scale), -apart * scale + touching * abs(scale), its * scale, abs(rate) < 1e-9


@kernel
def _narrowed(least: float, most: float, constant: float, slope: float) -> tuple[float, float]:
    """An interval of lags, cut to where `constant + slope × lag` is not positive."""
    if abs(slope) < 1e-9:
        return least, most if constant <= 0.0 else -math.inf
    return (least, min(most, -constant / slope)) if slope > 0.0 else (max(least, -constant / slope), most)


@kernel
def _rss_margin(pair: Pair, assumed: Assumptions) -> float:
    """With the road user's heading for the lane's."""
    other, (half_x, half_y), wait = pair.other, half_extents(pair.other), assumed.response_time
    ahead, left = math.copysign(1.0, other.x), math.copysign(1.0, other.y)
    needed = 0.0
    for closing, faces in ((ahead * pair.own_vx, ahead > 0.0), (-ahead * pair.vx, ahead * other.cos < 0.0)):
        if closing > AT_REST or (faces and closing > -AT_REST):
            needed += _to_respond(closing, wait, assumed.max_accel, assumed.min_braking)
        else:  # it leads, and may brake as hard as it can
            needed -= closing * closing / (2.0 * assumed.max_braking)
    along = abs(other.x) - half_x - pair.own.half_length - max(needed, 0.0)
    needed = 0.0
    for closing in (left * pair.own_vy, -left * pair.vy):
        needed += _to_respond(closing, wait, assumed.lateral_accel, assumed.lateral_braking)
    across = abs(other.y) - half_y - pair.own.half_width - max(needed, 0.0) - assumed.lateral_margin
    return along if across < 0.0 else max(along, across)


@kernel
def _to_respond(speed: float, wait: float, accel: float, braking: float) -> float:
    """Metres covered by speeding up for `wait` seconds, and then braking."""
    reached = speed + accel * wait
    return (speed + reached) / 2.0 * wait + max(reached, 0.0) ** 2 / (2.0 * braking)


@kernel
def _potential(pair: Pair) -> float:
    """Pozna and Troester's Eq. 2, for a scan of the faces that the other shows, with a point every `CELL`."""
    sigma_x, sigma_y, _ = spreads_for(2.0 * pair.own.half_width, math.hypot(pair.own_vx, pair.own_vy), 3.0, 1.2)
    total = 0.0
    for index in range(4):
        (x0, y0), (x1, y1) = corner(pair.other, index), corner(pair.other, (index + 1) % 4)
        if x0 * y1 < x1 * y0:  # the face is turned to the road user
            x, y, dx, dy = x0 / sigma_x, y0 / sigma_y, (x1 - x0) / sigma_x, (y1 - y0) / sigma_y
            span = math.hypot(dx, dy)
            start, aside = (x * dx + y * dy) / span, (x * dy - y * dx) / span
            mass = math.erf((start + span) / math.sqrt(2.0)) - math.erf(start / math.sqrt(2.0))
            total += math.hypot(x1 - x0, y1 - y0) / CELL / span * mass * math.exp(-aside * aside / 2.0)
    return total * math.sqrt(math.pi / 2.0)


@kernel
def _occupancy(pair: Pair, own_accel: float, other_accel: float) -> float:
    (half_x, half_y), own = half_extents(pair.other), pair.own
    _, x, y = course_of(pair.own_vx, pair.own_vy, 1.0, 0.0)
    _, its_x, its_y = course_of(pair.vx, pair.vy, pair.other.cos, pair.other.sin)
    rate_x = pair.vx - pair.own_vx + ACCEL_GAIN * (other_accel * its_x - own_accel * x)
    rate_y = pair.vy - pair.own_vy + ACCEL_GAIN * (other_accel * its_y - own_accel * y)
    along, across = (-pair.other.x, half_x + own.half_length, rate_x), (-pair.other.y, half_y + own.half_width, rate_y)
    return risk_of_approach(along, across)
