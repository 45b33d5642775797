"""Crossing traffic, queues, parked cars, tapers, sight and grip. benchmarks/road_sense.py runs more seeds."""

import pytest
from road_sense import RIGHT_RESULTS, is_right_row, shared_case
from support import CASES, IDEAL, drive, scenario, shipped_suite

from closecall.agents.guardian import Guardian, Shield
from closecall.scenarios.loading import load_scenario

TWO_WAY = {"lanes": 2, "oncoming_lanes": 1, "lane_width": 3.5, "shoulders": (0.5, 0.5)}


@pytest.mark.parametrize("name", RIGHT_RESULTS)
def test_a_case_gives_its_right_result(name):
    if (case := shared_case(name)) is None:
        pytest.skip("its map is absent")
    assert is_right_row(name, drive(case, Guardian())[0])


def test_a_queue_is_crept_behind_and_never_passed():
    result, run = drive(shipped_suite("threats", case="queue_0_1")[0].scenario, Guardian())
    assert not (result["collided"] or result["intervened"]) and max(run.ego("d")) < -0.9


@pytest.mark.parametrize("key", ["obstructed_2031_4", "obstructed_2031_42", "obstructed_2031_101"])
def test_a_pass_is_finished_or_given_up_and_never_ends_in_the_opposing_lane(key):
    (case,) = shipped_suite("threats", case=key)
    result, _ = drive(case.scenario, Guardian(), seed=case.seed)
    assert not (result["collided"] or result["off_road"])


@pytest.mark.parametrize("offset", [-0.35, 0.0])
def test_a_van_that_could_hide_a_queue_is_passed_in_the_end(offset):
    case = shared_case("parked_van_oncoming")
    van = case.obstacles["van"].model_copy(update={"offset": offset})
    result, _ = drive(case.model_copy(update={"obstacles": {"van": van}}), Guardian())
    assert result["distance"] > 200 and result["min_clearance"] > 0.8


def test_a_slow_car_that_drifts_in_is_not_squeezed_past():
    (case,) = shipped_suite("cut_in_low", case="30kph_10kph_7m_0.6mps")
    assert min(drive(case.scenario, Guardian(), seed=seed)[0]["min_clearance"] for seed in range(8)) > 0.55


def test_a_cyclist_is_given_a_metre_or_followed():
    for case in shipped_suite("threats", family="cyclist", sample=2):
        assert drive(case.scenario, Guardian())[0]["min_clearance"] >= 1.0


def test_a_driver_who_gives_way_is_no_alarm():
    stops = [{"at": 1.0, "change_speed": {"to": 0, "rate": 2.0}}]
    side = {"lane": 1, "s": 160.0, "offset": -41.0, "heading_deg": 90, "speed": 10.0, "actions": stops}
    result, _ = drive(scenario(14.0, 6.0, road=TWO_WAY, actors={"side": side}), Guardian())
    assert not result["intervened"] and result["min_speed"] > 12.0


def test_it_pulls_out_from_rest_round_something_close_ahead():
    case = scenario(0.0, 12.0, ego={"target_speed": 8.0}, obstacles={"skip": {"lane": 1, "s": 109.0, "size": (3, 1.8)}})
    result, _ = drive(case, Guardian())
    assert not (result["collided"] or result["intervened"]) and result["distance"] > 30


def test_it_slows_on_a_wet_road_to_stop_within_what_it_sees():
    dry, wet = (drive(scenario(35.0, 4.0, road={"friction": grip}), Guardian())[0] for grip in (0.9, 0.6))
    assert dry["final_speed"] > 34.5 and wet["final_speed"] < 32.0


@pytest.mark.parametrize("agent", [Guardian, Shield])
def test_far_too_fast_for_its_sensors_it_still_stops_in_its_lane(agent):
    car = {"car": {"s": 350.0, "speed": 0.0}}
    result, run = drive(scenario(60.0, 16.0, {"lane": 0}, road={"lanes": 1, "length": 1200}, actors=car), agent())
    assert not (result["collided"] or result["off_road"]) and run.ego("s")[-1] < 346


@pytest.mark.parametrize("agent", [Guardian, Shield])
def test_it_stops_for_a_boom(agent):
    assert not drive(load_scenario(CASES / "files" / "boom_barrier.xosc"), agent())[0]["collided"]


def test_it_keeps_the_speed_to_swerve_from_a_car_that_comes_head_on():
    coming = {"lane": 1, "s": 290.0, "speed": 14.0, "heading_deg": 180, "shape": "car"}
    assert not drive(scenario(11.0, 11.0, actors={"car": coming}), Guardian())[0]["collided"]


def test_a_stand_off_that_is_already_lost_is_no_reason_to_brake_hard():
    lead = {"lane": 1, "s": 108.0, "speed": 1.0}
    row, frames = drive(scenario(speed=2.0, duration=3, actors={"lead": lead}), Guardian(), IDEAL)
    assert min(frame.plan.path["a_s"][0] for frame in frames.frames) > -2.0 and row["min_clearance"] > 2.0
