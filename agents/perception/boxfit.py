"""Updates a track from the outline that a scan shows of it."""

import math

from ...core.geometry import clamp, nearest_turn
from ...core.jit import inner, kernel
from ...core.road import direction_at
from .outline import CORNER, FACE_DEPTH, RELIEF, Edge, View, edge_in, facing, misfit_of, moved
from .sizes import BELT_LINE, CABIN_INSET, CAR, NARROWEST, WIDEST
from .track import (
    ACCELERATION,
    HALF_SIZE,
    NEW_YAW,
    OUTLIER,
    POSITION,
    UNBOUNDED,
    VELOCITY,
    WALKING,
    YAW,
    YAW_DRIFT,
    Gauge,
    TrackedRow,
    along,
    axis_of,
    correct,
    edge_of,
    forget_shape,
    is_moving,
    revise,
    speed_of,
    turning,
    variance_of,
)
from .viewpoint import Viewpoint

ERROR_TIME = 0.5  # s in which an edge wanders by its own noise, as beams slide over the body
LOST_RAYS = 0.05  # the chance that the outermost ray that meets a body does not return
BELIEVED, FORGOTTEN = 0.3, 0.01  # shares of a new bound on the size that count at once: if tighter, and if looser
SURPRISED = 1.5  # recent jumps of an edge, from which it is the velocity that is wrong


@inner
def fit_outline(track: TrackedRow, on_map: View, at: Viewpoint, dt: float) -> None:
    """`dt` is the time since it was last seen."""
    state, course = track.state, course_of(track, at)
    view = moved(on_map, state[0], state[1], state[YAW])
    track.misfit = misfit_of(view)
    if track.misfit > FACE_DEPTH:
        view = _search_heading(track, view)
    edges = (edge_in(view, 0, -1.0), edge_in(view, 0, 1.0)), (edge_in(view, 1, -1.0), edge_in(view, 1, 1.0))
    x, y, yaw, lengthwise = state[0], state[1], state[YAW], _lengthwise(track, view, course)
    is_faced = _measure_heading(track, view, edges)
    frame = x, y, yaw if is_faced else math.nan
    for axis in (1 - lengthwise, lengthwise):  # the width first, as it hints at the length
        _fit_axis(track, view, axis, edges[axis], frame, _prior(track, view, axis, lengthwise), dt)
    if not is_faced:
        turn = BELIEVED * nearest_turn(course - yaw, 4.0) * min(track.cov[YAW, YAW] / NEW_YAW**2, 1.0)
        revise(track, turning(), turn, YAW_DRIFT**2 * (track.cov[YAW, YAW] < NEW_YAW**2))
    for index in (HALF_SIZE, HALF_SIZE + 1):
        state[index] = max(state[index], view.sigma)


@kernel
def course_of(track: TrackedRow, at: Viewpoint) -> float:
    """The way that a box is expected to lie, until its outline says otherwise."""
    if is_moving(track) and speed_of(track) > WALKING / 2:
        return math.atan2(track.state[VELOCITY + 1], track.state[VELOCITY])
    return direction_at(at.line, track.s)[0]


@inner
def _lengthwise(track: TrackedRow, view: View, course: float) -> int:
    """The axis that lies along the course, unless the body is slow and the other is longer than any vehicle is wide."""
    length, width = max(track.least[0], view.high[0] - view.low[0]), max(track.least[1], view.high[1] - view.low[1])
    if max(length, width) > WIDEST and not (is_moving(track) and speed_of(track) > WALKING):
        return int(width > length)
    return int(abs(nearest_turn(course - track.state[YAW], 2.0)) > math.pi / 4)


@inner
def _prior(track: TrackedRow, view: View, axis: int, lengthwise: int) -> tuple[float, float]:
    """The usual size on an axis, given that on the other, and how far inside the outline an upper return may lie."""
    other = max(track.least[1 - axis], view.high[1 - axis] - view.low[1 - axis])
    other = 2.0 * track.state[HALF_SIZE + 1 - axis] if track.most[1 - axis] < NARROWEST + WIDEST else other
    is_vehicle, which = other > NARROWEST and track.top > BELT_LINE / 2, abs(axis - lengthwise)
    inset = CABIN_INSET[which] * is_vehicle if track.top > BELT_LINE else UNBOUNDED  # a beam slides right over a lid
    return CAR[which] if is_vehicle else min(other, NARROWEST / 2), inset


