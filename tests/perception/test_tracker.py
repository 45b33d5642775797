import numpy as np
import pytest
from support import drive, scenario, shipped_suite

from closecall.agents.cruise import Cruise
from closecall.agents.guardian import Guardian
from closecall.core.specs import Sensors

NO_RADAR, NO_LIDAR = Sensors(radar={"enabled": False}), Sensors(lidar={"enabled": False})


def followed(case, sensors=None, settle=10):
    """The one track and the true body in each frame, once the tracker has settled."""
    frames = drive(case, Cruise(), sensors)[1].frames[settle:]
    tracks = [frame.scene.tracks[~frame.scene.tracks["scenery"]] for frame in frames]
    assert {len(found) for found in tracks} == {1}
    return np.concatenate(tracks), np.array([frame.truth.bodies[1] for frame in frames])


@pytest.mark.parametrize("size", [(4.5, 1.8), (3.6, 1.6), (5.8, 2.1)])
def test_passing_a_parked_car_changes_the_visible_side_but_shows_no_motion(size):
    tracks, _ = followed(scenario(12.0, 6.0, obstacles={"car": {"lane": 0, "s": 135.0, "size": size}}), NO_RADAR)
    assert len(set(tracks["id"])) == 1
    assert np.hypot(tracks["vs"], tracks["vd"]).max() < 0.6
    assert (tracks["length"][-20], tracks["width"][-20]) == pytest.approx(size, abs=0.3)


@pytest.mark.parametrize("curvature", [0.0, 0.004])
def test_a_cut_in_is_followed_in_position_speed_and_heading(curvature):
    car = {"lane": 2, "s": 108.0, "speed": 20.0, "actions": [{"at": 1.5, "change_lane": {"to": 1}}]}
    tracks, true = followed(scenario(road={"curvature": curvature}, actors={"car": car}))
    assert np.abs(tracks["d"] - true["d"]).max() < 0.3 and np.abs(tracks["s"] - true["s"]).max() < 0.6
    assert np.abs(tracks["vd"] - np.gradient(true["d"], 0.05)).max() < 0.45
    assert tracks["heading"][50] == pytest.approx(np.arctan(1.5 / 20), abs=0.02)


@pytest.mark.parametrize("sensors", [Sensors(), NO_RADAR, NO_LIDAR, Sensors(delay=0.1)])
def test_a_braking_lead_shows_its_deceleration(sensors):
    lead = {"lane": 1, "s": 145.0, "speed": 20.0, "actions": [{"at": 1.0, "change_speed": {"to": 0.0, "rate": 6.0}}]}
    tracks, true = followed(scenario(20.0, 3.0, actors={"lead": lead}), sensors, settle=40)
    assert tracks["a_s"].mean() == pytest.approx(-6, abs=0.4)
    assert np.abs(tracks["vs"] - true["vx"]).max() < 0.4


def test_the_stated_uncertainty_covers_the_errors():
    tracks, true = followed(scenario(20.0, 10.0, actors={"car": {"lane": 0, "s": 70.0, "speed": 26.0}}))
    assert np.mean(np.abs(tracks["vs"] - 26) < 3 * tracks["sigma_vs"] + 0.01 * 26) > 0.98  # the tyres' scale error adds
    assert np.mean(np.abs(tracks["vd"] - true["vy"]) < 3 * tracks["sigma_vd"]) > 0.98


def test_a_crossing_pedestrian_is_small_and_moves_across():
    walk = [{"at": 0.0, "change_lane": {"to": 0, "lateral_speed": 1.4}}]
    person = {"lane": 2, "s": 135.0, "size": (0.5, 0.5), "height": 1.75, "kind": "pedestrian", "actions": walk}
    tracks, _ = followed(scenario(8.0, 2.5, actors={"person": person}), settle=25)
    assert tracks["width"].max() < 1.0 and tracks["vd"].mean() == pytest.approx(1.4, abs=0.2)


@pytest.mark.parametrize("height", [0.8, 4.0])
def test_long_walls_on_a_bend_are_static_geometry(height):
    walls = {
        side: {"start": 0, "end": 500, "lane": 1, "offset": d, "height": height} for side, d in (("l", 3), ("r", -3))
    }
    for frame in drive(scenario(road={"curvature": 0.004}, walls=walls), Cruise())[1].frames[10:]:
        near = frame.scene.tracks[np.abs(frame.scene.tracks["s"] - frame.scene.ego.s) < 40]
        assert near["static"].all()
        assert np.abs(near["d"]) - near["width"] / 2 == pytest.approx(2.8, abs=0.4)
        assert min(near["length"][near["d"] * side > 0].sum() for side in (-1, 1)) > 30


