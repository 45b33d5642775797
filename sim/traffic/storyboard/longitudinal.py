"""Actions that set an entity's speed."""

import math
from itertools import pairwise

from ....scenarios.reading.xml_file import Element
from .entity import Entity
from .keeping import Keeper
from .measures import Approach, Measure, gap
from .positions import locate
from .stage import Stage
from .transitions import DONE, SHAPES, Run, duration_at

AT_DISTANCE = 0.1  # m
HARDEST_SYNC = 20.0  # m/s² with which an entity strives to be on time


def _relative(speed: float, target: Element) -> float:
    return speed + target["value"] if target["speedTargetValueType"] == "delta" else speed * target["value"]


def change_speed(action: Element, entity: Entity, stage: Stage) -> Run:
    dynamics, target = action.one("SpeedActionDynamics"), action.one("SpeedActionTarget/*")

    def wanted() -> float:
        speed = _relative(stage.named(target).speed, target) if target.get("entityRef") else target["value"]
        return min(max(speed, -entity.max_speed), entity.max_speed)

    start, goal, follows, share = entity.speed, wanted(), target.get("continuous"), 0.0
    shape = SHAPES.get(dynamics["dynamicsShape"])
    if shape and (duration := _duration(dynamics, start, goal)):
        duration = max(
            duration, duration_at(entity.max_accel if goal > start else entity.max_decel, goal - start, shape)
        )
        while share < DONE:
            share = min(share + (yield) / duration, 1.0)
            goal = wanted() if follows else goal
            entity.speed = start + (goal - start) * shape.value(share)
    entity.speed = goal
    while follows:
        dt = yield
        entity.speed = _within_power(entity, wanted(), dt)


def _within_power(entity: Entity, speed: float, dt: float) -> float:
    """The nearest to a speed that its `Performance` lets it reach in `dt`."""
    if not dt:
        return speed
    return min(max(speed, entity.speed - entity.max_decel * dt), entity.speed + entity.max_accel * dt, entity.max_speed)


def _duration(dynamics: Element, start: float, goal: float) -> float:
    value, dimension = dynamics["value"], dynamics["dynamicsDimension"]
    if dimension == "rate":
        return duration_at(value, goal - start, SHAPES[dynamics["dynamicsShape"]])
    if dimension == "time" or start == goal:
        return abs(value) * (dimension == "time")
    return abs(2 * value * (goal - start) / (goal * abs(goal) - start * abs(start)))  # the distance over the mean speed


def follow_profile(action: Element, entity: Entity, stage: Stage) -> Run:
    """Straight ramps from entry to entry. In `follow` mode each corner is rounded at the limit of jerk."""
    limits, base = Keeper.limits_of(action), stage.named(action).speed if action["entityRef"] else 0.0
    smooth = action["followingMode"] == "follow"
    points = [(0.0, entity.speed)]
    for entry in action.all("SpeedProfileEntry"):
        (time, speed), goal = points[-1], min(base + entry["speed"], limits.speed)
        least = abs(goal - speed) / (limits.accel if goal > speed else limits.decel)
        if entry["time"] == 0 and len(points) == 1:
            points = [(0.0, speed if smooth else goal)]
        else:
            points.append((time + max(entry["time"] or 0.0, least, 1e-6), goal))
    slopes = [0.0, *((v1 - v0) / (t1 - t0) for (t0, v0), (t1, v1) in pairwise(points)), 0.0]
    changes = [late - early for early, late in pairwise(slopes)]
    widths = [smooth * abs(change) / (limits.jerk_up if change > 0 else limits.jerk_down) for change in changes]
    corners = [time for time, _ in points]
    if len(points) > 1:  # nothing can be rounded before the start, so the first ramp runs late until it meets the next
        corners[0] = widths[0] / 2
        corners[1] = max(corners[1] - (slopes[1] * corners[0] / changes[1] if changes[1] else 0.0), corners[0])
    elapsed, entity.speed = 0.0, points[0][1]
    while elapsed < max(corner + width / 2 for corner, width in zip(corners, widths, strict=True)) - 1e-9:
        elapsed += yield
        ramps = (_ramp(elapsed - corner, width) for corner, width in zip(corners, widths, strict=True))
        entity.speed = points[0][1] + sum(change * ramp for change, ramp in zip(changes, ramps, strict=True))
    entity.speed = points[-1][1]