@inner
def _search_heading(track: TrackedRow, view: View) -> View:
    """Lay the box along the outline's chord, along a leg to its corner or a little askew, if that fits better."""
    first, last = view.points[0].place, view.points[len(view.points) - 1].place
    chord_x, chord_y, corner, furthest = last[0] - first[0], last[1] - first[1], first, 0.0
    if len(view.points) < 4 or math.hypot(chord_x, chord_y) < 2.0 * (
        NARROWEST + view.sigma / RELIEF
    ):  # a rounded nose fits a box's corner
        return view
    for point in view.points:
        aside = abs((point.place[0] - first[0]) * chord_y - (point.place[1] - first[1]) * chord_x)
        corner, furthest = (point.place, aside) if aside > furthest else (corner, furthest)
    least, best, turned = track.misfit * (1.0 - BELIEVED), 0.0, 0.0
    for turn in (
        math.atan2(chord_y, chord_x),
        math.atan2(corner[1] - first[1], corner[0] - first[0]),
        math.atan2(corner[1] - last[1], corner[0] - last[0]),
        NEW_YAW / 2,
        -NEW_YAW / 2,
    ):
        view, turned = moved(view, 0.0, 0.0, nearest_turn(turn, 4.0) - turned), nearest_turn(turn, 4.0)
        misfit = misfit_of(view)
        least, best = (misfit, turned) if misfit < least else (least, best)
    if best:
        track.misfit = least
        revise(track, turning(), best, NEW_YAW**2)
        forget_shape(track)
    return moved(view, 0.0, 0.0, best - turned)


@inner
def _measure_heading(track: TrackedRow, view: View, edges: tuple[tuple[Edge, Edge], tuple[Edge, Edge]]) -> bool:
    """From the faces that show. Only a change of heading says anything of the course, as a body may travel askew."""
    information = pull = 0.0
    for axis in range(2):
        face, length = edges[axis][int(facing(view, axis) > 0.0)], view.high[1 - axis] - view.low[1 - axis]
        if face.spread > 0.0 and length > NARROWEST and not face.upper:
            weight = 1.0 / view.sigma**2 / (1.0 / face.spread + 1.0 / length**4)  # a short face may be curved
            information, pull = information + weight, pull + weight * face.slope
    if information * NEW_YAW**2 < OUTLIER**2:
        return False
    innovation = pull / information
    if innovation**2 > OUTLIER**2 * (track.cov[YAW, YAW] + 1.0 / information):
        revise(track, turning(), 0.0, innovation**2)
    correct(track, turning(), innovation, 1.0 / information)
    return True


@inner
def _fit_axis(
    track: TrackedRow,
    view: View,
    axis: int,
    edges: tuple[Edge, Edge],
    frame: tuple[float, float, float],
    prior: tuple[float, float],
    dt: float,
) -> None:
    """Measure the edges that rays bound closely, and put any other where the size suggests.

    `frame` is the box's pose when the edges were read, with no yaw if they do not show one.
    `prior` is its usual size, and the inset of a cabin.
    """
    (usual, inset), near = prior, facing(view, axis)
    gaps = edges[0].unseen + inset * edges[0].upper, edges[1].unseen + inset * edges[1].upper
    extent = max(edges[0].reach + edges[1].reach, 0.0)
    if track.least[axis] < 2.0 * NARROWEST:  # rays pass between spokes: what showed before may lie beyond either end
        missing = max(track.least[axis] - extent - gaps[0] - gaps[1], 0.0)
        gaps = gaps[0] + missing * (not edges[0].spread), gaps[1] + missing * (not edges[1].spread)
    _bound_size(track, axis, extent, extent + gaps[0] + gaps[1])
    if min(gaps) == math.inf and usual == CAR[1] and extent < WIDEST and speed_of(track) > WALKING:
        hidden = max(usual - extent, 0.0) + CORNER  # a car in a queue shows over the one before it
        gaps = hidden, hidden
    if gaps[0] + gaps[1] < CAR[1]:
        change, track.extent[axis] = (extent - track.extent[axis]) ** 2 - (gaps[0] + gaps[1]) ** 2 / 4, extent
        flicker = min(change, CORNER**2 + OUTLIER**2 * track.roughness[axis]) / 4 if change > 0.0 else 0.0
        track.roughness[axis] += BELIEVED * (flicker - track.roughness[axis])
    is_end_on = abs(view.sensor[axis]) > 2.0 * abs(view.sensor[1 - axis]) and gaps[int(near > 0.0)] < CAR[1]
    is_measured = (
        gaps[0] < CAR[1] and not (is_end_on and near > 0.0),
        gaps[1] < CAR[1] and not (is_end_on and near < 0.0),
    )
    if not (is_measured[0] or is_measured[1]):  # an acceleration that nothing confirms must not run on
        x, y = axis_of(track, axis)
        accel = x * track.state[ACCELERATION] + y * track.state[ACCELERATION + 1]
        revise(track, along(ACCELERATION, x, y), -accel * min(dt / ERROR_TIME, 1.0), 0.0)
    for wanted in (True, False):
        for index in range(2):
            if is_measured[index] != wanted:
                continue
            gauge, beyond = _linearised(track, axis, 2.0 * index - 1.0, edges[index], frame)
            if wanted:
                _measure_edge(track, axis, gauge, beyond, gaps[index], view.sigma, dt, 2.0 * index - 1.0)
                continue
            size = max(clamp(usual, track.least[axis], track.most[axis]), CORNER)
            change = max(size - 2.0 * track.state[HALF_SIZE + axis], beyond)
            loose = clamp(1.0 - variance_of(track, gauge), 0.0, change**2 + view.sigma**2 * dt)
            revise(track, edge_of(gauge.x, gauge.y, axis, 0.5), change, loose)


