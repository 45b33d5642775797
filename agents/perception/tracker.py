"""Keeps the list of tracks: predicts, associates, updates, confirms and forgets."""

import math
from typing import Any

import numpy as np

from ...core.geometry import box, clamp, overlap, wrap
from ...core.jit import kernel
from ...core.messages import TRACK, Array, Ego, Mission
from ...core.road import direction_at, road_motion, to_road
from .association import by_owner, claim, claim_echoes, cluster_echoes, cluster_points, gates_of, join_split_bodies
from .boxfit import FACE_SIGMA, fit_echoes, fit_points
from .kalman import variance_along
from .lidar import WALL, Geometry, turns
from .localisation import Shift, shifted
from .radar import MOVING
from .track import (
    ACCELERATION,
    LOW,
    MOVES,
    POSITION,
    STANDING,
    TRACKED,
    VELOCITY,
    measure_doppler,
    predict,
    speed_apart,
    speed_of,
)
from .walls import LINE_OF_WALL, MIN_LENGTH, MOST_WALLS, THICKNESS, claim_for_walls, find_walls, on_a_wall

MOST_TRACKS = 256
CONFIRMATION = 3  # frames in which a track must be seen before anyone acts on it
UNSURE_SPEED = 3.0  # m/s of standard deviation above which a track is held back
UNSURE_PLACE = 1.2  # m across the road; the same
MEMORY = 1.5  # s for which a well-known track outlives its last sighting
LOW_MEMORY = 2.5  # s; the same for a low, standing thing, which the next beam will meet
BLIND_RADIUS = 9.0  # m within which low things stay beneath the lidar's beams
SURE_RADIUS = 50.0  # m within which anything taller is sure to be scanned
FIRST_WALL_ID = 1_000_000


class Tracker:
    def __init__(self, mission: Mission, lidar: Geometry) -> None:
        self._line, self._mapped, self._lidar = mission.road.line, mission.mapped, lidar
        self._lanes_half_width = mission.road.lanes * mission.road.lane_width / 2
        self._store, self._wall_store = np.zeros(MOST_TRACKS, TRACKED), np.zeros(MOST_WALLS, LINE_OF_WALL)
        self._tracks, self._walls = self._store[:0], self._wall_store[:0]
        self._next_id = 1

    def shift(self, shift: Shift, s: float) -> None:
        _shift(self._tracks, self._walls, shift, self._line, s)

    def update(self, points: Array, seen: Array, echoes: Array, ego: Ego, has_lidar: bool, dt: float) -> Array:
        """Take in one frame, seen from `ego`; returns the (s, d) of the returns from things that stand still."""
        store, line, lidar, half_width = self._store, self._line, self._lidar, self._lanes_half_width
        known = len(self._tracks)
        predict(self._tracks, line, dt)
        gates = gates_of(self._tracks)
        claim(gates, points)

        moves = store["motion"] >= MOVES
        self._walls = self._wall_store[: find_walls(self._wall_store, len(self._walls), points, echoes, moves, dt)]
        if len(self._walls):
            claim_for_walls(self._walls, points, moves, ego.d, half_width)

        count = cluster_points(store, gates, self._next_id, points, ego.d, lidar.sectors, line)
        join_split_bodies(store, points)
        _measure_points(store[:count], points, ego, lidar, line)
        claim_echoes(gates_of(store[:count]), echoes)
        reach = 0.9 * lidar.range if has_lidar else 0.0
        count = cluster_echoes(
            store, count, self._next_id + count - known, echoes, self._walls, reach, half_width, line
        )
        _measure_echoes(store[:count], echoes)
        self._next_id += count - known

        standing = _standing_returns(store, points, echoes[:0] if has_lidar else echoes)
        self._tracks = store[: _prune(store[:count], self._walls, seen, ego, dt)]
        return standing

    def report(self, ego: Ego, latency: float) -> Array:
        """Confirmed tracks carried forward by `latency` (s), then walls, then what the map shows."""
        return _report(self._tracks, self._walls, self._mapped, self._line, ego.d, latency)


