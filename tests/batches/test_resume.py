import random
import sys
import time
import types
from pathlib import Path
from xml.etree import ElementTree

import pytest
from batches.doubles import CASE, CRASH, QUICK, Coasting, in_background, on_linux, own, results, wait_until
from pandas.testing import assert_frame_equal

from closecall.analysis import load_steps
from closecall.core.errors import InputError
from closecall.experiment.execution import identity
from closecall.experiment.storage.steplog import read_log
from closecall.experiment.storage.store import attempts, read_rows, steps_path
from closecall.runner import main
from closecall.scenarios.maps.writing import to_opendrive
from closecall.scenarios.roads import build_road
from closecall.scenarios.schema import RoadSpec

FILE = "scenario_file=case.yaml"
BATCH = ("suite=cut_in_low", "suite.sample=40", "scenario.duration=4", "agent=aeb")


def journalled(out):
    return len(list(attempts(Path(out)))) if Path(out, "journal").exists() else 0


@pytest.fixture(scope="module")
def unbroken(warm, tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken")
    assert main([*QUICK, *BATCH, f"out={out}"]) == 0
    rows = results(out)
    assert len(rows) == rows.case.nunique() == 40
    assert rows.min_clearance.nunique() > 10
    return rows


@on_linux
def test_killed_at_random_moments_and_resumed_a_batch_ends_as_an_unbroken_one(cli, unbroken):
    draw, counts = random.Random(0), [0]
    for _ in range(5):
        with in_background(*BATCH, "workers=2", "out=a") as command:
            wait_until(lambda: journalled("a") > counts[-1] or not command.is_alive())
            time.sleep(draw.uniform(0.0, 0.02))
        counts.append(len(read_rows("a")))
    assert 0 < counts[1] < 40
    assert cli(*BATCH, "out=a").status == 0
    assert_frame_equal(results("a"), unbroken)
    assert journalled("a") == 40
    assert all(len(read_log(steps_path("a", name))[1]) > 1 for name in unbroken.episode_id)


def test_workers_and_shards_give_the_same_rows(cli, unbroken):
    assert cli(*BATCH, "workers=2", "out=two").status == 0
    assert_frame_equal(results("two"), unbroken)
    for shard in (2, 0, 1):
        assert cli(*BATCH, "workers=0", "shards=3", f"shard={shard}", "out=shards").status == 0
    assert_frame_equal(results("shards"), unbroken)
    assert journalled("shards") == 40


@on_linux
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_launchers_give_the_same_rows(cli, unbroken, launcher):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.split('_')[0]}_launcher")
    # Shards digest the source afresh, and it may have been edited since the tests began.
    afresh, versioned = identity._own_digest.cache_clear, ["episode_id", "code_version"]
    with in_background(*BATCH, f"hydra/launcher={launcher}", "shards=2", "out=a", prepare=afresh) as command:
        wait_until(lambda: Path("a/junit.xml").exists() or not command.is_alive(), limit=180)
    assert_frame_equal(results("a").drop(columns=versioned), unbroken.drop(columns=versioned))
    assert len(list(Path("a/journal").iterdir())) == 2
    assert sorted(path.name for path in Path().iterdir()) == ["a", "case.yaml"]


def test_a_shard_refuses_code_that_changed_while_it_was_queued(cli):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    Path("weights").touch()
    in_turn = ("hydra/launcher=joblib", "hydra.launcher.n_jobs=1")
    ran = cli("-m", FILE, own("Learning"), "agent.weights=weights", "seed=0,1", *in_turn, "out=a")
    assert (ran.status, read_rows("a").seed.tolist()) == (1, [0])
    assert "the code changed after the shards were submitted" in ran.err


@on_linux
def test_two_commands_can_share_a_folder(cli, unbroken):
    with in_background(*BATCH, "out=a") as first, in_background(*BATCH, "seed=0", "out=a") as second:
        assert cli(FILE, "agent=cruise", "out=a").status == 0
        first.join()
        second.join()
    assert first.exitcode == second.exitcode == 0
    rows = results("a")
    assert rows[rows.agent == "aeb"].episode_id.tolist() == unbroken.episode_id.tolist()
    assert len(Path("a/episodes.csv").read_text().splitlines()) == 1 + 41


