"""The guardian's passing layer: the potential field says where to go by something that stands in the way."""

import math

import numpy as np

from ...core.jit import kernel
from ...core.messages import Array, Ego, Mission, Scene
from ...core.outlines import standing_outlines
from ..planning.potential_field import field_for, minima, thin

TOO_CLOSE = 0.4  # m beside the car within which a standing thing is in the way
ROOMY = 1.0  # m: more clearance than this is not worth a wider berth
BERTH, WALL_BERTH = 2.3, 0.7  # m of side gap that the car likes to have
LANE_MARGIN = 0.3  # m kept to the lane's markings when giving a berth
BERTH_TIME = 3.5  # s
LOOK_AHEAD, LEAST_LOOK = 5.0, 25.0  # s, m


@kernel
def in_the_way(
    tracks: Array, ego: Ego, line: float, half_length: float, half_width: float
) -> tuple[float, float, float]:
    """Where the nearest standing thing that crowds the line begins, and the d of its sides; infinite if none does."""
    start, left, right = math.inf, 0.0, 0.0
    for track in tracks:
        if abs(track.vs) > 0.7 or abs(track.vd) > 0.4 + track.sigma_vd or track.sigma_d > 0.5:
            continue
        cos, sin = abs(math.cos(track.heading)), abs(math.sin(track.heading))
        half_s, half_d = (track.length * cos + track.width * sin) / 2, (track.length * sin + track.width * cos) / 2
        near = track.s - half_s - ego.s < max(LOOK_AHEAD * ego.vs, LEAST_LOOK)
        passed = track.s + half_s + half_length < ego.s
        if near and not passed and abs(track.d - line) < half_d + half_width + TOO_CLOSE and track.s - half_s < start:
            start, left, right = track.s - half_s, track.d + half_d, track.d - half_d
    return start, left, right


@kernel
def berth(tracks: Array, ego: Ego, line: float, half_width: float, most: float) -> float:
    """How far to shift, up to `most`, away from what is or will soon be close alongside; positive to the left."""
    from_left = from_right = 0.0
    for track in tracks:
        ahead, reach = track.s - ego.s, track.length / 2 + 6.0
        later = ahead + (track.vs - ego.vs) * BERTH_TIME
        gap = abs(track.d - line) - track.width / 2 - half_width
        if min(ahead, later) < reach and max(ahead, later) > -reach and gap > 0.0:
            push = min((WALL_BERTH if track.static and track.length > 19.0 else BERTH) - gap, most)
            from_left = max(from_left, push if track.d > line else 0.0)
            from_right = max(from_right, push if track.d < line else 0.0)
    return from_right - from_left


def passing_line(scene: Scene, mission: Mission) -> float:
    """The d at which to pass what stands on the mission's line; that line itself if nothing does, or no gap is wide."""
    ego, car, home = scene.ego, mission.vehicle, float(mission.offset)
    start, left, right = in_the_way(scene.tracks, ego, home, car.length / 2, car.width / 2)
    if start == math.inf:
        road = mission.road
        lane = road.lane_centre(road.lane_at(home))
        slack = max((road.lane_width - car.width) / 2 - LANE_MARGIN, abs(home - lane))
        shift = berth(scene.tracks, ego, home, car.width / 2, slack)
        return min(max(home + shift, lane - slack), lane + slack)
    s = min(ego.s, start - LEAST_LOOK)  # the field is for cruising; from close by the car creeps round more steeply
    field = field_for(mission.road, home, car, max(ego.vs, 0.12 * (start - s)))
    points = thin(field, standing_outlines(scene.tracks[scene.tracks["sigma_d"] <= 0.5], s), s)
    valley = minima(field, points[points[:, 0] > ego.s - car.length], s, ego.d)
    line = float(np.interp(start, valley[:, 0], valley[:, 1]))
    if right - car.width / 2 < line < left + car.width / 2:
        return home
    return min(max(line, right - car.width / 2 - ROOMY), left + car.width / 2 + ROOMY)
