"""Random traffic that comes close but never touches an ego which holds its lane and speed."""

from collections.abc import Callable
from typing import ClassVar

from .builder import BICYCLE, PERSON, WATCH, Builder, Mix, move, nose_to_tail, pace, side_by_side, time_to_cover


def wandering(case: Builder) -> None:
    """Neighbours alongside weave from one edge of their lanes to the other."""
    for lane in case.next_lanes():
        shape, speed = case.shape(), case.speed + case.between(-1.5, 1.5)
        room = (case.lane_width - shape[1]) / 2 - 0.1
        actions, at, offset, side = [], case.between(0.5, 2), 0.0, case.pick([-1, 1])
        while at < case.duration:
            target, lateral_speed = side * room * case.between(0.5, 1), case.between(0.2, 0.5)
            actions.append(move(at, lane, lateral_speed, 0.6, target))
            at += abs(target - offset) / lateral_speed + lateral_speed / 0.6 + case.between(0.05, 1)
            offset, side = target, -side
        ahead = case.between(-4, 8) + (case.speed - speed) * case.duration / 2
        case.add(f"neighbour_{lane}", lane, ahead, speed, shape, *actions)


def merge(case: Builder) -> None:
    """A car merges a short, steady gap ahead or behind, or from two lanes away into the lane alongside."""
    shape, lateral_speed, accel = case.shape(), case.between(0.6, 1.2), case.between(0.8, 1.5)
    where, at = case.pick(["ahead", "ahead", "behind", "alongside"]), WATCH + case.between(0.2, 1)
    if where == "alongside":
        case.lanes, case.lane = 3, case.pick([0, 2])
        action = move(at, 1, min(lateral_speed, 0.9), accel)
        case.add("merger", 2 - case.lane, case.between(-6, 10), case.speed + case.between(-1, 1), shape, action)
    else:
        sign, opening = 1 if where == "ahead" else -1, case.between(0, 3)
        enters = at + time_to_cover((case.lane_width - shape[1]) / 2, lateral_speed, accel)
        ahead = sign * (nose_to_tail(shape) + case.speed * case.between(0.6, 1.3) - opening * enters)
        action = move(at, case.lane, lateral_speed, accel)
        case.add("merger", case.pick(case.next_lanes()), ahead, case.speed + sign * opening, shape, action)
    case.event = f"merge_{where}"


def follower(case: Builder) -> None:
    """A faster car comes up behind, brakes firmly, and then tailgates."""
    shape, closing, rate = case.shape(), case.between(3, 9), case.between(2, 4)
    at, final_gap = WATCH + case.between(0.3, 2), max(case.speed * case.between(0.4, 0.9), 6.0)
    behind = nose_to_tail(shape) + final_gap + closing * at + closing**2 / (2 * rate)
    case.add("follower", case.lane, -behind, case.speed + closing, shape, pace(at, case.speed, rate))
    case.duration = at + closing / rate + 2


def oncoming(case: Builder) -> None:
    """Opposing traffic keeps to its lane, some of it near the centre line, on a straight or a bend."""
    case.two_way()
    case.speed, speed, meets = case.between(10, 25), case.between(10, 25), WATCH + case.between(1, 2)
    for number in range(case.pick([1, 2, 3])):
        shape = case.shape()
        offset = round(-case.between(0, 0.8) * (case.lane_width - shape[1]) / 2, 2)
        case.add(f"oncoming_{number}", 0, (case.speed + speed) * meets, speed, shape, oncoming=True, offset=offset)
        case.duration = meets + 1.5
        meets += case.between(0.8, 1.6)
    if case.chance(0.5):
        case.bend()


