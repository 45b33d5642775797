"""Every agent on every suite, the guardian's ablations and its sensor faults, for docs/results.md and the README.

An interrupted run resumes.
"""

import argparse
import multiprocessing
import os
import re
import sys
from functools import cache
from pathlib import Path

import pandas as pd
import yaml
from pages import ROOT, SEED, SHARED, publish, rate, table

from closecall.analysis import load_episodes
from closecall.core.specs import Sensors
from closecall.experiment.avoidable import is_avoidable
from closecall.runner import main as closecall
from closecall.scenarios.suites import build_suite

PAGE = "docs/results.md"
SLOWED = 0.8  # share of its starting speed below which a car that met nothing has slowed needlessly
GUARDIAN = "agent=guardian"
UNDISTURBED = "agent=cruise sensors=ideal"  # it reads no sensor, so it need not be given any

# Cases in each run. The guardian's own are the larger, and hold the smaller ones.
OWN = {"threats": 600, "benign": 800, "plain threats": 400, "plain benign": 240}
OWN |= {"cut_in_low": 100, "cut_in_high": 100, "ncap": 104, "papers": 25}
COMPARED = {"papers": 5, "ncap": 13, "cut_in_low": 20, "cut_in_high": 20}
VARIED = {"threats": 70, "benign": 32}

AGENTS = {f"`{name}`": f"agent={name}" for name in ("aeb", "speed_control", "potential_field", "cams")}
AGENTS = {
    "`cruise`": UNDISTURBED,
    **AGENTS,
    "**`guardian`**": GUARDIAN,
    "`guardian`, braking only": "agent.steering=false",
}
ABLATIONS = {"`guardian`": GUARDIAN} | {
    f"No {name} layer": f"agent.{name}_layer=false" for name in ("speed", "passing", "emergency")
}
FAULTS = {f"`sensors={name}`": f"sensors={name}" for name in ("no_lidar", "no_radar", "noisy", "delayed", "slow")}


class Runs:
    def __init__(self, root: Path, scale: int) -> None:
        self._root, self._scale = root, scale

    def of(self, setting: str, name: str, size: int, *more: str) -> pd.DataFrame:
        """The first `size` cases of a suite, times the scale, indexed by case."""
        *world, suite = name.split()
        size *= self._scale if suite not in ("ncap", "recorded") else 1
        out = self._root / re.sub(r"\W", "_", f"{setting}/{name}")
        sample = f"suite.repeats={size // 5}" if suite == "papers" else f"suite.sample={size}"
        out = out / str(size) if suite == "papers" else out
        keys = [*setting.split(), f"suite={suite}", sample, *(f"suite.world={one}" for one in world), *more]
        common = [
            f"suite.seed={SEED}",
            "avoidable=false",
            "keep_steps=none",
            "report=false",
            f"workers={os.cpu_count()}",
        ]
        if closecall([*keys, *common, f"out={out}"]):
            sys.exit(f"an episode could not run; see {out}")
        rows = load_episodes(out).set_index("case")
        if rows["code_version"].nunique() > 1:
            sys.exit(f"{self._root} holds results of other code; remove it, or give another folder")
        if len(rows) > size:
            rows = rows.loc[[case.key for case in cases(name, size)]]
        return rows.sort_index().assign(failed=lambda rows: rows["collided"] | rows["off_road"])


def cases(name: str, size: int):
    *world, suite = name.split()
    settings = yaml.safe_load((ROOT / "conf" / "suite" / f"{suite}.yaml").read_text(encoding="utf-8"))
    return build_suite(settings | {"seed": SEED, "sample": size} | ({"world": world[0]} if world else {}))


def _label(case) -> tuple[str, bool]:
    return case.key, is_avoidable(case.scenario, Sensors())


@cache
def avoidable(name: str, size: int) -> pd.Series:
    """With the default sensors, whatever the agent had."""
    with multiprocessing.Pool() as pool:
        return pd.Series(dict(pool.imap(_label, cases(name, size), 8)))


def avoided(rows: pd.DataFrame, labels: pd.Series) -> pd.Series:
    """For each avoidable case: no contact, and on the road."""
    return ~rows["failed"][labels[rows.index]]


def slowed(rows: pd.DataFrame) -> pd.Series:
    return (rows["min_speed"] < SLOWED * rows["initial_speed"]) & ~rows["intervened"]


def harmless(rows: pd.DataFrame) -> dict[str, str]:
    return {
        "Contacts": str(rows["collided"].sum()),
        "False alarms": rate(rows["intervened"]),
        "Needless slowing": rate(slowed(rows)),
    }


