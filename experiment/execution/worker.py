"""A process that runs the episodes that it is sent, and its supervisor's handle on it."""

import _thread
import multiprocessing
import os
import signal
import sys
import threading
import time
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from numba.core import event

from ..configuration.settings import Options
from .executor import Executor, Outcome
from .jobs import Episode
from .watchdog import PATIENCE, Pulse, stopping_on_signals

GRACE = 20.0  # s that a worker gets to close its simulator before it is killed

# A fork starts with everything imported, but only Linux's system libraries survive one.
CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")


class Worker:
    """Starts its process when there is work, and again after a crash or a hang."""

    def __init__(self, out: Path, options: Options, server: tuple[str, int] | None) -> None:
        self._out, self._options, self._server = out, options, server
        self._process: Any = None
        self._beats, self._silence = 0, 0.0
        self.episode: Episode | None = None  # in progress

    @property
    def handles(self) -> list[Any]:
        """What to wait on for news of the episode in progress."""
        return [self._pipe, self._process.sentinel]

    def begin(self, episode: Episode) -> None:
        if self._process is None or not self._process.is_alive():
            self._start()
        self.episode, self._silence = episode, 0.0
        with suppress(ConnectionError):  # `poll` reports the death
            self._pipe.send(episode)

    def poll(self, elapsed: float) -> Outcome | None:
        """The outcome, once the episode has ended, crashed or hung. `elapsed` is the seconds since the last call."""
        assert self.episode is not None
        outcome = self._receive(self.episode) or self._check_pulse(self.episode, elapsed)
        if outcome is not None:
            self.episode = None
        return outcome

    def ask_to_stop(self) -> None:
        if self._process is None:
            return
        if self.episode is None:
            with suppress(OSError):
                self._pipe.send(None)
        elif sys.platform != "win32":  # there this would kill outright, and Ctrl-C reaches the worker by itself
            self._process.terminate()

    def join(self, grace: float) -> None:
        """Wait for the process to end, and kill it after `grace` seconds."""
        if self._process is None:
            return
        try:
            self._process.join(grace)
        finally:
            self._process.kill()
            self._process.join()
            self._pipe.close()
            self._process = None

    def _start(self) -> None:
        self.join(0.0)
        self._pulse = Pulse()
        self._pulse.begin_slow()
        self._pipe, far_end = CONTEXT.Pipe()
        with far_end:
            process = CONTEXT.Process(
                target=_serve, args=(far_end, self._out, self._options, self._server, self._pulse)
            )
            process.start()
            self._process = process

    def _receive(self, episode: Episode) -> Outcome | None:
        is_alive = self._process.is_alive()
        with suppress(EOFError, ConnectionError):
            if self._pipe.poll():
                reply: Outcome | OSError = self._pipe.recv()
                if isinstance(reply, OSError):
                    raise reply
                return reply
            if is_alive:
                return None
        process = self._process
        self.join(GRACE)
        how = signal.strsignal(-process.exitcode) if process.exitcode < 0 else f"exit status {process.exitcode}"
        return Outcome(episode.failed(f"the worker process died ({how})"))

    def _check_pulse(self, episode: Episode, elapsed: float) -> Outcome | None:
        limit = self._options.timeout + PATIENCE * self._pulse.is_slow
        beats = self._pulse.beats
        self._beats, self._silence = beats, self._silence + elapsed if beats == self._beats else 0.0
        if self._silence <= limit:
            return None
        self.ask_to_stop()
        self.join(min(limit, GRACE))
        return Outcome(episode.failed(f"hung: no step finished in {limit:g} s; if it is only slow, raise timeout="))


def _serve(pipe: Connection, out: Path, options: Options, server: tuple[str, int] | None, pulse: Pulse) -> None:
    event.register("numba:compiler_lock", _CompilingIsSlow(pulse))
    threading.Thread(target=_stop_when_orphaned, daemon=True).start()
    with (
        stopping_on_signals(once=True),
        suppress(KeyboardInterrupt, EOFError, ConnectionError),
        closing(Executor(out, options, server, pulse)) as executor,
    ):
        pulse.end_slow()
        while (episode := pipe.recv()) is not None:
            try:
                reply: Outcome | OSError = executor.run(episode)
            except OSError as error:
                reply = error
            pipe.send(reply)


def _stop_when_orphaned() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:  # a real signal, which also ends a blocking call
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    time.sleep(GRACE)
    os._exit(1)


class _CompilingIsSlow(event.Listener):
    def __init__(self, pulse: Pulse) -> None:
        self._pulse = pulse

    def on_start(self, started: event.Event) -> None:
        self._pulse.begin_slow()

    def on_end(self, ended: event.Event) -> None:
        self._pulse.end_slow()
