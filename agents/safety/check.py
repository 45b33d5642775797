"""Keeps one invariant: the car still has a way to stop that meets nothing which is seen, moving as measured.

It reads boxes and their measured motion, and no class, lane or intent. docs/safety.md states its assumptions.
"""

import math

import numpy as np

from ...core.jit import inner, kernel
from ...core.messages import PATH, TICK, Array, Mission, Plan, Scene, TrackRow, Tracks, Trajectory
from .stops import CLEAR, PLACE, REACHED, STRUCK, Car, Places, fill_stop, meeting

GRIP_SHARE = 0.8  # that a stop counts on, since a road may give less than it is taken to
WAIT = 0.1  # s for which a plan is followed before the next chance to stop, with a step to spare
LATER = (0.0, 0.5, 1.0, 2.0, math.inf)  # s more after which a stop may begin: the car may have to get past first
HORIZON = 5.0  # s, or as long as a stop takes
CREDIBLE = 0.1  # the greatest chance that a track is not there, or does not move as it is said to
BRAKING = 7  # Lee and Kum's number for it


class SafetyCheck:
    def __init__(self, mission: Mission) -> None:
        self._vehicle, self._line, self._acting = mission.vehicle, mission.road.line, False

    def checked(self, plan: Plan, scene: Scene, grip: float) -> Plan:
        """The plan, or a stop along its path if that is the last. `grip` is in m/s².

        Once it acts it asks for twice the wait, so that it does not let go at the edge.
        """
        car, path = Car(self._vehicle, self._line, GRIP_SHARE * grip), plan.path
        is_stopping = not len(path) or path["a_s"][0] <= -car.braking
        self._acting = not is_stopping and must_stop(path, scene.tracks, WAIT * (1 + self._acting), car)
        if not self._acting:
            return plan
        stop = braking_along(path, grip)
        return plan._replace(layer="safety", path=stop, emergency=True, manoeuvre=plan.manoeuvre or BRAKING)


@kernel
def must_stop(path: Trajectory, tracks: Tracks, wait: float, car: Car) -> bool:
    """Whether every stop that begins after `wait` seconds meets something that braking now would spare or slow for."""
    ticks = int(max(HORIZON, path[0].vs / car.braking + 1.0) / TICK)
    now, later, matters = np.empty(ticks, PLACE), np.empty(ticks, PLACE), np.empty(len(tracks), np.bool_)
    for i in range(len(tracks)):
        matters[i] = _is_within_reach(tracks[i], path, ticks * TICK, car)
    now[0].speed = math.nan  # it is seldom needed
    for delay in LATER:
        fill_stop(later, path, wait + delay, car)
        if _is_way_out(later, now, path, tracks, matters, car):
            return False
    return True


@inner
def _is_way_out(later: Places, now: Places, path: Trajectory, tracks: Tracks, matters: Array, car: Car) -> bool:
    for i in range(len(tracks)):
        met = meeting(later, tracks[i], 1.0, car) if matters[i] else CLEAR
        if met != CLEAR:
            if math.isnan(now[0].speed):
                fill_stop(now, path, 0.0, car)
            at_once = meeting(now, tracks[i], 0.0, car)
            matters[i] = at_once != STRUCK  # brakes are no defence against a follower
            if at_once == CLEAR or (matters[i] and met != REACHED):
                return False
    return True


@inner
def _is_within_reach(track: TrackRow, path: Trajectory, horizon: float, car: Car) -> bool:
    doubt = max(track.false_positive, 0.0 if track.static else max(1.0 - (track.moving or 1.0), track.novelty / 2))
    if track.mapped or doubt > CREDIBLE:
        return False
    aside = abs(path[len(path) - 1].d - path[0].d) + abs(path[0].vd) + car.vehicle.length / 2 + track.width / 2
    aside += track.length / 2 * (abs(math.sin(track.heading)) if track.scenery else 1.0)
    return abs(track.d - path[0].d) < aside + math.hypot(track.vx, track.vy) * horizon


@kernel
def braking_along(path: Trajectory, grip: float) -> Trajectory:
    """The same line, with all the grip that its steering leaves given to the brakes."""
    stop, s, speed, here = np.empty(len(path), PATH), path[0].s, max(path[0].vs, 0.0), 0
    for k in range(len(path)):
        while here + 1 < len(path) and path[here + 1].s <= s and speed > 0.0:
            here += 1
        row, planned = stop[k], path[here]
        share = speed / planned.vs if planned.vs > speed else 1.0
        row.t, row.s, row.d, row.vs, row.vd = path[k].t, s, planned.d, speed, planned.vd * share
        row.a_d = planned.a_d * share**2
        row.a_s = -math.sqrt(max(grip**2 - row.a_d**2, 1.0))
        dt = path[min(k + 1, len(path) - 1)].t - row.t
        speed = max(speed + row.a_s * dt, 0.0)
        s += (row.vs + speed) / 2 * dt
    return stop
