"""Conflicts, the command that writes them, and their scenarios."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import closecall
from closecall.analysis import load_episodes
from closecall.assessment import conflict_scenario, find_conflicts
from closecall.runner import main
from closecall.scenarios.loading import load_scenario

FAST = {"sensors": "ideal", "avoidable": False}
TEXT = '=1+1 </script><img src=x onerror=alert(1)>"衝突'


def straight(name, x, y, heading, travel, time):
    place = {"x": x + travel * math.cos(heading), "y": y + travel * math.sin(heading)}
    return pd.DataFrame({"time": time, "id": name, **place, "heading": heading, "length": 4.0, "width": 2.0})


def traffic(turn=0.0, lead="lead"):
    """A driver runs into a standing car at 6 s, two cross 0.5 s apart at 7 s, and one passes them all the other way."""
    t = np.arange(101) / 10
    rows = pd.concat(
        [
            straight("follower", 0, 0, 0, 15 * t.clip(max=6.0), t),
            straight(lead, 93.9, 0, 0, 0 * t, t),
            straight("oncoming", 150, 3.5, math.pi, 15 * t, t),
            straight("east", 430, 500, 0, 10 * t, t),
            straight("north", 500, 419, math.pi / 2, 10 * t, t),
        ],
        ignore_index=True,
    )
    place = (rows.x + 1j * rows.y) * np.exp(1j * turn)
    return rows.assign(x=np.real(place), y=np.imag(place), heading=rows.heading + turn)


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    traffic().to_csv("tracks.csv", index=False)
    return tmp_path


@pytest.mark.parametrize("turn", [0.0, 2.2])
def test_each_conflict_is_found_once_and_passing_is_none(turn):
    crash, crossing = find_conflicts(traffic(turn)).to_dict("records")
    assert (crash["id"], crash["other"], crash["kind"], crash["ttc"]) == ("follower", "lead", "rear-end", 0.0)
    assert (crash["start"], crash["time"]) == pytest.approx((3.0, 6.0))
    assert {crossing["id"], crossing["other"]} == {"east", "north"} and crossing["kind"] == "crossing"
    assert crossing["ttc"] == math.inf and crossing["pet"] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("turn", [0.0, 2.2])
def test_a_conflict_is_driven_from_either_seat(turn):
    crash = find_conflicts(traffic(turn)).iloc[0]
    follower, lead = (conflict_scenario(traffic(turn), crash, seat) for seat in ("follower", "lead"))
    assert (follower.road.lanes, follower.road.oncoming_lanes) == (2, 1)
    idle, guarded = (closecall.run(follower, agent, settings=FAST).iloc[0] for agent in ("cruise", "guardian"))
    assert idle["collided_with"] == "user_lead" and idle["collision_time"] == pytest.approx(6.0, abs=0.15)
    assert not (guarded["collided"] or guarded["off_road"])
    assert closecall.run(lead, "cruise", settings=FAST)["collided_with"].tolist() == ["user_follower"]


def test_the_command_writes_what_the_functions_return(desk):
    assert main(["assess", "tracks.csv", "out=a", "export=1"]) == 0
    pd.testing.assert_frame_equal(pd.read_parquet("a/measures.parquet"), closecall.assess("tracks.csv"))
    assert pd.read_csv("a/conflicts.csv")["kind"].tolist() == ["rear-end", "crossing"]
    assert json.loads((desk / "a" / "assessment.json").read_text())["format"] == 1
    assert [load_scenario(file).ego.speed for file in sorted(desk.glob("a/*.yaml"))] == [15.0, 0.0]


def test_a_calm_table_gets_a_report_that_says_so(desk):
    traffic().query("id in ('follower', 'oncoming')").to_csv("calm.csv", index=False)
    assert main(["assess", "calm.csv"]) == 0
    assert "0 conflicts among 2 road users" in (desk / "results/calm_assessed/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "absent.csv: no such file"),
        (["tracks.csv", "out=."], "holds other files"),
        (["tracks.csv", "measures=tcc"], "'tcc' is no function"),
        (["tracks.csv", "colour=red"], "colour=red: must be key=value"),
        (["tracks.csv", "export=3"], "there is no conflict 3; there are 2"),
    ],
)
def test_a_wrong_command_is_told_why(arguments, cause, desk, capsys):
    assert main(["assess", *arguments]) == 2
    assert cause in capsys.readouterr().err


def test_the_report_plays_each_conflict_and_keeps_names_as_text(desk, opened):
    traffic(lead=TEXT).to_csv("tracks.csv", index=False)
    assert main(["assess", "tracks.csv", "out=a"]) == 0
    assert pd.read_csv("a/conflicts.csv")["other"][0] == f"'{TEXT}"
    with opened(desk / "a") as page:
        assert page.inner_text("#title") == f"Conflict 1: follower and {TEXT}"
        assert "the worst moment: TTC 0.00 s" in page.inner_text("#reading")
        page.click("#play")
        page.locator("#reading", has_text="TTC 5.").wait_for()
        page.click("#row-2 a")
        page.locator("#title", has_text="Conflict 2").wait_for()


def test_an_agent_watches_from_each_seat_of_a_table(desk):
    keys = ["suite=recorded", "suite.path=tracks.csv", "agent=aeb", "sensors=ideal", "avoidable=false"]
    assert main([*keys, "out=b", "workers=0", "report=false"]) == 0
    rows = load_episodes("b")
    assert len(rows) >= 4 and ["follower" in case for case in rows["case"][rows["intervened"]]] == [True]


def test_the_manuals_example_runs(desk):
    example = re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "assess.md").read_text("utf-8"))[1]
    exec(example, scope := {})
    assert scope["risk"]["closing"].max() == pytest.approx(15.0) and len(scope["episodes"]) == 1
