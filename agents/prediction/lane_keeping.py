"""Hypotheses in the Frenet frame: drivers who keep or change their lane, and people who walk across."""

import math
from typing import NamedTuple

from ...core.geometry import Box, box, clamp, half_extents
from ...core.jit import inner, kernel
from ...core.messages import TICK, Array, Footprints, TrackRow
from ...core.road import beyond_kerb, section_at
from .context import Context
from .crossing import ASKEW
from .drift import DRIFTING, ROLLING, USUAL_DRIFT, DriftRow, sideways_speed
from .hypotheses import ACCEL_NOISE, SPEED_UP_TIME, SUREST, chance_below, denoised, is_vulnerable, spread_along

SIDEWAYS_ACCEL_NOISE = 0.7  # m/s²

# How drivers and pedestrians behave.
SWERVE_TIME = 0.8  # s for which sideways acceleration is taken to last
REACTION = 0.3  # s before someone checks a drift
SETTLE, SETTLE_ROOM = 0.6, 0.5  # m/s² with which they check it, and the most metres that this takes
ARRIVE, ABRUPT = 2.0, 8.0  # m/s² with which a lane change ends, and with which anything else may
WALKER_STOPS = 0.1  # the chance that someone who is crossing stops
CROSSING, STEPPING_OUT = 0.5, 0.9  # m/s sideways from which a pedestrian means to cross, on the road and behind a kerb
WAITS_AT_KERB, AT_KERB, HURRYING = 0.7, 0.45, 1.9  # a chance; m from a kerb, and m/s, from which it no longer holds
WALKER_SPEED = 4.0  # m/s
RIDING = 2.5  # m/s along the road
FAR = 50.0  # m: a sideways move that does not end within the horizon


class Sideways(NamedTuple):
    """One way for a sideways motion to go on."""

    weight: float
    travel: float  # m until it ends
    decel: float  # m/s² with which it ends
    accel: float  # m/s², to the left, for the next `SWERVE_TIME`
    top_speed: float  # m/s


_Intents = tuple[Sideways, Sideways, Sideways]
NEVER = Sideways(0.0, 0.0, ABRUPT, 0.0, 0.0)


@kernel
def sideways_intents(track: TrackRow, drift: DriftRow, walker: bool, at: Context) -> tuple[float, _Intents]:
    """A track's sideways speed without its noise, and the ways in which that may go on."""
    real, vd = sideways_speed(track, drift, walker)
    a_d = denoised(track.a_d, SIDEWAYS_ACCEL_NOISE + track.sigma_vd)
    if abs(vd) <= DRIFTING:
        return 0.0, (Sideways(1.0, 0.0, ABRUPT, 0.0, 0.0), NEVER, NEVER)
    rides = abs(track.vs) > RIDING and abs(track.vs) > 2.0 * abs(vd)  # a cyclist keeps to a line as a driver does
    if abs(track.vs) < (WALKER_SPEED if walker and not rides else abs(vd) / 2):
        stays, goes, further = _walker_intents(track, vd, a_d, at)
    else:
        stays, goes, further = _driver_intents(track, vd, a_d, at)
    goes, further = Sideways(real * goes.weight, *goes[1:]), Sideways(real * further.weight, *further[1:])
    return vd, (Sideways(1.0 - goes.weight - further.weight, real * stays.travel, *stays[2:]), goes, further)


@kernel
def _to_check(drift: float) -> float:
    """Metres that someone who means to stop moving sideways still covers."""
    return REACTION * abs(drift) + min(drift * drift / (2.0 * SETTLE), SETTLE_ROOM)


@kernel
def _walker_intents(track: TrackRow, vd: float, a_d: float, at: Context) -> _Intents:
    """Someone who moves across stops short or carries on."""
    to_kerb, running = beyond_kerb(at.sections, track.s, track.d), at.tuning.running_speed
    to_kerb -= (1.0 - track.vulnerable) * half_extents(box(0.0, 0.0, track.heading, track.length, track.width))[1]
    pace = CROSSING * track.vulnerable if to_kerb < 0.0 else STEPPING_OUT
    crosses = (1.0 - WALKER_STOPS) * chance_below((abs(vd + SWERVE_TIME * a_d) - pace) / 0.2)  # blurred by 0.2 m/s
    # Most who walk up to a kerb stop at it. Nothing tells them from the others until they are nearly there.
    crosses *= 1.0 - WAITS_AT_KERB * chance_below((to_kerb - AT_KERB) / 0.15) * chance_below((HURRYING - abs(vd)) / 0.2)
    crosses = max(crosses, 1.0 - SUREST)
    stops = Sideways(1.0 - crosses, _to_check(vd), ABRUPT, a_d, running)
    return stops, Sideways(crosses, FAR, ABRUPT, a_d, running), NEVER


