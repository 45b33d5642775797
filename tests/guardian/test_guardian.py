import numpy as np
import pytest
import yaml
from support import IDEAL, ROOT, drive, scenario, shipped, shipped_suite

from closecall.agents.cruise import Cruise
from closecall.agents.guardian import Guardian, Shield
from closecall.core.specs import Sensors

PAPERS = ["tunnel", "brick_wall", "obstacle_avoidance", "side_cut_in", "rear_end"]
FAULTS = ["no_lidar", "no_radar", "noisy", "delayed"]


def unharmed(case, sensors=None, seed=0, **settings):
    result, run = drive(case, Guardian(**settings), sensors, seed)
    assert not result["collided"] and not result["off_road"]
    return result, run


def real_road(name, **keys):
    path = ROOT.parent / "shared" / "data" / "opendrive" / name
    if not path.exists():
        pytest.skip(f"needs {name}")
    pytest.importorskip("carla")
    return {"opendrive": str(path), **keys}


@pytest.mark.parametrize("name", PAPERS)
def test_the_papers_scenarios(name):
    for seed in range(4):
        unharmed(shipped(name), seed=seed)


def test_one_emergency_is_enough_in_rear_end():
    for seed in range(4):
        emergency = [frame.plan.emergency for frame in unharmed(shipped("rear_end"), seed=seed)[1].frames]
        assert np.count_nonzero(np.diff(emergency)) == 2


def test_a_cut_in_from_exactly_abreast():
    case = shipped("side_cut_in")
    abreast = shipped("side_cut_in", ego={"s": case.actors["intruder"].s})
    actors = case.actors | {"blocker": case.actors["blocker"].model_copy(update={"s": abreast.ego.s})}
    for seed in range(5):
        unharmed(abreast.model_copy(update={"actors": actors}), seed=seed)


@pytest.mark.parametrize("name", ["side_cut_in", "rear_end"])
@pytest.mark.parametrize("road", ["left", "right", "Town04"])
def test_bends_and_a_real_motorway(name, road):
    bends = {"left": {"curvature": 0.004}, "right": {"curvature": -0.004}}
    case = shipped(name, road=bends.get(road) or real_road("Town04.xodr", road_id=45))
    assert drive(case, Cruise())[0]["collided"]
    unharmed(case)


def test_it_follows_spirals_and_arcs():
    case = scenario(20.0, 60.0, {"lane": 0, "s": 5.0}, road=real_road("curves.xodr", road_id=1))
    result, run = unharmed(case)
    assert result["distance"] > 1100 and not result["intervened"]
    assert np.abs(run.ego("d")).max() < 0.3


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", PAPERS[1:])
def test_faulty_sensors(name, fault):
    settings = yaml.safe_load((ROOT / "conf" / "sensors" / f"{fault}.yaml").read_text())
    unharmed(shipped(name), Sensors(**{key: value for key, value in settings.items() if key != "defaults"}))


def test_with_no_sensors_but_odometry_it_still_stops_for_a_mapped_wall():
    unharmed(shipped("brick_wall"), Sensors(lidar={"enabled": False}, radar={"enabled": False}))


def test_every_eighth_ncap_case():
    cases = shipped_suite("ncap")
    for index in range(7, len(cases), 8):
        unharmed(cases[index].scenario)


def test_harmless_traffic_is_left_alone():
    results = [
        (unharmed(case.scenario, seed=case.seed)[0], case.scenario) for case in shipped_suite("benign", sample=27)
    ]
    assert sum(result["intervened"] for result, _ in results) <= 1
    assert sum(result["distance"] for result, _ in results) > 0.95 * sum(s.ego.speed * s.duration for _, s in results)


