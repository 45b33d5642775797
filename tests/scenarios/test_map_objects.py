"""A map's objects are sensed and solid. The ego's lane is between t = 0 and -3.5, and its nose is 2.25 m ahead."""

import math

import numpy as np
import pytest
from support import CASES, IDEAL, drive, outside, play
from xodr import on_map, road
from xosc import nested

from closecall.agents.cruise import Cruise
from closecall.agents.guardian import Guardian
from closecall.core.specs import Sensors
from closecall.experiment.avoidable import is_avoidable
from closecall.scenarios.loading import load_scenario, parse_scenario

BARRIER = CASES / "files" / "map_barrier.xosc"


def thing(kind="barrier", inner="", **attributes):
    return nested("objects/object", inner, **{"id": 1, "type": kind, "s": 100, "t": -1.75} | attributes)


def outline(tag, names, corners):
    given = (nested(tag, **dict(zip(names, corner, strict=True)), height=2) for corner in corners)
    return nested("outlines/outline", "".join(given))


@pytest.fixture
def meet(tmp_path):
    def run(*roads, **fields):
        return drive(on_map(tmp_path, *roads, **fields), Cruise(), IDEAL)[0]

    return run


def test_cruise_hits_a_barrier_that_it_could_have_avoided():
    result, _ = drive(load_scenario(BARRIER), Cruise(), IDEAL)
    assert (result["collided_with"], result["collision_x"]) == ("barrier_1", pytest.approx(120 - 0.5 - 2.25))
    assert is_avoidable(load_scenario(BARRIER), Sensors())


@pytest.mark.parametrize("sensors", [IDEAL, Sensors()], ids=["ideal", "rays"])
def test_the_guardian_stops_for_it(sensors):
    result, _ = drive(load_scenario(BARRIER), Guardian(), sensors)
    assert not result["collided"] and result["final_speed"] < 0.1 and result["min_clearance"] < 20


L_SHAPE = [(0, -3), (0, -9), (20, -9), (20, 1), (15, 1), (15, -3)]
HIT_AT = {  # the x of the face that is met
    "radius": (thing("pole", radius=0.3, height=1), 99.7),
    "heading": (thing(t=-6, length=10, width=0.4, hdg=math.pi / 2, height=1), 99.8),
    "boom": (thing(length=0.2, width=7, zOffset=1, height=0.1), 99.9),
    "repeat": (thing("pole", nested("repeat", s=60, length=60, distance=20, tStart=-7.75, tEnd=1.25), height=1), 99.95),
    "local corners": (thing("building", outline("cornerLocal", "uv", L_SHAPE)), 114.95),
    "road corners": (thing(inner=outline("cornerRoad", "st", [(90, 0), (95, 0), (95, -3), (90, -3)])), 90),
    "trunk": (thing("tree", radius=4, height=9), 99.8),
    "reference": (
        thing(s=300, t=9, length=1, width=1, height=1) + nested("objects/objectReference", id=1, s=80, t=-2),
        79.5,
    ),
}


@pytest.mark.parametrize("name", HIT_AT)
def test_an_object_is_hit_where_it_stands(meet, name):
    text, face = HIT_AT[name]
    assert meet(road(inner=text))["collision_x"] == pytest.approx(face - 2.25, abs=0.02)


PASSED_AT = {  # the clearance
    "overhead": (thing(length=1, width=7, zOffset=4, height=1), 2.5),
    "crown": (thing("tree", t=-5, radius=4, height=9), 5 - 0.2 - 2.65),
    "gantry": (thing("gantry", t=0, length=1, width=10, height=7), 4.6 - 2.65),
    "board": (nested("signals/signal", id=1, s=100, t=-4.5, zOffset=1, width=0.6, height=0.6), 4.2 - 2.65),
    "signal in the lane": (nested("signals/signal", id=1, s=100, t=-2, zOffset=0, width=0.6, height=1), None),
    "crosswalk": (thing("crosswalk", length=4, width=7, height=1), None),
    "paint": (thing("none", length=4, width=7, height=0.01), None),
}


@pytest.mark.parametrize("name", PASSED_AT)
def test_a_lane_that_is_free_stays_free(meet, name):
    text, clearance = PASSED_AT[name]
    result = meet(road(inner=text))
    assert not result["collided"] and result["min_clearance"] == (clearance and pytest.approx(clearance, abs=0.01))


def test_an_object_stands_at_the_height_of_its_own_road(meet):
    def under_a_road_at(z, **keys):
        crossing = road(2, thing("car", s=50, t=0, length=4, width=2, height=1.5), x=100, y=-52, z=z, hdg=math.pi / 2)
        return meet(road(z=10), crossing, road=keys)

    assert under_a_road_at(10)["collided_with"] == "car_1"
    assert under_a_road_at(17)["min_clearance"] == pytest.approx(5.5)
    assert not under_a_road_at(3)["collided"] and not under_a_road_at(10, map_objects=False)["collided"]


@pytest.mark.parametrize("side", ["right", "left"])
def test_a_rail_follows_a_bend_as_one_wall_at_its_own_height(tmp_path, side):
    rail = nested("repeat", s=0, length=400, distance=0, tStart=-4, tEnd=-4, zOffsetStart=0.4, heightStart=0.3)
    bend = road(inner=thing("railing", rail, width=0.2), shape=nested("arc", curvature=0.01))
    case = on_map(tmp_path, bend, road={"side": side}, ego={"speed": 0}, duration=0.1)
    _, seen = drive(case, Cruise(), Sensors(noise_scale=0.0))
    assert seen.stage.names == ("ego", "railing_1")
    ego, (x, y, z) = seen.frames[0].truth.bodies[0], seen.frames[0].observation.lidar.T
    points = (ego["x"] + 1j * ego["y"] + (x + 1j * y) * np.exp(1j * ego["yaw"]))[z > 0.2]
    assert len(points) > 50 and abs(points - 100j) == pytest.approx(104, abs=0.25)
    assert z[z > 0.2] == pytest.approx(0.55, abs=0.25)


def test_a_rail_that_crosses_the_lane_is_met_at_an_angle(meet):
    rail = nested("repeat", s=60, length=60, distance=0, tStart=-6, tEnd=0)
    result = meet(road(inner=thing(inner=rail, width=0.1, height=1)))
    assert result["collided_with"].startswith("barrier_1")
    assert result["collision_x"] == pytest.approx(60 + (6 - 2.65 - 0.05) * 10 - 2.25, abs=0.3)


def test_kilometres_of_rail_on_posts_are_few_bodies():
    spec = {"opendrive": outside("openscenario/esmini/xodr/e6mini.xodr"), "road_id": 0, "length": 1400}
    fixed = play(parse_scenario({"name": "x", "duration": 40, "road": spec, "ego": {"speed": 30}}, "test")).fixed
    rails = fixed[fixed["elevation"] > 0.3]
    assert rails["length"].sum() == pytest.approx(2 * 1464, rel=0.01) and len(fixed) < 200
