"""Speeds that suit the road itself: its bends, its grip, what can be seen of it, and what could be hidden beside it."""

import math

from ...core.geometry import box, half_extents
from ...core.jit import inner, kernel
from ...core.messages import Array, Tracks
from ...core.road import beyond_kerb, direction_at, section_at, to_map
from ..perception.sizes import CHILD
from ..planning.speed_profile import SpeedLaw, acceleration, allowed_speed
from ..prediction.hypotheses import is_vulnerable
from .sight import sight_ahead, view_towards
from .situation import Situation

RESPONSE = 0.8  # s in which a small speed error decays
STOP_LAG = 0.3  # m that the car rolls while its brakes build up
BRAKING_SHARE, BEND_SHARE = 0.35, 0.5  # of the grip: the most that a slow-down and a bend are planned with
BEND_SPACING, BEND_LOOK = 2, 10.0  # m between the places at which a bend is judged, and beyond braking distance
STEERING_RATE = 0.12  # 1/m for each second, with which the wheels can follow a bend that tightens
STOPPING_DELAY, STOPPING_SHARE = 0.4, 0.9  # s from first sight of something to braking with this share of the grip
SLOW = 2.0  # m/s up to which a thing may hide a pedestrian, or be one
WARY_GAPS, WARY_TIME = (1.0, 5.0), 3.0  # m of side gap between which wariness fades out; s ahead
WALKING_PACE_LIMIT = 8.0  # m/s from which the car stops within about a length, and needs no more caution
VEHICLE_LENGTHS = (3.0, 30.0)  # m; a row of parked cars can read as one
SHOWING = 0.25  # m of a body that must be above the lowest beam
STREET_LANES = 2  # each way at most; a wider road's junctions are slip roads, or have lights
SIDE_STREET = 12.0  # m beyond the kerb that should be in view, a little way into a junction


@kernel
def allowed_for(probability: float, at: Situation) -> float:
    """Eq. 23, whose cost is the square of the speed. The car stops for what is likelier there than not."""
    law = SpeedLaw(at.tuning.following.probability_floor, 2.0, 0.5, 2 / 3.6)
    return allowed_speed(probability, at.speed_limit, law)


@kernel
def early_braking(at: Situation) -> float:
    return min(at.tuning.following.early_braking, BRAKING_SHARE * at.grip)


@kernel
def to_slow(speed: float, allowed: float, distance: float, at: Situation) -> float:
    """The acceleration that leads to `allowed` after `distance`: Eq. 27 once Eq. 28's bound is reached."""
    distance, early = max(distance, 0.05), early_braking(at)
    bound = math.sqrt(allowed * allowed + 2.0 * early * max(distance - STOP_LAG, 0.0))
    if speed > bound:
        return acceleration(speed, allowed, distance if allowed == 0.0 else max(distance, speed * RESPONSE))
    along_bound = early * max(speed - allowed, 0.0) / max(bound - allowed, 0.5)  # the bound itself is falling
    return (bound - speed) / RESPONSE - along_bound


@inner
def bend_limited_accel(at: Situation) -> float:
    ego, accel, lateral = at.ego, math.inf, min(at.tuning.following.bend_accel, BEND_SHARE * at.grip)
    last = direction_at(at.line, ego.s)[1]
    for ahead in range(0, int(ego.vs + ego.vs**2 / (2.0 * early_braking(at)) + BEND_LOOK), BEND_SPACING):
        curvature = direction_at(at.line, ego.s + ahead)[1]
        allowed = min(math.sqrt(lateral / abs(curvature)), STEERING_RATE * BEND_SPACING / abs(curvature - last))
        if allowed < at.speed_limit:
            accel = min(accel, to_slow(ego.vs, max(allowed, SLOW), float(ahead), at))
        last = curvature
    return accel


