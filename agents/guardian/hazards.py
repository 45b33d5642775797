"""Predictions with the planner's costs attached."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...core.jit import inner, kernel
from ...core.messages import TICK, TICKS, Array, Footprints, Hypotheses, TrackRow, Tracks, record
from ...core.road import Sections, beyond_kerb
from ..prediction.hypotheses import is_vulnerable
from ..prediction.lane_keeping import RIDING

TRACKING_SIGMA_S, TRACKING_SIGMA_D = 0.15, 0.07  # m by which the car may miss its plan
NEGLIGIBLE = 3.0  # standard deviations

HAZARD = record(
    "weight at_least discount severity surcharge clearance half_length half_width rightmost leftmost",
    track=np.int64,
    **dict.fromkeys(("surveyed", "stands", "crosses", "bends", "vulnerable"), np.bool_),
)
"""A hypothesis as the planner weighs it. `at_least` is the chance that its track gets this far aside, or further.
`discount` is the share of it that raises no alarm, as it will yield or is too new. `severity` multiplies its harm, and
any touch adds the `surcharge`. `clearance` is the metres beside it that ordinary driving leaves. `surveyed` marks a
mapped obstacle that is also sensed. One that `bends` has the road's shape, as a wall does. Nothing of it is likely to
come beyond the d's `rightmost` and `leftmost`."""


class Hazards(NamedTuple):
    hypotheses: Annotated[Array, HAZARD]
    footprints: Footprints  # by hypothesis and tick


@kernel
def weighed(
    hypotheses: Hypotheses, footprints: Footprints, tracks: Tracks, sections: Sections, tunings: Array
) -> Array:
    hazards, tuning = np.zeros(len(hypotheses), HAZARD), tunings[0]
    for i in range(len(hazards)):
        hazard, given = hazards[i], hypotheses[i]
        track = tracks[given.track]
        walker = hazard.vulnerable = is_vulnerable(track)
        on_road = beyond_kerb(sections, track.s, track.d) < 0.0
        hazard.weight, hazard.discount, hazard.stands, hazard.crosses = (
            given.weight,
            given.yields,
            given.stands,
            given.crosses,
        )
        hazard.track, hazard.half_length, hazard.half_width = given.track, given.length / 2, given.width / 2
        hazard.severity = 1.0 + (tuning.emergency.pedestrian_weight - 1.0) * track.vulnerable * (not track.static)
        doubt = 0.0 if track.static or track.traffic else 2.0 * (1.0 - track.moving)
        # What is new, or may not move at all, raises no alarm, unless someone steps out or it stands on the road.
        if track.scenery or given.crosses or not (track.static or (walker and on_road)):
            hazard.discount = max(given.yields, min(2.0 * max(track.novelty, doubt), 1.0))
        if walker and on_road and track.vs > -RIDING:
            hazard.clearance = tuning.passing.clearance
        elif track.vs > RIDING and not given.crosses:
            hazard.clearance = tuning.passing.least_gap
        hazard.rightmost, hazard.leftmost = math.inf, -math.inf
        for at in footprints[i, : 1 if given.stands else TICKS]:
            reach = at.half_d + NEGLIGIBLE * (at.sigma_d + TRACKING_SIGMA_D) + abs(at.vd) * TICK
            hazard.rightmost, hazard.leftmost = min(hazard.rightmost, at.d - reach), max(hazard.leftmost, at.d + reach)
        hazard.at_least = given.weight if given.stands else _at_least(i, hypotheses, footprints)
        hazard.bends = track.scenery or track.mapped
        hazard.surveyed = track.mapped and _is_surveyed(track, tracks)
    return hazards


@inner
def _at_least(index: int, hypotheses: Hypotheses, footprints: Footprints) -> float:
    start, end, total = footprints[index, 0].d, footprints[index, TICKS - 1].d, 0.0
    for i in range(len(hypotheses)):
        if hypotheses[i].track == hypotheses[index].track:
            total += hypotheses[i].weight * ((footprints[i, TICKS - 1].d - end) * (end - start) >= 0.0)
    return total


@inner
def _is_surveyed(mapped: TrackRow, tracks: Tracks) -> bool:
    slack = 3.0 * mapped.sigma_d + 0.3  # the map's stated error, and the sensors' own
    for other in tracks:
        level = abs(other.s - mapped.s) < (other.length + mapped.length) / 2 + slack
        if level and not other.mapped and abs(other.d - mapped.d) < (other.width + mapped.width) / 2 + slack:
            return True
    return False
