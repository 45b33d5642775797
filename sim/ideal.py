"""The true scene, which agents get under `sensors=ideal` alone."""

import math

import numpy as np

from ..core.geometry import box, corner, wrap
from ..core.jit import kernel
from ..core.messages import TRACK, Array, Ego, Scene, Truth
from ..core.road import Road, direction_at, road_motion
from ..scenarios.schema import Scenario
from .briefing import standing_tracks

OUTLINE_SPACING = 0.25  # m between outline points
OUTLINE_REACH = 100.0  # m along the road, either way


class IdealSensor:
    def __init__(self, scenario: Scenario, road: Road) -> None:
        self._line = road.line
        self._actors = len(scenario.actors)
        self._standing = standing_tracks(scenario, road)
        self._cov = np.zeros((3, 3))
        self._seen = np.full(360, np.inf)

    def scene(self, truth: Truth) -> Scene:
        ego, tracks = _true_tracks(truth.bodies, self._actors, self._standing, self._line)
        return Scene(truth.time, ego, self._cov, tracks, _outlines(tracks, ego.s), self._seen)


@kernel
def _true_tracks(bodies: Array, actors: int, standing: Array, line: Array) -> tuple[Ego, Array]:
    tracks = np.zeros(actors + len(standing), TRACK)
    n = 0
    for body in bodies[1 : actors + 1]:
        if body.height > 0.0:
            track = tracks[n]
            n += 1
            track.s, track.d, track.length, track.width, track.id = body.s, body.d, body.length, body.width, body.id
            track.heading = wrap(body.yaw - direction_at(line, body.s)[0])
            track.vs, track.vd, track.a_s, track.a_d = road_motion(
                line, body.s, body.d, body.vx, body.vy, body.ax, body.ay
            )
    for i in range(len(standing)):
        tracks[n + i] = standing[i]

    car = bodies[0]
    cos, sin = math.cos(car.yaw), math.sin(car.yaw)
    speed, accel = car.vx * cos + car.vy * sin, car.ax * cos + car.ay * sin
    heading = wrap(car.yaw - direction_at(line, car.s)[0])
    vs, vd, a_s, a_d = road_motion(line, car.s, car.d, car.vx, car.vy, car.ax, car.ay)
    ego = Ego(car.x, car.y, car.yaw, speed, accel, car.yaw_rate, car.s, car.d, heading, vs, vd, a_s, a_d)
    return ego, tracks[: n + len(standing)]


@kernel
def _outlines(tracks: Array, ego_s: float) -> Array:
    """Points round everything near that stands still."""
    room = 0
    for track in tracks:
        room += 4 + int(2 * (track.length + track.width) / OUTLINE_SPACING)
    points = np.empty((room, 2))
    n = 0
    for track in tracks:
        if abs(track.vs) + abs(track.vd) > 0.1:
            continue
        shape = box(track.s, track.d, track.heading, track.length, track.width)
        for side in range(4):
            s0, d0 = corner(shape, side)
            s1, d1 = corner(shape, (side + 1) % 4)
            count = 1 + int((track.width if side % 2 else track.length) / OUTLINE_SPACING)
            for k in range(count):
                s = s0 + (s1 - s0) * k / count
                if abs(s - ego_s) <= OUTLINE_REACH:
                    points[n, 0], points[n, 1] = s, d0 + (d1 - d0) * k / count
                    n += 1
    return points[:n].copy()
