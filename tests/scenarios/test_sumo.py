import sys

import numpy as np
import pytest
from junction import crossroads
from support import CASES, IDEAL, drive, outside, scenario
from xodr import lane, on_map, road, section
from xosc import nested

from closecall.agents.aeb import Aeb
from closecall.agents.cruise import Cruise
from closecall.agents.guardian import Guardian
from closecall.core.errors import InputError
from closecall.scenarios.loading import load_scenario

pytest.importorskip("sumo")


def traffic(case, agent=None, seed=0):
    result, frames = drive(case, agent or Cruise(), IDEAL, seed)
    return result, np.array([frame.truth.bodies for frame in frames.frames])


def motorway(**fields):
    return scenario(25, **{"ego": {"s": 400}, "road": {"length": 1200}, "traffic": {"density": 15}} | fields)


def test_traffic_has_its_density_keeps_to_the_road_and_repeats_from_its_seed():
    (_, once), (_, again), (_, other) = (traffic(motorway(), seed=seed) for seed in (1, 1, 2))
    assert once.tobytes() == again.tobytes() != other.tobytes()
    present = once[:, 1:][once[:, 1:]["height"] > 0]
    assert len(present) / len(once) == pytest.approx(15 * 3 * 0.6, rel=0.25)
    assert np.abs(present["d"]).max() < 5.4 and np.abs(present["yaw"]).max() < 0.3


def test_its_drivers_stop_behind_the_ego():
    blocked = {"road": {"lanes": 1, "length": 1200}, "ego": {"lane": 0, "s": 400}}
    result, bodies = traffic(motorway(duration=25, obstacles={"crate": {"s": 470}}, **blocked), Aeb())
    behind = bodies[-1][(bodies[-1]["s"] < bodies[-1, 0]["s"]) & (bodies[-1]["s"] > bodies[-1, 0]["s"] - 25)]
    assert not result["collided"] and result["final_speed"] < 0.1
    assert len(behind) and np.abs(behind["vx"]).max() < 2


@pytest.mark.parametrize(("rule", "side"), [("RHT", 1), ("LHT", -1)])
def test_on_a_map_it_drives_on_the_maps_side(tmp_path, rule, side):
    (tmp_path / "map.xodr").write_text(crossroads(rule))
    spec = {
        "opendrive": str(tmp_path / "map.xodr"),
        "route": [{"road": "west", "lane": side}, {"road": "east", "lane": -side}],
    }
    _, bodies = traffic(scenario(8, 8, {"lane": 0, "s": 10}, road=spec, traffic={"density": 20}))
    cars = bodies[:, 1:][(bodies[:, 1:]["height"] > 0) & (np.hypot(bodies["x"], bodies["y"])[:, 1:] > 25)]
    assert (np.abs(cars["y"]) > 25).any() and (np.abs(cars["x"]) > 25).any()
    assert cars["x"] * np.sin(cars["yaw"]) - cars["y"] * np.cos(cars["yaw"]) == pytest.approx(1.75 * side, abs=0.5)


def present(bodies):
    return bodies[:, 1:][bodies[:, 1:]["height"] > 1]


def test_it_turns_through_a_junction_as_scenariogeneration_writes_it():
    _, bodies = traffic(load_scenario(CASES / "files" / "crossroads.yaml"), Guardian())
    cars = present(bodies)
    away = np.abs([cars["x"] - 165, cars["y"]])
    assert (np.abs(np.sin(2 * cars["yaw"]))[away.max(axis=0) < 15] > 0.9).any()
    assert away.min(axis=0)[away.max(axis=0) > 50] == pytest.approx(1.5, abs=0.3)


def test_it_takes_both_branches_of_a_direct_junction():
    _, bodies = traffic(load_scenario(CASES / "files" / "motorway_exit.yaml"), Guardian(), seed=2)
    before, after = bodies[:-1, 1:], bodies[1:, 1:]
    through = after["y"][(before["x"] < 200) & (after["x"] >= 200) & (after["height"] > 0)]
    assert (through > -6).any() and (through < -6).any()


