"""Whether a track really moves. An edge that slides along a hedge gives the filter a speed too.

Something moves if it stands where space was seen free, or if the place that its speed says it left is now seen through
(Yoon, Tang and Barfoot 2018). Doppler is the third kind of evidence, and is counted where it is measured.
"""

import math

from ...core.geometry import clamp
from ...core.jit import inner
from ...core.messages import Array
from ...core.road import beyond_kerb, direction_at
from .free_space import CLEAR, HEADROOM, KEPT_SCANS, OCCUPIED, Place, Sweeps, look, slot_before
from .stixels import Stixels
from .track import PROVED, RAIL_TOP, ROLLING, RUNNING, VELOCITY, TrackedRow, add_evidence, halt, speed_of
from .viewpoint import Viewpoint

SLOWEST = 0.25  # m/s below which no second's travel would show
TRAVEL, TRAVEL_SHARE = 0.8, 0.25  # m, and share of its own size, that a body should have moved between the two scans
BICYCLE = 1.8  # m long
RAIL_WIDTH, SAME_PACE = 0.8, 0.2  # m, and share of the car's speed
SHORTEST_LAG, LONGEST_LAG = 0.2, 1.0  # s; the first for what is seen side on, and may be longer than it looks
SECOND_LOOK = 0.45  # s of lag from which the next scan, too, must have seen a place free
DOPPLER_TRUST = 0.3  # s for which an echo that showed motion outweighs the lidar
ONE_BEAM = 25.0  # m from which a low body may meet a single beam
HEAD_ON = 0.5  # share of its speed with which it nears the road; the crest of a bank slides along it
SAMPLES = 12  # of an outline
MOVED, CLEARLY_MOVED, MISPLACED, STAYED = 0.25, 0.6, 0.3, 0.6  # shares of those samples
FLICKER = 0.5  # the weight of evidence well off the road, where leaves and wires come and go between scans
OFF_ROAD = 2.0  # m beyond the kerb


@inner
def weigh_motion(track: TrackedRow, stixels: Stixels, outline: Array, sweeps: Sweeps, now: int, at: Viewpoint) -> None:
    """Test the filter's velocity against an earlier scan, and add the verdict to the track's evidence."""
    speed, tolerance = speed_of(track), at.tuning.motion_tolerance
    along = track.state[VELOCITY] * math.cos(track.yaw) + track.state[VELOCITY + 1] * math.sin(track.yaw)
    measured = track.measured[0 if 2.0 * along * along > speed * speed else 1]
    if speed < SLOWEST or (speed > RUNNING and measured < 3):
        return  # two positions give any speed, and that something moves does not show that it moves so fast
    is_rail = track.top < RAIL_TOP and track.span[1] - track.span[0] < RAIL_WIDTH
    if is_rail and abs(speed - at.ego.speed) < SAME_PACE * at.ego.speed:
        return  # the place where a beam crosses the top of a low wall travels with the car
    travel = max(TRAVEL, TRAVEL_SHARE * max(track.least[0], track.least[1]))
    # Only a bicycle's rider may show, and its wheels are still where the rider was.
    if track.astray and (track.traffic or speed > ROLLING):
        travel = max(travel, BICYCLE)
    then = slot_before(sweeps, now, clamp(travel / speed, SHORTEST_LAG * track.astray, LONGEST_LAG))
    lag = sweeps.poses[now].time - sweeps.poses[then].time
    back_x, back_y = lag * track.state[VELOCITY], lag * track.state[VELOCITY + 1]
    count, moved, stayed, misplaced = min(len(outline), SAMPLES) * (speed * lag > 2.0 * tolerance), 0, 0, 0
    yaw = direction_at(at.line, track.s)[0]
    sideways = track.state[VELOCITY + 1] * math.cos(yaw) - track.state[VELOCITY] * math.sin(yaw)
    nears_road = track.astray and -math.copysign(1.0, track.d) * sideways > HEAD_ON * speed
    front, telling = -math.inf, count
    for index in outline:
        front = max(front, stixels[index].x * back_x + stixels[index].y * back_y)
    for k in range(count):
        point = stixels[outline[k * (len(outline) - 1) // max(count - 1, 1)]]
        top = point.top + HEADROOM * (nears_road and point.range > ONE_BEAM)
        here, origin = (
            Place(point.x, point.y, point.low, top),
            Place(point.x - back_x, point.y - back_y, point.low, top),
        )
        before, left = look(sweeps, then, here, tolerance), look(sweeps, then, origin, tolerance)
        entered = before == CLEAR and left != CLEAR
        vacated = not entered and left == OCCUPIED and look(sweeps, now, origin, tolerance) == CLEAR
        if (entered or vacated) and lag > SECOND_LOOK:  # rays pass through leaves now and then, but not twice running
            slot, place = ((then + 1) % KEPT_SCANS, here) if entered else ((now - 1) % KEPT_SCANS, origin)
            entered = vacated = look(sweeps, slot, place, tolerance) == CLEAR
        moved += point.face and (entered or vacated)  # a return from a lid slides across it as the car moves
        if before == OCCUPIED:  # which says nothing of a side that slides along itself
            ahead = Place(point.x + back_x, point.y + back_y, point.low, point.top)
            slides = ahead.x * back_x + ahead.y * back_y < front and look(sweeps, now, ahead, tolerance) == OCCUPIED
            stayed, telling = stayed + (not slides), telling - slides
        misplaced += left == CLEAR
    if count and moved >= MOVED * count and misplaced <= MISPLACED * count:
        clearly = moved >= max(CLEARLY_MOVED * count, 3) and track.hits >= 2
        beyond = beyond_kerb(at.sections, track.s, track.d)
        if beyond < at.tuning.verge / 2 or nears_road or clearly:
            add_evidence(track, FLICKER * (1.0 + clearly) if beyond > OFF_ROAD else 1.0 + (clearly or beyond < 0.0))
    elif at.time - track.echoed < DOPPLER_TRUST:
        return
    elif count and speed * lag > travel / 2 and (stayed > STAYED * telling or misplaced > MISPLACED * count):
        add_evidence(track, -1.0 - (not moved))
        if track.evidence < PROVED and stayed > STAYED * telling:
            halt(track)
    elif count and not (moved or track.traffic):
        add_evidence(track, -FLICKER)
