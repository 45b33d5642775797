"""Which level a true body is on, and whether two bodies pass over or under each other."""

import math

from .geometry import clamp
from .jit import inner, kernel
from .messages import BodyRow
from .road import Line, height_at

STOREY = 2.5  # m: nobody drives under a road that is less far above, so the two are one surface
STEEPEST = 0.3  # the rise of a road in a metre
BANKED = 12.0  # m to either side of a line beyond which its bank says nothing of the ground


@inner
def road_height(line: Line, s: float, d: float) -> float:
    z, bank = height_at(line, s)
    return z + bank * clamp(d, -BANKED, BANKED)


@inner
def level_of(body: BodyRow, line: Line) -> float:
    """Metres by which a body's own road lies above the ego's there; 0 unless one can pass under the other."""
    step = body.z - road_height(line, body.s, body.d)
    return step if abs(step) >= STOREY else 0.0


@kernel
def gap_between_levels(a: BodyRow, b: BodyRow, step: float) -> float:
    """Metres from one body's top to the other's underside, if b's road is `step` metres above a's; 0 for none."""
    rise = (step if abs(step) >= STOREY else 0.0) + b.elevation - a.elevation
    return max(rise - a.height, -rise - b.height, 0.0)


@kernel
def vertical_gap(a: BodyRow, b: BodyRow) -> float:
    """The same for two bodies that are near each other. A rise that a hill explains is no other level."""
    step = b.z - a.z
    return gap_between_levels(a, b, step if abs(step) > STEEPEST * math.hypot(b.x - a.x, b.y - a.y) else 0.0)


@inner
def is_level_with(ego: BodyRow, other: BodyRow, line: Line) -> bool:
    """Whether a body is in the world, at a height at which the ego would meet it if it drove there."""
    return other.height > 0.0 and gap_between_levels(ego, other, level_of(other, line)) == 0.0
