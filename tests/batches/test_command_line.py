import csv
import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from batches.doubles import CASE, CRASH, own, results
from support import ROOT

from closecall.experiment.configuration.composition import read_command
from closecall.experiment.storage.store import config_path, read_rows, steps_path

FILE = "scenario_file=case.yaml"


def stored_config(out):
    return json.loads(config_path(out, read_rows(out).episode_id[0]).read_text())


def test_a_crash_is_a_result_and_everything_lands_in_out(cli):
    ran = cli("scenario=rear_end", "agent=cruise", "seed=3", "out=results/a", "sensors=ideal", defaults=())
    (row,) = read_rows("results/a").itertuples()
    assert ran.status == 0
    assert (row.scenario, row.agent, row.sim, row.seed, row.status) == ("rear_end", "cruise", "embedded", 3, "ok")
    assert (row.collided, row.collided_with) == (True, "follower")
    assert row.impact_speed == pytest.approx(33.3 - 22.2, abs=0.1)
    assert read_rows("results/a").avoidable.tolist() == [True]  # the lanes to either side are free
    assert "hit follower" in ran.out
    assert steps_path("results/a", row.episode_id).exists()
    assert stored_config("results/a")["scenario"]["ego"]["speed"] == 22.2
    assert {"episodes.csv", "report.html", "junit.xml"} <= {path.name for path in Path("results/a").iterdir()}
    assert sorted(path.name for path in Path().iterdir()) == ["case.yaml", "results"]
    assert [path.name for path in Path("results").iterdir()] == ["a"]


def test_no_arguments_mean_six_agents_on_the_papers_scenarios():
    pairs = {(point.names["scenario"], point.names["agent"]) for point in read_command([], sweep=False).points}
    scenarios = ("tunnel", "brick_wall", "obstacle_avoidance", "side_cut_in", "rear_end")
    agents = ("guardian", "speed_control", "potential_field", "cams", "aeb", "cruise")
    assert pairs == {(scenario, agent) for scenario in scenarios for agent in agents}
    assert read_command(["scenario=tunnel"], sweep=False).points[0].names["agent"] == "guardian"


def test_runs_started_together_get_folders_of_their_own(cli):
    assert cli(FILE, "agent=cruise").status == cli(FILE, "agent=cruise").status == 0
    assert [len(read_rows(out)) for out in Path("results").iterdir()] == [1, 1]


def test_a_sweep_goes_into_one_table_with_its_parameters_as_columns(cli):
    ran = cli("-m", "scenario=rear_end", "agent=aeb,cruise", "scenario.ego.speed=15,22.2,'108 km/h'", "out=b")
    rows = read_rows("b")
    assert ran.status == 0
    assert rows.attrs["parameters"] == ["scenario.ego.speed"]
    assert rows.agent.tolist() == ["aeb"] * 3 + ["cruise"] * 3
    assert rows["scenario.ego.speed"].tolist() == pytest.approx([15, 22.2, 30] * 2)
    assert rows.initial_speed.tolist() == pytest.approx([15, 22.2, 30] * 2)


@pytest.mark.parametrize("source", [FILE, "scenario=rear_end", "suite=cut_in_low suite.sample=1"])
def test_keys_that_a_file_leaves_out_need_no_plus(cli, source):
    changes = ("scenario.ego.target_speed=5", "scenario.road.shoulders.0=2", "+scenario.obstacles.cone={s:350}")
    assert cli(*source.split(), "agent=cruise", *changes, "out=a").status == 0
    scenario = stored_config("a")["scenario"]
    assert (scenario["ego"]["target_speed"], scenario["road"]["shoulders"][0]) == (5, 2)
    assert scenario["obstacles"]["cone"]["s"] == 350