def test_it_has_the_maps_offset_and_reversed_lanes_and_joins_beside_a_rail(tmp_path):
    rail = nested("objects/object", nested("repeat", s=0, length=400, distance=0), s=0, t=-7.2, height=1)
    lanes = section(0, right=lane(-1, direction="reversed") + lane(-2))
    case = on_map(tmp_path, road(1, rail, lanes), header=nested("offset", y=500), traffic={"density": 20}, duration=1)
    cars = present(traffic(case)[1])
    assert cars["y"] == pytest.approx(np.where(np.cos(cars["yaw"]) < 0, 498.25, 494.75), abs=0.3)
    assert np.ptp(cars["y"]) > 3


def test_its_drivers_stop_for_a_barrier_of_the_map(tmp_path):
    barrier = nested("objects/object", s=120, t=1.75, length=1, width=3, height=1)
    case = on_map(tmp_path, road(1, barrier), ego={"speed": 0}, traffic={"speed": 15}, duration=20)
    cars = present(traffic(case)[1])
    first = cars[(cars["y"] > 0) & (np.abs(cars["x"] - 130) < 10)]
    assert (first["x"] - first["length"] / 2).min() > 120.5 and np.abs(first["vx"]).min() < 0.1


@pytest.mark.parametrize("order", [1, -1])
def test_its_drivers_stop_only_for_what_is_on_their_own_level(tmp_path, order):
    one_way = section(0, right=lane(-1))
    decks = road(1, sections=one_way), road(2, sections=one_way, z=7)
    case = on_map(tmp_path, *decks[::order], ego={"s": 230, "speed": 0}, traffic={"speed": 15}, duration=20)
    cars = present(traffic(case)[1])
    upper, lower = (cars[np.abs(cars["z"] - z) < 0.01] for z in (7, 0))
    assert len(upper) + len(lower) == len(cars) and (np.abs(upper["x"] - 230) < 1).any()
    assert upper["vx"].min() > 5 and lower["vx"].min() < 0.1


def test_the_guardian_drives_on_under_town04s_bridge():
    spec = {"opendrive": outside("opendrive/Town04.xodr"), "road_id": 47, "length": 300}
    result, bodies = traffic(scenario(15, 10, {"s": 5}, road=spec, traffic={"density": 15}), Guardian())
    ego = bodies[:, :1]
    above = (np.hypot(bodies["x"] - ego["x"], bodies["y"] - ego["y"]) < 10) & (bodies["z"] > ego["z"] + 5)
    assert above.any() and not result["collided"] and result["min_speed"] > 10


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    with pytest.raises(InputError, match=r"pip install .eclipse-sumo"):
        traffic(motorway())


def test_its_drivers_stop_for_an_ego_that_stands_across_two_lanes():
    astride = {"road": {"lanes": 2, "length": 1200}, "ego": {"lane": 0, "s": 400, "speed": 0, "offset": -1.5}}
    result, bodies = traffic(motorway(duration=30, traffic={"density": 15, "speed": 15}, **astride))
    near = bodies[-1, 1:][abs(bodies[-1, 1:]["s"] - 390) < 10]
    assert not result["collided"] and len(set(near["d"] > 0)) == 2 and np.abs(near["vx"]).max() < 0.5


def test_a_vehicle_that_has_stood_for_a_minute_and_a_half_is_taken_away():
    blocked = {"road": {"lanes": 1, "length": 700}, "ego": {"lane": 0, "s": 400, "speed": 0}}
    _, bodies = traffic(motorway(duration=130, traffic={"density": 6, "speed": 15}, **blocked))
    first = np.argmin(abs(bodies[800]["s"] - 393))
    standing = abs(bodies[:, first]["s"] - bodies[800, first]["s"]) < 0.3
    assert first and standing.sum() / 20 == pytest.approx(92, abs=4)
