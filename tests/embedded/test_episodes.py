import math

import numpy as np
import pytest
from support import IDEAL, drive, play, scenario

from closecall.agents.aeb import Aeb
from closecall.agents.cruise import Cruise
from closecall.core.messages import Control


class Fixed:
    def __init__(self, **control):
        self.control = Control(**control)

    def reset(self, mission):
        pass

    def step(self, observation):
        return self.control


def test_scripted_actors_match_the_closed_forms_and_face_the_way_they_move():
    actions = [
        {"at": 1.0, "change_lane": {"to": 1, "lateral_speed": 1.5, "lateral_accel": 3.0}},
        {"at": 5.0, "change_speed": {"to": 0.0, "rate": 5.0}},
    ]
    car = play(scenario(duration=10, actors={"a": {"lane": 2, "s": 200, "speed": 20, "actions": actions}})).moving[:, 1]
    assert car["d"][40] == pytest.approx(-3.6 + 0.375 + 0.75, abs=0.01)
    assert car["yaw"][40] == pytest.approx(math.atan(1.5 / 20))
    assert car["d"][round(3.95 / 0.05) :] == pytest.approx(0, abs=1e-3)
    assert car["s"][-1] == pytest.approx(200 + 20 * 5 + 20**2 / 10, abs=0.01)


def test_an_actor_keeps_its_ground_speed_on_the_outside_of_a_bend():
    car = play(
        scenario(road={"curvature": 0.01, "length": 500}, actors={"a": {"lane": 2, "s": 200, "speed": 20}})
    ).moving[:, 1]
    assert np.hypot(np.diff(car["x"]), np.diff(car["y"])) == pytest.approx(1.0, abs=1e-3)


@pytest.mark.parametrize("start", np.linspace(150, 156, 5))
def test_nothing_passes_through_a_thin_wall(start):
    """At 5 m a step, no sampled pose need overlap the wall."""
    sheet = {"lane": 1, "s": start, "size": (0.01, 3.0)}
    case = scenario(100.0, 1.0, ego={"size": (1.0, 1.0), "hold_until": 1.0}, obstacles={"sheet": sheet})
    result, _ = drive(case, Fixed(), IDEAL)
    assert result["collided_with"] == "sheet" and result["impact_speed"] == pytest.approx(100)
    assert result["collision_time"] == pytest.approx((start - 100.505) / 100)
    assert result["collision_x"] == pytest.approx(start - 0.505)


def test_two_other_cars_colliding_is_logged_and_is_not_the_egos_collision():
    cars = {"fast": {"lane": 0, "s": 100, "speed": 30}, "slow": {"lane": 0, "s": 124.5, "speed": 10}}
    result, run = drive(scenario(actors=cars), Cruise(), IDEAL)
    assert (result["collided"], result["other_collisions"]) == (False, 1)
    (contact,) = [contact for frame in run.frames for contact in frame.truth.contacts]
    assert (contact.time, contact.first, contact.second, contact.speed) == pytest.approx((1.0, 1, 2, 20))
    fast, slow = run.frames[-1].truth.bodies["s"][1:]
    assert slow - fast == pytest.approx(4.5, abs=0.01)


@pytest.mark.parametrize(
    ("actor", "expected"),
    [
        ({"lane": 1, "s": 154.5, "speed": 10}, 4.0),
        ({"lane": 1, "s": 45.5, "speed": 30}, 4.0),
        ({"lane": 1, "s": 110, "speed": 30}, None),  # pulling away
        ({"lane": 0, "s": 150, "speed": 20, "oncoming": True}, None),  # in the other lane
    ],
)
def test_time_to_collision_is_signed_and_needs_overlapping_paths(actor, expected):
    result, _ = drive(scenario(20.0, 1.0, ego={"hold_until": 1.0}, actors={"a": actor}), Fixed(), IDEAL)
    assert result["min_ttc"] == pytest.approx(expected)


def test_time_to_collision_sees_a_cut_in_but_not_the_barrier_of_a_bend():
    road, held = {"curvature": 0.004}, {"hold_until": 1.5}
    barrier = {"b": {"start": 50, "end": 300, "lane": 1, "offset": -2.0}}
    assert drive(scenario(20, 1.5, held, road=road, walls=barrier), Fixed(), IDEAL)[0]["min_ttc"] is None
    intruder = {
        "lane": 0,
        "s": 101,
        "speed": 20,
        "actions": [{"at": 0, "change_lane": {"to": 1, "lateral_speed": 0.5}}],
    }
    result, _ = drive(scenario(20, 1.5, held, road=road, actors={"a": intruder}), Fixed(), IDEAL)
    assert result["min_ttc"] == pytest.approx(2.1, abs=0.15)


def test_leaving_the_road_and_hard_braking_are_scored_from_the_truth():
    assert drive(scenario(), Fixed(steer=0.02), IDEAL)[0]["off_road"]
    gentle, hard = (drive(scenario(), Fixed(brake=pedal), IDEAL)[0] for pedal in (0.3, 0.6))
    assert (gentle["intervened"], gentle["off_road"], hard["intervened"], hard["final_speed"]) == (
        False,
        False,
        True,
        0,
    )


def test_a_control_that_is_not_a_number_is_an_error():
    with pytest.raises(ValueError, match="steer=nan"):
        drive(scenario(), Fixed(steer=math.nan), IDEAL)


@pytest.mark.parametrize(("speed", "curvature"), [(3.0, 0.007), (22.0, -0.004), (36.0, 0.0)])
def test_the_controller_holds_line_and_speed(speed, curvature):
    result, run = drive(scenario(speed, 10.0, road={"curvature": curvature}), Cruise())
    assert np.abs(run.ego("d")).max() < 0.25
    assert result["final_speed"] == pytest.approx(speed, rel=0.02)


def test_an_empty_road_causes_no_braking_and_a_wall_does():
    """Road clutter is removed by height, and either sensor alone can stop the car."""
    wall = {"wall": {"lane": 1, "s": 190, "size": (0.4, 12.0), "height": 2.0}}
    for off in ({}, {"lidar": {"enabled": False}}, {"radar": {"enabled": False}}):
        sensors = type(IDEAL)(**off)
        assert not drive(scenario(20, 8), Aeb(), sensors)[0]["intervened"]
        result, _ = drive(scenario(20, 8, obstacles=wall), Aeb(), sensors)
        assert (result["intervened"], result["collided"], result["final_speed"]) == (True, False, 0)
