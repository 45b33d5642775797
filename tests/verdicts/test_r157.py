"""The reference drivers of UN R157, and the verdict on cut-ins."""

from pathlib import Path

import numpy as np
import pytest
from support import IDEAL, drive, outside, scenario, shipped_suite

import closecall
from closecall.agents.reference import R157, CarefulDriver, Fsm, Rss
from closecall.agents.reference.cut_in import CutIn, avoids, grid_case, verdicts
from closecall.agents.reference.models import MODELS, Other, Regulation, Responsibility
from closecall.runner import main

# From running ec-jrc/JRC-FSM unchanged on its whole grids.
CRASH_RATES = {
    "cut_in_low": {"r157": 0.141, "careful_driver": 0.234, "fsm": 0.057, "rss": 0.055},
    "cut_in_high": {"r157": 0.204, "careful_driver": 0.253, "fsm": 0.117, "rss": 0.106},
}


@pytest.mark.parametrize("grid", CRASH_RATES)
def test_each_crashes_as_often_as_in_the_reference(grid):
    cases = [case.parameters.values() for case in shipped_suite(grid, sample=600)]
    found = [verdicts(grid_case(own / 3.6, its / 3.6, gap, lateral)) for own, its, gap, lateral in cases]
    for name, rate in CRASH_RATES[grid].items():
        error = 2.5 * np.sqrt(rate * (1 - rate) / len(cases))
        assert 1 - np.mean([one[name] for one in found]) == pytest.approx(rate, abs=error)


@pytest.mark.parametrize("closing", [3.0, 10.0, 25.0])
def test_the_regulations_driver_needs_the_gap_of_the_regulations_formula(closing):
    def with_gap(gap):
        course = [Other(gap - closing * 0.1 * k, -1.9, 2.7, 5.0, 0.0, 8.6) for k in range(100)]
        return avoids(Regulation(), CutIn(5.0 + closing, course))

    least = closing * (closing / 12 + 0.35)
    assert with_gap(least + 0.1 * closing) and not with_gap(least - 0.1 * closing)


def test_rss_brakes_within_its_safe_distance():
    safe = 20 * 0.75 + 3 * 0.75**2 / 2 + (20 + 3 * 0.75) ** 2 / 12 - 15**2 / 12
    wanted = [Responsibility().wanted(20.0, 0.0, Other(safe + more, -1.0, 2.0, 15.0, 0.0, 9.0)) for more in (-0.1, 0.1)]
    assert wanted[0] > 7.0 and wanted[1] == 0.0


@pytest.mark.parametrize("agent", [R157, CarefulDriver, Fsm, Rss])
def test_with_real_sensors_each_slows_for_a_cut_in_and_passes_a_car_that_keeps_its_lane(agent):
    cuts_in, keeps = (
        shipped_suite("cut_in_low", case=f"60kph_20kph_{end}")[0].scenario for end in ("45m_1mps", "20m_0mps")
    )
    row = drive(cuts_in, agent())[0]
    assert not row["collided"] and row["min_speed"] < 7.0
    assert drive(keeps, agent(), IDEAL)[0]["min_speed"] > 16.0


def test_a_driver_regains_its_speed_once_its_path_is_clear():
    leaves = {
        "lane": 1,
        "s": 140.0,
        "speed": 10.0,
        "actions": [{"at": 4, "change_lane": {"to": 0, "lateral_speed": 2}}],
    }
    row = drive(scenario(20.0, 25.0, actors={"lead": leaves}), Rss(), IDEAL)[0]
    assert not row["collided"] and row["min_speed"] < 11.0 and row["final_speed"] > 19.0


def test_the_verdict_is_in_the_command_the_frame_and_the_report(tmp_path, capsys):
    grid = ["suite.ego_kph=[60]", "suite.other_kph=[20]", "suite.gap=[15,45]", "suite.lateral_speed=[1.0]"]
    assert (
        main(["-m", "suite=cut_in_low", *grid, "agent=cruise,rss", "sensors=ideal", "workers=0", f"out={tmp_path}"])
        == 0
    )
    found = closecall.score(tmp_path)
    rows = found.cut_ins.set_index(["agent", "gap"])
    # It intrudes after 1.1 s, when 12 m of the gap have gone, and 14 m more are needed.
    assert rows["required"]["cruise"].to_dict() == {15: False, 45: True} and rows["r157"]["cruise"][45]
    assert rows["avoided"][:, 45].to_dict() == {"cruise": False, "rss": True} and set(MODELS) < set(rows)
    assert "hit, though R157 forbids it" in found.maps()[0].svg()
    assert "falls short" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert main(["score", str(tmp_path)]) == 0 and "required to" in capsys.readouterr().out


def test_a_cut_in_from_any_file_is_judged(tmp_path):
    (file,) = Path(outside("openscenario/alks")).rglob("*4_4_1_cut_in_no_collision*emplate.xosc")
    closecall.run(file, "cruise", settings={"sensors": "ideal", "avoidable": False, "keep_steps": "none"}, out=tmp_path)
    (row,) = closecall.score(tmp_path).cut_ins.to_dict("records")
    assert row["required"] and row["rss"] and not row["avoided"]
    assert [row["ego_kph"], row["other_kph"]] == pytest.approx([60, 40], abs=1)
