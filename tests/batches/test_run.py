"""`closecall.run`."""

import pandas as pd
import pytest
from support import scenario, shipped_suite

import closecall
from closecall.agents.cruise import Cruise
from closecall.analysis import load_episodes, load_steps
from closecall.core.errors import InputError
from closecall.runner import main
from closecall.scenarios.loading import load_scenario

QUICK = {"sensors": "ideal", "avoidable": False}


@pytest.mark.parametrize(
    ("source", "settings"), [("scenario=rear_end", {"scenario.ego.speed": 15}), ("suite=ncap", {"suite.sample": 2})]
)
def test_it_gives_the_rows_of_the_command_and_leaves_no_files(source, settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = closecall.run(source.partition("=")[2], "aeb", seeds=range(2), settings=settings)
    assert not list(tmp_path.iterdir())
    keys = [f"{key}={value}" for key, value in settings.items()]
    assert main(["-m", source, "agent=aeb", "seed=0,1", *keys, "workers=0", "report=false", "out=out"]) == 0
    pd.testing.assert_frame_equal(*(one.drop(columns=["cpu_time", "out"]) for one in (rows, load_episodes("out"))))


def test_an_object_drives_objects_and_is_never_given_old_rows(tmp_path):
    class Counting(Cruise):
        resets = 0

        def reset(self, mission):
            super().reset(mission)
            self.resets += 1

    agent, case = Counting(), scenario(duration=0.5)
    for _ in range(2):
        rows = closecall.run(case, agent, settings=QUICK, out=tmp_path)
    assert agent.resets == 2 and list(rows.agent) == ["Counting"] and len(load_steps(rows)) == 11
    cases = shipped_suite("ncap", sample=2)
    assert set(closecall.run(cases, agent, settings=QUICK).case) == {case.key for case in cases}


def test_an_agents_own_exception_comes_through():
    class Broken(Cruise):
        def decide(self, scene):
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        closecall.run("rear_end", Broken(), settings=QUICK)


@pytest.mark.parametrize(
    ("arguments", "more", "message"),
    [
        (["rear_ned"], {}, "did you mean 'rear_end'"),
        (["absent, file.yaml"], {}, "absent, file.yaml"),
        ([3], {}, "not int"),
        (["rear_end", Cruise], {}, r"as in Cruise\(\)"),
        (["rear_end", "aeb"], {"seeds": []}, "seeds"),
        (["rear_end", "aeb"], {"settings": {"scenario.ego.sped": 1}}, "did you mean 'speed'"),
        (["rear_end", Cruise()], {"workers": 2}, "workers"),
    ],
)
def test_bad_input_is_raised_by_name(arguments, more, message):
    with pytest.raises(InputError, match=message):
        closecall.run(*arguments, **more)


def test_a_built_in_scenario_loads_by_name():
    assert load_scenario("brick_wall").name == "brick_wall"
