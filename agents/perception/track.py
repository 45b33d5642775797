"""One tracked object: a box with a constant-acceleration Kalman filter, in the map frame."""

import math
from typing import Annotated, Any

import numpy as np

from ...core.geometry import clamp
from ...core.jit import inner, kernel
from ...core.messages import Array, record
from ...core.road import direction_at, to_road
from .kalman import correct, propagate, variance_along
from .radar import Echoes, EchoRow
from .viewpoint import Viewpoint

POSITION, VELOCITY, ACCELERATION = 0, 2, 4  # where each (x, y) pair starts in the state

TRACKED = record(
    "s d yaw yaw_variance crab top born seen echoed stood trailed surprise evidence rested",
    state=(np.float64, 6),
    cov=(np.float64, (6, 6)),
    size=(np.float64, 2),  # length, width
    least=(np.float64, 2),  # the size is at least what has been scanned
    most=(np.float64, 2),  # and at most what has fitted between two free rays
    anchor=(np.float64, 2),  # the edge last measured on each axis: -1 low, 1 high, 0 both
    inset=(np.float64, 2),  # by how much that upper part misplaces the centre
    span=(np.float64, 2),  # the least and greatest d of its returns when last scanned
    trail=(np.float64, 7),  # the sums of a fit to that span, in trail.py
    measured=(np.int64, 2),  # positions taken in on each axis since its speed was last in doubt
    id=np.int64,
    hits=np.int64,  # scans in which it was seen
    scanned=np.int64,  # those of the lidar
    outlined=np.int64,  # those that showed a shape
    on_side=np.int64,  # returns on its side face when last seen
    traffic=np.bool_,  # it has been seen to move
    astray=np.bool_,  # it does not follow the ego's road
    by_radar=np.bool_,  # its last position came from there
    dropped=np.bool_,
)
"""`crab` is the lasting angle between outline and course, and `top` the greatest height scanned. `born`, `seen`,
`stood` (not known to move) and `echoed` (by Doppler that showed motion) are times. `surprise` counts recent
measurements that did not fit, `evidence` those that showed it moving, less those that showed it standing, and `rested`
clear views of it at rest."""
Tracked = Annotated[Array, TRACKED]
TrackedRow = Annotated[Any, TRACKED]

PROVED, TRAFFIC, MOST_EVIDENCE = 2.0, 5.0, 8.0  # from which its speed counts, it stays traffic, and no more is kept
DOPPLER_EVIDENCE = 0.7  # from one echo, which may be wild
ROAD_ECHOES = 45.0  # m from which a rising road returns echoes that pass for those of the vehicle on it
RAIL_TOP = 1.05  # m of height
LORRY = 2.05  # m of height, of which the highest beam shows little more
CONTRADICTED = 1.5  # m/s along the ray that a standing echo rules out
NEW_SPEED, NEW_DRIFT = 20.0, 0.7  # m/s: standard deviations of a new track's velocity, along the road and across
LOOSE_SPEED = 13.0  # m/s; the same off the road
NEW_ACCEL, NEW_SWERVE = 1.5, 0.4  # m/s²; the same for its acceleration
MOST_ACCELERATION = 11.0  # m/s²: all that tyres give
SWERVE_TIME, STRIDE_TIME = 1.0, 0.35  # s for which a sideways acceleration tends to last, on wheels and on foot
COASTING, COASTING_FADE = 0.11, 0.17  # s of scans without it after which an acceleration fades, and how fast
SURPRISE_FADE = 0.14  # s
YAW_DRIFT = 0.12  # rad / √s
CAR_SIZE = (4.5, 1.8)  # m, assumed until the scan says otherwise
WIDEST_VEHICLE = 2.9  # m: a wider face is the side of something that lies across the road
UNBOUNDED = 100.0  # m
UPPER = 4.0  # added to the anchor of an upper part
SHORTEST_CAR = 2.4  # m
SMALL = 1.2  # m: anything narrower is no car, and need not face the way that it goes
SLIM = SMALL / 1.5  # m: anything narrower is a person or a two-wheeler
NIMBLE = 3.0  # times the jerk across the road, for a pedestrian
SHARP_RANGE, MOST_COARSE = 20.0, 5.0  # m within which an edge is well measured; times the jerk, well beyond that
SURPRISED = 1.5  # recent jumps and rejected Doppler speeds
CRASH_SPEED = 10.0  # m/s
JUMP = 0.3  # m
SIDESTEP = 0.3  # m/s that one scan may add to a body's sideways speed
STANDING, ROLLING, RUNNING = 0.4, 3.0, 4.0  # m/s
UNDECIDED = 1.5  # m/s: with more than this and no evidence, a track is neither standing nor known to move
SLIP_SIGMA = 0.006  # rad between where a car points and where it goes
CRAB_LEARNING = 0.02  # a scan, of a lasting difference between the two, as from a body that is no box
DOPPLER_UPDATES = 6  # more returns from one body add little, as their errors are shared
OUTLIER = 9.0  # squared standard deviations


