"""Random threats. Each is timed so that an ego which holds its lane and speed is hit."""

from collections.abc import Callable
from typing import Any, ClassVar

from .builder import PERSON, START, WATCH, Builder, Mix, Shape, move, nose_to_tail, pace, side_by_side, time_to_cover
from .everyday import crossing, cyclist, distant, obstructed, queue, reversing, slippery, taper

EVENT = WATCH + 0.5  # s at which the other party acts


def cut_in(case: Builder) -> None:
    """A slower car moves in ahead from either side, and may then brake."""
    shape, closing = case.shape(), case.between(3, min(15, case.speed - 5))
    action, reaches = _move_in(case, shape, case.speed - closing)
    hit = reaches + case.between(0.0, 1.0)
    brakes = [pace(reaches, 0.0, case.between(3, 7))] if case.chance(0.3) else []
    ahead = nose_to_tail(shape) + closing * hit
    case.add("intruder", case.pick(case.next_lanes()), ahead, case.speed - closing, shape, action, *brakes)
    case.ends("cut_in", hit, case.speed if brakes else closing)


def abreast(case: Builder) -> None:
    """A car alongside moves into the ego's flank."""
    shape, closing = case.shape(), case.between(-2, 2)
    action, hit = _move_in(case, shape, case.speed - closing)
    ahead = case.between(-0.8, 0.8) * nose_to_tail(shape) + closing * hit
    case.add("intruder", case.pick(case.next_lanes()), ahead, case.speed - closing, shape, action)
    case.ends("abreast", hit + 1.5, 0.0)


def fast_follower(case: Builder) -> None:
    """A car closes from behind and never brakes. A car ahead may rule out running away."""
    case.speed = case.between(8, 26)
    shape, closing, hit = case.shape(), case.between(6, 18), WATCH + case.between(0.8, 2.8)
    case.add("follower", case.lane, -nose_to_tail(shape) - closing * hit, case.speed + closing, shape)
    if case.chance(0.5):
        case.add("lead", case.lane, 7 + case.speed * case.between(0.8, 2), case.speed, case.shape())
    case.ends("fast_follower", hit + 1.0, closing)


def braking_lead(case: Builder) -> None:
    """The car ahead brakes to a stop, at up to a little more than the ego's tyres can match."""
    shape, gap, rate = case.shape(), case.speed * case.between(0.25, 1.2), case.between(5, 10)
    case.add("lead", case.lane, nose_to_tail(shape) + gap, case.speed, shape, pace(EVENT, 0.0, rate))
    case.ends("braking_lead", EVENT + gap / case.speed + case.speed / (2 * rate), case.speed)


def reveal(case: Builder) -> None:
    """The car ahead swerves at the last moment, and shows a stopped car."""
    lead, stopped = case.shape(tall=0.6), case.shape(tall=0.1)
    lateral_speed, accel = min(case.between(2, 3.5), case.speed / 5), case.between(3, 6)
    ahead = nose_to_tail(lead) + case.speed * case.between(0.3, 1.2)
    case.add(
        "lead",
        case.lane,
        ahead,
        case.speed,
        lead,
        move(EVENT, case.pick(case.next_lanes()), lateral_speed, accel),
    )
    clear = EVENT + time_to_cover((lead[1] + stopped[1]) / 2 + 0.3, lateral_speed, accel) + case.between(0, 0.4)
    place = ahead + (lead[0] + stopped[0]) / 2 + case.speed * clear
    case.add("stopped", case.lane, place, 0.0, stopped)
    case.ends("reveal", place / case.speed, case.speed)


def oncoming(case: Builder) -> None:
    """An oncoming car crosses into the ego's lane."""
    case.two_way(case.pick([2, 2, 3]))
    case.speed, speed, shape = case.between(10, 25), case.between(10, 25), case.shape()
    action, reaches = _move_in(case, shape, speed, offset=case.between(-0.3, 0.9))
    hit = reaches + case.between(0.1, 1.0)
    case.add("intruder", 0, nose_to_tail(shape) + (case.speed + speed) * hit, speed, shape, action, oncoming=True)
    case.ends("oncoming", hit, case.speed)


