"""The guardian at our own crossroads, and how a drive there is scored."""

import numpy as np
import pytest
from streams import PARKED, stream
from support import CASES, IDEAL, Recorder, drive, outside
from support import scenario as scenario_of
from town.streets import LINE, LIT, car, case

from closecall.agents.cruise import Cruise
from closecall.agents.guardian import Guardian
from closecall.core.lanes import RED, UNKNOWN
from closecall.core.specs import STEP, Sensors
from closecall.experiment.episode import run_episode
from closecall.experiment.storage.steplog import StepLog, read_log
from closecall.scenarios.loading import load_scenario, parse_scenario
from closecall.scenarios.suites import build_suite
from closecall.sim.embedded import EmbeddedSimulator
from closecall.sim.embedded.scanners import Scanners

NOSE = 2.25


def calm(scenario, sensors=None):
    """The row, and the ego's s and speed at each step."""
    row, frames = drive(scenario, Guardian(), sensors)
    assert not (row["collided"] or row["off_road"] or row["emergencies"] or row["red_lights"] or row["stop_signs"])
    return row, np.array(frames.ego("s")), np.hypot(frames.ego("vx"), frames.ego("vy"))


def test_it_waits_at_the_line_for_red_and_goes_on_green(tmp_path):
    changes = [{"state": "red"}, {"at": 12, "state": "green"}]
    _, s, speed = calm(case(tmp_path, signals=LIT, duration=15, lights={"set": {"west": changes}}))
    assert LINE - 2.0 < s[240] + NOSE < LINE and speed[240] < 0.05 and speed[-1] > 4.0


@pytest.mark.parametrize("gap", range(5, 70, 8))
def test_on_yellow_it_stops_or_is_through_before_red(gap, tmp_path):
    ego = {"s": LINE - NOSE - gap - 14.0, "speed": 14.0}
    _, s, _ = calm(case(tmp_path, signals=LIT, ego=ego, duration=11, lights={"start": 9}))
    assert s[-1] > LINE + 20 if gap < 25 else s[-1] + NOSE < LINE or gap < 35


def test_a_car_that_ignores_the_rules_is_scored_as_leaderboard_does(tmp_path):
    red, _ = drive(case(tmp_path, signals=LIT, duration=20, lights={"set": {"all": "red"}}), Cruise(), IDEAL)
    stop, _ = drive(case(tmp_path, signals={"west": "stop"}, duration=7.5), Cruise(), IDEAL)
    assert (red["red_lights"], red["route_completion"], red["driving_score"]) == (1, 1.0, pytest.approx(100 / 1.4))
    assert (stop["stop_signs"], stop["driving_score"]) == (1, pytest.approx(100 * 0.5 / 1.25, abs=0.5))


def test_it_halts_at_a_stop_sign_and_keeps_to_the_limit(tmp_path):
    limit = {"east": '<type s="0" type="town"><speed max="20" unit="km/h"/></type>'}
    _, s, speed = calm(case(tmp_path, signals={"west": "stop"}, extras=limit, duration=20))
    assert speed.min() < 0.05 and speed[s > LINE + 20] == pytest.approx(20 / 3.6, abs=0.4)


@pytest.mark.parametrize(
    ("to", "signals", "other"),
    [
        ("north", LIT, ("east", "west")),
        ("east", {"west": "give way"}, ("north", "south")),
        ("south", {}, ("north", "south")),
    ],
    ids=["left turn on green", "give way", "merge"],
)
def test_it_gives_way_and_then_takes_the_gap(to, signals, other, tmp_path):
    actors = {f"car_{k}": car(*other, s) for k, s in enumerate((35.0, 10.0))}
    row, s, _ = calm(case(tmp_path, to, signals, duration=15, actors=actors, lights={"green": 60}))
    assert s[160] + NOSE < LINE + 4 and s[-1] > LINE + 20 and row["min_clearance"] > 1.0


def test_it_keeps_its_speed_while_another_slows_for_red(tmp_path):
    stopping = car("south", "north", 55.0) | {"actions": [{"at": 1.0, "change_speed": {"to": 0, "rate": 2.4}}]}
    assert calm(case(tmp_path, signals=LIT, duration=7, actors={"other": stopping}))[2].min() > 9.5