def _ramp(time: float, width: float) -> float:
    """0 and then `time`, with the corner rounded over `width`."""
    return max(time, 0.0) if abs(time) >= width / 2 else (time + width / 2) ** 2 / (2 * width)


def keep_distance(action: Element, entity: Entity, stage: Stage) -> Run:
    """With no limits the entity is set down at the distance, and takes the other's speed."""
    other, keeper = stage.named(action), Keeper(action)
    measure = Measure("longitudinal", action["coordinateSystem"], action["freespace"])
    if action["distance"] is None and action["timeGap"] is None:
        raise action.error("needs a distance or a timeGap")
    side = action["displacement"]
    trails = gap(entity, other, measure, stage).origins >= 0 if side == "any" else side == "trailingReferencedEntity"

    def excess() -> float:
        """Metres by which it is too far back."""
        wanted = action["distance"] if action["timeGap"] is None else action["timeGap"] * abs(other.speed)
        _, _, origins, extents = gap(entity, other, measure, stage)
        return origins - (wanted + extents[0] if trails else -wanted - extents[1]) if origins < math.inf else 0.0

    def move(ahead: float) -> None:
        """Along the axis that is measured, which for one who crosses the road is not the way that it faces."""
        across_road = entity.is_crossing and measure.system in ("road", "lane")
        turn = entity.stretch.heading(entity.spot.s) - entity.heading if across_road else 0.0
        entity.shift(ahead * math.cos(turn), ahead * math.sin(turn))

    while other.present:
        dt = yield
        if abs(behind := excess()) < AT_DISTANCE and not action["continuous"]:
            entity.speed = other.speed if keeper.is_rigid else entity.speed
            return
        if keeper.is_rigid:
            move(behind)
            move(excess())  # on a bend, a move along the lane is not quite as long as it measures
            entity.speed = other.speed
        else:
            entity.speed = _within_power(entity, keeper.speed(entity.speed, other.speed, behind, dt), dt)


def synchronise(action: Element, entity: Entity, stage: Stage) -> Run:
    """Reach a place as the master reaches another. The speed is planned afresh at each step."""
    master, final = stage.named(action, "masterEntityRef"), action.find("FinalSpeed/*")
    own = Approach(entity, locate(action.one("TargetPosition"), stage), stage)
    masters = Approach(master, locate(action.one("TargetPositionMaster"), stage), stage)
    steady, is_steady = final.find("*") if final else None, False
    while master.present:
        dt = yield
        to_go, master_to_go = (
            own.remaining() - action["targetTolerance"],
            masters.remaining() - action["targetToleranceMaster"],
        )
        time = master_to_go / abs(master.speed) if master.speed else math.inf
        goal = (
            None
            if final is None
            else final["value"]
            if final.tag == "AbsoluteSpeed"
            else _relative(master.speed, final)
        )
        if to_go <= 0 or master_to_go <= 0 or time < dt:
            entity.speed = entity.speed if goal is None else goal
            return
        if steady and goal:
            length = steady["distance"] if steady.tag == "TargetDistanceSteadyState" else steady["time"] * goal
            to_go, time = to_go - length, time - length / goal
            is_steady = is_steady or to_go <= 0 or time <= 0
        entity.speed = goal or 0.0 if is_steady else _on_time(entity.speed, goal, to_go, time, dt)


def _on_time(speed: float, goal: float | None, distance: float, time: float, dt: float) -> float:
    """The mean speed over the next `dt`, on the gentlest way to cover `distance` in `time` and end at the `goal` speed.

    That is one steady acceleration and then its opposite. If that would mean reversing, it stops and waits between.
    """
    if time <= dt:
        return speed if goal is None else goal
    mean = distance / time
    if goal is None:
        accel = 2 * (mean - speed) / time if 2 * mean >= speed else -(speed**2) / (2 * distance)
        return max(speed + min(max(accel, -HARDEST_SYNC), HARDEST_SYNC) * dt, 0.0)
    root = math.sqrt((mean - (speed + goal) / 2) ** 2 + (speed - goal) ** 2 / 4)
    sign = 1.0 if 2 * mean >= speed + goal else -1.0
    turning = mean + sign * root
    rate = (
        abs(2 * turning - speed - goal) / time
        if turning >= 0 and time < math.inf
        else (speed**2 + goal**2) / (2 * distance)
    )
    rate = min(rate, HARDEST_SYNC)
    first, second = speed + sign * rate * dt, goal + sign * rate * (time - dt) if rate else goal
    return max(min(first, second) if sign > 0 else max(first, second), 0.0)
