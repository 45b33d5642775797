"""How well perception and prediction did, from step logs and the truth in them."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.messages import Array
from ..core.specs import STEP
from ..experiment.frames import Frame, Stage
from .loading import load_episodes, log_paths, require, with_logs
from .samples import perception_samples, prediction_samples

RANGES = (0, 20, 40, 70, 100, 150)  # m between the ego's box and the body's
WEIGHTS = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)
MISS = 2.0  # m from the truth beyond which a path has missed, as in the Argoverse benchmark

Source: TypeAlias = str | Path | pd.DataFrame


def score_perception(source: Source, by: str | Sequence[str] = ("class", "range")) -> pd.DataFrame:
    """A row for each group of the bodies in view. False positives have the class `nothing`.

    `source` is a result folder, or rows chosen from `load_episodes`. `by` takes their columns too.
    """
    keys, episodes = [by] if isinstance(by, str) else list(by), _logged(source)
    scores = (
        sampled(episodes, perception_samples, keys)
        .groupby(keys, observed=True, dropna=False)
        .agg(
            samples=("tracked", "count"),
            recall=("tracked", "mean"),
            occupied=("occupied", "mean"),
            false_positives=("is_false", "sum"),
            position_error=("position_error", "mean"),
            gap_error=("gap_error", lambda errors: errors.abs().mean()),
            velocity_error=("velocity_error", "mean"),
            to_tracked=("to_tracked", "median"),
            to_moving=("to_moving", "median"),
            position_within_2_sigma=("position_within", "mean"),
            velocity_within_2_sigma=("velocity_within", "mean"),
        )
    )
    return scores.assign(false_positives=scores["false_positives"] / _steps_behind(episodes, scores.index, keys))


def score_prediction(
    source: Source, by: str | Sequence[str] = ("class", "range"), horizon: float = 2.0
) -> pd.DataFrame:
    """A row for each group of the tracked bodies that move, predicted `horizon` seconds ahead.

    With `by="weight"` it is a reliability table, of every hypothesis.
    """
    if not 0.5 <= horizon <= 4.5:
        raise InputError(f"score_prediction: horizon must be from 0.5 to 4.5 s, not {horizon:g}")
    keys = [by] if isinstance(by, str) else list(by)
    samples = sampled(_logged(source), lambda stage, frames: prediction_samples(stage, frames, horizon), keys)
    samples = samples.assign(
        stated=samples["weight"],
        weight=pd.cut(samples["weight"], WEIGHTS, include_lowest=True),
        came_true=samples["is_nearest"] & (samples["fde"] <= MISS),
        missed=(samples["min_fde"] > MISS).astype(float),
    )
    if "weight" in keys:
        groups = samples.groupby(keys, observed=True, dropna=False)
        return groups.agg(hypotheses=("stated", "count"), stated=("stated", "mean"), came_true=("came_true", "mean"))
    groups = samples[samples["is_likeliest"]].groupby(keys, observed=True, dropna=False)
    scores = groups[["ade", "fde", "min_fde", "missed"]].mean().rename(columns={"missed": "miss_rate"})
    bins = samples.groupby([*keys, "weight"], observed=True, dropna=False)[["stated", "came_true"]].sum()
    wrong = (bins["stated"] - bins["came_true"]).abs().groupby(keys, observed=True, dropna=False).sum()
    scores.insert(0, "samples", groups.size())
    return scores.assign(calibration_error=wrong / samples.groupby(keys, observed=True, dropna=False).size())


def sampled(
    episodes: pd.DataFrame, sampler: Callable[[Stage, Sequence[Frame]], pd.DataFrame], keys: Sequence[str] = ()
) -> pd.DataFrame:
    """Every episode's samples, with its id and those of its columns that are among `keys`."""
    from ..experiment.storage.steplog import read_log

    labels, tables = list(dict.fromkeys(["episode_id", *_own(keys)])), []
    require(episodes, *labels)
    for path, row in zip(log_paths(episodes), episodes[labels].to_dict("records"), strict=True):
        stage, frames = read_log(path)
        tables.append(sampler(stage, list(frames)).assign(**row))
    if not any(map(len, tables)):
        raise InputError("there is nothing to score: these logs hold no scenes, or no predictions of what moves")
    samples = pd.concat(filter(len, tables), ignore_index=True)
    return samples.assign(range=pd.cut(samples["distance"], RANGES, right=False))


def _logged(source: Source) -> pd.DataFrame:
    episodes = source if isinstance(source, pd.DataFrame) else load_episodes(source)
    return with_logs(episodes[episodes["status"] == "ok"])


def _own(keys: Sequence[str]) -> list[str]:
    """The keys that are an episode's columns."""
    return [key for key in keys if key not in ("class", "range", "weight")]


def _steps_behind(episodes: pd.DataFrame, index: pd.Index, keys: Sequence[str]) -> Array:
    """How many steps were driven in the episodes of each group."""
    steps, groups = episodes["sim_time"] / STEP + 1, index.to_frame(index=False)[_own(keys)]
    if not _own(keys):
        return np.full(len(groups), steps.sum())
    totals = episodes.assign(steps=steps).groupby(_own(keys), dropna=False, as_index=False)["steps"].sum()
    return groups.merge(totals, how="left")["steps"].to_numpy()