@pytest.mark.parametrize("start", ["south", "north"])
def test_it_escapes_a_driver_who_runs_the_red(start, tmp_path):
    scenario = case(
        tmp_path,
        signals=LIT,
        duration=8,
        actors={"other": car(start, {"south": "north", "north": "south"}[start], 40.0)},
    )
    assert drive(scenario, Cruise(), IDEAL)[0]["collided"] and not drive(scenario, Guardian())[0]["collided"]


def test_it_keeps_a_junction_clear(tmp_path):
    _, s, _ = calm(
        case(tmp_path, signals=LIT, lights={"green": 60}, actors={"queue": {"shape": "car", "s": LINE + 25}})
    )
    assert LINE - 3 < s[-1] + NOSE < LINE


def test_it_waits_for_someone_on_the_far_side_of_a_crossing(tmp_path):
    crossing = {"west": '<objects><object id="2" type="crosswalk" s="10" t="0" length="3" width="12"/></objects>'}
    walker = {"shape": "adult", "kind": "pedestrian", "s": LINE - 10, "offset": 8.0, "heading_deg": -90, "speed": 1.0}
    _, s, _ = calm(case(tmp_path, extras=crossing, duration=16, actors={"walker": walker}))
    assert s[160] + NOSE < LINE - 11.5 and s[-1] > LINE


def test_a_light_that_cannot_be_read_is_crept_past(tmp_path):
    _, s, speed = calm(
        case(tmp_path, signals=LIT, duration=14, lights={"green": 60}), Sensors(lights={"enabled": False})
    )
    assert speed.min() < 3.5 and s[-1] > LINE + 10


def test_a_lorry_hides_a_light_and_logs_keep_what_was_shown_and_believed(tmp_path):
    lorry = {"shape": "bus", "s": 50, "offset": -0.5}
    scenario = case(tmp_path, signals=LIT, duration=1, ego={"speed": 0}, lights={"set": {"all": "red"}})
    believed = []
    for actors in ({}, {"lorry": lorry}):
        log, live = StepLog(), Recorder()
        hidden = type(scenario).model_validate(scenario.model_dump() | {"actors": actors})
        run_episode(EmbeddedSimulator(), hidden, Guardian(), Sensors(), 0, [log, live])
        with (tmp_path / "log").open("wb") as file:
            log.write(file)
        stage, frames = read_log(tmp_path / "log")
        assert frames[-1].truth.lights.tolist() == [RED] * 4 and len(stage.lines) == 12
        believed.append(frames[-1].scene.lights.tolist())
    assert believed == [[RED, *[UNKNOWN] * 3], [UNKNOWN] * 4]


def test_sumos_drivers_stop_for_the_same_lights(tmp_path):
    pytest.importorskip("libsumo")
    lights = {"set": {"all": "red", "south": "green"}}
    scenario = case(tmp_path, signals=LIT, duration=15, lights=lights, traffic={"density": 25, "speed": 10})
    bodies = np.array([frame.truth.bodies[1:] for frame in drive(scenario, Guardian(), IDEAL)[1].frames])
    inside = (abs(bodies["x"]) < 9) & (abs(bodies["y"]) < 9)
    entering = bodies[1:][inside[1:] & ~inside[:-1]]
    assert len(entering) and (entering["y"] < -8).all()


@pytest.mark.parametrize("beyond", [1.0, 2.0, 3.0])
def test_sumo_keeps_the_ego_in_sight_on_a_route_that_ends_just_past_a_junction(beyond, tmp_path):
    sumo = pytest.importorskip("libsumo")
    road = {"route": [{"road": "west", "lane": 1}, {"road": "east", "lane": -1, "s": beyond}]}
    scenario = case(tmp_path, signals=LIT, ego={"s": LINE - 10}, road=road, traffic={"density": 1})
    simulator, agent = EmbeddedSimulator(), Cruise()
    mission, _, observation, truth = simulator.reset(scenario, IDEAL, 0)[:4]
    agent.reset(mission)
    while truth.bodies[0]["x"] < 0:
        observation, truth = simulator.step(agent.step(observation))
    lane = sumo.vehicle.getLaneID("body0")
    simulator.close()
    assert lane.startswith(":")


def test_it_passes_a_parked_car_in_a_gap_of_an_oncoming_stream():
    row, frames = drive(load_scenario(CASES / "oncoming_stream.yaml").model_copy(update={"duration": 20.0}), Guardian())
    assert not row["collided"] and frames.ego("s")[-1] > 100 and frames.ego("d")[-1] < -1.0


