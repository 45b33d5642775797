"""What planners are told of the tracks: those that are confirmed, with a speed only where there is evidence of one."""

import math

import numpy as np

from ...core.geometry import box, clamp, corner, half_extents, nearest_turn
from ...core.jit import inner, kernel
from ...core.messages import TRACK, Tracks
from ...core.road import beyond_kerb, beyond_lanes, direction_at, to_road
from ...core.tracks import place_on_map
from .association import BONNET, WIDEST
from .births import LOWEST_USER
from .clusters import LONGEST_VEHICLE
from .course import OFF_ROAD
from .kalman import variance_along
from .track import (
    ACCELERATION,
    LORRY,
    POSITION,
    PROVED,
    ROLLING,
    RUNNING,
    SHORTEST_CAR,
    SMALL,
    STANDING,
    UNDECIDED,
    VELOCITY,
    WIDEST_VEHICLE,
    Tracked,
    TrackedRow,
    is_small,
    speed_apart,
    speed_of,
)
from .viewpoint import Viewpoint

UNSURE_SPEED = 3.0  # m/s of standard deviation above which a track is held back
UNSURE_PLACE = 1.2  # m across the road; the same
DOUBTED = 1.0  # s
SETTLING = 0.4  # s in which a new track's size and course become known
OVERREACH = 0.35  # m by which a standing box may reach nearer the car's line than its returns do
CLEAR_OF_ROAD = 0.5  # m beyond the kerb from which a box that is wrong does no harm
PASSED = 10.0  # m behind the car from which it takes Doppler to show motion far from the road
HEDGE = 6.0  # m from which something beside the road may be one
RADAR_SCANS = 6  # in which radar alone must find a standing thing
RADAR_SLANT, RADAR_NEAR = 0.012, 25.0  # rad by which radar may misplace a post; m within which that is no matter
ONCOMING_SLANT = 0.008  # rad by which it may misplace an oncoming vehicle
WIDEST_ROLLING = 2.8  # m
WIDEST_STANDING = 5.5  # m across the road; a wider box may span the gap between two walls
SCRAP_PLAY = 6.0  # m/s by which a few returns that slide over a body may seem to move on it
SLIDE, SLIDE_ANGLE = 0.15, 0.15  # m/s and rad by which a vehicle's course may differ from its outline's


@kernel
def report(tracks: Tracked, at: Viewpoint, latency: float) -> Tracks:
    """Confirmed tracks in the road frame, carried forward by `latency` seconds."""
    found, n = np.zeros(len(tracks), TRACK), 0
    for track in tracks:
        state, cov, out = track.state, track.cov, found[n]
        s, d = to_road(at.line, state[0], state[1], track.s)
        yaw = direction_at(at.line, s)[0]
        cos, sin, heading = math.cos(yaw), math.sin(yaw), nearest_turn(track.yaw - yaw, 2.0)
        sigma_vs, sigma_d = (
            math.sqrt(variance_along(cov, VELOCITY, cos, sin)),
            math.sqrt(variance_along(cov, POSITION, -sin, cos)),
        )
        longest = max(track.least[0], track.least[1])
        # Someone who walks along a hedge can lend it their motion.
        slowest = ROLLING if longest > HEDGE and beyond_kerb(at.sections, s, d) > 0.0 else STANDING
        moves = track.evidence >= PROVED and speed_of(track) >= slowest and min(track.size[0], track.size[1]) < WIDEST
        if track.hits < at.tuning.confirmation or sigma_d > UNSURE_PLACE:
            continue
        half = half_extents(box(0.0, 0.0, heading, track.size[0], track.size[1]))[1]
        harmless = (
            not moves
            and track.outlined >= at.tuning.confirmation
            and beyond_kerb(at.sections, s, d) - half > CLEAR_OF_ROAD
        )
        is_sure = moves and (speed_of(track) > UNDECIDED or is_small(track) or not track.scanned)
        sigma_vd = math.sqrt(variance_along(cov, VELOCITY, -sin, cos))
        beyond, is_passed = beyond_kerb(at.sections, s, d), s < at.ego.s - PASSED and track.echoed < track.born
        if beyond > at.tuning.verge / (2 if moves else 1) and (is_passed or not moves):
            continue
        is_low = track.scanned and track.top < LOWEST_USER and not track.traffic
        if ((is_low or longest > LONGEST_VEHICLE) and not moves) or _is_part_of_lorry(track, s, d, tracks, at):
            continue
        if not (harmless or (max(sigma_vs, sigma_vd) < UNSURE_SPEED and (is_sure or _is_placed(track, d, half, at)))):
            continue
        n += 1
        is_large = longest > SHORTEST_CAR
        out.id, out.length, out.width, out.traffic = track.id, track.size[0], track.size[1], track.traffic
        # However unsure the heading, the ends of a long body are known to within a fraction of a metre.
        out.heading, out.sigma_heading = heading, min(math.sqrt(track.yaw_variance), 0.6 / track.size[0])
        out.sigma_s, out.sigma_d = math.sqrt(variance_along(cov, POSITION, cos, sin)), sigma_d
        out.sigma_vs, out.sigma_vd = sigma_vs, sigma_vd
        out.static, out.height, out.novelty = (
            not moves,
            track.top,
            _novelty(track, moves and (beyond > OFF_ROAD or (track.astray and is_large)), at),
        )
        if moves:
            vx, vy, ax, ay = state[VELOCITY], state[VELOCITY + 1], state[ACCELERATION], state[ACCELERATION + 1]
            vs, vd, out.a_s, out.a_d = (
                vx * cos + vy * sin,
                vy * cos - vx * sin,
                ax * cos + ay * sin,
                ay * cos - ax * sin,
            )
            if longest > SMALL and track.size[1] < WIDEST_ROLLING and abs(heading) < math.pi / 4 and not track.astray:
                most = SLIDE + abs(vs) * math.tan(abs(heading) + SLIDE_ANGLE)  # a vehicle cannot slide sideways
                vd, out.a_d = clamp(vd, -most, most), out.a_d if abs(vd) < most else 0.0
            if track.by_radar and vs < -RUNNING:  # its echoes may be from any part of a side that is yet unknown
                out.sigma_d = math.hypot(sigma_d, ONCOMING_SLANT * (s - at.ego.s))
            turning = vs * direction_at(at.line, s)[1]  # rad/s that the road asks for
            out.yaw_rate = (vx * ay - vy * ax) / max(vx * vx + vy * vy, 1.0) + turning * (not track.astray)
            if track.astray:
                out.a_s, out.a_d = out.a_s + turning * vd, out.a_d - turning * vs
            out.a_s, out.a_d = out.a_s * track.traffic, out.a_d * track.traffic  # too new to tell, otherwise
            out.vs, out.vd = vs + out.a_s * latency, vd + out.a_d * latency
        out.s, out.d = s + out.vs * latency, d + out.vd * latency
    place_on_map(found[:n], at.line)
    return found[:n]


