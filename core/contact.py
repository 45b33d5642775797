"""Contact between true bodies, found between steps too, so that nothing passes through a thin wall."""

import math

from .geometry import Box, box, corner, overlap, time_to_contact, wrap
from .heights import vertical_gap
from .jit import inner, kernel
from .messages import Bodies, BodyRow
from .road import Line, Sections, beyond_kerb, to_road
from .specs import STEP

SUB_STEPS = 5  # each is swept exactly as a translation; more of them follow rotation more closely
JUMP = 1.0  # m in a step, beyond what its speed explains, by which a body has been set down somewhere else


@kernel
def body_box(body: BodyRow) -> Box:
    return box(body.x, body.y, body.yaw, body.length, body.width)


@kernel
def _box_between(before: BodyRow, after: BodyRow, share: float) -> Box:
    x, y = before.x + share * (after.x - before.x), before.y + share * (after.y - before.y)
    return box(x, y, before.yaw + share * wrap(after.yaw - before.yaw), after.length, after.width)


@kernel
def _jumps(before: BodyRow, after: BodyRow) -> bool:
    explained = (abs(before.vx) + abs(before.vy) + abs(after.vx) + abs(after.vy)) * STEP
    return abs(after.x - before.x) + abs(after.y - before.y) > explained + JUMP


@kernel
def touch_share(a_before: BodyRow, a_after: BodyRow, b_before: BodyRow, b_after: BodyRow) -> float:
    """How far through a step (0 to 1) two bodies first touch; infinite if they do not."""
    if b_before.height == 0.0 or b_after.height == 0.0:  # not on the road at this time
        return math.inf
    if _jumps(a_before, a_after) or _jumps(b_before, b_after):  # it never was in between
        return 1.0 if overlap(body_box(a_after), body_box(b_after)) and not vertical_gap(a_after, b_after) else math.inf
    dx, dy = b_before.x - a_before.x, b_before.y - a_before.y
    move_x, move_y = b_after.x - a_after.x - dx, b_after.y - a_after.y - dy
    near = 0.5 * (a_after.length + a_after.width + b_after.length + b_after.width) + abs(move_x) + abs(move_y)
    if dx * dx + dy * dy > near * near or vertical_gap(a_after, b_after) > 0.0:
        return math.inf
    for sub in range(SUB_STEPS):
        start = sub / SUB_STEPS
        wait = time_to_contact(
            _box_between(a_before, a_after, start), _box_between(b_before, b_after, start), move_x, move_y
        )
        if wait <= 1.0 / SUB_STEPS:
            return start + wait
    return math.inf


@kernel
def relative_speed(a_before: BodyRow, a_after: BodyRow, b_before: BodyRow, b_after: BodyRow, share: float) -> float:
    vx = (1.0 - share) * (b_before.vx - a_before.vx) + share * (b_after.vx - a_after.vx)
    vy = (1.0 - share) * (b_before.vy - a_before.vy) + share * (b_after.vy - a_after.vy)
    return math.sqrt(vx * vx + vy * vy)


@inner
def ego_contact(before: Bodies, after: Bodies) -> tuple[int, float, float]:
    """The row that the ego touches first during a step (0 for none), the share of the step, and the relative speed."""
    row, first = 0, math.inf
    for i in range(1, len(after)):
        share = touch_share(before[0], after[0], before[i], after[i])
        if share < first:
            row, first = i, share
    return row, first, relative_speed(before[0], after[0], before[row], after[row], min(first, 1.0))


@inner
def over_kerb(body: BodyRow, line: Line, sections: Sections) -> float:
    """Metres by which a body's outermost corner is off the road; negative while all are on it."""
    shape, worst = body_box(body), -math.inf
    for index in range(4):
        x, y = corner(shape, index)
        s, d = to_road(line, x, y, body.s)
        worst = max(worst, beyond_kerb(sections, s, d))
    return worst
