"""One tracked body: a Kalman filter for its motion and its box, and the odds that it exists and that it moves.

The box is in the state, so each of its four edges can be measured, be unknown or be revised by itself. An edge that is
revised moves the centre and the size together, and makes no speed.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ...core.geometry import Box, box, clamp, point_distance
from ...core.jit import inner, kernel
from ...core.messages import Array, record
from ...core.road import beyond_kerb, direction_at, follow, section_at, to_road
from .free_space import SKIMMING
from .ground import ROADSIDE
from .sizes import CHILD, WIDEST
from .viewpoint import Viewpoint

POSITION, VELOCITY, ACCELERATION, YAW, HALF_SIZE, STATES = 0, 2, 4, 6, 7, 9  # where each part starts in the state

TRACKED = record(
    "s d top time born seen existence motion misfit surprise",
    state=(np.float64, STATES),
    cov=(np.float64, (STATES, STATES)),
    link=(np.float64, STATES),  # room for one update's gains
    least=(np.float64, 2),  # on each axis, the size is at least what has been scanned
    most=(np.float64, 2),  # and at most what has fitted between two rays that passed
    extent=(np.float64, 2),  # what the last scan showed of it
    roughness=(np.float64, 2),  # m²: how much that flickers, as spokes, limbs and black paint make it
    jumps=(np.float64, 2),  # recent ones of its edges, with their sense
    lasting=(np.float64, 2),  # its velocity over the last second or two, which shows a creep that noise hides
    span=(np.float64, 2),  # the least and greatest d of its returns when last scanned
    recent_span=(np.float64, 2),  # their means over the last moments
    id=np.int64,
    scans=np.int64,  # of the lidar that showed it
    traffic=np.bool_,  # it has been seen to move
    vacated=np.bool_,  # the last scan had a view of its place, and showed nothing
)
"""`top` is the greatest height scanned. `time` is that of the state, and `born` when it began or its velocity was found
wrong. `existence` and `motion` are log odds. `misfit` is how far its returns lie inside the box, and `surprise` counts
recent Doppler speeds that did not fit."""
Tracked = Annotated[Array, TRACKED]
TrackedRow = Annotated[Any, TRACKED]

UNBOUNDED = 100.0  # m
OUTLIER = 3.0  # standard deviations
SIGHTING = 2.0  # log odds of existence from one scan
SURE = 6.0  # log odds beyond which no more evidence is kept, so that a belief can change in time
MOVES_ON_ROAD, MOVES_OFF_ROAD = -1.5, -3.0  # log odds before any evidence
NEW_SPEED, NEW_DRIFT = 15.0, 0.8  # m/s of standard deviation in a new track: along a road or off one, and across it
SHARP_RANGE = 40.0  # m
NEW_ACCEL, NEW_YAW = 1.5, 0.3  # likewise m/s² and rad
MOST_ACCELERATION = 11.0  # m/s²: all that tyres give
WALKING = 3.0  # m/s up to which a body may set off in any direction, and turn on the spot
SWERVE_TIME = 1.0  # s for which an acceleration across its course tends to last
YAW_DRIFT = 0.12  # rad / √s of a body that is not under way
STANDING = 0.3  # m/s
MEMORY = 0.15  # s in which a surprise fades, and an acceleration that nothing confirms


class Gauge(NamedTuple):
    """Weights on the state: on the (x, y) pair that starts at `first`, on the yaw, and on the half sizes."""

    first: int
    x: float
    y: float
    yaw: float
    half_length: float
    half_width: float


@kernel
def along(first: int, x: float, y: float) -> Gauge:
    return Gauge(first, x, y, 0.0, 0.0, 0.0)


@kernel
def turning() -> Gauge:
    return Gauge(POSITION, 0.0, 0.0, 1.0, 0.0, 0.0)


@kernel
def axis_of(track: TrackedRow, axis: int) -> tuple[float, float]:
    """The direction of the box's length for axis 0, and of its width for axis 1."""
    cos, sin = math.cos(track.state[YAW]), math.sin(track.state[YAW])
    return (cos, sin) if axis == 0 else (-sin, cos)


@kernel
def edge_of(x: float, y: float, axis: int, weight: float) -> Gauge:
    """The edge whose outward normal is (x, y). Weight 1 reads its place, and 0.5 moves it alone by a metre."""
    return Gauge(POSITION, weight * x, weight * y, 0.0, weight * (axis == 0), weight * (axis == 1))


@inner
def _read(values: Array, gauge: Gauge) -> float:
    pair = gauge.x * values[gauge.first] + gauge.y * values[gauge.first + 1] + gauge.yaw * values[YAW]
    return pair + gauge.half_length * values[HALF_SIZE] + gauge.half_width * values[HALF_SIZE + 1]


@inner
def _add(values: Array, gauge: Gauge, amount: float) -> None:
    values[gauge.first] += amount * gauge.x
    values[gauge.first + 1] += amount * gauge.y
    values[YAW] += amount * gauge.yaw
    values[HALF_SIZE] += amount * gauge.half_length
    values[HALF_SIZE + 1] += amount * gauge.half_width


