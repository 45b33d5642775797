import math

import numpy as np
import pytest
from junction import crossroads
from support import IDEAL, drive, outside, play

from closecall.agents.cruise import Cruise
from closecall.core.errors import InputError
from closecall.scenarios.loading import parse_scenario
from closecall.scenarios.roads import build_road, road_of
from closecall.scenarios.schema import RoadSpec


@pytest.fixture
def on_crossroads(tmp_path):
    def build(road, rule="RHT", **fields):
        (file := tmp_path / f"{rule}.xodr").write_text(crossroads(rule))
        case = {"name": "x", "road": {"opendrive": str(file), **road}, "ego": {"s": 5, "speed": 5}, **fields}
        return parse_scenario(case, "test")

    return build


@pytest.mark.parametrize(("rule", "side"), [("RHT", 1), ("LHT", -1)])
@pytest.mark.parametrize(("arm", "turn"), [("north", 1), ("south", -1)])
def test_a_route_turns_through_a_junction_on_its_own_side(on_crossroads, rule, side, arm, turn):
    route = [{"road": "west", "lane": side}, {"road": arm, "lane": -side}]
    road = road_of(on_crossroads({"route": route}, rule))
    assert road.length == pytest.approx(200 + (10 + 1.75 * side * turn) * math.pi / 2, abs=1)
    assert road.points([0, road.length], 0).ravel() == pytest.approx(
        [-110, -1.75 * side, 1.75 * side * turn, 110 * turn], abs=1
    )
    for s in (50, 170):
        here = road.at(s)
        assert (here.lanes, here.oncoming, here.oncoming_right) == (2, side > 0, side < 0)
        assert here.lane_centre(here.own_lane_at(3.0 * side)) == pytest.approx(0, abs=0.02)
    assert road.sections["junction"][[95, 105, 125]].tolist() == [0, 1, 0]


def test_the_car_drives_its_route_and_the_log_is_in_the_maps_frame(on_crossroads):
    case = on_crossroads({"route": [{"x": -40, "y": -2}, {"x": 2, "y": 40}]}, duration=30)
    result, frames = drive(case, Cruise(), IDEAL)
    assert not result["off_road"] and result["sim_time"] < 20
    assert (frames.ego("x")[-1], frames.ego("y")[-1]) == pytest.approx((1.75, 40), abs=1)
    assert np.ptp(frames.stage.streets()["y"]) > 200  # the arms that it does not take are drawn too


def test_with_no_route_it_goes_straight_and_says_when_that_ends_early(on_crossroads, caplog):
    road = road_of(on_crossroads({"road_id": "west", "side": "left", "length": 500}))
    assert road.length == pytest.approx(220, abs=1) and np.ptp(road.line["y"]) < 0.01
    assert "ends after 220 m, on road east; road.length asks for 500 m" in caplog.text


def test_an_actor_takes_a_route_of_its_own(on_crossroads):
    route = [{"road": "south", "lane": 1, "s": 20}, {"road": "east", "lane": -1}]
    case = on_crossroads({"road_id": "west", "side": "left"}, actors={"car": {"route": route, "speed": 6}})
    car = play(case).moving[:, 1]
    assert (car["x"][0], car["y"][0], car["y"][-1]) == pytest.approx((1.75, -30, -1.75), abs=0.05)
    assert car["x"][-1] == pytest.approx(10 + 60 - 20 - 8.25 * math.pi / 2, abs=0.5)


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ({"road": "west", "lane": -1}, "route.1: no lanes lead here"),
        ({"road": "up", "lane": 1}, "route.1.road: the map has no road up"),
        ({"road": "east", "lane": -2}, "route.1.lane: road east has no driving lane -2 there; it has -1, 1"),
        ({"road": "east", "lane": -1, "s": 101}, "route.1.s: 101 m is off road east"),
        ({"x": 50, "y": 50}, r"\(50, 50\) is in no driving lane"),
    ],
)
def test_a_bad_route_is_refused_by_key(on_crossroads, goal, message):
    with pytest.raises(InputError, match=message):
        on_crossroads({"route": [{"road": "west", "lane": 1}, goal]})


def test_a_road_goes_on_where_its_lanes_begin_and_end():
    road = build_road(RoadSpec(opendrive=outside("openscenario/esmini/xodr/soderleden.xodr"), road_id=0, length=1400))
    assert road.length > 1400 and len(set(road.sections["lanes"])) > 1
    assert (road.sections["left"] > 1.4).all() and (road.sections["right"] < -1.4).all()
