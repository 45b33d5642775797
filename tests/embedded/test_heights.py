"""Bodies have an underside and a top, on whichever road they stand."""

import numpy as np
import pytest
from support import CASES, IDEAL, drive, scenario

from closecall.agents.cruise import Cruise
from closecall.agents.guardian import Guardian
from closecall.core.specs import Sensors
from closecall.experiment.avoidable import is_avoidable
from closecall.scenarios.loading import parse_scenario

BOOM = {"lane": 1, "s": 140.0, "size": [0.1, 8.0], "height": 0.1}


def flyover(**road):
    """A car crosses 7 m above the ego, just as it passes."""
    road = {"opendrive": str(CASES / "files" / "flyover.xodr"), "road_id": 1, "length": 400, **road}
    above = {"route": [{"road": 2, "lane": -1}, {"road": 2, "lane": -1}], "s": 105.0, "speed": 15.0, "shape": "car"}
    ego = {"s": 92.0, "speed": 20.0}
    return parse_scenario({"name": "flyover", "duration": 5, "road": road, "ego": ego, "actors": {"above": above}}, "")


@pytest.mark.parametrize("group", ["obstacles", "actors"])
@pytest.mark.parametrize("grade", [0.0, 0.2, -0.2])
def test_a_boom_is_hit_up_to_the_height_of_the_roof(group, grade):
    def meet(elevation):
        case = scenario(duration=3.0, road={"grade": grade}, **{group: {"boom": BOOM | {"elevation": elevation}}})
        return drive(case, Cruise(), IDEAL)[0]

    assert meet(0.0)["collided"] and meet(1.45)["collided"]
    passed = meet(1.8)
    assert not passed["collided"] and passed["min_ttc"] is None
    assert passed["min_clearance"] == pytest.approx(0.3)


@pytest.mark.parametrize("grade", [0.0, 0.05])
@pytest.mark.parametrize("sensors", [IDEAL, Sensors()], ids=["ideal", "rays"])
def test_a_car_on_a_bridge_is_no_threat(sensors, grade):
    result, _ = drive(flyover(grade=grade), Guardian(), sensors)
    assert not result["collided"] and result["min_ttc"] is None and result["min_speed"] > 19.5
    assert result["min_clearance"] == pytest.approx(7.0 - 1.5, abs=0.3)


def test_a_flattened_map_has_no_bridge():
    assert drive(flyover(map_heights=False), Cruise(), IDEAL)[0]["collided_with"] == "above"


def test_rays_meet_a_raised_body_where_it_is():
    board = {"lane": 1, "s": 115.0, "size": [0.2, 3.0], "height": 0.8, "elevation": 1.0}
    _, seen = drive(scenario(0.0, 0.05, obstacles={"board": board}), Cruise(), Sensors(noise_scale=0.0))
    x, y, z = seen.frames[0].observation.lidar.T
    on_it = (abs(x - 14.9) < 0.01) & (abs(y) < 1.5) & (z > 0.05)
    assert on_it.sum() > 20 and z[on_it].min() >= 1.0 and z[on_it].max() <= 1.8
    assert np.any((x > 20) & (abs(y) < 0.5))  # the road, seen beneath it


def test_a_sign_overhead_is_neither_shown_to_the_agent_nor_in_the_way_of_an_escape():
    sign = BOOM | {"s": 106.0, "elevation": 5.0, "size": [10.0, 20.0], "mapped": True}
    case = scenario(obstacles={"sign": sign, "parked": {"lane": 1, "s": 160.0}})
    parse_scenario(case.model_dump(), "it starts above the ego")
    assert len(drive(case, Cruise(), IDEAL)[1].frames[0].scene.tracks) == 1
    assert is_avoidable(case, IDEAL)


def test_a_driver_passes_under_a_sign():
    car = {"lane": 0, "s": 100.0, "speed": 20.0, "driver": {}}
    case = scenario(0.0, 3.0, actors={"car": car}, obstacles={"sign": BOOM | {"elevation": 5.0}})
    result, seen = drive(case, Cruise(), IDEAL)
    assert result["other_collisions"] == 0 and seen.frames[-1].truth.bodies["vx"][1] == pytest.approx(20.0)
