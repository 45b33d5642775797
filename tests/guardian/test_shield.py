"""Samples of what benchmarks/shield.py measures."""

import math
from itertools import pairwise

import pytest
from bad_drivers import Dicer, Racer, Swerver
from support import CASES, IDEAL, drive, scenario, shipped, shipped_suite

from closecall.agents.cruise import Cruise
from closecall.agents.guardian import Guardian, Shield
from closecall.core.errors import InputError
from closecall.core.messages import Control
from closecall.scenarios.loading import load_scenario


class Fixed:
    def __init__(self, control):
        self.control = control

    def reset(self, mission):
        pass

    def step(self, observation):
        return self.control


def is_safe(result):
    return not (result["collided"] or result["off_road"])


def test_a_safe_driver_drives_exactly_as_it_would_alone():
    case = shipped_suite("benign", case="passing_0_1")[0]
    (_, alone), (result, shielded) = (drive(case.scenario, agent, seed=case.seed) for agent in (Cruise(), Shield()))
    assert [frame.control for frame in shielded.frames] == [frame.control for frame in alone.frames]
    assert result["shielded_time"] == 0 and not result["intervened"]


@pytest.mark.parametrize("name", ["rear_end", "side_cut_in", "obstacle_avoidance"])
def test_cruise_is_protected(name):
    assert not is_safe(drive(shipped(name), Cruise())[0]) and is_safe(drive(shipped(name), Shield())[0])


@pytest.mark.parametrize("driver", [Swerver, Racer, Dicer])
def test_a_bad_driver_is_kept_from_harm(driver):
    actors = {"beside": {"lane": 0, "s": 101.0, "speed": 15.0}, "ahead": {"lane": 1, "s": 125.0, "speed": 15.0}}
    case = scenario(15.0, 6.0, actors=actors)
    assert not is_safe(drive(case, driver())[0]) and is_safe(drive(case, Shield(driver()))[0])


def test_it_takes_the_pedals_alone_if_that_will_do_and_hands_them_back_by_degrees():
    goes = [{"at": 5.0, "change_speed": {"to": 20, "rate": 4}}]
    case = scenario(12.0, 8.0, ego={"lane": 0}, road={"lanes": 1}, actors={"car": {"s": 140.0, "actions": goes}})
    result, run = drive(case, Shield(Fixed(wanted := Control(0.2, 0.0, 0.0))))
    pedals, wheel = zip(*(frame.plan.detail["driver"][3:] for frame in run.frames), strict=True)
    assert is_safe(result) and max(pedals) == 1 and sum(wheel) < sum(pedals) / 4
    assert max(before - after for before, after in pairwise(pedals)) < 0.13
    assert run.frames[0].control == run.frames[-1].control == wanted


def test_controls_that_are_no_numbers_do_not_end_the_drive():
    assert is_safe(drive(scenario(15.0, 2.0), Shield(Fixed(Control(math.nan, 0.0, math.inf))))[0])


def test_what_cannot_drive_is_refused():
    with pytest.raises(InputError, match="driver: int has no reset method"):
        Shield(3)


def test_the_driver_may_not_brake_back_into_a_follower_that_was_just_escaped():
    case = shipped_suite("threats", case="fast_follower_2029_11")[0]
    assert is_safe(drive(case.scenario, Shield(), seed=case.seed)[0])


def test_a_driver_may_not_creep_into_what_already_seems_to_touch():
    case = scenario(0.0, 4.0, obstacles={"car": {"lane": 1, "s": 104.7, "size": (4.5, 1.8)}})
    assert is_safe(drive(case, Shield(Fixed(Control(throttle=0.6))), IDEAL)[0])


def test_it_brakes_for_what_radar_alone_has_found_before_that_is_sure():
    (case,) = shipped_suite("threats", case="distant_2033_21")
    result, recorder = drive(case.scenario, Shield(), seed=case.seed)
    first_firm = next(frame for frame in recorder.frames if frame.control.brake > 0.4)
    assert is_safe(result) and first_firm.plan.layer == "speed"


@pytest.mark.parametrize("speed, is_capped", [(33.0, False), (40.0, True)])
def test_it_keeps_to_a_speed_that_stops_within_the_sensors_reach(speed, is_capped):
    result, recorder = drive(scenario(speed, duration=6.0), Shield())
    assert (result["shielded_time"] > 0) == is_capped and recorder.ego("vx")[-1] < 38.0


@pytest.mark.parametrize("sensors", [IDEAL, None], ids=["ideal", "rays"])
@pytest.mark.parametrize(("speed", "slower_by"), [(7.6, 1.7), (7.6, 0.8), (25.0, 1.0)])
def test_it_does_not_creep_into_a_slightly_slower_car(speed, slower_by, sensors):
    case = load_scenario(CASES / "slow_lead.yaml")
    ego, lead = case.ego.model_copy(update={"speed": speed}), case.actors["lead"]
    lead = lead.model_copy(update={"speed": speed - slower_by})
    case = case.model_copy(update={"ego": ego, "actors": {"lead": lead}, "duration": 14.0})
    assert drive(case, Cruise(), IDEAL)[0]["collided"] and is_safe(drive(case, Shield(), sensors)[0])


@pytest.mark.parametrize("agent", [Guardian, Shield])
@pytest.mark.parametrize("name", ["rear_end", "side_cut_in", "obstacle_avoidance"])
def test_the_risk_on_a_held_drive_does_not_depend_on_the_threshold(agent, name):
    case = shipped(name, ego={"hold_until": 100.0})
    low, high = (drive(case, agent(emergency={"threshold": value}), IDEAL)[1].frames for value in (0.1, 0.99))
    assert [frame.plan.risk for frame in low] == [frame.plan.risk for frame in high]
    assert any(frame.plan.emergency for frame in low)
