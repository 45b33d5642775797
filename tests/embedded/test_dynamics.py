import math

import numpy as np
import pytest

from closecall.core.messages import Control
from closecall.core.specs import GRAVITY, STEP, Vehicle
from closecall.sim.embedded.dynamics import CAR, FRONT_GRIP, REAR_GRIP, STEER_RATE, Plant, advance


def history(speed, seconds, throttle=0.0, brake=0.0, steer=0.0, friction=0.9, slope=(0.0, 0.0), **deviation):
    car, states = np.zeros(1, CAR), []
    car["forward"] = speed
    for _ in range(round(seconds / STEP)):
        advance(car, Plant(Vehicle(), friction, **deviation), Control(throttle, brake, steer), slope)
        states.append(car[0].copy())
    return np.array(states)


@pytest.mark.parametrize("speed", [8.0, 20.0, 33.0])
def test_gentle_cornering_matches_the_linear_single_track_model(speed):
    last = history(speed, 3, throttle=0.06, steer=0.005)[-1]
    understeer = (1 / FRONT_GRIP - 1 / REAR_GRIP) / GRAVITY
    assert last["yaw_rate"] == pytest.approx(
        last["forward"] * 0.003 / (2.7 + understeer * last["forward"] ** 2), rel=0.02
    )
    assert last["y"] > 0


@pytest.mark.parametrize("friction", [0.3, 0.9])
def test_friction_sets_the_stopping_distance_and_the_car_then_stays_put(friction):
    states = history(25.0, 14, brake=1.0, friction=friction)
    assert states["x"][-1] == pytest.approx(25**2 / (2 * friction * GRAVITY), rel=0.1)
    assert states["forward"].min() == 0 and states["x"][-1] == states["x"][-40]


@pytest.mark.parametrize("friction", [0.4, 0.9])
def test_no_input_gets_more_than_the_friction_circle(friction):
    states = history(30.0, 2, brake=1.0, steer=1.0, friction=friction)
    total = np.hypot(states["accel_x"], states["accel_y"])
    assert 0.8 * friction * GRAVITY < total.max() < friction * GRAVITY + 0.4  # drag comes on top


def test_actuators_lag_and_the_steering_is_rate_limited():
    states = history(10.0, 1, throttle=1.0, steer=1.0)
    assert np.diff(states["steer"]).max() == pytest.approx(STEER_RATE * STEP)
    assert 0 < states["drive"][0] < 0.6 * states["drive"][-1]


def test_creeping_on_full_lock_follows_the_geometry_down_to_rest():
    states = history(1.0, 12, steer=1.0)
    rolling = states[30]
    assert rolling["yaw_rate"] == pytest.approx(rolling["forward"] * math.tan(0.6) / 2.7, rel=0.03)
    assert states["forward"][-1] == states["yaw_rate"][-1] == 0


@pytest.mark.parametrize("grade", [-0.08, 0.08])
def test_gravity_changes_a_stopping_distance_as_the_closed_form_says(grade):
    angle = math.atan(grade)
    stop = history(20.0, 6.0, brake=1.0, friction=0.5, slope=(grade, 0.0), pedal_lag=0.01)["x"][-1]
    braking = GRAVITY * (0.96 * 0.5 * math.cos(angle) + math.sin(angle)) + 0.12 + 0.00025 * 20**2 / 2
    assert stop == pytest.approx(20**2 / (2 * braking), rel=0.01)


def test_on_a_hill_the_car_rolls_off_unless_it_is_braked_and_drifts_down_a_bank():
    assert history(0.0, 2.0, slope=(-0.08, 0.0))["forward"][-1] == pytest.approx(2 * (0.78 - 0.12), rel=0.02)
    held = history(0.0, 2.0, brake=0.3, slope=(-0.08, 0.05))
    assert math.hypot(held["x"][-1], held["y"][-1]) < 0.01
    assert history(20.0, 3.0, slope=(0.0, 0.05))["y"][-1] < -0.3


def test_a_heavier_car_with_weaker_brakes_answers_in_proportion():
    nominal, laden = (history(20.0, 1.0, brake=0.5, **car)["drive"][-1] for car in ({}, {"mass": 1.25, "brakes": 0.9}))
    assert laden / nominal == pytest.approx(0.9 / 1.25)