def test_it_prefers_braking_in_lane_even_with_free_lanes_beside():
    brakes = [{"at": 1.0, "change_speed": {"to": 0.0, "rate": 8.0}}]
    case = scenario(25.0, 4.5, actors={"lead": {"lane": 1, "s": 125.0, "speed": 25.0, "actions": brakes}})
    result, run = unharmed(case)
    assert result["manoeuvre"] == 7
    assert max(abs(d) for d, frame in zip(run.ego("d"), run.frames, strict=True) if frame.plan.emergency) < 0.9


def test_it_swerves_when_braking_cannot_work_without_dithering_and_returns_to_its_lane():
    case = scenario(30.0, 9.0, obstacles={"car": {"lane": 1, "s": 145.0}})
    result, run = unharmed(case)
    sides = {np.sign(frame.plan.path["d"][-1]) for frame in run.frames[:30] if frame.plan.emergency}
    assert len(sides) == 1 and abs(run.ego("d")[-1]) < 0.3 and result["final_speed"] > 29


def test_with_both_sides_free_it_swerves_among_traffic_that_goes_its_own_way():
    case = scenario(30.0, 2.5, road={"lanes": 3, "oncoming_lanes": 1}, obstacles={"car": {"lane": 1, "s": 145.0}})
    assert unharmed(case, IDEAL)[1].ego("d")[30] < -1.5


def test_braking_only_never_leaves_its_line_and_lessens_the_impact():
    case = scenario(30.0, 4.0, obstacles={"car": {"lane": 1, "s": 145.0}})
    result, run = drive(case, Guardian(steering=False))
    assert result["collided"] and result["impact_speed"] < 19 and np.abs(run.ego("d")).max() < 0.25


def test_it_waits_for_traffic_in_the_next_lane_before_it_passes():
    coming = {f"c{i}": {"lane": 0, "s": 170.0 + 40 * i, "speed": 12.0, "oncoming": True} for i in range(3)}
    road = {"lanes": 2, "oncoming_lanes": 1, "shoulders": (0.3, 0.3)}
    result, run = unharmed(scenario(12.0, 28.0, road=road, actors=coming, obstacles={"car": {"lane": 1, "s": 160.0}}))
    assert result["min_speed"] < 6 and not result["intervened"]
    assert run.ego("s")[-1] > 190 and run.ego("d")[-1] == pytest.approx(-1.8, abs=0.3)


def test_it_passes_staggered_obstacles_smoothly_and_stops_at_a_closed_road():
    road = {"lanes": 2, "shoulders": (0.3, 0.3)}
    staggered = {"a": {"lane": 1, "s": 170.0}, "b": {"lane": 0, "s": 230.0}}
    result, _ = unharmed(scenario(14.0, 16.0, road=road, obstacles=staggered))
    assert result["distance"] > 170 and result["min_clearance"] > 0.5 and not result["intervened"]
    result, _ = unharmed(scenario(14.0, 14.0, road=road, obstacles=staggered | {"b": {"lane": 0, "s": 170.0}}))
    assert result["final_speed"] < 0.1 and result["min_clearance"] > 1


def test_it_gets_away_from_a_standstill():
    case = scenario(0.0, 7.0, actors={"follower": {"lane": 1, "s": 55.0, "speed": 10.0}})
    assert drive(case, Cruise())[0]["collided"]
    unharmed(case)


def test_it_stops_for_a_pedestrian_at_walking_pace():
    walk = [{"at": 0.5, "change_lane": {"to": 0, "lateral_speed": 1.5}}]
    person = {"lane": 1, "s": 110.0, "offset": -2.5, "size": (0.5, 0.5), "height": 1.7, "actions": walk}
    case = scenario(4.0, 6.0, actors={"person": person})
    assert drive(case, Cruise())[0]["collided"]
    unharmed(case)


