"""Whatever can be assessed, as one table of trajectories."""

import os
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..analysis.loading import load_episodes, log_paths, with_logs
from ..experiment.storage.steplog import read_bodies
from ..scenarios.importers.drives import read_drives, reading_of
from ..scenarios.importers.drives.motion import completed

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

PASSED = 10.0  # m within which the ego must come of an obstacle, as a map may hold thousands


def drives_of(source: Source, **reading: Any) -> pd.DataFrame:
    """`reading` has the keys of `Reading`."""
    how = reading_of(**reading)
    if isinstance(source, pd.DataFrame):
        is_episodes = {"episode_id", "out"} <= set(source) and "x" not in source
        return _of_episodes(source) if is_episodes else read_drives(source, how)
    path = Path(source).expanduser()
    return _of_episodes(load_episodes(path)) if path.is_dir() else read_drives(path, how)


def _of_episodes(episodes: pd.DataFrame) -> pd.DataFrame:
    """Each is a drive, named by its id."""
    logged, tables = with_logs(episodes), []
    for episode, log in zip(logged["episode_id"], log_paths(logged), strict=True):
        names, times, moving, fixed = read_bodies(log)
        bulk, ego = np.hypot(fixed["length"], fixed["width"]) / 2, moving[:, :1]
        fixed = fixed[np.hypot(fixed["x"] - ego["x"], fixed["y"] - ego["y"]).min(axis=0) - bulk < PASSED]
        bodies = np.hstack([moving, np.tile(fixed, (len(times), 1))])
        labels = pd.Series(np.array(names)[bodies["id"][0]])
        piece = labels.groupby(labels).cumcount()  # the pieces of a wall share its name
        labels = labels.where(piece == 0, labels + "#" + piece.astype(str))
        table = pd.DataFrame(bodies.ravel()).rename(columns={"yaw": "heading"})
        table = table.assign(drive=episode, time=times.repeat(len(labels)), id=np.tile(labels, len(times)))
        tables.append(table[table["height"] > 0])
    return completed(pd.concat(tables, ignore_index=True), "the episodes")