def test_a_low_crate_is_remembered_beneath_the_beams():
    crate = {"lane": 1, "s": 125.0, "offset": 1.8, "size": (0.6, 0.6), "height": 0.45}
    frames = drive(scenario(3.0, 8.0, obstacles={"crate": crate}), Cruise(), NO_RADAR)[1].frames
    assert frames[-1].scene.tracks["s"] == pytest.approx([125], abs=0.5)


def test_two_bodies_that_meet_in_a_corner_do_not_become_one_box_over_free_road():
    corner = {
        "across": {"lane": 1, "s": 120.0, "size": (0.4, 6.0)},
        "along": {"lane": 1, "s": 113.7, "offset": 3.0, "size": (12.0, 0.4)},
    }
    tracks = drive(scenario(0.0, 1.0, obstacles=corner), Cruise())[1].frames[-1].scene.tracks
    in_lane = tracks[np.abs(tracks["d"]) - tracks["width"] / 2 < 1]
    assert (in_lane["s"] - in_lane["length"] / 2).min() == pytest.approx(119.8, abs=0.5)


def test_wild_doppler_returns_do_not_move_a_track():
    case = scenario(actors={"lead": {"lane": 1, "s": 125.0, "speed": 20.0}})
    tracks, _ = followed(case, Sensors(radar={"wrong_doppler": 0.2}))
    assert np.abs(tracks["vs"] - 20).max() < 0.5


@pytest.mark.parametrize("seed", range(12))
def test_velocity_is_measured_whatever_the_size_heading_and_course(seed):
    rng = np.random.default_rng(seed)
    size, speed = (rng.uniform(0.5, 16), rng.uniform(0.5, 3)), rng.uniform(1, 5)
    body = {"lane": 1, "s": 145.0, "size": size, "height": rng.uniform(1.2, 3), "speed": speed}
    body |= {"heading_deg": rng.uniform(-180, 180), "askew_deg": rng.uniform(-90, 90)}
    last = drive(scenario(5.0, 2.0, actors={"body": body}), Cruise(), NO_RADAR)[1].frames[-1]
    movers, true = last.scene.tracks[~last.scene.tracks["static"]], last.truth.bodies[1]
    track = movers[movers["length"].argmax()]
    assert (track["vx"], track["vy"]) == pytest.approx((true["vx"], true["vy"]), abs=0.6)
    assert track["moving"] > 0.8 and track["false_positive"] < 0.1


def test_motion_is_found_on_a_wet_road_that_returns_nothing():
    class Wet(Cruise):
        def step(self, observation):
            cloud = observation.lidar
            return super().step(observation._replace(lidar=cloud[(cloud[:, 2] > 0.1) | (abs(cloud[:, 0]) < 9)]))

    coming = {"lane": 0, "s": 160.0, "speed": 12.0, "oncoming": True, "shape": "car"}
    case = scenario(10.0, 1.5, road={"lanes": 2, "oncoming_lanes": 1}, actors={"car": coming})
    assert drive(case, Wet(), NO_RADAR)[1].frames[-1].scene.tracks["vs"].min() == pytest.approx(-12, abs=1.5)


def test_parked_cars_in_a_row_are_separate_tracks():
    row = {f"car_{k}": {"lane": 2, "s": 112.0 + 5.7 * k, "shape": "car"} for k in range(5)}
    tracks = drive(scenario(8.0, 3.0, obstacles=row), Cruise(), NO_RADAR)[1].frames[-1].scene.tracks
    cars = tracks[~tracks["scenery"] & (tracks["s"] < 132)]
    assert np.sort(cars["s"]) == pytest.approx([112.0, 117.7, 123.4, 129.1], abs=0.7)


def test_a_person_is_vulnerable_and_a_car_and_a_cone_are_not():
    things = {"adult": {"shape": "adult"}, "car": {"shape": "car"}, "cone": {"size": (0.4, 0.4), "height": 0.75}}
    things = {name: thing | {"lane": lane, "s": 115.0} for lane, (name, thing) in enumerate(things.items())}
    tracks = drive(scenario(0.0, 1.0, obstacles=things), Cruise())[1].frames[-1].scene.tracks
    assert tracks["vulnerable"][tracks["d"] > 2].max() > 0.9 and tracks["vulnerable"][tracks["d"] < 2].max() < 0.1


@pytest.mark.parametrize("key", ["pedestrian_11_1", "pedestrian_11_4", "pedestrian_11_16"])
def test_someone_who_runs_out_past_a_parked_vans_side_keeps_one_track(key):
    (case,) = shipped_suite("threats", case=key)
    frames = drive(case.scenario, Cruise(), seed=case.seed)[1].frames[:56]
    movers = np.concatenate([frame.scene.tracks[frame.scene.tracks["vd"] > 1.0] for frame in frames])
    assert len(set(movers["id"])) == 1 and movers["length"].max() < 2.0


