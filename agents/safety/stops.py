"""A stop along a planned path, and what it would meet of things that move on as measured."""

import math
from typing import Annotated, Any, NamedTuple

from ...core.geometry import Box, box, clamp, overlap, time_to_contact
from ...core.jit import inner
from ...core.messages import TICK, Array, TrackRow, Trajectory, record
from ...core.road import Line, direction_at, to_map
from ...core.specs import Vehicle

PLACE = record("x y cos sin s d speed")
Places = Annotated[Array, PLACE]
"""Where the car is at each tick."""

CLEAR, REACHED, STRUCK, STRIKES = range(4)
"""No contact; one from ahead after the horizon, where the car has stopped; one that comes to it; one that
it drives into."""
BRAKE_LAG = 0.15  # s from asking for the brakes to having them
NOSE_ROOM, SIDE_ROOM = 0.5, 0.1  # m that are left ahead of the car and beside it
CREEPING = 0.3  # m/s below which what comes towards the car is left to the horizon
SLIDING = 20.0  # m/s at which a turn too slight to measure adds as much doubt in a second as its velocity does


class Car(NamedTuple):
    vehicle: Vehicle
    line: Line
    braking: float  # m/s² of grip that a stop may use


@inner
def fill_stop(places: Places, path: Trajectory, wait: float, car: Car) -> None:
    """The car follows its plan for `wait` seconds, and then brakes along it with the grip that steering leaves."""
    s, limit, now, here = path[0].s, math.inf, 0, 0
    for k in range(len(places)):
        t = k * TICK
        while now + 1 < len(path) and path[now + 1].t <= t + 1e-6:
            now += 1
        while here + 1 < len(path) and path[here + 1].s <= s:
            here += 1
        row, after, place = path[here], path[min(here + 1, len(path) - 1)], places[k]
        slant = (after.d - row.d) / (after.s - row.s) if after.s > row.s + 1e-3 else 0.0
        place.s, place.d, (yaw, bend) = s, row.d + slant * (s - row.s), direction_at(car.line, s)
        place.x, place.y = to_map(car.line, s, place.d)
        place.cos, place.sin = math.cos(yaw + math.atan(slant)), math.sin(yaw + math.atan(slant))
        place.speed = speed = clamp(path[now].vs, 0.0, limit)
        sideways = (bend + row.a_d / max(row.vs**2, 1.0)) * speed**2
        braked = clamp(t + TICK - wait - BRAKE_LAG, 0.0, TICK)
        if braked:
            limit = max(speed - braked * math.sqrt(max(car.braking**2 - sideways**2, 1.0)), 0.0)
        s += (speed + clamp(path[min(now + 1, len(path) - 1)].vs, 0.0, limit)) / 2 * TICK


@inner
def meeting(places: Places, track: TrackRow, sigmas: float, car: Car) -> int:
    """How the car first touches a track, whatever its errors, up to so many of the deviations that it states."""
    x, y, yaw, vx, vy, first = track.x, track.y, track.yaw, track.vx, track.vy, places[0]
    speed, half_length, half_width = math.hypot(vx, vy), car.vehicle.length / 2, car.vehicle.width / 2
    slowing = max(-(track.a_s * track.vs + track.a_d * track.vd) / max(speed, 1e-6) - 2.0 * track.sigma_vs, 0.0)
    # A turn lasts only if it is the road's. Any other is a swerve, which is over before the car could stop.
    s, with_road = track.s, track.vs * direction_at(car.line, track.s)[1]
    pace = track.vs / max(speed, 1e-6) * (abs(track.yaw_rate - with_road) <= abs(track.yaw_rate))
    its, swerve = box(x, y, yaw, track.length, track.width), track.sigma_vd * min(speed / SLIDING, 0.5)
    swerve += abs(track.yaw_rate - with_road * (pace != 0.0)) * speed / 2  # such a turn may end, or may go on
    for k in range(len(places)):
        place, t = places[k], k * TICK * (not track.static)
        its = _nearest_part(track, place, car) if track.scenery else Box(x, y, its.cos, its.sin, *its[4:])
        closing_x, closing_y = vx - place.speed * place.cos, vy - place.speed * place.sin
        reach = (
            half_length
            + half_width
            + NOSE_ROOM
            + its.half_length
            + its.half_width
            + math.hypot(closing_x, closing_y) * TICK
        )
        if abs(its.x - place.x) < reach and abs(its.y - place.y) < reach:
            if not k and overlap(Box(first.x, first.y, first.cos, first.sin, half_length, half_width + SIDE_ROOM), its):
                return CLEAR  # it seems to touch now, and does not: it is misplaced
            nose = NOSE_ROOM / 2 * min(place.speed, 1.0)
            along = sigmas * (track.sigma_s + track.sigma_vs * t)
            across = sigmas * (track.sigma_d + (track.sigma_vd + swerve * t) * t)
            centre = place.x + nose * place.cos, place.y + nose * place.sin
            own = Box(*centre, place.cos, place.sin, half_length + nose - along, half_width + SIDE_ROOM - across)
            if time_to_contact(own, its, closing_x, closing_y) <= TICK:
                is_ahead = (its.x - place.x) * place.cos + (its.y - place.y) * place.sin > half_length
                return STRIKES if is_ahead and place.speed > 0.0 else STRUCK
        if not track.static:
            kept = max(1.0 - slowing * TICK / max(speed, 1e-6), 0.0)
            x, y, speed = x + vx * TICK * (1.0 + kept) / 2, y + vy * TICK * (1.0 + kept) / 2, speed * kept
            bend = direction_at(car.line, s)[1]
            along = pace * speed * TICK / max(1.0 - bend * track.d, 0.3)
            s, sin = s + along, along * bend
            cos = 1.0 - sin * sin / 2
            vx, vy = kept * (vx * cos - vy * sin), kept * (vy * cos + vx * sin)
            its = Box(x, y, its.cos * cos - its.sin * sin, its.sin * cos + its.cos * sin, *its[4:])
    last = places[len(places) - 1]
    if last.speed > 0.0 or vx * last.cos + vy * last.sin >= -CREEPING:
        return CLEAR
    t = len(places) * TICK + math.hypot(its.x - last.x, its.y - last.y) / math.hypot(vx, vy)
    own = Box(last.x, last.y, last.cos, last.sin, half_length, half_width - sigmas * swerve * t * t)
    return REACHED if time_to_contact(own, its, vx, vy) < math.inf else CLEAR


@inner
def _nearest_part(track: TrackRow, place: Any, car: Car) -> Box:
    """Of occupied space that bends with the road."""
    if track.length < car.vehicle.length:
        return box(track.x, track.y, track.yaw, track.length, track.width)
    play = (track.length - car.vehicle.length) / 2
    s = clamp(place.s, track.s - play, track.s + play)
    x, y = to_map(car.line, s, track.d)
    return box(x, y, direction_at(car.line, s)[0] + track.heading, car.vehicle.length, track.width)
