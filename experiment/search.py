"""Looks for the scenario parameters that bring an agent closest to a collision, or into the hardest one."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError
from ..core.shell import command_line
from ..scenarios.loading import dump_scenario
from ..scenarios.schema import Scenario
from .configuration.overrides import Change, Interval
from .execution.batch import Batch, Verdict, assign_servers, open_batch
from .execution.console import say
from .execution.jobs import Episode, Job
from .storage import store

if TYPE_CHECKING:
    import optuna

MAX_INVALID = 1000  # draws in a row that may be invalid starts before the search gives up
WORST_MARGIN = 1000.0  # told to the optimiser when nothing came near

_DRIVER_KEYS = ("agent", "sim", "sensors", "seed")  # what a scenario file leaves open


def check_search(jobs: Sequence[Job]) -> None:
    """Refuse a search that lacks its optimiser, or that has a mistyped key or no valid start."""
    try:
        import optuna
    except ImportError:
        raise InputError("the search needs Optuna: pip install optuna") from None
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    for job in jobs:
        _propose(job, optuna.create_study(sampler=optuna.samplers.RandomSampler(0)))


def run_search(jobs: Sequence[Job], out: Path, arguments: Sequence[str], seen: set[str], view: Any = None) -> None:
    """One search for each job. The optimiser is seeded, so a repeated command retraces its steps and resumes."""
    search = jobs[0].point.settings.search
    with open_batch(jobs, out, assign_servers(jobs), search.trials * len(jobs), view) as batch:
        found = [_search(job, batch, out, arguments, seen) for job in jobs]
    for job, finds in zip(jobs, found, strict=True):
        title = f"{job.columns['agent']} on {job.cases[0].scenario.name}, seed {job.point.settings.seed}"
        if finds:
            hardest = _find_path(out, min(finds, key=lambda name: batch.done[name].margin))
            say(f"{title}: {len(finds)} found, the first at episode {min(finds.values())}; the hardest is {hardest}")
        else:
            say(f"{title}: none found")


def _search(job: Job, batch: Batch, out: Path, arguments: Sequence[str], seen: set[str]) -> dict[str, int]:
    """The ids of the finds, each with the count of episodes that it took."""
    import optuna

    settings, finds, spent = job.point.settings, dict[str, int](), 0
    search = settings.search
    sampler = (
        optuna.samplers.TPESampler(seed=settings.seed, multivariate=True, constant_liar=True)
        if search.sampler == "tpe"
        else optuna.samplers.RandomSampler(settings.seed)
    )
    study = optuna.create_study(sampler=sampler)
    while spent < search.trials and len(finds) < (search.finds or math.inf):
        proposals = [_propose(job, study) for _ in range(min(search.round, search.trials - spent))]
        batch.run([episode for _, episode in proposals], seen)
        for trial, episode in proposals:
            spent += 1
            if (verdict := batch.done.get(episode.id)) is None:
                study.tell(trial, state=optuna.trial.TrialState.FAIL)
                continue
            counts = verdict.collided and not (search.avoidable_only and verdict.avoidable is False)
            study.tell(trial, _objective(verdict, counts))
            if counts:
                finds.setdefault(episode.id, spent)
                _write_find(out, job, episode, verdict, arguments)
    return finds


def _objective(verdict: Verdict, counts: bool) -> float:
    """Lower is nearer a find. A hopeless start scores like a wide miss, which steers towards what could be avoided."""
    return verdict.margin if counts else min(abs(verdict.margin), WORST_MARGIN)


def _propose(job: Job, study: "optuna.Study") -> tuple["optuna.Trial", Episode]:
    """The next valid start. Invalid ones cost no episode."""
    import optuna

    for _ in range(MAX_INVALID):
        trial = study.ask()
        edits = [Change(key, _draw(trial, key, interval)) for key, interval in job.point.ranges.items()]
        try:
            return trial, job.episode(0, edits)
        except InputError as error:
            last = error
            study.tell(trial, state=optuna.trial.TrialState.PRUNED)  # TPE ranks these last, and so moves away
    raise InputError(f"{last} (the intervals gave no valid start in {MAX_INVALID:,} draws)")


def _draw(trial: "optuna.Trial", key: str, interval: Interval) -> float:
    if interval.whole:
        return trial.suggest_int(key, int(interval.low), int(interval.high))
    return trial.suggest_float(key, interval.low, interval.high)


def _find_path(out: Path, episode_id: str) -> Path:
    return out / "finds" / f"{episode_id}.yaml"


def _write_find(out: Path, job: Job, episode: Episode, verdict: Verdict, arguments: Sequence[str]) -> None:
    assert isinstance(episode.scenario, Scenario)
    path = _find_path(out, episode.id)
    driver = [str(change) for change in job.point.changes if change.key.split(".")[0] in _DRIVER_KEYS]
    command = command_line(["closecall", f"scenario_file={path}", *driver, *arguments])
    lines = [f"Impact at {-verdict.margin:.2f} m/s. To see it again:", *command.splitlines()]
    with store.replacing(path) as file:
        file.write(("".join(f"# {line}\n" for line in lines) + dump_scenario(episode.scenario)).encode())
