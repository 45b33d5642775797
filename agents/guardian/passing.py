"""The passing layer: the potential field says where to go by something that stands in the way."""

import math

import numpy as np

from ...core.geometry import box, half_extents
from ...core.jit import inner
from ...core.messages import Mission, Scene, Tracks
from ...core.outlines import standing_outlines
from ..planning.potential_field import field_for, minima, thin
from .parameters import Passing
from .prediction import VAGUE
from .situation import Situation

WALL_GAP = 0.7  # m: scenery will not swerve, and needs less room than traffic
LANE_MARGIN = 0.3  # m kept to the lane's markings when making room
ALONGSIDE, ALONGSIDE_TIME = 6.0, 3.5  # m beyond a body's ends, and s ahead, within which it is given room
LEAST_LOOK = 25.0  # m
STANDING_ALONG, STANDING_ACROSS = 0.7, 0.4  # m/s
CREEP = 0.12  # m/s for each metre left, for which the field is shaped when the car is slower


def passing_offset(scene: Scene, mission: Mission, tuning: Passing, at: Situation) -> float:
    """The d at which to pass what stands on the mission's line; that line itself if nothing does, or no gap is wide."""
    ego, car, road, home = scene.ego, mission.vehicle, mission.road.at(scene.ego.s), float(mission.offset)
    start, left, right = _in_the_way(scene.tracks, home, at)
    if start == math.inf:
        lane = road.lane_centre(road.lane_at(home))
        slack = max((road.lane_width - car.width) / 2 - LANE_MARGIN, abs(home - lane))
        return min(max(home + _room_for_neighbours(scene.tracks, home, slack, at), lane - slack), lane + slack)
    s = min(ego.s, start - LEAST_LOOK)  # the field is for cruising; from close by the car creeps round more steeply
    field = field_for(road, home, car, max(ego.vs, CREEP * (start - s)))
    points = thin(field, standing_outlines(scene.tracks[scene.tracks["sigma_d"] <= VAGUE], s), s)
    valley = minima(field, points[points[:, 0] > ego.s - car.length], s, ego.d)
    offset = float(np.interp(start, valley[:, 0], valley[:, 1]))
    if right - car.width / 2 < offset < left + car.width / 2:
        return home
    return min(max(offset, right - car.width / 2 - tuning.clearance), left + car.width / 2 + tuning.clearance)


@inner
def _in_the_way(tracks: Tracks, offset: float, at: Situation) -> tuple[float, float, float]:
    """Where the nearest standing thing that crowds an offset begins, and the d of its sides; infinite if none does."""
    ego, car, tuning = at.ego, at.vehicle, at.tuning.passing
    start, left, right = math.inf, 0.0, 0.0
    for track in tracks:
        if abs(track.vs) > STANDING_ALONG or abs(track.vd) > STANDING_ACROSS + track.sigma_vd or track.sigma_d > VAGUE:
            continue
        half_s, half_d = half_extents(box(0.0, 0.0, track.heading, track.length, track.width))
        near = track.s - half_s - ego.s < max(tuning.look_ahead * ego.vs, LEAST_LOOK)
        passed = track.s + half_s + car.length / 2 < ego.s
        crowds = abs(track.d - offset) < half_d + car.width / 2 + tuning.least_gap
        if near and crowds and not passed and track.s - half_s < start:
            start, left, right = track.s - half_s, track.d + half_d, track.d - half_d
    return start, left, right


@inner
def _room_for_neighbours(tracks: Tracks, offset: float, most: float, at: Situation) -> float:
    """How far to shift, up to `most`, away from what is or will soon be close alongside; positive to the left."""
    from_left = from_right = 0.0
    for track in tracks:
        ahead, reach = track.s - at.ego.s, track.length / 2 + ALONGSIDE
        later = ahead + (track.vs - at.ego.vs) * ALONGSIDE_TIME
        gap = abs(track.d - offset) - (track.width + at.vehicle.width) / 2
        if min(ahead, later) < reach and max(ahead, later) > -reach and gap > 0.0:
            scenery = track.scenery or not (track.traffic or at.right < track.d < at.left)
            wanted = WALL_GAP if scenery else at.tuning.passing.side_gap
            from_left = max(from_left, min(wanted - gap, most) if track.d > offset else 0.0)
            from_right = max(from_right, min(wanted - gap, most) if track.d < offset else 0.0)
    return from_right - from_left
