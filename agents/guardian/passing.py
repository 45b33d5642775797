"""The passing layer: where to go by what stands in the way, and when to wait behind it instead."""

import math

import numpy as np

from ...core.jit import inner
from ...core.messages import Mission, Scene, Tracks
from ...core.road import Road, beyond_kerb, direction_at, section_at
from .emergency import KERB_MARGIN
from .following import PULLING_OUT, Aim
from .harm import TIGHT
from .obstructions import Obstruction, is_open, obstruction_on
from .parameters import Passing
from .pass_timing import timed_pass
from .rollout import MAX_SLANT
from .sight import sight_along
from .situation import Situation

WALL_GAP = 0.7  # m: scenery will not swerve, and needs less room than traffic
LANE_MARGIN = 0.3  # m kept to the lane's markings when making room
ALONGSIDE, ALONGSIDE_TIME = 6.0, 3.5  # m beyond a body's ends, and s ahead, within which it is given room
CORNER_TIME = 2.0  # s that it takes to move off a kerb
VIEW_ROOM = 16.0  # m kept behind something at most, to see past it
MOVE_OUT_TIME = 2.2  # s of travel, on top of that, at which the car enters an opposing lane
TURNING_BACK, TURNING_BACK_TIME = 5.0, 1.2  # m, and s of travel, that it takes to get back in behind
MEETING_GAP = 0.6  # s by which the car must be back in its lane before opposing traffic arrives
STARTING_TIME = 0.6  # s from rest before it moves aside
QUEUE_REACH, LONGEST_RED = 100.0, 70.0  # m before a junction within which a queue may stand, and for how many s
ONCOMING = -1.0  # m/s along the road