@inner
def begin(track: TrackedRow, track_id: int, x: float, y: float, s: float, at: Viewpoint) -> None:
    """Start a track, which must be all zeros, at a point. Its speed along the road is unknown; across it is small."""
    yaw = direction_at(at.line, s)[0]
    track.state[0], track.state[1] = x, y
    add_noise(track.cov, POSITION, yaw, UNBOUNDED, UNBOUNDED)
    add_noise(track.cov, VELOCITY, yaw, NEW_SPEED**2, NEW_DRIFT**2)
    add_noise(track.cov, ACCELERATION, yaw, NEW_ACCEL**2, NEW_SWERVE**2)
    track.echoed, track.stood = -math.inf, at.time
    for axis in range(2):
        track.size[axis], track.most[axis] = CAR_SIZE[axis], UNBOUNDED
    track.id, track.yaw, track.yaw_variance, track.born, track.seen = track_id, yaw, 0.01, at.time, at.time
    track.s, track.d = to_road(at.line, x, y, s)


@kernel
def may_cross(track: TrackedRow, speed: float) -> None:
    """Allow a new track up to about this speed across the road."""
    add_noise(track.cov, VELOCITY, track.yaw, 0.0, speed * speed)


@kernel
def may_go_anywhere(track: TrackedRow) -> None:
    """Allow a new track a speed in any direction, as it has no road to follow."""
    track.astray = True
    track.cov[VELOCITY, VELOCITY] = track.cov[VELOCITY + 1, VELOCITY + 1] = LOOSE_SPEED**2
    track.cov[VELOCITY, VELOCITY + 1] = track.cov[VELOCITY + 1, VELOCITY] = 0.0


@kernel
def halt(track: TrackedRow) -> None:
    if speed_of(track) > RUNNING:  # nothing stops so fast, so the track was wrong, and has all to prove again
        track.traffic, track.rested = False, 0.0
    for i in range(VELOCITY, 6):
        track.state[i] = 0.0
    track.trail.fill(0.0)


@kernel
def add_evidence(track: TrackedRow, amount: float) -> None:
    track.evidence = clamp(track.evidence + amount, 0.0, MOST_EVIDENCE)
    track.traffic = track.evidence >= TRAFFIC or (track.traffic and track.evidence > 0.0)


@kernel
def is_small(track: TrackedRow) -> bool:
    return max(track.least[0], track.least[1]) < SMALL and track.scanned > 0


@inner
def add_noise(cov: Array, first: int, yaw: float, along: float, across: float) -> None:
    cos, sin = math.cos(yaw), math.sin(yaw)
    cov[first, first] += along * cos * cos + across * sin * sin
    cov[first + 1, first + 1] += along * sin * sin + across * cos * cos
    cov[first, first + 1] += (along - across) * cos * sin
    cov[first + 1, first] += (along - across) * cos * sin


@kernel
def speed_of(track: TrackedRow) -> float:
    return math.sqrt(track.state[VELOCITY] ** 2 + track.state[VELOCITY + 1] ** 2)


