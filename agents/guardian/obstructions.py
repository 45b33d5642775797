"""What stands in the car's way, and whether it is parked or is traffic that waits."""

import math
from typing import NamedTuple

from ...core.geometry import box, half_extents
from ...core.jit import inner, kernel
from ...core.messages import TrackRow, Tracks
from ...core.road import beyond_kerb, section_at
from ...core.tracks import SLIM
from ..perception.sizes import CAR
from ..prediction.crossing import ASKEW
from ..prediction.hypotheses import is_vulnerable
from .situation import Situation

STANDING_ALONG, STANDING_ACROSS = 0.7, 0.4  # m/s
VAGUE = 0.5  # m of sideways uncertainty beyond which a track is no reason to pull out
REVERSING = 4.0  # m/s up to which what comes towards the car is gone round like a standing thing
LEAST_LOOK = 30.0  # m
REJOINING, REJOINING_TIME = 14.0, 1.5  # m, and s of travel, that a gap needs for the car to go back into it
PULLED_OVER = 0.4  # m from its lane's centre at which a vehicle has made room for others
QUEUE_GAP, JUNCTION_QUEUE = 12.0, 30.0  # m to the vehicle ahead, or to a junction, within which it is waiting for that


class Obstruction(NamedTuple):
    """Standing things on one line, with no room to go back between them."""

    start: float  # s; infinite if there are none
    end: float
    left: float  # the d's nearest to them at which the car's centre leaves the least gap
    right: float
    has_moved: bool  # one is traffic that has come to a halt
    is_in_lane: bool  # one is a vehicle that has not pulled over
    is_queue: bool  # and that one has another, or a junction, close ahead


@kernel
def _stands(track: TrackRow) -> bool:
    still = -REVERSING < track.vs < STANDING_ALONG and abs(track.vd) < STANDING_ACROSS + track.sigma_vd
    return still and track.sigma_d < VAGUE


@inner
def _extent(track: TrackRow, at: Situation) -> tuple[float, float]:
    """Its reach along the road, and the least that the car's centre should be from its own across it."""
    half_s, half_d = half_extents(box(0.0, 0.0, track.heading, track.length, track.width))
    is_exposed = is_vulnerable(track) and beyond_kerb(at.sections, track.s, track.d) < 0.0
    return (
        half_s,
        half_d + at.vehicle.width / 2 + at.tuning.passing.least_gap + is_exposed * at.tuning.passing.clearance,
    )


@inner
def obstruction_on(offset: float, tracks: Tracks, at: Situation) -> Obstruction:
    """The first on a line that the car has not yet passed. What lies beyond moving traffic is its concern."""
    ego, start, end, left, right = at.ego, math.inf, -math.inf, -math.inf, math.inf
    has_moved = is_in_lane = is_queue = False
    tail, limit = ego.s - at.vehicle.length / 2, ego.s + max(at.tuning.passing.look_ahead * ego.vs, LEAST_LOOK)
    lead = math.inf
    for track in tracks:
        if (
            track.vs > STANDING_ALONG
            and track.s > ego.s
            and abs(track.d - offset) < (track.width + at.vehicle.width) / 2
        ):
            lead = min(lead, track.s - track.length / 2)
    while True:
        for track in tracks:
            half_s, aside = _extent(track, at)
            if (
                _stands(track)
                and abs(track.d - offset) < aside
                and track.s - half_s < min(limit, lead)
                and track.s + half_s > tail
            ):
                start, end = min(start, track.s - half_s), max(end, track.s + half_s)
                left, right = max(left, track.d + aside), min(right, track.d - aside)
                waits = track.s > ego.s and track.vs > -STANDING_ALONG
                has_moved |= track.traffic and waits
                if waits and _is_in_lane(track, at):
                    is_in_lane, is_queue = True, is_queue or _is_held_up(track, tracks, at)
        further = end + REJOINING + REJOINING_TIME * ego.vs
        if further <= limit:
            return Obstruction(
                start, end, left, right, has_moved, is_in_lane, is_queue or (is_in_lane and lead < limit)
            )
        limit = further


@inner
def _is_in_lane(track: TrackRow, at: Situation) -> bool:
    here = section_at(at.sections, track.s)
    place = (track.d - here.middle) / here.lane_width + (here.lanes - 1) / 2  # lane centres are whole numbers
    is_centred = abs(place - round(place)) * here.lane_width < PULLED_OVER
    is_along = abs(math.sin(track.heading)) < ASKEW
    return is_along and (track.traffic or (is_centred and track.width > SLIM and not track.mapped))


@inner
def _is_held_up(track: TrackRow, tracks: Tracks, at: Situation) -> bool:
    front = track.s - track.length / 2 + max(track.length, CAR[0])  # from behind, only part of a car may show
    for other in tracks:
        is_vehicle = other.width > SLIM / 2 and not other.mapped and (other.traffic or not other.scenery)
        if is_vehicle and 0.0 < other.s - other.length / 2 - front < QUEUE_GAP and abs(other.d - track.d) < 1.0:
            return True
    for ahead in range(int(JUNCTION_QUEUE) if len(at.sections) > 1 else 0):
        if section_at(at.sections, front + ahead).junction:
            return True
    return False


@inner
def is_open(offset: float, start: float, end: float, tracks: Tracks, at: Situation) -> bool:
    """Whether a line is within the lanes and clear of standing things, from one s to another."""
    for s in (start, (start + end) / 2, end):
        here = section_at(at.sections, s)
        if abs(offset - here.middle) + at.vehicle.width / 2 > here.lanes * here.lane_width / 2:
            return False
    for track in tracks:
        half_s, aside = _extent(track, at)
        if _stands(track) and abs(track.d - offset) < aside - 1e-6 and start - half_s < track.s < end + half_s:
            return False
    return True
