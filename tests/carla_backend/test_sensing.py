"""What the agent is given: signs, shapes, and CARLA's habits."""

import numpy as np
import pytest
from carla_server.driving import drive, simulator_at
from support import scenario

from closecall.core.errors import SimulatorError
from closecall.core.messages import Control
from closecall.core.specs import STEP, Sensors

EXACT = Sensors(noise_scale=0.0)
LIDAR, RADAR = "sensor.lidar.ray_cast", "sensor.other.radar"
WALL = {"wall": {"lane": 1, "s": 145.0, "size": (0.4, 6.0), "height": 2.0}}


def off_the_road(observation, mission, mount):
    """Lidar points and one radar's detections, less those from the road and the ego."""
    points, found = observation.lidar, observation.radar
    found = found[found["mount"] == list(mission.sensors.radar.mounts).index(mount)]
    own = (np.abs(points[:, 0]) < 2.5) & (np.abs(points[:, 1]) < 1.0)
    return points[(points[:, 2] > 0.3) & ~own], found[0.7 + found["range"] * np.sin(found["elevation"]) > 0.3]


@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
def test_signs_of_lidar_radar_steering_and_yaw_rate(server, simulator, side):
    ahead = {"lane": 1 - side, "s": 120.0, "speed": 10.0}
    mission, _, observation, *_ = simulator.reset(scenario(15.0, actors={"ahead": ahead}), EXACT, 0)
    points, found = off_the_road(observation, mission, "front")
    assert len(points) > 20
    assert np.abs(points[:, 1] - side * 3.6).max() < 1.1
    assert points[:, 0].min() == pytest.approx(20 - 4.89 / 2, abs=0.3)
    assert len(found) > 3
    assert np.abs(found["range"] * np.sin(found["azimuth"]) - side * 3.6).max() < 1.1
    assert np.median(found["doppler"]) == pytest.approx(-5.0, abs=0.3)  # it would be -15 for a car without physics

    for _ in range(20):
        observation, truth = simulator.step(Control(0.3, 0.0, side * 0.05))
    ego, car = truth.bodies[0], mission.vehicle
    speed = observation.odometry.distance / STEP
    expected = side * 0.05 * car.max_steer / (car.wheelbase / speed + car.understeer * speed)
    assert observation.odometry.turn / STEP == pytest.approx(expected, rel=0.15)  # 20% less under the steering curve
    assert ego["yaw_rate"] == pytest.approx(expected, rel=0.15)
    assert observation.odometry.accel_y == pytest.approx(speed * ego["yaw_rate"], abs=0.3)
    assert side * ego["d"] > 0.3
    if hasattr(server, "ledger"):  # in CARLA's own axes, left is -y and a left turn lowers yaw
        (_, _, y, _, _, yaw, *_), (_, _, other_y, *_) = server.ledger()["actors"][:2]
        assert max(side * y, side * yaw, side * other_y) < -0.3


@pytest.mark.parametrize(("mount", "lane", "s"), [("left", 0, 100.0), ("right", 2, 100.0), ("rear", 1, 85.0)])
def test_each_radar_faces_its_own_way(simulator, mount, lane, s):
    case = scenario(actors={"other": {"lane": lane, "s": s, "speed": 20.0}})
    mission, _, observation, *_ = simulator.reset(case, EXACT, 0)
    for name in mission.sensors.radar.mounts:
        _, found = off_the_road(observation, mission, name)
        assert (len(found) > 5) == (name == mount), name


def test_radar_rays_follow_the_seed(stand_in, simulator):
    case = scenario(0.0, obstacles=WALL)
    first, again, other = (simulator.reset(case, EXACT, seed).observation.radar["azimuth"][:20] for seed in (0, 0, 1))
    assert first == pytest.approx(again)
    assert first != pytest.approx(other, abs=1e-3)


def test_the_first_observations_hold_no_start_up_spikes(simulator):
    _, run = drive(simulator, scenario(25.0, 0.3, ego={"s": 500.0}), sensors=EXACT)
    for frame in run.frames:
        assert abs(frame.observation.odometry.accel_x) < 1.5
        assert frame.observation.odometry.distance == pytest.approx(25.0 * STEP, abs=0.02)
        assert np.abs(frame.observation.radar["doppler"]).max() < 25.5


def test_lidar_makes_a_whole_turn_and_matches_its_frame(simulator):
    _, run = drive(simulator, scenario(20.0, 1.5, obstacles=WALL), sensors=EXACT)
    for frame in run.frames:
        points = frame.observation.lidar
        assert np.histogram(np.arctan2(points[:, 1], points[:, 0]), 12, (-np.pi, np.pi))[0].min() > 500
        face = points[(points[:, 2] > 0.4) & (points[:, 0] > 3.0), 0]
        assert np.median(face) == pytest.approx(144.8 - frame.truth.bodies[0]["x"], abs=0.25)  # a frame is 1 m


def test_road_and_roof_returns_do_not_brake_the_car(simulator):
    low = Sensors.model_validate({"lidar": {"channels": 32, "lower_deg": -30.0, "z": 1.0}})
    result, run = drive(simulator, scenario(20.0, 3.0), "aeb", low)
    points, found = run.frames[10].observation.lidar, run.frames[10].observation.radar
    assert np.sum((np.hypot(points[:, 0], points[:, 1]) < 2.4) & (points[:, 2] > 0.7)) > 500
    assert np.sum(np.abs(points[:, 2]) < 0.1) > 5000
    assert len(found) > 20
    assert not result["intervened"]
    assert all(len(frame.scene.tracks) == 0 for frame in run.frames)


