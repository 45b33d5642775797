import math

import numpy as np
import pytest
import shapely
from support import drive, scenario

from closecall.agents.cruise import Cruise
from closecall.core.geometry import outlines
from closecall.core.specs import Sensors
from closecall.sim.embedded import EmbeddedSimulator

EXACT = Sensors(noise_scale=0.0, lidar={"dropout": 0.0}, radar={"dropout": 0.0})


def first_look(case, sensors=EXACT, seed=0):
    start = EmbeddedSimulator().reset(case, sensors, seed)
    return start.observation, start.truth.bodies


def test_an_empty_road_returns_rings_where_the_beams_meet_it():
    cloud = first_look(scenario())[0].lidar
    assert np.abs(cloud[:, 2]).max() < 1e-4
    rings = [1.9 / math.tan(math.radians(down)) for down in np.arange(13.5, 1, -1)]
    assert np.sort(np.hypot(cloud[:, 0], cloud[:, 1])) == pytest.approx(np.repeat(rings, 720), rel=1e-4)


def test_a_level_beam_hits_what_shapely_hits_first():
    places = np.random.default_rng(0).uniform([60, -5, 0], [140, 5, 180], (14, 3))
    things = {
        f"o{i}": {"lane": 1, "s": s, "offset": d, "heading_deg": turn, "height": 5.0}
        for i, (s, d, turn) in enumerate(places.tolist())
        if abs(s - 100) > 6
    }
    level = EXACT.model_copy(update={"lidar": EXACT.lidar.model_copy(update={"upper_deg": 0.001})})
    observation, bodies = first_look(scenario(obstacles=things), level)
    others = bodies[1:]
    shapes = shapely.union_all(shapely.polygons(outlines(others["x"] - 100, others["y"], others["yaw"], 4.5, 1.8)))
    hits = observation.lidar[observation.lidar[:, 2] > 1.9]
    rays = [
        shapely.LineString([(0, 0), (100 * math.cos(a), 100 * math.sin(a))]) for a in np.radians(np.arange(720) / 2)
    ]
    expected = [shapely.Point(0, 0).distance(shapes & ray) for ray in rays if shapes.intersects(ray)]
    assert len(expected) > 50
    assert np.hypot(hits[:, 0], hits[:, 1]) == pytest.approx(expected, abs=1e-3)


def test_radar_reads_closing_speed_as_negative_and_left_as_positive_and_sees_the_road():
    radar = first_look(scenario(20.0, actors={"a": {"lane": 0, "s": 125.0, "speed": 5.0}}))[0].radar
    front = radar[radar["mount"] == 0]
    ahead = np.cos(front["azimuth"]) * np.cos(front["elevation"])
    on_car = np.isclose(front["doppler"], -15 * ahead, atol=1e-6)
    assert on_car.sum() > 5 and (front["azimuth"][on_car] > 0).all()
    road = front[~on_car]
    assert len(road) > 5 and road["doppler"] == pytest.approx(-20 * ahead[~on_car])
    assert 0.7 + road["range"] * np.sin(road["elevation"]) == pytest.approx(0, abs=1e-6)


def test_noise_and_dropout_have_their_configured_size():
    clean = first_look(scenario())[0].lidar
    noisy = first_look(scenario(), Sensors(lidar={"dropout": 0.25, "range_sigma": 0.05}))[0].lidar
    assert len(noisy) / len(clean) == pytest.approx(0.75, abs=0.03)
    ranges = np.linalg.norm(noisy - [0, 0, 1.9], axis=1)
    assert np.std(ranges * noisy[:, 2] / (1.9 - noisy[:, 2])) == pytest.approx(0.05, rel=0.1)


def test_no_fix_arrives_on_a_stretch_that_has_none():
    _, run = drive(scenario(20.0, 6.0, road={"no_fix": [(130, 190)]}), Cruise())
    fixed_at = [s for s, frame in zip(run.ego("s"), run.frames, strict=True) if frame.observation.fix]
    assert not [s for s in fixed_at if 130 <= s <= 190]
    assert min(fixed_at) < 130 and max(fixed_at) > 190


def test_a_seed_fixes_all_noise_and_another_seed_changes_every_sensor():
    case = scenario(actors={"a": {"lane": 1, "s": 130.0, "speed": 20.0}})
    first, again, other = (first_look(case, Sensors(), seed)[0] for seed in (1, 1, 2))
    for sensor in ("odometry", "fix", "lidar", "radar"):
        assert np.array_equal(getattr(first, sensor), getattr(again, sensor))
        assert not np.array_equal(getattr(first, sensor), getattr(other, sensor))


def test_the_truth_reaches_an_agent_under_ideal_sensors_alone():
    case = scenario(obstacles={"secret": {"lane": 0, "s": 150.0}, "known": {"lane": 2, "s": 170.0, "mapped": True}})
    start = EmbeddedSimulator().reset(case, Sensors(), 0)
    assert start.observation.scene is None and start.mission.mapped["s"].tolist() == [170]
    assert first_look(case, Sensors(ideal=True))[0].scene.tracks["s"].tolist() == [150, 170]
