"""A user's own agents and simulators, most of them badly behaved, and helpers for running commands."""

import multiprocessing
import os
import signal
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from closecall.core.errors import SimulatorError
from closecall.core.messages import Control
from closecall.experiment.storage.store import read_rows
from closecall.runner import main
from closecall.sim.embedded import EmbeddedSimulator

QUICK = ("sensors=ideal", "report=false", "avoidable=false")
CASE = """\
name: crate
duration: 1.5
ego: {lane: 1, s: 100, speed: 10}
obstacles:
  crate: {lane: 1, s: 140, size: [1, 1]}
"""
CRASH = "scenario.obstacles.crate.s=112"

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="forks, and sends signals to process groups")


class Coasting:
    """Not derived from Agent, as the interface allows."""

    def __init__(self, brake: float = 0.0):
        self.brake = brake

    def reset(self, mission):
        self.seed = mission.seed

    def step(self, observation):
        return Control(brake=self.brake)


class Learning(Coasting):
    def __init__(self, weights: str):
        super().__init__()
        Path(weights).write_text("retrained")


class Faulty(Coasting):
    """Goes wrong half a second into the episode with seed 1, unless a file named `mended` exists."""

    def __init__(self, fault: str):
        super().__init__()
        self.fault = fault

    def step(self, observation):
        if self.seed != 1 or observation.time < 0.5 or Path("mended").exists():
            return Control()
        Path("faulted").write_text(str(os.getpid()))
        if self.fault == "raise":
            raise RuntimeError("lost its mind")
        if self.fault == "exit":
            sys.exit(7)
        if self.fault == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.fault == "hang deaf":  # as in compiled code, which never runs a signal handler
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
        while self.fault.startswith("hang"):
            time.sleep(0.01)
        return Control(steer=float("nan"))


class Remote(EmbeddedSimulator):
    """Stands where a server would, but opens no socket. It notes what it is asked in `calls.txt`; port 1 is dead."""

    def __init__(self, host: str = "here", port: int = 2000):
        super().__init__()
        self.address = f"{host}:{port}"
        self._note("open")

    def reset(self, scenario, sensors, seed):
        self._note("reset")
        if self.address.endswith(":1"):
            raise SimulatorError(f"no server at {self.address}")
        return super().reset(scenario, sensors, seed)

    def close(self):
        self._note("close")

    def _note(self, call):
        with Path("calls.txt").open("a") as file:
            file.write(f"{call} {self.address} {os.getpid()}\n")


def calls(name):
    """The (address, process id) of each call that a Remote noted."""
    lines = [line.split() for line in Path("calls.txt").read_text().splitlines()]
    return [(address, int(pid)) for call, address, pid in lines if call == name]


def own(name, group="agent"):
    return f"{group}._target_={__name__}.{name}"


def results(out):
    """The rows without their one column that varies between runs."""
    return read_rows(out).drop(columns="cpu_time")


def wait_until(condition, limit=60.0):
    deadline = time.monotonic() + limit
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


@contextmanager
def in_background(*arguments, prepare=lambda: None):
    """A command in its own process group. It is forked, to save the seconds that a new interpreter takes."""

    def command():
        os.setsid()
        prepare()
        sys.exit(main([*QUICK, *arguments]))

    process = multiprocessing.get_context("fork").Process(target=command)
    process.start()
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.join()
