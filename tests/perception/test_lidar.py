import math

import numpy as np
import pytest
from support import scenario

from closecall.agents.perception import Perception
from closecall.agents.perception.lidar import fit_ground, turns
from closecall.core.specs import LidarSpec, Sensors
from closecall.sim.embedded import EmbeddedSimulator
from closecall.sim.embedded.lidar import Lidar
from closecall.sim.traffic.script import play

CAR_AHEAD = scenario(0.0, obstacles={"car": {"lane": 1, "s": 140.0}})


def settled_scene(change):
    start = EmbeddedSimulator().reset(CAR_AHEAD, Sensors(radar={"enabled": False}), 0)
    perception = Perception(start.mission)
    for _ in range(6):
        scene = perception.update(start.observation._replace(lidar=change(start.observation.lidar)))
    return scene


def test_the_fast_bearing_matches_atan2():
    for x, y in np.random.default_rng(0).normal(size=(500, 2)).tolist():
        assert turns(x, y) == pytest.approx(math.atan2(y, x) / math.tau % 1, abs=0.01 / 360)


@pytest.mark.parametrize(("pitch_deg", "roll_deg"), [(2, 0), (-2, 1), (1, -2)])
def test_a_tilted_road_is_removed_and_a_car_on_it_is_kept(pitch_deg, roll_deg):
    pitch, roll = math.radians(pitch_deg), math.radians(roll_deg)
    cloud = Lidar(LidarSpec(), 1.0, np.random.default_rng(0)).scan(play(CAR_AHEAD).bodies(0), pitch, roll)
    ground = np.zeros(3)
    fit_ground(cloud, ground)
    assert ground[:2] == pytest.approx([pitch, -roll], abs=5e-4)
    (track,) = settled_scene(lambda _: cloud).tracks
    assert track["s"] - track["length"] / 2 == pytest.approx(137.75, abs=0.3)


def test_returns_from_the_cars_own_roof_are_cropped():
    roof = np.random.default_rng(0).uniform([-2.2, -0.9, 1.4], [2.2, 0.9, 1.5], (3000, 3)).astype(np.float32)
    assert len(settled_scene(lambda cloud: np.vstack([cloud, roof])).tracks) == 1


def test_a_side_that_was_not_scanned_is_not_free():
    seen = settled_scene(lambda cloud: cloud[cloud[:, 1] > 0]).seen
    assert (seen[10:350] == 100).all() and (seen[370:710] == 0).all()


def test_points_that_are_not_numbers_are_ignored():
    rubbish = np.array([[np.nan, 1, 1], [5, np.inf, 1], [5, 1, np.nan], [np.nan] * 3], np.float32).repeat(50, axis=0)
    assert len(settled_scene(lambda cloud: np.vstack([cloud, rubbish])).tracks) == 1
