"""One tracked object: a box with a constant-acceleration Kalman filter, in the map frame."""

import math
from typing import Any

import numpy as np

from ...core.geometry import clamp
from ...core.jit import kernel
from ...core.messages import Array, record
from ...core.road import direction_at, to_road
from .kalman import correct, propagate, variance_along
from .radar import MOVING

POSITION, VELOCITY, ACCELERATION = 0, 2, 4  # where each (x, y) pair starts in the state

# `crab` is the lasting angle between outline and course, and `top` the greatest height scanned. `unseen` is the time
# since any return; infinity condemns the track. `glimpsed` is the share of recent frames in which it was seen only over
# something nearer, and `surprise` counts recent measurements that did not fit.
TRACKED = record(
    "s d yaw yaw_variance crab top unseen glimpsed surprise",
    state=(np.float64, 6),
    cov=(np.float64, (6, 6)),
    size=(np.float64, 2),  # length, width
    least=(np.float64, 2),  # the size is at least what has been scanned
    most=(np.float64, 2),  # and at most what has fitted between two free rays
    anchor=(np.float64, 2),  # the edge last measured on each axis: -1 low, 1 high, 0 both
    id=np.int64,
    hits=np.int64,
    scanned=np.bool_,  # the lidar has seen it
    pinned=np.bool_,  # low, standing, and too near for the beams to meet its front
    on_side=np.int64,  # points on its side face when last seen
    outlined=np.int64,  # frames with enough lidar points to show a shape
    motion=np.int64,  # echoes that showed it moving, less those that did not; no piece of wall gathers many
)

JERK_ALONG, JERK_ACROSS = 10.0, 3.0  # (m/s³)² / Hz: drivers brake more abruptly than they swerve
MOST_ACCELERATION = 11.0  # m/s²: all that tyres give
SWERVE_TIME = 1.0  # s for which a sideways acceleration tends to last
YAW_DRIFT = 0.12  # rad / √s
CAR_SIZE = (4.5, 1.8)  # m, assumed until the scan says otherwise
LOW = 1.0  # m: lower things slip between and beneath the lidar's beams
SURPRISED = 1.5  # recent jumps and rejected Doppler speeds
CRASH_SPEED = 10.0  # m/s
JUMP = 0.3  # m
STANDING = 0.4  # m/s
MOVES = 3  # echoes
SLIP_SIGMA = 0.006  # rad between where a car points and where it goes
CRAB_LEARNING = 0.02  # a frame, of a lasting difference between the two, as from a body that is no box
DOPPLER_UPDATES = 6  # more returns from one body add little, as their errors are shared


@kernel
def begin(track: Any, track_id: int, x: float, y: float, s: float, line: Array) -> None:
    """Start a track at a point. Its speed along the road is unknown; across the road it is small."""
    yaw = direction_at(line, s)[0]
    for i in range(6):
        track.state[i] = 0.0
        for j in range(6):
            track.cov[i, j] = 0.0
    track.state[0], track.state[1] = x, y
    _add_noise(track.cov, POSITION, yaw, 100.0, 100.0)
    _add_noise(track.cov, VELOCITY, yaw, 20.0**2, 1.0**2)
    _add_noise(track.cov, ACCELERATION, yaw, 1.5**2, 0.4**2)
    for axis in range(2):
        track.size[axis], track.least[axis], track.most[axis] = CAR_SIZE[axis], 0.0, 100.0
    track.s, track.yaw, track.yaw_variance, track.top, track.unseen = s, yaw, 0.01, 1.5, 0.0
    track.crab, track.on_side, track.glimpsed, track.pinned = 0.0, 0, 0.0, False
    track.scanned, track.surprise = False, 0.0
    track.id, track.hits, track.outlined, track.motion = track_id, 0, 0, 0


@kernel
def _add_noise(cov: Array, first: int, yaw: float, along: float, across: float) -> None:
    cos, sin = math.cos(yaw), math.sin(yaw)
    cov[first, first] += along * cos * cos + across * sin * sin
    cov[first + 1, first + 1] += along * sin * sin + across * cos * cos
    cov[first, first + 1] += (along - across) * cos * sin
    cov[first + 1, first] += (along - across) * cos * sin


@kernel
def speed_of(track: Any) -> float:
    return math.sqrt(track.state[VELOCITY] ** 2 + track.state[VELOCITY + 1] ** 2)


@kernel
def speed_apart(a: Any, b: Any) -> float:
    return math.hypot(a.state[VELOCITY] - b.state[VELOCITY], a.state[VELOCITY + 1] - b.state[VELOCITY + 1])


@kernel
def predict(tracks: Array, line: Array, dt: float) -> None:
    """Move tracks on by dt. Traffic follows the road, so velocity turns with a bend at no cost in acceleration."""
    jacobian = np.zeros((6, 6))
    fading = 1.0 - math.exp(-dt / SWERVE_TIME)
    for track in tracks:
        state, cov = track.state, track.cov
        track.unseen += dt
        if track.pinned or (track.unseen > 3 * dt and track.hits >= 5 and speed_of(track) < 2 * STANDING):
            for i in range(VELOCITY, 6):  # what stood still when last seen well stays put
                state[i] = 0.0
            continue
        yaw, curvature = direction_at(line, track.s)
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
        kept = 0.75 if track.unseen > 1.5 * dt else 1.0  # an acceleration that nothing confirms must not run away
        for i in range(ACCELERATION, 6):
            state[i] = clamp(state[i], -MOST_ACCELERATION, MOST_ACCELERATION) * kept
        new_vs = state[VELOCITY] * cos + state[VELOCITY + 1] * sin
        if vs * new_vs < 0.0 and track.motion >= MOVES:  # brakes stop a car; they do not reverse it
            state[ACCELERATION] = state[ACCELERATION + 1] = 0.0
        propagate(cov, jacobian)
        _add_noise(cov, ACCELERATION, yaw, JERK_ALONG * dt, JERK_ACROSS * dt)
        if track.surprise > SURPRISED and track.motion >= MOVES:  # its speed has jumped, as in a crash
            _add_noise(cov, VELOCITY, track.yaw, CRASH_SPEED**2, 0.0)
            track.surprise = 0.0
        track.surprise *= 0.7
        track.yaw += turn
        track.yaw_variance += YAW_DRIFT**2 * dt
        track.s, track.d = to_road(line, state[0], state[1], track.s)


