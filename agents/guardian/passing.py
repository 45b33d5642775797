"""The passing layer: where to go by what stands in the way, and when to wait behind it instead."""

import math

from ...core.jit import inner
from ...core.messages import Mission, Scene, Tracks
from ...core.road import Road, beyond_kerb
from .following import Aim
from .obstructions import Obstruction, is_open, obstruction_on
from .parameters import Passing
from .sight import sight_along
from .situation import Situation

WALL_GAP = 0.7  # m: scenery will not swerve, and needs less room than traffic
LANE_MARGIN = 0.3  # m kept to the lane's markings when making room
ALONGSIDE, ALONGSIDE_TIME = 6.0, 3.5  # m beyond a body's ends, and s ahead, within which it is given room
PULL_OUT_ROOM, VIEW_ROOM = 10.0, 16.0  # m kept behind something, to steer round it and to see the opposing lane too
MOVE_OUT_TIME = 2.2  # s of travel, on top of that, at which the car enters an opposing lane
TURNING_BACK, TURNING_BACK_TIME = 5.0, 1.2  # m, and s of travel, that it takes to get back in behind
LEAST_TURNING_BACK = 3.0  # m beyond a firm stop in which it can still get out of the way
PASSING_ACCEL, PASSING_SHARE = 1.8, 0.8  # m/s², and share of its speed, with which a pass is timed
BACK_IN = 1.2  # s after clearing an obstruction at which the car has left the opposing lane
MEETING_GAP = 1.5  # s by which a pass must be over before opposing traffic arrives
ONCOMING = -1.0  # m/s along the road


class Overtaking:
    def __init__(self, mission: Mission, tuning: Passing) -> None:
        self._mission, self._tuning, self._home = mission, tuning, float(mission.offset)
        self._held_since, self._queue_end = math.inf, -math.inf
        self.waiting_place = math.inf  # the s at which to stop, if the car cannot move over

    def aim(self, scene: Scene, held: float, at: Situation) -> Aim:
        """Where to drive next, for a car that now steers for the offset `held`."""
        ego, tracks, home, length = scene.ego, scene.tracks, self._home, at.vehicle.length
        road, found = self._mission.road.at(ego.s), obstruction_on(home, tracks, at)
        lane = road.lane_centre(road.lane_at(home))
        slack = max((road.lane_width - at.vehicle.width) / 2 - LANE_MARGIN, abs(home - lane))
        self.waiting_place = math.inf
        if found.start == math.inf:
            self._held_since = math.inf
            return Aim(min(max(home + _room_for_neighbours(tracks, home, slack, at), lane - slack), lane + slack))

        gap = found.start - ego.s - length / 2
        is_out = not found.right < ego.d < found.left or abs(ego.d - lane) > road.lane_width / 2
        is_committed = gap < (TURNING_BACK + TURNING_BACK_TIME * ego.vs if is_out else 0.0)
        if (offset := self._line_past(found, road, held, tracks, at)) is None:
            return Aim(held if is_committed else home)
        is_against = is_opposing(offset, road, at)
        onward = Aim(offset, back_from=found.end + length / 2 if is_against else math.inf, home=home)
        if is_committed and is_against and not _opposing_is_clear(offset, found, True, scene, at):
            if gap > LEAST_TURNING_BACK + ego.vs**2 / (2.0 * at.tuning.emergency.reserve_accel):
                return Aim(home)
            return onward._replace(offset=found.left if offset > lane else found.right)  # it leaves most room
        if is_committed or abs(offset - lane) <= slack + LANE_MARGIN:
            return onward
        if self._is_waiting(found, scene):
            return Aim(home)
        is_blind = is_against and self._hides_the_rest(found, scene)
        room = VIEW_ROOM if is_blind else PULL_OUT_ROOM
        self.waiting_place = found.start - length / 2 - room
        if is_out and ego.s > self.waiting_place:  # it must not stop before it is back in its lane
            self.waiting_place = found.start - length / 2 - TURNING_BACK
        is_under_way = abs(held - lane) > slack + LANE_MARGIN
        may_hide_queue = is_blind and found.is_in_lane and self._is_patient(scene)
        is_time = is_under_way or (gap < room + length + MOVE_OUT_TIME * ego.vs and not may_hide_queue)
        if is_against and not (is_time and _opposing_is_clear(offset, found, is_under_way, scene, at)):
            return Aim(lane + math.copysign(slack, offset - lane), self.waiting_place)  # from there it sees furthest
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

    def _is_waiting(self, found: Obstruction, scene: Scene) -> bool:
        """Whether it is traffic to wait behind. A queue is remembered, as from close by only its last car shows."""
        self._held_since = min(self._held_since, scene.time) if scene.ego.speed < 1.0 else self._held_since
        if found.is_queue:
            self._queue_end = max(self._queue_end, found.end)
        if found.is_in_lane and found.start < self._queue_end:
            return True
        return found.has_moved and self._is_patient(scene)

    def _is_patient(self, scene: Scene) -> bool:
        return scene.time - self._held_since < self._tuning.patience

    def _hides_the_rest(self, found: Obstruction, scene: Scene) -> bool:
        """Whether it is too tall for the lidar to see that there is a place to come back to."""
        tracks = scene.tracks
        near = (abs(tracks["d"] - self._home) < 1.0) & (found.start < tracks["s"]) & (tracks["s"] < found.end)
        return bool((tracks["height"][near] > self._mission.sensors.lidar.z - 0.1).any())


def is_opposing(offset: float, road: Road, at: Situation) -> bool:
    half = at.vehicle.width / 2
    return bool(
        (road.oncoming and offset + half > at.own_left) or (road.oncoming_right and offset - half < at.own_right)
    )


def _opposing_is_clear(offset: float, found: Obstruction, is_under_way: bool, scene: Scene, at: Situation) -> bool:
    """Whether nobody who is seen, or who could be just out of sight, arrives before the car is back in its lane."""
    ego, tracks = scene.ego, scene.tracks
    top = max(PASSING_SHARE * at.speed_limit, 1.0)
    distance, speed = max(found.end + at.vehicle.length / 2 - ego.s, 0.0), min(ego.vs, top)
    reached = min(math.sqrt(speed**2 + 2 * PASSING_ACCEL * distance), top)
    speeding_up = (reached - speed) / PASSING_ACCEL
    time = speeding_up + (distance - (speed + reached) / 2 * speeding_up) / top + BACK_IN
    distance += reached * BACK_IN
    coming = tracks[(tracks["vs"] < ONCOMING) & (tracks["s"] > ego.s) & (abs(tracks["d"] - offset) < at.lane_width)]
    if (coming["s"] + coming["vs"] * (time + MEETING_GAP * (not is_under_way)) < ego.s + distance).any():
        return False
    lane = (
        (at.own_left + at.lane_width / 2)
        if offset + at.vehicle.width / 2 > at.own_left
        else (at.own_right - at.lane_width / 2)
    )
    needed = min(distance + at.speed_limit * time, at.reach)
    return is_under_way or (bool(scene.seen.any()) and sight_along(lane, needed, scene.seen, at) >= needed)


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