@kernel
def is_moving(track: TrackedRow) -> bool:
    return track.evidence >= PROVED and speed_of(track) > STANDING


@kernel
def speed_apart(a: TrackedRow, b: TrackedRow) -> float:
    return math.hypot(a.state[VELOCITY] - b.state[VELOCITY], a.state[VELOCITY + 1] - b.state[VELOCITY + 1])


@kernel
def predict(tracks: Tracked, looked: float, at: Viewpoint, dt: float) -> None:
    """Move tracks on by dt. For traffic that follows the road, a bend turns velocity at no cost in acceleration."""
    jacobian, line, tuning = np.zeros((6, 6)), at.line, at.tuning
    for track in tracks:
        state, cov, coasts = track.state, track.cov, looked - track.seen > COASTING
        # What stood still when last seen stays put. A far car shows only over a nearer one, so its speed is unproved.
        may_drive = track.evidence >= PROVED or (
            speed_of(track) > RUNNING and track.top > RAIL_TOP and not track.astray
        )
        if coasts and track.hits >= 5 and (speed_of(track) < 2 * STANDING or not may_drive):
            halt(track)
            continue
        yaw, curvature = (track.yaw, 0.0) if track.astray else direction_at(line, track.s)
        fading = 1.0 - math.exp(-dt / (STRIDE_TIME if is_small(track) else SWERVE_TIME))
        cos, sin = math.cos(yaw), math.sin(yaw)
        vs = state[VELOCITY] * cos + state[VELOCITY + 1] * sin
        turn = vs * dt * curvature / max(1.0 - curvature * track.d, 0.3)
        for i in range(2):
            other, sign = 1 - i, 2.0 * i - 1.0
            jacobian[i, i] = jacobian[VELOCITY + i, VELOCITY + i] = 1.0
            jacobian[i, VELOCITY + i] = jacobian[VELOCITY + i, ACCELERATION + i] = dt
            jacobian[i, ACCELERATION + i] = 0.5 * dt * dt
            jacobian[i, VELOCITY + other] = 0.5 * sign * turn * dt
            jacobian[VELOCITY + i, VELOCITY + other] = sign * turn
            jacobian[ACCELERATION + i, ACCELERATION + i] = 1.0 - fading * (cos * cos if i else sin * sin)
            jacobian[ACCELERATION + i, ACCELERATION + other] = fading * cos * sin + sign * turn
        for first in range(0, 6, 2):
            x = y = 0.0
            for k in range(first, 6):
                x, y = x + jacobian[first, k] * state[k], y + jacobian[first + 1, k] * state[k]
            state[first], state[first + 1] = x, y
        kept = math.exp(-dt / COASTING_FADE) if coasts else 1.0  # what nothing confirms must not run away
        for i in range(ACCELERATION, 6):
            state[i] = clamp(state[i], -MOST_ACCELERATION, MOST_ACCELERATION) * kept
        new_vs = state[VELOCITY] * cos + state[VELOCITY + 1] * sin
        if vs * new_vs < 0.0 and track.traffic:  # brakes stop a car; they do not reverse it
            state[ACCELERATION] = state[ACCELERATION + 1] = 0.0
        propagate(cov, jacobian)
        # Far off, the rays are coarse. The filter must then trust its own course less, or it sees a swerve late.
        coarse = clamp(((track.s - at.ego.s) / SHARP_RANGE) ** 2, 1.0, MOST_COARSE) if track.traffic else 1.0
        across = tuning.jerk_across * (NIMBLE if is_small(track) else coarse)
        add_noise(cov, ACCELERATION, yaw, tuning.jerk_along * dt, across * dt)
        if track.surprise > (SURPRISED if track.traffic else SURPRISED / 2):  # a crash, or a speed that was never right
            add_noise(cov, VELOCITY, track.yaw, CRASH_SPEED**2, 0.0)
            track.evidence, track.measured[0] = track.evidence * track.traffic, 0
            track.surprise = 0.0
        track.surprise *= math.exp(-dt / SURPRISE_FADE)
        track.yaw += turn
        track.yaw_variance += YAW_DRIFT**2 * dt
        track.s, track.d = to_road(line, state[0], state[1], track.s)