@inner
def _is_part_of_lorry(track: TrackedRow, s: float, d: float, tracks: Tracked, at: Viewpoint) -> bool:
    """Whether a track may be part of a tall vehicle that is under way.

    From behind, nothing shows how long that is, and what seems to stand in line is its roof. From beside, nothing shows
    how wide it is, and a scrap that keeps its pace is its far corner.
    """
    stands = speed_of(track) < RUNNING
    for other in tracks[: len(tracks) if stands or is_small(track) else 0]:
        if not (other.traffic and other.top > LORRY and speed_of(other) > RUNNING) or other.id == track.id:
            continue
        from_tail = s - other.s + other.size[0] / 2
        from_flank = (d - other.d) * math.copysign(1.0, other.d - at.ego.d) + other.size[1] / 2
        length, width = (LONGEST_VEHICLE, other.size[1]) if stands else (other.size[0] + BONNET, WIDEST_VEHICLE)
        if 0.0 < from_tail < length and 0.0 < from_flank < width and (stands or speed_apart(track, other) < SCRAP_PLAY):
            return True
    return False


@inner
def _novelty(track: TrackedRow, is_astray: bool, at: Viewpoint) -> float:
    """Among banks and bushes, motion counts only as it lasts, and sooner if Doppler bears it out."""
    if not is_astray:
        return max(1.0 - (at.time - track.born) / SETTLING, 0.0)
    return max(1.0 - (at.time - track.stood) / (SETTLING if at.time - track.echoed < SETTLING else DOUBTED), 0.0)


@inner
def _is_placed(track: TrackedRow, d: float, half: float, at: Viewpoint) -> bool:
    """Whether a track that stands, or only creeps, can be shown as a box that reaches `half` across the road.

    If not, the static map speaks for it.
    """
    if speed_of(track) > UNDECIDED:
        return False
    if track.traffic and beyond_lanes(at.sections, track.s, d) < 0.0:
        return True
    if not track.scanned:
        slant = RADAR_SLANT * (abs(track.s - at.ego.s) - RADAR_NEAR)
        return track.hits >= RADAR_SCANS and beyond_lanes(at.sections, track.s, d) < -slant and not at.has_lidar
    if 2.0 * half > WIDEST_STANDING and not track.traffic:
        return False
    if not ((track.outlined > 0 and track.rested >= 1.0) or track.traffic):
        return False
    to_returns = max(track.span[0] - at.ego.d, at.ego.d - track.span[1])
    return to_returns - max(_gap_to_box(track, d, half, at), 0.0) < OVERREACH


@inner
def _gap_to_box(track: TrackedRow, d: float, half: float, at: Viewpoint) -> float:
    """How far a box keeps from the car's line. Inside a bend, that line curls round it and comes nearer its corners."""
    gap, side = abs(d - at.ego.d) - half, math.copysign(1.0, d - at.ego.d)
    shape = box(track.state[0], track.state[1], track.yaw, track.size[0], track.size[1])
    for index in range(4):
        x, y = corner(shape, index)
        gap = min(gap, side * (to_road(at.line, x, y, track.s)[1] - at.ego.d))
    return gap
