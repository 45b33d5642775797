"""The settings behind rows: those that a command left at their defaults, and those that differ within a group."""

import json
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from ..experiment.configuration.settings import STAGES
from ..experiment.storage.store import config_path
from ..scenarios.paths import value_at
from .loading import parameters_of, varying

_SUITES = Path(__file__).parents[1] / "conf" / "suite"


def with_defaults(episodes: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
    """A key's column is empty where the command did not set it. This fills in the value that those episodes had.

    It does so beside episodes of the same agent, or scenario, that did set the key, and where the value is on record.
    """
    episodes = episodes.reset_index(drop=True)
    columns = list(columns)
    episodes = episodes.fillna({stage: name for stage, name in STAGES.items() if stage in columns})
    for key in (name for name in columns if "." in str(name) and {"out", "episode_id"} <= set(episodes)):
        is_set = episodes[key].notna()
        peers = episodes["agent" if key.startswith("agent.") else "scenario"]
        unset = episodes[~is_set & peers.isin(peers[is_set])]
        if len(unset):
            values = episodes[key].astype(object)
            values[unset.index] = _defaults(unset, key)
            episodes[key] = values.infer_objects()
    return episodes


def setup_columns(episodes: pd.DataFrame) -> list[str]:
    """The columns that make one agent differ from another of its name: its settings, sensors and simulator."""
    keys = [name for name in parameters_of(episodes) if name.startswith(("agent.", *STAGES, "sensors.", "sim."))]
    return [*keys, "sensors", "sim"]


def pooled(episodes: pd.DataFrame, by: Sequence[str], columns: Iterable[str]) -> list[str]:
    """Those of `columns` that hold more than one value within some group."""
    others = [name for name in varying(episodes, columns) if name not in by]
    groups = with_defaults(episodes, others).groupby(list(by), dropna=False, observed=True)
    return [name for name in others if groups[name].nunique(dropna=False).max() > 1]


def warn_if_pooled(episodes: pd.DataFrame, by: Sequence[str], columns: Iterable[str], remedy: str) -> None:
    if names := pooled(episodes, by, columns):
        warnings.warn(f"Episodes that differ in {' and '.join(names)} are pooled as one agent; {remedy}.", stacklevel=3)


def _defaults(episodes: pd.DataFrame, key: str) -> list[Any]:
    if key.startswith("suite."):  # a stored config holds the case, and not the suite that drew it
        suites = {file.stem: {"suite": yaml.safe_load(file.read_bytes())} for file in _SUITES.glob("*.yaml")}
        configs: Iterable[Any] = map(suites.get, episodes["suite"])
    else:
        configs = map(_stored_config, episodes["out"], episodes["episode_id"])
    values = (value_at(config, key) for config in configs)
    return [json.dumps(value) if isinstance(value, dict | list) else value for value in values]  # as in a column


def _stored_config(out: str, episode_id: str) -> Any:
    try:
        return json.loads(config_path(out, episode_id).read_bytes())
    except (OSError, ValueError):  # the rows have outlived their folder
        return None