def test_an_entry_can_be_removed(cli):
    cli("scenario=rear_end", "agent=aeb", "~scenario.actors.follower", "out=a")
    assert list(stored_config("a")["scenario"]["actors"]) == ["leader"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("scenario=rear_end agnet=aeb", "agnet: unknown key; did you mean 'agent'"),
        ("scenario=rear_end agent=cruse", "unknown agent 'cruse'; did you mean 'cruise'"),
        ("-m scenario=rear_end,nowhere", "unknown scenario 'nowhere'"),
        ("scenario=case.yaml", "did you mean scenario_file=case.yaml"),
        ("case.yaml", "did you mean scenario_file=case.yaml"),
        ("scenario=rear_end scenario.ego.sped=3", "ego.sped: unknown key; did you mean 'speed'"),
        ("scenario=rear_end scenario.actors.leeder.s=3", "did you mean 'leader'"),
        ("scenario=rear_end scenario.ego.size=[-4,2]", "ego.size.0: must be"),
        ("scenario=rear_end scenario.ego.speed.x=1", "scenario.ego.speed is a single value"),
        ("-m scenario=rear_end scenario.ego.speed=20,nan", "ego.speed: must be a finite number"),
        ("-m scenario=rear_end scenario.actors.leader.s=240,201", "overlap"),
        ("scenario=rear_end scenario.ego.speed=15,20", "add -m"),
        ("scenario=rear_end scenario.ego.speed=(", "cannot read this"),
        ("scenario=rear_end scenario.ego.speed=${nothing}", "'nothing' not found"),
        (f"{FILE} scenario.ego.sped=3", "case.yaml: ego.sped: unknown key"),
        (f"{FILE} suite=ncap", "give only one of"),
        (f"{FILE} suite.sample=3", "needs a suite"),
        (f"{FILE} scenario.road.town=Town04 scenario.road.road_id=1", "sim=carla"),
        (f"{FILE} agent.trigger_ttc=inf", "trigger_ttc: must be a finite number"),
        (f"{FILE} view.speed=2", "needs a view"),
        (f"{FILE} hydra.run.dir=x", "the folder is out="),
        (f"{FILE} agent.trigger_tc=2", "did you mean 'trigger_ttc'"),
        (f"{FILE} agent.trigger_ttc=-1", "trigger_ttc: must be more than 0"),
        (f"{FILE} {own('Coasting')} agent=cruise agent.brake=nan", "agent.brake: must be a number, not nan"),
        (f"{FILE} agent=cruise agent.speed=1", "speed: unknown key"),
        (f"{FILE} agent._target_=nowhere.Agent", "No module named 'nowhere'"),
        (f"{FILE} agent._target_=pathlib.Path", "has no reset method"),
        (f"{FILE} sensors.lidar.range=nan", "lidar.range: must be a finite number"),
        (f"{FILE} sensors.lidar.chanels=8", "did you mean 'channels'"),
        (f"{FILE} timeout=nan", "timeout: must be a finite number"),
        (f"{FILE} seed=-1", "seed: must be at least 0"),
        (f"{FILE} keep_steps=some", "'all', 'failures' or 'none'"),
        (f"{FILE} out=case.yaml", "it is a file"),
        (f"-m {FILE} workers=1,2", "cannot be swept"),
        (f"-m {FILE} seed=range(1000000)", "limit of 100,000"),
        (f"{FILE} shards=2", "add hydra/launcher=joblib"),
        (f"{FILE} hydra/launcher=jobslib", "jobslib"),
        (f"{FILE} sim=carla workers=2", "2 workers need a server each"),
        (f"{FILE} sim=carla sim.servers=[nohost]", "'nohost' is not host:port"),
        (f"{FILE} scenario.ego.sped=interval(1,2)", "did you mean 'speed'"),
        (f"{FILE} scenario.obstacles.crate.s=interval(99,101)", "overlap"),
        (f"{FILE} agent.trigger_ttc=interval(1,2)", "only scenario keys"),
        ("scenario_file=missing.yaml", "missing.yaml"),
        ("suite=ncap suite.sampel=3", "did you mean 'sample'"),
    ],
)
def test_bad_input_gets_one_line_and_status_2_before_anything_is_written(cli, arguments, words):
    ran = cli("agent=aeb", *arguments.split())
    assert ran.status == 2
    assert words in ran.err
    assert ran.err.count("\n") == 1
    assert [path.name for path in Path().iterdir()] == ["case.yaml"]


