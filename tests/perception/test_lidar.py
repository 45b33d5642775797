"""What the lidar alone makes of ground, scenery and the car's own body."""

import math

import numpy as np
import pytest
from support import drive, scenario

from closecall.agents.cruise import Cruise
from closecall.agents.guardian import Guardian
from closecall.agents.perception import Perception
from closecall.core.geometry import turns
from closecall.core.specs import Sensors
from closecall.sim.embedded import EmbeddedSimulator

CAR = {"car": {"lane": 1, "s": 140.0, "shape": "car"}}
NO_RADAR = {"radar": {"enabled": False}}


def settled_scene(change=lambda cloud: cloud, lidar=None, **fields):
    """A standing ego's scene after six scans."""
    case = scenario(0.0, **({"obstacles": CAR} | fields))
    start = EmbeddedSimulator().reset(case, Sensors(**NO_RADAR, lidar=lidar or {}), 0)
    perception, cloud = Perception(start.mission), change(start.observation.lidar)
    for step in range(6):
        scene = perception.update(start.observation._replace(time=step * 0.05, lidar=cloud))
    return scene


def on_lanes(scene):
    return scene.tracks[np.abs(scene.tracks["d"]) < 5.4]


def shows_the_car_alone(scene):
    tracks = on_lanes(scene)
    return (
        len(tracks) > 0
        and (np.abs(tracks["s"] - 140.0) < 2.6).all()
        and (tracks["s"] - tracks["length"] / 2).min() == pytest.approx(137.75, abs=0.5)
    )


def test_the_fast_bearing_matches_atan2():
    for x, y in np.random.default_rng(0).normal(size=(500, 2)).tolist():
        assert turns(x, y) == pytest.approx(math.atan2(y, x) / math.tau % 1, abs=0.01 / 360)


@pytest.mark.parametrize(("pitch_deg", "roll_deg"), [(1.0, 0), (-1.5, 1), (0.5, -1.5)])
def test_a_tilted_lidar_shows_the_car_and_not_the_road(pitch_deg, roll_deg):
    assert shows_the_car_alone(settled_scene(ego={"deviation": {"lidar_deg": (0, pitch_deg, roll_deg)}}))


@pytest.mark.parametrize("channels", [16, 32, 64, 128])
@pytest.mark.parametrize(("grade", "to"), [(-0.04, 0.08), (0.08, -0.02), (0.08, 0.08)])
def test_hills_are_ground_to_any_lidar(channels, grade, to):
    road = {"grade": grade, "vertical_curves": [{"start": 105, "to": to, "radius": 1000}], "crown": 0.025}
    lidar = {"channels": channels, "upper_deg": 2.0 if channels == 16 else 10.0, "lower_deg": -15.0}
    assert shows_the_car_alone(settled_scene(lidar=lidar, road=road))
    assert len(on_lanes(settled_scene(lidar=lidar, road=road, obstacles={}))) == 0


def test_a_bridge_is_no_obstacle_and_a_car_under_it_is():
    road, lidar = {"overhead": [{"start": 130, "end": 150}]}, {"channels": 64, "upper_deg": 15.0}
    assert shows_the_car_alone(settled_scene(lidar=lidar, road=road))


def test_returns_from_the_cars_own_roof_are_dropped():
    roof = np.random.default_rng(0).uniform([-2.2, -0.9, 1.4], [2.2, 0.9, 1.5], (3000, 3)).astype(np.float32)
    assert shows_the_car_alone(settled_scene(lambda cloud: np.vstack([cloud, roof])))


def test_a_mirror_and_a_rack_that_travel_with_the_car_are_no_obstacles():
    carried = np.random.default_rng(0).uniform(-0.08, 0.08, (80, 3)) + np.repeat(
        [[0.8, 1.15, 1.1], [-2.7, 0, 1]], 40, 0
    )

    class Laden(Guardian):
        def step(self, observation):
            return super().step(observation._replace(lidar=np.vstack([observation.lidar, carried], dtype=np.float32)))

    result, run = drive(scenario(15.0, 2.0), Laden())
    assert not result["intervened"] and not any(len(frame.scene.tracks) for frame in run.frames)


def test_a_side_that_was_not_scanned_is_not_free():
    seen = settled_scene(lambda cloud: cloud[cloud[:, 1] > 0], obstacles={}).seen
    assert (seen[10:350] == 100).all() and (seen[370:710] == 0).all()


def test_impossible_readings_are_dropped():
    rubbish = [[np.nan, 1, 1], [5, np.inf, 1], [5, 1, np.nan], [0, 0, 1.9], [1e30, 0, 1], [20, 0, -8], [6, 0, 500]]
    rubbish = np.array(rubbish, np.float32).repeat(50, axis=0)
    assert shows_the_car_alone(settled_scene(lambda cloud: np.vstack([cloud, rubbish])))


@pytest.mark.parametrize("roadside", ["motorway", "rural", "town"])
def test_scenery_does_not_move(roadside):
    road = {"lanes": 2, "shoulders": (0.5, 0.5), "roadside": roadside, "grade": 0.03}
    _, run = drive(scenario(14.0, 5.0, road=road), Cruise(), Sensors(**NO_RADAR))
    assert len(run.frames[-1].scene.points) > 0
    assert np.mean([(np.hypot(f.scene.tracks["vx"], f.scene.tracks["vy"]) > 1.5).sum() for f in run.frames]) < 0.1


def test_tracks_have_their_place_and_velocity_on_the_map():
    actors = {"car": {"lane": 0, "s": 115.0, "speed": 17.0, "shape": "car"}}
    _, run = drive(scenario(15.0, 2.0, road={"curvature": 0.005}, actors=actors), Cruise())
    (track,), body = run.frames[-1].scene.tracks, run.frames[-1].truth.bodies[1]
    assert [track[key] for key in ("x", "y", "vx", "vy")] == pytest.approx(
        [body[key] for key in ("x", "y", "vx", "vy")], abs=0.4
    )
    assert track["yaw"] == pytest.approx(body["yaw"], abs=0.03)