@kernel
def _driver_intents(track: TrackRow, vd: float, a_d: float, at: Context) -> _Intents:
    """A drifting car stays in its lane, moves to the next lane's centre, or goes further.

    Each choice is a comparison of metres or speeds, blurred by how much drivers differ and by the track's own sigma.
    """
    sense, pace, fastest = math.copysign(1.0, vd), abs(vd + SWERVE_TIME * a_d), at.tuning.lane_change_speed
    here = section_at(at.sections, track.s)
    place = sense * ((track.d - here.middle) / here.lane_width + (here.lanes - 1) / 2)  # lane centres are whole numbers
    off_centre = (place - math.floor(place + 0.5)) * here.lane_width
    to_next = here.lane_width - off_centre
    reach = half_extents(box(0.0, 0.0, track.heading - math.atan(track.vd / track.vs), track.length, track.width))[1]
    room = max(here.lane_width / 2 - reach, 0.3) + 0.1 - off_centre  # even a lorry wanders, onto the marking
    to_settle = REACTION * pace + pace * pace / (2.0 * SETTLE)
    leaves = chance_below((to_settle - room) / (0.2 + 0.5 * track.sigma_vd))
    if off_centre < -SETTLE_ROOM and vd * vd < 4.0 * ARRIVE * -off_centre:  # it is arriving in this lane
        to_next, leaves = -off_centre, max(leaves, chance_below((pace - 0.15) / (0.05 + 0.5 * track.sigma_vd)))
    steep = min(abs(vd / track.vs) / ASKEW, 1.0)  # the steeper its course, the less it looks like a lane change
    further = max(steep * max(steep, leaves), 1.0 - SUREST)  # it carries on as measured
    leaves = max(leaves, further)
    return (
        Sideways(1.0 - leaves, _to_check(vd), ABRUPT, a_d, fastest),
        Sideways(leaves - further, to_next, ARRIVE, a_d, fastest),
        Sideways(further, FAR, ABRUPT, a_d, fastest),
    )


@inner
def fill_along_road(
    footprints: Footprints, track: TrackRow, vd: float, intent: Sideways, ego_cov: Array, sigma_a: float
) -> None:
    """The footprints of a track whose sideways speed is now vd, and whose acceleration is uncertain by `sigma_a`."""
    sense, left = math.copysign(1.0, vd), intent.travel
    decel = max(intent.decel, vd * vd / (2.0 * left + 1e-6))
    s, d, vs, drift = track.s, track.d, track.vs, abs(vd)
    accel = denoised(track.a_s, ACCEL_NOISE) * (abs(vs) > abs(vd))  # across someone's course, it is their limbs
    turns = not is_vulnerable(track) and abs(vs) > max(ROLLING, abs(vd) / ASKEW) and not track.static
    slant = math.atan(track.vd / vs) if turns else 0.0
    cos, sin = math.cos(track.heading), math.sin(track.heading)
    base_s = track.sigma_s**2 + (ego_cov[0, 0] if track.mapped else 0.0)
    base_d = track.sigma_d**2 + (ego_cov[1, 1] if track.mapped else 0.0)
    was = track.vd
    for k in range(len(footprints)):
        if k and track.static:
            footprints[k] = footprints[0]
            continue
        t, at = k * TICK, footprints[k]
        if turns and sense * drift != was and abs(vs) > ROLLING:
            heading = track.heading + math.atan(sense * drift / vs) - slant
            cos, sin, was = math.cos(heading), math.sin(heading), sense * drift
        at.s, at.d, at.vs, at.vd, at.cos, at.sin = s, d, vs, sense * drift, cos, sin
        at.half_s, at.half_d = half_extents(Box(s, d, cos, sin, track.length / 2, track.width / 2))
        along = spread_along(track.sigma_vs, track.vs, t, sigma_a)
        # The hypotheses already cover most of the sideways speed's error.
        across = 0.3 * min(track.sigma_vd, USUAL_DRIFT) * min(t, 1.2) + 0.15 * min(abs(d - track.d), 2.0)
        at.sigma_s, at.sigma_d = math.sqrt(base_s + along * along), math.sqrt(base_d + across * across)

        faster = vs + (accel if accel * track.vs < 0.0 or t < SPEED_UP_TIME else 0.0) * TICK
        faster = faster if faster * track.vs > 0.0 else 0.0
        s, vs = s + 0.5 * (vs + faster) * TICK, faster
        gain = min(sense * intent.accel * TICK, max(intent.top_speed - drift, 0.0)) if t < SWERVE_TIME else 0.0
        wanted = min(drift + gain, math.sqrt(2.0 * decel * left), ASKEW * abs(vs) if turns else math.inf)
        moved = clamp(0.5 * (drift + wanted) * TICK, 0.0, left)
        d, left, drift = d + sense * moved, left - moved, max(wanted, 0.0)
