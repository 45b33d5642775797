"""What planners are told of the tracks: those that probably exist, with a speed if they probably move."""

import math

import numpy as np

from ...core.geometry import corner, nearest_turn
from ...core.jit import inner, kernel
from ...core.messages import TRACK, TrackRow, Tracks
from ...core.road import beyond_kerb, beyond_lanes, direction_at, to_road
from ...core.tracks import classify, place_on_map, probability
from .boxfit import course_of
from .outline import CORNER
from .sizes import LONGEST_VEHICLE, WIDEST
from .stixels import KERB
from .track import (
    ACCELERATION,
    HALF_SIZE,
    SHARP_RANGE,
    SIGHTING,
    SURE,
    VELOCITY,
    WALKING,
    YAW,
    Tracked,
    TrackedRow,
    along,
    box_of,
    follows_road,
    is_moving,
    prior_existence,
    speed_of,
    sprawls,
    variance_of,
    variance_on,
)
from .viewpoint import Viewpoint

SETTLING = 0.4  # s in which a new track's size and course become known; far off, where rays are coarse, it takes longer


@kernel
def report(tracks: Tracked, at: Viewpoint, latency: float) -> Tracks:
    """In the road frame, carried forward by `latency` seconds."""
    found, n = np.zeros(len(tracks), TRACK), 0
    for track in tracks:
        if track.existence > 0.0 and (is_moving(track) or _stands_as_boxed(track, at)):
            _fill(found[n], track, at, latency)
            out, is_known = found[n], track.traffic and track.scans > 0 and not found[n].novelty
            n += is_known or (max(out.sigma_vs, out.sigma_vd) < WALKING and max(out.sigma_s, out.sigma_d) < 1.0)
            if not track.scans:  # a radar's bearings err alike
                out.sigma_d = math.hypot(out.sigma_d, (track.span[1] - track.span[0]) / 4)
    place_on_map(found[:n], at.line)
    classify(found[:n])
    return found[:n]


@inner
def _fill(out: TrackRow, track: TrackedRow, at: Viewpoint, latency: float) -> None:
    state, moves, (yaw, curvature) = track.state, is_moving(track), direction_at(at.line, track.s)
    cos, sin, halves = math.cos(yaw), math.sin(yaw), (state[HALF_SIZE], state[HALF_SIZE + 1])
    is_across = abs(nearest_turn(course_of(track, at) - state[YAW], 2.0)) > math.pi / 4
    axis = int(halves[1] > halves[0] if 2.0 * max(halves) > WIDEST else is_across)
    out.id, out.traffic, out.static, out.height = track.id, track.traffic, not moves, track.top
    out.length, out.width = 2.0 * halves[axis], 2.0 * halves[1 - axis]
    out.heading = nearest_turn(state[YAW] + axis * math.pi / 2 - yaw, 2.0)
    # However unsure the heading, the ends of a long body are known to within a fraction of a metre.
    out.sigma_heading = min(math.sqrt(track.cov[YAW, YAW]), 0.5 / out.length)
    lengthwise, across = min(variance_on(track, axis), 1.0), min(variance_on(track, 1 - axis), 1.0)
    turned = (across - lengthwise) * math.sin(out.heading) ** 2
    out.sigma_s, out.sigma_d = math.sqrt(lengthwise + turned), math.sqrt(across - turned)
    out.sigma_vs = math.sqrt(variance_of(track, along(VELOCITY, cos, sin)))
    out.sigma_vd = math.sqrt(variance_of(track, along(VELOCITY, -sin, cos)))
    out.false_positive, out.moving = probability(-track.existence), probability(track.motion)
    blur = max(math.hypot(state[0] - at.lidar[0], state[1] - at.lidar[1]) / SHARP_RANGE, 1.0)
    unsure = min(max(out.sigma_vs, out.sigma_vd) / WALKING - 1.0, 1.0)  # a velocity that has been lost is new again
    out.novelty = max(1.0 - (at.time - track.born) / (SETTLING * blur**2), unsure, 0.0)

    vx, vy = state[VELOCITY] * moves, state[VELOCITY + 1] * moves
    ax, ay = state[ACCELERATION] * (moves and track.traffic), state[ACCELERATION + 1] * (moves and track.traffic)
    vs, vd, a_s, a_d = vx * cos + vy * sin, vy * cos - vx * sin, ax * cos + ay * sin, ay * cos - ax * sin
    bend, follows = vs * curvature, follows_road(track, at)  # rad/s that the road asks for
    out.yaw_rate = (vx * ay - vy * ax) / max(vx * vx + vy * vy, 1.0) + bend * follows
    out.a_s, out.a_d = a_s + bend * vd * (not follows), a_d - bend * vs * (not follows)
    out.vs, out.vd = vs + out.a_s * latency, vd + out.a_d * latency
    out.s, out.d = track.s + out.vs * latency, track.d + out.vd * latency


@inner
def _stands_as_boxed(track: TrackedRow, at: Viewpoint) -> bool:
    """Whether a track that is not known to move can be shown as its box. If not, the static map speaks for it."""
    beyond, longest = beyond_kerb(at.sections, track.s, track.d), 2.0 * max(track.state[HALF_SIZE:])
    if speed_of(track) > WALKING / 2 or beyond > at.tuning.verge or longest > LONGEST_VEHICLE:
        return False
    if not track.scans:
        outermost = max(
            beyond_lanes(at.sections, track.s, track.span[0]), beyond_lanes(at.sections, track.s, track.span[1])
        )
        return not at.has_lidar and outermost < 0.0
    if track.scans * SIGHTING < SURE - prior_existence(at) or (track.top < KERB and not track.traffic):
        return False
    if track.traffic and beyond_lanes(at.sections, track.s, track.d) < 0.0 and min(track.state[HALF_SIZE:]) < WIDEST:
        return True
    # A box round a bush, or inside a bend, may reach nearer to the car's line than anything solid does.
    side, gap = math.copysign(1.0, track.d - at.ego.d), math.inf
    for index in range(4):
        x, y = corner(box_of(track, 0.0), index)
        gap = min(gap, side * (to_road(at.line, x, y, track.s)[1] - at.ego.d))
    to_returns = max(track.span[0] - at.ego.d, at.ego.d - track.span[1])
    is_off_road = beyond > 0.0 and gap > abs(track.d - at.ego.d) - beyond + 0.5
    if is_off_road:
        return not sprawls(track)
    is_placed = max(variance_on(track, 0), variance_on(track, 1)) < CORNER**2
    return is_placed and track.misfit < CORNER and to_returns - max(gap, 0.0) < CORNER
