"""What the user reads while a batch runs. It all goes to standard error."""

import re
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

from rich import progress
from rich.console import Console

from ..storage.store import Row, traceback_path

SHOWN_ERRORS = 10
LOG_PERIOD = 30.0  # s between progress lines where there is no terminal

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: object) -> str:
    """Text with nothing left in it that a terminal would obey, or could not show."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return _CONTROL.sub("?", str(text)).encode(encoding, errors="replace").decode(encoding)


def say(message: object) -> None:
    print(printable(message), file=sys.stderr, flush=True)


class Progress:
    """A bar on a terminal or in a notebook, an occasional line in a log, and each error as it happens."""

    def __init__(self, total: int, out: Path) -> None:
        self._total, self._out = total, out
        self._finished = self._stored = self._collisions = self._errors = 0
        self._shown_at = time.monotonic()
        console = Console(stderr=True, force_jupyter=False)
        # No thread of its own and no captured streams, as workers are forked from this process.
        self._bar = progress.Progress(
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            progress.TextColumn("{task.description}"),
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not console.is_terminal,
        )
        self._cell = _notebook_display()
        self._left_out = Counter[str]()
        self._task = self._bar.add_task("", total=total)

    def skipped(self, is_stored: bool) -> None:
        self._stored += is_stored
        self._advance()

    def ran(self, row: Row) -> None:
        if row["status"] == "ok":
            self._collisions += row["collided"]
        elif row["status"] == "skipped":
            self._left_out[row["error"]] += 1
        else:
            self._errors += 1
            if self._errors <= SHOWN_ERRORS:
                self._bar.console.out(printable(self._describe(row)), highlight=False)
        self._advance()

    def close(self) -> None:
        if self._cell:
            self._show_in_cell()
        if self._bar.live.is_started:
            self._bar.stop()
        if self._errors > SHOWN_ERRORS:
            say(f"{self._errors - SHOWN_ERRORS:,} more errors: see the error column of episodes.csv.")
        for reason, count in self._left_out.items():
            say(f"Left out {count:,} of {self._finished:,} episodes: {reason}.")
        if self._stored:
            say(f"Reused {self._stored:,} of {self._finished:,} episodes from {self._out}.")

    def _describe(self, row: Row) -> str:
        report = traceback_path(self._out, row["episode_id"])
        title = f"{row['agent']} on {row['case'] or row['scenario']}, seed {row['seed']}"
        return f"error: {title}: {row['error']}" + (f" (traceback: {report})" if report.exists() else "")

    def _advance(self) -> None:
        self._finished += 1
        if time.monotonic() - self._shown_at < (LOG_PERIOD if self._bar.disable and not self._cell else 0.1):
            return
        self._shown_at = time.monotonic()
        if self._cell:
            self._show_in_cell()
        elif self._bar.disable:
            say(self._tally())
        else:
            self._bar.update(self._task, completed=self._finished, description=self._tally().partition(": ")[2])
            self._bar.live.start()
            self._bar.refresh()

    def _tally(self) -> str:
        counts = f"{self._collisions:,} collided, {self._errors:,} failed to run"
        return f"{self._finished:,} of {self._total:,} episodes: {counts}"

    def _show_in_cell(self) -> None:
        bar = f'<progress value="{self._finished}" max="{self._total}"></progress> {self._tally()}'
        self._cell.update({"text/html": bar, "text/plain": self._tally()}, raw=True)


def _notebook_display() -> Any:
    """A place in the running cell's output that can be rewritten; None outside a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel"):
        return None
    from IPython.display import display

    return display({"text/plain": ""}, raw=True, display_id=True)