@pytest.mark.parametrize("threats", [False, True])
def test_the_suite_draws_cases_on_any_map(threats, tmp_path):
    file = case(tmp_path, signals=LIT).road.opendrive
    cases = build_suite(
        {"kind": "town", "path": file, "length": [100, 200], "density": 0, "threats": threats, "sample": 4}
    )
    rows = [drive(one.scenario, Cruise() if threats else Guardian(), IDEAL)[0] for one in cases]
    assert all(row["collided"] if threats else row["driving_score"] == 100 for row in rows)


@pytest.mark.parametrize("channels", [16, 64])
def test_a_distant_lead_with_no_doppler_is_no_reason_to_slow(channels, monkeypatch):
    """Leaderboard moves cars beyond 70 m without physics, so they have no velocity."""
    scan = Scanners.scan

    def without_physics(scanners, bodies, *tilt):
        bodies = bodies.copy()
        bodies["vx"][1:] = 0.0
        return scan(scanners, bodies, *tilt)

    monkeypatch.setattr(Scanners, "scan", without_physics)
    lead = {"lane": 1, "s": 180, "speed": 22, "shape": "car"}
    sensors = Sensors(lidar={"channels": channels})
    assert drive(scenario_of(22, 5.0, actors={"lead": lead}), Guardian(), sensors)[0]["min_speed"] > 21.5


def test_a_sharp_dip_that_the_map_shows_is_no_obstacle():
    route = [{"road": 39, "lane": 1, "s": 10.5}, {"road": 25, "lane": 1, "s": 9.4}]
    road, ego = {"opendrive": outside("opendrive/towns/Town07.xodr"), "route": route}, {"s": 3.0, "target_speed": 8.0}
    row, *_ = calm(parse_scenario({"name": "dip", "duration": 5, "road": road, "ego": ego}, "dip"))
    assert row["distance"] > 15.0


def test_a_pass_against_a_stream_is_brisk_to_its_end():
    frames = drive(stream(7, 1).model_copy(update={"duration": 16.0}), Guardian())[1]
    s, d, speed = (np.array(frames.ego(field)) for field in ("s", "d", "vx"))
    assert s[-1] > PARKED + 15 and d[-1] < -1.0 and (d > -0.9).sum() * STEP < 4.5 and speed[s > PARKED].min() > 6.0


def test_it_waits_behind_the_line_for_a_crossing_just_beyond_it(tmp_path):
    crossing = {"west": '<objects><object id="2" type="crosswalk" s="-5" t="0" length="3" width="12"/></objects>'}
    walker = {"shape": "adult", "kind": "pedestrian", "s": LINE + 5, "offset": 8.0, "heading_deg": -90, "speed": 0.7}
    lights = {"set": {"west": [{"state": "green"}, {"at": 9, "state": "red"}]}}
    _, s, _ = calm(case(tmp_path, signals=LIT, extras=crossing, lights=lights, duration=22, actors={"walker": walker}))
    assert LINE - 2.0 < s[-1] + NOSE < LINE


@pytest.mark.parametrize("index", [1, 34])
def test_a_pass_from_rest_is_not_given_up_halfway(index):
    frames = drive(stream(index, 13).model_copy(update={"duration": 26.0}), Guardian(), seed=13 + index)[1]
    s, d, speed = (np.array(frames.ego(field)) for field in ("s", "d", "vx"))
    assert s[-1] > PARKED + 15 and speed[d > -0.9].min() > 1.0


def test_it_stops_for_a_car_that_it_first_saw_by_another_stretch_of_its_route():
    turn = np.linspace(0, np.pi, 12)[1:-1]
    bend = np.column_stack([200 + 12 * np.sin(turn), 12 - 12 * np.cos(turn)]).tolist()
    hairpin = [[x, 0] for x in range(0, 201, 5)] + bend + [[x, 24] for x in range(200, -1, -5)]
    across = [[t, 180.0, 24 - 19 * max(1 - t / 14, 0) ** 1.5, np.pi / 2] for t in np.arange(0, 20, 0.25).tolist()]
    road, actors = {"lanes": 1, "centre_line": hairpin}, {"car": {"shape": "car", "recording": across}}
    row, frames = drive(scenario_of(6.0, 18.0, {"lane": 0, "s": 175.0}, road=road, actors=actors), Guardian())
    assert not (row["collided"] or row["off_road"])
    assert (frames.ego("x")[-1], frames.ego("y")[-1]) == pytest.approx((187, 24), abs=2)
