"""Whole episodes through the real client."""

from pathlib import Path

import numpy as np
import pytest
import xodr
from carla_server.driving import PAPERS, TOWN04, drive, simulator_at
from support import IDEAL, scenario, shipped
from xosc import nested

from closecall.sim.embedded import EmbeddedSimulator


def shortened(name):
    """The tunnel's last 15 s are open road."""
    return shipped(name, duration=30.0) if name == "tunnel" else shipped(name)


@pytest.mark.parametrize(("name", "agent"), [*PAPERS.items(), *((name, "guardian") for name in PAPERS)])
def test_the_five_scenarios_end_without_contact(simulator, name, agent):
    result, frames = drive(simulator, shortened(name), agent)
    assert not result["collided"]
    assert not result["off_road"]
    assert result["missed_frames"] == 0
    if name == "tunnel":
        assert frames.ego("s")[-1] > 345.0
    if name == "brick_wall":
        assert result["final_speed"] < 0.1
    if name == "obstacle_avoidance":
        assert frames.ego("s")[-1] > 160.0


def test_the_environment_and_its_shield_run_on_the_server(server):
    gymnasium, address = (
        pytest.importorskip("gymnasium"),
        {"sim": "carla", "sim.host": server.host, "sim.port": server.port},
    )
    case = scenario(12.0, 4.0, obstacles={"parked": {"lane": 1, "s": 130.0}})
    with gymnasium.make("closecall:CloseCall-v0", scenario=case, shield=True, settings=address) as env:
        env.reset(seed=0)
        while not any((step := env.step(np.float32([0.4, 0.0])))[2:4]):
            pass
    assert not step[2] and step[4]["metrics"]["shielded_time"] > 1.0


@pytest.mark.parametrize("name", PAPERS)
def test_cruise_collides_where_it_does_on_the_embedded_simulator(simulator, name):
    case = shipped(name, duration=10.0)
    ours, _ = drive(simulator, case, sensors=IDEAL)
    embedded, _ = drive(EmbeddedSimulator(), case, sensors=IDEAL)
    assert ours["collided"] == embedded["collided"] == (name != "tunnel")
    assert ours["collided_with"] == embedded["collided_with"]
    assert not ours["intervened"]
    if ours["collided"]:
        for column, tolerance in {"collision_time": 0.15, "collision_x": 3.0, "impact_speed": 0.7}.items():
            assert ours[column] == pytest.approx(embedded[column], abs=tolerance), column
        assert ours["final_speed"] == pytest.approx(embedded["final_speed"], abs=0.7)
    else:
        assert ours["min_clearance"] == pytest.approx(embedded["min_clearance"], abs=0.05)


@pytest.mark.parametrize("speed", [0.0, 3.0, 25.0])
def test_the_ego_starts_at_its_speed_and_keeps_it(simulator, speed):
    result, frames = drive(simulator, scenario(speed, 4.0), sensors=IDEAL)
    assert result["initial_speed"] == pytest.approx(speed, abs=0.05)
    assert frames.ego("s")[0] == pytest.approx(100.0, abs=0.05)
    assert np.abs(np.array(frames.ego("vx")) - speed).max() < 0.5
    assert not result["intervened"]


def test_the_pedals_do_not_hunt_in_first_gear(simulator):
    result, frames = drive(simulator, scenario(7.0, 7.0))
    assert np.ptp(frames.ego("ax")[80:]) < 2.0
    assert not result["intervened"]


def test_a_standing_start_does_not_wait_in_neutral(simulator):
    result, _ = drive(simulator, scenario(0.0, 1.5, ego={"target_speed": 10.0}), sensors=IDEAL)
    assert result["final_speed"] > 1.5


def test_every_kind_of_actor_follows_its_script_on_a_bend(simulator):
    swerve = [{"at": 0.5, "change_lane": {"to": 3}}, {"at": 1.0, "change_speed": {"to": 5.0, "rate": 6.0}}]
    case = scenario(
        15.0,
        4.0,
        ego={"hold_until": 2.0},
        road={"lanes": 4, "oncoming_lanes": 1, "curvature": -0.004, "length": 400.0},
        actors={
            "swerver": {"lane": 2, "s": 130.0, "speed": 20.0, "actions": swerve},
            "oncoming": {"lane": 0, "s": 180.0, "speed": 20.0, "oncoming": True},
            "walker": {"kind": "pedestrian", "lane": 3, "s": 110.0, "actions": [{"at": 1.0, "change_lane": {"to": 2}}]},
            "van": {"lane": 3, "s": 80.0, "size": (6.0, 2.0), "height": 2.5},
        },
    )
    result, ours = drive(simulator, case, sensors=IDEAL)
    _, embedded = drive(EmbeddedSimulator(), case, sensors=IDEAL)
    got, wanted = (np.array([frame.truth.bodies for frame in run.frames]) for run in (ours, embedded))
    for field, tolerance in {"x": 0.05, "y": 0.05, "yaw": 0.03, "vx": 0.4, "vy": 0.4}.items():
        assert np.abs(got[field] - wanted[field])[:, 1:].max() < tolerance, field
    for axis in "xy":
        assert np.abs(got[axis] - wanted[axis])[:41, 0].max() < 0.05
    assert np.abs(got["d"][:, 0] - wanted["d"][0, 0]).max() < 0.2
    assert "van: vehicle.mercedes.sprinter" in result["blueprints"]