@inner
def variance_of(track: TrackedRow, gauge: Gauge) -> float:
    for i in range(STATES):
        track.link[i] = _read(track.cov[i], gauge)
    return max(_read(track.link, gauge), 0.0)


@inner
def variance_on(track: TrackedRow, axis: int) -> float:
    """Of the box's place along an axis, by its best known point. An edge that lies out of sight matters less."""
    x, y = axis_of(track, axis)
    edges = min(variance_of(track, edge_of(x, y, axis, 1.0)), variance_of(track, edge_of(-x, -y, axis, 1.0)))
    return min(edges, variance_of(track, along(POSITION, x, y)))


@inner
def correct(track: TrackedRow, gauge: Gauge, innovation: float, variance: float) -> None:
    """Take in one measurement. A scalar needs no matrix inverse."""
    gain = 1.0 / (variance_of(track, gauge) + variance)
    for i in range(STATES):
        track.state[i] += track.link[i] * innovation * gain
        for j in range(STATES):
            track.cov[i, j] -= track.link[i] * track.link[j] * gain


@inner
def revise(track: TrackedRow, gauge: Gauge, change: float, variance: float) -> None:
    """Change the state outside the filter, and add to its doubt. Making up for that later is no motion."""
    _add(track.state, gauge, change)
    track.link[:] = 0.0
    _add(track.link, gauge, 1.0)
    for i in range(STATES):
        _add(track.cov[i], gauge, variance * track.link[i])


@inner
def _doubt(track: TrackedRow, first: int, cos: float, sin: float, lengthwise: float, across: float) -> None:
    revise(track, along(first, cos, sin), 0.0, lengthwise)
    revise(track, along(first, -sin, cos), 0.0, across)


@inner
def forget_shape(track: TrackedRow) -> None:
    """Each edge is in doubt by a metre. More would leak into the others as the box turns."""
    for axis in range(2):
        x, y = axis_of(track, axis)
        for side in (-1.0, 1.0):
            loose = 1.0 - variance_of(track, edge_of(side * x, side * y, axis, 1.0))
            revise(track, edge_of(side * x, side * y, axis, 0.5), 0.0, max(loose, 0.0))
        track.least[axis], track.most[axis], track.extent[axis] = 0.0, UNBOUNDED, math.nan


@inner
def begin(track: TrackedRow, x: float, y: float, s: float, at: Viewpoint) -> None:
    """Start a track at a point, with nothing known of its size and little of its velocity."""
    track.s, track.d = to_road(at.line, x, y, s)
    track.state[:], track.cov[:], track.roughness[:], track.jumps[:], track.lasting[:] = 0.0, 0.0, 0.0, 0.0, 0.0
    track.recent_span[:] = track.d
    track.state[0], track.state[1], track.state[YAW] = x, y, direction_at(at.line, track.s)[0]
    cos, sin = axis_of(track, 0)
    # Far off, rays are too coarse to tell a drift from none, and on the road none is likelier.
    drift = clamp(SHARP_RANGE / math.hypot(x - at.lidar[0], y - at.lidar[1]), 1.0, WALKING) * NEW_DRIFT
    _doubt(track, VELOCITY, cos, sin, NEW_SPEED**2, (drift if follows_road(track, at) else NEW_SPEED) ** 2)
    _doubt(track, ACCELERATION, cos, sin, NEW_ACCEL**2, NEW_ACCEL)
    revise(track, turning(), 0.0, NEW_YAW**2)
    forget_shape(track)
    track.existence, track.motion = prior_existence(at), prior_motion(track, at)
    track.time, track.born, track.seen, track.scans, track.traffic = at.time, at.time, -math.inf, 0, False
    track.top, track.misfit, track.surprise, track.vacated = 0.0, 0.0, 0.0, False


@kernel
def prior_existence(at: Viewpoint) -> float:
    """Odds that turn even with the last of `confirmation` sightings."""
    return SIGHTING * (0.5 - at.tuning.confirmation)


@kernel
def prior_motion(track: TrackedRow, at: Viewpoint) -> float:
    return MOVES_ON_ROAD if beyond_kerb(at.sections, track.s, track.d) < ROADSIDE else MOVES_OFF_ROAD


@kernel
def add_motion(track: TrackedRow, evidence: float, at: Viewpoint) -> None:
    track.motion = clamp(track.motion + evidence, prior_motion(track, at), SURE)
    track.traffic |= track.motion >= SURE / 2


@kernel
def follows_road(track: TrackedRow, at: Viewpoint) -> bool:
    return beyond_kerb(at.sections, track.s, track.d) < 0.0 and not section_at(at.sections, track.s).junction


@kernel
def speed_of(track: TrackedRow) -> float:
    return math.sqrt(track.state[VELOCITY] ** 2 + track.state[VELOCITY + 1] ** 2)


@kernel
def is_moving(track: TrackedRow) -> bool:
    return track.motion > 0.0 and speed_of(track) > STANDING


