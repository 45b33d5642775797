"""Hands episodes to workers as they fall idle."""

import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from ..configuration.settings import Options
from ..storage.store import Row
from .executor import Executor, Outcome
from .jobs import Episode
from .watchdog import Pulse
from .worker import GRACE, Worker

TICK = 0.1  # s between looks at the workers' pulses
MOST_HANDLES = 60  # in one wait; Windows takes 63
GLANCE = 0.002  # s for each such group, where there are several
LONGEST_REST = 300.0  # s


class Pool:
    """One worker process for each entry of `servers`."""

    last_error = None  # an exception stays in the worker that raised it

    def __init__(self, out: Path, options: Options, servers: Sequence[tuple[str, int] | None]) -> None:
        self._workers = [Worker(out, options, server) for server in servers]
        self._failures = dict.fromkeys(self._workers, 0)  # of its simulator, in a row
        self._rests_until = dict.fromkeys(self._workers, 0.0)

    def map(self, episodes: Iterable[Episode]) -> Iterator[Row]:
        """Each episode's row, as it ends."""
        waiting = iter(episodes)
        upcoming, rows, last_look = next(waiting, None), list[Row](), time.monotonic()
        while True:
            for worker in self._workers:
                if upcoming is not None and worker.episode is None and not self._is_resting(worker):
                    worker.begin(upcoming)
                    yield from _drained(rows)  # only now, so that the worker never waits for the journal
                    upcoming = next(waiting, None)
            yield from _drained(rows)
            busy = [worker for worker in self._workers if worker.episode is not None]
            if not busy:
                return
            _wait_for([handle for worker in busy for handle in worker.handles])
            now = time.monotonic()
            # A long gap means that we were suspended, and the workers with us.
            elapsed, last_look = min(now - last_look, 5 * TICK), now
            for worker in busy:
                if (outcome := worker.poll(elapsed)) is not None:
                    rows.append(outcome.row)
                    self._note(worker, outcome)

    def close(self) -> None:
        deadline = time.monotonic() + GRACE
        try:
            for worker in self._workers:
                worker.ask_to_stop()
            for worker in self._workers:
                worker.join(max(deadline - time.monotonic(), 0.0))
        finally:  # a second Ctrl-C cuts the wait short
            for worker in self._workers:
                worker.join(0.0)

    def _note(self, worker: Worker, outcome: Outcome) -> None:
        self._failures[worker] = failures = self._failures[worker] + 1 if outcome.simulator_failed else 0
        self._rests_until[worker] = time.monotonic() + min(4.0 ** min(failures, 9), LONGEST_REST)

    def _is_resting(self, worker: Worker) -> bool:
        """A dead server fails faster than a live one drives, and would take most of the batch if it never rested."""
        is_worse = self._failures[worker] > 0 and 0 in self._failures.values()
        return is_worse and time.monotonic() < self._rests_until[worker]


class InProcess:
    """Runs episodes in this process, where a window or a debugger can reach them and nothing catches a hang."""

    def __init__(self, out: Path, options: Options, server: tuple[str, int] | None, view: Any) -> None:
        self._executor = Executor(out, options, server, Pulse(), view)

    def map(self, episodes: Iterable[Episode]) -> Iterator[Row]:
        return (self._executor.run(episode).row for episode in episodes)

    @property
    def last_error(self) -> BaseException | None:
        return self._executor.last_error

    def close(self) -> None:
        self._executor.close()


def _drained(rows: list[Row]) -> Iterator[Row]:
    while rows:
        yield rows.pop(0)


def _wait_for(handles: Sequence[Any]) -> None:
    """Return once one is ready, or after about a `TICK`."""
    groups = [handles[first : first + MOST_HANDLES] for first in range(0, len(handles), MOST_HANDLES)]
    deadline = time.monotonic() + TICK
    for group in cycle(groups):
        if wait(group, TICK if len(groups) == 1 else GLANCE) or time.monotonic() >= deadline:
            return
