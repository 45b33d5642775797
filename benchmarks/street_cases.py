"""Empty roads with every roadside, hills and bends, and things that a cautious perception could overlook."""

import random
from collections.abc import Iterator
from typing import Any

from closecall.core.errors import InputError
from closecall.scenarios.importers.opendrive import read_map
from closecall.scenarios.roads import build_road
from closecall.scenarios.schema import RoadSpec, Scenario
from closecall.scenarios.suites.dice import Dice
from closecall.scenarios.suites.surroundings import shaped
from closecall.sim.mission import WET

SPEEDS = {"none": (8, 36), "town": (8, 16), "rural": (14, 28), "motorway": (22, 36)}  # m/s
WET_SPEED = 31.0  # m/s from which a car stops on a wet road within the range of its sensors
BEND_ACCEL = 2.5  # m/s²: under the guardian's own limit, so that no bend is a reason to slow


def empty_road(index: int, seed: int, duration: float = 8.0) -> Scenario:
    """Grades reach 8%. Sags go down to a radius of 1,000 m, and so do crests where the speed leaves sight to stop."""
    dice = Dice(random.Random(f"empty/{seed}/{index}"))
    roadside = list(SPEEDS)[index % len(SPEEDS)]
    speed, lanes = dice.between(*SPEEDS[roadside]), dice.pick([1, 2, 2, 3])
    road = {
        "lanes": lanes,
        "lane_width": dice.pick([3.0, 3.3, 3.5, 3.75]),
        "shoulders": (dice.pick([0.2, 0.5, 1.0]), dice.pick([0.2, 0.5, 2.5])),
        "curvature": dice.pick([0, 0, 1, -1]) / round(max(speed**2 / BEND_ACCEL, 150) * dice.between(1, 3)),
    }
    ego = {"lane": dice.pick(range(lanes)), "s": dice.between(100, 400), "speed": speed}
    case = shaped({"name": roadside, "duration": duration, "road": road, "ego": ego}, dice)
    if case["road"]["friction"] < WET:
        case["ego"]["speed"] = min(speed, WET_SPEED)
    return Scenario.model_validate(case | {"road": case["road"] | {"roadside": roadside}})


def hazards(speed: float, seed: int) -> Iterator[Scenario]:
    """Each stands in a single lane, 200 m on, so that the car has to see it and stop."""
    crest = {"grade": 0.05, "vertical_curves": [{"start": 190, "to": -0.05, "radius": 1000}]}
    hedge = {"start": 250, "end": 350, "offset": -2.0, "thickness": 1.0, "height": 1.6}
    cases: dict[str, dict[str, Any]] = {
        "crate": {"obstacles": {"crate": {"s": 300, "size": (0.6, 0.6), "height": 0.4}}},
        "child": {
            "road": {"lane_width": 2.6},
            "obstacles": {"child": {"s": 300, "offset": -0.9, "shape": "child"}},
            "walls": {"hedge": hedge},
        },
        "crest": {"road": crest, "obstacles": {"car": {"s": 300, "shape": "car"}}},
        "bridge": {
            "road": {"overhead": [{"start": 290, "end": 310}]},
            "obstacles": {"car": {"s": 300, "shape": "car"}},
        },
        "trailer": {"obstacles": {"trailer": {"s": 300, "shape": "trailer", "heading_deg": 90}}},
    }
    for name, case in cases.items():
        road = {"lanes": 1, "lane_width": 3.2, "shoulders": (0.2, 0.2), "crown": 0.02, "roadside": "rural"}
        start = 300 - min(50 + 4 * speed + seed % 7, 200)
        common = {"name": name, "duration": (300 - start) / speed + speed / 4 + 4, "ego": {"s": start, "speed": speed}}
        yield Scenario.model_validate(case | common | {"road": road | {"roadside_seed": seed} | case.get("road", {})})


def long_vehicle(index: int) -> Scenario:
    """A bus or a lorry comes the other way in the middle of its lane, on a bend. The first is a 12 m box on 400 m."""
    bodies = [
        {"size": (12, 2.55), "height": 3.2},
        {"shape": "bus"},
        {"shape": "lorry"},
        {"size": (18.75, 2.55), "height": 4.0},
    ]
    body, radius = bodies[index % len(bodies)], (-400, 400, -250, 250, -1000)[index // len(bodies)]
    road = {"lanes": 2, "oncoming_lanes": 1, "lane_width": 3.5, "shoulders": (0.5, 0.5), "curvature": 1 / radius}
    actors = {"bus": {"lane": 0, "s": 196, "speed": 22, "oncoming": True, **body}}
    ego = {"lane": 1, "s": 20, "speed": 22}
    return Scenario.model_validate({"name": "bus", "duration": 8, "road": road, "ego": ego, "actors": actors})


def town_road(path: str, road_id: int, speed: float, index: int) -> Scenario:
    """A map's road with its own heights, in each lane and with each roadside in turn."""
    roadside = list(SPEEDS)[index % len(SPEEDS)]
    road = {"opendrive": path, "road_id": road_id, "length": 600, "roadside": roadside, "roadside_seed": index}
    ego = {"lane": index // len(SPEEDS) % 4, "s": 5, "speed": speed}
    return Scenario.model_validate({"name": f"road {road_id}", "duration": 350 / speed, "road": road, "ego": ego})


def town_route(path: str, index: int, seed: int) -> Scenario:
    """An empty route of 150 to 500 m between two random places, with at least one turn in a junction."""
    dice, network = Dice(random.Random(f"route/{seed}/{index}")), read_map(path)
    lanes = [
        {"road": road.id, "lane": number}
        for road in network.roads.values()
        for number, lane in road.sections[0].lanes.items()
        if road.junction is None and road.length > 20 and lane.kind == "driving"
    ]
    while True:
        places = [dice.pick(lanes), dice.pick(lanes)]
        route = [place | {"s": network.roads[place["road"]].length * dice.between(0.3, 0.7)} for place in places]
        spec = {"opendrive": path, "route": route, "roadside": dice.pick(["none", "town"]), "roadside_seed": index}
        try:
            road = build_road(RoadSpec.model_validate(spec))
        except InputError:
            continue
        if 150 < road.length < 500 and abs(road.line["curvature"] * road.sections["junction"]).sum() > 1.0:
            ego = {"s": 3, "target_speed": dice.pick([30, 40, 50]) / 3.6}
            return Scenario.model_validate({"name": "route", "duration": road.length / 3, "road": spec, "ego": ego})
