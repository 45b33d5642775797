"""Updates a track from its radar echoes, be they many raw ones or one filtered target."""

import math

from ...core.geometry import clamp
from ...core.jit import inner, kernel
from ...core.messages import Array
from ...core.road import beyond_lanes, direction_at
from .boxfit import SURPRISED
from .outline import CORNER
from .radar import Echoes, EchoRow, lag_error
from .sizes import CAR
from .track import (
    HALF_SIZE,
    NEW_DRIFT,
    OUTLIER,
    POSITION,
    VELOCITY,
    WALKING,
    TrackedRow,
    add_motion,
    along,
    axis_of,
    correct,
    follows_road,
    revise,
    speed_of,
    variance_of,
)
from .viewpoint import Viewpoint

MOST_ECHOES = 9  # more from one body add little, as their errors are shared
ECHO_EVIDENCE = 0.8  # log odds of motion from one echo, which may be wild
PLACE_SIGMA = 0.2  # m: range noise, and faces that are not flat


@kernel
def innovation_of(track: TrackedRow, echo: EchoRow) -> float:
    return echo.speed - track.state[VELOCITY] * echo.ray_x - track.state[VELOCITY + 1] * echo.ray_y


@kernel
def doppler_sigma(track: TrackedRow, echo: EchoRow) -> float:
    """An error in bearing matters as far as the body moves across the ray, relative to the car."""
    across = track.state[VELOCITY + 1] * echo.ray_x - track.state[VELOCITY] * echo.ray_y - echo.own_across
    return echo.sigma + echo.spread / echo.range * abs(across) + lag_error(across, echo.range) * echo.alone


@inner
def measure_doppler(track: TrackedRow, echoes: Echoes, members: Array, at: Viewpoint) -> bool:
    """Take in the echoes that agree with their median, and say whether they fitted."""
    members, median, least = members[:MOST_ECHOES], echoes[members[0]], math.inf
    for candidate in members:
        total = abs(innovation_of(track, echoes[candidate])) * 1e-6
        for member in members:
            total += abs(innovation_of(track, echoes[member]) - innovation_of(track, echoes[candidate]))
        median, least = (echoes[candidate], total) if total < least else (median, least)
    innovation, sigma, agreeing = innovation_of(track, median), doppler_sigma(track, median), 0
    ray = along(VELOCITY, median.ray_x, median.ray_y)
    known = variance_of(track, ray)
    for member in members:
        agreeing += abs(innovation_of(track, echoes[member]) - innovation) < 2.0 * OUTLIER * sigma + math.sqrt(known)

    if innovation**2 > OUTLIER**2 * (known + 2.0 * sigma**2):
        # A crash, or a speed that was never right. But the road shows beneath a vehicle, and it stands still too.
        track.surprise += min(agreeing - 0.5, 2.0) if median.moves else 0.5 * (agreeing > 1)
        cos, sin = axis_of(track, 0)
        jumped = track.jumps[0] * (cos * ray.x + sin * ray.y) + track.jumps[1] * (cos * ray.y - sin * ray.x)
        doubt = track.surprise + max(math.copysign(1.0, innovation) * jumped, 0.0)  # if its edges tell the same
        if doubt < SURPRISED or not (median.moves or agreeing > 1):
            add_motion(track, -ECHO_EVIDENCE * (not (median.moves or track.traffic)), at)
            return False
        cos, sin = track.state[VELOCITY] + ray.x * 1e-3, track.state[VELOCITY + 1] + ray.y * 1e-3
        lengthwise = max(abs(cos * ray.x + sin * ray.y), math.hypot(cos, sin) / OUTLIER)
        revise(track, along(VELOCITY, cos, sin), 0.0, (2.0 * innovation / lengthwise) ** 2)
    expected = median.speed - innovation
    for member in members:
        echo = echoes[member]
        if abs(echo.speed - median.speed) < 1e-9 or _fits(track, echo, innovation_of(track, median), sigma):
            variance = 2.0 * doppler_sigma(track, echo) ** 2 + known / OUTLIER * (agreeing == 1 and known > 1.0)
            correct(track, along(VELOCITY, echo.ray_x, echo.ray_y), innovation_of(track, echo), variance)
    stands = not median.moves and abs(expected) > abs(median.speed) + OUTLIER * sigma + 0.5
    add_motion(track, ECHO_EVIDENCE * min(agreeing, 3) * (int(median.moves) - int(stands)), at)
    return True


@inner
def _fits(track: TrackedRow, echo: EchoRow, innovation: float, sigma: float) -> bool:
    return abs(innovation_of(track, echo) - innovation) < 2.0 * OUTLIER * sigma


@inner
def measure_place(track: TrackedRow, echoes: Echoes, members: Array, at: Viewpoint) -> None:
    """From radar alone. Echoes fall at random on the two faces that show, each by its share of the view."""
    state, first, x, y = track.state, echoes[members[0]], 0.0, 0.0
    for member in members:
        x, y = x + echoes[member].x / len(members), y + echoes[member].y / len(members)
    _assume(track, first, at)
    cos, sin = axis_of(track, 0)
    rays = first.ray_x * cos + first.ray_y * sin, first.ray_y * cos - first.ray_x * sin
    views = state[HALF_SIZE + 1] * abs(rays[0]), state[HALF_SIZE] * abs(rays[1])
    for axis in range(2):
        (cos, sin), half, share = axis_of(track, axis), state[HALF_SIZE + axis], views[axis] / (views[0] + views[1])
        side = -math.copysign(share, rays[axis])
        gauge = along(POSITION, cos, sin)
        innovation = (x - state[0]) * cos + (y - state[1]) * sin - side * half
        scatter = half**2 * (share + (1.0 - share) / 3 - share**2) + (first.spread * rays[1 - axis]) ** 2
        variance = PLACE_SIGMA**2 + scatter * (2.0 if track.scans else 1.0 / math.sqrt(len(members)))  # mounts differ
        excess = innovation**2 / OUTLIER**2 - variance_of(track, gauge)
        revise(track, gauge, 0.0, (first.spread * rays[1 - axis] / OUTLIER) ** 2)  # which part echoes changes slowly
        correct(track, gauge, innovation, max(variance, excess))
        state[HALF_SIZE + axis] = half


@inner
def _assume(track: TrackedRow, first: EchoRow, at: Viewpoint) -> None:
    """What echoes cannot show: a body's size, and a drift finer than their bearings."""
    state = track.state
    if not track.scans:  # what is slow is a car only where the lanes have room for one
        room = -beyond_lanes(at.sections, track.s, track.d) / CAR[1] * 2.0
        scale = 1.0 if speed_of(track) > WALKING else clamp(room, CORNER, 1.0)
        for axis in range(2):
            state[HALF_SIZE + axis] = scale * CAR[axis] / 2
            if not first.moves and track.motion < 0.0:  # so that its places are averaged
                correct(track, along(VELOCITY, 1.0 - axis, 1.0 * axis), -state[VELOCITY + axis], 1.0)
        blur = PLACE_SIGMA + 2.0 * first.spread
        track.span[0], track.span[1] = track.d - blur, track.d + blur
    yaw = direction_at(at.line, track.s)[0]
    across = along(VELOCITY, -math.sin(yaw), math.cos(yaw))
    drift = state[VELOCITY] * across.x + state[VELOCITY + 1] * across.y
    if follows_road(track, at) and WALKING * abs(drift) < speed_of(track):
        correct(track, across, -drift, (NEW_DRIFT / max(first.spread, 1e-3)) ** 2)
