"""UN R157's reference drivers in our conditions beside the guardian, and in their own beside JRC-FSM's outcomes."""

import argparse
from pathlib import Path

import pandas as pd
from pages import publish, rate, table
from runs import PAGE, Runs

import closecall
from closecall.agents.reference.cut_in import avoids, grid_case
from closecall.agents.reference.models import MODELS

KPH = 3.6
GRIDS = {"Low": "cut_in_low", "High": "cut_in_high"}
JRC_NAMES = {"Reg157": "r157", "CC_human_driver": "careful_driver", "FSM": "fsm", "RSS": "rss"}


def in_our_conditions(runs: Runs, cases: int) -> str:
    lines = {}
    for agent in [*MODELS, "guardian"]:
        line, violations = {}, []
        for title, grid in GRIDS.items():
            found = closecall.score(runs.of(f"agent={agent}", grid, cases).reset_index()).cut_ins
            line[f"{title}: % lost"] = rate(~found["avoided"])
            line[f"{title}: in its own conditions"] = f"{100 * (~found[agent]).mean():.1f}" if agent in MODELS else ""
            violations += list(~found["avoided"][found["required"]])
        lines[f"`{agent}`"] = line | {f"Lost, of {len(violations)} that R157 requires": str(sum(violations))}
    return table(lines)


def agreement(folder: Path) -> str:
    """JRC-FSM writes a file for each grid, model and pair of speeds, as in cut_in_low_speed/FSM_60_20.csv."""
    rows = []
    for file in folder.glob("cut_in_*_speed/*.csv"):
        name, own, its = file.stem.rsplit("_", 2)
        for gap, lateral, crash in pd.read_csv(file)[["long_dist", "lat_vel", "Crash"]].values.tolist():
            case = grid_case(int(own) / KPH, int(its) / KPH, gap, round(lateral, 1))
            rows.append((JRC_NAMES[name], bool(crash), not avoids(MODELS[JRC_NAMES[name]](), case)))
    if not rows:
        raise SystemExit(f"{folder} holds no cut-in results of JRC-FSM")
    return table(
        {
            f"`{name}`": {
                "Cases": f"{len(own):,}",
                "% crashed: JRC-FSM": f"{100 * own['theirs'].mean():.1f}",
                "Ours": f"{100 * own['ours'].mean():.1f}",
                "% the same outcome": rate(own["theirs"] == own["ours"]),
            }
            for name, own in pd.DataFrame(rows, columns=["model", "theirs", "ours"]).groupby("model")
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/references"))
    parser.add_argument("--cases", type=int, default=200, help="of each grid")
    parser.add_argument("--jrc", type=Path, help="the results folder that a run of ec-jrc/JRC-FSM has written")
    options = parser.parse_args()
    if options.jrc:
        publish(PAGE, "jrc", agreement(options.jrc))
    publish(PAGE, "reference drivers", in_our_conditions(Runs(options.out), options.cases))


if __name__ == "__main__":
    main()
