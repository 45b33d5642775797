"""Which measure warns best, on the 100-Car near-crashes and in simulation; and the fit of `collision_probability`."""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from pages import SEED, SHARED, publish, table
from scipy import optimize, stats

from closecall import run
from closecall.agents.risk.futures import Habits
from closecall.analysis import score_warnings
from closecall.assessment import MEASURES, Assumptions, assess, read_pairs
from closecall.assessment.measuring import OUTCOME, RANGE, Gauge
from closecall.assessment.sources import drives_of

PAGE, FOLDS, HORIZON = "docs/results", 5, Assumptions().horizon
UNDER_WAY = 1.0  # m/s


def fitted(present: pd.Series, mean: pd.Series, sides: int) -> list[float]:
    """The share that is kept, the error's scale, its growth and each side's degrees of freedom, by likelihood."""

    def misfit(guess: np.ndarray) -> float:
        kept, scale, growth, *tails = guess
        tails = np.where(mean < kept * present, tails[-1], tails[0])
        return -stats.t.logpdf(mean, tails, kept * present, scale + growth * abs(present)).mean()

    bounds = [(0, 2), (0.01, 2), (0, 2), *[(1, 30)] * sides]
    found = optimize.minimize(misfit, [0.8, 0.2, 0.2, *[3.0] * sides], bounds=bounds, method="Nelder-Mead")
    return found.x.round(2).tolist()


def along(drives: pd.DataFrame) -> pd.DataFrame:
    """Each lead's acceleration, and the steady one that would have taken it as far as it went within the horizon."""
    leads = drives[drives["id"] == "lead"]
    travel, speed = leads.groupby("stint")["x"].shift(-round(HORIZON / 0.1)) - leads["x"], leads["speed"]
    mean = (2 * (travel - speed * HORIZON) / HORIZON**2).mask(travel < speed * HORIZON / 2, -(speed**2) / (2 * travel))
    return leads.assign(present=leads["accel"], mean=mean)[(speed > UNDER_WAY) & (travel > 0)]


def across(folder: Path) -> pd.DataFrame:
    """The same to the side, from the instrumented cars' own turns. The pairs have none."""
    cars, steps = pd.read_csv(folder / "subject.csv"), round(HORIZON / 0.1)
    turning = (np.radians(cars["yaw_rate_deg"]) * cars["speed"]).groupby(cars["event"])
    weights = np.arange(steps, 0, -1) / np.arange(steps + 1).sum()  # an early acceleration moves the car furthest
    mean = sum(weight * turning.shift(-k - 1) for k, weight in enumerate(weights))
    rows = cars.assign(present=sum(turning.shift(k) for k in range(3)) / 3, mean=mean)
    return rows[(rows["speed"] > 5 * UNDER_WAY) & (turning.transform("std") > 0)].dropna(subset=["present", "mean"])


def habits_of(forward: pd.DataFrame, sideways: pd.DataFrame) -> Habits:
    return Habits(*fitted(forward["present"], forward["mean"], 2), *fitted(sideways["present"], sideways["mean"], 1))


def cross_validated(folder: Path) -> tuple[pd.DataFrame, pd.Series]:
    """Each trip's risk, with habits that were fitted to the trips of the other folds."""
    pairs, events = read_pairs(folder)
    drives, sideways = drives_of(pairs), across(folder)
    drives["event"] = drives["drive"].astype(str).str.split().str[0].astype(int)
    forward, trips = along(drives), np.union1d(drives["event"], sideways["event"])
    print("Fitted to all:", habits_of(forward, sideways))
    parts = []
    for held_out in np.array_split(np.random.default_rng(0).permutation(trips), FOLDS):
        gauge = Gauge([*MEASURES, OUTCOME], RANGE, None)
        gauge.habits = habits_of(*(rows[~rows["event"].isin(held_out)] for rows in (forward, sideways)))
        gauge.load(drives[drives["event"].isin(held_out)].reset_index(drop=True))
        parts.append(gauge.whole().query("id == 'follower'"))
    return pd.concat(parts, ignore_index=True), events


def simulated(seed: int, cases: int) -> tuple[pd.DataFrame, pd.Series]:
    """A car that does nothing: its collisions in `threats` are the events, and its drives in `benign` are calm."""
    with tempfile.TemporaryDirectory() as out:
        settings = {"suite.seed": seed, "suite.sample": cases, "sensors": "ideal", "avoidable": False}
        threats, benign = (
            run(one, "cruise", settings=settings, out=out, workers=os.cpu_count()) for one in ("threats", "benign")
        )
        hit = threats[threats["collided"]]
        risk = assess(pd.concat([hit, benign[~benign["collided"]]]), [*MEASURES, OUTCOME]).query("id == 'ego'")
    return risk, hit.set_index("episode_id")["collision_time"]


def compared(risk: pd.DataFrame, events: pd.Series) -> str:
    now, earlier = (score_warnings(risk, events, before=before).table for before in (0.0, 2.0))

    def cell(scores: pd.DataFrame, name: str, figure: str, digits: int) -> str:
        value, low, high = (f"{scores.loc[name, figure + end]:.{digits}f}" for end in ("", "_low", "_high"))
        return f"{value} ({low}–{high})"

    rows = {
        f"`{name}`": {
            "AUC at the event": cell(now, name, "auc", 3),
            "AUC 2 s before": cell(earlier, name, "auc", 3),
            "Average precision": f"{now.loc[name, 'average_precision']:.3f}",
            "Detected": f"{now.loc[name, 'detected']:.2f}",
            "Lead time, s": cell(now, name, "lead_time", 1),
        }
        for name in (now["auc"] + earlier["auc"]).sort_values(ascending=False).index
    }
    counts = f"{len(events)} events and {risk['drive'].nunique() - len(events)} calm drives"
    error = cell(now, "collision_probability", "calibration_error", 3)
    return f"{table(rows)}\n\nOf {counts}. The calibration error of `collision_probability` is {error}."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=SHARED / "data" / "crashes" / "hundred_car")
    parser.add_argument("--cases", type=int, default=450, help="of each simulated suite; 0 for none")
    options = parser.parse_args()
    if options.folder.exists():
        publish(PAGE, "real warnings", compared(*cross_validated(options.folder)))
    if options.cases:
        publish(PAGE, "simulated warnings", compared(*simulated(SEED, options.cases)))


if __name__ == "__main__":
    main()
