"""Whether a body moves, by comparing scans: is it where it was, or where its measured velocity has taken it?"""

import math
from typing import NamedTuple

from ...core.geometry import clamp
from ...core.jit import inner, kernel
from ...core.messages import Array
from ...core.road import beyond_kerb, beyond_lanes, direction_at
from .free_space import CLEAR, EMPTY, OCCUPIED, RANGE_ERROR, UNSEEN, Place, Sweeps, look, slot_before
from .ground import ROADSIDE
from .outline import FACE_DEPTH
from .sizes import CABIN_INSET, LONGEST_VEHICLE, NARROWEST, WIDEST
from .stixels import Stixels
from .track import (
    HALF_SIZE,
    MEMORY,
    OUTLIER,
    STANDING,
    VELOCITY,
    WALKING,
    YAW,
    TrackedRow,
    add_motion,
    axis_of,
    halt,
    speed_of,
)
from .viewpoint import Viewpoint

SAMPLES = 10  # returns that are looked up
TRAVEL = 4.0  # times the tolerance by which it should have moved between the two scans
LONGEST_LAG = 1.0  # s
RECENT, LASTING = 0.6, 1.5  # s
ALONG_ROAD = 0.9  # share of its speed
IF_EMPTY = 0.3  # of the weight of a ray that passed, for one that did not return
STAYED = 1.5  # times the weight of a return that moved: rays pass through leaves, but nothing stays by chance
CREDIT = 0.3  # log odds a scan, for or against, by whether the filter itself is sure of a speed


class _Votes(NamedTuple):
    """Of the returns that were looked up."""

    total: int
    solid: float
    moved: float
    stayed: int
    misplaced: int  # neither here nor where the velocity says that they were


@inner
def compare_scans(track: TrackedRow, stixels: Stixels, outline: Array, sweeps: Sweeps, now: int, at: Viewpoint) -> None:
    """Add to the odds of motion. The votes' errors are shared, so they count by their roots."""
    speed, is_lasting = speed_of(track), _lasts(track, at)
    is_crossing = _ends_cross(track, stixels[outline[0]].range * math.pi / sweeps.counts.shape[1], at)
    if speed < STANDING:
        add_motion(track, -1.0, at)
        return
    if track.scans < 2:  # any two sightings agree with the velocity that was made from them
        return
    if is_crossing:
        add_motion(track, 2.0 * CREDIT, at)
    votes, beyond = _votes(track, stixels, outline, sweeps, now, at), beyond_kerb(at.sections, track.s, track.d)
    evidence = math.sqrt(votes.moved) - STAYED * math.sqrt(votes.stayed) - votes.misplaced / SAMPLES
    evidence = min(evidence, 2.0 if beyond < ROADSIDE else 1.0)  # leaves deceive in the same way for several scans
    is_sure = speed**2 > OUTLIER**2 * (track.cov[VELOCITY, VELOCITY] + track.cov[VELOCITY + 1, VELOCITY + 1])
    is_sure |= is_lasting
    is_body = beyond < 0.0 or (track.misfit < FACE_DEPTH and votes.solid > IF_EMPTY * votes.total / 2)
    is_body &= (beyond < 0.0 and max(track.most) < LONGEST_VEHICLE) or not _may_slide(track, at)  # a rail has no ends
    evidence += CREDIT if is_sure and (track.traffic or is_body) else -CREDIT
    # Far off, a slow body seems to stay within the rays' blur. A rigid box that keeps its velocity outweighs that.
    is_known = track.traffic and (is_sure if beyond < 0.0 else is_lasting and is_body)
    add_motion(track, max(evidence, 0.0) if is_known or is_crossing else evidence, at)
    if track.motion < 0.0 and not is_crossing and 2 * votes.stayed > votes.total:
        halt(track)
        track.traffic &= speed < WALKING  # nothing stops so fast, so it never moved


@inner
def _lasts(track: TrackedRow, at: Viewpoint) -> bool:
    """Take in its velocity, and say whether it has held for longer than an error does."""
    vx, vy, share = track.state[VELOCITY], track.state[VELOCITY + 1], min(at.time - track.seen, MEMORY) / LASTING
    scale = 1.0 / max(speed_of(track), 1.0)  # a wild speed must not count for more than a true one
    track.lasting[0] += share * (scale * vx - track.lasting[0])
    track.lasting[1] += share * (scale * vy - track.lasting[1])
    return track.lasting[0] * vx + track.lasting[1] * vy > max(STANDING, scale * speed_of(track) / 2) * speed_of(track)


