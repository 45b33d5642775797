"""Sends a batch's shards through a Hydra launcher: joblib on this machine, or submitit on a Slurm cluster."""

import os
import signal
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import OmegaConf

from ...core.errors import InputError
from ..configuration.composition import hydra_loader, launcher_config
from ..configuration.overrides import Change
from . import slurm
from .batch import assign_servers, needs_server, run_shard
from .console import say
from .jobs import Job, current_version
from .watchdog import WARNING, Stopped, stopping_on_signals

NAMED_SHARDS = 8  # in one line of a message


class ShardError(RuntimeError):
    """A shard did not reach its end."""


def launcher_name(hydra: Sequence[str]) -> str | None:
    """The launcher that the command line chose, if any."""
    names = [argument.partition("=")[2] for argument in hydra if argument.startswith("hydra/launcher=")]
    return names[-1] if names and names[-1] != "basic" else None


def count_shards(jobs: Sequence[Job], hydra: Sequence[str]) -> int:
    """How many shards there are, having checked that each can run."""
    options, launcher = jobs[0].point.settings, launcher_name(hydra)
    most = slurm.largest_array() if launcher and _slurm_settings(hydra) else sys.maxsize
    shards = options.shards or (min(len(jobs), most) if launcher else 1)
    if shards > most:
        raise InputError(f"shards: this cluster takes at most {most} jobs in an array (Slurm's MaxArraySize)")
    if options.shard is not None and (launcher or options.shard >= shards):
        raise InputError("shard: must be less than shards, and is set only for a shard that is started by hand")
    if shards > 1 and options.shard is None and not launcher:
        raise InputError("shards: add hydra/launcher=joblib or hydra/launcher=submitit_slurm, or pick one with shard=")
    on_this_machine = launcher in ("joblib", "submitit_local")
    if shards > 1 and on_this_machine and needs_server(jobs) and not any(job.setup.servers for job in jobs):
        raise InputError(f"shards: {shards} shards need a server each; list them as sim.servers=[host:port,...]")
    assign_servers(jobs, 0, shards)
    return shards


def launch(jobs: Sequence[Job], out: Path, shards: int, hydra: Sequence[str]) -> None:
    """Run every shard, and wait for them."""
    logs = out.resolve() / "launcher"
    overrides = [str(Change("hydra.sweep.dir", str(logs))), *hydra]
    sources = [current_version(job.setup) for job in _by_code(jobs)]
    task = partial(_run_remotely, jobs, sources, out.resolve(), shards, Path.cwd())
    settings = _slurm_settings(overrides)
    say(f"Launching {shards} shards with {launcher_name(hydra)}.")
    try:
        problems = slurm.run(task, shards, settings, logs) if settings else _through_hydra(task, shards, overrides)
    except Exception as error:  # each launcher has its own, for a refused or killed job
        raise ShardError(f"{type(error).__name__}: {error}") from None
    if any(problems):
        raise ShardError(_describe(problems))


def _slurm_settings(overrides: Sequence[str]) -> Any:
    """The launcher's keys if it is Slurm's, under whichever name; else None."""
    with hydra_loader():
        settings = launcher_config(list(overrides)).hydra.launcher
        return OmegaConf.to_container(settings, resolve=True) if settings["_target_"] == slurm.LAUNCHER else None


def _through_hydra(task: Callable[[int], str], shards: int, overrides: list[str]) -> list[str]:
    with hydra_loader() as loader:
        config = launcher_config(overrides)
        context = HydraContext(config_loader=loader, callbacks=Callbacks(config))
        launcher = Plugins.instance().instantiate_launcher(context, lambda chosen: task(chosen.shard), config)
        results = launcher.launch([[f"shard={shard}"] for shard in range(shards)], initial_job_idx=0)
        return [result.return_value for result in results]


def _describe(problems: Sequence[str]) -> str:
    """A line for each problem, with the shards that had it."""
    lines = []
    for problem in dict.fromkeys(filter(None, problems)):
        shards = [str(shard) for shard, own in enumerate(problems) if own == problem]
        more = f" and {len(shards) - NAMED_SHARDS:,} more" * (len(shards) > NAMED_SHARDS)
        lines.append(f"shard{'s' * (len(shards) > 1)} {', '.join(shards[:NAMED_SHARDS])}{more}: {problem}")
    return "\n".join(lines)


def _by_code(jobs: Sequence[Job]) -> Iterable[Job]:
    """One job for each version of the code."""
    return {job.columns["code_version"]: job for job in jobs}.values()


def _run_remotely(jobs: Sequence[Job], sources: list[str], out: Path, shards: int, folder: Path, shard: int) -> str:
    """Returns what went wrong, if anything, since Hydra would show only the first shard's exception."""
    # submitit's handler exits wherever it is called, so it waits until the simulators and the journal are closed.
    requeue = signal.getsignal(WARNING)
    try:
        with stopping_on_signals(once=True):
            os.chdir(folder)
            sys.path.append(str(folder))
            if [current_version(job.setup) for job in _by_code(jobs)] != sources:
                return "the code changed after the shards were submitted, or differs between machines"
            run_shard(jobs, out, shard, shards, set())
    except Stopped as stop:
        if stop.number == WARNING and callable(requeue):
            return _out_of_time(requeue)
        return f"stopped by {signal.Signals(stop.number).name}, as when a job is cancelled or preempted"
    except (OSError, InputError) as error:
        return str(error)
    return ""


def _out_of_time(requeue: Callable[[int, None], object]) -> str:
    """Exits if the job is requeued, and else says why it is not."""
    try:
        requeue(WARNING, None)
    except Exception as refusal:
        return f"out of time; raise hydra.launcher.timeout_min, or on Slurm max_num_timeout. {refusal}"
    return "out of time"