@pytest.mark.parametrize(
    "sensors",
    [{"radar": {"enabled": False}}, {"lidar": {"enabled": False}}, {"radar": {"wrong_doppler": 0.25}}, {"delay": 0.1}],
    ids=["lidar alone", "radar alone", "wrong speeds", "late"],
)
def test_a_wall_is_braked_for(simulator, sensors):
    chosen = Sensors.model_validate(sensors)
    result, run = drive(simulator, scenario(15.0, 4.0, obstacles=WALL), "aeb", chosen)
    assert result["intervened"]
    assert not result["collided"]
    seen = run.frames[20].observation
    assert (len(seen.lidar) > 0, len(seen.radar) > 0) == (chosen.lidar.enabled, chosen.radar.enabled)
    assert seen.latency == pytest.approx(chosen.delay)


def test_noise_and_drop_out_follow_the_data_sheet(simulator):
    def face(**lidar):
        sensors = Sensors.model_validate({"lidar": lidar, "noise_scale": 2.0})
        near = {"wall": WALL["wall"] | {"s": 108.2}}
        points = simulator.reset(scenario(0.0, obstacles=near), sensors, 0).observation.lidar
        return points[(points[:, 2] > 0.4) & (points[:, 0] > 3.0), 0]

    clean, rough = face(range_sigma=0.0, dropout=0.0), face(range_sigma=0.1, dropout=0.5)
    assert len(rough) / len(clean) == pytest.approx(0.5, abs=0.06)
    assert np.sqrt(rough.var() - clean.var()) == pytest.approx(0.2, rel=0.2)


def test_odometry_goes_on_where_there_is_no_fix(simulator):
    _, run = drive(simulator, scenario(20.0, 2.0, road={"no_fix": [(101.0, 500.0)]}))
    assert [frame.observation.fix is not None for frame in run.frames] == [True] + [False] * 40
    assert run.frames[-1].scene.ego.s == pytest.approx(run.ego("s")[-1], abs=1.0)


def test_a_missed_frame_is_an_empty_reading_and_is_counted(stand_in):
    stand_in.misbehave(lose={LIDAR: [90]})
    with simulator_at(stand_in.host, stand_in.port, sensor_timeout=1.0) as simulator:
        result, run = drive(simulator, scenario(20.0, 4.0))
    assert sum(len(frame.observation.lidar) == 0 for frame in run.frames) == result["missed_frames"] == 1


def test_a_sensor_that_falls_silent_is_an_error(stand_in, simulator):
    simulator.reset(scenario(), EXACT, 0)
    simulator._run.rig.patience = 0.1
    stand_in.misbehave(mute=[LIDAR])
    with pytest.raises(SimulatorError, match="lidar sent nothing for 4 steps"):
        for _ in range(5):
            simulator.step(Control())


@pytest.mark.parametrize("sensor", [LIDAR, RADAR])
def test_a_prop_that_a_sensor_cannot_see_is_not_used(stand_in, simulator, sensor):
    def built_from(*hidden):
        stand_in.misbehave(invisible={sensor: hidden})
        simulator.close()
        return simulator.reset(scenario(obstacles=WALL), EXACT, 0).info["blueprints"]

    assert "wall: static.prop.vendingmachine" in built_from()
    assert "wall: static.prop.container" in built_from("static.prop.vendingmachine")
    assert "wall: vehicle." in built_from(*simulator.props)
    with pytest.raises(SimulatorError, match=r"sim.props has no usable .*vendingmachine is invisible to (lidar|radar)"):
        built_from(*simulator.props, *simulator.cars)


def test_the_chase_camera_gives_rgb(stand_in):
    with simulator_at(stand_in.host, stand_in.port, chase_camera=True) as simulator:
        assert simulator.camera_image() is None
        drive(simulator, scenario(duration=0.2))
        assert simulator.camera_image().shape == (270, 480, 3)
        assert simulator.camera_image()[0, 0].tolist() == [255, 128, 0]


class TestContact:
    THIN = scenario(22.0, 3.0, obstacles={"fence": {"lane": 1, "s": 130.0, "size": (0.1, 4.0), "height": 1.0}})

    def test_the_sensor_alone_is_enough(self, stand_in, simulator):
        result, _ = drive(simulator, self.THIN)
        assert (result["collided_with"], result["contact_seen_by"]) == ("fence", "sensor")

    def test_box_overlap_alone_is_enough(self, stand_in, simulator):
        stand_in.misbehave(ghosts=True)
        result, _ = drive(simulator, self.THIN)
        assert (result["collided_with"], result["contact_seen_by"]) == ("fence", "boxes")
        assert result["collision_x"] == pytest.approx(129.95 - 4.89 / 2, abs=0.02)
        assert result["collision_time"] == pytest.approx(27.5 / 22, abs=0.02)
        assert result["impact_speed"] == pytest.approx(22.0, abs=0.3)

    def test_being_hit_at_a_standstill_counts(self, simulator):
        result, _ = drive(simulator, scenario(0.0, 3.0, actors={"follower": {"lane": 1, "s": 85.0, "speed": 8.0}}))
        assert result["collided_with"] == "follower"
        assert result["impact_speed"] == pytest.approx(8.0, abs=0.3)

    def test_the_map_counts_but_the_road_underneath_does_not(self, stand_in, simulator):
        stand_in.misbehave(scrape=list(range(100)), graze=[5, 100])
        result, _ = drive(simulator, scenario(20.0, 5.0))
        assert result["collided_with"] == "scenery"
        assert result["collision_time"] == pytest.approx((99 - result["run_up_ticks"]) * STEP)
        assert result["impact_speed"] == pytest.approx(20.0, abs=0.3)