@on_linux
@pytest.mark.parametrize("keep_steps", ["none", "all"])
def test_a_full_disk_stops_the_batch_and_it_resumes(cli, unbroken, keep_steps):
    import resource

    def fill_disk():  # writes past this size fail part-way, as they do on a full disk
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))
        sys.stderr = Path("said.txt").open("w")  # noqa: SIM115

    with in_background(*BATCH, f"keep_steps={keep_steps}", "out=a", prepare=fill_disk) as command:
        command.join()
    assert command.exitcode == 1
    assert Path("said.txt").read_text().startswith("closecall: cannot write to a: File too large\nFinished")
    assert set(read_rows("a").status) <= {"ok"}
    assert len(read_rows("a")) < 40
    assert not list(Path("a").rglob("*.partial"))
    assert cli(*BATCH, "out=a").status == 0
    assert_frame_equal(results("a"), unbroken)


def test_a_larger_sample_and_more_seeds_reuse_what_is_there(cli):
    suite = ("-m", "suite=ncap", "scenario.duration=0.2", "agent=cruise", "out=a")
    cli(*suite, "suite.sample=3")
    assert "Reused 3 of 10" in cli(*suite, "suite.sample=5", "seed=0,1").err
    rows = read_rows("a")
    assert (journalled("a"), rows.case.nunique(), rows.seed.nunique()) == (10, 5, 10)


def test_different_settings_never_share_an_id(cli):
    variants = ["seed=0", "seed=1", "agent=cruise", "agent.trigger_ttc=2", "sensors.delay=0.1", CRASH]
    for variant in variants:
        cli(FILE, "agent=aeb", variant, "out=a")
    Path("case.yaml").write_text(CASE.replace("speed: 10", "speed: 11"))
    cli(FILE, "agent=aeb", "out=a")
    assert len(read_rows("a")) == len(variants) + 1


def test_an_edit_to_what_a_users_agent_imports_runs_it_again_and_says_so(cli):
    Path("tuned.py").write_text(
        "from batches.doubles import Coasting\nfrom tuning import BRAKE\ndef make(): return Coasting(BRAKE)\n"
    )
    command = (FILE, CRASH, "agent._target_=tuned.make", "out=a", "fail_on_collision=true")
    Path("tuning.py").write_text("BRAKE = 0\n")
    assert cli(*command).status == 3
    Path("tuning.py").write_text("BRAKE = 1.0\n")
    del sys.modules["tuned"], sys.modules["tuning"]
    ran = cli(*command)
    assert ran.status == 0
    assert "The code has changed" in ran.err and "a keeps the rows" in ran.err
    assert "with 1 more from other commands" in ran.out
    assert read_rows("a").code_version.nunique() == 2


def test_the_code_version_follows_driving_code_and_named_files_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(identity, "_PACKAGE", tmp_path)
    monkeypatch.setattr(identity, "_own_digest", identity._own_digest.__wrapped__)
    agent = {"_target_": "closecall.agents.cruise.Cruise", "weights": str(tmp_path / "weights")}

    def after_writing(name, content):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
        return identity.code_version(agent)

    first = after_writing("agents/risk/x.py", b"a = 1\n")
    assert after_writing("agents/risk/x.py", b"a = 1\r\n") == after_writing("viewer/x.py", b"b") == first
    assert len({first, after_writing("agents/risk/x.py", b"a = 2\n"), after_writing("weights", b"0")}) == 3


def test_an_edited_map_runs_again(cli):
    pytest.importorskip("carla")

    for width in (3.6, 3.6, 3.25):
        content = to_opendrive(build_road(RoadSpec(lane_width=width)))
        Path("map.xodr").write_text(content)
        road_id = ElementTree.fromstring(content).find("road").get("id")
        ran = cli(FILE, "agent=cruise", "scenario.road.opendrive=map.xodr", f"scenario.road.road_id={road_id}", "out=a")
        assert ran.status == 0
    assert journalled("a") == len(read_rows("a")) == 2


