"""Random threats. Each is timed so that an ego which holds its lane and speed is hit."""

from collections.abc import Callable
from typing import Any, ClassVar

from .drafts import PERSON, START, WATCH, Draft, Mix, Shape, move, nose_to_tail, pace, side_by_side, time_to_cover
from .standard import aftermath

EVENT = WATCH + 0.5  # s at which the other party acts


def cut_in(draft: Draft) -> None:
    """A slower car moves in ahead from either side, and may then brake."""
    shape, closing = draft.shape(), draft.between(3, min(15, draft.speed - 5))
    action, reaches = _move_in(draft, shape, draft.speed - closing)
    hit = reaches + draft.between(0.0, 1.0)
    brakes = [pace(reaches, 0.0, draft.between(3, 7))] if draft.chance(0.3) else []
    ahead = nose_to_tail(shape) + closing * hit
    draft.add("intruder", draft.pick(draft.next_lanes()), ahead, draft.speed - closing, shape, action, *brakes)
    _ends(draft, "cut_in", hit, draft.speed if brakes else closing)


def abreast(draft: Draft) -> None:
    """A car alongside moves into the ego's flank."""
    shape, closing = draft.shape(), draft.between(-2, 2)
    action, hit = _move_in(draft, shape, draft.speed - closing)
    ahead = draft.between(-0.8, 0.8) * nose_to_tail(shape) + closing * hit
    draft.add("intruder", draft.pick(draft.next_lanes()), ahead, draft.speed - closing, shape, action)
    _ends(draft, "abreast", hit + 1.5, 0.0)


def fast_follower(draft: Draft) -> None:
    """A car closes from behind and never brakes. A car ahead may rule out running away."""
    draft.speed = draft.between(8, 26)
    shape, closing, hit = draft.shape(), draft.between(6, 18), WATCH + draft.between(0.8, 2.8)
    draft.add("follower", draft.lane, -nose_to_tail(shape) - closing * hit, draft.speed + closing, shape)
    if draft.chance(0.5):
        draft.add("lead", draft.lane, 7 + draft.speed * draft.between(0.8, 2), draft.speed, draft.shape())
    _ends(draft, "fast_follower", hit + 1.0, closing)


def braking_lead(draft: Draft) -> None:
    """The car ahead brakes to a stop, at up to a little more than the ego's tyres can match."""
    shape, gap, rate = draft.shape(), draft.speed * draft.between(0.25, 1.2), draft.between(5, 10)
    draft.add("lead", draft.lane, nose_to_tail(shape) + gap, draft.speed, shape, pace(EVENT, 0.0, rate))
    _ends(draft, "braking_lead", EVENT + gap / draft.speed + draft.speed / (2 * rate), draft.speed)


def reveal(draft: Draft) -> None:
    """The car ahead swerves at the last moment, and shows a stopped car."""
    lead, stopped = draft.shape(tall=0.6), draft.shape(tall=0.1)
    lateral_speed, accel = min(draft.between(2, 3.5), draft.speed / 5), draft.between(3, 6)
    ahead = nose_to_tail(lead) + draft.speed * draft.between(0.3, 1.2)
    draft.add(
        "lead", draft.lane, ahead, draft.speed, lead, move(EVENT, draft.pick(draft.next_lanes()), lateral_speed, accel)
    )
    clear = EVENT + time_to_cover((lead[1] + stopped[1]) / 2 + 0.3, lateral_speed, accel) + draft.between(0, 0.4)
    place = ahead + (lead[0] + stopped[0]) / 2 + draft.speed * clear
    draft.add("stopped", draft.lane, place, 0.0, stopped)
    _ends(draft, "reveal", place / draft.speed, draft.speed)


def oncoming(draft: Draft) -> None:
    """An oncoming car crosses into the ego's lane."""
    draft.two_way(draft.pick([2, 2, 3]))
    draft.speed, speed, shape = draft.between(10, 25), draft.between(10, 25), draft.shape()
    action, reaches = _move_in(draft, shape, speed, offset=draft.between(-0.3, 0.9))
    hit = reaches + draft.between(0.1, 1.0)
    draft.add("intruder", 0, nose_to_tail(shape) + (draft.speed + speed) * hit, speed, shape, action, oncoming=True)
    _ends(draft, "oncoming", hit, draft.speed)


