"""Every agent on every suite, the guardian's ablations and its sensor faults. Rewrites the tables in docs/results.md.

An interrupted run resumes. The suites' seed is one that the guardian was not tuned on.
"""

import argparse
import os
import re
import sys
from pathlib import Path

import pandas as pd

from closecall.analysis import load_episodes, wilson_interval
from closecall.runner import main as closecall

PAGE = Path(__file__).resolve().parent.parent / "docs" / "results.md"
SEED = 2026
SUITES = {
    "papers": "suite.repeats=50",
    "ncap": "suite.repeats=1",
    "cut_in_low": "suite.sample=2000",
    "cut_in_high": "suite.sample=2000",
    "threats": "suite.sample=2000",
    "benign": "suite.sample=1000",
}
ABLATION_SUITES = {name: SUITES[name] for name in ("papers", "threats", "benign")}
FAULT_SUITES = {"papers": "suite.repeats=10", "threats": "suite.sample=500", "benign": "suite.sample=250"}
AGENTS = {
    **{f"`{name}`": f"agent={name}" for name in ("cruise", "aeb", "speed_control", "potential_field", "cams")},
    "**`guardian`**": "agent=guardian",
    "`guardian`, braking only": "agent.steering=false",
}
ABLATIONS = {
    "No speed layer": "agent.speed_layer=false",
    "No passing layer": "agent.passing_layer=false",
    "No emergency layer": "agent.emergency_layer=false",
}
FAULTS = {f"`sensors={name}`": f"sensors={name}" for name in ("no_lidar", "no_radar", "noisy", "delayed")}


def run(root: Path, setting: str, suite: str, size: str) -> pd.DataFrame:
    out = root / re.sub(r"\W", "_", setting) / suite
    label = suite == "threats" and setting == "agent=cruise"  # the label does not depend on the agent
    keys = [setting, f"suite={suite}", size, f"suite.seed={SEED}", f"avoidable={label}", f"out={out}"]
    if closecall([*keys, "keep_steps=none", "report=false", f"workers={os.cpu_count()}"]):
        sys.exit(f"an episode could not run; see {out}")
    rows = load_episodes(out)
    if rows["code_version"].nunique() > 1:
        sys.exit(f"{root} holds results of other code; remove it, or give another folder")
    return rows.set_index(["case", "seed"]).sort_index()


def rate(flags: pd.Series) -> str:
    count, total = int(flags.sum()), len(flags)
    low, high = wilson_interval(count, total)
    return f"{100 * count / total:.1f} ({100 * low:.1f}–{100 * high:.1f})"


def table(rows: dict[str, dict[str, str]]) -> str:
    columns = list(next(iter(rows.values())))
    lines = [["", *columns], ["---"] * (len(columns) + 1), *([name, *row.values()] for name, row in rows.items())]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def summary(runs: dict[str, pd.DataFrame], cruise: dict[str, pd.DataFrame]) -> dict[str, str]:
    benign = runs["benign"]
    return {f"`{suite}`": rate(rows["collided"]) for suite, rows in runs.items()} | {
        "False alarms": rate(benign["intervened"]),
        "Distance": f"{100 * benign['distance'].sum() / cruise['benign']['distance'][benign.index].sum():.1f}",
    }


def threats(own: pd.DataFrame, cruise: pd.DataFrame) -> dict[str, str]:
    avoidable, hit = cruise["avoidable"].fillna(False).astype(bool), own["collided"].astype(bool)
    return {
        "Collisions": f"{hit.sum():,}",
        f"Of {avoidable.sum():,} avoidable, % avoided": rate(~hit[avoidable]),
        "Mean impact, m/s": f"{own['impact_speed'][hit].mean():.1f}",
        "`cruise` on the same cases": f"{cruise['impact_speed'][hit].mean():.1f}",
        "Off the road": f"{own['off_road'].sum()}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=Path("results/safety"))
    root = parser.parse_args().out
    agents, ablations, faults = (
        {name: {suite: run(root, setting, suite, sizes[suite]) for suite in sizes} for name, setting in group.items()}
        for group, sizes in ((AGENTS, SUITES), (ABLATIONS, ABLATION_SUITES), (FAULTS, FAULT_SUITES))
    )
    cruise = agents["`cruise`"]
    tables = {
        "agents": {name: summary(runs, cruise) for name, runs in agents.items()},
        "threats": {name: threats(runs["threats"], cruise["threats"]) for name, runs in agents.items()},
        "ablations": {name: summary(runs, cruise) for name, runs in ablations.items()},
        "faults": {name: summary(runs, cruise) for name, runs in faults.items()},
    }
    page = PAGE.read_text(encoding="utf-8")
    for name, rows in tables.items():
        page = re.sub(rf"(<!-- {name} -->\n).*?(<!-- end -->)", rf"\1\n{table(rows)}\n\n\2", page, flags=re.S)
    PAGE.write_text(page, encoding="utf-8")
    print(f"Rewrote {PAGE}")


if __name__ == "__main__":
    main()
