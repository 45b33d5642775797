"""Emergency braking and steering: hands off while waiting is safe, and then the least harmful escape."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...core.jit import kernel
from ...core.messages import PATH, TICKS, Array, Trajectory, record
from .harm import encounter, judge, outlines_of, unseen_share
from .hazards import Hazards
from .rollout import FOR_EVER, Manoeuvre, Sequel, one_way
from .situation import Situation

OPTION = record("offset lateral_accel accel duration delay effort")
"""A manoeuvre whose steering waits for `delay`, and what it costs besides harm."""
Options = Annotated[Array, OPTION]

EASE = 3.5  # m/s² sideways
FULL = -math.inf  # all the braking that the road is assumed to give
PEDALS = (  # m/s², and for how many seconds
    (0.0, 0.0),
    (-3.5, FOR_EVER),
    (-6.5, FOR_EVER),
    (FULL, FOR_EVER),
    (FULL, 0.7),
    (FULL, 1.5),
    (4.0, 1.0),
    (4.0, 2.0),
    (4.0, FOR_EVER),
)
LEAN, SWERVE = 1.2, math.inf  # m/s² sideways that leaves the brakes nearly all the grip; as hard as is allowed
STEERINGS = ((EASE, 0.0), (LEAN, 0.0), *((SWERVE, delay) for delay in (0.0, 0.3, 0.6, 1.0, 1.5)))  # after so many s
LANES_ASIDE = (0.0, 0.25, -0.25, 0.5, -0.5, 0.75, -0.75, 1.0, -1.0, 1.3, -1.3, 2.0, -2.0)  # the last may hug a kerb
KERB_MARGIN, LAST_MARGIN = 0.4, 0.24  # m: usually, and when nothing else will do
SAME_OFFSET = 0.15  # m
NUDGE, SPURT = 0.8, 2.5  # m aside, and m/s² forward, of a moderate escape
LEAST_SWERVE, LEAST_WAITED_FOR = 0.4, 1.0  # m aside that are worth full steering, and worth delaying
BRAKING_SHARE = 0.7  # of the grip, for a moderate escape
COASTING = 0.3  # s of its drift for which a car that waits to steer moves on sideways

# Costs, in the unit of harm, (m/s)². A certain touch is about 70, so these decide only between safe options.
BRAKING_COST, DAB_COST = 0.05, 0.06  # per m/s², held to the end or let go
SPEEDING_COST = 0.8
RACING_COST = 30.0  # for each way of trying to get ahead of crossing traffic, whose speed may be misjudged
SWERVE_COST, DELAY_COST = 0.1, 1.0  # the second per s
SIDESTEP_COST = 0.35  # per m
WRONG_SIDE_COST = 0.6  # ending on a shoulder or among opposing traffic
DITHER_COST, DITHER_LANE_COST = 0.24, 0.8  # changing the offset in mid-manoeuvre: at all, and by a whole lane
UNSEEN_COST = 4.0  # for a path that is unseen throughout


class Steering(NamedTuple):
    """The lateral offsets that an escape is measured from."""

    home: float  # held before the emergency
    held: float  # being steered for
    committed: bool  # an escape is already under way
    crossing: float  # 1 if the threat crosses the road to the left, -1 if to the right, and else 0


@kernel
def escapes(steering: Steering, at: Situation) -> Options:
    """Every option worth trying. The first is to brake in a straight line."""
    ego, offsets = at.ego, _offsets(steering.held, at)
    options, n = np.empty(1 + len(offsets) * len(PEDALS) * len(STEERINGS), OPTION), 1
    full = -max(at.grip, at.tuning.friction.assumed)
    straight = options[0]
    straight.offset = ego.d + COASTING * ego.vd if at.steering else steering.held
    straight.lateral_accel, straight.accel, straight.duration, straight.delay = LEAN, full, FOR_EVER, 0.0
    straight.effort = _effort(straight.offset, steering, at) + 1.0
    for offset in offsets:
        effort, aside = _effort(offset, steering, at), abs(offset - ego.d)
        for pedal, duration in PEDALS:
            accel = max(pedal, full)
            for lateral, delay in STEERINGS:
                pointless = lateral != EASE and aside + abs(ego.vd) < LEAST_SWERVE
                pointless |= lateral == LEAN and (pedal != FULL or duration < FOR_EVER)
                # Waiting serves to get past a neighbour, ahead or behind, before moving into its lane.
                pointless |= delay > 0.0 and (aside < LEAST_WAITED_FOR or duration < FOR_EVER or FULL < pedal < 0.0)
                if pointless or (accel > 0.0 and not at.steering):
                    continue
                option = options[n]
                option.offset, option.accel, option.duration, option.delay = offset, accel, duration, delay
                option.lateral_accel = min(lateral, at.tuning.emergency.swerve_accel)
                cost = SPEEDING_COST if accel > 0.0 else -accel * (BRAKING_COST if duration == FOR_EVER else DAB_COST)
                races = (pedal > FULL) + (pedal > 0.0) + 2 * (steering.crossing * (offset - ego.d) > LEAST_SWERVE)
                cost += RACING_COST * races * abs(steering.crossing)
                option.effort = effort + cost + SWERVE_COST * (lateral == SWERVE) + DELAY_COST * delay
                n += 1
    return options[:n]


@kernel
def _offsets(held: float, at: Situation) -> Array:
    """The offsets worth steering for: the held one, small steps aside, nearby lanes, their markings and the kerbs."""
    offsets, n = np.empty(len(LANES_ASIDE) + 1), 1
    offsets[0] = held
    centre = at.lane_centre + math.floor((at.ego.d - at.lane_centre) / at.lane_width + 0.5) * at.lane_width
    for aside in LANES_ASIDE:
        inset = at.vehicle.width / 2 + (LAST_MARGIN if abs(aside) == abs(LANES_ASIDE[-1]) else KERB_MARGIN)
        offset = max(min(centre + aside * at.lane_width, at.left - inset), at.right + inset)
        new = at.steering
        for known in offsets[:n]:
            new &= abs(offset - known) > SAME_OFFSET
        if new:
            offsets[n] = offset
            n += 1
    return offsets[:n]


@kernel
def _effort(offset: float, steering: Steering, at: Situation) -> float:
    """What it costs to end at an offset, besides harm."""
    is_wrong_side = offset < at.own_right + at.vehicle.width / 2 or offset > at.own_left
    effort = SIDESTEP_COST * abs(offset - steering.home) + WRONG_SIDE_COST * is_wrong_side
    if steering.committed and offset != steering.held:
        effort += DITHER_COST + DITHER_LANE_COST * min(abs(offset - steering.held) / at.lane_width, 1.0)
    return effort


@kernel
def firm_braking(at: Situation) -> float:
    return -min(at.tuning.emergency.reserve_accel, BRAKING_SHARE * at.grip)


@kernel
def alarm_after_waiting(ordinary: Manoeuvre, may_steer: bool, hazards: Hazards, at: Situation) -> float:
    """The least alarm left by a moderate escape that starts a moment later.

    The escapes are firm braking, holding the speed, a nudge and, if `may_steer`, speeding up or a lane change.
    """
    tuning = at.tuning.emergency
    path, inset, least = np.empty(TICKS, PATH), at.vehicle.width / 2 + KERB_MARGIN, 1.0
    for aside, accel, bold in (
        (0.0, firm_braking(at), False),
        (0.0, 0.0, False),
        (NUDGE, 0.0, False),
        (-NUDGE, 0.0, False),
        (0.0, SPURT, True),
        (at.lane_width, 0.0, True),
        (-at.lane_width, 0.0, True),
    ):
        if (may_steer or not bold) and (at.steering or (aside == 0.0 and accel <= 0.0)):
            offset = max(min(ordinary.offset + aside, at.left - inset), at.right + inset) if aside else ordinary.offset
            then = Manoeuvre(
                offset, tuning.reserve_accel if bold else EASE, accel, FOR_EVER, ordinary.back_from, ordinary.home
            )
            wait = tuning.wait * (1 + (accel > 0.0))  # an engine answers later than the brakes
            risk = judge(path, Sequel(ordinary, wait, then), hazards, at, math.inf)
            # Nobody behind expects a swerve or a burst of speed, so those must be safe outright.
            least = min(least, risk.chance if bold else risk.alarm)
    return least


@kernel
def spare_bystanders(hazards: Hazards, braking: Trajectory, at: Situation) -> None:
    """To touch someone whom `braking` in lane would miss costs more than all the blows that braking would take."""
    outlines, hypotheses, tracks = outlines_of(braking, at), hazards.hypotheses, 0
    for hypothesis in hypotheses:
        tracks = max(tracks, hypothesis.track + 1)
    blows, touched, all_blows = np.zeros(tracks), np.zeros(tracks), 0.0
    for i, hypothesis in enumerate(hypotheses):
        if not hypothesis.surveyed:
            harm, chance, _ = encounter(braking, outlines, hazards, i, at)
            blows[hypothesis.track] += hypothesis.weight * harm
            touched[hypothesis.track] += hypothesis.weight * chance
            all_blows += hypothesis.weight * harm
    for hypothesis in hypotheses:
        missed, from_others = max(1.0 - touched[hypothesis.track], 0.0), all_blows - blows[hypothesis.track]
        hypothesis.surcharge = at.tuning.emergency.bystander_weight * missed * from_others


@kernel
def weigh(options: Options, hazards: Hazards, seen: Array, at: Situation) -> tuple[int, Trajectory, Array]:
    """The cheapest option, and each one's path and cost. The losers' are lower bounds."""
    best, paths, costs = 0, np.empty((len(options), TICKS), PATH), np.empty(len(options))
    for i in range(len(options)):
        option, least = options[i], costs[best] if i else math.inf
        costs[i] = math.inf
        if option.effort < least:
            first = one_way(at.ego.d + COASTING * at.ego.vd, EASE, option.accel, option.duration)
            then = one_way(option.offset, option.lateral_accel, option.accel, option.duration)
            risk = judge(paths[i], Sequel(first, option.delay, then), hazards, at, least - option.effort)
            costs[i] = option.effort + risk.harm
            if costs[i] < least:
                costs[i] += UNSEEN_COST * unseen_share(paths[i], seen, at)
            best = i if costs[i] < least else best
    return best, paths, costs
