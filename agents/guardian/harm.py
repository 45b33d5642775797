"""What a path risks: contact with what is predicted, leaving the road, and space that no ray has reached."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ...core.geometry import Box, axis_gaps, clamp, cos_sin, half_extents, time_to_contact
from ...core.jit import inner, kernel
from ...core.messages import TICK, Array, Trajectory, record
from ...core.road import beyond_kerb, direction_at, to_map
from ..prediction.hypotheses import chance_below
from .hazards import NEGLIGIBLE, TRACKING_SIGMA_D, TRACKING_SIGMA_S, Hazards
from .rollout import Sequel, roll_out
from .situation import Situation

MARGIN_S, MARGIN_D = 0.25, 0.06  # m kept round the car
URGENT_BRAKING = 5.0  # m/s² with which an impact speed is taken to be shed
UPSET = 0.5  # the chance that even a light touch sends the car out of control, at its own speed
FADING = 0.25  # 1/s: harm that lies further off is less sure, and leaves time to act again
KERB_TOUCH = 0.12  # m from a kerb that count as being on it
OVERSHOOT, MOST_OVERSHOOT = 0.15, 0.1  # share of a sideways move, and m, by which the car may carry on too far
OFF_ROAD_COST = 500.0  # (m/s)² per m: as much as a hard crash
SIGHT_TICKS = (6, 30, 3)  # the range of a path's ticks that must lie in sight
TIGHT, TIGHT_REACH = 0.03, 7.0  # 1/m from which the Frenet frame distorts a box, within this many m of it
STRAIGHT_PART = 0.5  # m to either side for which what bends with the road is taken to be straight
FOLLOWER_PLACE, FARTHEST_SIGHT = 6.0, 40.0  # m behind the car, and m beyond which no view is asked for

OUTLINE = record("cos sin half_s half_d", cornering=np.bool_)
Outlines = Annotated[Array, OUTLINE]


class Risk(NamedTuple):
    harm: float  # (m/s)²: collision probability times squared impact speed, over all hypotheses
    chance: float  # of a collision
    alarm: float  # the part of that chance that is urgent, and that no following driver can be expected to resolve
    cause: int  # the hypothesis that adds most to the alarm; -1 for none
    overhang: float  # m by which the car would get further over a kerb than it is


@kernel
def judge(path: Trajectory, moves: Sequel, hazards: Hazards, at: Situation, enough: float) -> Risk:
    """Fill `path` with `moves` and weigh it, until the harm passes `enough`. Leaving the road is harm too."""
    roll_out(path, at.ego, moves, at.bend, at.grip)
    outlines = outlines_of(path, at)
    now, worst = _beyond_kerbs(path, outlines, at)
    harm = OFF_ROAD_COST * (max(worst, -KERB_TOUCH) - max(now, -KERB_TOUCH))
    chance = alarm = loudest = 0.0
    cause, (right, left) = -1, swept_band(path, outlines)
    for i in range(len(hazards.hypotheses)):
        hypothesis = hazards.hypotheses[i]
        if hypothesis.surveyed or hypothesis.rightmost > left or hypothesis.leftmost < right:
            continue
        own_harm, likeliest, urgent = encounter(path, outlines, hazards, i, at)
        harm += hypothesis.weight * (hypothesis.severity * own_harm + hypothesis.surcharge * likeliest)
        chance += hypothesis.weight * likeliest
        urgent *= hypothesis.weight * (1.0 - hypothesis.discount)
        alarm += urgent
        if urgent > loudest:
            cause, loudest = i, urgent
        if harm > enough:
            break
    return Risk(harm, min(chance, 1.0), min(alarm, 1.0), cause, max(worst, 0.0) - max(now, 0.0))


@kernel
def outlines_of(path: Trajectory, at: Situation) -> Outlines:
    """Which way the car points at each tick, and how far it reaches along and across the road."""
    outlines = np.empty(len(path), OUTLINE)
    heading, car = at.ego.heading, at.vehicle
    for k in range(len(path)):
        squared, outline = path[k].vs ** 2 + path[k].vd ** 2, outlines[k]
        if k and path[k].vs > 0.0:  # the body trails its centre, by less as the rear tyres slip
            trail, travel = max(car.rear_axle - car.rear_slip * squared, 0.0), math.sqrt(squared) * TICK
            heading += (math.atan(path[k].vd / path[k].vs) - trail * at.bend - heading) * travel / (travel + trail)
        outline.cos, outline.sin = cos, sin = cos_sin(heading)
        outline.half_s, outline.half_d = half_extents(Box(0.0, 0.0, cos, sin, car.length / 2, car.width / 2))
        bends = 0.0
        for ahead in (-TIGHT_REACH, 0.0, TIGHT_REACH):
            bends = max(bends, abs(direction_at(at.line, path[k].s + ahead)[1]))
        outline.cornering = bends > TIGHT
    return outlines


@inner
def swept_band(path: Trajectory, outlines: Outlines) -> tuple[float, float]:
    """The d's between which the car stays. In a tight corner, d says too little of what it can touch."""
    right, left = math.inf, -math.inf
    for k in range(len(path)):
        reach = math.inf if outlines[k].cornering else outlines[k].half_d + MARGIN_D
        right, left = min(right, path[k].d - reach), max(left, path[k].d + reach)
    return right, left


