"""The speed layer: Lambert's speed from risk, applied to closing speeds on predicted footprints."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.geometry import Box, axis_gaps, clamp
from ...core.jit import inner, kernel
from ...core.messages import PATH, TICK, TICKS, Array, Tracks, Trajectory
from ..prediction.hypotheses import chance_below
from .caution import (
    RESPONSE,
    allowed_for,
    bend_limited_accel,
    early_braking,
    in_view_accel,
    sight_limited_speed,
    speed_to_stop_in,
    to_slow,
    wary_speed,
)
from .harm import MARGIN_D, Outlines, outlines_of, seen_from, swept_band
from .hazards import TRACKING_SIGMA_D, Hazards
from .rollout import FOR_EVER, Manoeuvre, at_once, roll_out
from .situation import Situation

COMFORT_LATERAL = 2.0  # m/s²
STOP_RESPONSE = 0.3  # s in which a speed decays to rest, which has to be reached and not just neared
RECOVERY = 4.0  # s over which a lost time gap is won back
CROSSING_GAP = 1.2  # s by which the car must be clear before crossing traffic arrives
PULLING_OUT, PULL_OUT_TIME = 1.8, 2.0  # m/s at which it steers round something close; most s that this takes
CORNER_ROOM = 0.3  # m before and after a standing thing that count as alongside it
LEAST_STAND_OFF = 1.5  # m kept ahead where more would take hard braking, or invite a blow from behind
PRESSING_GAP, PRESSING_TIME = 4.0, 0.35  # m, s: a follower this close, after gentle braking, is pressing
LIFT_OFF = 0.5  # m/s² of slowing that surprises no follower
AGILE = 6.0  # m/s at which the car can still swerve out of the way


class Pedal(NamedTuple):
    accel: float  # m/s²
    duration: float  # s for which it would last
    limited: bool  # a risk or a bend holds it down


class Aim(NamedTuple):
    offset: float  # the d that the car steers for
    stop_at: float = math.inf  # the s beyond which it would have no room to pull out
    back_from: float = math.inf  # the s from which it steers for `home`, out of an opposing lane
    home: float = 0.0
    accel: float = 0.0  # m/s² with which it passes by that lane
    is_committed: bool = False  # to turn back now would strand it


class _Gaps(NamedTuple):
    stand_off: float  # m
    time: float  # s
    side: float  # m


class _Course(NamedTuple):
    """Where the car would go at its present speed."""

    offset: float
    path: Trajectory
    outlines: Outlines


@kernel
def ordinary_pedal(aim: Aim, tracks: Tracks, seen: Array, hazards: Hazards, at: Situation) -> Pedal:
    """A comfortable acceleration."""
    ego, limit, tuning = at.ego, at.speed_limit, at.tuning.following
    free = min((limit - ego.speed) / (RESPONSE if limit > 0.0 else STOP_RESPONSE), aim.accel or tuning.accel)
    bend = bend_limited_accel(at)
    accel = min(free, bend, in_view_accel(aim.offset, tracks, at))
    wary = min(wary_speed(aim.offset, tracks, seen, at), sight_limited_speed(aim.offset, tracks, seen, at))
    if wary < limit:
        accel = min(accel, max((wary - ego.vs) / (0.75 * RESPONSE), -1.5 * early_braking(at)))
    if len(hazards.hypotheses):
        path = np.empty(TICKS, PATH)
        roll_out(path, ego, at_once(moving_over(aim, at)), 0.0, at.tuning.friction.assumed)
        course = _Course(aim.offset, path, outlines_of(path, at))
        if aim.stop_at < math.inf:
            accel = min(accel, to_slow(ego.vs, 0.0, aim.stop_at - ego.s, at) if ego.vs > 0.1 else 0.0)
        accel = min(accel, _risk_limited_accel(course, hazards, _Gaps(tuning.stand_off, tuning.time_gap, 0.0), at))
        least = _least_for_followers(tracks, at)  # a lost stand-off is not worth a blow from behind
        if accel < least:  # brake only as much as what is ahead really needs
            needed = _risk_limited_accel(course, hazards, _Gaps(min(LEAST_STAND_OFF, tuning.stand_off), 0.0, 0.0), at)
            accel = min(least, needed, bend)
    limited, accel = accel < free - 0.1, max(accel, -tuning.braking)  # less than 0.1 m/s² is not felt
    overspeed = (speed_to_stop_in(at.reach, at.grip) ** 2 - ego.vs**2) / (2.0 * at.reach)
    if overspeed < -tuning.braking:  # far too fast for its sensors: that must end within their range
        return Pedal(max(overspeed, -at.grip), FOR_EVER, True)
    if limited:
        return Pedal(accel, FOR_EVER if accel < 0.0 else 1.0, True)
    return Pedal(accel, max((limit - ego.vs) / math.copysign(max(abs(accel), 0.1), accel), RESPONSE), False)


@kernel
def moving_over(aim: Aim, at: Situation) -> Manoeuvre:
    """Steering for an offset at the present speed, from rest at a creep, or in a pass speeding up to the limit."""
    accel, speed = (aim.accel, at.speed_limit) if aim.accel else (at.tuning.following.accel, PULLING_OUT)
    return Manoeuvre(aim.offset, COMFORT_LATERAL, accel, (speed - at.ego.speed) / accel, aim.back_from, aim.home)


@inner
def _risk_limited_accel(course: _Course, hazards: Hazards, gaps: _Gaps, at: Situation) -> float:
    """The greatest acceleration that the risks ahead allow. Room to spare is worth no more than gentle braking."""
    accel, gentle, bare = math.inf, -early_braking(at), _Gaps(min(LEAST_STAND_OFF, gaps.stand_off), gaps.time, 0.0)
    right, left = swept_band(course.path, course.outlines)
    right, left = min(right, course.offset - at.vehicle.width), max(left, course.offset + at.vehicle.width)
    for i in range(len(hazards.hypotheses)):
        clearance = hazards.hypotheses[i].clearance
        if hazards.hypotheses[i].rightmost - clearance > left or hazards.hypotheses[i].leftmost + clearance < right:
            continue
        own = _for_one(course, hazards, i, _Gaps(gaps.stand_off, gaps.time, clearance), at)
        if own < gentle:
            own = min(gentle, _for_one(course, hazards, i, bare, at))
        accel = min(accel, own)
    return accel


@inner
def _for_one(course: _Course, hazards: Hazards, index: int, gaps: _Gaps, at: Situation) -> float:
    hypothesis, now = hazards.hypotheses[index], hazards.footprints[index, 0]
    if now.s + now.half_s < at.ego.s and not hypothesis.crosses:  # slowing down is no defence against what follows
        return math.inf
    if hypothesis.stands:
        return _for_standing(course, hazards, index, gaps, at)
    accel = _for_moving(course.path, hazards, index, gaps, at)
    if now.vs < -AGILE and not hypothesis.crosses:  # nor is stopping against what comes head-on
        return max(accel, min((AGILE - at.ego.vs) / RESPONSE, 0.0))
    return accel


@inner
def _for_standing(course: _Course, hazards: Hazards, index: int, gaps: _Gaps, at: Situation) -> float:
    """It is judged by the side gap that the car will have when it gets there."""
    hypothesis, other, car, ego = hazards.hypotheses[index], hazards.footprints[index, 0], at.vehicle, at.ego
    gap, sigma = other.s - other.half_s - car.length / 2 - ego.s, other.sigma_d + TRACKING_SIGMA_D
    is_passed, side_gap = False, math.inf
    for k in range(1, len(course.path)):
        row, outline = course.path[k], course.outlines[k]
        ahead, reach = other.s - row.s, other.half_s + outline.half_s + CORNER_ROOM + row.vs * TICK / 2
        is_passed = ahead < -reach
        if is_passed:
            break
        if ahead < reach:
            its = Box(ahead, other.d - row.d, other.cos, other.sin, hypothesis.half_length, hypothesis.half_width)
            own = Box(0.0, 0.0, outline.cos, outline.sin, car.length / 2, car.width / 2)
            if outline.cornering:
                side_gap = min(side_gap, max(axis_gaps(own, seen_from(row, other, hypothesis, at))))
            else:
                side_gap = min(side_gap, max(axis_gaps(own, its)[1], abs(its.y) - other.half_d - outline.half_d))
    if not is_passed:
        side_gap = min(side_gap, abs(other.d - course.offset) - other.half_d - car.width / 2)
    closing = allowed_for(hypothesis.at_least * chance_below((MARGIN_D + gaps.side - side_gap) / sigma), at)
    accel = (
        to_slow(ego.vs, closing, gap - gaps.stand_off * (closing == 0.0), at) if closing < at.speed_limit else math.inf
    )
    to_clear = other.half_d + car.width / 2 - abs(other.d - ego.d)
    if gap > -CORNER_ROOM and to_clear > 0.0:  # it has yet to be steered round
        time = min(STOP_RESPONSE + math.sqrt(2.0 * to_clear / COMFORT_LATERAL), PULL_OUT_TIME)
        accel = min(accel, (max(gap / time, PULLING_OUT) - ego.speed) / RESPONSE)
    return accel


@inner
def _for_moving(path: Trajectory, hazards: Hazards, index: int, gaps: _Gaps, at: Situation) -> float:
    hypothesis, s, speed, last, car = hazards.hypotheses[index], path[0].s, path[0].vs, len(path) - 1, at.vehicle
    accel, entered, now = math.inf, False, hazards.footprints[index, 0]
    room_now, closing_now = now.s - now.half_s - car.length / 2 - s, max(speed - max(now.vs, 0.0), 0.0)
    can_yield = room_now > closing_now**2 / (2.0 * at.tuning.following.braking)
    for k in range(1, last + 1):
        other, t = hazards.footprints[index, k], k * TICK
        side_gap = abs(other.d - path[k].d) - other.half_d - car.width / 2 - MARGIN_D - gaps.side
        side_gap -= 0.5 * abs(other.vd) * TICK * hypothesis.crosses
        sigma = other.sigma_d + TRACKING_SIGMA_D
        if side_gap > 2.0 * sigma:  # below the speed law's floor
            continue
        gap = other.s - other.half_s - car.length / 2 - s  # from where the car's nose is now
        if not entered and _is_past(path[k].s, gap, other, hypothesis.crosses, can_yield, at):
            break
        its_speed = 0.0 if hypothesis.crosses and abs(other.vd) > abs(other.vs) else max(other.vs, 0.0)
        closing = allowed_for(hypothesis.at_least * chance_below(-side_gap / sigma), at)
        if closing > 0.0:
            if closing < at.speed_limit and (k == last or gap < speed * t) and gap > -2.0 * other.half_s:
                accel = min(accel, to_slow(speed - its_speed, closing, gap - its_speed * t, at))
            continue
        entered = True
        room = gap - (gaps.stand_off + gaps.time * its_speed) * (1.0 if its_speed < 1.0 else min(t / RECOVERY, 1.0))
        if room < 0.5 * speed * t:  # the car would have to be at rest by then
            accel = min(accel, to_slow(speed, 0.0, room, at))
        elif t > 0.5:  # sooner, noise in the gap would ask for any acceleration
            accel = min(accel, 2.0 * (room - speed * t) / (t * t))
        if k == last and other.vs > -AGILE:  # it is followed or, if it still comes closer, left as long again to stop
            accel = min(accel, to_slow(speed - its_speed, 0.0, room - max(its_speed, -other.vs) * t, at))
    return accel


@inner
def _is_past(then: float, gap: float, other: Any, crosses: bool, can_yield: bool, at: Situation) -> bool:
    """Whether the car, at s = `then`, has gone by before something that is now `gap` ahead comes across its path."""
    speed = at.ego.vs
    lead = then - at.vehicle.length / 2 - other.s - other.half_s
    if not crosses:  # a nose ahead will do only for a car that can no longer stay behind
        return lead > 0.0 if can_yield else then > other.s + other.half_s
    # A car that can no longer stop short of the other's path must not stop in it.
    return lead > speed * CROSSING_GAP or gap < speed * speed / (2.0 * at.tuning.following.braking) * (lead > 0.0)


@inner
def _least_for_followers(tracks: Tracks, at: Situation) -> float:
    """The least acceleration that does not invite a blow from behind; minus infinity if nobody is pressing."""
    ego, car, least = at.ego, at.vehicle, -math.inf
    for track in tracks:
        gap, closing = ego.s - track.s - (track.length + car.length) / 2, track.vs - ego.vs
        if gap < -0.5 or track.vs < 0.5 or abs(track.d - ego.d) > (track.width + car.width) / 2:
            continue  # not moving up behind the car, allowing for half a metre of error
        braking = max(closing, 0.0) ** 2 / (2.0 * at.tuning.prediction.follower_braking)
        if gap < PRESSING_GAP + PRESSING_TIME * track.vs + braking:
            draws_away = gap < PRESSING_GAP and closing > 0.2 and track.a_s > -2.0 * LIFT_OFF  # and it is not braking
            least = max(least, clamp(closing / RESPONSE, -LIFT_OFF, at.tuning.following.accel if draws_away else 0.0))
    return least
