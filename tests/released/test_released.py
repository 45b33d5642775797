"""What each release's manual showed, and what it stored, against today's code."""

import hashlib
import json
import pkgutil
import re
import shlex
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
import xosc
import yaml
from support import outside

from closecall.analysis import compare, load_episodes, load_steps, plot_timeline, plot_trajectories, summarise
from closecall.analysis.report import write_report
from closecall.experiment.steplog import read_log
from closecall.experiment.store import steps_path
from closecall.runner import main
from closecall.scenarios.loading import load_scenario
from closecall.scenarios.schema import Scenario
from closecall.scenarios.suites import build_suite

HERE = Path(__file__).parent
RELEASES = {  # each with the world of its published cases, and their digests
    "c45acec": ("plain", {"threats": "598d65ca1c7c1001", "benign": "23bcfbb42fc24674"}),
    "922500d": ("shaped", {"threats": "61d54e1660999e5b", "benign": "7863471bbc4bb129"}),
}
PAGES = {
    f"{release}/{page}": text
    for release in RELEASES
    for page, text in re.findall(
        r"(?s)## (\S+)\n(.*?)(?=\n## |\Z)", (HERE / release / "examples.md").read_text(encoding="utf-8")
    )
}
STORED_ID = "5ef2b3b2e6d8d6f4"  # stands for an id of the reader's own
BRIEF = ("scenario=side_cut_in", "scenario.duration=0.2", "workers=0", "report=false")


