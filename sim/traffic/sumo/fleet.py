"""The vehicles that SUMO has to drive: as many bodies as can be near the ego at once, each used again and again."""

import math
import random

import numpy as np

from ....scenarios.maps.network import TRAVELLED
from ....scenarios.schema import SHAPE_SIZES, Extra
from ..setting import Setting

REACH = 300.0  # m from the ego within which there is traffic
MOST_VEHICLES = 300
SPARE = 1.25  # bodies for each that the density asks for
PREFIX = "sumo_"
VANS, MOTORCYCLES = 0.1, 0.02  # their shares of what is not a lorry


def with_fleet(setting: Setting, seed: int) -> Setting:
    scenario, rng = setting.scenario, random.Random(f"fleet/{seed}")
    assert scenario.traffic
    count = min(math.ceil(SPARE * scenario.traffic.density * _most_lane_length(setting) / 1000), MOST_VEHICLES)
    names = (
        name
        for number in range(count + len(scenario.body_names))
        if (name := f"{PREFIX}{number}") not in scenario.body_names
    )
    fleet = {next(names): _vehicle(rng, scenario.traffic.lorries) for _ in range(count)}
    return setting._replace(scenario=scenario.model_copy(update={"actors": scenario.actors | fleet}))


class Vehicle(Extra):
    """One of SUMO's."""


def _vehicle(rng: random.Random, lorries: float) -> Vehicle:
    kind, size = rng.random(), rng.random()
    shape = (
        "lorry"
        if rng.random() < lorries
        else "van"
        if kind < VANS
        else "motorcycle"
        if kind > 1 - MOTORCYCLES
        else "car"
    )
    length, width, height = SHAPE_SIZES.get(shape, (4.0 + size, 1.7 + 0.2 * size, 1.5))
    return Vehicle.model_construct(shape=shape, size=(length, width), height=height)


def _most_lane_length(setting: Setting) -> float:
    """The most metres of lane that are within reach of any place on the ego's road."""
    _, road, network = setting
    if network is None:
        return 2 * REACH * road.lanes
    places, lengths = [], []
    for other in network.roads.values():
        for section in () if other.junction else other.sections:
            s = np.linspace(section.start, section.end, math.ceil((section.end - section.start) / 20) + 2)
            places.append(other.curve.points((s[1:] + s[:-1]) / 2))
            lengths.append(np.diff(s) * sum(lane.kind in TRAVELLED for lane in section.lanes.values()))
    (x, y), length = np.concatenate([np.empty((0, 2)), *places]).T, np.concatenate([np.empty(0), *lengths])
    return max(float(length[np.hypot(x - row["x"], y - row["y"]) < REACH].sum()) for row in road.line[::50])
