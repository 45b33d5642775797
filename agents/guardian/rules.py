"""The rules of the road. Each gives places at which to wait, and the car takes the first that it can still stop at."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.lanes import LIGHT, OFF, RED, STOP, UNKNOWN, YELLOW, LaneGraph
from ...core.messages import Array, Scene
from ...core.specs import Vehicle
from ..prediction.branches import Streets
from ..prediction.right_of_way import RightOfWay
from .caution import early_braking, to_slow
from .gaps import is_blocked, is_hidden, is_in_use, own_time, taken
from .hazards import Hazards
from .passing import LONGEST_RED
from .situation import Situation

SHORT_OF = 0.7  # m before a line at which the car's nose aims to stop
LOOK = 15.0  # m beyond a gentle stop
AT_LINE, HALT = 3.0, 0.5  # m from a stop sign's line within which the car must stand, and for how many s
RESTING, CREEPING = 0.08, 2.5  # m/s
YELLOW_TIME = 2.6  # s that a yellow light is counted on, once it has been read
SIGN_BRAKING = 1.0  # m/s² with which it slows for a lower limit


class Hold(NamedTuple):
    places: tuple[float, ...]  # the s's at which the car's nose could wait, the best first
    braking: float  # the most m/s² that it is worth
    speed: float = 0.0  # m/s to slow to


class RoadRules:
    def __init__(self, graph: LaneGraph, vehicle: Vehicle, offset: float) -> None:
        self._graph, self._offset = graph, offset
        self._streets, self._priority = Streets(*graph[:3]), RightOfWay(graph, vehicle)
        spare = 2.0 * SIGN_BRAKING * np.arange(len(graph.limits))
        self._limits = np.sqrt(np.minimum.accumulate((graph.limits**2 + spare)[::-1])[::-1] - spare).tolist()
        self._stood, self._yellow_since = np.zeros(len(graph.stop_lines)), np.full(len(graph.stop_lines), np.inf)
        self._waited, self._time, self._is_holding = np.zeros(len(graph.stop_lines)), 0.0, False

    def limit(self, s: float, speed: float) -> float:
        """In m/s, now and for the next second."""
        return min(self._limits[min(max(round(at), 0), len(self._limits) - 1)] for at in (s, s + speed))

    def most_accel(self, scene: Scene, hazards: Hazards, at: Situation) -> float:
        nose, speed, accel = at.ego.s + at.vehicle.length / 2, max(at.ego.vs, 0.0), math.inf
        for hold in self._holds(scene, hazards, at):
            # Once it brakes it keeps to that, and does not give up a stop for a little more than it meant to spend.
            most = hold.braking * (1.2 if self._is_holding else 1.0)
            gaps = (place - nose for place in hold.places)
            gap = next((gap for gap in gaps if speed**2 - hold.speed**2 <= 2.0 * most * gap), None)
            if gap is not None:
                is_there = gap < SHORT_OF + speed and not hold.speed and speed < 1.0
                accel = min(accel, -1.0 if is_there else max(to_slow(speed, hold.speed, gap - SHORT_OF, at), -most))
        self._time, self._is_holding = scene.time, accel < -early_braking(at) / 2
        return accel

    def _holds(self, scene: Scene, hazards: Hazards, at: Situation) -> Iterator[Hold]:
        graph, ego, length, firm = self._graph, at.ego, at.vehicle.length, at.tuning.following.braking
        horizon, conflicts = ego.s + ego.vs**2 / (2.0 * early_braking(at)) + ego.vs + LOOK, graph.conflicts
        stand_off = at.tuning.following.stand_off
        gives_way, line_of = self._priority.gives_way(scene), self._priority.line_of
        lines = [*graph.stop_lines["s"].tolist(), -math.inf]
        for index, (line, clear, rule, _) in enumerate(graph.stop_lines.tolist()):
            if ego.s - length / 2 < line < horizon:
                last = float(conflicts["start"][line_of == index].min(initial=line + length))
                yield from self._for_signal(index, rule, (line, last), scene, at)
                self._waited[index] += (ego.speed < RESTING and line - ego.s < 2.0 * length) * (scene.time - self._time)
                is_patient = self._waited[index] < LONGEST_RED  # or the side streets would always fill the exit first
                if is_patient and is_blocked(line, clear + length + stand_off, self._offset, hazards, at):
                    yield Hold((line,), firm)
        entries = np.where(line_of >= 0, np.take(lines, line_of), conflicts["start"])
        if (is_next := gives_way & (conflicts["start"] > ego.s) & (entries < horizon)).any():
            yield from self._for_traffic(conflicts[is_next], entries[is_next], scene, at)
        for start, end, left, right in graph.crossings.tolist():
            if ego.s < start < horizon and is_in_use(start, end, left, right, scene.tracks, at):
                yield Hold((*(line for line in lines if start - 2.0 * length < line < start), start), firm)

    def _for_signal(
        self, index: int, rule: int, places: tuple[float, float], scene: Scene, at: Situation
    ) -> Iterator[Hold]:
        ego, line, shown = at.ego, places[0], self._priority.shown[index]
        firm, hard = at.tuning.following.braking, at.tuning.emergency.reserve_accel
        self._yellow_since[index] = min(self._yellow_since[index], scene.time) if shown == YELLOW else math.inf
        if rule == STOP and self._stood[index] < HALT:
            is_standing = abs(ego.speed) < RESTING and line - ego.s - at.vehicle.length / 2 < AT_LINE
            self._stood[index] += is_standing * (scene.time - self._time)
            yield Hold(places, hard)
        elif rule == LIGHT and shown == RED:
            yield Hold(places, hard)
        elif rule == LIGHT and shown == YELLOW:
            left = YELLOW_TIME - (scene.time - self._yellow_since[index])
            is_in_time = own_time(line + at.vehicle.length / 2 - ego.s, at) < left
            yield Hold((line,), early_braking(at)) if is_in_time else Hold(places, max(firm, hard))
        elif rule == LIGHT and shown in (OFF, UNKNOWN):  # it may yet come into view, and be red
            yield Hold((line,), firm, CREEPING)

    def _for_traffic(self, conflicts: Array, entries: Array, scene: Scene, at: Situation) -> Iterator[Hold]:
        """It waits at the line or, once past that, before the first conflict that it has not entered."""
        firm, nose = at.tuning.following.braking, at.ego.s + at.vehicle.length / 2
        is_taken = taken(conflicts, scene.tracks, self._streets, at)
        for conflict, entry, is_busy in zip(conflicts, entries.tolist(), is_taken, strict=True):
            starts = conflicts["start"][(entries == entry) & (conflicts["start"] <= conflict["start"])]
            if is_busy:  # if it can, it leaves room for those who cut the corner
                places = np.sort(np.r_[starts - at.tuning.following.stand_off, starts])
                yield Hold((entry, *places[places > max(nose, entry)].tolist()), firm)
            elif is_hidden(int(conflict["lane"]), float(conflict["enter"]), scene.seen, self._streets, at):
                yield Hold((float(conflict["start"]),), firm, CREEPING)