@kernel
def measure_position(track: Any, axis_x: float, axis_y: float, innovation: float, sigma: float) -> None:
    """Take in where the centre lies along one axis. A surprise beyond three sigmas counts for less."""
    expected = variance_along(track.cov, POSITION, axis_x, axis_y)
    if innovation**2 > max(9.0 * (expected + sigma * sigma), JUMP**2):  # bodies do not jump: a new part has shown
        track.state[0] += innovation * axis_x
        track.state[1] += innovation * axis_y
        track.surprise += abs(axis_x * math.cos(track.yaw) + axis_y * math.sin(track.yaw))
        return
    variance = sigma * sigma * clamp(innovation**2 / (9.0 * (expected + sigma * sigma)), 1.0, 1e4)
    correct(track.state, track.cov, POSITION, axis_x, axis_y, innovation, variance)


@kernel
def hold_course(track: Any) -> None:
    """With no edge in view to show otherwise, a body is taken to move along its length."""
    across_x, across_y = -math.sin(track.yaw), math.cos(track.yaw)
    sideways = track.state[VELOCITY] * across_x + track.state[VELOCITY + 1] * across_y
    correct(track.state, track.cov, VELOCITY, across_x, across_y, -sideways, 4.0)
    correct(track.state, track.cov, POSITION, across_x, across_y, 0.0, track.size[1] ** 2)


@kernel
def measure_course(track: Any, yaw: float, variance: float) -> None:
    """A car goes where it points, and its nose turns before its position shows any change."""
    speed = speed_of(track)
    across_x, across_y = -math.sin(yaw - track.crab), math.cos(yaw - track.crab)
    sideways = track.state[VELOCITY] * across_x + track.state[VELOCITY + 1] * across_y
    small = max(track.least[0], track.least[1]) < 1.2  # m: a person need not face the way that they go
    if track.hits < 3 or speed < 2.0 or small or abs(sideways) > 0.3 * speed:
        return
    variance = speed * speed * (variance + SLIP_SIGMA**2)
    expected = variance_along(track.cov, VELOCITY, across_x, across_y)
    variance *= max(sideways * sideways / (9.0 * (expected + variance)), 1.0)
    correct(track.state, track.cov, VELOCITY, across_x, across_y, -sideways, variance)
    forward = track.state[VELOCITY] * across_y - track.state[VELOCITY + 1] * across_x
    track.crab -= CRAB_LEARNING * clamp(sideways / math.copysign(speed, forward), -0.03, 0.03)


@kernel
def _doppler_innovation(track: Any, echo: Any) -> float:
    return echo.speed - track.state[VELOCITY] * echo.ray_x - track.state[VELOCITY + 1] * echo.ray_y


@kernel
def measure_doppler(track: Any, echoes: Array, members: Array) -> None:
    """Take in a body's echoes, starting from their median so that a wild one cannot lead."""
    count = min(len(members), 2 * DOPPLER_UPDATES)
    median, least = 0, math.inf
    for i in range(count):
        total, own = 0.0, _doppler_innovation(track, echoes[members[i]])
        for j in range(count):
            total += abs(_doppler_innovation(track, echoes[members[j]]) - own)
        if total < least:
            median, least = i, total
    for i in range(min(count, DOPPLER_UPDATES)):
        echo = echoes[members[(median + i) % count]]
        innovation = _doppler_innovation(track, echo)
        expected = variance_along(track.cov, VELOCITY, echo.ray_x, echo.ray_y)
        variance = 2.0 * echo.sigma**2
        lengthwise = abs(echo.ray_x * math.cos(track.yaw) + echo.ray_y * math.sin(track.yaw))
        if i == 0 and count >= 3 and least < 0.5 * count:
            # Echoes that agree are right, however far off the filter is: it has missed a sudden change.
            doubt = max(innovation**2 - 9.0 * (expected + variance), 0.0) / max(lengthwise**2, 0.05)
            _add_noise(track.cov, VELOCITY, track.yaw, 4.0 * doubt, 0.0)
        elif innovation**2 > 12.0 * (expected + variance):
            track.surprise += 1.0 if i == 0 and count >= 3 and lengthwise > 0.2 else 0.0
            continue
        elif count < 3:
            variance += 0.2 * max(expected - 1.0, 0.0)  # one echo may be wild, and a young track cannot tell
        correct(track.state, track.cov, VELOCITY, echo.ray_x, echo.ray_y, innovation, variance)
        if abs(echo.speed) > MOVING:
            track.motion, track.glimpsed = min(track.motion + 1, 10 * MOVES), 0.7 * track.glimpsed
        elif lengthwise > 0.7:
            track.motion = max(track.motion - 1, 0)