def test_a_held_ego_ignores_the_agent(simulator):
    wall = {"wall": {"lane": 1, "s": 135.0}}
    _, frames = drive(simulator, scenario(15.0, 1.5, ego={"hold_until": 1.0}, obstacles=wall), "aeb", IDEAL)
    assert frames.frames[15].plan.emergency
    assert [frame.observation.engaged for frame in frames.frames[19:21]] == [False, True]
    assert frames.ego("vx")[20] == pytest.approx(15.0, abs=0.1)
    assert frames.ego("vx")[-1] < 13.0


def test_a_wider_car_keeps_the_clearance_of_a_tunnel(simulator):
    simulator.ego = "vehicle.tesla.model3"
    result, frames = drive(simulator, shipped("tunnel", ego={"s": 280.0}, duration=3.0), sensors=IDEAL)
    assert (result["ego_length"], result["ego_width"]) == pytest.approx((4.79, 2.16), abs=0.02)
    assert result["min_clearance"] == pytest.approx(2.6 - 0.2 - 0.9, abs=0.05)
    walls = frames.frames[0].scene.tracks
    assert np.abs(walls["d"]) - walls["width"] / 2 == pytest.approx(2.4 + 0.18, abs=0.01)


def test_the_same_seed_gives_the_same_episode(stand_in, simulator):
    case = shipped("side_cut_in", duration=3.0)
    first, again, other = (drive(simulator, case, "cams", seed=seed)[1].ego("x") for seed in (0, 0, 1))
    assert first == pytest.approx(again, abs=1e-3)
    assert first != pytest.approx(other, abs=1e-3)


def test_the_recorder_covers_an_episode_and_what_is_not_built_is_named(stand_in):
    case = scenario(10.0, 1.0, name="../a b", road={"roadside": "town", "grade": 0.03})
    with simulator_at(stand_in.host, stand_in.port, recorder="/recordings") as simulator:
        row, _ = drive(simulator, case)
    name, first_frame, last_frame = stand_in.ledger()["recordings"][-1]
    assert name == row["carla_recording"] and name.startswith("/recordings/___a_b_0_")
    assert last_frame - first_frame >= 20
    assert row["not_built"] == "roadside"


def test_the_world_is_rebuilt_only_for_a_new_road(stand_in, simulator):
    def loads_for(**road):
        before = stand_in.ledger()["loads"]
        simulator.reset(scenario(road=road), IDEAL, 0)
        return stand_in.ledger()["loads"] - before

    assert [loads_for(length=411.0), loads_for(length=411.0), loads_for(length=412.0)] == [1, 0, 1]
    simulator.close()
    assert loads_for(length=412.0) == 0


@pytest.mark.skipif(not TOWN04.exists(), reason=f"needs {TOWN04}")
@pytest.mark.parametrize("source", ["town", "opendrive"])
def test_a_real_map_is_driven_at_its_own_height(request, server, simulator, source):
    if hasattr(server, "misbehave"):
        request.getfixturevalue("stand_in").misbehave(towns={"Town04": TOWN04.read_text("utf-8")})
    road = {source: "Town04" if source == "town" else str(TOWN04), "road_id": 40, "length": 200.0}
    case = scenario(15.0, 5.0, ego={"s": 20.0}, road=road, obstacles={"crate": {"lane": 1, "s": 70.0}})
    result, frames = drive(simulator, case, "aeb")
    assert result["intervened"]
    assert not result["collided"]
    assert np.ptp(frames.ego("d")) < 0.3
    if hasattr(server, "ledger"):
        assert min(z for _, _, _, z, *_ in server.ledger()["actors"]) > 3.0


@pytest.mark.parametrize("group", ["obstacles", "actors"])
@pytest.mark.parametrize(("elevation", "is_hit"), [(0.8, True), (4.0, False)])
def test_a_raised_body_stays_at_its_height(simulator, group, elevation, is_hit):
    case = scenario(15.0, 2.5, **{group: {"raised": {"lane": 1, "s": 125.0, "elevation": elevation}}})
    result, seen = drive(simulator, case)
    assert result["collided"] == is_hit
    x, y, z = seen.frames[0].observation.lidar.T
    assert not np.any((abs(x - 25.0) < 3.0) & (abs(y) < 1.0) & (z > 0.2) & (z < elevation - 0.1))


def test_a_generated_world_gets_the_maps_objects_and_a_town_has_its_own(stand_in, simulator, tmp_path, caplog):
    barrier = nested("objects/object", id=1, type="barrier", s=60, t=-1.75, length=1, width=3, height=1)
    case = xodr.on_map(tmp_path, xodr.road(inner=barrier), header=nested("offset", x=1e6, y=0, z=0, hdg=0), duration=3)
    result, _ = drive(simulator, case)
    assert result["collided_with"] == "barrier_1" and result["collision_x"] == pytest.approx(57, abs=1.5)
    assert "CARLA ignores the header's offset" in caplog.text
    stand_in.misbehave(towns={"Walled": Path(case.road.opendrive).read_text()})
    town = scenario(ego={"lane": 0}, road={"town": "Walled", "road_id": 1, "length": 100})
    assert "barrier_1" not in simulator.reset(town, IDEAL, 0).names
