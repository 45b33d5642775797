"""OpenSCENARIO files, SUMO's traffic and single cases, through the command."""

import csv

import pytest
from batches.doubles import results
from support import CASES
from xosc import nested, parameter, steps, variation, write

from closecall.analysis import load_episodes, summarise
from closecall.experiment.storage.steplog import read_log
from closecall.experiment.storage.store import attempts, steps_path

NOTE = "scenario.parameters.Note"


@pytest.fixture
def xosc(tmp_path):
    return write(tmp_path, ego=(50, -1, "$Speed"), other=(100, -1, 0), parameters=parameter("Speed", 5), stop=3)


def count(out):
    return len(list(attempts(out)))


def test_a_file_runs_with_its_parameters(cli, xosc):
    assert cli("-m", f"scenario_file={xosc}", "scenario.parameters.Speed=5,20", "agent=storyboard", "out=a").status == 0
    assert results("a").set_index("scenario.parameters.Speed").collided.to_dict() == {5: False, 20: True}


@pytest.mark.parametrize(("file", "old", "new"), [("catalogs/cars.xosc", '"4"', '"5"'), ("map.xodr", '"4"', '"3"')])
def test_editing_a_catalog_or_the_map_runs_it_again(cli, xosc, tmp_path, file, old, new):
    command = f"scenario_file={xosc}", "agent=cruise", "workers=0", "out=a"
    assert cli(*command).status == cli(*command).status == 0 and count(tmp_path / "a") == 1
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new) + "\n")
    assert cli(*command).status == 0 and count(tmp_path / "a") == 2


def test_a_bad_file_is_one_error_row_and_a_reversing_ego_is_counted_apart(cli, xosc, tmp_path):
    variation(tmp_path, nested("Deterministic", steps("Speed", -2, 6, 4)))
    (tmp_path / "broken.xosc").write_text("<OpenSCENARIO>")
    ran = cli("suite=openscenario", "suite.path=.", "agent=cruise", "out=a")
    rows = load_episodes("a").set_index("case").sort_index()
    assert ran.status == 1 and rows.status.tolist() == ["error", "skipped", "ok", "ok"]
    assert "broken.xosc, line 1" in rows.error["broken.xosc"] and rows.Speed.tolist()[2:] == [2, 6]
    assert "the ego reverses" in ran.out + ran.err


@pytest.mark.parametrize(
    ("column", "source"),
    [
        ("Note", ["suite=openscenario", f"suite.path={CASES}/files/text_parameters.xosc"]),
        (NOTE, ["-m", f"scenario_file={CASES}/files/base.xosc", f"{NOTE}='007',7,1.10,1.1,1e3"]),
    ],
)
def test_a_text_parameter_stays_text(cli, tmp_path, column, source):
    assert cli(*source, "scenario.duration=0.1", "scenario.parameters.Gap=6e1", "agent=cruise", "out=a").status == 0
    rows = load_episodes("a")
    with (tmp_path / "a" / "episodes.csv").open() as file:
        assert [row[column] for row in csv.DictReader(file)] == rows[column].tolist()
    assert sorted(rows[column]) == ["007", "1.1", "1.10", "1e3", "7"]
    assert set(rows["scenario.parameters.Gap"]) == {60}


def test_one_case_of_a_suite_is_the_same_episode(cli):
    common = "suite=threats", "agent=cruise", "workers=0"
    assert cli(*common, "suite.seed=4", "suite.sample=3", "out=all").status == 0
    row = results("all").iloc[-1]
    assert cli(*common, f"suite.case={row.case}", "out=one").status == 0
    assert results("one")[["seed", "impact_speed"]].values.tolist() == [[row.seed, row.impact_speed]]
    assert "suite.case: the suite has no case 'nothing'" in cli(*common, "suite.case=nothing", "out=b").err


@pytest.mark.parametrize(
    ("sweep", "values"),
    [("range(0.3,0.9,0.1)", [0.3, 0.4, 0.5, 0.6, 0.7, 0.8]), ("sort(range(10,25,4),reverse=true)", [10, 14, 18, 22])],
)
def test_a_range_has_its_own_values(cli, sweep, values):
    assert cli("-m", "scenario_file=case.yaml", "agent=cruise", f"scenario.ego.speed={sweep}", "out=a").status == 0
    assert sorted(results("a")["scenario.ego.speed"]) == values


def test_a_run_in_sumos_traffic_resumes_replays_and_counts_kilometres(cli, tmp_path):
    pytest.importorskip("sumo")
    command = "suite=traffic", "suite.length=200", "suite.world=plain", "agent=aeb", "out=a"
    assert cli(*command, "suite.sample=1").status == 0
    assert "km" in cli(*command, "suite.sample=2").out and count(tmp_path / "a") == 2
    rows = load_episodes("a")
    assert summarise(rows).km.item() == pytest.approx(rows.distance.sum() / 1000) and rows.traffic_speed.min() > 10
    _, frames = read_log(steps_path("a", rows.episode_id[0]))
    assert (frames[-1].truth.bodies["height"] > 0).sum() > 5
    assert cli("replay", "a", rows.episode_id[0], "--export", "a.png", defaults=()).status == 0
