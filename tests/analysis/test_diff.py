"""`closecall diff`, and an overlay from another folder."""

import shlex

import pandas as pd
import pytest
from scipy.stats import binomtest

import closecall
from closecall.core.errors import InputError
from closecall.runner import main


def test_cases_are_won_and_lost_by_family(folder_of):
    def rows(failing, **more):
        cases = [{"suite": "mix", "case": f"case {k}", "parameters": {"family": "xy"[k % 2]}} for k in range(20)]
        return [case | {"seed": k, "collided": k in failing} | more for k, case in enumerate(cases)]

    first, second = folder_of(rows({0, 1, 2, 4, 6, 8}), "a"), folder_of(rows({0, 3}, agent="b")[::-1], "b")
    _, cases, families = closecall.diff(first, second)
    assert cases.groupby("change")["case"].agg(set)["lost"] == {"case 3"} and len(cases) == 20
    assert families[["pairs", "both", "won", "lost"]].T.to_dict("list") == {
        "x": [10, 1, 4, 0],
        "y": [10, 0, 1, 1],
        "all": [20, 1, 5, 1],
    }
    assert families["p_value"]["all"] == pytest.approx(binomtest(1, 6).pvalue)
    with pytest.raises(InputError, match="no case in common"):
        closecall.diff(first, folder_of([{}], "c"))


def test_the_command_names_the_setting_and_its_replay_overlays_the_other_folder(sweep, tmp_path, capsys):
    grid = ["scenario.ego.speed=10,25", "scenario.obstacles.obstacle.s=125,145", "scenario.duration=5"]
    late = ["agent=aeb", "agent.trigger_ttc=0.2", "sensors=ideal", "workers=0", "avoidable=false", "report=false"]
    assert main(["-m", "scenario=obstacle_avoidance", *grid, *late, f"out={tmp_path / 'late'}"]) == 0
    found = closecall.diff(sweep, tmp_path / "late")
    assert found.settings.T.to_dict("list") == {"agent.trigger_ttc": ["1.6", "0.2"]} and len(found.cases) == 4
    assert found.cases["change"][0] == "lost" and "scenario.ego.speed=" in found.cases["case"][0]
    assert main(["diff", str(sweep), str(tmp_path / "late"), "--csv", str(tmp_path / "pairs.csv")]) == 0
    assert found.cases["replay"][0] in capsys.readouterr().out and len(pd.read_csv(tmp_path / "pairs.csv")) == 4
    words, pictures = shlex.split(found.cases["replay"][0])[1:], []
    for command in (words, [*words[:-1], str(sweep)], words[:-2]):
        assert main([*command, "--start", "1", "--export", str(tmp_path / "a.png")]) == 0
        pictures.append((tmp_path / "a.png").read_bytes())
    assert pictures[0] == pictures[1] != pictures[2]
