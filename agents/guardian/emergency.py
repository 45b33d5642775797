"""The guardian's last layer: hands off while waiting is safe, and then the least harmful escape."""

import math
from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ...core.messages import PATH, Array, Ego, record
from ...core.specs import Vehicle
from .friction import DRY_GRIP
from .prediction import TICKS
from .rollout import FOR_EVER, Manoeuvre, harm_of, outline_along, overrun, roll_out, unseen_share

OPTION = record("line lateral_accel accel duration delay effort reluctance")
"""A manoeuvre whose steering waits for `delay`, what it costs besides harm, and by what its harm is multiplied."""

SWERVE, EASE = 7.5, 3.5  # m/s² sideways
PEDALS = (  # m/s², and for how many seconds
    (0.0, 0.0),
    (-3.5, FOR_EVER),
    (-6.5, FOR_EVER),
    (-DRY_GRIP, FOR_EVER),
    (-DRY_GRIP, 0.7),
    (-DRY_GRIP, 1.5),
    (4.0, 2.0),
    (4.0, FOR_EVER),
)
# Sideways acceleration, and after how many seconds.
STEERINGS = ((EASE, 0.0), (SWERVE, 0.0), (SWERVE, 0.3), (SWERVE, 0.6), (SWERVE, 1.0), (SWERVE, 1.5))
KERB_MARGIN, LAST_MARGIN = 0.35, 0.15  # m: usually, and when nothing else will do
NUDGE = 0.8  # m

# Costs, in the unit of harm, (m/s)². A certain touch is about 70, so these decide only between safe options.
BRAKING_COST = 0.05  # per m/s²
SPEEDING_COST = 0.8
SWERVE_COST, DELAY_COST = 0.1, 1.0  # the second per s
SIDESTEP_COST = 0.35  # per m
LEAVING_LANE_COST = 0.6
WRONG_SIDE_COST = 0.6  # ending on a shoulder or among opposing traffic
KERB_COST = 1.0  # ending nearer a kerb than the car knows its own position
DITHER_COST = 0.8  # changing the line in mid-manoeuvre
RELUCTANCE = 0.15  # share of its harm that is added when the line changes, so that bad options do not alternate
BYSTANDER_STAKE = 2.5  # multiplies harm
UNSEEN_COST = 4.0  # for a path that is unseen throughout
OFF_ROAD_COST = 500.0  # per m

WAITING_BRAKE, WAITING_SWERVE = 5.5, 5.5  # m/s²: the escapes that must stay open are short of the car's limits
WAIT = 0.3  # s


class Situation(NamedTuple):
    """What all rollouts of one step share, besides the ego and the prediction."""

    vehicle: Vehicle
    left: float  # d of the kerbs
    right: float
    bend: float  # 1/m
    grip: float  # m/s²
    lanes: int
    lane_width: float
    oncoming: int
    steering: bool


@kernel
def judge(
    path: Array,
    ego: Ego,
    first: Manoeuvre,
    delay: float,
    then: Manoeuvre,
    hypotheses: Array,
    footprints: Array,
    at: Situation,
    enough: float,
) -> tuple[float, float, float, int]:
    """Fill `path` with a manoeuvre; returns what `harm_of` does, with leaving the road counted as harm."""
    shape = np.empty((len(path), 4))
    roll_out(path, ego, first, delay, then, at.bend, at.grip)
    outline_along(shape, path, ego.heading, at.vehicle)
    off_road = OFF_ROAD_COST * overrun(path, shape, at.left - 0.05, at.right + 0.05)
    harm, chance, alarm, cause = harm_of(path, shape, hypotheses, footprints, at.vehicle, enough - off_road)
    return harm + off_road, chance, alarm, cause


@kernel
def _lines(ego: Ego, held: float, at: Situation) -> Array:
    """The lines worth steering for: the held one, small steps aside, nearby lanes and their markings, and the kerbs."""
    lines, n = np.empty(16), 1
    lines[0] = held
    lane = math.floor(ego.d / at.lane_width + at.lanes / 2)
    centre = (lane + 0.5 - at.lanes / 2) * at.lane_width
    for step in (0.0, 0.25, -0.25, 0.5, -0.5, 0.75, -0.75, 1.0, -1.0, 1.3, -1.3, 2.0, -2.0):
        inset = at.vehicle.width / 2 + (LAST_MARGIN if abs(step) == 2.0 else KERB_MARGIN)
        line = max(min(centre + step * at.lane_width, at.left - inset), at.right + inset)
        new = at.steering
        for known in lines[:n]:
            new &= abs(line - known) > 0.15
        if new:
            lines[n] = line
            n += 1
    return lines[:n]


