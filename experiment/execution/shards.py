"""Sends a batch's shards through a Hydra launcher: joblib on this machine, or submitit on a Slurm cluster."""

import os
import sys
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig

from ...core.errors import InputError
from ..configuration.composition import hydra_loader, launcher_config
from ..configuration.overrides import Change
from .batch import assign_servers, needs_server, run_shard
from .console import say
from .jobs import Job, current_version
from .watchdog import stopping_on_signals


class ShardError(RuntimeError):
    """A shard did not reach its end."""


def launcher_name(hydra: Sequence[str]) -> str | None:
    """The launcher that the command line chose, if any."""
    names = [argument.partition("=")[2] for argument in hydra if argument.startswith("hydra/launcher=")]
    return names[-1] if names and names[-1] != "basic" else None


def count_shards(jobs: Sequence[Job], launcher: str | None) -> int:
    """How many shards there are, having checked that each can run."""
    options = jobs[0].point.settings
    shards = options.shards or (len(jobs) if launcher else 1)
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
    with hydra_loader() as loader:
        config = launcher_config(overrides)
        context = HydraContext(config_loader=loader, callbacks=Callbacks(config))
        launcher = Plugins.instance().instantiate_launcher(context, task, config)
        say(f"Launching {shards} shards with {launcher_name(hydra)}.")
        try:
            results = launcher.launch([[f"shard={shard}"] for shard in range(shards)], initial_job_idx=0)
            problems = [result.return_value for result in results]
        except Exception as error:  # each launcher has its own, for a refused, killed or timed-out job
            problems = [f"{type(error).__name__}: {error}"]
    if any(problems):
        raise ShardError("\n".join(dict.fromkeys(filter(None, problems))))


def _by_code(jobs: Sequence[Job]) -> Iterable[Job]:
    """One job for each version of the code."""
    return {job.columns["code_version"]: job for job in jobs}.values()


def _run_remotely(
    jobs: Sequence[Job], sources: list[str], out: Path, shards: int, folder: Path, config: DictConfig
) -> str | None:
    """Returns what went wrong, since Hydra would show only the first shard's exception."""
    try:
        os.chdir(folder)
        sys.path.append(str(folder))
        if [current_version(job.setup) for job in _by_code(jobs)] != sources:
            return "the code changed after the shards were submitted, or differs between machines"
        with stopping_on_signals():
            run_shard(jobs, out, config.shard, shards, set())
    except KeyboardInterrupt:
        return f"shard {config.shard} was stopped"
    except (OSError, InputError) as error:
        return f"shard {config.shard}: {error}"
    return None