@inner
def sight_limited_speed(offset: float, tracks: Tracks, seen: Array, at: Situation) -> float:
    """The speed from which the car can stop within the distance that it sees."""
    braking = STOPPING_SHARE * at.grip
    needed = at.speed_limit * (STOPPING_DELAY + at.speed_limit / (2.0 * braking)) + 2.0 * at.vehicle.length
    return speed_to_stop_in(sight_ahead(offset, min(needed, at.reach), tracks, seen, at), at.grip)


@inner
def in_view_accel(offset: float, tracks: Tracks, at: Situation) -> float:
    """To keep a low body that moves in the car's way out of the blind zone beneath the beams."""
    ego, accel = at.ego, math.inf
    for track in tracks:
        blind = (at.eye - track.height + SHOWING) * at.blind_slope
        if track.static or not (0.0 < track.height < CHILD and blind / 2 < track.s - ego.s < 5.0 * blind):
            continue
        half_s, half_d = half_extents(box(0.0, 0.0, track.heading, track.length, track.width))
        gap, closing = track.s - half_s - ego.s - blind, ego.vs - max(track.vs, 0.0)
        aside, later = track.d - offset, track.d - offset + track.vd * min((gap + blind) / max(closing, 0.0), WARY_TIME)
        if min(abs(aside), abs(later)) * (aside * later > 0.0) < half_d + at.vehicle.width / 2 + track.sigma_d:
            braking = to_slow(closing, 0.0, gap, at) if closing > 0.0 else (min(gap, 0.0) - closing) / RESPONSE
            accel = min(accel, max(braking, -at.tuning.following.braking))
    return accel


@kernel
def speed_to_stop_in(distance: float, grip: float) -> float:
    braking = STOPPING_SHARE * grip
    lag = braking * STOPPING_DELAY
    return max(math.sqrt(lag * lag + 2.0 * braking * distance) - lag, SLOW)


@inner
def wary_speed(offset: float, tracks: Tracks, seen: Array, at: Situation) -> float:
    """The speed near people, and near vehicles and corners that may hide someone: unseen space is not free space."""
    ego, car, steps_out = at.ego, at.vehicle, at.tuning.following.step_out_probability
    chance = steps_out * _nears_blind_corner(seen, at)
    for track in tracks:
        person = is_vulnerable(track)
        vehicle = VEHICLE_LENGTHS[0] < track.length <= VEHICLE_LENGTHS[1]
        # Off the road, what has never moved is far likelier a post or a hedge, and so is a piece of the static map.
        on_road = beyond_kerb(at.sections, track.s, track.d) < 0.0
        credible = track.traffic or (on_road and (vehicle or not track.scenery))
        if abs(track.vs) > SLOW or track.mapped or not (credible and (person or vehicle)):
            continue
        ahead = track.s + track.length / 2 - ego.s
        gap = abs(track.d - offset) - (track.width + car.width) / 2
        if VEHICLE_LENGTHS[0] < ahead < WARY_TIME * at.speed_limit and gap > 0.0:
            chance = max(chance, steps_out * min((WARY_GAPS[1] - gap) / (WARY_GAPS[1] - WARY_GAPS[0]), 1.0))
    return max(allowed_for(chance, at), min(at.speed_limit, WALKING_PACE_LIMIT))


@inner
def _nears_blind_corner(seen: Array, at: Situation) -> bool:
    """Whether a junction is near, and something hides where its side streets would be."""
    ego, is_street = at.ego, len(at.sections) > 1 and at.own_left - at.own_right < (STREET_LANES + 0.5) * at.lane_width
    for ahead in range(int(at.vehicle.length), int(WARY_TIME * ego.vs) if is_street else 0):
        if section_at(at.sections, ego.s + ahead).junction:
            s = ego.s + ahead + 2.0 * at.vehicle.length
            for d in (at.left + SIDE_STREET, at.right - SIDE_STREET):
                x, y = to_map(at.line, s, d)
                if 0.0 < view_towards(x, y, seen, at) < math.hypot(x - ego.x, y - ego.y) - at.vehicle.length:
                    return True
            break
    return False
