"""Compiles a batch's kernels on several cores before it starts. Workers would each compile all of them, in turn."""

import os
import pkgutil
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import wait
from typing import Any

import numpy as np

from ...agents.perception import Perception
from ...agents.perception.localisation import Localiser
from ...agents.perception.stages import blank_memory, shift_memory
from ...core import jit, kernel_cache
from ...core.messages import RADAR, TRACK, Control, Ego, Fix, Mission, Observation, Odometry, Scene
from ...core.road import Road, arc_line
from ...core.specs import ObjectSpec, Sensors, Vehicle
from ..avoidability.search import is_avoidable
from ..rehearsal import close_call, rehearse
from .console import say
from .identity import source_version
from .jobs import Job
from .worker import CONTEXT

_OURS = "closecall.agents."


def compile_for(jobs: Sequence[Job]) -> None:
    """It only saves time: whatever it leaves out, or fails at, is compiled when an episode first needs it."""
    folder = kernel_cache.cache_folder()
    cores = len(getattr(os, "sched_getaffinity", lambda _: range(os.cpu_count() or 1))(0))
    if folder is None or cores < 2:
        return
    tasks, version = _tasks(jobs), f"{source_version()} {kernel_cache.TOOLS}"
    marks = {name: folder / f"ready.{name.replace(' ', '_')}" for name in tasks}
    waiting = [
        task for task in tasks.items() if not (marks[task[0]].exists() and marks[task[0]].read_text() == version)
    ]
    running: dict[Any, tuple[str, Any]] = {}
    total, started = len(waiting), time.monotonic()
    if waiting:
        jit.NOTICE.say()
    try:
        while waiting or running:
            while waiting and len(running) < cores:
                name, task = waiting.pop(0)
                process = CONTEXT.Process(target=_quietly, args=(task,), daemon=True)
                process.start()
                running[process.sentinel] = name, process
            for sentinel in wait(list(running)):
                name, process = running.pop(sentinel)
                process.join()
                marks[name].write_text(version)
                done = total - len(waiting) - len(running)
                say(f"  {done} of {total}: {name}, after {time.monotonic() - started:.0f} s")
    finally:
        for _, process in running.values():
            process.kill()
            process.join()


def _tasks(jobs: Sequence[Job]) -> dict[str, Callable[[], object]]:
    """By name, the longest first. A user's own agent is left alone, as building it may cost anything."""
    tasks: dict[str, Callable[[], object]] = {}
    if senses := not all(job.setup.sensors.gives_scenes for job in jobs):
        tasks["perception"] = _perceive
        tasks["the simulator"] = partial(rehearse, _Idle(), Sensors())
    for target in sorted({job.setup.agent.get("_target_", "") for job in jobs}):
        if target.startswith(_OURS):
            tasks[target.rpartition(".")[2]] = partial(_decide, target)
    if any(job.setup.sensors.objects.enabled for job in jobs):
        tasks["object-level sensing"] = partial(rehearse, _Idle(), Sensors(objects=ObjectSpec(enabled=True)))
    if len(jobs) > 1 and jobs[0].point.settings.avoidable:
        tasks["avoidability"] = partial(is_avoidable, close_call(), Sensors(ideal=True))
    if senses:
        tasks["localisation"] = _localise
    return tasks


def _quietly(task: Callable[[], object]) -> None:
    jit.NOTICE.said = True  # a spawned process does not know
    with suppress(Exception, KeyboardInterrupt):
        task()


class _Idle:
    def reset(self, mission: Mission) -> None:
        """It keeps nothing."""

    def step(self, observation: Observation) -> Control:
        return Control()


def _decide(target: str) -> None:
    """Its first step needs no simulator, so that another process has compiled that by the time of the rehearsal."""
    agent, ego, car = pkgutil.resolve_name(target)(), Ego(*[0.0] * len(Ego._fields)), np.zeros(1, TRACK)
    car["s"], car["x"], car["length"], car["width"] = 20.0, 20.0, 4.5, 1.8
    scene = Scene(0.0, ego, np.zeros((3, 3)), car, np.zeros((0, 2)), np.full(360, np.inf))
    agent.reset(_mission())
    agent.step(Observation(0.0, Odometry(0.0, 0.0, 0.0, 0.0), None, np.empty((0, 3)), np.empty(0, RADAR), scene=scene))
    rehearse(agent, Sensors(ideal=True))


def _perceive() -> None:
    """One kernel, which takes as long as all the other tasks together."""
    Perception(_mission()).compile_stages()


def _localise() -> None:
    mission = _mission()
    localiser = Localiser(mission)
    for time_s in (0.0, 0.1):
        shift = localiser.update(time_s, Odometry(0.0, 0.0, 0.0, 0.0), Fix(0.0, 0.0, 0.0))[2]
    assert shift
    shift_memory(blank_memory(mission), shift, mission.road.line)


def _mission() -> Mission:
    return Mission(Road(arc_line(10.0), 1, 3.5, 2.0, -2.0), 0.0, 0.0, Vehicle(), Sensors(), np.empty(0, TRACK))
