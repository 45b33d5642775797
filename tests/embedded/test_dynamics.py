import math

import numpy as np
import pytest

from closecall.core.specs import GRAVITY, STEP, Vehicle
from closecall.sim.embedded.dynamics import CAR, FRONT_GRIP, REAR_GRIP, STEER_RATE, advance


def history(speed, seconds, throttle=0.0, brake=0.0, steer=0.0, friction=0.9):
    car, states = np.zeros(1, CAR), []
    car["forward"] = speed
    for _ in range(round(seconds / STEP)):
        advance(car, Vehicle(), friction, throttle, brake, steer)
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