def pedestrian(draft: Draft) -> None:
    """Someone walks or runs across a street from either side, perhaps from behind a van or as a car comes."""
    draft.two_way()
    draft.speed, draft.shoulders = draft.between(7, 18), (0.5, 2.4)
    speed, accel = draft.between(1.2, 3.5), draft.between(2, 4)
    from_right, edge = draft.chance(0.7), draft.lane_width / 2
    start = -edge - draft.between(0.8, 2.2) if from_right else draft.lane_width + edge + draft.between(0.3, 1.0)
    hit = EVENT + time_to_cover(abs(start) + draft.between(-0.7, 0.7), speed, accel)
    ahead = nose_to_tail(PERSON) + draft.speed * hit
    across = move(EVENT, 0, speed, accel, edge + 1.5) if from_right else move(EVENT, 1, speed, accel, -edge - 3.0)
    draft.add("pedestrian", 1, ahead, 0.0, PERSON, across, kind="pedestrian", offset=round(start, 2))
    if from_right and draft.chance(0.6):
        van = (5.5, 2.0, 2.4)
        draft.add("parked", 1, ahead - van[0] / 2 - draft.between(0.8, 2.5), 0.0, van, offset=-edge - 1.2)
    if from_right and draft.chance(0.3):
        draft.add("oncoming", 0, ahead + draft.speed * (hit - 0.3), draft.speed, draft.shape(), oncoming=True)
    _ends(draft, "pedestrian", hit, draft.speed)


def stopped(draft: Draft) -> None:
    """A stopped car or a fallen load blocks part of the lane or all of it."""
    load = (draft.between(0.6, 2), draft.between(0.6, 2), draft.between(0.8, 1.5))
    shape = load if draft.chance(0.4) else draft.shape()
    hit = WATCH + draft.speed / 17 + draft.between(0.1, 1.0)  # braking takes as far as v / 17 seconds at speed v
    place = {"lane": draft.lane, "s": round(START + nose_to_tail(shape) + draft.speed * hit, 2)}
    turned = {"offset": round(draft.between(-0.8, 0.8) * side_by_side(shape), 2), "heading_deg": draft.between(-15, 15)}
    draft.obstacles["obstacle"] = place | turned | {"size": shape[:2], "height": shape[2]}
    _ends(draft, "stopped", hit, draft.speed)


def blocked(draft: Draft) -> None:
    """One of the other threats, with traffic or a barrier in every way out to the side."""
    draft.shoulders = (0.5, 0.5)
    if draft.chance(0.5):  # road works leave one lane
        draft.lanes, draft.lane = 1, 0
        draft.pick([fast_follower, braking_lead])(draft)
    else:
        draft.pick([cut_in, abreast, fast_follower, braking_lead, reveal, stopped])(draft)
    for lane in draft.next_lanes():
        if lane != draft.actors.get("intruder", {}).get("lane"):
            ahead, speed = draft.between(-5, 2), draft.speed + draft.between(-1, 0.3)
            draft.add(f"beside_{lane}", lane, ahead, speed, draft.shape(tall=0))
            if draft.chance(0.5):
                draft.add(
                    f"behind_{lane}", lane, ahead - 6 - speed * draft.between(0.6, 1.2), speed, draft.shape(tall=0)
                )
    draft.barriers()


def curve(draft: Draft) -> None:
    """One of the other threats, on a bend between barriers."""
    draft.pick([cut_in, abreast, fast_follower, braking_lead, reveal, oncoming, stopped])(draft)
    draft.bend()
    draft.barriers()


def _move_in(draft: Draft, shape: Shape, speed: float, offset: float = 0.0) -> tuple[dict[str, Any], float]:
    """A move from the next lane into the ego's, and the time at which it reaches the ego's path."""
    lateral_speed, accel = min(draft.between(1.0, 3.0), speed / 4), draft.between(1.5, 4)
    reaches = EVENT + time_to_cover(draft.lane_width - side_by_side(shape), lateral_speed, accel)
    return move(EVENT, draft.lane, lateral_speed, accel, offset), reaches


def _ends(draft: Draft, event: str, hit: float, closing: float) -> None:
    draft.duration = hit + aftermath(closing)
    draft.event = event


class Threats(Mix):
    FAMILIES: ClassVar[dict[str, Callable[[Draft], None]]] = {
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
        )
    }
    USUAL_SAMPLE = 2000