@kernel
def displace(track: TrackedRow, axis_x: float, axis_y: float, metres: float, sigma: float) -> None:
    """Move the centre outside the filter. The move is out by `sigma`, and making up for that later is no motion."""
    track.state[0] += metres * axis_x
    track.state[1] += metres * axis_y
    track.cov[0, 0] += (sigma * axis_x) ** 2
    track.cov[1, 1] += (sigma * axis_y) ** 2
    track.cov[0, 1] += sigma * sigma * axis_x * axis_y
    track.cov[1, 0] = track.cov[0, 1]


@kernel
def measure_position(track: TrackedRow, axis_x: float, axis_y: float, innovation: float, sigma: float) -> bool:
    """Take in where the centre lies along one axis, and say whether that fitted. A surprise counts for less."""
    expected = variance_along(track.cov, POSITION, axis_x, axis_y)
    if innovation**2 > max(OUTLIER * (expected + sigma * sigma), JUMP**2):  # bodies do not jump: a new part has shown
        displace(track, axis_x, axis_y, innovation, sigma)
        track.surprise += abs(axis_x * math.cos(track.yaw) + axis_y * math.sin(track.yaw))
        return False
    variance = sigma * sigma * clamp(innovation**2 / (OUTLIER * (expected + sigma * sigma)), 1.0, 1e4)
    settled = track.hits > 10 if is_small(track) else track.traffic
    if settled and abs(axis_x * math.sin(track.yaw) - axis_y * math.cos(track.yaw)) > 0.7:
        # A body cannot gain sideways speed in a jerk. What would seem so is an edge that has come into view.
        link = 0.0
        for i in range(4):
            link += (
                (axis_y if i & 1 else axis_x) * (axis_y if i & 2 else axis_x) * track.cov[VELOCITY + (i & 1), i >> 1]
            )
        displace(
            track, axis_x, axis_y, 0.0, math.sqrt(max(abs(link * innovation) / SIDESTEP - expected - variance, 0.0))
        )
    correct(track.state, track.cov, POSITION, axis_x, axis_y, innovation, variance)
    return True


@kernel
def hold_course(track: TrackedRow) -> None:
    """With no edge in view to show otherwise, a body is taken to move along its length."""
    across_x, across_y = -math.sin(track.yaw), math.cos(track.yaw)
    sideways = track.state[VELOCITY] * across_x + track.state[VELOCITY + 1] * across_y
    correct(track.state, track.cov, VELOCITY, across_x, across_y, -sideways, (2.0 * NEW_DRIFT) ** 2)
    correct(track.state, track.cov, POSITION, across_x, across_y, 0.0, track.size[1] ** 2)


@kernel
def measure_course(track: TrackedRow, yaw: float, variance: float) -> None:
    """A car goes where it points, and its nose turns before its position shows any change."""
    speed = speed_of(track)
    across_x, across_y = -math.sin(yaw - track.crab), math.cos(yaw - track.crab)
    sideways = track.state[VELOCITY] * across_x + track.state[VELOCITY + 1] * across_y
    if track.hits < 3 or speed < 2.0 or is_small(track) or abs(sideways) > 0.3 * speed:
        return  # too new, too slow, or not rolling along its outline
    variance = speed * speed * (variance + SLIP_SIGMA**2)
    expected = variance_along(track.cov, VELOCITY, across_x, across_y)
    variance *= max(sideways * sideways / (OUTLIER * (expected + variance)), 1.0)
    correct(track.state, track.cov, VELOCITY, across_x, across_y, -sideways, variance)
    forward = track.state[VELOCITY] * across_y - track.state[VELOCITY + 1] * across_x
    track.crab -= CRAB_LEARNING * clamp(sideways / math.copysign(speed, forward), -0.03, 0.03)


