"""Object-level sensing: tracks made from the truth, with the delays, errors and misses that perception would have."""

import math
from collections import deque
from collections.abc import Callable
from statistics import NormalDist
from typing import Annotated, Any, NamedTuple

import numpy as np

from ..core.geometry import nearest_turn
from ..core.heights import is_level_with
from ..core.jit import inner, kernel
from ..core.messages import TRACK, Array, Bodies, BodyRow, Ego, Scene, Scenery, TrackRow, Tracks, Truth, record
from ..core.outlines import standing_outlines
from ..core.road import Line, Road, Sections, beyond_kerb, direction_at, road_motion, section_at
from ..core.specs import STEP, ObjectSpec, Sensors
from ..core.tracks import classify, place_on_map
from ..scenarios.schema import Scenario
from .ideal import IdealSensor, true_ego
from .mission import standing_tracks
from .visibility import (
    OCCLUDER,
    Occluders,
    Scanners,
    expected_returns,
    free_view,
    occluders_near,
    roadside_occluders,
    scanners_of,
)

BLOCK = 50.0  # m driven between looks at the roadside
VERGE = 12.0  # m beyond a kerb within which what stands is reported
FALSE_RANGE, FALSE_SIZE = 70.0, 0.6  # m
MOVING = 0.3  # m/s
SETTLING = 0.4  # s in which `novelty` falls to 0
ERRORS = 5  # along, across, their speeds, and the one that makes a miss

_MODEL = record(" ".join(name for name in ObjectSpec.model_fields if name != "enabled") + " noise_scale miss_level")
_STATE = record("in_view unseen moved a_s a_d", errors=(np.float64, ERRORS), traffic=np.bool_)
"""For how long a body has been in view, out of it and moving, and its lagging acceleration."""


def scene_sensor(
    scenario: Scenario,
    road: Road,
    sensors: Sensors,
    rng: np.random.Generator,
    scenery: Callable[[float, float], Scenery] | None = None,
) -> "IdealSensor | ObjectSensor | None":
    """What hands the agent scenes, unless it gets scans."""
    if sensors.ideal:
        return IdealSensor(scenario, road)
    return ObjectSensor(scenario, road, sensors, rng, scenery) if sensors.objects.enabled else None


class _Rig(NamedTuple):
    model: Annotated[Array, _MODEL]
    scanners: Scanners
    states: Annotated[Array, _STATE]  # for each actor and obstacle, by row
    reported: Tracks  # likewise, and in place of the ego's a false positive
    given: Tracks  # walls, and what the map shows
    line: Line
    sections: Sections


