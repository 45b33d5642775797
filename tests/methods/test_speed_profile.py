import numpy as np
import pytest
from methods.scenes import ego, tracks
from scipy.stats import norm

from closecall.agents.planning.speed_profile import (
    SpeedLaw,
    acceleration,
    allowed_speed,
    allowed_speeds,
    backward_pass,
    demand,
)
from closecall.agents.risk.motion import advance, grow
from closecall.agents.risk.path_probability import Drift, probabilities_along, station_draws
from closecall.core.specs import Vehicle

LIMIT = 100 / 3.6
NO_DRIFT = Drift(0.0, 0.0, 0.0, 0.0)


@pytest.mark.parametrize(
    ("p", "exponent", "kmh"),
    [
        (0.0, 1, 100),
        (0.01, 1, 100),
        (0.07, 1, 14.29),
        (0.49, 1, 2.04),
        (0.51, 1, 0),
        (0.01, 2, 100),
        (0.04, 2, 50),
        (1, 2, 10),
    ],
)
def test_speed_from_probability(p, exponent, kmh):
    law = SpeedLaw(exponent=float(exponent), stop_probability=2.0)
    assert 3.6 * allowed_speed(float(p), LIMIT, law) == pytest.approx(kmh, abs=0.01)


@pytest.mark.parametrize("exponent", [1.0, 2.0])
def test_stop_probability_and_stand_off(exponent):
    stations = np.arange(10.0)
    speeds = allowed_speeds(stations, np.where(stations == 7, 0.5, 0.0), LIMIT, SpeedLaw(exponent=exponent), 2.0)
    assert speeds.tolist() == [LIMIT] * 5 + [0] * 5


def test_backward_pass_is_the_fastest_profile_that_can_be_braked_for():
    rng = np.random.default_rng(0)
    stations, speeds = np.cumsum(rng.uniform(0.5, 3, 60)), rng.uniform(2, 30, 60)
    expected = [np.sqrt(speeds[k:] ** 2 + 2 * 3.0 * (stations[k:] - stations[k])).min() for k in range(60)]
    profile = backward_pass(stations, speeds, 3.0)
    assert profile == pytest.approx(expected)
    assert min(map(acceleration, profile, profile[1:], np.diff(stations))) == pytest.approx(-3.0)


@pytest.mark.parametrize(("s", "accel"), [(0.0, 0.0), (100.0, -2.0), (150.0, -4.0)])
def test_demand_brakes_harder_only_when_late(s, accel):
    stations = np.arange(210.0)
    speeds = np.where(stations < 200, 20.0, 0.0)
    assert demand(stations, speeds, backward_pass(stations, speeds, 2.0), s, 20.0, 2.0) == pytest.approx(accel)


def test_odometry_model_drives_a_circle():
    pose = (0.0, 0.0, 0.0)
    for _ in range(100):
        pose = advance(pose, 20 * np.pi / 200, np.pi / 200)
    assert pose == pytest.approx((20, 20, np.pi / 2), abs=1e-3)


def test_covariance_growth_matches_simulated_odometry():
    rng, count = np.random.default_rng(0), 40_000
    cov, pose = np.diag([0.1, 0.2, 0.01]) ** 2, (0.0, 0.0, 0.5)
    x, y, yaw = rng.multivariate_normal(pose, cov, count).T
    for _ in range(20):
        cov, pose = grow(cov, pose[2] + 0.02, 2.0, 0.05**2, 0.004**2), advance(pose, 2.0, 0.04)
        distance, turn = rng.normal(2.0, 0.05, count), rng.normal(0.04, 0.004, count)
        x, y, yaw = x + distance * np.cos(yaw + turn / 2), y + distance * np.sin(yaw + turn / 2), yaw + turn
    assert cov == pytest.approx(np.cov([x, y, yaw]), rel=0.04)


def along(stations, things, sigma_d=0.0, drift=NO_DRIFT):
    cov = np.diag([0.0, sigma_d**2, 0.0])
    return probabilities_along(
        np.array(stations, float), 0.0, ego(), cov, Vehicle(), drift, things, station_draws(4096, 0)
    )


def tunnel(mapped):
    wall = {"s": 50.0, "length": 200.0, "width": 1.0, "static": True, "mapped": mapped}
    return tracks({**wall, "d": 2.0}, {**wall, "d": -2.0})  # each 0.6 m from the car's side


def test_localisation_error_counts_against_mapped_obstacles_alone():
    assert along([0, 80], tunnel(mapped=True), sigma_d=0.4) == pytest.approx(0.1336, abs=0.002)
    assert along([0, 80], tunnel(mapped=False), sigma_d=0.4).tolist() == [0, 0]


@pytest.mark.parametrize("mapped", [False, True])
def test_error_that_grows_from_now_on_counts_against_both(mapped):
    p = along(range(101), tunnel(mapped), drift=Drift(0.0, 4e-7, 0.0, 0.0))
    # A heading that wanders by q rad² a metre moves a point x m ahead of the rear axle by this variance.
    sigma = np.sqrt(4e-7 * ((100 + 3.65) ** 3 - 3.65**3) / 3)
    assert p[0] == 0
    assert p[-1] == pytest.approx(2 * norm.sf(0.6 / sigma), abs=0.006)


def test_a_thin_wall_cannot_hide_between_stations():
    for s in np.linspace(20, 21, 7):
        assert along(range(40), tracks({"s": s, "length": 0.01, "width": 5.0, "static": True})).max() == 1


def test_moving_tracks_are_met_where_they_will_be():
    stations = np.arange(150.0)
    assert along(stations, tracks({"s": 30.0, "vs": 22.2}, {"s": -20.0, "vs": 30.0})).max() == 0
    # Closing 11.1 m/s on a gap of 25.5 m, less half a second of the other's travel.
    assert np.argmax(along(stations, tracks({"s": 30.0, "vs": 11.1}))) == 40