@inner
def seen_from(car: Any, other: Any, hypothesis: Any, at: Situation) -> Box:
    """A footprint as it lies on the map, on the road's axes at the car.

    Of one that bends with the road, it is the nearest part: by the car's nose outside a bend, and by its side within.
    """
    (yaw, bend), (x, y) = direction_at(at.line, car.s), to_map(at.line, car.s, car.d)
    s, half_length = other.s, hypothesis.half_length
    if hypothesis.bends and half_length > STRAIGHT_PART:
        nearest = car.s + at.vehicle.length / 2 * (bend * (other.d - car.d) < 0.0)
        s += clamp(nearest - s, STRAIGHT_PART - half_length, half_length - STRAIGHT_PART)
        half_length = STRAIGHT_PART
    its_x, its_y = to_map(at.line, s, other.d)
    cos, sin, turn = math.cos(yaw), math.sin(yaw), direction_at(at.line, s)[0] - yaw
    ahead, aside = (its_x - x) * cos + (its_y - y) * sin, (its_y - y) * cos - (its_x - x) * sin
    cos, sin = math.cos(turn), math.sin(turn)
    its_cos, its_sin = other.cos * cos - other.sin * sin, other.sin * cos + other.cos * sin
    return Box(ahead, aside, its_cos, its_sin, half_length, hypothesis.half_width)