def test_a_class_redefined_in_a_notebook_runs_again(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "cells", cells := types.ModuleType("cells"))
    for brake, status in ((0.0, 3), (1.0, 0)):
        cells.Mine = lambda brake=brake: Coasting(brake)
        ran = cli(FILE, CRASH, "agent._target_=cells.Mine", "workers=0", "fail_on_collision=true", "out=a")
        assert ran.status == status


NOTEBOOK = """
from closecall.core.messages import Control
import numpy as np

WEIGHTS = np.zeros(1)

def helper():
    return float(WEIGHTS[0])

class Mine:
    def reset(self, mission): pass
    def step(self, observation): return Control(0.0, helper(), 0.0)
"""
CHANGES = {"weights": "WEIGHTS[0] = 1.0", "helper": "def helper(): return 1.0"}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("home", ["notebook", "file"])
def test_an_agent_whose_globals_changed_runs_again(cli, monkeypatch, home, change):
    name = f"mine_{home}_{change}"
    if home == "file":
        Path(f"{name}.py").write_text(NOTEBOOK)
    else:
        monkeypatch.setitem(sys.modules, name, types.ModuleType(name))
        exec(NOTEBOOK, vars(sys.modules[name]))
    command = (FILE, CRASH, f"agent._target_={name}.Mine", "workers=0", "fail_on_collision=true", "out=a")
    assert cli(*command).status == 3
    assert ("Reused 1 of 1" in cli(*command).err) == (home == "file")  # a notebook's cannot be known to be the same
    exec(CHANGES[change], vars(sys.modules[name]))
    assert cli(*command).status == 0


def test_an_edited_scenario_is_not_pooled_with_its_old_version(cli):
    sweep = ("-m", FILE, "agent=cruise", "scenario.ego.speed=9,10", "out=a", "report=true")
    cli(*sweep)
    assert "revision" not in Path("a/report.html").read_text(encoding="utf-8")
    Path("case.yaml").write_text(CASE.replace("s: 140", "s: 108"))
    cli(*sweep)
    assert sorted(read_rows("a")[["revision", "collided"]].values.tolist()) == [[1, False]] * 2 + [[2, True]] * 2
    page = Path("a/report.html").read_text(encoding="utf-8")
    assert "(revision 1)" in page and "(revision 2)" in page


@pytest.mark.parametrize("kept", [0, 0.5, 0.999])
def test_a_truncated_step_log_spares_the_others_and_is_rebuilt(cli, kept):
    sweep = ("-m", FILE, "agent=cruise", "seed=0,1", "out=a")
    cli(*sweep)
    damaged, sound = read_rows("a").episode_id
    whole = steps_path("a", damaged).read_bytes()
    steps_path("a", damaged).write_bytes(whole[: int(kept * len(whole))])
    with pytest.warns(UserWarning, match=damaged):
        assert set(load_steps("a").episode_id) == {sound}
    with pytest.raises(InputError, match="cut short"):
        load_steps("a", damaged)
    said = cli(*sweep).err
    assert "cut short" in said and "Reused 1 of 2" in said
    assert steps_path("a", damaged).read_bytes() == whole


def test_step_logs_are_kept_as_asked_and_filled_in_later(cli):
    sweep = ("-m", FILE, "agent=cruise", "scenario.obstacles.crate.s=112,140", "out=a")

    def logged():
        return [steps_path("a", name).exists() for name in read_rows("a").episode_id]

    cli(*sweep, "keep_steps=none")
    assert (read_rows("a").collided.tolist(), logged()) == ([True, False], [False, False])
    assert "Reused 1 of 2" in cli(*sweep, "keep_steps=failures").err
    assert logged() == [True, False]
    cli(*sweep, "keep_steps=all")
    assert logged() == [True, True]


def test_collisions_alone_are_labelled_and_labels_are_filled_in_later(cli):
    sweep = ("-m", FILE, "agent=cruise", "scenario.obstacles.crate.s=103.5,116,140", "out=a")
    cli(*sweep, "avoidable=false")
    assert read_rows("a").avoidable.isna().all()
    cli(*sweep, "avoidable=true")
    labels = read_rows("a").avoidable
    assert labels[:2].tolist() == [False, True]  # stopping from 10 m/s takes about 7 m
    assert labels.isna()[2]
