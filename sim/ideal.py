"""The true scene, which agents get under `sensors=ideal` alone. It leaves out what the car would pass under or over."""

import math

import numpy as np

from ..core.geometry import wrap
from ..core.heights import is_level_with
from ..core.jit import inner, kernel
from ..core.messages import TRACK, Array, Bodies, BodyRow, Ego, Scene, Tracks, Truth
from ..core.outlines import standing_outlines
from ..core.road import Line, Road, direction_at, road_motion
from ..core.tracks import classify, place_on_map
from ..scenarios.schema import Scenario
from .mission import standing_tracks

SCENERY_REACH = 300.0  # m along the road; a map may hold thousands of posts


class IdealSensor:
    def __init__(self, scenario: Scenario, road: Road) -> None:
        self._line = road.line
        self._actors = len(scenario.actors)
        self._standing = standing_tracks(scenario, road)

    def sense(self, truth: Truth) -> tuple[Scene, None]:
        """The scene, and no count of returns."""
        own, tracks = _true_tracks(truth.bodies, self._actors, self._standing, self._line)
        ego = Ego(*own)
        return Scene(
            truth.time, ego, np.zeros((3, 3)), tracks, standing_outlines(tracks, ego.s), np.full(360, np.inf)
        ), None


@kernel
def _true_tracks(bodies: Bodies, actors: int, standing: Tracks, line: Line) -> tuple[tuple[float, ...], Array]:
    tracks = np.zeros(actors + len(standing), TRACK)
    n = 0
    for body in bodies[1 : actors + 1]:
        if is_level_with(bodies[0], body, line):
            track = tracks[n]
            n += 1
            track.s, track.d, track.length, track.width, track.id = body.s, body.d, body.length, body.width, body.id
            track.traffic, track.yaw_rate, track.height = True, body.yaw_rate, body.elevation + body.height
            track.heading = wrap(body.yaw - direction_at(line, body.s)[0])
            track.vs, track.vd, track.a_s, track.a_d = road_motion(
                line, body.s, body.d, body.vx, body.vy, body.ax, body.ay
            )
    place_on_map(tracks[:n], line)
    for thing in standing:
        if not thing.scenery or thing.mapped or abs(thing.s - bodies[0].s) < SCENERY_REACH + thing.length / 2:
            tracks[n] = thing
            n += 1
    classify(tracks[:n])
    return true_ego(bodies[0], line), tracks[:n].copy()


@inner
def true_ego(car: BodyRow, line: Line) -> tuple[float, ...]:
    """The fields of `Ego`. numba hands a plain tuple back to Python far sooner than a named one."""
    cos, sin = math.cos(car.yaw), math.sin(car.yaw)
    speed, accel = car.vx * cos + car.vy * sin, car.ax * cos + car.ay * sin
    heading = wrap(car.yaw - direction_at(line, car.s)[0])
    vs, vd, a_s, a_d = road_motion(line, car.s, car.d, car.vx, car.vy, car.ax, car.ay)
    return car.x, car.y, car.yaw, speed, accel, car.yaw_rate, car.s, car.d, heading, vs, vd, a_s, a_d
