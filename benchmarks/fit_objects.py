"""Fits `sensors=objects` to perception's errors in `threats`, and writes the values into conf/sensors/objects.yaml."""

import argparse
import os
import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from pages import ROOT
from scipy.optimize import minimize_scalar

from closecall.analysis import load_episodes
from closecall.analysis.samples import IN_VIEW, MOVING, perception_samples
from closecall.analysis.stage_scores import sampled
from closecall.core.specs import STEP
from closecall.runner import main as closecall

ONE_SIGMA = 0.6827  # of a normal error's sizes lie within its deviation; a quantile ignores the rare wrong match
SETTLED = 1.0  # s in view after which a body that is not reported counts as missed
ERRORS = {"along": "gap_error", "across": "error_d", "along_speed": "error_vs", "across_speed": "error_vd"}
BODY = ["episode_id", "body"]


def lagging(rows: pd.DataFrame, axis: str, lag: float) -> pd.Series:
    """The error of speed that the model's lag alone would make."""
    accel = rows[f"accel_{axis}"]
    seen = accel.groupby([rows[key] for key in BODY]).transform(
        lambda one: one.ewm(alpha=STEP / (STEP + lag), adjust=False).mean()
    )
    return (seen - accel) * lag


def least_returns(bodies: pd.DataFrame) -> float:
    """The mean returns a step that best tell the bodies which are found from those which are not."""
    returns = bodies.groupby(BODY)["returns"].transform(lambda one: one.rolling(20, min_periods=1, center=True).mean())
    return min(np.geomspace(0.1, 10, 41), key=lambda least: ((returns >= least) != bodies["occupied"]).sum())


def fit(samples: pd.DataFrame, steps: float) -> dict[str, float]:
    bodies, false = samples[samples["is_false"] == 0], samples[samples["is_false"] > 0]
    least, bodies = least_returns(bodies), bodies[bodies["returns"] >= IN_VIEW]
    rows = bodies[(bodies["moves"] > 0) & (bodies["speed"] > MOVING)].copy()

    def misfit(lag: float) -> float:
        return sum((rows[f"error_v{axis}"] - lagging(rows, axis, lag)).abs().mean() for axis in "sd")

    lag = minimize_scalar(misfit, bounds=(0.0, 1.0), method="bounded", options={"xatol": 0.01}).x
    for axis in "sd":
        rows[f"error_v{axis}"] -= lagging(rows, axis, lag)
    sizes = rows[list(ERRORS.values())].abs()

    # Each error grows along a straight line with range, and they share its slope.
    bands = sizes.groupby(rows["distance"] // 10 * 10 + 5).quantile(ONE_SIGMA).loc[:70]
    slope, near = np.polyfit(bands.index, (bands / bands.mean()).mean(axis=1), 1)
    growth = 1 + rows["distance"] * slope / near
    sigmas = {f"{name}_sigma": (sizes[column] / growth).quantile(ONE_SIGMA) for name, column in ERRORS.items()}
    error = rows["error_vd"].clip(-1, 1)
    persistence = error.corr(error.groupby([rows[key] for key in BODY]).shift())
    waited = bodies["time"] - bodies.groupby(BODY)["time"].transform("first")
    return {
        "least_returns": least,
        "detection_delay": bodies["to_tracked"].median(),
        "motion_delay": bodies["to_moving"].median(),
        "lag": lag,
        "miss_rate": 1 - bodies["occupied"][(waited > SETTLED) & (bodies["returns"] > 10)].mean(),
        **sigmas,
        "doubling_range": near / slope,
        "stated_speed_scale": (rows["sigma_vd"] / growth).median() / sigmas["across_speed_sigma"],
        "correlation_time": -STEP / np.log(persistence),
        "false_positives": len(false) / steps,
        "false_share_on_road": (false["speed"] == 0).mean(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=Path("results/fit_objects"))
    parser.add_argument("--cases", type=int, default=180)
    options = parser.parse_args()
    keys = ["suite=threats", "suite.seed=0", f"suite.sample={options.cases}", "avoidable=false", "report=false"]
    if closecall([*keys, f"workers={os.cpu_count()}", f"out={options.out}"]):
        raise SystemExit(f"an episode could not run; see {options.out}")
    episodes = load_episodes(options.out)
    values = fit(
        sampled(episodes, partial(perception_samples, least_returns=0)), (episodes["sim_time"] / STEP + 1).sum()
    )
    path = ROOT / "conf" / "sensors" / "objects.yaml"
    text = path.read_text(encoding="utf-8")
    for key, value in values.items():
        text = re.sub(rf"(?m)^(  {key}:) \S+", rf"\1 {value:.2g}", text)
    path.write_text(text, encoding="utf-8")
    print(text)


if __name__ == "__main__":
    main()