@kernel
def stands(track: TrackedRow) -> bool:
    return track.motion < 0.0 and track.existence >= SURE / 2 and speed_of(track) < 2.0 * STANDING


@kernel
def sprawls(track: TrackedRow) -> bool:
    """Whether its box is wider than any one vehicle, whichever way it lies."""
    return 2.0 * min(track.state[HALF_SIZE], track.state[HALF_SIZE + 1]) > WIDEST


@kernel
def is_beneath_beams(track: TrackedRow, at: Viewpoint) -> bool:
    """Whether the lowest beam passes over a low body's near side. What shows of it then slides with the car."""
    away = point_distance(box_of(track, 0.0), *at.lidar)
    return 0.0 < track.top < min(at.mount[2] + at.lowest_slope * away + SKIMMING, CHILD)


@kernel
def box_of(track: TrackedRow, margin: float) -> Box:
    state = track.state
    return box(state[0], state[1], state[YAW], 2.0 * (state[HALF_SIZE] + margin), 2.0 * (state[HALF_SIZE + 1] + margin))


@inner
def halt(track: TrackedRow) -> None:
    track.state[VELOCITY:YAW] = 0.0


@inner
def predict(track: TrackedRow, is_unseen: bool, at: Viewpoint) -> None:
    """At constant acceleration, and round the bend of a road that it is on. A body turns as its course does."""
    state, tuning, speed, dt = track.state, at.tuning, speed_of(track), clamp(at.time - track.time, 0.0, 1.0)
    is_blind = track.traffic and is_beneath_beams(track, at)  # nothing will correct it, so doubt would only hide it
    if is_unseen and track.scans > 1 and track.existence > 0.0 and track.motion < 0.0 and speed < WALKING:
        halt(track)
    vx, vy, (yaw, curvature) = state[VELOCITY], state[VELOCITY + 1], direction_at(at.line, track.s)
    ahead = (vx * math.cos(yaw) + vy * math.sin(yaw)) * follows_road(track, at)
    bend, blurred = ahead * dt * curvature / max(1.0 - curvature * track.d, 0.5), speed**2 + WALKING**2
    step = _Step(dt, bend, vx / math.sqrt(blurred), vy / math.sqrt(blurred), 1.0 / math.sqrt(blurred))
    _advance(state, step)
    state[YAW] += bend
    for i in range(0 if is_blind else STATES):
        _advance(track.cov[i], step)
    for i in range(0 if is_blind else STATES):
        _advance(track.cov[:, i], step)

    stopped = track.traffic and vx * state[VELOCITY] + vy * state[VELOCITY + 1] < 0.0  # brakes do not reverse a car
    kept = 0.0 if stopped else math.exp(-dt / MEMORY) if is_unseen or is_blind else 1.0
    for i in range(ACCELERATION, YAW):
        state[i] = clamp(state[i], -MOST_ACCELERATION, MOST_ACCELERATION) * kept
    slow = WALKING**2 / blurred
    cos, sin = (vx / speed, vy / speed) if speed > 0.0 else (1.0, 0.0)
    across = tuning.jerk_across + slow * (tuning.jerk_along - tuning.jerk_across)
    _doubt(track, ACCELERATION, cos, sin, tuning.jerk_along * dt * (not is_blind), across * dt * (not is_blind))
    revise(track, turning(), 0.0, YAW_DRIFT**2 * slow * dt * (track.cov[YAW, YAW] < NEW_YAW**2))
    faded, track.time = math.exp(-dt / MEMORY), at.time
    track.surprise, track.jumps[0], track.jumps[1] = (
        faded * track.surprise,
        faded * track.jumps[0],
        faded * track.jumps[1],
    )
    track.s, track.d = follow(at.line, state[0], state[1], track.s, at.ego.s)


class _Step(NamedTuple):
    dt: float
    bend: float  # rad through which the road turns it
    course_x: float  # its direction of travel, which shrinks to nothing at rest
    course_y: float
    per_speed: float  # s/m


@inner
def _advance(values: Array, step: _Step) -> None:
    """The linear motion model, for the state or for a row or column of its covariance."""
    dt, bend, course_x, course_y, per_speed = step
    vx, vy, ax, ay = values[VELOCITY], values[VELOCITY + 1], values[ACCELERATION], values[ACCELERATION + 1]
    gain_x, gain_y, forward = ax * dt - bend * vy, ay * dt + bend * vx, ax * course_x + ay * course_y
    values[0] += (vx + gain_x / 2) * dt
    values[1] += (vy + gain_y / 2) * dt
    values[VELOCITY], values[VELOCITY + 1] = vx + gain_x, vy + gain_y
    values[ACCELERATION] = ax - bend * ay - (ax - forward * course_x) * dt / SWERVE_TIME
    values[ACCELERATION + 1] = ay + bend * ax - (ay - forward * course_y) * dt / SWERVE_TIME
    values[YAW] += (ay * course_x - ax * course_y) * per_speed * dt
