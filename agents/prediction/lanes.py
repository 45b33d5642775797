"""The default predictor: which hypotheses each track gets from the lanes, and how likely it is to yield to the ego."""

import math

import numpy as np

from ...core.geometry import box, half_extents
from ...core.jit import kernel
from ...core.messages import (
    FOOTPRINT,
    HYPOTHESIS,
    POSE,
    TICK,
    TICKS,
    Array,
    Footprints,
    Hypotheses,
    Mission,
    Poses,
    Predictions,
    Scene,
    TrackRow,
    Tracks,
)
from ...core.road import beyond_kerb
from ..parameters import as_data
from .branches import Streets
from .context import Context
from .crossing import UNDER_WAY, accel_along, fill_on_map, giving_way, is_crossing, turns_in_junction
from .drift import DRIFT, Drifts, drifts_of
from .frames import fill_poses
from .hypotheses import NEGLIGIBLE_WEIGHT, SUREST, chance_below, denoised, is_vulnerable, manages
from .lane_keeping import REACTION, RIDING, SIDEWAYS_ACCEL_NOISE, SWERVE_TIME, fill_along_road, sideways_intents
from .parameters import Prediction
from .right_of_way import RightOfWay
from .streets import along_streets

HORIZON = TICK * (TICKS - 1)  # s
STRAIGHT_ON = 0.6  # the chance that someone does not take the ego's turn at a junction
TOO_NEAR_BEHIND = 3.0  # m from the ego's centre within which no vehicle's nose is trusted
ALONGSIDE = 2.0  # m between bumpers

SIDE_REACH = 5.0  # m beyond the kerbs within which tracks matter
OFF_ROAD = 0.4  # m beyond a kerb from which a standing thing is out of reach
SPEEDING_UP = 5.0  # m/s that the ego may gain
SPARE = 8.0  # m round a track's size when judging whether it can be met


class Lanes:
    def __init__(self, tuning: Prediction | None = None) -> None:
        self._tuning_data = as_data(tuning or Prediction())

    def reset(self, mission: Mission) -> None:
        self._given = mission.vehicle, self._tuning_data, float(mission.speed), mission.road.line, mission.road.sections
        self._graph = graph = mission.lanes if mission.lanes and mission.lanes.lanes["junction"].any() else None
        self._priority = graph and RightOfWay(graph, mission.vehicle)
        self._drifts, self._time = np.empty(0, DRIFT), -math.inf

    def predict(self, scene: Scene) -> Predictions:
        at, graph = Context(scene.ego, *self._given), self._graph
        dt, self._time = min(max(scene.time - self._time, 0.0), 1.0), scene.time
        self._drifts = drifts_of(scene.tracks, self._drifts, dt)
        predictions = Predictions(*_predict(scene.tracks, self._drifts, scene.cov, at))
        if not (graph and self._priority):
            return predictions
        halts, theirs = np.full(len(graph.lanes), np.inf), graph.conflicts[~self._priority.gives_way(scene)]
        halts[theirs["lane"]] = theirs["enter"]
        return Predictions(*along_streets(predictions, scene.tracks, Streets(*graph[:3]), halts, at))


@kernel
def _predict(tracks: Tracks, drifts: Drifts, ego_cov: Array, at: Context) -> tuple[Hypotheses, Poses, Footprints]:
    """The hypotheses about the tracks that the car could meet."""
    hypotheses, footprints = np.zeros(4 * len(tracks), HYPOTHESIS), np.empty((4 * len(tracks), TICKS), FOOTPRINT)
    n = 0
    for index in range(len(tracks)):
        track, first = tracks[index], n
        walker, speed, on_lanes = is_vulnerable(track), math.hypot(track.vs, track.vd), 1.0
        is_adrift = speed > UNDER_WAY and beyond_kerb(at.sections, track.s, track.d) > SIDE_REACH / 2
        if is_crossing(track) or is_adrift:
            fill_on_map(footprints[n], track, accel_along(track), at)
            yields, braking = giving_way(track, footprints[n], at)
            hypotheses[n].weight, hypotheses[n].crosses, n, on_lanes = 1.0 - yields, True, n + 1, 0.0
            if yields > NEGLIGIBLE_WEIGHT:
                fill_on_map(footprints[n], track, -braking, at)
                hypotheses[n].weight, hypotheses[n].crosses, n = yields, True, n + 1
        elif speed > UNDER_WAY and turns_in_junction(track.s, track.s + HORIZON * track.vs, at):
            fill_on_map(footprints[n], track, accel_along(track), at)
            hypotheses[n].weight, hypotheses[n].crosses, n = STRAIGHT_ON, True, n + 1
        if on_lanes and _can_be_met(track, at):
            vd, intents = sideways_intents(track, drifts[index], walker, at)
            for intent in intents:
                if intent.weight > NEGLIGIBLE_WEIGHT:
                    fill_along_road(footprints[n], track, vd, intent, ego_cov, at.tuning.accel_sigma)
                    hypotheses[n].weight, hypotheses[n].stands, n = intent.weight, track.static, n + 1
        for hypothesis in hypotheses[first:n]:
            hypothesis.weight *= 1.0 if track.static else (track.moving or 1.0) * (1.0 - track.false_positive)
            hypothesis.track, hypothesis.length, hypothesis.width = index, track.length, track.width
            if on_lanes:
                beside = _walker_yields(track, at) if walker else _neighbour_yields(track, at)
                hypothesis.yields = min(max(_follower_yields(track, at), beside), SUREST)
    poses = np.empty((n, TICKS), POSE)
    for i in range(n):
        fill_poses(poses[i], footprints[i], hypotheses[i].stands, at.line)
    return hypotheses[:n], poses, footprints[:n]