@pytest.mark.parametrize("unscanned", [1, -1])
def test_it_escapes_to_the_side_that_it_can_see(unscanned):
    class HalfBlind(Guardian):
        def decide(self, scene):
            left = np.arange(len(scene.seen)) < len(scene.seen) / 2
            return super().decide(scene._replace(seen=np.where(left == (unscanned > 0), 0.0, scene.seen)))

    result, run = drive(scenario(30.0, 2.5, obstacles={"car": {"lane": 1, "s": 145.0}}), HalfBlind(), IDEAL)
    assert not result["collided"] and run.ego("d")[30] * unscanned < -1.5


def test_on_a_slippery_road_it_learns_the_grip_and_steers_round_what_it_cannot_stop_for():
    case = scenario(22.0, 5.0, road={"friction": 0.45}, obstacles={"car": {"lane": 1, "s": 152.0}})
    assert drive(case, Guardian(steering=False))[0]["collided"]
    unharmed(case)


@pytest.mark.parametrize("heading_deg", [0, -75])
def test_it_stays_stopped_at_a_low_slab_whose_front_has_gone_beneath_the_beams(heading_deg):
    slab = {"lane": 0, "s": 170.0, "size": (4.5, 3.0), "height": 0.45, "heading_deg": heading_deg}
    unharmed(scenario(15.0, 12.0, {"lane": 0}, road={"lanes": 1}, obstacles={"slab": slab}))


def test_chased_with_a_neighbour_alongside_it_gets_past_first_and_then_moves_over():
    cars = {"follower": {"lane": 0, "s": 62.0, "speed": 25.0}, "neighbour": {"lane": 1, "s": 100.5, "speed": 9.0}}
    unharmed(scenario(9.0, 6.0, {"lane": 0}, road={"lanes": 2, "shoulders": (0.3, 0.3)}, actors=cars))


def test_a_neighbour_that_creeps_across_the_marking_is_not_ignored():
    creep = [{"at": 0.5, "change_lane": {"to": 1, "lateral_speed": 0.3}}]
    unharmed(scenario(8.3, 12.0, actors={"car": {"lane": 0, "s": 117.0, "speed": 5.6, "actions": creep}}))


def test_real_dense_traffic_is_left_alone():
    path = ROOT.parent / "shared" / "data" / "commonroad" / "USA_Lanker-1_1_T-1.xml"
    if not path.exists():
        pytest.skip(f"needs {path.name}")
    cases = shipped_suite("recorded", path=str(path))
    assert sum(drive(case.scenario, Guardian(), seed=case.seed)[0]["intervened"] for case in cases) <= 1


@pytest.mark.parametrize("closing", [0.6, 2.0, 5.0])
def test_it_keeps_ahead_of_a_follower_that_never_brakes_on_a_single_lane(closing):
    follower = {"lane": 0, "s": 92.0 - 3 * closing, "speed": 12.0 + closing}
    road = {"lanes": 1, "shoulders": (0.3, 0.3)}
    result, _ = unharmed(scenario(12.0, 14.0, {"lane": 0}, road=road, actors={"follower": follower}))
    assert result["min_clearance"] > 0.5


def test_braking_away_from_a_neighbour_is_not_mistaken_for_a_harder_blow():
    (case,) = shipped_suite("threats", case="abreast_2031_22")
    assert not drive(case.scenario, Guardian(), seed=case.seed)[0]["collided"]


@pytest.mark.parametrize("agent", [Guardian, Shield])
@pytest.mark.parametrize(
    ("ahead", "speed"), [({"s": 107.5, "shape": "car"}, 10.0), ({"s": 106.0, "kind": "pedestrian"}, 18.0)]
)
def test_struck_in_a_queue_it_does_not_drive_into_whoever_is_ahead(agent, ahead, speed):
    actors = {"ahead": ahead, "follower": {"s": 55.0, "speed": speed, "shape": "car"}}
    case = scenario(0.0, 6.0, {"lane": 0}, road={"lanes": 1, "shoulders": [0, 0]}, actors=actors)
    row, _ = drive(case, agent())
    assert (row["collided_with"], row["at_fault"]) == ("follower", False)