def test_a_bicycle_that_rolls_across_the_lanes_along_its_own_length_is_seen_to_move():
    bicycle = {"lane": 2, "s": 170.0, "shape": "bicycle", "heading_deg": 90, "speed": 1.2}
    speeds = []
    for seed in range(4):
        frames = drive(scenario(20.0, 1.8, actors={"bicycle": bicycle}), Cruise(), NO_RADAR, seed)[1].frames[-12:]
        speeds += [frame.scene.tracks["vd"].max() for frame in frames]
    assert np.mean(speeds) == pytest.approx(1.2, abs=0.3)


def test_a_car_that_is_taken_away_from_close_by_leaves_no_occupied_space():
    scans = []

    class Spliced(Cruise):
        """The first drive's scans stand in for the second's after a second."""

        def step(self, observation):
            scans.append(observation)
            return super().step(observation._replace(lidar=scans[0].lidar) if observation.time > 1.0 else observation)

    drive(scenario(0.0, 0.1), Spliced(), NO_RADAR)
    parked = {"car": {"lane": 1, "s": 106.3, "shape": "car"}}
    frames = drive(scenario(0.0, 4.0, actors=parked), Spliced(), NO_RADAR)[1].frames
    assert len(frames[19].scene.points) and not len(frames[-1].scene.points) and not len(frames[-1].scene.tracks)


@pytest.mark.parametrize(("shape", "offset"), [("car", -0.95), ("car", -1.0), ("van", -1.05), ("van", -1.1)])
def test_a_vehicle_whose_side_barely_shows_is_not_taken_for_a_two_wheeler(shape, offset):
    parked = {"lane": 1, "offset": offset, "s": 112.0, "shape": shape}
    tracks, _ = followed(scenario(0.0, 4.0, obstacles={"parked": parked}), NO_RADAR)
    assert tracks["vulnerable"].max() < 0.1 and tracks["length"].min() > 3.0


def test_a_car_that_shows_only_over_a_nearer_one_is_tracked_in_its_lane():
    cars = {"near": {"lane": 1, "s": 92.0, "shape": "car"}, "far": {"lane": 1, "s": 50.0, "shape": "car", "speed": 8.0}}
    frames = drive(scenario(0.0, 3.0, actors=cars), Cruise(), NO_RADAR)[1].frames[-10:]
    for frame in frames:
        (track,) = frame.scene.tracks[~frame.scene.tracks["static"]]
        assert track["vs"] == pytest.approx(8.0, abs=2.5) and abs(track["vd"]) < 1.0 and track["sigma_vd"] < 1.0


def test_echoes_from_the_road_beneath_a_far_car_do_not_stop_it():
    pytest.importorskip("libsumo")
    (case,) = shipped_suite("traffic", case="motorway_19_23")
    frames = drive(case.scenario.model_copy(update={"duration": 2.0}), Guardian(), seed=case.seed)[1].frames
    tracks = np.concatenate([frame.scene.tracks for frame in frames])
    assert tracks["traffic"].any() and (tracks["vs"][tracks["traffic"]] > 15.0).all()


@pytest.mark.parametrize("seed", [1, 3])
def test_the_crowns_of_roadside_trees_do_not_move(seed):
    case = scenario(25.0, 20.0, ego={"lane": 2}, road={"roadside": "rural", "roadside_seed": seed})
    tracks = np.concatenate([frame.scene.tracks for frame in drive(case, Cruise(), seed=seed)[1].frames])
    tall = tracks[tracks["height"] > 2.1]
    assert len(tall) and tall["static"].all()


def dense_traffic(seed):
    """Four lanes of flat-topped vehicles, 1 to 3 m behind each other, each lane at its own crawl."""
    rng, actors = np.random.default_rng(seed), {}
    for lane in range(4):
        s, speed = 106.0 if lane == 1 else 80.0, rng.uniform(2.0, 6.0)
        while s < 140.0:
            size = rng.uniform(4.0, 7.0), rng.uniform(1.9, 2.5)
            place = {"lane": lane, "s": s + size[0] / 2, "speed": speed}
            actors[f"car_{len(actors)}"] = place | {"size": size, "shape": "box", "height": 1.5}
            s += size[0] + rng.uniform(1.0, 3.0)
    return scenario(2.0, 5.0, road={"lanes": 4, "lane_width": 3.0}, actors=actors)


def test_neighbours_in_dense_traffic_do_not_grow_into_one_track():
    frames = [frame for seed in range(4) for frame in drive(dense_traffic(seed), Cruise(), seed=seed)[1].frames]
    tracks = np.concatenate([frame.scene.tracks[~frame.scene.tracks["static"]] for frame in frames])
    assert len(tracks) > 5 * len(frames) and np.mean(tracks["width"] > 4.0) < 0.03
