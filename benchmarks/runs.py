"""Batches for the benchmarks, through the command line, so that an interrupted one resumes."""

import multiprocessing
import os
import re
import sys
from pathlib import Path

import pandas as pd
import yaml
from pages import ROOT, SEED

from closecall.agents.cruise import Cruise
from closecall.analysis import load_episodes
from closecall.core.specs import Sensors
from closecall.experiment.avoidable import is_avoidable
from closecall.experiment.episode import run_episode
from closecall.runner import main as closecall
from closecall.scenarios.suites import build_suite
from closecall.sim.embedded import EmbeddedSimulator

PAGE = "docs/results"
SIGNALLED = 128  # an exit status above this means that the batch was stopped
GUARDIAN = "agent=guardian"
UNDISTURBED = "agent=cruise sensors=ideal"  # it reads no sensor, so it need not be given any
BESIDE = {"**`guardian`**": GUARDIAN, "`guardian`, braking only": "agent.steering=false", "`aeb`": "agent=aeb"}


class Runs:
    """A suite is named with its settings, as in `threats world=plain`."""

    def __init__(self, root: Path) -> None:
        self._root, self._labels = root, {}

    def of(self, setting: str, name: str, size: int) -> pd.DataFrame:
        """The first `size` cases of a suite, indexed by case. Those that no agent can drive are left out."""
        suite, *settings = name.split()
        out = self._root / re.sub(r"\W", "_", f"{setting}/{name}")
        sample = f"suite.repeats={size // 5}" if suite == "papers" else f"suite.sample={size}"
        out = out / str(size) if suite == "papers" else out
        keys = [*setting.split(), f"suite={suite}", sample, *(f"suite.{one}" for one in [f"seed={SEED}", *settings])]
        keys += ["avoidable=false", "keep_steps=none", "report=false", f"workers={os.cpu_count()}", f"out={out}"]
        if (status := closecall(keys)) > SIGNALLED:
            sys.exit(status)
        rows = load_episodes(out).set_index("case")
        if (rows["status"] == "error").any():
            sys.exit(f"an episode could not run; see {out}")
        if rows["code_version"].nunique() > 1:
            sys.exit(f"{self._root} holds results of other code; remove it, or give another folder")
        if len(rows) > size:
            rows = rows.loc[[case.key for case in build_suite(suite_settings(name) | {"sample": size})]]
        rows = (
            rows[rows["status"] == "ok"].sort_index().astype({"collided": bool, "off_road": bool, "intervened": bool})
        )
        return rows.assign(failed=rows["collided"] | rows["off_road"])

    def judged(self, setting: str, name: str, size: int) -> pd.DataFrame:
        """The same, with whether each failure was `avoidable`, and whether it is `harm`."""
        rows = self.of(setting, name, size)
        if new := [(name, key) for key in rows.index[rows["failed"]] if (name, key) not in self._labels]:
            with multiprocessing.Pool() as pool:
                self._labels |= dict(zip(new, pool.starmap(_label, new, 1), strict=True))
        labels = {key: self._labels[name, key] for key in rows.index[rows["failed"]]}
        return rows.assign(
            avoidable=[key not in labels or labels[key][0] for key in rows.index],
            harm=[key in labels and is_harm(rows.loc[key], labels[key][1]) for key in rows.index],
        )


def is_harm(row, undisturbed) -> bool:
    """Whether an agent hit a body that `cruise` does not hit, or failed where `cruise` does not fail."""
    if row["collided"] and row["collided_with"] != undisturbed["collided_with"]:
        return True
    return bool(row["off_road"]) and not (undisturbed["collided"] or undisturbed["off_road"])


def suite_settings(name: str) -> dict:
    suite, *settings = name.split()
    given = yaml.safe_load((ROOT / "conf" / "suite" / f"{suite}.yaml").read_text(encoding="utf-8"))
    return given | {"seed": SEED} | {key: yaml.safe_load(value) for key, value in (one.split("=") for one in settings)}


def _label(name: str, key: str) -> tuple[bool, dict]:
    """Avoidable with the default sensors, whatever the agent had; and the row of a car that does nothing."""
    (case,) = build_suite(suite_settings(name) | {"case": key})
    row = run_episode(EmbeddedSimulator(), case.scenario, Cruise(), Sensors(ideal=True), case.seed)
    is_spared = not (row["collided"] or row["off_road"])
    return is_spared or bool(case.scenario.traffic) or is_avoidable(case.scenario, Sensors()), row


def avoided(rows: pd.DataFrame) -> pd.Series:
    """For each case that the agent got through or the search did: no contact, and on the road."""
    return ~rows["failed"][rows["avoidable"]]
