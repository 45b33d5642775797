import sys

import numpy as np
import pytest
from junction import crossroads
from support import IDEAL, drive, scenario

from closecall.agents.aeb import Aeb
from closecall.agents.cruise import Cruise
from closecall.core.errors import InputError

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
    road = {
        "opendrive": str(tmp_path / "map.xodr"),
        "route": [{"road": "west", "lane": side}, {"road": "east", "lane": -side}],
    }
    _, bodies = traffic(scenario(8, 8, {"lane": 0, "s": 10}, road=road, traffic={"density": 20}))
    cars = bodies[:, 1:][(bodies[:, 1:]["height"] > 0) & (np.hypot(bodies["x"], bodies["y"])[:, 1:] > 25)]
    assert (np.abs(cars["y"]) > 25).any() and (np.abs(cars["x"]) > 25).any()
    assert cars["x"] * np.sin(cars["yaw"]) - cars["y"] * np.cos(cars["yaw"]) == pytest.approx(1.75 * side, abs=0.5)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    with pytest.raises(InputError, match=r"pip install .eclipse-sumo"):
        traffic(motorway())
