"""Random traffic that comes close but never touches an ego which holds its lane and speed."""

from collections.abc import Callable
from typing import ClassVar

from .drafts import PERSON, WATCH, Draft, Mix, move, nose_to_tail, pace, side_by_side, time_to_cover


def wandering(draft: Draft) -> None:
    """Neighbours alongside weave from one edge of their lanes to the other."""
    for lane in draft.next_lanes():
        shape, speed = draft.shape(), draft.speed + draft.between(-1.5, 1.5)
        room = (draft.lane_width - shape[1]) / 2 - 0.1
        actions, at, offset, side = [], draft.between(0.5, 2), 0.0, draft.pick([-1, 1])
        while at < draft.duration:
            target, lateral_speed = side * room * draft.between(0.5, 1), draft.between(0.2, 0.5)
            actions.append(move(at, lane, lateral_speed, 0.6, target))
            at += abs(target - offset) / lateral_speed + lateral_speed / 0.6 + draft.between(0.05, 1)
            offset, side = target, -side
        ahead = draft.between(-4, 8) + (draft.speed - speed) * draft.duration / 2
        draft.add(f"neighbour_{lane}", lane, ahead, speed, shape, *actions)


def merge(draft: Draft) -> None:
    """A car merges a short, steady gap ahead or behind, or from two lanes away into the lane alongside."""
    shape, lateral_speed, accel = draft.shape(), draft.between(0.6, 1.2), draft.between(0.8, 1.5)
    where, at = draft.pick(["ahead", "ahead", "behind", "alongside"]), WATCH + draft.between(0.2, 1)
    if where == "alongside":
        draft.lanes, draft.lane = 3, draft.pick([0, 2])
        action = move(at, 1, min(lateral_speed, 0.9), accel)
        draft.add("merger", 2 - draft.lane, draft.between(-6, 10), draft.speed + draft.between(-1, 1), shape, action)
    else:
        sign, opening = 1 if where == "ahead" else -1, draft.between(0, 3)
        enters = at + time_to_cover((draft.lane_width - shape[1]) / 2, lateral_speed, accel)
        ahead = sign * (nose_to_tail(shape) + draft.speed * draft.between(0.6, 1.3) - opening * enters)
        action = move(at, draft.lane, lateral_speed, accel)
        draft.add("merger", draft.pick(draft.next_lanes()), ahead, draft.speed + sign * opening, shape, action)
    draft.event = f"merge_{where}"


def follower(draft: Draft) -> None:
    """A faster car comes up behind, brakes firmly, and then tailgates."""
    shape, closing, rate = draft.shape(), draft.between(3, 9), draft.between(2, 4)
    at, final_gap = WATCH + draft.between(0.3, 2), max(draft.speed * draft.between(0.4, 0.9), 6.0)
    behind = nose_to_tail(shape) + final_gap + closing * at + closing**2 / (2 * rate)
    draft.add("follower", draft.lane, -behind, draft.speed + closing, shape, pace(at, draft.speed, rate))
    draft.duration = at + closing / rate + 2


def oncoming(draft: Draft) -> None:
    """Opposing traffic keeps to its lane, some of it near the centre line, on a straight or a bend."""
    draft.two_way()
    draft.speed, speed, meets = draft.between(10, 25), draft.between(10, 25), WATCH + draft.between(1, 2)
    for number in range(draft.pick([1, 2, 3])):
        shape = draft.shape()
        offset = round(-draft.between(0, 0.8) * (draft.lane_width - shape[1]) / 2, 2)
        draft.add(f"oncoming_{number}", 0, (draft.speed + speed) * meets, speed, shape, oncoming=True, offset=offset)
        draft.duration = meets + 1.5
        meets += draft.between(0.8, 1.6)
    if draft.chance(0.5):
        draft.bend()


def parked(draft: Draft) -> None:
    """A row of parked cars, 0.6 to 1.3 m from the ego's side."""
    draft.two_way()
    draft.speed, draft.shoulders, draft.duration = draft.between(8, 15), (0.5, 2.6), 7.0
    ahead = draft.speed * draft.between(2, 3)
    for number in range(draft.pick(range(3, 8))):
        shape = draft.shape(tall=0.15)
        offset = round(-side_by_side(shape) - draft.between(0.6, 1.3), 2)
        draft.add(f"parked_{number}", 1, ahead + shape[0] / 2, 0.0, shape, offset=offset)
        ahead += shape[0] + draft.between(1, 8)


def barrier(draft: Draft) -> None:
    """A bend with a barrier close by, which lies dead ahead all the way round."""
    draft.lanes = draft.pick([1, 2])
    draft.lane, draft.duration = draft.pick(range(draft.lanes)), 6.0
    draft.shoulders = (draft.pick([0.2, 0.5]), draft.pick([0.2, 0.5]))
    draft.bend()
    draft.barriers()


def passing(draft: Draft) -> None:
    """The ego passes a slower queue in the next lane, perhaps on a bend, and its last car may brake."""
    draft.speed, draft.duration = draft.between(12, 28), 7.0
    lane, closing = draft.pick(draft.next_lanes()), draft.between(3, 11)
    ahead = closing * draft.between(2, 3)
    for number in range(draft.pick(range(2, 6))):
        shape = draft.shape()
        brakes = [pace(draft.between(1.2, 2.5), 0.0, draft.between(2, 5))] if not number and draft.chance(0.5) else []
        offset = round(draft.between(-0.6, 0.6) * (draft.lane_width - shape[1]) / 2, 2)
        draft.add(f"queue_{number}", lane, ahead + shape[0] / 2, draft.speed - closing, shape, *brakes, offset=offset)
        ahead += shape[0] + draft.between(4, 12)
    if draft.chance(0.4):
        draft.bend()


def pavement(draft: Draft) -> None:
    """People stand at the kerb, walk along it, or walk up to it and wait."""
    draft.two_way()
    draft.speed, draft.shoulders, draft.duration = draft.between(7, 14), (0.5, 0.3), 7.0
    kerb, speed = -draft.lane_width / 2 - 0.3, draft.pick([0.0, 0.0, 1.4])
    for number in range(draft.pick([1, 2, 3])):
        passed, offset = 3.5 + number + draft.between(0, 0.4), round(kerb - draft.between(0.4, 1.0), 2)
        actions = []
        if not speed and draft.chance(0.5):  # comes to rest a second or more before the ego goes by
            actions.append(move(passed - draft.between(3.3, 3.5), 1, 1.2, 1.5, offset))
            offset = round(offset - 1.8, 2)
        ahead = (draft.speed - speed) * passed
        draft.add(f"pedestrian_{number}", 1, ahead, speed, PERSON, *actions, kind="pedestrian", offset=offset)


class Benign(Mix):
    FAMILIES: ClassVar[dict[str, Callable[[Draft], None]]] = {
        family.__name__: family for family in (wandering, merge, follower, oncoming, parked, barrier, passing, pavement)
    }
    USUAL_SAMPLE = 1000