def test_paths_are_taken_as_typed(cli):
    Path("case.yaml").rename("mein Fall (ä)=1.yaml")
    assert cli("scenario_file=mein Fall (ä)=1.yaml", "agent=cruise", "out=1.10").status == 0
    assert len(read_rows("1.10")) == 1


@pytest.mark.parametrize("name", ["=1+1", "../x", "NA", "007", "<b>[/red]\x1b[2J", "${oc.env:PATH}", "???"])
def test_a_name_stays_text(cli, name):
    Path("case.yaml").write_text(CASE.replace("name: crate", f"name: {json.dumps(name)}"))
    ran = cli(FILE, "agent=cruise", CRASH, "out=deep/a")
    assert ran.status == 0
    assert read_rows("deep/a").scenario.tolist() == [name]
    with Path("deep/a/episodes.csv").open(newline="") as file:
        assert [row["scenario"] for row in csv.DictReader(file)] == ["'=1+1" if name == "=1+1" else name]
    assert name.replace("\x1b", "?") in ran.out
    assert ElementTree.parse("deep/a/junit.xml").find(".//testcase").get("name").startswith(name[:3])
    assert [path.name for path in Path("deep").iterdir()] == ["a"]


def test_an_agent_comes_from_the_current_folder_or_a_config_folder(cli):
    Path("stopper.py").write_text("from batches.doubles import Coasting\nclass Stopper(Coasting): pass\n")
    Path("conf/agent").mkdir(parents=True)
    Path("conf/agent/mine.yaml").write_text("_target_: stopper.Stopper\nbrake: 1.0\n")
    assert cli("-m", FILE, CRASH, "agent._target_=stopper.Stopper", "agent.brake=0,1", "out=a").status == 0
    assert cli(FILE, CRASH, "--config-dir", "conf", "agent=mine", "out=a").status == 0
    assert results("a")[["agent", "collided"]].to_numpy().tolist() == [
        ["Stopper", True],
        ["Stopper", False],
        ["mine", False],
    ]


def test_the_gate_and_its_junit_file(cli):
    sweep = ("-m", FILE, own("Faulty"), "agent.fault=raise", "scenario.obstacles.crate.s=112,140", "out=a")
    assert cli(*sweep, "seed=0,1", "fail_on_collision=true").status == 1
    suite = ElementTree.parse("a/junit.xml").find("testsuite")
    assert [suite.get(count) for count in ("tests", "failures", "errors")] == ["4", "1", "2"]
    assert len({case.get("name") for case in suite}) == 4
    assert suite.find(".//failure").get("message").startswith("hit crate at ")
    assert suite.find(".//error").get("message") == "RuntimeError: lost its mind"
    assert cli(*sweep).status == 0
    assert cli(*sweep, "fail_on_collision=true").status == 3
    assert cli(*sweep, "scenario.obstacles.crate.s=140", "fail_on_collision=true").status == 0


def test_cfg_prints_the_settings_and_runs_nothing(cli):
    settings = yaml.safe_load(cli(FILE, "agent=aeb", "scenario.ego.speed=12", "--cfg", "job").out)
    assert (settings["scenario"]["ego"]["speed"], settings["scenario"]["road"]["lanes"]) == (12, 3)
    assert not Path("results").exists()


def test_help_lists_the_choices_and_imports_nothing_heavy():
    shown = subprocess.run(
        [sys.executable, "-X", "importtime", ROOT / "runner.py", "--help"], capture_output=True, text=True, check=True
    )
    assert all(word in shown.stdout for word in ("rear_end", "ncap", "cruise", "workers=N", "replay"))
    assert not any(library in shown.stderr for library in ("numpy", "hydra", "pydantic"))