class Overtaking:
    def __init__(self, mission: Mission, tuning: Passing) -> None:
        self._mission, self._tuning, self._home = mission, tuning, float(mission.offset)
        self._lines = mission.lanes.stop_lines["s"] if mission.lanes else np.empty(0)
        self._held_since, self._queue_end, self._their_speed = math.inf, -math.inf, 0.0
        self.waiting_place = math.inf  # the s at which to stop, if the car cannot move over

    def aim(self, scene: Scene, held: float, at: Situation) -> Aim:
        """Where to drive next, for a car that now steers for the offset `held`."""
        ego, tracks, home, length = scene.ego, scene.tracks, self._home, at.vehicle.length
        road, found = self._mission.road.at(ego.s), obstruction_on(home, tracks, at)
        lane = road.lane_centre(road.lane_at(home))
        bend = max(abs(direction_at(at.line, ego.s + ahead)[1]) for ahead in (-length, 0.0, ego.vs))
        swept = at.vehicle.width + length**2 * bend  # in a bend, and just after it, the car's ends swing out
        slack = max((road.lane_width - swept) / 2 - LANE_MARGIN, abs(home - lane))
        self.waiting_place = math.inf
        if found.start == math.inf:
            self._held_since = math.inf
            roomy = min(max(home + _room_for_neighbours(tracks, home, slack, at), lane - slack), lane + slack)
            return Aim(_off_kerbs(roomy, bend, at) if bend > TIGHT else roomy)

        gap = found.start - ego.s - length / 2
        is_out = not found.right < ego.d < found.left or abs(ego.d - lane) > road.lane_width / 2
        is_committed = gap < (TURNING_BACK + TURNING_BACK_TIME * ego.vs if is_out else 0.0)
        if (offset := self._line_past(found, road, held, tracks, at)) is None:
            return Aim(held if is_committed else home)
        is_against = is_opposing(offset, road, at)
        onward, *back = timed_pass(offset, home, found, at) if is_against else (Aim(offset),)
        is_under_way = abs(held - lane) > slack + LANE_MARGIN
        # To hesitate loses the gap, so once it has pulled out from close behind, only the timing can call it off.
        onward = onward._replace(is_committed=is_against and (is_committed or (is_under_way and gap < VIEW_ROOM)))
        if is_committed and is_against and not self._opposing_is_clear(offset, back, True, scene, at):
            if gap > TURNING_BACK + ego.vs**2 / (2.0 * at.tuning.emergency.reserve_accel):
                return Aim(home)
            return onward._replace(offset=found.left if offset > lane else found.right)  # it leaves most room
        if is_committed or abs(offset - lane) <= slack + LANE_MARGIN:
            return onward
        if self._is_waiting(found, scene):
            return Aim(home)
        is_blind = is_against and self._hides_the_rest(found, scene)
        eye = lane + math.copysign(slack, offset - lane)  # from there it sees furthest
        aside = abs((found.left if offset > lane else found.right) - eye)
        hidden = (aside - at.vehicle.width / 2 - self._tuning.least_gap) / road.lane_width * at.reach
        to_steer = at.tuning.following.stand_off + abs(offset - eye) / MAX_SLANT
        room = min(max(hidden * is_blind, to_steer), VIEW_ROOM)
        self.waiting_place = found.start - length / 2 - room
        if is_out and ego.s > self.waiting_place:  # it must not stop before it is back in its lane
            self.waiting_place = found.start - length / 2 - TURNING_BACK
        may_hide_queue = is_blind and found.is_in_lane and self._is_patient(scene)
        is_time = is_under_way or (gap < room + length + MOVE_OUT_TIME * ego.vs and not may_hide_queue)
        if is_against and not (is_time and self._opposing_is_clear(offset, back, is_under_way, scene, at)):
            return Aim(eye, self.waiting_place)
        return onward

    def _line_past(self, found: Obstruction, road: Road, held: float, tracks: Tracks, at: Situation) -> float | None:
        """Within the car's own lane if that will do, or else in the middle of another, or else astride two."""
        spare, lane = self._tuning.clearance - self._tuning.least_gap, road.lane_centre(road.lane_at(self._home))
        inside, options = (road.lane_width - at.vehicle.width) / 2, []
        may_cross_over = road.lanes - road.oncoming - road.oncoming_right < 2  # what blocks more has closed the road
        for side, nearest in ((1, found.left), (-1, found.right)):
            roomy = nearest + side * max(spare, 0.0)
            if side * (nearest - lane) < inside:
                lines = [side * min(side * roomy, max(side * lane + inside - LANE_MARGIN, side * nearest))]
            elif is_opposing(roomy, road, at):
                lines = [roomy, nearest]
            else:
                centres = (lane + side * count * road.lane_width for count in range(1, road.lanes))
                lines = [*(centre for centre in centres if side * (centre - nearest) > 0), roomy, nearest]
            start, end = max(found.start, at.ego.s) - at.vehicle.length, found.end + at.vehicle.length
            lines = [line for line in lines if may_cross_over or not is_opposing(line, road, at)]
            options += [line for line in lines if is_open(line, start, end, tracks, at)][:1]
        # The left is the usual side, all else being equal.
        return min(options, key=lambda d: (is_opposing(d, road, at), abs(d - held) - 0.05 * d), default=None)

    def _opposing_is_clear(
        self, offset: float, back: list[float], is_under_way: bool, scene: Scene, at: Situation
    ) -> bool:
        """Whether nobody who is seen, or who could be just out of sight, arrives before the time and s of `back`."""
        ego, tracks, time, distance = scene.ego, scene.tracks, back[0], back[1] - scene.ego.s
        coming = tracks[(tracks["vs"] < ONCOMING) & (abs(tracks["d"] - offset) < at.lane_width)]
        coming = coming[coming["s"] + coming["vs"] * STARTING_TIME * (ego.vs < PULLING_OUT) > ego.s]
        if (coming["s"] + coming["vs"] * (time + MEETING_GAP * (not is_under_way)) < ego.s + distance).any():
            self._their_speed = max(self._their_speed, float(-coming["vs"].min()))
            return False
        is_left = offset + at.vehicle.width / 2 > at.own_left
        lane = at.own_left + at.lane_width / 2 if is_left else at.own_right - at.lane_width / 2
        needed = min(distance + self._unseen_speed(ego.s) * time, at.reach)
        if is_under_way or len(coming):  # a car that is seen in that lane shows it free up to there
            return True
        return bool(scene.seen.any()) and sight_along(lane, needed, scene.seen, at) >= needed

    def _unseen_speed(self, s: float) -> float:
        """The road's limit, or else the car's own speed; or more, if others have been seen to go faster."""
        limits = self._mission.lanes.limits if self._mission.lanes else [math.inf]
        limit = limits[min(max(round(s), 0), len(limits) - 1)]
        return max(float(limit if limit < math.inf else self._mission.speed), self._their_speed)

    def _is_waiting(self, found: Obstruction, scene: Scene) -> bool:
        """Whether it is traffic to wait behind. A queue is remembered, as from close by only its last car shows."""
        self._held_since = min(self._held_since, scene.time) if scene.ego.speed < 1.0 else self._held_since
        if found.is_queue:
            self._queue_end = max(self._queue_end, found.end)
        if found.is_in_lane and found.start < self._queue_end:
            return True
        return found.has_moved and self._is_patient(scene)

    def _is_patient(self, scene: Scene) -> bool:
        is_near_line = bool(((self._lines > scene.ego.s) & (self._lines < scene.ego.s + QUEUE_REACH)).any())
        return scene.time - self._held_since < self._tuning.patience + LONGEST_RED * is_near_line

    def _hides_the_rest(self, found: Obstruction, scene: Scene) -> bool:
        """Whether it is too tall for the lidar to see that there is a place to come back to."""
        tracks = scene.tracks
        near = (abs(tracks["d"] - self._home) < 1.0) & (found.start < tracks["s"]) & (tracks["s"] < found.end)
        return bool((tracks["height"][near] > self._mission.sensors.lidar.z - 0.1).any())