@kernel
def _shift(tracks: Array, walls: Array, shift: Shift, line: Array, s: float) -> None:
    yaw = direction_at(line, s)[0]
    for wall in walls:
        wall.d += shift.dy * math.cos(yaw) - shift.dx * math.sin(yaw)
    for track in tracks:
        state = track.state
        state[0], state[1] = shifted(shift, state[0], state[1])
        vx, vy = state[VELOCITY], state[VELOCITY + 1]
        state[VELOCITY], state[VELOCITY + 1] = vx - shift.turn * vy, vy + shift.turn * vx
        track.yaw += shift.turn


@kernel
def _is_slipping_beneath(track: Any, ego: Ego) -> bool:
    """Whether a low, standing thing is so near that the beams meet only its far part, and would move it away."""
    away = math.hypot(track.state[0] - ego.x, track.state[1] - ego.y) - track.size[0] / 2
    return track.top < LOW and track.hits >= 10 and away < BLIND_RADIUS and speed_of(track) < 2 * STANDING


@kernel
def _measure_points(tracks: Array, points: Array, ego: Ego, lidar: Geometry, line: Array) -> None:
    cos, sin = math.cos(ego.yaw), math.sin(ego.yaw)
    x, y = ego.x + lidar.x * cos - lidar.y * sin, ego.y + lidar.x * sin + lidar.y * cos
    order, starts = by_owner(points["owner"], len(tracks))
    for i in range(len(tracks)):
        track = tracks[i]
        track.pinned = _is_slipping_beneath(track, ego)
        if starts[i + 1] > starts[i]:
            members = order[starts[i] : starts[i + 1]]
            if not track.pinned:
                fit_points(track, points, members, x, y, 2 * math.pi / lidar.sectors, direction_at(line, track.s)[0])
            track.s, track.d = to_road(line, track.state[0], track.state[1], track.s)
            track.unseen = -1.0  # marks this frame's sighting


@kernel
def _measure_echoes(tracks: Array, echoes: Array) -> None:
    order, starts = by_owner(echoes["owner"], len(tracks))
    for i in range(len(tracks)):
        track, members = tracks[i], order[starts[i] : starts[i + 1]]
        sighted = track.unseen < 0.0
        if track.unseen == math.inf:
            continue
        if len(members):
            measure_doppler(track, echoes, members)
            if not (sighted or track.pinned):
                fit_echoes(track, echoes, members)
        if sighted or len(members):
            track.hits, track.unseen = track.hits + 1, 0.0


@kernel
def _is_gone(track: Any, walls: Array, seen: Array, ego: Ego, dt: float) -> bool:
    redundant = track.unseen > 0.0 or track.size[0] > MIN_LENGTH
    if redundant and track.motion < MOVES and on_a_wall(walls, track.s, track.d, track.size[1] / 2):
        return True
    if track.unseen == 0.0:
        return not math.isfinite(track.state[0] + track.state[1])
    cos, sin = math.cos(ego.yaw), math.sin(ego.yaw)
    dx, dy = track.state[0] - ego.x, track.state[1] - ego.y
    away = math.hypot(dx, dy)
    if track.top < LOW:
        if track.pinned:
            return track.unseen == math.inf
        if track.hits >= 5 and speed_of(track) == 0.0:
            return track.unseen > LOW_MEMORY
    elif away < SURE_RADIUS:
        sector = int(turns(dx * cos + dy * sin, dy * cos - dx * sin) * len(seen) + 0.5) % len(seen)
        if seen[sector] > away + track.size[0]:  # the lidar looks straight through it
            track.unseen += 5 * dt
    return track.unseen > min(0.04 * track.hits + 0.03, MEMORY)


@kernel
def _prune(tracks: Array, walls: Array, seen: Array, ego: Ego, dt: float) -> int:
    """Drop what is no longer there, and one of two tracks on one body; returns the new count."""
    kept = 0
    for i in range(len(tracks)):
        track = tracks[i]
        gone = _is_gone(track, walls, seen, ego, dt)
        for elder in tracks[: kept if track.hits >= CONFIRMATION else 0]:
            if gone or abs(elder.s - track.s) > elder.size[0] + track.size[0] or abs(elder.d - track.d) > 4.0:
                continue
            core = box(track.state[0], track.state[1], track.yaw, 0.7 * track.size[0], 0.5 * track.size[1])
            if overlap(core, box(elder.state[0], elder.state[1], elder.yaw, elder.size[0], elder.size[1])):
                if elder.unseen > 2.5 * dt and track.unseen == 0.0:
                    elder.unseen = math.inf  # it has lost its body to the newcomer
                elif speed_apart(elder, track) < 1.0:
                    gone = True
                    elder.most[0] += 0.5 * track.size[0]
                    elder.most[1] += 0.25 * track.size[1]
        if not gone:
            tracks[kept] = track
            kept += 1
    return kept


