"""Whether a driver's controls, held a moment longer, still leave a moderate way out."""

import math

import numpy as np

from ...core.jit import kernel
from ...core.messages import PATH, TICKS, Array, Tracks
from .caution import sight_limited_speed, speed_to_stop_in, to_slow
from .emergency import EASE, KERB_MARGIN, NUDGE, SPURT, firm_braking
from .harm import judge
from .hazards import Hazards
from .rollout import FOR_EVER, Manoeuvre, Sequel, one_way
from .situation import Situation

SWERVING = 0.6  # m/s sideways
SETTLING = 0.6  # s of its drift for which a car that straightens moves on sideways


@kernel
def settled_offset(held: Manoeuvre, wait: float, at: Situation) -> float:
    """Where the car would straighten out after `wait` seconds, or as near to that as the kerbs allow."""
    ego, inset = at.ego, at.vehicle.width / 2 + KERB_MARGIN / 2
    drift = ego.vd + 0.5 * held.lateral_accel * wait * min(ego.speed / 5.0, 1.0)
    return max(min(ego.d + drift * (wait + SETTLING), at.left - inset), at.right + inset)


@kernel
def is_swerving(held: Manoeuvre, at: Situation) -> bool:
    """Whether the car moves over, which nobody beside or behind it can be trusted to allow for."""
    return abs(at.ego.vd + SETTLING * held.lateral_accel) > SWERVING


@kernel
def danger(moves: Sequel, outright: bool, hazards: Hazards, at: Situation) -> float:
    """The alarm that a path would raise, or 1 if it leaves the road. `outright` trusts nobody to make way."""
    path = np.empty(TICKS, PATH)
    risk = judge(path, moves, hazards, at, math.inf)
    return 1.0 if risk.overhang > 0.0 else risk.chance if outright else risk.alarm


@kernel
def least_danger(held: Manoeuvre, wait: float, outright: bool, hazards: Hazards, at: Situation) -> float:
    """That of the best way out after `wait` seconds. The search ends at the first that is safe."""
    tuning, least, settled = at.tuning.emergency, 1.0, settled_offset(held, wait, at)
    braking, inset = firm_braking(at), at.vehicle.width / 2 + KERB_MARGIN
    for aside, accel in (
        (0.0, min(held.accel, 0.0)),
        (0.0, braking),
        (0.0, 0.0),
        (NUDGE, 0.0),
        (-NUDGE, 0.0),
        (0.0, SPURT),
    ):
        offset = max(min(settled + aside, at.left - inset), at.right + inset) if aside else settled
        moves = Sequel(held, wait * (1 + (accel > 0.0)), one_way(offset, EASE, accel, FOR_EVER))
        least = min(least, danger(moves, outright or accel > 0.0 or is_swerving(held, at), hazards, at))
        if least < tuning.safe_probability:
            break
    return least


@kernel
def sight_limited_accel(tracks: Tracks, seen: Array, reach_grip: float, at: Situation) -> float:
    """To stop within the view with the grip of `at`, and within the sensors' reach with `reach_grip`, in m/s²."""
    sight = min(sight_limited_speed(at.ego.d, tracks, seen, at), speed_to_stop_in(at.reach, reach_grip))
    return to_slow(at.ego.vs, sight, 0.0, at) if sight < at.speed_limit else math.inf


@kernel
def doubt_limited_accel(hazards: Hazards, at: Situation) -> float:
    """Firm braking for a standing thing that is too new for an alarm, once waiting to be sure would be too late."""
    ego, car = at.ego, at.vehicle
    stopping = ego.vs * at.tuning.emergency.wait + ego.vs**2 / (-2.0 * firm_braking(at))
    for i in range(len(hazards.hypotheses)):
        hypothesis, now = hazards.hypotheses[i], hazards.footprints[i, 0]
        in_line = abs(now.d - ego.d) < now.half_d + car.width / 2 - now.sigma_d / 2
        is_doubtful = hypothesis.stands and 0.0 < hypothesis.discount < 1.0  # the very newest are mostly road clutter
        if is_doubtful and in_line and 0.0 < now.s - now.half_s - ego.s < stopping:
            return firm_braking(at)
    return math.inf