@kernel
def doppler_sigma(track: TrackedRow, echo: EchoRow) -> float:
    """An error in azimuth matters as far as the body moves across the ray, relative to the car."""
    across = track.state[VELOCITY + 1] * echo.ray_x - track.state[VELOCITY] * echo.ray_y - echo.own_across
    return echo.sigma + echo.spread / echo.range * abs(across)


@kernel
def _doppler_innovation(track: TrackedRow, echo: EchoRow) -> float:
    return echo.speed - track.state[VELOCITY] * echo.ray_x - track.state[VELOCITY + 1] * echo.ray_y


@inner
def measure_doppler(track: TrackedRow, echoes: Echoes, members: Array, time: float) -> None:
    """Take in a body's echoes, starting from their median so that a wild one cannot lead."""
    count = min(len(members), 2 * DOPPLER_UPDATES)
    median, least = 0, math.inf
    for i in range(count):
        total, own = 0.0, _doppler_innovation(track, echoes[members[i]])
        for j in range(count):
            total += abs(_doppler_innovation(track, echoes[members[j]]) - own)
        if total < least:
            median, least = i, total
    sideways, swerving = _across(track, VELOCITY), _across(track, ACCELERATION)
    # The road shows beneath a vehicle, and in place of one that the lidar has lost. A real crash makes the scan jump.
    is_doubted = track.scanned > 0 and (track.by_radar or track.top > LORRY or track.surprise < SURPRISED / 3)
    for i in range(min(count, DOPPLER_UPDATES)):
        echo = echoes[members[(median + i) % count]]
        innovation = _doppler_innovation(track, echo)
        expected = variance_along(track.cov, VELOCITY, echo.ray_x, echo.ray_y)
        variance = 2.0 * doppler_sigma(track, echo) ** 2
        lengthwise = abs(echo.ray_x * math.cos(track.yaw) + echo.ray_y * math.sin(track.yaw))
        is_unsure = is_doubted or echo.range > ROAD_ECHOES
        if track.traffic and is_unsure and not echo.moves and innovation**2 > CONTRADICTED**2:
            continue
        if i == 0 and count >= 3 and least < 0.5 * count:
            # Echoes that agree are right, however far off the filter is: it has missed a sudden change.
            doubt = max(innovation**2 - OUTLIER * (expected + variance), 0.0) / max(lengthwise**2, 0.05)
            add_noise(track.cov, VELOCITY, track.yaw, 4.0 * doubt, 0.0)
        elif innovation**2 > 12.0 * (expected + variance):
            track.surprise += 1.0 if i == 0 and count >= 3 and lengthwise > 0.2 else 0.0
            continue
        elif count < 3:
            variance += 0.2 * max(expected - 1.0, 0.0)  # one echo may be wild, and a young track cannot tell
        correct(track.state, track.cov, VELOCITY, echo.ray_x, echo.ray_y, innovation, variance)
        if i < 3:  # three echoes that agree are proof
            stands = not echo.moves and abs(echo.speed - innovation) > CONTRADICTED
            add_evidence(track, DOPPLER_EVIDENCE * (int(echo.moves) - int(stands)))
            track.echoed = time if echo.moves else track.echoed
    gained = _across(track, VELOCITY) - sideways
    if track.traffic and abs(gained) > SIDESTEP:  # slanting rays take part of a crash's jolt for a swerve
        for first, excess in ((VELOCITY, gained), (ACCELERATION, _across(track, ACCELERATION) - swerving)):
            track.state[first] += (1.0 - SIDESTEP / abs(gained)) * excess * math.sin(track.yaw)
            track.state[first + 1] -= (1.0 - SIDESTEP / abs(gained)) * excess * math.cos(track.yaw)


@kernel
def _across(track: TrackedRow, first: int) -> float:
    """The part of a pair in the state that points to the box's left."""
    return track.state[first + 1] * math.cos(track.yaw) - track.state[first] * math.sin(track.yaw)