class ObjectSensor:
    def __init__(
        self,
        scenario: Scenario,
        road: Road,
        sensors: Sensors,
        rng: np.random.Generator,
        scenery: Callable[[float, float], Scenery] | None = None,
    ) -> None:
        spec, standing = sensors.objects, standing_tracks(scenario, road)
        rows = 1 + len(scenario.actors) + len(scenario.obstacles)
        miss_level = NormalDist().inv_cdf(min(max(spec.miss_rate, 1e-12), 1 - 1e-12))
        model = np.array([(*spec.model_dump(exclude={"enabled"}).values(), sensors.noise_scale, miss_level)], _MODEL)
        states, is_wall = np.zeros(rows, _STATE), standing["id"] < -len(scenario.obstacles)
        states["errors"] = rng.standard_normal((rows, ERRORS))
        given = standing[is_wall | standing["mapped"]]
        self._rig = _Rig(model, scanners_of(sensors), states, np.zeros(rows, TRACK), given, road.line, road.sections)
        self._rng, self._bodies, self._scenery = rng, len(scenario.body_names), scenery
        self._block, self._roadside = math.inf, np.empty(0, OCCLUDER)
        self._lidar = (float(sensors.lidar.z), float(sensors.lidar.range * sensors.lidar.enabled))
        scanners = ("lidar", sensors.lidar), ("radar", sensors.radar)
        self._dead = tuple(name for name, scanner in scanners if scanner.enabled and scanner.dropout == 1.0)
        self._late: deque[Tracks] = deque(maxlen=round(sensors.delay / STEP) + 1)

    def sense(self, truth: Truth) -> tuple[Scene, Array]:
        """The scene, and `Truth.returns`."""
        if self._scenery and (block := truth.bodies["s"].item(0) // BLOCK) != self._block:
            reach = self._lidar[1]
            self._block = block
            self._roadside = roadside_occluders(self._scenery(block * BLOCK - BLOCK, (block + 1) * BLOCK + reach))
        returns, normals = np.zeros(self._bodies, np.uint8), self._rng.standard_normal((len(self._rig.states), ERRORS))
        ego, tracks, seen = _sense(self._rig, truth.bodies, self._roadside, self._lidar, normals, returns)
        self._late.append(tracks)
        if self._late.maxlen != 1:
            tracks = self._late[0].copy() if len(self._late) == self._late.maxlen else tracks[:0]
            _coast(tracks, (len(self._late) - 1) * STEP, self._rig.line)
        believed = Ego(*ego)
        points = standing_outlines(tracks, believed.s)
        return Scene(truth.time, believed, np.zeros((3, 3)), tracks, points, seen, self._dead), returns


@inner
def _coast(tracks: Tracks, dt: float, line: Line) -> None:
    for track in tracks:
        track.s, track.d = track.s + track.vs * dt, track.d + track.vd * dt
    place_on_map(tracks, line)


@kernel
def _sense(
    rig: _Rig, bodies: Bodies, roadside: Occluders, lidar: tuple[float, float], normals: Array, returns: Array
) -> tuple[Any, Tracks, Array]:
    """`lidar` is its height and range, and `normals` has fresh draws for each row."""
    model, ego, furthest = rig.model[0], bodies[0], 0.0
    for scanner in rig.scanners:
        furthest = max(furthest, scanner.range)
    occluders = occluders_near(bodies, roadside, rig.line, furthest)
    tracks, n = np.empty(len(rig.states) + len(rig.given), TRACK), 0
    kept = math.exp(-STEP / model.correlation_time)
    for row in range(1, len(rig.states)):
        body, state, track = bodies[row], rig.states[row], rig.reported[row]
        away, found = math.hypot(body.x - ego.x, body.y - ego.y), 0.0
        is_wanted = body.vx != 0.0 or body.vy != 0.0 or beyond_kerb(rig.sections, body.s, body.d) < VERGE
        if is_wanted and away < furthest + body.length and is_level_with(ego, body, rig.line):
            found = expected_returns(row, bodies, occluders, rig.scanners, rig.line)
            for k in range(ERRORS):
                state.errors[k] = kept * state.errors[k] + math.sqrt(1.0 - kept * kept) * normals[row, k]
        returns[body.id] = min(math.ceil(found), 255)
        if found >= model.least_returns:
            state.in_view, state.unseen = state.in_view + STEP, 0.0
            _measure(track, state, body, away, model, rig.line)
        is_confirmed = state.in_view > model.detection_delay + STEP / 2
        if found < model.least_returns:  # it coasts, and what stands is remembered for as long as it is there
            state.unseen += STEP * (not track.static or math.hypot(body.s - track.s, body.d - track.d) > body.length)
            track.s, track.d = track.s + track.vs * STEP, track.d + track.vd * STEP
            if state.unseen > model.memory or away > furthest or not is_confirmed:
                state.in_view, state.moved, state.traffic = 0.0, 0.0, False
        if is_confirmed and state.errors[ERRORS - 1] > model.miss_level:
            tracks[n] = track
            n += 1
    if _shows_false_positive(rig, ego, normals[0]):
        tracks[n] = rig.reported[0]
        n += 1
    place_on_map(tracks[:n], rig.line)
    for track in rig.given:
        if track.mapped or abs(track.s - ego.s) < furthest + track.length / 2:
            tracks[n] = track
            n += 1
    classify(tracks[:n])
    return true_ego(ego, rig.line), tracks[:n].copy(), free_view(ego.yaw, occluders, *lidar)


@inner
def _measure(track: TrackRow, state: Any, body: BodyRow, away: float, model: Any, line: Line) -> None:
    vs, vd, a_s, a_d = road_motion(line, body.s, body.d, body.vx, body.vy, body.ax, body.ay)
    answer = STEP / (STEP + model.lag)
    state.a_s, state.a_d = state.a_s + answer * (a_s - state.a_s), state.a_d + answer * (a_d - state.a_d)
    state.moved = state.moved + STEP if math.hypot(vs, vd) > MOVING else 0.0
    moves, growth = state.moved > model.motion_delay + STEP / 2, 1.0 + away / model.doubling_range
    state.traffic |= moves
    errors, noise = state.errors, model.noise_scale * growth
    track.s, track.d = body.s + errors[0] * model.along_sigma * noise, body.d + errors[1] * model.across_sigma * noise
    # A filter that is slow to see an acceleration falls behind in speed too, until it has caught up.
    track.vs = moves * (vs - (a_s - state.a_s) * model.lag + errors[2] * model.along_speed_sigma * noise)
    track.vd = moves * (vd - (a_d - state.a_d) * model.lag + errors[3] * model.across_speed_sigma * noise)
    track.a_s, track.a_d, track.yaw_rate = moves * state.a_s, moves * state.a_d, moves * body.yaw_rate
    track.sigma_s, track.sigma_d = model.along_sigma * growth, model.across_sigma * growth
    stated = model.stated_speed_scale * growth
    track.sigma_vs, track.sigma_vd = model.along_speed_sigma * stated, model.across_speed_sigma * stated
    track.heading = nearest_turn(body.yaw - direction_at(line, body.s)[0], 2.0)
    track.length, track.width, track.height = body.length, body.width, body.elevation + body.height
    track.id, track.static, track.traffic = body.id, not moves, state.traffic
    track.novelty = max(1.0 - (state.in_view - STEP) / SETTLING, 0.0)


@inner
def _shows_false_positive(rig: _Rig, ego: BodyRow, normals: Array) -> bool:
    """Now and then a piece of the roadside passes for something that moves, or clutter for something on the road."""
    model, state, track = rig.model[0], rig.states[0], rig.reported[0]
    if state.in_view > STEP / 2:
        state.in_view, track.s = state.in_view - STEP, track.s + track.vs * STEP
    elif math.erfc(normals[4] / math.sqrt(2.0)) / 2 < model.false_positives * STEP / model.correlation_time:
        along, aside, speed, kind = normals[0], normals[1], normals[2], normals[3]
        state.in_view, track.s = model.correlation_time, ego.s + FALSE_RANGE * math.erf(abs(along))
        here = section_at(rig.sections, track.s)
        track.static = math.erf(abs(kind) / math.sqrt(2.0)) < model.false_share_on_road
        beside = (here.left if aside > 0.0 else here.right) + VERGE * math.erf(aside)
        track.d = here.middle + (here.left - here.right) / 2 * math.erf(aside) if track.static else beside
        track.vs, track.novelty, track.id = 0.0 if track.static else 2.0 * speed, 1.0, len(rig.states)
        track.length = track.width = track.height = FALSE_SIZE
        track.sigma_s = track.sigma_d = model.along_sigma
        track.scenery, track.false_positive = track.static, 0.5
    return state.in_view > STEP / 2