def own_figures(runs: Runs) -> pd.Series:
    """Publishes the guardian's own tables; returns the labels of the shaped threats."""
    own = {name: runs.of(GUARDIAN, name, size) for name, size in OWN.items()}
    labels = {name: avoidable(name, len(own[name])) for name in ("threats", "plain threats")}
    threats, benign = {}, {}
    for world, prefix in (("Shaped", ""), ("Plain", "plain ")):
        rows, label = own[f"{prefix}threats"], labels[f"{prefix}threats"]
        missed = rows["event"][avoided(rows, label).pipe(lambda ok: ok.index[~ok])].value_counts()
        threats[world] = {
            "Cases": f"{len(rows):,}",
            "Avoidable": f"{label.sum():,}",
            "% of those avoided": rate(avoided(rows, label)),
            "Collisions": str(rows["collided"].sum()),
            "Off the road": str(rows["off_road"].sum()),
            "Avoidable, and not avoided": ", ".join(f"{count} `{event}`" for event, count in missed.items()),
        }
        rows = own[f"{prefix}benign"]
        families = rows["family"][slowed(rows)].value_counts()
        benign[world] = {"Cases": f"{len(rows):,}", **harmless(rows)}
        benign[world]["Slowed in"] = ", ".join(f"{count} `{family}`" for family, count in families.items())
    standard = {
        f"`{name}`": {
            "Runs": str(len(own[name])),
            "Collisions": str(own[name]["collided"].sum()),
            "Off the road": str(own[name]["off_road"].sum()),
        }
        for name in ("papers", "ncap", "cut_in_low", "cut_in_high")
    }
    for name, rows in (("threats", threats), ("benign", benign), ("standard", standard)):
        publish(PAGE, name, table(rows))
    grids, calm = pd.concat([own["cut_in_low"], own["cut_in_high"]]), own["benign"]
    lines = [
        f"- Euro NCAP rear-end tests: {own['ncap']['collided'].sum()} collisions in {len(own['ncap'])}. "
        f"UN R157 cut-ins, with a free lane: {grids['collided'].sum()} in {len(grids):,}.",
        f"- {len(own['threats']):,} random threats among hills and scenery: it avoids "
        f"{avoided(own['threats'], labels['threats']).mean():.1%} of those that can be avoided.",
        f"- {len(calm):,} close but harmless cases: {calm['collided'].sum()} contacts, "
        f"{calm['intervened'].mean():.1%} false alarms, and needless slowing in {slowed(calm).mean():.1%}.",
    ]
    publish("README.md", "safety", "\n".join(lines))
    return labels["threats"]


def comparisons(runs: Runs, labels: pd.Series) -> None:
    cruise = runs.of(UNDISTURBED, "threats", VARIED["threats"])

    def summary(setting: str) -> dict[str, str]:
        threats, benign = (runs.of(setting, name, size) for name, size in VARIED.items())
        hit = threats["collided"].astype(bool)
        impacts = threats["impact_speed"][hit].mean(), cruise["impact_speed"][hit].mean()
        return {
            f"% avoided, of {labels[threats.index].sum()}": rate(avoided(threats, labels)),
            "Off the road": str(threats["off_road"].sum()),
            "Mean impact (`cruise`'s), m/s": "{:.1f} ({:.1f})".format(*impacts) if hit.any() else "",
            f"False alarms, of {len(benign)}": str(benign["intervened"].sum()),
            "Needless slowing": str(slowed(benign).sum()),
        }

    def collisions(setting: str) -> dict[str, str]:
        found = {name: runs.of(setting, name, size) for name, size in COMPARED.items()}
        return {f"`{name}`, of {len(rows)}": str(rows["collided"].sum()) for name, rows in found.items()}

    def passes(setting: str) -> dict[str, str]:
        """The papers' obstacle stands 50 m ahead."""
        rows = runs.of(setting, "papers", COMPARED["papers"]).query("scenario == 'obstacle_avoidance'")
        return {f"Past the obstacle, of {len(rows)}": str(((rows["distance"] > 60) & ~rows["failed"]).sum())}

    publish(PAGE, "agents", table({name: summary(setting) for name, setting in AGENTS.items()}))
    publish(PAGE, "agents on standard suites", table({name: collisions(setting) for name, setting in AGENTS.items()}))
    publish(PAGE, "ablations", table({name: summary(setting) | passes(setting) for name, setting in ABLATIONS.items()}))
    publish(PAGE, "faults", table({name: summary(setting) for name, setting in FAULTS.items()}))


def recordings(runs: Runs) -> None:
    folder = SHARED / "data" / "commonroad"
    if not folder.exists():
        print(f"No recorded traffic at {folder}: its figure stays as it is.")
        return
    rows = runs.of(GUARDIAN, "recorded", 10_000, f"suite.path={folder}").groupby("recording")["intervened"]
    counts = {f"`{name}`": {"Cars": str(len(cars)), "Would have intervened": str(cars.sum())} for name, cars in rows}
    publish(PAGE, "recorded", table(counts))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=Path("results/safety"))
    parser.add_argument("--scale", type=int, default=1, help="multiplies the number of cases")
    options = parser.parse_args()
    runs = Runs(options.out, options.scale)
    labels = own_figures(runs)
    recordings(runs)
    comparisons(runs, labels)


if __name__ == "__main__":
    main()
