"""`closecall.run`: episodes from Python, as a frame."""

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from .analysis.loading import load_episodes
from .core.errors import InputError
from .experiment.configuration import components
from .experiment.execution.batch import assign_servers, open_batch
from .experiment.execution.jobs import episodes
from .experiment.execution.request import Source, jobs_for
from .experiment.storage import store


def run(
    source: Source,
    agent: Any = "guardian",
    *,
    seeds: Iterable[int] = (0,),
    settings: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int = 0,
) -> pd.DataFrame:
    """Drive a scenario or a suite, and return the rows that `load_episodes` gives. The first error is raised.

    `source` is a scenario's name, path or object, or a suite's name or cases; `agent` a name or an instance. `settings`
    holds any keys of the command line, such as `{"suite.sample": 50, "sensors": "noisy"}`. With `out`, results and step
    logs are kept in that folder. `workers` processes run the episodes of a named agent; with 0, this one does.
    """
    if workers and not isinstance(agent, str):
        raise InputError("workers: an instance runs in this process; name the agent, or leave workers at 0")
    defaults = {"workers": workers, "keep_steps": "none" if out is None else "all"}
    jobs, seen = jobs_for(source, agent, seeds, defaults | dict(settings or {})), set[str]()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()) if out is None else out).expanduser()
        shown = jobs[0].point.settings.view
        view = stack.enter_context(closing(components.build(shown, "view"))) if shown else None
        store.create(folder)
        with open_batch(jobs, folder, assign_servers(jobs), sum(len(job.cases) for job in jobs), view) as batch:
            batch.run(episodes(jobs), seen, strict=True)
        rows = load_episodes(folder)
    rows = rows[rows["episode_id"].isin(seen)].reset_index(drop=True)
    return rows.assign(out="") if out is None else rows
