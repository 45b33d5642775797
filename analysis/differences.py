"""`closecall.diff`: what differs between two result folders, and the cases that it won and lost."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.shell import command_line
from ..experiment.diagnosis.runs import stored_config
from ..experiment.storage.store import is_whole, steps_path
from .loading import describe, load_episodes, parameters_of, varying
from .statistics import flags, paired

SAMPLED = 100  # pairs whose configs are compared
_CASE = ["suite", "scenario", "case"]


class Diff(NamedTuple):
    """A failure is a collision or a road departure. `won` and `lost` are as the second folder sees it."""

    settings: pd.DataFrame  # each key that differs, with its value in `a` and `b`
    cases: pd.DataFrame  # a row for each pair of episodes; `change` is won, lost or same
    families: pd.DataFrame  # the paired test, by family and for all


def diff(a: "str | os.PathLike[str]", b: "str | os.PathLike[str]") -> Diff:
    """Pairs the episodes by case, and by whatever else tells one folder's episodes of a case apart."""
    folders = Path(a).expanduser(), Path(b).expanduser()
    both = load_episodes(*folders)
    both = both.assign(side=both.index >= len(load_episodes(folders[0])))[both["status"] == "ok"]
    keys = _pairing_keys(both)
    labels = [name for name in keys if name not in _CASE]
    families = both["family"].fillna(both["scenario"]) if "family" in both else both["scenario"]
    rows = pd.DataFrame(
        {
            "pair": both.groupby(keys, dropna=False).ngroup(),
            "family": families,
            "case": [_name(row, labels) for row in both[keys].to_dict("records")],
            "failed": flags(both, "collided") | flags(both, "off_road"),
            **both[["episode_id", "impact_speed", "min_clearance"]],
        }
    )
    second = rows[both["side"]].drop(columns=["family", "case"])
    cases = rows[~both["side"]].merge(second, on="pair", suffixes=("_a", "_b")).drop(columns="pair")
    if cases.empty:
        raise InputError(f"{a} and {b} have no case in common")
    won, lost = cases["failed_a"] & ~cases["failed_b"], cases["failed_b"] & ~cases["failed_a"]
    cases.insert(2, "change", np.select([won, lost], ["won", "lost"], "same"))
    cases["replay"] = [_replay(folders, *ids) for ids in zip(cases["episode_id_a"], cases["episode_id_b"], strict=True)]
    cases = cases.sort_values("change", key=lambda one: one.map(["lost", "won", "same"].index), kind="stable")
    groups = [*cases.groupby("family"), ("all", cases)]
    tests = {name: paired(group["failed_a"], group["failed_b"])._asdict() for name, group in groups}
    table = pd.DataFrame.from_dict(tests, orient="index").rename(columns={"only_first": "won", "only_second": "lost"})
    return Diff(_settings(folders, cases), cases.reset_index(drop=True), table.rename_axis("family"))


def _pairing_keys(both: pd.DataFrame) -> list[str]:
    keys = list(_CASE)
    for name in varying(both, ["agent", *parameters_of(both), "sensors", "sim", "seed", "revision", "code_version"]):
        if both.duplicated(["side", *keys, name]).sum() < both.duplicated(["side", *keys]).sum():
            keys.append(name)
    return keys


def _name(row: dict[Any, Any], labels: list[str]) -> str:
    return " ".join(filter(None, [row["case"] or row["scenario"], *(describe(name, row[name]) for name in labels)]))


def _replay(folders: tuple[Path, Path], first: str, second: str) -> str | None:
    """The second's episode, with the first's in outline; or whichever has a step log."""
    logs = [
        (folder, one) for folder, one in zip(folders, (first, second), strict=True) if is_whole(steps_path(folder, one))
    ]
    overlay = ["--overlay", str(folders[0] / first)] * (len(logs) == 2)
    return command_line(["closecall", "replay", *map(str, logs[-1]), *overlay]) if logs else None


def _settings(folders: tuple[Path, Path], cases: pd.DataFrame) -> pd.DataFrame:
    values: dict[str, tuple[dict[str, None], dict[str, None]]] = {}
    for ids in cases[["episode_id_a", "episode_id_b"]].iloc[:: len(cases) // SAMPLED + 1].itertuples(index=False):
        with suppress(InputError):  # the rows have outlived their configs
            for key, *pair in _differences(stored_config(folders[0], ids[0]), stored_config(folders[1], ids[1])):
                for side, value in zip(values.setdefault(key, ({}, {})), pair, strict=True):
                    side["not set" if value is None else str(value)] = None
    shown = {key: [next(iter(one)) if len(one) == 1 else "various" for one in pair] for key, pair in values.items()}
    return pd.DataFrame.from_dict(shown, orient="index", columns=["a", "b"]).rename_axis("key")


def _differences(first: Any, second: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Two classes differ in all their arguments, so those are left out."""
    if not (isinstance(first, dict) and isinstance(second, dict)):
        a, b = (one.get("_target_", one) if isinstance(one, dict) else one for one in (first, second))
        yield from [(key, a, b)] if first != second and key != "episode_id" else []
    elif first.get("_target_") != second.get("_target_"):
        yield key, first.get("_target_"), second.get("_target_")
    else:
        for name in first | second:
            yield from _differences(first.get(name), second.get(name), f"{key}.{name}".lstrip("."))
