"""What a scheduler does to shards, without one. scripts/check_slurm.sh shows it on Slurm itself."""

import os
import re
import signal
from pathlib import Path

import pytest
from batches.doubles import calls, in_background, on_linux, own, wait_until
from support import ROOT

from closecall.experiment.execution import identity, slurm
from closecall.experiment.storage.store import attempts

pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
pytestmark = on_linux

SEEDS = ("-m", "scenario_file=case.yaml", "seed=0,1,2", "out=a")
ON_SLURM = (*SEEDS, "agent=cruise", "hydra/launcher=submitit_slurm")


@pytest.fixture
def commands(tmp_path_factory, monkeypatch):
    """Puts shell scripts in the place of Slurm's commands, with nothing else on the PATH."""
    folder = tmp_path_factory.mktemp("bin")
    monkeypatch.setenv("PATH", str(folder))

    def write(**scripts):
        for name, script in scripts.items():
            (folder / name).write_text(f"#!/bin/sh\nPATH=/usr/bin:/bin\n{script}\n")
            (folder / name).chmod(0o755)

    return write


def parent_of(pid):
    return int(re.search(r"PPid:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


@pytest.mark.parametrize("workers", [0, 1])
def test_a_shard_that_is_warned_of_its_time_limit_closes_its_simulator_and_runs_again(cli, monkeypatch, workers):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)
    shard = (own("Faulty"), "agent.fault=hang", own("Remote", "sim"), "shards=1", "hydra/launcher=submitit_local")
    # Shards digest the source afresh, and it may have been edited since the tests began.
    with in_background(*SEEDS, *shard, f"workers={workers}", prepare=identity._own_digest.cache_clear) as command:
        wait_until(lambda: Path("faulted").exists() or not command.is_alive(), limit=180)
        ((_, driving),) = calls("open")
        Path("mended").touch()
        for pid in [parent_of(driving)] * workers + [driving]:  # Slurm signals every process of a job
            os.kill(pid, signal.SIGUSR2)
        command.join(180)
    assert command.exitcode == 0
    assert [(row["seed"], row["status"]) for row in attempts(Path("a"))] == [(0, "ok"), (1, "ok"), (2, "ok")]
    assert len(calls("open")) == 2 and calls("close") == calls("open")


@pytest.mark.parametrize(
    ("scontrol", "words"),
    [
        ("echo 'MaxArraySize            = 2'", "shards: this cluster takes at most 2 jobs"),
        ("echo 'MaxArraySize = 1001\nSchedulerParameters = defer,max_array_tasks=2'", "at most 2 jobs"),
        ("echo 'Unable to contact slurm controller' >&2; exit 1", "cannot reach Slurm: Unable to contact"),
        (None, "cannot reach Slurm: scontrol: No such file"),
    ],
)
def test_what_slurm_cannot_take_is_refused_before_anything_is_written(cli, commands, scontrol, words):
    commands(**{"scontrol": scontrol} if scontrol else {})
    ran = cli(*ON_SLURM, "shards=3")
    assert ran.status == 2 and words in ran.err
    assert not Path("a").exists()


def test_the_command_waits_until_the_array_has_left_the_queue_and_names_the_shards_that_were_lost(
    cli, commands, monkeypatch
):
    monkeypatch.setattr(slurm, "SHORTEST_POLL", 0.0)
    Path("queue").write_text("echo 7\necho restarting >&2; exit 1\necho 70; echo 7\necho 70\n")
    commands(
        scontrol="echo 'MaxArraySize = 2'",
        srun="",
        sbatch='cp "$1" submitted; echo Submitted batch job 7',
        squeue='answer=$(head -n 1 queue); sed -i 1d queue; eval "$answer"',
    )
    ran = cli(*ON_SLURM, "hydra.launcher.timeout_min=5", "hydra.launcher.partition=short", "hydra.launcher.mem_gb=2")
    assert ran.status == 1 and not Path("queue").read_text()
    assert "shards 0, 1: cancelled, killed or crashed" in ran.err
    flags = set(re.findall(r"#SBATCH --(\S+)", Path("submitted").read_text()))
    assert {"array=0-1%2", "time=5", "partition=short", "mem=2GB"} <= flags