@inner
def _off_kerbs(offset: float, bend: float, at: Situation) -> float:
    """The nearest offset at which both ends of the car miss the kerbs. In a bend (1/m) it lies askew to its path."""
    car, left, right = at.vehicle, math.inf, -math.inf
    for ahead in range(int(-car.length / 2), int(CORNER_TIME * at.ego.vs) + 1):
        here = section_at(at.sections, at.ego.s + ahead)
        left, right = min(left, here.left), max(right, here.right)
    room = min(car.width / 2 + car.length / 2 * car.rear_axle * bend + KERB_MARGIN, (left - right) / 2)
    return min(max(offset, right + room), left - room)


def is_opposing(offset: float, road: Road, at: Situation) -> bool:
    half = at.vehicle.width / 2
    return bool(
        (road.oncoming and offset + half > at.own_left) or (road.oncoming_right and offset - half < at.own_right)
    )


@inner
def _room_for_neighbours(tracks: Tracks, offset: float, most: float, at: Situation) -> float:
    """How far to shift, up to `most`, away from what is or will soon be close alongside; positive to the left."""
    from_left = from_right = 0.0
    for track in tracks:
        ahead, reach = track.s - at.ego.s, track.length / 2 + ALONGSIDE
        later = ahead + (track.vs - at.ego.vs) * ALONGSIDE_TIME
        gap = abs(track.d - offset) - (track.width + at.vehicle.width) / 2
        is_beside = abs(ahead) < reach and abs(track.d - at.ego.d) > track.width / 2 + at.vehicle.width / 4
        if min(ahead, later) < reach and max(ahead, later) > -reach and (gap > 0.0 or is_beside):
            scenery = track.scenery or not (track.traffic or beyond_kerb(at.sections, track.s, track.d) < 0.0)
            wanted = WALL_GAP if scenery else at.tuning.passing.side_gap
            from_left = max(from_left, min(wanted - gap, most) if track.d > offset else 0.0)
            from_right = max(from_right, min(wanted - gap, most) if track.d < offset else 0.0)
    return from_right - from_left
