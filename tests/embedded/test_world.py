"""The scenario keys that give the world a shape."""

import numpy as np
import pytest
from support import drive, scenario, shipped_suite

from closecall.core.errors import InputError
from closecall.core.messages import Control
from closecall.core.specs import Sensors
from closecall.scenarios.loading import dump_scenario, load_scenario
from closecall.scenarios.roads import build_road
from closecall.sim.embedded import EmbeddedSimulator

EXACT = Sensors(noise_scale=0, lidar={"channels": 64, "upper_deg": 5.0, "dropout": 0})


def cloud_of(case):
    return EmbeddedSimulator().reset(case, EXACT, 0).observation.lidar


def test_a_vertical_curve_is_its_parabola():
    road = {"grade": 0.04, "vertical_curves": [{"start": 200, "to": -0.02, "radius": 2000}]}
    heights = build_road(scenario(road=road).road).line["z"]
    assert heights[[200, 260, 320, 420]] - heights[0] == pytest.approx([8.0, 9.5, 9.2, 7.2], abs=0.02)


def test_a_roadside_follows_from_its_seed():
    first, again, other = (cloud_of(scenario(road={"roadside": "town", "roadside_seed": seed})) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert first[:, 2].max() > 3.0 and np.abs(cloud_of(scenario())[:, 2]).max() < 0.01


@pytest.mark.parametrize(("shape", "is_open"), [("trailer", True), ("bus", False)])
def test_rays_pass_under_a_trailer(shape, is_open):
    cloud = cloud_of(scenario(0.0, obstacles={"it": {"lane": 1, "s": 112.0, "shape": shape, "heading_deg": 90}}))
    beyond = cloud[(np.abs(cloud[:, 1]) < 1.0) & (cloud[:, 0] > 17.0)]
    assert (len(beyond) > 0) == is_open


def test_a_car_has_a_bonnet_lower_than_its_roof():
    cloud = cloud_of(scenario(0.0, obstacles={"it": {"lane": 1, "s": 110.0, "shape": "car", "heading_deg": 90}}))
    car = cloud[(cloud[:, 2] > 0.1) & (cloud[:, 0] > 5.0)]
    assert car[:, 2].max() == pytest.approx(1.5, abs=0.05) and car[car[:, 1] > 1.7, 2].max() < 1.05


def test_both_worlds_hold_the_same_traffic_and_only_the_shaped_one_varies():
    plain, shaped = (list(shipped_suite("threats", sample=10, world=world)) for world in ("plain", None))
    for one, other in zip(plain, shaped, strict=True):
        assert [(a.s, a.speed, a.actions) for a in one.scenario.actors.values()] == [
            (a.s, a.speed, a.actions) for a in other.scenario.actors.values()
        ]
    assert {(case.scenario.road.friction, case.scenario.road.roadside) for case in plain} == {(0.9, "none")}
    assert len({case.scenario.road.friction for case in shaped}) > 5
    assert len({case.scenario.ego.deviation for case in shaped}) == 10


def test_a_shaped_case_survives_a_file(tmp_path):
    case = shipped_suite("benign", sample=1)[0].scenario
    (tmp_path / "case.yaml").write_text(dump_scenario(case))
    assert load_scenario(tmp_path / "case.yaml") == case


@pytest.mark.parametrize(
    ("road", "message"),
    [
        ("grade: 8", "road.grade"),
        ("roadside: forest", "road.roadside"),
        ("overhead: [{start: 50, end: 40}]", "end must be beyond the start"),
    ],
)
def test_a_bad_shape_is_named(tmp_path, road, message):
    (tmp_path / "bad.yaml").write_text(f"road: {{{road}}}\nego: {{s: 10}}")
    with pytest.raises(InputError, match=f"bad.yaml.*{message}"):
        load_scenario(tmp_path / "bad.yaml")


def test_braking_is_judged_by_what_was_asked_for():
    class Stamping:
        def reset(self, mission):
            pass

        def step(self, observation):
            return Control(throttle=0.0, brake=0.8, steer=0.0)

    result, _ = drive(scenario(20.0, 1.0, road={"friction": 0.2}), Stamping())
    assert result["intervened"] and result["final_speed"] > 17.5