@kernel
def encounter(
    path: Trajectory, outlines: Outlines, hazards: Hazards, index: int, at: Situation
) -> tuple[float, float, float]:
    """The harm from one hypothesis, the probability of touching it, and the urgent part of that.

    The boxes are apart if any one axis parts them, so the least likely overlap bounds the probability. Each rise of
    that bound is charged at the relative speed of its moment.
    """
    hypothesis, footprints, tuning = hazards.hypotheses[index], hazards.footprints, at.tuning.emergency
    harm = peak = urgent = already = slack_s = slack_d = 0.0
    before = footprints[index, 0].s - path[0].s
    for k in range(len(path)):
        other, car, outline = footprints[index, k], path[k], outlines[k]
        its = Box(other.s - car.s, other.d - car.d, other.cos, other.sin, hypothesis.half_length, hypothesis.half_width)
        # Where a route winds, an s can leap from one stretch to another, which is no passing.
        passing = its.x * before < 0.0 and abs(its.x - before) < 1.0 + 2.0 * TICK * (abs(other.vs) + car.vs)
        before, half_s, half_d = its.x, other.half_s, other.half_d
        if outline.cornering:
            its, passing = seen_from(car, other, hypothesis, at), False
            half_s, half_d = half_extents(its)
        sigma_s, sigma_d = other.sigma_s + TRACKING_SIGMA_S, other.sigma_d + TRACKING_SIGMA_D
        gap_s = (0.0 if passing else abs(its.x)) - half_s - outline.half_s - MARGIN_S
        sweep = 0.5 * abs(other.vd) * TICK * hypothesis.crosses  # it would jump the car between ticks
        gap_d = abs(its.y) - half_d - outline.half_d - MARGIN_D - sweep
        if gap_s > NEGLIGIBLE * sigma_s or gap_d > NEGLIGIBLE * sigma_d:
            continue
        own = Box(0.0, 0.0, outline.cos, outline.sin, at.vehicle.length / 2, at.vehicle.width / 2)
        _, own_side, _, its_side = axis_gaps(own, its)
        # Between ticks the boxes slide past each other, so the side gaps are taken at their worst over that slide.
        slide = 0.5 * abs(other.vs - car.vs) * TICK
        gap_d = max(gap_d, max(own_side - slide * abs(own.sin), its_side - slide * abs(its.sin)) - MARGIN_D - sweep)
        if k == 0 and max(gap_s, gap_d) < 0.0:  # it seems to touch now, and does not: it is misplaced by that much
            slack_s, slack_d = (-gap_s, 0.0) if gap_s / sigma_s > gap_d / sigma_d else (0.0, -gap_d)
        p = chance_below(-max((gap_s + slack_s) / sigma_s, (gap_d + slack_d) / sigma_d))
        if k == 0:
            already = p * (slack_s + slack_d > 0.0 or hypothesis.stands)  # which alarms only by coming closer
        elif p > peak:
            squared = (other.vs - car.vs) ** 2 + (other.vd - car.vd) ** 2
            is_blow = car.vs > 0.0 or not hypothesis.vulnerable  # to walk into a car at rest is not to be struck
            touch = tuning.contact_cost * is_blow + UPSET * car.vs**2
            harm += (p - peak) * (squared + touch) / (1.0 + FADING * car.t) ** 2
            peak = p
            to_shed = min(math.sqrt(squared), max(path[0].vs, other.vs))  # standing still does for the rest
            if car.t < tuning.urgent_time + to_shed / URGENT_BRAKING:
                urgent = max(peak - already, 0.0) / (1.0 - already)
            if peak == 1.0:
                break
    # A place to stop is no refuge if the other gets there after the horizon.
    other, car, outline = footprints[index, len(path) - 1], path[len(path) - 1], outlines[len(path) - 1]
    if car.vs < 1.0 and peak < 1.0 and other.vs <= 0.0 and not hypothesis.stands:
        own = Box(car.s, car.d, outline.cos, outline.sin, at.vehicle.length / 2, at.vehicle.width / 2)
        its = Box(other.s, other.d, other.cos, other.sin, hypothesis.half_length, hypothesis.half_width)
        late = car.t + time_to_contact(own, its, other.vs, other.vd)
        harm += (1.0 - peak) * (other.vs**2 + other.vd**2 + tuning.contact_cost) / (1.0 + FADING * late) ** 2
    return harm, peak, urgent


@inner
def _beyond_kerbs(path: Trajectory, outlines: Outlines, at: Situation) -> tuple[float, float]:
    """How far the car reaches beyond a kerb now, and at worst, in metres."""
    now = worst = -math.inf
    for k in range(len(path)):
        beyond = beyond_kerb(at.sections, path[k].s, path[k].d) + outlines[k].half_d
        beyond += min(OVERSHOOT * abs(path[k].d - path[0].d), MOST_OVERSHOOT)
        now, worst = now if k else beyond, max(worst, beyond)
    return now, worst


@inner
def unseen_share(path: Trajectory, seen: Array, at: Situation) -> float:
    """The share of a path's next seconds spent beside the car's own line in space that no ray has reached."""
    ego, hidden, looked = at.ego, 0, 0
    for k in range(*SIGHT_TICKS):
        ds, dd = path[k].s - ego.s, path[k].d - ego.d
        looked += 2
        if abs(dd) > 0.6 * at.vehicle.width:  # mostly out of its own track
            for along in (ds, -FOLLOWER_PLACE):  # where the car will be, and where traffic in that lane would come from
                bearing = (math.atan2(dd, along) - ego.heading) / (2 * math.pi)
                view = seen[int((bearing + 2.0) * len(seen) + 0.5) % len(seen)]
                hidden += view < min(math.hypot(along, dd), FARTHEST_SIGHT) - at.vehicle.length / 2
    return hidden / looked
