"""Runs shards as a Slurm job array, and waits until Slurm has finished with all of them.

Hydra's launcher lends its keys, but cannot do the waiting. It returns at the first job that stops, even one that Slurm
will run again, and on a cluster that keeps no accounts it waits for ever for one that was killed.
"""

import os
import re
import subprocess
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from .console import say

LAUNCHER = "hydra_plugins.hydra_submitit_launcher.submitit_launcher.SlurmLauncher"
SHORTEST_POLL, LONGEST_POLL = 1.0, 30.0  # s between looks at the queue

# The keys that submitit has for every kind of cluster. It takes the others with the prefix "slurm_".
_COMMON_KEYS = ("name", "timeout_min", "mem_gb", "nodes", "cpus_per_task", "gpus_per_node", "tasks_per_node")


class _NoAnswer(RuntimeError):
    """One of Slurm's commands is missing, or failed."""


def largest_array() -> int:
    """The most shards that the cluster takes at once. One needs no array."""
    try:
        config = _ask("scontrol", "show", "config")
    except _NoAnswer as error:
        raise InputError(f"hydra/launcher: cannot reach Slurm: {error}") from None
    limits = re.findall(r"(?:MaxArraySize|max_array_tasks) *= *(\d+)", config)
    return max(min(map(int, limits), default=sys.maxsize), 1)


def run(task: Callable[[int], str], shards: int, settings: dict[str, Any], logs: Path) -> list[str]:
    """What went wrong in each shard's last run, as `task` returned it. `settings` holds the launcher's keys."""
    notes = logs / "outcomes" / uuid.uuid4().hex
    notes.mkdir(parents=True)
    jobs = _executor(settings).map_array(_Shard(task, notes), range(shards))
    array = jobs[0].job_id.partition("_")[0]
    say(f"Waiting for Slurm's job {array}.")
    _wait_for(array, settings.get("additional_parameters", {}).get("clusters"))
    lost = f"cancelled, killed or crashed; see the logs of job {array} in {jobs[0].paths.folder.parent}"
    files = (notes / str(shard) for shard in range(shards))
    return [file.read_text(encoding="utf-8") if file.exists() else lost for file in files]


class _Shard:
    """Leaves its outcome in a file, as a job that returned it would count as COMPLETED whatever it was."""

    def __init__(self, task: Callable[[int], str], notes: Path) -> None:
        self._task, self._notes = task, notes

    def __call__(self, shard: int) -> None:
        note = self._notes / str(shard)
        note.unlink(missing_ok=True)  # of a run before the job was requeued
        problem = self._task(shard)
        note.write_text(problem, encoding="utf-8", errors="backslashreplace")
        if problem:
            _requeue_if_preempted()
            sys.exit(problem)

    def checkpoint(self, shard: int) -> Any:
        """What submitit requeues. There is no state to save: a shard resumes from the journal."""
        from submitit.helpers import DelayedSubmission

        return DelayedSubmission(self, shard)


def _requeue_if_preempted() -> None:
    """Slurm takes a job that gives way within its grace time to have ended by itself, and would not run it again."""
    from submitit import JobEnvironment

    job = JobEnvironment().job_id
    with suppress(_NoAnswer):  # where jobs may not be requeued, the shard's message stands
        if re.search(r"(?s)JobState=RUNNING.*PreemptTime=\d", _ask("scontrol", "show", "job", job)):
            _ask("scontrol", "requeue", job)


def _executor(settings: dict[str, Any]) -> Any:
    from submitit import AutoExecutor

    keys = {key if key in _COMMON_KEYS else f"slurm_{key}": value for key, value in settings.items()}
    del keys["slurm__target_"]
    folder, requeues = keys.pop("slurm_submitit_folder"), keys.pop("slurm_max_num_timeout", 0)
    executor = AutoExecutor(folder, cluster="slurm", slurm_max_num_timeout=requeues)
    executor.update_parameters(**keys)
    return executor


def _wait_for(array: str, clusters: str | None) -> None:
    """A job that is requeued never leaves the queue, so this sees it to the end of its last run."""
    squeue = ["squeue", "--noheader", "--all", f"--user={os.getuid()}", "--format=%F"]
    squeue += [f"--clusters={clusters}"] if clusters else []
    pause = SHORTEST_POLL
    while True:
        try:
            if array not in _ask(*squeue).split():
                return
        except _NoAnswer as error:  # jobs outlive a restart of the controller
            say(f"Still waiting, though Slurm does not answer: {error}")
        time.sleep(pause)
        pause = min(1.1 * pause, LONGEST_POLL)


def _ask(*command: str) -> str:
    unfiltered = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        answer = subprocess.run(command, capture_output=True, text=True, errors="replace", env=unfiltered)
    except OSError as error:
        raise _NoAnswer(f"{command[0]}: {error.strerror}") from None
    if answer.returncode:
        raise _NoAnswer(" ".join(answer.stderr.split()) or f"{command[0]} failed")
    return answer.stdout
