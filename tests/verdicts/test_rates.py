"""`estimate_rate`, its sampler, and the distributions and weights that it draws on."""

import json
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from rare_events import PROBLEMS, plane, tried
from scipy import stats
from support import outside

import closecall
from closecall.analysis import load_episodes, summarise, wilson_interval
from closecall.core.errors import InputError
from closecall.rates.sampling import Sample, doubt_of, estimate, sampled
from closecall.runner import main
from closecall.scenarios.suites import build_suite

IDEAL = {"sensors": "ideal"}
# The ego is 1.8 m wide and passes between two posts 0.2 m wide: it hits one that is within a metre of its line.
POSTS = {
    "name": "posts",
    "duration": 0.6,
    "road": {"lanes": 3},
    "ego": {"lane": 1, "s": 100, "speed": 20},
    "obstacles": {name: {"lane": 1, "s": s, "offset": 3, "size": [0.2, 0.2]} for name, s in (("a", 104), ("b", 108))},
}
STRAYING = {"obstacles.a.offset": {"gaussian": [2.9, 0.5]}, "obstacles.b.offset": {"gaussian": [-3.0, 0.5]}}
EXACT = stats.norm.sf(3.8) + stats.norm.sf(4.0)


def suite_file(folder, **keys):
    (folder / "suite.yaml").write_text(yaml.safe_dump({"scenario": POSTS} | keys))
    return folder / "suite.yaml"


def drawn(folder, **keys):
    return pd.DataFrame([case.parameters for case in build_suite({"path": str(suite_file(folder, **keys))})])


@pytest.mark.parametrize("name", ["One cause, 10 inputs", "Two causes, 2 inputs"])
def test_the_interval_holds_a_closed_form(name):
    found = tried(PROBLEMS[name](1e-6), 1e-6, 10, 0)
    assert found["holds"] >= 8 and found["widest"] < 3.0 and found["gain"] > 1000


def test_a_search_on_another_problem_leaves_the_estimate_unbiased():
    true, searched = plane(1e-3, 2), plane(3e-2, 2)

    def trial(points, weights):
        return searched.margin(points * (1.0, 0.5)) if weights is None else true.margin(points)

    rates = [estimate(sampled(trial, 2, 600, np.random.default_rng(run)))[0] for run in range(40)]
    assert np.mean(rates) == pytest.approx(1e-3, abs=3 * stats.sem(rates)) and stats.sem(rates) < 2e-4


def test_uneven_weights_and_an_event_that_never_comes_are_doubted():
    even = Sample(np.zeros((100, 1)), np.full(100, 1e-4), np.full(100, -1.0))
    assert not doubt_of(even) and "uneven" in doubt_of(even._replace(weights=np.r_[1e-2, even.weights[1:]]))
    never = sampled(lambda points, _: np.ones(len(points)), 3, 300, np.random.default_rng(0))
    assert "only an upper bound" in doubt_of(never) and estimate(never)[:2] == (0.0, 0.0) < (estimate(never)[2], 0.0)


def test_the_command_finds_both_causes_resumes_and_its_files_crash(tmp_path, capsys):
    command = ["rate", str(suite_file(tmp_path, random=STRAYING)), "agent=cruise", "sensors=ideal", "episodes=500"]
    assert main([*command, "workers=2", f"out={tmp_path / 'out'}"]) == 0
    first, found = capsys.readouterr().out, json.loads((tmp_path / "out" / "rate.json").read_text())
    assert found["rate"] == pytest.approx(EXACT, rel=0.5) and found["episodes"] <= 500  # three standard errors
    assert found["low"] < found["rate"] < found["high"] < 3 * found["low"]
    nearest = [min(cause["values"].items(), key=lambda pair: abs(pair[1])) for cause in found["causes"]]
    assert dict(nearest) == pytest.approx({"obstacles.a.offset": 1.0, "obstacles.b.offset": -1.0}, abs=0.1)
    assert main([*command, f"out={tmp_path / 'out'}"]) == 0
    assert (again := capsys.readouterr()).out == first and f"Reused {found['episodes']}" in again.err
    for file in (tmp_path / "out" / "crashes").iterdir():
        words = shlex.split(file.read_text().splitlines()[1])[2:]
        assert (
            main([*words, "fail_on_collision=true", "avoidable=false", "report=false", f"out={tmp_path / 'see'}"]) == 3
        )


@pytest.mark.filterwarnings("ignore:the weights are uneven")
def test_shards_and_python_give_the_same_estimate(tmp_path):
    file, out = suite_file(tmp_path, random=STRAYING), tmp_path / "out"
    command = [sys.executable, "-m", "closecall.runner", "rate", file, "agent=cruise", "sensors=ideal", "episodes=100"]
    shards = [subprocess.Popen([*command, "shards=2", f"shard={one}", f"out={out}"]) for one in (0, 1)]
    assert [shard.wait(300) for shard in shards] == [0, 0] and len(list((out / "journal").iterdir())) == 2
    found = closecall.estimate_rate(file, "cruise", episodes=100, settings=IDEAL)
    assert found.rate == json.loads((out / "rate.json").read_text())["rate"] > 0
    assert found.episodes == len(load_episodes(out))


