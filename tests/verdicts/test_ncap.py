"""Euro NCAP's grids and points. CLOSECALL_NCAP_PYTHON may name a Python that has euroncap-rating-2026."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import outside

import closecall
from closecall.analysis.verdicts.ncap import points_of
from closecall.analysis.verdicts.protocol import COLOURS, PREREQUISITES, REDUCTION, TESTS, colour_of
from closecall.core.errors import InputError
from closecall.runner import main

FILES = "openscenario/ncap/OpenSCENARIO/NCAP/CA-FC_2026"
CALCULATOR = os.environ.get("CLOSECALL_NCAP_PYTHON")
needs_calculator = pytest.mark.skipif(not CALCULATOR, reason="needs CLOSECALL_NCAP_PYTHON")


def asked(question, given):
    command = [CALCULATOR, Path(__file__).with_name("calculator.py"), question]
    answer = subprocess.run(command, input=json.dumps(given), text=True, stdout=subprocess.PIPE, check=True)
    return json.loads(answer.stdout)


def assert_calculator_agrees(cells):
    theirs = asked("points", cells[["test", "ego_kph", "column", "colour"]].values.tolist())
    ours = points_of(cells)
    assert len(ours) == len(TESTS)
    ours = ours.groupby(ours["test"].str.split().str[0])[["standard", "extended"]].sum()  # it adds day and night
    for layer in ours:
        expected = {name: theirs[f"{name} {layer.title()}"] for name in ours.index}
        assert ours[layer].to_dict() == pytest.approx(expected, abs=0.00051)  # it rounds to three places


def grids(colour):
    cells = [(name, *cell, test.is_standard(*cell)) for name, test in TESTS.items() for cell in test.cells()]
    rows = [("a", *cell, "standard" if is_standard else "extended", colour(*cell)) for *cell, is_standard in cells]
    return pd.DataFrame(rows, columns=["agent", "test", "ego_kph", "column", "range", "colour"])


def test_an_all_green_ccrs_has_the_points_that_the_calculator_gave():
    points = points_of(grids(lambda *cell: "green")).set_index("test")
    assert points.loc["CCRs", ["standard", "extended"]].tolist() == pytest.approx([1.2, 0.15])
    assert points["points"].tolist() == pytest.approx(points["available"].tolist())


def test_a_missed_prerequisite_costs_every_point_and_a_cell_that_was_not_run_only_its_own():
    assert points_of(grids(lambda *cell: "red" if cell == ("CCRs", 20, 50) else "green"))["points"].sum() == 0
    ccrs = points_of(grids(lambda *cell: None if cell == ("CCRs", 20, 50) else "green")).iloc[0]
    assert (ccrs["standard"], ccrs["missing"]) == (pytest.approx(1.2 * 39 / 40), 1)


def test_a_folder_is_scored_by_its_worst_run_of_each_cell(folder_of, capsys):
    def run(speed, impact, **more):
        given = {"Scenario_ID": "CCRs", "Ego_speed_kph": speed, "ImpactLocation": 50.0}
        return {"parameters": given, "collided": impact > 0, "impact_speed": impact / 3.6, "final_speed": 1.0} | more

    rows = [run(50.0, 0), run(50.0, 15, seed=1), run(40.0, 15), run(10.0, 0), run(60.0, 9, scenario="CCR_2023")]
    found = closecall.score(out := folder_of(rows))
    assert found.grid("CCRs", "a", "colour")[50].dropna().to_dict() == {10: "green", 40: "brown", 50: "orange"}
    assert found.points["standard"][0] == pytest.approx(1.2 * 1.75 / 40)
    assert main(["score", str(out)]) == 0
    assert "15.0 orange" in (said := capsys.readouterr().out) and "no official rating" in said
    assert len(pd.read_csv(out / "score" / "cells.csv")) == 56


def test_a_folder_with_nothing_to_score_says_so(sweep):
    with pytest.raises(InputError, match="none is a cut-in, or from a variation file"):
        closecall.score(sweep)


@needs_calculator
def test_the_colour_bands_are_the_calculators():
    contacts, ours = [], []
    for name, test in TESTS.items():
        for speed in test.speeds:
            for impact in np.arange(0.5, speed, 3.0).tolist():
                if test.judged_by != REDUCTION or speed - impact <= 30:  # it has no band for more
                    contacts.append((name, speed, speed - impact if test.judged_by == REDUCTION else impact))
                    ours.append(colour_of(name, speed, impact, impact))
    assert ours == asked("bands", contacts)


@needs_calculator
@pytest.mark.parametrize("red", [0.05, 0.3])
def test_random_grids_get_the_calculators_points(red):
    rng = np.random.default_rng(0)

    def colour(name, speed, column):
        possible = sorted({"green", *(colour_of(name, speed, one, one) for one in range(1, speed))} - {"red"})
        return (
            "green" if (name, speed, column) in PREREQUISITES else "red" if rng.random() < red else rng.choice(possible)
        )

    assert_calculator_agrees(grids(colour))


@needs_calculator
def test_a_missed_prerequisite_costs_every_point_there_too():
    assert_calculator_agrees(grids(lambda *cell: "red" if cell == ("CCRs", 20, 0) else COLOURS[0]))


@needs_calculator
@pytest.mark.parametrize("agent", ["guardian", "aeb", "cruise"])
def test_an_agent_gets_the_calculators_points(agent):
    """This takes some minutes, unless CLOSECALL_NCAP_RESULTS names a folder that has the episodes."""
    if not (source := os.environ.get("CLOSECALL_NCAP_RESULTS")):
        settings = {"suite.path": outside(FILES), "sensors": "objects", "avoidable": False}
        source = closecall.run("openscenario", agent, settings=settings, workers=2)
    cells = closecall.score(source).cells.query("agent == @agent")
    assert cells["colour"].notna().all()
    assert_calculator_agrees(cells)
