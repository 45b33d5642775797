"""Files that others wrote. `benchmarks/openscenario.py` plays all of them, and these tests a sample."""

from pathlib import Path

from esmini_traces import compare, runs
from support import IDEAL, drive, outside, shipped_suite

from closecall.agents.storyboard import Storyboard
from closecall.core.errors import InputError
from closecall.scenarios.loading import load_scenario

# By run, the entities whose traces are esmini's own: docs/openscenario.md gives each cause.
DISTRUSTED = {"alks_4_2_3": "TargetBlocking", "CBFA": "Obstruction", "with_jerk": "", "CPTAfo-50_var0": "VRU"}


def test_esminis_traces_are_matched():
    folder = outside("openscenario")
    for run in runs(folder):
        errors, lateness = compare(folder, run)
        excused = tuple(entity for name, entity in DISTRUSTED.items() if name in run["run"])
        assert not {name: error for name, error in errors.items() if error > 0.3 and not name.startswith(excused)}, run
        assert lateness <= 0.1 + 1e-6, run


def test_as_written_every_ncap_case_ends_in_a_collision():
    path = outside("openscenario/ncap")
    assert len(shipped_suite("openscenario", path=path)) == 1183
    for case in shipped_suite("openscenario", path=path, sample=12):
        assert drive(case.scenario, Storyboard(), IDEAL)[0]["collided"], case.key


def test_alks_has_its_count_of_valid_combinations():
    files = Path(outside("openscenario/alks")).glob("*/*_variation*.xosc")
    assert sum(len(shipped_suite("openscenario", path=str(file))) for file in files) == 93_935


def test_scenario_runners_examples_load_or_are_refused_by_element():
    refused = {}
    for file in Path(outside("openscenario/scenario_runner")).glob("*.xosc"):
        try:
            load_scenario(file)
        except InputError as error:
            refused[file.stem] = str(error)
    assert len(refused) < 4
    assert all(", line " in message and "is not supported" in message for message in refused.values()), refused