@inner
def _bound_size(track: TrackedRow, axis: int, least: float, most: float) -> None:
    """One stray return, or one that is lost, must leave no lasting mark."""
    track.least[axis] += (least - track.least[axis]) * (1.0 if least > track.least[axis] else FORGOTTEN)
    if most < track.most[axis]:
        track.most[axis] += (most - track.most[axis]) * (BELIEVED if track.most[axis] < UNBOUNDED else 1.0)
    track.most[axis] = max(track.most[axis] + FORGOTTEN, least)
    track.least[axis] = min(track.least[axis], track.most[axis])


@inner
def _linearised(
    track: TrackedRow, axis: int, side: float, edge: Edge, frame: tuple[float, float, float]
) -> tuple[Gauge, float]:
    """How an edge's place follows from the state, and by how much it was read further out than the state has it."""
    x, y = axis_of(track, axis)
    lever, turn = side * edge.lever * (1.0 if axis else -1.0), track.state[YAW] - frame[2]
    lever, turn = (0.0, 0.0) if math.isnan(turn) else (lever, turn)
    gauge = Gauge(POSITION, side * x, side * y, lever, 1.0 * (axis == 0), 1.0 * (axis == 1))
    shift = gauge.x * (track.state[0] - frame[0]) + gauge.y * (track.state[1] - frame[1])
    return gauge, edge.reach - shift - lever * turn - track.state[HALF_SIZE + axis]


@inner
def _measure_edge(
    track: TrackedRow, axis: int, gauge: Gauge, beyond: float, gap: float, sigma: float, dt: float, side: float
) -> None:
    """It lies from `beyond` to `beyond + gap` outside the state's. Within that, a ray's sweep is no motion."""
    alone = edge_of(gauge.x, gauge.y, axis, 0.5)
    revise(track, alone, 0.0, sigma**2 * dt / ERROR_TIME)
    known, sigma = variance_of(track, gauge), math.sqrt(sigma**2 + track.roughness[axis] + gap**2 / 12)
    jump = clamp(0.0, beyond, beyond + 2.0 * gap)
    if jump**2 > OUTLIER**2 * (known + sigma**2):  # bodies do not jump: another part has come into view
        track.jumps[axis] += side * math.copysign(known < 0.5, jump)
        revise(track, alone, 0.0, (OUTLIER * jump) ** 2 if known > 0.5 or abs(jump) > CORNER else jump**2)
        if abs(track.jumps[axis]) + track.surprise > SURPRISED:
            revise(track, along(VELOCITY, gauge.x, gauge.y), 0.0, (jump / dt) ** 2)
            track.motion = track.motion if track.traffic else min(track.motion, -1.0)  # it has that to prove again
            track.born = track.time
        known = variance_of(track, gauge)
    total = known + sigma**2
    if gap**2 < total:
        correct(track, gauge, beyond + gap / 2, sigma**2 + gap**2 / 12)
        return
    mean, variance = _cut_off(beyond / math.sqrt(total), gap / math.sqrt(total))
    share = max(1.0 - variance, FORGOTTEN)  # of the doubt that the bounds remove
    correct(track, gauge, mean * math.sqrt(total) / share, total / share - known)


@kernel
def _cut_off(start: float, width: float) -> tuple[float, float]:
    """Mean and variance of a standard normal within an interval or, if a ray was lost, within the next."""
    mass = mean = square = 0.0
    for bound, step in ((start, -1.0), (start + width, 1.0 - LOST_RAYS), (start + 2.0 * width, LOST_RAYS)):
        density = math.exp(-bound * bound / 2) / math.sqrt(math.tau)
        mass += step * math.erf(bound / math.sqrt(2.0)) / 2
        mean, square = mean - step * density, square - step * bound * density
    return mean / mass, 1.0 + square / mass - (mean / mass) ** 2
