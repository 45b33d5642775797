"""Each stage's scores, `suite=anything` by the stage that loses it, and `sensors=objects` beside the rays."""

import argparse
import os
import time
from pathlib import Path

import pandas as pd
from hunt import hunt
from pages import SEED, publish, rate, table
from runs import PAGE, Runs, avoided

from closecall import run
from closecall.analysis import score_perception, score_prediction

STAGES = ("perception", "prediction", "planner", "none")
PERCEPTION = {
    "samples": ("Samples", ",.0f"),
    "recall": ("Recall", ".2f"),
    "position_error": ("Place, m", ".2f"),
    "gap_error": ("Gap, m", ".2f"),
    "velocity_error": ("Velocity, m/s", ".2f"),
    "to_tracked": ("To tracked, s", ".2f"),
    "to_moving": ("To moving, s", ".2f"),
    "position_within_2_sigma": ("Place within 2σ", ".2f"),
    "velocity_within_2_sigma": ("Velocity within 2σ", ".2f"),
}
PREDICTION = {
    "samples": ("Samples", ",.0f"),
    "ade": ("ADE, m", ".2f"),
    "fde": ("FDE, m", ".2f"),
    "min_fde": ("Best FDE, m", ".2f"),
    "miss_rate": ("Miss rate", ".2f"),
    "calibration_error": ("Calibration error", ".2f"),
}
BANDS = ("[0, 20)", "[20, 40)", "[40, 70)")
SCORED, COMPARED, TIMED = 180, 540, 90  # cases of `threats`


def lines(scores: pd.DataFrame, columns: dict) -> dict[str, dict[str, str]]:
    return {
        name: {title: "" if pd.isna(row[key]) else f"{row[key]:{form}}" for key, (title, form) in columns.items()}
        for name, row in scores.iterrows()
    }


def by_class(scores: pd.DataFrame, columns: dict) -> str:
    near = scores[(scores["samples"] > 0) & scores.index.get_level_values("range").astype(str).isin(BANDS)]
    return table(lines(near.set_axis([f"{kind}, {band.left}–{band.right} m" for kind, band in near.index]), columns))


def scores(root: Path) -> None:
    def logged(predictor: str) -> pd.DataFrame:
        settings = {"suite.seed": SEED, "suite.sample": SCORED, "avoidable": False, "predictor": predictor}
        return run("threats", settings=settings, out=root / "scores", workers=os.cpu_count())

    own = logged("lanes")
    perceived = score_perception(own)
    false = f"There are {perceived['false_positives'].sum():.3f} false positives a scan."
    publish(PAGE, "perception scores", f"{by_class(perceived, PERCEPTION)}\n\n{false}")
    publish(PAGE, "prediction scores", by_class(score_prediction(own), PREDICTION))
    compared = score_prediction(pd.concat([own, logged("constant_velocity"), logged("oracle")]), by="predictor")
    publish(PAGE, "predictors", table(lines(compared.rename(index="`{}`".format), PREDICTION)))


def anything(cases: int, workers: int | None) -> None:
    cells = {}
    for agent, rows in hunt(["guardian", "shield", "aeb"], SEED, cases, workers=workers).groupby("agent", sort=False):
        stages = {f"By {name}": str((rows["stage"] == name).sum()) for name in STAGES}
        cells[f"`{agent}`"] = {
            "Cases": f"{len(rows):,}",
            "% lost": rate(rows["stage"].notna()),
            "Collisions": str(rows["collided"].sum()),
            "Off the road": str(rows["off_road"].sum()),
            **stages,
            "Lost with `sensors=ideal`": str(rows["lost_when_ideal"].sum()),
        }
    publish(PAGE, "anything", table(cells))
    own, plain = (cells[f"`{agent}`"]["% lost"].split()[0] for agent in ("guardian", "aeb"))
    text = f"- {cases:,} random bodies in plain view, all of which braking avoids"
    publish("README.md", "anything", f"{text}: it loses {own}%, and plain AEB {plain}%.")


def objects(runs: Runs) -> None:
    def seconds(agent: str, sensors: str, cases: int) -> float:
        started = time.process_time()
        run(
            "threats",
            agent,
            settings={"sensors": sensors, "suite.seed": SEED, "suite.sample": cases, "avoidable": False},
        )
        return time.process_time() - started

    cells = {}
    for agent in ("guardian", "aeb"):
        rays = runs.judged(f"agent={agent}", "threats", COMPARED)
        fast = runs.of(f"agent={agent} sensors=objects", "threats", COMPARED)
        _, _, slow, quick = (seconds(agent, name, cases) for cases in (18, TIMED) for name in ("default", "objects"))
        cells[f"`{agent}`"] = {
            f"% the same outcome, of {len(rays)}": rate(rays["failed"] == fast["failed"]),
            "% avoided: rays": f"{100 * avoided(rays).mean():.1f}",
            "Objects": f"{100 * (~fast['failed'][rays['avoidable']]).mean():.1f}",
            "Times as fast": f"{slow / quick:.1f}",
        }
    publish(PAGE, "objects", table(cells))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/stages"))
    parser.add_argument("--only", nargs="*", choices=["scores", "objects", "anything"])
    parser.add_argument("--anything", type=int, default=5000, help="cases")
    parser.add_argument("--workers", type=int, help="for those")
    options = parser.parse_args()
    parts = {
        "scores": lambda: scores(options.out),
        "objects": lambda: objects(Runs(options.out)),
        "anything": lambda: anything(options.anything, options.workers),
    }
    for name in options.only or parts:
        parts[name]()


if __name__ == "__main__":
    main()