@kernel
def _standing_returns(tracks: Array, points: Array, echoes: Array) -> Array:
    found = np.empty((len(points) + len(echoes), 2))
    n = 0
    for i in range(len(found)):
        if i < len(points):
            s, d, owner = points[i].s, points[i].d, points[i].owner
        else:
            s, d, owner = echoes[i - len(points)].s, echoes[i - len(points)].d, echoes[i - len(points)].owner
        if owner == WALL or (owner >= 0 and tracks[owner].hits >= CONFIRMATION and speed_of(tracks[owner]) < MOVING):
            found[n, 0], found[n, 1] = s, d
            n += 1
    return found[:n].copy()


@kernel
def _is_credible(track: Any) -> bool:
    """Points slide where rays graze a side or skim a roof, so a high speed needs Doppler or a whole outline."""
    if track.hits < CONFIRMATION or track.unseen == math.inf:
        return False
    if track.glimpsed > 0.8:
        return track.hits >= 3 * CONFIRMATION and speed_of(track) < MOVING
    return speed_of(track) < UNSURE_SPEED or track.motion >= MOVES or track.outlined >= max(track.hits // 4, 2)


@kernel
def _report(tracks: Array, walls: Array, mapped: Array, line: Array, ego_d: float, latency: float) -> Array:
    report = np.zeros(len(tracks) + len(walls) + len(mapped), TRACK)
    n = 0
    for track in tracks:
        state, cov, out = track.state, track.cov, report[n]
        s, d = to_road(line, state[0], state[1], track.s)
        yaw = direction_at(line, s)[0]
        cos, sin = math.cos(yaw), math.sin(yaw)
        sigma_vs = math.sqrt(variance_along(cov, VELOCITY, cos, sin))
        sigma_d = math.sqrt(variance_along(cov, POSITION, -sin, cos))
        if sigma_vs > UNSURE_SPEED or sigma_d > UNSURE_PLACE or not _is_credible(track):
            continue
        n += 1
        out.id, out.length, out.width = track.id, track.size[0], track.size[1]
        out.heading, out.sigma_heading = wrap(track.yaw - yaw), min(math.sqrt(track.yaw_variance), 0.6 / track.size[0])
        out.sigma_s = math.sqrt(variance_along(cov, POSITION, cos, sin))
        out.sigma_d = sigma_d
        out.sigma_vs, out.sigma_vd = sigma_vs, math.sqrt(variance_along(cov, VELOCITY, -sin, cos))
        out.static = speed_of(track) < STANDING
        if not out.static:
            vx, vy, ax, ay = state[VELOCITY], state[VELOCITY + 1], state[ACCELERATION], state[ACCELERATION + 1]
            out.a_s, out.a_d = ax * cos + ay * sin, ay * cos - ax * sin
            vs, vd, _, _ = road_motion(line, s, d, vx, vy, 0.0, 0.0)
            if max(track.least[0], track.least[1]) > 1.3 and track.size[1] < 2.8 and abs(out.heading) < 0.7:
                most = 0.15 + abs(vs) * math.tan(abs(out.heading) + 0.15)  # a vehicle rolls; it cannot slide sideways
                vd, out.a_d = clamp(vd, -most, most), out.a_d if abs(vd) < most else 0.0
            out.vs, out.vd = vs + out.a_s * latency, vd + out.a_d * latency
        out.s, out.d = s + out.vs * latency, d + out.vd * latency
    for i in range(len(walls)):
        wall, out = walls[i], report[n]
        n += 1
        out.s, out.length = (wall.start + wall.end) / 2, wall.end - wall.start
        out.d, out.width = wall.d + math.copysign(THICKNESS / 2, wall.d - ego_d), THICKNESS
        out.sigma_s = out.sigma_d = FACE_SIGMA
        out.id, out.static = FIRST_WALL_ID + i, True
    for i in range(len(mapped)):
        report[n + i] = mapped[i]
    return report[: n + len(mapped)]