@inner
def _ends_cross(track: TrackedRow, blur: float, at: Viewpoint) -> bool:
    """Take in its span, and say whether both ends have moved across the lanes by more than `blur` metres, as it has.

    A body that moves along its own length stays where it was but for its ends.
    """
    yaw, share = direction_at(at.line, track.s)[0], min((at.time - track.seen) / RECENT, 1.0)
    expected = RECENT * (track.state[VELOCITY + 1] * math.cos(yaw) - track.state[VELOCITY] * math.sin(yaw))
    least, middle = blur + at.tuning.motion_tolerance, (track.span[0] + track.span[1]) / 2
    crosses = beyond_lanes(at.sections, track.s, middle) < 0.0
    for end in range(2):
        track.recent_span[end] += share * (track.span[end] - track.recent_span[end])
        onward = (track.span[end] - track.recent_span[end]) * math.copysign(1.0, expected)
        crosses &= least < onward < 2.0 * abs(expected)
    return crosses


@kernel
def _may_slide(track: TrackedRow, at: Viewpoint) -> bool:
    """A beam slides along a rail or a kerb as the car drives, so only a ray that passed shows motion that way."""
    yaw = direction_at(at.line, track.s)[0]
    onward = track.state[VELOCITY] * math.cos(yaw) + track.state[VELOCITY + 1] * math.sin(yaw)
    return abs(onward) > max(ALONG_ROAD * speed_of(track), at.ego.speed / 4)


@inner
def _at_full_speed(track: TrackedRow, lag: float) -> float:
    """The seconds in which its present speed covers what it did in `lag`. It may only just have set off."""
    vx, vy, ax, ay = track.state[VELOCITY:YAW]
    rate = (ax * vx + ay * vy) / (vx * vx + vy * vy)
    moving = min(lag, 1.0 / rate) if rate > 0.0 else lag
    return moving * (1.0 - max(rate, 0.0) * moving / 2)


@inner
def _votes(track: TrackedRow, stixels: Stixels, outline: Array, sweeps: Sweeps, now: int, at: Viewpoint) -> _Votes:
    """A side that slides along itself tells nothing, so a long body is judged by its ends unless it goes broadside."""
    speed, tolerance = speed_of(track), at.tuning.motion_tolerance
    blur = tolerance + stixels[outline[0]].range * math.pi / sweeps.counts.shape[1] / 2
    telling = TRAVEL * (tolerance + RANGE_ERROR * stixels[outline[0]].range)  # m that leave no doubt of a place
    telling *= beyond_kerb(at.sections, track.s, track.d) < 0.0  # beside the road, a doubt goes against motion
    relief = CABIN_INSET[0] * (speed > WALKING and telling > 0.0)  # its windscreen may be where its bumper was
    then = slot_before(sweeps, now, clamp(max(TRAVEL * blur, telling + relief) / speed, 0.0, LONGEST_LAG))
    lag, if_empty = sweeps.poses[now].time - sweeps.poses[then].time, IF_EMPTY * (not _may_slide(track, at))
    is_parked = max(track.state[HALF_SIZE:]) > NARROWEST / 2 and beyond_lanes(at.sections, track.s, track.d) > 0.0
    lag = lag if is_parked else _at_full_speed(track, lag)
    step_x, step_y = lag * track.state[VELOCITY], lag * track.state[VELOCITY + 1]
    lengthwise = int(track.state[HALF_SIZE + 1] > track.state[HALF_SIZE])
    cos, sin = axis_of(track, lengthwise)
    is_broadside = track.state[HALF_SIZE + lengthwise] > WIDEST and abs(step_x * cos + step_y * sin) < speed * lag / 2
    count, solid, moved, stayed, misplaced = (
        min(len(outline), SAMPLES) * (speed * lag > 2.0 * tolerance),
        0.0,
        0.0,
        0,
        0,
    )
    for k in range(count):
        point = stixels[outline[k * (len(outline) - 1) // max(count - 1, 1)]]
        origin = Place(point.x - step_x, point.y - step_y, point.low, point.top)
        here = look(sweeps, then, Place(point.x, point.y, point.low, point.top), tolerance)
        there, solid = look(sweeps, then, origin, tolerance), solid + point.solid
        if here == OCCUPIED:
            goal = Place(point.x + step_x, point.y + step_y, point.low, point.top)
            is_left = is_broadside or (look(sweeps, now, goal, tolerance) if there == UNSEEN else there) >= EMPTY
            stayed += is_left and speed * lag > telling / 2
        elif there == OCCUPIED:
            best = here if here == CLEAR else max(here, look(sweeps, now, origin, tolerance))
            moved += point.solid * (1.0 if best == CLEAR else if_empty if best == EMPTY else 0.0)
        elif there == UNSEEN:  # it may have come out of cover
            moved += point.solid * (here == CLEAR)
        else:
            misplaced += 1
    return _Votes(count, solid, moved, stayed, misplaced)
