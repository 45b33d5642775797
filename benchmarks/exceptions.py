"""What each special rule of the predictor and the planner is worth: the same cases, with one rule switched off.

A rule's constants are compiled into its kernels, so each trial has a process of its own, which sets them first.
"""

import argparse
import math
import multiprocessing
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from threading import Lock

import pandas as pd
import pytest
from crashes import cases as real_crashes
from pages import ROOT, SEED, SHARED, publish, table
from road_sense import RIGHT_RESULTS, is_right_row, shared_case
from runs import PAGE, suite_settings

from closecall.agents.guardian import Guardian
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.scenarios.suites import build_suite
from closecall.sim.embedded import EmbeddedSimulator

SAMPLES, CASE_SEEDS = {"threats": 540, "benign": 180, "anything": 300}, 3
CRASHES = SHARED / "data" / "crashes"
TESTS = [str(ROOT / "tests" / "guardian" / f"test_{name}.py") for name in ("guardian", "road_sense")]
TITLES = {"threats": "`threats`", "anything": "`anything`", "benign": "`benign`", "small": "Small", "real": "Real"}
NEVER = math.inf
STARTING = Lock()  # a process takes its cache folder from the environment
# The module under `closecall.agents`, and the values that switch the rule off.
RULES = {
    "Most walkers wait at a kerb": ("prediction.lane_keeping", {"WAITS_AT_KERB": 0.0}),
    "A slow drift shows over time": ("prediction.drift", {"LASTING": 1e-3, "ERROR_TIME": NEVER}),
    "An alarm must last two steps": ("guardian.agent", {"ALARM_MEMORY": 0.0}),
    "Keep speed to swerve from a head-on car": ("guardian.following", {"AGILE": NEVER}),
    "Brake less for a pressing follower": ("guardian.following", {"PRESSING_GAP": -NEVER}),
    "Keep low bodies in view": ("guardian.caution", {"SHOWING": -NEVER}),
    "Later harm counts for less": ("guardian.harm", {"FADING": 0.0}),
    "A swerve may overshoot": ("guardian.harm", {"OVERSHOOT": 0.0}),
    "Do not end on the wrong side": ("guardian.emergency", {"WRONG_SIDE_COST": 0.0}),
    "Do not dither between safe escapes": ("guardian.emergency", {"DITHER_COST": 0.0, "DITHER_LANE_COST": 0.0}),
    "Do not race what crosses": ("guardian.emergency", {"RACING_COST": 0.0}),
    "Avoid unseen space": ("guardian.emergency", {"UNSEEN_COST": 0.0}),
    "Ask for more than the assumed grip": ("guardian.evaluator", {"OVERASK": 1.0}),
}


class FailedTests:
    """A pytest plug-in."""

    def __init__(self) -> None:
        self.names = set[str]()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self.names.add(report.nodeid.partition("::")[2].partition("[")[0])


def trial(rule: str | None, cases: list[tuple], out: Path) -> None:
    if rule:
        module, values = RULES[rule]
        for name, value in values.items():
            constants = vars(sys.modules[f"closecall.agents.{module}"])
            assert name in constants, f"{module} has no {name}"
            constants[name] = value
    rows = []
    for suite, name, scenario, seed in cases:
        row = run_episode(EmbeddedSimulator(), scenario, Guardian(), Sensors(), seed)
        is_wrong = not is_right_row(name, row) if suite == "small" else row["collided"] or row["off_road"]
        rows.append(row | {"suite": suite, "wrong": is_wrong or (suite == "benign" and row["intervened"])})
    found, failed = pd.DataFrame(rows), FailedTests()
    status = pytest.main([*TESTS, "--no-summary", "--no-header", "-qq", "-p", "no:cacheprovider"], [failed])
    assert status in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED), status
    found.attrs["failed_tests"] = sorted(failed.names)
    found.to_pickle(out)


def tried(rule: str | None, cases: list[tuple], caches: SimpleQueue) -> pd.DataFrame:
    """In a free cache folder, which keeps the kernels that the rule does not touch."""
    cache = caches.get()
    process = multiprocessing.get_context("spawn").Process(target=trial, args=(rule, cases, cache / "rows"))
    with STARTING:
        os.environ["NUMBA_CACHE_DIR"] = str(cache)
        process.start()
    process.join()
    if process.exitcode:
        sys.exit(f"the trial failed: {rule}")
    rows = pd.read_pickle(cache / "rows")
    caches.put(cache)
    return rows


def compared(without: pd.DataFrame, whole: pd.DataFrame) -> dict[str, str]:
    cells = {}
    for suite, title in TITLES.items():
        new, old = (rows["wrong"][rows["suite"] == suite] for rows in (without, whole))
        cells[title] = f"+{(new & ~old).sum()} −{(old & ~new).sum()}" if (new != old).any() else ""
    energy = [(rows["impact_speed"].astype(float) ** 2).sum() for rows in (without, whole)]
    slowed = [rows["speed_lost"][rows["suite"] == "benign"].sum() for rows in (without, whole)]
    return cells | {
        "Emergencies": f"{without['emergencies'].sum() - whole['emergencies'].sum():+}",
        "Impact energy": f"{energy[0] / energy[1] - 1:+.0%}",
        "Speed lost": f"{slowed[0] / slowed[1] - 1:+.0%}",
        "Tests that fail": str(len(without.attrs["failed_tests"]) or ""),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=SEED, help="any other is only printed")
    parser.add_argument("--only", nargs="+", metavar="WORD", help="rules whose names hold one; they are only printed")
    options, cores = parser.parse_args(), os.cpu_count() or 1
    seed, rules = options.seed, [rule for rule in RULES if any(word in rule for word in options.only or [""])]
    cases = [
        (suite, case.key, case.scenario, case.seed)
        for suite, size in SAMPLES.items()
        for case in build_suite(suite_settings(suite) | {"seed": seed, "sample": size})
    ]
    small = {name: scenario for name in RIGHT_RESULTS if (scenario := shared_case(name)) and not scenario.traffic}
    cases += [("small", *one, seed + k) for one in small.items() for k in range(CASE_SEEDS)]
    if CRASHES.exists():
        cases += [("real", "", case, seed) for seat, _, case in real_crashes(CRASHES) if seat.startswith("Lead")]
    caches, rows = SimpleQueue(), {}
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(cores) as pool:
        for core in range(cores):
            caches.put(Path(folder, str(core)))
        trials = pool.map(lambda rule: tried(rule, cases, caches), [None, *rules])
        if (whole := next(trials)).attrs["failed_tests"]:
            sys.exit(f"these fail with every rule: {whole.attrs['failed_tests']}")
        for rule, without in zip(rules, trials, strict=True):
            rows[rule] = compared(without, whole)
            print(rule, *rows[rule].values(), *without.attrs["failed_tests"], sep=" | ", flush=True)
    wrong = whole.groupby("suite")["wrong"].agg(lambda flags: f"{flags.sum()} of {len(flags)}")
    text = f"{table(rows, 'Without the rule')}\n\nWith every rule, these go wrong: "
    text += ", ".join(f"{wrong[suite]} {title.lower()}" for suite, title in TITLES.items() if suite in wrong)
    text += f". They have {whole['emergencies'].sum()} emergencies."
    if seed == SEED and not options.only:
        publish(PAGE, "exceptions", text)
    else:
        print(text)


if __name__ == "__main__":
    main()