def blocks(page, language):
    return [text for kind, text in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", PAGES[page]) if kind == language]


# What several releases share runs once.
COMMANDS = {
    shlex.join(shlex.split(line.replace("$SLURM_ARRAY_TASK_ID", "1"), comments=True))
    for page in PAGES
    for line in "".join(blocks(page, "")).splitlines()
}
PROGRAMS = {tuple(blocks(page, "python")): page for page in PAGES if blocks(page, "python")}
SCENARIO_PARTS = {part for release in RELEASES for part in blocks(f"{release}/scenarios.md", "yaml")}
each_release = pytest.mark.parametrize("release", RELEASES)


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder with the files that the manual's reader is taken to have."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    for folder in ("regressions", "Variations"):
        Path(folder).mkdir()
    for name in ("my_case.yaml", "regressions/one.yaml"):
        Path(name).write_text(blocks("c45acec/scenarios.md", "yaml")[0])
    Path("my_suite.yaml").write_text(blocks("c45acec/suites.md", "yaml")[0])
    Path("slow.py").write_text(blocks("c45acec/configuration.md", "python")[0])
    Path("my_agent.py").write_text("from closecall.agents.guardian import Guardian as MyAgent\n")
    Path("my.py").write_text("from closecall.agents.cruise import Cruise as Policy\n")
    for file in map(Path, ("CCRs.xosc", "cut-in.xosc", "Variations/case.xosc")):
        xosc.write(file.parent, parameters=xosc.parameter("Ego_speed_kph", 20), stop=1, name=file.name)
    xosc.variation(Path("Variations"), xosc.nested("Deterministic", xosc.steps("Ego_speed_kph", 10, 20, 10)))


def copy_real_data(text):
    sources = {r"(maps/)?Town04\.xodr": "opendrive/Town04.xodr", "recordings/": "commonroad/USA_US101-3_3_T-1.xml"}
    for name, source in sources.items():
        if named := re.search(name, text):
            Path(named[0].rpartition("/")[0]).mkdir(exist_ok=True)
            shutil.copy(outside(source), named[0])


def shortened(words):
    """The same command on a sample, or for a moment if nothing reads its results, with no waiting for a window."""
    text, more = " ".join(words), []
    more += ["suite.sample=2"] * ("suite=" in text) + ["search.trials=4"] * ("search." in text)
    more += ["scenario.duration=0.5"] * ("scenario=" in text and "out=" not in text) + ["view.hold=0"] * (
        "view=" in text
    )
    return [*words, *more, *["workers=0"] * ("workers" not in text)]


def dotted(tree, prefix=""):
    """A config file's values by their keys on the command line."""
    for key, value in tree.items():
        yield from dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def as_arguments(values):
    return [f"{key}={value if isinstance(value, str) else json.dumps(value)}" for key, value in values.items()]


@pytest.mark.parametrize("command", sorted(COMMANDS))
def test_commands(command, desk, monkeypatch):
    copy_real_data(command)
    _, *words = shlex.split(command)
    if words[0] != "replay":
        assert main(shortened(words)) == 0
        if "hydra/launcher=joblib" in words:  # a later test that forks would wait for ever on joblib's idle pool
            from joblib.externals.loky import get_reusable_executor

            get_reusable_executor(reuse=True).shutdown()
        assert "--cfg" in words or set(load_episodes(next(Path().rglob("closecall.json")).parent).status) == {"ok"}
        return
    assert main([*BRIEF, "agent=aeb", f"out={words[1]}"]) == 0
    import pygame

    monkeypatch.setattr(pygame.event, "get", lambda: [pygame.event.Event(pygame.QUIT)])
    assert main([word.replace(STORED_ID, load_episodes(words[1]).episode_id[0]) for word in words]) == 0


@pytest.mark.parametrize("examples", PROGRAMS, ids=PROGRAMS.values())
def test_python_examples(examples, desk, capsys):
    if "results/b" in "".join(examples):
        sweep = next(command for command in COMMANDS if "out=results/b" in command)
        assert main(shortened(shlex.split(sweep)[1:])) == 0
    scope = {}
    for example in examples:
        capsys.readouterr()
        exec(re.sub(r"seeds=range\(\d+\)", "seeds=range(1)", example), scope)
        assert capsys.readouterr().out.splitlines() == re.findall(r"(?m)^print\(.*  # (.*)$", example)


@pytest.mark.parametrize("part", sorted(SCENARIO_PARTS), ids=lambda part: " ".join(part.split()[:4]))
def test_scenario_examples(part, desk):
    copy_real_data(part)
    Path("part.yaml").write_text(yaml.safe_dump({"ego": {"lane": 0, "s": 20, "speed": 10}} | yaml.safe_load(part)))
    assert main(["scenario_file=part.yaml", "agent=cruise", *BRIEF[1:]]) == 0


@each_release
def test_the_named_functions_and_targets_import(release):
    for name in (HERE / release / "names.txt").read_text().split():
        assert callable(pkgutil.resolve_name(name)), name


@pytest.mark.parametrize(
    "file", sorted(HERE.glob("*/conf/agent/*.yaml")), ids=lambda file: f"{file.parts[-4]}/{file.stem}"
)
def test_a_copy_of_an_agents_yaml_runs_from_a_config_folder_and_as_keys(file, desk):
    settings = yaml.safe_load(file.read_bytes())
    Path("conf/agent").mkdir(parents=True)
    shutil.copy(file, "conf/agent/mine.yaml")
    needs = {"keyboard": ["view=pygame", "view.hold=0"]}.get(file.stem, [])
    drive = ["scenario_file=cut-in.xosc", *BRIEF[2:]] if file.stem == "storyboard" else [*BRIEF, *needs]
    assert main([*drive, "--config-dir", "conf", "agent=mine", "out=a"]) == 0
    assert main([*drive, f"agent={file.stem}", *as_arguments(dict(dotted(settings, "agent."))), "out=a"]) == 0
    copied, keyed = (dict(dotted(json.loads(config.read_bytes())["agent"])) for config in Path("a/configs").iterdir())
    assert dict(dotted(settings)).items() <= copied.items() & keyed.items()
    assert load_episodes("a").distance.nunique() == 1


@pytest.mark.parametrize("file", sorted(HERE.glob("*/conf/config.yaml")), ids=lambda file: file.parts[-3])
def test_every_key_and_choice_of_config_yaml_is_taken(file, desk, capsys):
    settings = yaml.safe_load(file.read_bytes())
    groups = dict(pair for entry in settings.pop("defaults") if isinstance(entry, dict) for pair in entry.items())
    choices = {group: name for group, name in groups.items() if name and "hydra" not in group}
    del settings["hydra"]
    keys = dict(dotted(settings)) | {"scenario_file": "my_case.yaml", "out": "a"}
    assert main([*as_arguments(choices | keys), "--cfg", "job"]) == 0
    shown = dict(dotted(yaml.safe_load(capsys.readouterr().out)))
    assert {key: shown[key] for key in keys} == keys


@each_release
def test_a_stored_folder_opens_whole_and_takes_more(release, desk):
    shutil.copytree(HERE / release / "results", "old")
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
    case = ["scenario=side_cut_in", "scenario.duration=1.6", "scenario.actors.intruder.actions.0.at=0.0"]
    assert main([*case, "agent.steering=false", "out=old", *BRIEF[2:]]) == 0
    assert len(load_episodes("old")) == len(stored) + 1
    assert compare(load_episodes("old"), True, False, column="agent.steering").pairs == 1


@each_release
def test_a_stored_scenario_and_the_published_cases_are_what_they_were(release):
    world, digests = RELEASES[release]
    assert (
        load_scenario(HERE / release / "scenario.yaml") == build_suite({"kind": "threats", "world": world})[9].scenario
    )
    for kind, released in digests.items():
        cases = build_suite({"kind": kind, "world": world, "sample": 80, "seed": 2026})
        text = "".join(
            case.key + str(case.seed) + case.scenario.model_dump_json(exclude_defaults=True) for case in cases
        )
        assert hashlib.sha256(text.encode()).hexdigest()[:16] == released