@kernel
def escapes(ego: Ego, home: float, held: float, committed: bool, at: Situation) -> Array:
    """Every `OPTION`, for a car whose own line is `home` and which is steering for `held`."""
    lines = _lines(ego, held, at)
    options, n = np.empty(len(lines) * len(PEDALS) * len(STEERINGS), OPTION), 0
    half = at.lanes * at.lane_width / 2
    for line in lines:
        aside = abs(line - home)
        effort = SIDESTEP_COST * aside + LEAVING_LANE_COST * (aside > (at.lane_width - at.vehicle.width) / 2 + 0.1)
        effort += WRONG_SIDE_COST * (line < at.vehicle.width / 2 - half or line > half - at.oncoming * at.lane_width)
        effort += KERB_COST * (min(at.left - line, line - at.right) < at.vehicle.width / 2 + KERB_MARGIN - 0.01)
        effort += DITHER_COST * (committed and line != held) * (0.3 + min(abs(line - held) / at.lane_width, 1.0))
        for accel, duration in PEDALS:
            for lateral, delay in STEERINGS:
                pointless = lateral == SWERVE and abs(line - ego.d) + abs(ego.vd) < 0.4
                # Waiting serves to get past a neighbour, ahead or behind, before moving into its lane.
                pointless |= delay > 0.0 and (abs(line - ego.d) < 1.0 or duration < FOR_EVER or -DRY_GRIP < accel < 0.0)
                if pointless or (accel > 0.0 and not at.steering):
                    continue
                pedal = SPEEDING_COST if accel > 0.0 else -BRAKING_COST * accel * (1.0 if duration > 2.0 else 1.2)
                option = options[n]
                option.line, option.lateral_accel, option.accel, option.duration = line, lateral, accel, duration
                option.delay = delay
                option.effort = effort + pedal + SWERVE_COST * (lateral == SWERVE) + DELAY_COST * delay
                option.reluctance = 1.0 + RELUCTANCE * committed * min(abs(line - held) / 2.0, 1.0)
                n += 1
    return options[:n]


@kernel
def alarm_after_waiting(
    ego: Ego, ordinary: Manoeuvre, may_steer: bool, hypotheses: Array, footprints: Array, at: Situation
) -> float:
    """The least alarm left by a moderate escape that starts a moment later.

    The escapes are firm braking, holding the speed, a nudge and, if `may_steer`, speeding up or a lane change.
    """
    path, inset, least = np.empty(TICKS, PATH), at.vehicle.width / 2 + KERB_MARGIN, 1.0
    for aside, accel, bold in (
        (0.0, -WAITING_BRAKE, False),
        (0.0, 0.0, False),
        (NUDGE, 0.0, False),
        (-NUDGE, 0.0, False),
        (0.0, 2.5, True),
        (at.lane_width, 0.0, True),
        (-at.lane_width, 0.0, True),
    ):
        if (may_steer or not bold) and (at.steering or (aside == 0.0 and accel <= 0.0)):
            line = max(min(ordinary.line + aside, at.left - inset), at.right + inset) if aside else ordinary.line
            then = Manoeuvre(line, WAITING_SWERVE if bold else EASE, accel, FOR_EVER)
            _, chance, alarm, _ = judge(
                path, ego, ordinary, WAIT * (1 + (accel > 0.0)), then, hypotheses, footprints, at, math.inf
            )
            # Nobody behind expects a swerve or a burst of speed, so those must be safe outright.
            least = min(least, chance if bold else alarm)
    return least


@kernel
def spare_bystanders(hypotheses: Array, footprints: Array, home: float, vehicle: Vehicle) -> None:
    """Raise the stake of traffic that keeps clear of the car's own line: a crash is not to be passed on to it."""
    for i in range(len(hypotheses)):
        now, later = footprints[i, 0], footprints[i, TICKS // 2]
        clear = min(abs(now.d - home), abs(later.d - home)) > now.half_d + vehicle.width / 2
        if clear and (now.d - home) * (later.d - home) > 0.0 and abs(now.vs) > 1.0:
            hypotheses[i].stake *= BYSTANDER_STAKE


@kernel
def weigh(
    options: Array, ego: Ego, hypotheses: Array, footprints: Array, seen: Array, at: Situation
) -> tuple[int, Array, Array]:
    """The cheapest option, all paths, and all costs, which are lower bounds for the losers."""
    paths, costs = np.empty((len(options), TICKS), PATH), np.empty(len(options))
    best = 0
    for i in range(len(options)):
        option, least = options[i], costs[best] if i else math.inf
        costs[i] = math.inf
        if option.effort < least:
            then = Manoeuvre(option.line, option.lateral_accel, option.accel, option.duration)
            first = Manoeuvre(ego.d + 0.3 * ego.vd, EASE, option.accel, option.duration)
            harm = judge(paths[i], ego, first, option.delay, then, hypotheses, footprints, at, least - option.effort)[0]
            costs[i] = option.effort + harm * option.reluctance
            if costs[i] < least:
                costs[i] += UNSEEN_COST * unseen_share(paths[i], ego, seen, at.vehicle)
            best = i if costs[i] < least else best
    return best, paths, costs