@kernel
def _can_be_met(track: TrackRow, at: Context) -> bool:
    half_d = half_extents(box(0.0, 0.0, track.heading, track.length, track.width))[1]
    beyond = beyond_kerb(at.sections, track.s, track.d)
    if track.static and beyond - half_d > OFF_ROAD:
        return False
    ahead, bulk = track.s - at.ego.s, (track.length + track.width) / 2 + SPARE
    closing = max(at.ego.vs, at.target_speed) + SPEEDING_UP + max(-track.vs, 0.0)
    too_far_ahead = ahead - bulk > 2.0 * HORIZON * closing  # twice the horizon leaves room for gentle braking
    too_far_behind = ahead + bulk + max(track.vs, 0.0) * HORIZON < 0.0
    return not (too_far_ahead or too_far_behind or beyond > SIDE_REACH + bulk / 4)


@kernel
def _follower_yields(track: TrackRow, at: Context) -> float:
    """A driver behind sees the ego, and is trusted while gentle braking, beyond any that they show, would do."""
    gap = at.ego.s - track.s - track.length / 2 - TOO_NEAR_BEHIND
    if gap <= 0.0 or track.vs < 0.0:
        return 0.0
    needed = max(track.vs - at.ego.vs, 0.0) ** 2 / (2.0 * gap)
    return manages(needed, at.tuning.follower_braking + max(-track.a_s, 0.0))


@kernel
def _neighbour_yields(track: TrackRow, at: Context) -> float:
    """A driver alongside or oncoming is trusted while a touch of the wheel would still end a drift short of the ego.

    That does nothing for one who is in line with the ego, however close.
    """
    ego, car = at.ego, at.vehicle
    reach = half_extents(box(0.0, 0.0, track.heading, track.length, track.width))[1]
    along, beside = abs(track.s - ego.s) - (track.length + car.length) / 2, abs(track.d - ego.d) - reach - car.width / 2
    is_oncoming = track.vs < -RIDING and track.s > ego.s
    if beside < -2.0 * track.sigma_d or not (is_oncoming or (track.vs > 0.0 and along < ALONGSIDE)):
        return 0.0
    towards = math.copysign(1.0, ego.d - track.d)
    drift = max(towards * (track.vd + SWERVE_TIME * denoised(track.a_d, SIDEWAYS_ACCEL_NOISE) - ego.vd), 0.0)
    gap = beside - REACTION * drift
    needed, left = drift * drift / (2.0 * max(gap, 0.01)), along / (ego.vs - track.vs) - REACTION
    if is_oncoming and left > 0.0:  # it need only be back by the time that they meet
        needed = min(needed, 2.0 * (drift * left - gap) / left**2)
    return manages(needed, at.tuning.neighbour_steering)


@kernel
def _walker_yields(track: TrackRow, at: Context) -> float:
    """Nobody walks into the side of a car that has been in front of them for a while."""
    ego, car = at.ego, at.vehicle
    if track.static or abs(track.vs) > RIDING:
        return 0.0
    to_pass = max(track.s - ego.s - car.length / 2, 0.0) / max(ego.vs - track.vs, 0.1)
    to_reach = (abs(track.d - ego.d) - car.width / 2) / max(abs(track.vd), at.tuning.running_speed)
    return chance_below((to_reach - to_pass - 3.0 * REACTION) / REACTION)
