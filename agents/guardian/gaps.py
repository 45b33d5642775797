"""Whether the car can get through the places where its route meets other traffic, before that traffic does."""

import math

import numpy as np

from ...core.jit import inner, kernel
from ...core.messages import TICKS, Array, Tracks
from ...core.road import direction_at
from ..prediction.branches import POOR_FIT, Streets, ways_of
from ..prediction.crossing import accel_along
from ..prediction.hypotheses import is_vulnerable
from .hazards import Hazards
from .obstructions import STANDING_ALONG
from .sight import SLACK, view_towards
from .situation import Situation

AHEAD_OF, BEHIND = 1.5, 0.5  # s by which the car must be through before another arrives, and may follow one
LOOK_TIME = 10.0  # s of others' travel that are looked at
THEIR_ACCEL = 1.0  # m/s² with which a driver who has priority may speed up
VIEW = (10.0, 20.0, 30.0)  # m before a conflict at which its lane must be in sight
QUEUEING = 1.5  # m/s below which traffic counts as held up
WAITING_AT_KERB = 1.0  # m beyond a crossing's outline within which someone is about to use it


@kernel
def time_for(distance: float, speed: float, accel: float, top: float) -> float:
    """Seconds to cover a distance, speeding up to at most `top`."""
    distance, speed = max(distance, 0.0), min(max(speed, 0.0), top)
    reached = min(math.sqrt(speed**2 + 2.0 * accel * distance), top)
    speeding_up = (reached - speed) / accel
    return speeding_up + (distance - (speed + reached) / 2 * speeding_up) / top


@inner
def own_time(distance: float, at: Situation) -> float:
    """The same for the car, at what the tightest bend on the way allows."""
    top, tuning = max(at.speed_limit, QUEUEING), at.tuning.following
    for ahead in range(int(max(distance, 0.0))):
        top = min(top, math.sqrt(tuning.bend_accel / abs(direction_at(at.line, at.ego.s + ahead)[1])))
    return time_for(distance, at.ego.vs, 0.8 * tuning.accel, top)


@kernel
def taken(conflicts: Array, tracks: Tracks, streets: Streets, at: Situation) -> Array:
    """For each conflict, whether someone who is moving could be in it when the car would."""
    found, half = np.zeros(len(conflicts), np.bool_), at.vehicle.length / 2
    for track in tracks:
        speed = math.hypot(track.vx, track.vy)
        is_in_file = track.vs > 0.0 and abs(track.d - at.ego.d) < at.vehicle.width
        if speed < STANDING_ALONG or is_in_file or (track.moving or 1.0) < 0.5:
            continue
        braking = max(-accel_along(track), 0.0)
        for way in ways_of(track, LOOK_TIME * (speed + THEIR_ACCEL), streets):
            travel = -way.start
            for k in range(way.count if way.weight > POOR_FIT else 0):
                limit = streets.points[streets.lanes[way.lanes[k]].first].limit
                for i, conflict in enumerate(conflicts):
                    to_enter, to_leave = (
                        travel + conflict.enter - track.length / 2,
                        travel + conflict.leave + track.length / 2,
                    )
                    if conflict.lane == way.lanes[k] and to_leave > 0.0 and speed**2 > 2.0 * braking * to_enter:
                        arrives = time_for(to_enter, speed, THEIR_ACCEL, max(speed, min(limit, at.speed_limit)))
                        through = own_time(conflict.end + half - at.ego.s, at) + AHEAD_OF
                        # Whoever is joined must not have to brake while the car gets up to speed.
                        through += (
                            conflict.merges * max(speed - max(at.ego.vs, 0.0), 0.0) / (4.0 * at.tuning.following.accel)
                        )
                        is_gone = to_leave / speed + BEHIND < own_time(conflict.start - half - at.ego.s, at)
                        found[i] |= arrives < through and not is_gone
                travel += streets.lanes[way.lanes[k]].length
    return found


@inner
def is_hidden(lane: int, enter: float, seen: Array, streets: Streets, at: Situation) -> bool:
    """Whether something could be coming unseen. Before its start, the lane is taken to run straight."""
    own = streets.lanes[lane]
    for before in VIEW:
        point = streets.points[own.first + int(max(enter - before, 0.0) / own.length * (own.count - 1))]
        rest = max(before - enter, 0.0)
        x, y = point.x - rest * math.cos(point.yaw), point.y - rest * math.sin(point.yaw)
        if 0.0 < view_towards(x, y, seen, at) < math.hypot(x - at.ego.x, y - at.ego.y) - SLACK:
            return True
    return False


@inner
def is_blocked(start: float, end: float, offset: float, hazards: Hazards, at: Situation) -> bool:
    """Whether traffic ahead will probably be held up between two values of s."""
    for i, hypothesis in enumerate(hazards.hypotheses):
        last = hazards.footprints[i, TICKS - 1]
        is_in_way = abs(last.d - offset) < at.vehicle.width / 2 + last.half_d / 2 and last.cos > 0.0
        is_there = max(start, at.ego.s) < last.s and last.s - last.half_s < end
        if is_in_way and is_there and hypothesis.weight > 0.5 and abs(last.vs) < QUEUEING and not hypothesis.bends:
            return True
    return False


@inner
def is_in_use(start: float, end: float, left: float, right: float, tracks: Tracks, at: Situation) -> bool:
    """Whether someone is on a crossing, or walking onto it, who has yet to get past the car's line."""
    for track in tracks:
        is_on = start - WAITING_AT_KERB < track.s < end + WAITING_AT_KERB
        is_on &= right - WAITING_AT_KERB < track.d < left + WAITING_AT_KERB
        is_coming = track.vd * (at.ego.d - track.d) > 0.0 and abs(track.vd) > abs(track.vs)
        if (
            is_on
            and is_vulnerable(track)
            and track.traffic
            and (is_coming or abs(track.d - at.ego.d) < at.vehicle.width)
        ):
            return True
    return False