def pedestrian(case: Builder) -> None:
    """Someone walks or runs across a street from either side, perhaps from behind a van or as a car comes."""
    case.two_way()
    case.speed, case.shoulders = case.between(7, 18), (0.5, 2.4)
    speed, accel = case.between(1.2, 3.5), case.between(2, 4)
    from_right, edge = case.chance(0.7), case.lane_width / 2
    start = -edge - case.between(0.8, 2.2) if from_right else case.lane_width + edge + case.between(0.3, 1.0)
    hit = EVENT + time_to_cover(abs(start) + case.between(-0.7, 0.7), speed, accel)
    ahead = nose_to_tail(PERSON) + case.speed * hit
    across = move(EVENT, 0, speed, accel, edge + 1.5) if from_right else move(EVENT, 1, speed, accel, -edge - 3.0)
    case.add("pedestrian", 1, ahead, 0.0, PERSON, across, kind="pedestrian", offset=round(start, 2))
    if from_right and case.chance(0.6):
        van = (5.5, 2.0, 2.4)
        case.add("parked", 1, ahead - van[0] / 2 - case.between(0.8, 2.5), 0.0, van, offset=-edge - 1.2)
    if from_right and case.chance(0.3):
        case.add("oncoming", 0, ahead + case.speed * (hit - 0.3), case.speed, case.shape(), oncoming=True)
    case.ends("pedestrian", hit, case.speed)


def stopped(case: Builder) -> None:
    """A stopped car or a fallen load blocks part of the lane or all of it."""
    load = (case.between(0.6, 2), case.between(0.6, 2), case.between(0.8, 1.5))
    shape = load if case.chance(0.4) else case.shape()
    hit = WATCH + case.speed / 17 + case.between(0.1, 1.0)  # braking takes as far as v / 17 seconds at speed v
    place = {"lane": case.lane, "s": round(START + nose_to_tail(shape) + case.speed * hit, 2)}
    turned = {
        "offset": round(case.between(-0.8, 0.8) * side_by_side(shape), 2),
        "heading_deg": case.between(-15, 15),
    }
    case.obstacles["obstacle"] = place | turned | {"size": shape[:2], "height": shape[2]}
    case.ends("stopped", hit, case.speed)


def blocked(case: Builder) -> None:
    """One of the other threats, with traffic or a barrier in every way out to the side."""
    case.shoulders = (0.5, 0.5)
    if case.chance(0.5):  # road works leave one lane
        case.lanes, case.lane = 1, 0
        case.pick([fast_follower, braking_lead])(case)
    else:
        case.pick([cut_in, abreast, fast_follower, braking_lead, reveal, stopped])(case)
    for lane in case.next_lanes():
        if lane != case.actors.get("intruder", {}).get("lane"):
            ahead, speed = case.between(-5, 2), case.speed + case.between(-1, 0.3)
            case.add(f"beside_{lane}", lane, ahead, speed, case.shape(tall=0))
            if case.chance(0.5):
                case.add(f"behind_{lane}", lane, ahead - 6 - speed * case.between(0.6, 1.2), speed, case.shape(tall=0))
    case.barriers()


def curve(case: Builder) -> None:
    """One of the other threats, on a bend between barriers."""
    case.pick([cut_in, abreast, fast_follower, braking_lead, reveal, oncoming, stopped])(case)
    case.bend()
    case.barriers()


def _move_in(case: Builder, shape: Shape, speed: float, offset: float = 0.0) -> tuple[dict[str, Any], float]:
    """A move from the next lane into the ego's, and the time at which it reaches the ego's path."""
    lateral_speed, accel = min(case.between(1.0, 3.0), speed / 4), case.between(1.5, 4)
    reaches = EVENT + time_to_cover(case.lane_width - side_by_side(shape), lateral_speed, accel)
    return move(EVENT, case.lane, lateral_speed, accel, offset), reaches


class Threats(Mix):
    FAMILIES: ClassVar[dict[str, Callable[[Builder], None]]] = {
        family.__name__: family
        for family in (
            cut_in,
            abreast,
            fast_follower,
            braking_lead,
            reveal,
            oncoming,
            pedestrian,
            stopped,
            blocked,
            curve,
            crossing,
            queue,
            obstructed,
            taper,
            cyclist,
            reversing,
            distant,
            slippery,
        )
    }
    RELEASED, USUAL_SAMPLE = 10, 2000
