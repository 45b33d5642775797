"""Tell what happened when in an episode, and which stage lost it. With no episode, do so for every loss."""

import argparse
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ..core.errors import InputError
from ..experiment.cli.command import import_from_current_folder
from ..experiment.diagnosis.explanation import explain, explained, stored_explanations
from ..experiment.diagnosis.runs import is_lost, stored_rows
from ..experiment.execution.console import printable, say
from ..experiment.execution.worker import CONTEXT
from ..experiment.storage.store import Row, severity
from .report import write_report
from .terminal import show_table


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser("closecall explain", description=__doc__)
    parser.add_argument("out", type=Path, metavar="OUT", help="a run's results folder")
    parser.add_argument("episode_id", nargs="?", metavar="EPISODE_ID")
    parser.add_argument("--agent", metavar="NAME", help="explain this agent's losses alone")
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="processes for that (default: 1)")
    given = parser.parse_args(argv)
    import_from_current_folder()
    if given.episode_id:
        print(printable(explain(given.out, given.episode_id)))
    else:
        _explain_losses(given.out.expanduser(), given.agent, given.workers)
    return 0


def _explain_losses(out: Path, agent: str | None, workers: int) -> None:
    """It resumes: those that have their explanation keep it."""
    if workers < 1:
        raise InputError("--workers: must be 1 or more")
    rows = [row for row in stored_rows(out).values() if agent in (None, row["agent"])]
    if not rows:
        raise InputError(f"{out} has no episode" + (f" of {agent!r}" if agent else ""))
    lost, done = sorted(filter(is_lost, rows), key=severity), stored_explanations(out)
    waiting = [row for row in lost if row["episode_id"] not in done]
    with CONTEXT.Pool(workers) as pool:
        for count, line in enumerate(pool.imap(partial(_verdict, out), waiting), 1):
            say(f"{count} of {len(waiting)}: {line}")
    done = stored_explanations(out)
    counts = Counter((row["agent"], getattr(done.get(row["episode_id"]), "stage", None) or "unknown") for row in lost)
    if lost:
        show_table(["agent", "lost by", "episodes"], [[*key, count] for key, count in sorted(counts.items())], names=2)
    print(printable(f"\nReport: {write_report(out)}" if lost else "No episode was lost."))


def _verdict(out: Path, row: Row) -> str:
    try:
        found = explained(out, row)
    except InputError as error:
        return str(error)
    return f"{found.episode_id} {found.outcome} {found.lines()[0]}"
