import math

import numpy as np
import pytest
from scipy.stats import chi2
from support import drive, scenario

from closecall.agents.cruise import Cruise
from closecall.core.specs import Sensors

RUNS = 100
BLIND = Sensors(lidar={"enabled": False}, radar={"enabled": False})


def final_errors(road):
    for seed in range(RUNS):
        last = drive(scenario(20.0, 4.0, road=road), Cruise(), BLIND, seed)[1].frames[-1]
        true, believed = last.truth.bodies[0], last.scene.ego
        heading = true["yaw"] - road.get("curvature", 0) * believed.s
        yield np.array([believed.s - true["s"], believed.d - true["d"], believed.heading - heading]), last.scene.cov


@pytest.mark.parametrize("road", [{}, {"no_fix": [(0, 800)]}, {"curvature": 0.004}], ids=["fixes", "no fix", "bend"])
def test_the_filters_errors_agree_with_its_own_covariance(road):
    errors, covariances = map(np.array, zip(*final_errors(road), strict=True))
    normalised = np.einsum("ni,nij,nj->n", errors, np.linalg.inv(covariances), errors)
    low, high = chi2.ppf([0.001, 0.999], 3 * RUNS) / RUNS
    assert low < normalised.mean() < high
    claimed = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2).mean(axis=0))
    assert np.sqrt((errors**2).mean(axis=0)) == pytest.approx(claimed, rel=4 / math.sqrt(2 * RUNS))


def test_without_fixes_the_doubt_grows_and_with_them_it_does_not():
    def doubt(road):
        return drive(scenario(20.0, 10.0, road=road), Cruise(), BLIND)[1].frames[-1].scene.cov[1, 1]

    assert doubt({}) < 0.08**2 < doubt({"no_fix": [(0, 800)]}) / 10


def test_a_long_wait_does_not_turn_the_car():
    for seed in range(3):
        frames = drive(scenario(0.0, 40.0), Cruise(), BLIND, seed)[1].frames
        assert abs(frames[-1].scene.ego.heading - frames[0].scene.ego.heading) < 0.005
