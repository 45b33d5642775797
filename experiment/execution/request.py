"""Jobs from Python objects, where the command line has words."""

import os
import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from ...core.errors import InputError
from ...scenarios.errors import suggest
from ...scenarios.loading import BUILT_IN, built_in_names
from ...scenarios.schema import Scenario
from ...scenarios.suites import Case
from ..configuration.composition import read_command
from ..configuration.overrides import Change
from ..configuration.settings import STAGES
from .identity import digest
from .jobs import Job, make_jobs

Source = str | os.PathLike[str] | Scenario | Sequence[Case]
"""A scenario's name, path or object, or a suite's name or cases."""


def jobs_for(source: Source, agent: Any, seeds: Iterable[int], settings: Mapping[str, Any]) -> list[Job]:
    """A job for each seed. `agent` is a name or an instance, and `settings` holds keys of the command line."""
    key, name, cases = _chosen(source)
    if isinstance(agent, type):
        raise InputError(f"agent: give an instance, as in {agent.__name__}()")
    if missing := [one for one in ("reset", "step") if not (isinstance(agent, str) or hasattr(agent, one))]:
        raise InputError(f"agent: {type(agent).__name__} has no {missing[0]} method")
    if not (seeds := [int(seed) for seed in seeds]):
        raise InputError("seeds: give one or more")
    given = {key: name, "agent": agent if isinstance(agent, str) else "cruise", **settings}
    if not isinstance(agent, str) and (stages := [one for one in settings if one.split(".")[0] in STAGES]):
        raise InputError(f"{stages[0]}: an instance is given its stages with its using method")
    edits = [one for one in given if one.startswith("scenario.")]
    if cases is not None and edits:
        raise InputError(f"{edits[0]}: a scenario that is given as an object is changed with model_copy")
    words = [
        str(Change(one, os.fspath(value) if isinstance(value, os.PathLike) else value)) for one, value in given.items()
    ]
    jobs = make_jobs(read_command([*words, f"seed={','.join(map(str, seeds))}"], sweep=True).points)
    jobs = jobs if cases is None else [with_cases(job, cases) for job in jobs]
    return jobs if isinstance(agent, str) else _driven_by(jobs, agent)


def with_cases(job: Job, cases: Sequence[Case]) -> Job:
    """The same agent, sensors and simulator, on cases that are given as objects."""
    return replace(job, cases=cases, point=job.point._replace(names=job.point.names | {"scenario": ""}))


def _chosen(source: Source) -> tuple[str, str, Sequence[Case] | None]:
    """A key and its value, and any cases that take their place."""
    if isinstance(source, Scenario):
        source = [Case("", source, {}, 0)]
    if not isinstance(source, str | os.PathLike):
        if not (isinstance(source, Sequence) and len(source) and isinstance(source[0], Case)):
            raise InputError(f"expected a scenario's name, path or object, or a suite, not {type(source).__name__}")
        return "scenario", built_in_names()[0], cast(Sequence[Case], source)
    name, suites = os.fspath(source), sorted(file.stem for file in (BUILT_IN.parent / "suite").glob("*.yaml"))
    if isinstance(source, str) and name in (*built_in_names(), *suites):
        return "suite" if name in suites else "scenario", name, None
    if isinstance(source, str) and not (Path(name).suffix or Path(name).exists()):
        raise InputError(f"unknown scenario or suite {name!r}; {suggest(name, [*built_in_names(), *suites])}")
    return "scenario_file", name, None


def _driven_by(jobs: list[Job], agent: Any) -> list[Job]:
    """Nothing shows that an object is the one that made stored rows, so its episodes always run again."""
    kind, version = type(agent), f"object+{uuid.uuid4().hex[:8]}"
    setup = jobs[0].setup._replace(agent={"_target_": f"{kind.__module__}.{kind.__qualname__}"}, instance=agent)
    named = {"agent": kind.__name__, "code_version": version}
    return [
        replace(job, setup=setup, columns=job.columns | named, fingerprint=digest(job.fingerprint, version))
        for job in jobs
    ]
