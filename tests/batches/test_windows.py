"""What differs on Windows, as far as it can be shown anywhere."""

import shlex
from multiprocessing import Pipe
from multiprocessing.connection import wait

from closecall.core.shell import command_line
from closecall.experiment.execution import pool

WORDS = ["closecall", r"out=C:\my runs", "a'b", "$x;%PATH%", "it\u2019s"]


def test_a_command_keeps_its_words_in_either_shell():
    assert shlex.split(command_line(WORDS, windows=False)) == WORDS
    assert command_line(WORDS, windows=True) == "closecall 'out=C:\\my runs' 'a''b' '$x;%PATH%' 'it\u2019\u2019s'"


def test_no_wait_holds_more_handles_than_windows_takes(monkeypatch):
    pipes, waits = [Pipe() for _ in range(130)], []
    pipes[-1][1].send("done")

    def noted(handles, timeout):
        waits.append((len(handles), wait(handles, timeout)))
        return waits[-1][1]

    monkeypatch.setattr(pool, "wait", noted)
    monkeypatch.setattr(pool, "TICK", 60.0)
    pool._wait_for([end for end, _ in pipes])
    assert max(count for count, _ in waits) <= 63
    assert waits[-1][1] == [pipes[-1][0]]
