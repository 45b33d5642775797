"""Gives a plain case a world with shape: hills, a roadside, bodies that are not boxes, and a car of its own."""

from typing import Any

from ..schema import SHAPE_SIZES
from .dice import Dice

STEEPEST = 0.08
TIGHTEST_CURVE = 1000.0  # m of vertical radius
HILLS_UNTIL, MOST_CURVES = 800.0, 200  # m, and as many as a road may have
TOWN_SPEED, MOTORWAY_SPEED = 18.0, 22.0  # m/s: the most in a town, and the least on a motorway
TWO_WHEELERS, CYCLING_SPEED = 0.1, 9.0  # their share of cars, and m/s below which they are bicycles
SIGHT_TIME, SIGHT_BRAKING = 1.5, 5.0  # s, m/s²: what a road's designer allows for stopping
SIGHT_HEIGHTS = 6.6  # m: a crest of radius R lets a driver's eye see a low object for the root of R times this


def shaped(case: dict[str, Any], dice: Dice) -> dict[str, Any]:
    """A copy of a scenario's mapping. Where each body goes, and when, stays the same, as does what its road gives."""
    speed, curvature = case["ego"]["speed"], case["road"].get("curvature", 0.0)
    road = hills(dice, speed) | _roadside(dice, speed) | {"friction": dice.between(0.6, 1.05)} | case["road"]
    # A straight drains from its crown or to one side, and a bend leans inwards.
    if curvature:
        road["bank"] = dice.between(0.02, 0.06, 3) * (-1 if curvature > 0 else 1)
    else:
        road[dice.pick(["crown", "bank"])] = dice.between(0.01, 0.03, 3)
    bodies = {
        group: {name: body | _shape(body, dice) for name, body in case.get(group, {}).items()}
        for group in ("actors", "obstacles")
    }
    return case | bodies | {"road": road, "ego": case["ego"] | {"deviation": deviation(dice)}}


def hills(dice: Dice, speed: float, length: float = HILLS_UNTIL) -> dict[str, Any]:
    """Grades and vertical curves over `length` metres that suit a speed (m/s), from gentle country to the steepest."""
    steepest = STEEPEST * dice.pick([0.25, 0.5, 1.0])
    sight = speed * SIGHT_TIME + speed**2 / (2 * SIGHT_BRAKING)
    first = grade = dice.between(-steepest, steepest, 3)
    curves: list[dict[str, float]] = []
    s = dice.between(0, 200)
    while s < length and len(curves) < MOST_CURVES:
        to = dice.between(-steepest, steepest, 3)
        radius = round(max(TIGHTEST_CURVE, sight**2 / SIGHT_HEIGHTS * (to < grade)) * dice.pick([1, 1, 1.5, 3]))
        curves.append({"start": round(s), "to": to, "radius": radius})
        s, grade = s + radius * abs(to - grade) + dice.between(2, 120), to
    return {"grade": first, "vertical_curves": curves}


def _roadside(dice: Dice, speed: float) -> dict[str, Any]:
    choices = ["rural", *["town"] * 2 * (speed <= TOWN_SPEED), *["motorway"] * 2 * (speed >= MOTORWAY_SPEED)]
    return {"roadside": dice.pick(choices), "roadside_seed": int(dice.between(0, 1e6))}


def _shape(body: dict[str, Any], dice: Dice) -> dict[str, Any]:
    """The shape that goes with a body's size, or now and then a two-wheeler in place of a car that keeps its lane."""
    length, height = body["size"][0], body["height"]
    if body.get("kind") == "pedestrian":
        return {"shape": "child", "height": dice.between(1.1, 1.4)} if dice.chance(0.3) else {"shape": "adult"}
    if length < 3.0:
        return {}
    if height > 3.0:
        return {"shape": dice.pick(["lorry", "lorry", "bus"]) if length > 9.0 else "lorry"}
    steers = any("change_lane" in action for action in body.get("actions", ()))
    if height < 2.0 and body.get("speed") and not steers and dice.chance(TWO_WHEELERS):
        shape = "bicycle" if body["speed"] < CYCLING_SPEED else "motorcycle"
        return {"shape": shape, "size": SHAPE_SIZES[shape][:2], "height": SHAPE_SIZES[shape][2]}
    return {"shape": "van" if height > 2.0 else "car"}


def deviation(dice: Dice) -> dict[str, Any]:
    return {
        "mass": dice.between(0.9, 1.2),
        "understeer": dice.between(0.6, 1.8),
        "brakes": dice.between(0.9, 1.2),
        "body_tilt": dice.between(0.7, 1.5),
        "pedal_lag": dice.between(0.05, 0.15),
        "steer_lag": dice.between(0.03, 0.08),
        "ride_height": dice.between(-0.04, 0.02),
        "lidar_deg": [dice.between(-0.15, 0.15), dice.between(-0.5, 0.5), dice.between(-0.5, 0.5)],
        "radar_deg": [dice.between(-0.3, 0.3), dice.between(-0.3, 0.3), dice.between(-0.3, 0.3)],
    }
