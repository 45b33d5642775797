"""Actors that react: triggers, drivers, and how vehicles steer."""

import math

import numpy as np
import pytest
from support import CASES, IDEAL, drive, play, scenario

from closecall.agents.aeb import Aeb
from closecall.agents.cruise import Cruise
from closecall.agents.guardian import Guardian
from closecall.core.errors import InputError
from closecall.core.specs import STEP, Sensors
from closecall.experiment.avoidable import is_avoidable
from closecall.scenarios.loading import load_scenario, parse_scenario

STOP = {"change_speed": {"to": 0, "rate": 5}}


def body(frames, row=1):
    return np.array([frame.truth.bodies[row] for frame in frames.frames])


def first_slows(rows):
    return np.argmax(np.abs(rows["vx"] - rows["vx"][0]) > 1e-6) * STEP


@pytest.mark.parametrize(
    ("when", "time"),
    [
        ({"distance": 30}, 2.0),
        ({"ttc": 2}, 3.0),
        ({"distance": 30, "delay": 0.5}, 2.5),
        ({"distance": 30, "ttc": 2}, 3),
    ],
)
def test_a_trigger_fires_when_its_closed_form_says(when, time):
    lead = {"lane": 1, "s": 154.5, "speed": 10, "actions": [{"when": when, **STOP}]}
    assert first_slows(play(scenario(actors={"lead": lead})).moving[:, 1]) == pytest.approx(time, abs=2.1 * STEP)


def test_a_trigger_follows_the_ego_as_it_is_driven():
    lead = {"lane": 0, "s": 154.5, "speed": 10, "actions": [{"when": {"distance": 15}, **STOP}]}
    for target, fires in ((20, True), (5, False)):
        _, frames = drive(scenario(ego={"target_speed": target}, actors={"lead": lead}), Cruise(), IDEAL)
        assert (body(frames)["vx"][-1] < 9) == fires


def test_an_action_waits_for_another_actors_to_end():
    first = {"lane": 0, "s": 200, "speed": 10, "actions": [{"at": 0.5, "name": "halt", **STOP}]}
    second = {"lane": 2, "s": 200, "speed": 10, "actions": [{"when": {"after": "halt"}, **STOP}]}
    moving = play(scenario(actors={"first": first, "second": second})).moving
    assert first_slows(moving[:, 2]) == pytest.approx(2.5, abs=2.1 * STEP)


def test_a_triggered_episode_repeats_and_is_labelled():
    def case(ttc):
        cut_in = {"when": {"ttc": ttc}, "change_lane": {"to": 1, "lateral_speed": 4, "lateral_accel": 20}}
        car = {"lane": 0, "s": 150, "speed": 8, "offset": -0.8, "actions": [cut_in]}
        road = {"lanes": 2, "lane_width": 2.8, "shoulders": (0, 0)}
        return scenario(road=road, actors={"car": car})

    once, again = (drive(case(2.0), Guardian(), seed=3)[1].ego("x") for _ in range(2))
    assert once == again
    assert is_avoidable(case(2.0), Sensors()) and not is_avoidable(case(0.4), Sensors())


@pytest.mark.parametrize(("driver", "hit"), [(None, True), ({}, False), ({"reaction_time": 3}, True)])
def test_a_driver_brakes_for_the_ego_after_a_reaction_time(driver, hit):
    follower = {"lane": 1, "s": 68, "speed": 20, "driver": driver}
    case = scenario(duration=10, actors={"follower": follower}, obstacles={"crate": {"lane": 1, "s": 160}})
    result, _ = drive(case, Aeb(), IDEAL)
    assert result["collided_with"] == ("follower" if hit else None)


def test_a_driver_settles_at_its_gap():
    follower = {"lane": 1, "s": 20, "speed": 28, "driver": {"time_gap": 1.5, "stand_off": 3}}
    ego, car = play(scenario(duration=60, road={"length": 1500}, actors={"car": follower})).moving[-1]
    assert ego["s"] - car["s"] - 4.5 == pytest.approx(3 + 1.5 * 20, abs=0.5)


def test_an_actor_crosses_at_its_heading():
    car = play(scenario(actors={"car": {"lane": 1, "s": 300, "offset": -20, "speed": 8, "heading_deg": 60}})).moving
    end = car[-1, 1]
    assert (end["x"], end["y"], end["yaw"]) == pytest.approx((320, -20 + 20 * math.sqrt(3), math.pi / 3))


def test_a_bus_that_pulls_out_turns_by_degrees():
    result, frames = drive(load_scenario(CASES / "bus_pulls_out.yaml"), Cruise())
    bus = body(frames)
    assert not result["collided"] and bus["d"][-1] == pytest.approx(0, abs=0.05)
    assert np.abs(np.diff(bus["yaw"])).max() < math.radians(1.5)
    assert np.abs(bus["vy"] * np.cos(bus["yaw"]) - bus["vx"] * np.sin(bus["yaw"])).max() < 0.05


def test_a_vehicle_at_rest_does_not_slide_sideways_and_a_pedestrian_does():
    across = {"lane": 0, "s": 300, "actions": [{"at": 0, "change_lane": {"to": 1}}]}
    last = play(scenario(actors={"car": across, "walker": across | {"s": 320, "kind": "pedestrian"}})).moving[-1]
    assert last["d"][1:] == pytest.approx([3.6, 0], abs=0.01)


def test_a_reversing_car_is_kept_clear_of():
    result, frames = drive(load_scenario(CASES / "reversing_car.yaml"), Guardian())
    assert not result["collided"]
    assert (body(frames)["x"][-1], body(frames)["yaw"][-1]) == pytest.approx((70, 0))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (STOP, "needs at or when"),
        ({"when": {"delay": 1}, **STOP}, "needs distance, ttc or after"),
        ({"when": {"distance": 5, "to": "eg"}, **STOP}, r"when\.to: no body has this name; did you mean 'ego'"),
        ({"when": {"after": "nothing"}, **STOP}, r"when\.after: no other action has this name"),
    ],
)
def test_a_bad_trigger_is_refused(action, message):
    with pytest.raises(InputError, match=message):
        parse_scenario({"name": "x", "ego": {"s": 9}, "actors": {"car": {"s": 50, "actions": [action]}}}, "test")
