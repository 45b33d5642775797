"""How a process shows that it is alive, and how it is told to stop."""

import ctypes
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.sharedctypes import RawArray

PATIENCE = 900.0  # s allowed for work that is slow by nature: starting up, compiling, loading a map

# What submitit has Slurm send to a job and its workers ahead of a time limit or preemption. Windows lacks it.
WARNING = getattr(signal, "SIG" + os.environ.get("SUBMITIT_PREEMPT_SIGNAL", "USR2"), signal.SIGTERM)


class Stopped(KeyboardInterrupt):
    """Ctrl-C, SIGTERM or `WARNING`. The exit status is 128 plus the signal's number, as shells expect."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number, self.status = number, 128 + number


@contextmanager
def stopping_on_signals(once: bool = False) -> Iterator[None]:
    """Raise `Stopped` on SIGINT, SIGTERM and `WARNING`; with `once`, only on the first.

    Later ones are then ignored until the process ends, so that cleaning up and exiting are left in peace.
    """
    is_main = threading.current_thread() is threading.main_thread()
    numbers = {signal.SIGINT, signal.SIGTERM, WARNING} if is_main else set()

    def stop(number: int, _frame: object) -> None:
        for other in numbers if once else ():
            signal.signal(other, lambda *_: None)
        raise Stopped(number)

    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if once else handler or signal.SIG_DFL)


class Pulse:
    """Counters in shared memory: a worker writes them, and its supervisor reads them."""

    def __init__(self) -> None:
        self._counts = RawArray(ctypes.c_int64, 2)  # beats, and depth of slow work

    @property
    def beats(self) -> int:
        return int(self._counts[0])

    @property
    def is_slow(self) -> bool:
        return bool(self._counts[1])

    def beat(self) -> None:
        self._counts[0] += 1

    def begin_slow(self) -> None:
        self.beat()
        self._counts[1] += 1

    def end_slow(self) -> None:
        self.beat()
        self._counts[1] -= 1

    @contextmanager
    def slow(self) -> Iterator[None]:
        self.begin_slow()
        try:
            yield
        finally:
            self.end_slow()
