"""What each release's manual showed, and what it stored, against today's code."""

import hashlib
import importlib
import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT

from closecall.analysis import load_episodes, load_steps, plot_timeline, plot_trajectories, summarise
from closecall.analysis.report import write_report
from closecall.experiment.steplog import read_log
from closecall.experiment.store import steps_path
from closecall.runner import main
from closecall.scenarios.loading import load_scenario
from closecall.scenarios.schema import Scenario
from closecall.scenarios.suites import build_suite

RELEASE = Path(__file__).parent / "c45acec"
DATA = ROOT.parent / "shared" / "data"
PAGES = dict(re.findall(r"(?s)## (\S+)\n(.*?)(?=\n## |\Z)", (RELEASE / "examples.md").read_text(encoding="utf-8")))
STORED_ID = "5ef2b3b2e6d8d6f4"  # stands for an id of the reader's own


def blocks(page, language):
    return [text for kind, text in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", PAGES[page]) if kind == language]


COMMANDS = sorted({line for page in PAGES for block in blocks(page, "") for line in block.splitlines()})
SLOW_AGENT = blocks("configuration.md", "python")[0]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder with the files that the manual's reader is taken to have."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    Path("regressions").mkdir()
    for name in ("my_case.yaml", "regressions/one.yaml"):
        Path(name).write_text(blocks("scenarios.md", "yaml")[0])
    Path("my_suite.yaml").write_text(blocks("suites.md", "yaml")[0])
    Path("slow.py").write_text(SLOW_AGENT)
    Path("my_agent.py").write_text("from closecall.agents.guardian import Guardian as MyAgent\n")


def copy_real_data(command):
    for name, source in (("Town04.xodr", "opendrive/Town04.xodr"), ("recordings/", "commonroad/USA_US101-3_3_T-1.xml")):
        if name in command:
            if not (DATA / source).exists():
                pytest.skip(f"needs {source}")
            Path("recordings").mkdir()
            shutil.copy(DATA / source, name)


def shortened(words):
    """The same command on a sample, with no waiting for a window."""
    text, more = " ".join(words), []
    more += ["suite.sample=2"] * ("suite=" in text) + ["search.trials=4"] * ("search." in text)
    more += ["scenario.duration=0.5", "view.hold=0"] * ("view=" in text)
    return [*words, *more, *["workers=0"] * ("workers" not in text)]


@pytest.mark.parametrize("command", COMMANDS)
def test_commands(command, desk, monkeypatch):
    copy_real_data(command)
    _, *words = shlex.split(command.replace("$SLURM_ARRAY_TASK_ID", "1"), comments=True)
    if words[0] != "replay":
        assert main(shortened(words)) == 0
        assert "--cfg" in words or set(load_episodes(next(Path().rglob("closecall.json")).parent).status) == {"ok"}
        return
    assert main(["scenario=rear_end", "scenario.duration=0.3", "agent=aeb", "out=results/a", "workers=0"]) == 0
    import pygame

    monkeypatch.setattr(pygame.event, "get", lambda: [pygame.event.Event(pygame.QUIT)])
    assert main([word.replace(STORED_ID, load_episodes("results/a").episode_id[0]) for word in words]) == 0


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_examples(page, desk, capsys):
    if "results/b" in "".join(blocks(page, "python")):
        sweep = next(command for command in COMMANDS if "out=results/b" in command)
        assert main(shortened(shlex.split(sweep)[1:])) == 0
    scope = {}
    for example in blocks(page, "python"):
        capsys.readouterr()
        exec(example, scope)
        assert capsys.readouterr().out.splitlines() == re.findall(r"(?m)^print\(.*  # (.*)$", example)


def test_the_named_functions_and_targets_import():
    for name in (RELEASE / "names.txt").read_text().split():
        module, _, attribute = name.rpartition(".")
        assert callable(getattr(importlib.import_module(module), attribute)), name


def test_a_stored_folder_opens_whole_and_takes_more(desk):
    shutil.copytree(RELEASE / "results", "old")
    episodes, stored = load_episodes("old"), pd.read_csv("old/episodes.csv")
    for column in stored.columns[stored.notna().any()]:
        known = stored[column].notna()
        assert episodes[column][known].tolist() == pytest.approx(stored[column][known].tolist()), column
    assert summarise(episodes)["collisions"].sum() == 1
    logged = episodes[episodes.scenario == "side_cut_in"]
    assert load_steps(logged).groupby("episode_id", sort=False).time.last().tolist() == pytest.approx(logged.sim_time)
    assert "<svg" in plot_timeline(logged).svg() and "<svg" in plot_trajectories(logged).svg()
    for episode in logged.episode_id:
        stage, frames = read_log(steps_path("old", episode))
        assert stage.names == ("ego", "intruder", "blocker") and len(frames[-1].scene.tracks) == 2
        assert main(["replay", "old", episode, "--export", "old.png", "--start", "1"]) == 0
        assert Scenario.model_validate(json.loads(Path(f"old/configs/{episode}.json").read_text())["scenario"])
    assert "side_cut_in" in write_report("old").read_text(encoding="utf-8")
    assert main(["scenario_file=my_case.yaml", "agent=cruise", "out=old", "workers=0"]) == 0
    assert len(load_episodes("old")) == len(stored) + 1


def test_a_stored_scenario_and_the_published_cases_are_what_they_were():
    assert load_scenario(RELEASE / "scenario.yaml") == build_suite({"kind": "threats", "world": "plain"})[9].scenario
    for kind, released in (("threats", "598d65ca1c7c1001"), ("benign", "23bcfbb42fc24674")):
        cases = build_suite({"kind": kind, "world": "plain", "sample": 80, "seed": 2026})
        text = "".join(
            case.key + str(case.seed) + case.scenario.model_dump_json(exclude_defaults=True) for case in cases
        )
        assert hashlib.sha256(text.encode()).hexdigest()[:16] == released
