"""Random bodies on random roads, of no family: each is aimed at an ego that holds its lane and speed."""

import cmath
import math
from typing import Any, get_args

from ...core.road import Road, direction_at
from ..roads import build_road
from ..schema import SHAPE_SIZES, Roadside, RoadSpec, Shape
from .dice import Dice
from .surroundings import shaped

SPEEDS = (1.0, 35.0)  # m/s of the ego
START = 250.0  # m along the road, which leaves room behind
AFTERMATH = 3.0  # s beyond the time that the ego would need to stop from the meeting
CAR = (4.5, 1.8, 1.5)  # m
BEND_ACCEL, TIGHTEST = 2.5, 150.0  # m/s² that a bend asks of the ego at most, and m of radius

Body = dict[str, Any]


def random_case(dice: Dice, speed: float) -> dict[str, Any]:
    """A scenario's mapping, for an ego at this speed (m/s)."""
    lanes = dice.pick([1, 2, 2, 3, 4])
    oncoming, radius = dice.pick(range(lanes // 2 + 1)), max(speed**2 / BEND_ACCEL, TIGHTEST) * dice.between(1, 4)
    plan = {
        "lanes": lanes,
        "oncoming_lanes": oncoming,
        "lane_width": dice.between(3.0, 3.9),
        "shoulders": [dice.between(0.3, 2.5), dice.between(0.3, 2.5)],
        "curvature": dice.pick([0, 0, -1, 1]) / round(radius) + 0.0,
        "length": 900.0,
    }
    lane, meeting = dice.pick(range(oncoming, lanes)), dice.between(2.0, 6.0) + speed / 10
    road = build_road(RoadSpec.model_validate(plan))
    bodies = [_aimed(dice, road, lane, speed, meeting)]
    for _ in range(dice.pick([0, 0, 1, 2])):
        is_near = dice.chance(0.7)
        bodies.append(
            _beside(dice, bodies[-1], road)
            if is_near
            else _aimed(dice, road, lane, speed, meeting + dice.between(-1, 2))
        )
    case: dict[str, Any] = {"name": "anything", "duration": round(meeting + speed / 5.0 + AFTERMATH, 1), "road": plan}
    case = shaped(case | {"ego": {"lane": lane, "s": START, "speed": speed}}, dice)
    case["road"]["roadside"] = dice.pick(get_args(Roadside))
    return case | {"actors": {f"body_{number}": body for number, body in enumerate(bodies, 1)}}


def _look(dice: Dice) -> Body:
    """A road user of about its usual size, or a box of any."""
    shape = dice.pick([*get_args(Shape), "box", "box", "car"])
    if shape == "box":
        length, width, height = (round(math.exp(dice.between(math.log(0.3), math.log(most))), 2) for most in (20, 5, 4))
        elevation = dice.between(0.2, 1.2) if dice.chance(0.15) else 0.0
        return {"shape": shape, "size": [length, width], "height": height, "elevation": elevation}
    length, width, height = (round(usual * dice.between(0.8, 1.25), 2) for usual in SHAPE_SIZES.get(shape, CAR))
    return {"shape": shape, "size": [length, width], "height": height}


def _aimed(dice: Dice, road: Road, lane: int, ego_speed: float, meeting: float) -> Body:
    """A body of which some part is at the ego's nose after `meeting` seconds. It follows the road, or goes straight."""
    body, follows = _look(dice), dice.chance(0.3)
    speed = dice.pick([0.0, dice.between(0.1, 1.0), *(dice.between(1.0, most) for most in (4, 4, 10, 25))])
    course = 0.0 if follows else dice.pick([dice.between(-180, 180, 0), dice.pick([-90, 90]), dice.between(-15, 15, 0)])
    askew = dice.pick([0.0, 0.0, dice.between(-25, 25, 0), dice.between(-180, 180, 0)])
    body |= {"lane": lane, "speed": round(min(speed, 0.9 * ego_speed) if follows else speed, 2), "askew_deg": askew}
    facing, (length, width) = cmath.rect(1.0, math.radians(course + askew)), body["size"]
    reach = (
        (length * abs(facing.real) + width * abs(facing.imag)) / 2,
        (length * abs(facing.imag) + width * abs(facing.real)) / 2,
    )
    s = START + ego_speed * meeting + CAR[0] / 2 + reach[0]
    aside = dice.between(-1, 1) * (reach[1] + CAR[1] / 2)
    if follows:
        return body | {"s": round(s - body["speed"] * meeting, 2), "offset": round(aside, 2)}
    course = direction_at(road.line, s)[0] + math.radians(course)
    there = complex(*road.points(s, road.lane_centre(lane) + aside))
    return body | _straight_from(there - cmath.rect(speed * meeting, course), course, road, lane)


def _beside(dice: Dice, other: Body, road: Road) -> Body:
    """A body that moves as another does, joined to it or close by."""
    body, gap = _look(dice), dice.pick([0.1, dice.between(0.2, 3.0)])
    axis, side = dice.pick([0, 1]), dice.pick([-1, 1])
    apart = side * ((body["size"][axis] + other["size"][axis]) / 2 + gap) * (1j if axis else 1)
    apart *= cmath.rect(1.0, math.radians(other["askew_deg"]))
    body |= {key: other[key] for key in ("lane", "speed", "askew_deg")}
    if "heading_deg" not in other:
        return body | {"s": round(other["s"] + apart.real, 2), "offset": round(other["offset"] + apart.imag, 2)}
    course = direction_at(road.line, other["s"])[0] + math.radians(other["heading_deg"])
    there = complex(*road.points(other["s"], road.lane_centre(other["lane"]) + other["offset"]))
    return body | _straight_from(there + apart * cmath.rect(1.0, course), course, road, other["lane"])


def _straight_from(place: complex, course: float, road: Road, lane: int) -> Body:
    s, d = road.locate(place.real, place.imag)
    heading = math.degrees(math.remainder(course - direction_at(road.line, s)[0], math.tau))
    return {"s": round(s, 2), "offset": round(d - road.lane_centre(lane), 2), "heading_deg": round(heading, 2)}
