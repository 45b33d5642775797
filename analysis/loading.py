"""Result folders as tidy pandas frames."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from ..core.errors import InputError
from ..experiment.configuration.settings import STAGES
from ..experiment.storage.store import is_whole, read_rows, steps_path


def load_episodes(out: str | Path, *more: str | Path) -> pd.DataFrame:
    """A row an episode, from one or more result folders.

    Swept, overridden and suite parameters are columns, listed in `attrs["parameters"]`. `out` names each row's folder.
    """
    tables = [read_rows(folder).assign(out=str(folder)) for folder in (out, *more)]
    episodes = pd.concat(tables, ignore_index=True)
    episodes.attrs["parameters"] = sorted({name for table in tables for name in table.attrs["parameters"]})
    return episodes


def load_steps(source: str | Path | pd.DataFrame, episode_id: str | Iterable[str] | None = None) -> pd.DataFrame:
    """A row a step, led by each episode's id, scenario, agent, seed and parameters.

    `source` is a result folder, or rows chosen from `load_episodes`. Episodes whose log was not kept are left out,
    and with a warning those whose log is damaged, unless `episode_id` names them.
    """
    from ..experiment.storage.steplog import read_scalars

    episodes = source if isinstance(source, pd.DataFrame) else load_episodes(source)
    labels = ["episode_id", "scenario", "agent", "seed", *parameters_of(episodes)]
    logged = with_logs(episodes, episode_id)
    tables, readable = [], []
    for row, path in enumerate(log_paths(logged)):
        try:
            tables.append(read_scalars(path).to_pandas(use_threads=False))
            readable.append(row)
        except InputError as error:
            if episode_id is not None or (row == len(logged) - 1 and not tables):
                raise
            warnings.warn(f"{error}; it is left out. Delete it and repeat its command to rebuild it.", stacklevel=2)
    logged = logged.iloc[readable]
    steps = pd.concat(tables, ignore_index=True)
    leading = logged[labels].reset_index(drop=True)
    leading = leading.loc[leading.index.repeat([len(table) for table in tables])].reset_index(drop=True)
    # A suite's parameter may share a name with a measured column, such as `speed`.
    return leading.rename(columns={name: f"{name}_parameter" for name in steps}).join(steps)


def with_logs(episodes: pd.DataFrame, episode_id: str | Iterable[str] | None = None) -> pd.DataFrame:
    """The episodes that have a step log, of which there must be one at least; or exactly those named."""
    if episode_id is not None:
        wanted = {episode_id} if isinstance(episode_id, str) else set(episode_id)
        episodes = episodes[episodes["episode_id"].isin(wanted)]
        if unknown := wanted - set(episodes["episode_id"]):
            raise InputError(f"episode_id: there is no episode {min(unknown)!r} in these results")
    paths = log_paths(episodes)
    kept = list(map(is_whole, paths))
    if not kept:
        raise InputError("there are no episodes to read steps from")
    damaged = [path for path, whole in zip(paths, kept, strict=True) if not whole and path.exists()]
    cut_short = damaged and f"{damaged[0]}: the step log is cut short; repeat its command to rebuild it"
    if not (any(kept) if episode_id is None else all(kept)):
        missing = episodes["episode_id"].iloc[kept.index(False)]
        raise InputError(cut_short or f"episode {missing} has no step log; run it again with keep_steps=all")
    if damaged:
        warnings.warn(f"{cut_short}. Such logs are left out ({len(damaged):,}).", stacklevel=3)
    return episodes[kept]


def log_paths(episodes: pd.DataFrame) -> list[Path]:
    require(episodes, "out", "episode_id")
    return list(map(steps_path, episodes["out"], episodes["episode_id"]))


def parameters_of(episodes: pd.DataFrame) -> list[str]:
    """The parameter columns. Dotted names count too, because some pandas operations drop `attrs`."""
    return [name for name in episodes if name in episodes.attrs.get("parameters", ()) or "." in str(name)]


def varying(episodes: pd.DataFrame, columns: Iterable[str]) -> list[str]:
    """Those of `columns` that hold more than one value."""
    return [name for name in columns if name in episodes and episodes[name].nunique(dropna=False) > 1]


def agent_settings(episodes: pd.DataFrame) -> list[str]:
    return [name for name in parameters_of(episodes) if name.split(".")[0] in ("agent", *STAGES)]


def require(episodes: pd.DataFrame, *columns: str) -> None:
    for name in columns:
        if name not in episodes:
            raise InputError(f"the episodes have no column {name!r}; they have {', '.join(map(str, episodes))}")


def describe(name: str, value: object) -> str:
    """A column's value as it reads in a legend or a table."""
    if pd.isna(value) or value == "":
        return ""
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return text if name in ("scenario", "agent", "suite", "case") else f"{name}={text}"
