"""Lambert's Monte Carlo estimate, as a check on an alarm about a body that lies at an angle to the car."""

import math

import numpy as np

from ...core.messages import TICK, Trajectory
from ..risk import Body, collision_probability
from .harm import MARGIN_D, MARGIN_S, outlines_of
from .hazards import TRACKING_SIGMA_D, TRACKING_SIGMA_S, Hazards
from .situation import Situation

ANGLED = 0.25  # rad from parallel or square, from which bounding boxes hold much that is not there
MOMENTS = 5  # ticks about the nearest approach


def confirmed_share(path: Trajectory, hazards: Hazards, cause: int, samples: int, at: Situation) -> float:
    """The collision probability of the true boxes, as a share of that of their bounds on the road's axes."""
    hypothesis, footprints = hazards.hypotheses[cause], hazards.footprints[cause]
    ticks = np.argsort(np.hypot(footprints["s"] - path["s"], footprints["d"] - path["d"])[1:])[:MOMENTS] + 1
    outlines, exact, bound = outlines_of(path, at), 0.0, 0.0
    headings, own_headings = (
        np.arctan2(footprints["sin"], footprints["cos"]),
        np.arctan2(outlines["sin"], outlines["cos"]),
    )
    if not samples or abs(math.remainder(headings[ticks[0]] - own_headings[ticks[0]], math.pi / 2)) < ANGLED:
        return 1.0
    for k in ticks:
        other, car, fixed = footprints[k], path[k], np.zeros((3, 3))
        cov = np.diag([other["sigma_s"] + TRACKING_SIGMA_S, other["sigma_d"] + TRACKING_SIGMA_D, 0.0]) ** 2
        s, d, travel = other["s"] - car["s"], other["d"] - car["d"], TICK * math.hypot(other["vs"], other["vd"])
        size = at.vehicle.length + 2 * MARGIN_S + TICK * car["vs"], at.vehicle.width + 2 * MARGIN_D
        own = Body.box((0.0, 0.0, own_headings[k]), fixed, size)
        true = Body.box(
            (s, d, headings[k]), cov, (2 * hypothesis["half_length"] + travel, 2 * hypothesis["half_width"])
        )
        upright = Body.box((s, d, 0.0), cov, (2 * other["half_s"], 2 * other["half_d"]))
        exact = max(exact, collision_probability(own, [true], samples).p)
        bound = max(bound, collision_probability(own, [upright], samples).p)
    return exact / bound if exact < bound else 1.0
