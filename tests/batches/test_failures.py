import multiprocessing
import os
import signal
from pathlib import Path

import pytest
from batches.doubles import calls, in_background, on_linux, own, wait_until

from closecall.experiment.execution import jobs
from closecall.experiment.storage.steplog import read_log
from closecall.experiment.storage.store import read_rows, steps_path, traceback_path

SEEDS = ("-m", "scenario_file=case.yaml", "seed=0,1,2", "out=a")
REMOTE = own("Remote", "sim")


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("raise", "RuntimeError: lost its mind"),
        ("exit", "SystemExit: 7"),
        ("garble", "steer=nan"),
        pytest.param("die", "the worker process died (Killed)", marks=on_linux),
        ("hang", "hung: no step finished in 1 s"),
        ("hang deaf", "hung: no step finished in 1 s"),
    ],
)
def test_a_bad_agent_costs_one_row_and_is_tried_again_on_resuming(cli, fault, words):
    command = (*SEEDS, own("Faulty"), f"agent.fault={fault}", "timeout=1")
    ran = cli(*command)
    rows = read_rows("a")
    assert ran.status == 1
    assert rows.status.tolist() == ["ok", "error", "ok"]
    assert rows.collided.isna().tolist() == [False, True, False]
    assert words in rows.error[1]
    assert "error: Faulty on crate, seed 1: " in ran.err
    assert "Traceback" not in ran.err
    Path("mended").touch()
    ran = cli(*command)
    assert (ran.status, read_rows("a").status.tolist()) == (0, ["ok"] * 3)
    assert "Reused 2 of 3" in ran.err


def test_an_error_leaves_its_traceback_and_the_steps_before_it(cli):
    cli(*SEEDS, own("Faulty"), "agent.fault=raise", "keep_steps=failures")
    name = read_rows("a").episode_id[1]
    assert "in step" in traceback_path("a", name).read_text()
    assert read_log(steps_path("a", name))[1][-1].truth.time == pytest.approx(0.45, abs=0.06)


def test_an_invalid_case_deep_in_a_suite_costs_one_row(cli, monkeypatch):
    monkeypatch.setattr(jobs, "CHECKED_AHEAD", 1)
    Path("zebra.yaml").write_text(Path("case.yaml").read_text().replace("140", "120"))
    ran = cli("suite=files", "suite.path=.", "scenario.ego.s=120", "agent=cruise", "out=a")
    assert ran.status == 1
    assert sorted(read_rows("a").status) == ["error", "ok"]
    assert "zebra" in ran.err


def test_each_worker_keeps_one_simulator_on_a_server_of_its_own(cli):
    assert cli(*SEEDS, "seed=range(8)", "agent=cruise", REMOTE, "sim.servers=[one:2000,two:3000]").status == 0
    assert sorted(address for address, _ in calls("open")) == ["one:2000", "two:3000"]
    assert len({pid for _, pid in calls("open")}) == 2
    assert set(calls("reset")) == set(calls("open")) == set(calls("close"))
    assert "Reused 8 of 8" in cli(*SEEDS, "seed=range(8)", "agent=cruise", REMOTE, "sim.servers=[new:5]").err


def test_shards_split_the_servers(cli):
    cli(*SEEDS, "seed=range(8)", "agent=cruise", REMOTE, "sim.servers=[a:2,b:2,c:2,d:2]", "shards=2", "shard=1")
    assert sorted(address for address, _ in calls("open")) == ["b:2", "d:2"]


def test_a_lost_server_is_an_error_and_does_not_swallow_the_batch(cli):
    assert cli(*SEEDS, "seed=range(30)", "agent=cruise", REMOTE, "sim.servers=[dead:1,live:2]").status == 1
    rows = read_rows("a")
    lost = rows[rows.status == "error"]
    assert len(rows) == 30
    assert 1 <= len(lost) <= 3
    assert set(lost.error) == {"no server at dead:1"}
    assert lost.collided.isna().all()
    assert sorted(calls("open")) == sorted(calls("close"))


def is_running(pid):
    status = Path(f"/proc/{pid}/status")
    try:
        return "zombie" not in status.read_text()
    except OSError:
        return False


@on_linux
@pytest.mark.parametrize(
    ("send", "number", "workers", "status"),
    [
        ("killpg", "SIGINT", 1, 130),  # Ctrl-C reaches the whole group
        ("killpg", "SIGINT", 0, 130),
        ("kill", "SIGTERM", 1, 143),
        ("kill", "SIGKILL", 1, -9),
    ],
)
def test_a_stopped_command_closes_its_simulator_and_keeps_its_rows(cli, capfd, send, number, workers, status):
    with in_background(*SEEDS, own("Faulty"), "agent.fault=hang", REMOTE, f"workers={workers}") as command:
        wait_until(lambda: Path("faulted").exists() and Path("a/journal").exists() and len(read_rows("a")))
        getattr(os, send)(command.pid, getattr(signal, number))
        ((_, worker),) = calls("open")
        wait_until(lambda: not is_running(worker) and not command.is_alive())
    assert command.exitcode == status
    assert calls("close") == calls("open")
    assert read_rows("a").status.tolist() == ["ok"]
    assert "Traceback" not in capfd.readouterr().err
    assert status < 0 or len(Path("a/episodes.csv").read_text().splitlines()) == 2


def test_workers_can_be_spawned_as_on_windows_and_macos(cli, monkeypatch):
    monkeypatch.setattr("closecall.experiment.execution.worker.CONTEXT", multiprocessing.get_context("spawn"))
    Path("spawned.py").write_text("from batches.doubles import Faulty\n")
    assert cli(*SEEDS, "agent._target_=spawned.Faulty", "agent.fault=garble").status == 1
    assert read_rows("a").status.tolist() == ["ok", "error", "ok"]