def parked(case: Builder) -> None:
    """A row of parked cars, 0.6 to 1.3 m from the ego's side."""
    case.two_way()
    case.speed, case.shoulders, case.duration = case.between(8, 15), (0.5, 2.6), 7.0
    ahead = case.speed * case.between(2, 3)
    for number in range(case.pick(range(3, 8))):
        shape = case.shape(tall=0.15)
        offset = round(-side_by_side(shape) - case.between(0.6, 1.3), 2)
        case.add(f"parked_{number}", 1, ahead + shape[0] / 2, 0.0, shape, offset=offset)
        ahead += shape[0] + case.between(1, 8)


def barrier(case: Builder) -> None:
    """A bend with a barrier close by, which lies dead ahead all the way round."""
    case.lanes = case.pick([1, 2])
    case.lane, case.duration = case.pick(range(case.lanes)), 6.0
    case.shoulders = (case.pick([0.2, 0.5]), case.pick([0.2, 0.5]))
    case.bend()
    case.barriers()


def passing(case: Builder) -> None:
    """The ego passes a slower queue in the next lane, perhaps on a bend, and its last car may brake."""
    case.speed, case.duration = case.between(12, 28), 7.0
    lane, closing = case.pick(case.next_lanes()), case.between(3, 11)
    ahead = closing * case.between(2, 3)
    for number in range(case.pick(range(2, 6))):
        shape = case.shape()
        brakes = [pace(case.between(1.2, 2.5), 0.0, case.between(2, 5))] if not number and case.chance(0.5) else []
        offset = round(case.between(-0.6, 0.6) * (case.lane_width - shape[1]) / 2, 2)
        case.add(f"queue_{number}", lane, ahead + shape[0] / 2, case.speed - closing, shape, *brakes, offset=offset)
        ahead += shape[0] + case.between(4, 12)
    if case.chance(0.4):
        case.bend()


def pavement(case: Builder) -> None:
    """People stand at the kerb, walk along it, or walk up to it and wait."""
    case.two_way()
    case.speed, case.shoulders, case.duration = case.between(7, 14), (0.5, 0.3), 7.0
    kerb, speed = -case.lane_width / 2 - 0.3, case.pick([0.0, 0.0, 1.4])
    for number in range(case.pick([1, 2, 3])):
        passed, offset = 3.5 + number + case.between(0, 0.4), round(kerb - case.between(0.4, 1.0), 2)
        actions = []
        if not speed and case.chance(0.5):  # comes to rest a second or more before the ego goes by
            actions.append(move(passed - case.between(3.3, 3.5), 1, 1.2, 1.5, offset))
            offset = round(offset - 1.8, 2)
        ahead = (case.speed - speed) * passed
        case.add(f"pedestrian_{number}", 1, ahead, speed, PERSON, *actions, kind="pedestrian", offset=offset)


def side_road(case: Builder) -> None:
    """A car or a cyclist on a side road brakes to give way, or crosses two to three seconds before or after the ego."""
    case.two_way()
    case.speed, meets, rides = case.between(8, 18), WATCH + case.between(3.5, 4.5), case.chance(0.25)
    shape, speed = (BICYCLE, case.between(3, 6)) if rides else (case.shape(tall=0.1), case.between(6, 13))
    case.road["roadside"], case.duration = "none", meets + 1.5
    if case.chance(0.6):
        rate, short = case.between(1.5, 3), 1.65 * case.lane_width + shape[0] / 2 + case.between(1, 3)
        brakes = max(meets - speed / rate * case.between(0.6, 1.2), 0.0)
        arrives = brakes + speed / (2 * rate) + short / speed
        case.cross("side", case.speed * meets, arrives, speed, shape, pace(brakes, 0.0, rate))
    else:
        case.cross("side", case.speed * meets, meets + case.pick([-1, 1]) * case.between(2, 3), speed, shape)


class Benign(Mix):
    FAMILIES: ClassVar[dict[str, Callable[[Builder], None]]] = {
        family.__name__: family
        for family in (wandering, merge, follower, oncoming, parked, barrier, passing, pavement, side_road)
    }
    RELEASED, USUAL_SAMPLE = 8, 1000