@pytest.mark.filterwarnings("ignore:the weights are uneven")
def test_draws_that_make_no_scenario_are_left_out_and_the_search_may_use_other_sensors(tmp_path):
    laws = {"ego.speed": {"gaussian": [0, 20]}, "obstacles.a.offset": {"uniform": [0, 0.5]}}
    with pytest.warns(UserWarning, match="% of the draws make no valid scenario"):
        found = closecall.estimate_rate(
            suite_file(tmp_path, random=laws),
            "cruise",
            episodes=200,
            settings=IDEAL,
            search_sensors="objects",
            out=tmp_path,
        )
    assert found.low < 2 * stats.norm.sf(1.65 / 0.6 / 20) < found.high and found.episodes < 200
    assert load_episodes(tmp_path).groupby("sensors")["weight"].max().gt(0).to_dict() == {
        "ideal": True,
        "objects": False,
    }


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "varies nothing"),
        ({"random": {"obstacles.c.s": {"gaussian": [1, 1]}}}, "obstacles has no 'c'"),
        ({"random": {"ego.speed": {"gaussian": [-90, 1]}}}, "ego.speed"),
        ({"random": {"ego.speed": {"log_normal": [0, 1]}}}, "a median above 0"),
        ({"random": STRAYING, "correlations": [["obstacles.a.offset", "ego.speed", 0.5]]}, "ego.speed is no key"),
        ({"table": {"path": "absent.csv", "columns": {"ego.speed": "v"}}}, "absent.csv: cannot be read"),
    ],
)
def test_a_bad_suite_is_refused_by_name(keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        closecall.estimate_rate(suite_file(tmp_path, **keys), "cruise", settings=IDEAL)


def test_the_new_laws_and_a_correlation_are_as_scipy_has_them(tmp_path):
    laws = {"obstacles.a.s": {"gaussian": [150, 4]}, "ego.speed": {"log_normal": ["36 km/h", 0.3]}}
    rows = drawn(tmp_path, random=laws, correlations=[[*laws, -0.7]], draws=1500)
    assert stats.kstest(rows["obstacles.a.s"], stats.norm(150, 4).cdf).pvalue > 0.01
    assert stats.kstest(rows["ego.speed"], stats.lognorm(0.3, scale=10).cdf).pvalue > 0.01
    assert np.corrcoef(rows["obstacles.a.s"], np.log(rows["ego.speed"]))[0, 1] == pytest.approx(-0.7, abs=0.04)
    assert (rows["obstacles.a.s"] - 150).abs().max() > 12  # beyond where `normal` is cut off


def test_openscenario_parameters_are_drawn(tmp_path):
    file = outside("openscenario/ncap/OpenSCENARIO/NCAP/CA-FC_2026/CCRs.xosc")
    rows = drawn(tmp_path, scenario=file, random={"parameters.Ego_speed_kph": {"gaussian": [40, 5]}}, draws=5)
    assert rows["parameters.Ego_speed_kph"].between(20, 60).all() and rows["parameters.Ego_speed_kph"].is_unique


@pytest.mark.filterwarnings("ignore:the weights are uneven")
@pytest.mark.parametrize("text", ["aside,w\n0.5,1\n3,2.5\n2.5,6.5\n", "\ufeffaside;w\r\n0,5;1\r\n3;2,5\r\n2,5;6,5\r\n"])
def test_a_tables_weights_count_in_a_summary_and_in_an_estimate(text, tmp_path):
    (tmp_path / "cases.csv").write_text(text, encoding="utf-8")
    file = suite_file(tmp_path, table={"path": "cases.csv", "columns": {"obstacles.a.offset": "aside"}, "weight": "w"})
    rows = closecall.run("custom", "cruise", settings=IDEAL | {"suite.path": file, "avoidable": False})
    assert summarise(rows).iloc[0][["collisions", "episodes", "collision_rate"]].tolist() == [1, 3, pytest.approx(0.1)]
    found = closecall.estimate_rate(file, "cruise", episodes=150, settings=IDEAL)
    assert found.low < 0.1 < found.high


@pytest.mark.parametrize(
    ("text", "message"), [("aside,w\n1,-1\n", "line 2: w: must be 0"), ("aside,w\n,1\n", "is empty")]
)
def test_a_bad_table_is_refused_by_line(text, message, tmp_path):
    (tmp_path / "cases.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        drawn(tmp_path, table={"path": "cases.csv", "columns": {"obstacles.a.offset": "aside"}, "weight": "w"})


def test_equal_weights_give_wilsons_interval(folder_of):
    rows = [{"seed": seed, "collided": seed < 7, "parameters": {"weight": 0.3}} for seed in range(50)]
    summary = summarise(load_episodes(folder_of(rows))).iloc[0]
    assert [summary["rate_low"], summary["rate_high"]] == pytest.approx(wilson_interval(7, 50))
