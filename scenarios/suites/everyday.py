"""Threats that a driver with road sense sees coming. An ego that does nothing is hit, or leaves the road."""

import math

from ...core.specs import GRAVITY
from .builder import BICYCLE, START, WATCH, Builder, Shape, nose_to_tail, pace

CONE: Shape = (0.4, 0.4, 0.7)


def crossing(case: Builder) -> None:
    """A car or a cyclist on a side road does not give way. A house may hide it at first."""
    case.two_way()
    case.speed, hit, rides = case.between(8, 20), WATCH + case.between(2.5, 4), case.chance(0.35)
    shape, speed = (BICYCLE, case.between(3, 7)) if rides else (case.shape(), case.between(6, 16))
    case.cross("crossing", case.speed * hit + case.between(-1.5, 2), hit, speed, shape)
    case.road["roadside"] = "none"  # a hedge would have no gap for the side road
    if case.chance(0.3):
        side = math.copysign(case.between(14, 22), case.actors["crossing"]["offset"])
        case.stand("house", case.speed * hit - case.between(18, 24), (10.0, 8.0, 6.0), side)
    case.ends("crossing", hit, case.speed)


def queue(case: Builder) -> None:
    """The traffic ahead halts on a two-way road, and may creep on, while cars come the other way."""
    case.two_way()
    case.speed, rate, at = case.between(8, 16), case.between(1.5, 3), WATCH + case.between(0.5, 1.5)
    ahead, halt = case.speed * case.between(1.2, 2.5), at + case.speed / rate
    creeps = [pace(halt + 3, case.between(1, 3), 1.0), pace(halt + 6, 0.0, 1.5)] if case.chance(0.5) else []
    for number in range(case.pick(range(2, 7))):
        shape = case.shape()
        case.add(f"queue_{number}", 1, ahead + nose_to_tail(shape), case.speed, shape, pace(at, 0.0, rate), *creeps)
        ahead += shape[0] + case.between(2, 4)
    _opposing(case, case.speed * halt, halt + case.between(0, 6))
    case.event, case.duration = "queue", halt + 10


def obstructed(case: Builder) -> None:
    """One to three parked vehicles block the ego's lane of a two-way road, and cars come the other way."""
    case.two_way()
    case.speed, hit = case.between(8, 16), WATCH + case.between(3, 5)
    ahead = case.speed * hit
    for number in range(case.pick([1, 1, 2, 3])):
        shape = case.shape(tall=0.4)
        case.stand(f"parked_{number}", ahead + nose_to_tail(shape), shape, -case.between(0.5, 1.1))
        ahead += shape[0] + case.between(1, 5)
    _opposing(case, case.speed * hit, hit + case.between(-1, 5))
    case.event, case.duration = "obstructed", hit + 16


def taper(case: Builder) -> None:
    """Cones close the ego's lane, and a car may be in the next."""
    case.lane, case.speed = case.pick([0, case.lanes - 1]), case.between(12, 26)
    ahead, count, edge = case.speed * (WATCH + case.between(3, 5)), case.pick(range(6, 12)), case.lane_width / 2 - 0.15
    spacing, outwards = case.between(4, 8), 1 if case.lane == 0 else -1
    for number in range(count + 6):
        case.stand(f"cone_{number}", ahead + number * spacing, CONE, outwards * edge * max(1 - 2 * number / count, -1))
    if case.chance(0.5):
        case.add("neighbour", case.next_lanes()[0], case.between(-15, 15), case.speed, case.shape())
    case.ends("taper", (ahead + count * spacing) / case.speed + 2, case.speed)


def cyclist(case: Builder) -> None:
    """Someone rides ahead in the ego's lane of a two-way road, and cars may come the other way."""
    case.two_way()
    case.speed, speed, hit = case.between(11, 20), case.between(3, 7), WATCH + case.between(3, 5)
    offset, ahead = -case.between(0.3, 1.1), nose_to_tail(BICYCLE) + (case.speed - speed) * hit
    case.add("cyclist", 1, ahead, speed, BICYCLE, offset=offset, shape="bicycle")
    if case.chance(0.6):
        _opposing(case, case.speed * hit, hit + case.between(-1, 2))
    case.ends("cyclist", hit + 4, case.speed)


def reversing(case: Builder) -> None:
    """The car ahead backs towards the ego for a few lengths."""
    case.speed, speed, hit, shape = case.between(7, 16), case.between(1, 3), WATCH + case.between(2, 4), case.shape()
    if case.chance(0.5):
        case.lanes, case.lane = 1, 0
    stops = pace(hit + case.between(0, 1.5), 0.0, 2.0)
    case.add("reversing", case.lane, nose_to_tail(shape) + (case.speed + speed) * hit, -speed, shape, stops)
    case.ends("reversing", hit + 3, case.speed)


def distant(case: Builder) -> None:
    """A stopped vehicle in a single lane, approached at 110 to 145 km/h."""
    case.lanes, case.lane, case.shoulders, case.speed = 1, 0, (0.5, 0.5), case.between(30, 40)
    shape, ahead = case.shape(), case.between(200, 260)
    case.stand("stopped", ahead, shape, case.between(-0.5, 0.5))
    case.ends("distant", ahead / case.speed + 1, case.speed)


def slippery(case: Builder) -> None:
    """An empty bend on a wet or icy road, which asks for up to half as much again as the tyres give."""
    friction, radius, side = case.between(0.25, 0.6), case.between(40, 120, 0), case.pick([-1, 1])
    case.lanes, case.lane, case.shoulders = 1, 0, (0.5, 0.5)
    case.speed = round(math.sqrt(case.between(1.2, 1.5) * friction * GRAVITY * radius), 2)
    straight = START + round(case.speed * WATCH + case.speed**2 / (0.7 * friction * GRAVITY), -1)
    line = [(float(x), 0.0) for x in range(0, int(straight), 10)]
    for angle in (step * 10 / radius for step in range(round(radius / 5))):
        line.append((round(straight + radius * math.sin(angle), 2), round(side * radius * (1 - math.cos(angle)), 2)))
    case.road |= {"friction": friction, "centre_line": line}
    case.event, case.duration = "slippery", 1.3 * (straight - START + radius) / case.speed


def _opposing(case: Builder, ahead: float, time: float) -> None:
    """One to three cars, of which the first passes a place at a time."""
    speed = case.speed * case.between(0.8, 1.1)
    for number in range(case.pick([1, 2, 3])):
        case.add(f"oncoming_{number}", 0, ahead + speed * time, speed, case.shape(), oncoming=True)
        time += case.between(1.5, 4)
