import math

import pytest
from support import IDEAL, drive, play, scenario, shipped

from closecall.agents.aeb import Aeb
from closecall.core.messages import Control
from closecall.core.specs import STEP, Sensors
from closecall.experiment.avoidability import search as avoidable
from closecall.experiment.avoidability.search import find_escape, is_avoidable, reaction_step
from closecall.sim.traffic.opening import set_up

SENSORS = Sensors()
NARROW = {"lanes": 1, "lane_width": 3.0, "shoulders": (0, 0)}
NOSE = 100 + 2.25  # s of the ego's bumper


def reaction_time(case, sensors=SENSORS):
    return reaction_step(set_up(case), play(case), sensors) * STEP


def wall_ahead(gap, speed, friction=0.9, **ego):
    wall = {"s": NOSE + gap + 0.1, "size": (0.2, 6.0)}
    return scenario(speed, 12.0, {"lane": 0, **ego}, road={**NARROW, "friction": friction}, obstacles={"wall": wall})


@pytest.mark.parametrize(("speed", "friction"), [(10, 0.9), (25, 0.9), (20, 0.4)])
def test_a_wall_is_avoidable_from_the_stopping_distance(speed, friction):
    """No car stops sooner than grip and drag allow; ours needs 4% more, and a tenth of a second for the brakes."""
    grip = friction * 9.81
    assert not is_avoidable(wall_ahead(speed**2 / (2 * (grip + 0.3)), speed, friction), SENSORS)
    assert is_avoidable(wall_ahead(speed**2 / (2 * 0.96 * grip) + 0.1 * speed, speed, friction), SENSORS)


def test_steering_avoids_what_braking_cannot_but_only_within_grip_and_kerbs():
    def stopped_car(seconds, **road):
        return scenario(30, ego={"lane": 0}, road=road, actors={"stopped": {"s": NOSE + 2.25 + 30 * seconds}})

    sidestep = math.sqrt(2 * 1.8 / (0.9 * 9.81))  # s for a point mass to move over by one width
    assert is_avoidable(stopped_car(sidestep + 0.25), SENSORS)
    assert not is_avoidable(stopped_car(sidestep - 0.1), SENSORS)
    assert not is_avoidable(stopped_car(sidestep + 0.25, **NARROW), SENSORS)


@pytest.mark.parametrize(("gap", "expected"), [(8.0, True), (4.0, False)])
def test_running_away_from_a_follower(gap, expected):
    """Gaining 6 m/s at 4 m/s² gives up 4.5 m."""
    follower = {"s": 100 - 4.5 - gap, "speed": 16}
    assert is_avoidable(scenario(10, ego={"lane": 0}, road=NARROW, actors={"follower": follower}), SENSORS) == expected


def test_the_car_has_no_control_while_held_or_before_late_data_arrives():
    assert is_avoidable(wall_ahead(35, 20), SENSORS)
    assert not is_avoidable(wall_ahead(35, 20, hold_until=0.7), SENSORS)
    assert not is_avoidable(wall_ahead(35, 20), Sensors(delay=0.7))


def test_what_the_sensors_cannot_see_in_time_is_unavoidable():
    short = Sensors(lidar={"range": 20}, radar={"enabled": False})
    assert reaction_time(wall_ahead(60, 20), short) == pytest.approx((60 + 2.25 - 20) / 20, abs=0.06)
    assert not is_avoidable(wall_ahead(60, 20), short)
    assert is_avoidable(wall_ahead(60, 20), Sensors(lidar={"range": 20}))
    assert not is_avoidable(wall_ahead(60, 20), Sensors(lidar={"enabled": False}, radar={"enabled": False}))


def test_a_hidden_car_counts_from_when_it_is_revealed():
    swerve = {"at": 2.0, "change_lane": {"to": 0, "lateral_speed": 2.0, "lateral_accel": 4.0}}
    van = {"lane": 1, "s": 115, "speed": 20, "size": (6, 2), "height": 3.0, "actions": [swerve]}
    case = scenario(20, 8.0, actors={"van": van, "stopped": {"lane": 1, "s": 195}})
    assert 2.2 < reaction_time(case) < 2.9
    assert reaction_time(case, IDEAL) == 0


@pytest.mark.parametrize(("speed", "begins"), [(20, 4.0), (15, 2.0)])
def test_a_threat_begins_with_the_action_that_makes_it_one(speed, begins):
    """The cut-in at 2 s is a threat only if the car is slower; otherwise its braking at 4 s is."""
    actions = [
        {"at": 0.5, "change_lane": {"to": 0, "offset": 0.3}},
        {"at": 2.0, "change_lane": {"to": 1}},
        {"at": 4.0, "change_speed": {"to": 0, "rate": 8}},
    ]
    case = scenario(20, 9.0, actors={"other": {"lane": 0, "s": 130, "speed": speed, "actions": actions}})
    assert reaction_time(case) == pytest.approx(begins + STEP)


def test_a_yes_comes_with_controls_that_work_with_real_sensors_on():
    case = shipped("rear_end", ego={"hold_until": 2.0})
    start, controls = find_escape(case, SENSORS)
    steps = iter([(0, 0, 0)] * round(start / STEP) + controls.tolist())

    class Replay:
        def reset(self, mission):
            pass

        def step(self, observation):
            return Control(*next(steps))

    result, _ = drive(case, Replay())
    assert start == 2.0 and result["sim_time"] == case.duration and not (result["collided"] or result["off_road"])


def test_the_simulator_overrules_the_search(monkeypatch):
    monkeypatch.setattr(avoidable, "_search", lambda *_: iter([None]))  # claims that coasting will do
    assert not is_avoidable(wall_ahead(35, 20), SENSORS)


def test_an_impossible_start_is_told_apart_from_an_agents_failure():
    for case, expected in [(wall_ahead(15, 20), False), (shipped("rear_end"), True)]:
        assert drive(case, Aeb(), IDEAL)[0]["collided"]
        assert is_avoidable(case, SENSORS) == expected
