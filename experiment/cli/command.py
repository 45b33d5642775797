"""One command from start to end: check everything, run what is missing, and sum up."""

import sys
import uuid
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock

from ...core.errors import InputError
from ..configuration import components
from ..configuration.composition import Command
from ..execution.batch import run_shard
from ..execution.compiling import compile_for
from ..execution.console import printable, say
from ..execution.jobs import Job, episodes, make_jobs
from ..execution.shards import ShardError, count_shards, launch, launcher_name
from ..execution.watchdog import stopping_on_signals
from ..search import check_search, run_search
from ..storage import store

INCOMPLETE = 1
COLLIDED = 3


def show_settings(command: Command) -> int:
    """Print the settings of the command's first episode, defaults included."""
    import_from_current_folder()
    (job,) = make_jobs(command.points[:1])
    settings = job.point.settings.model_dump(mode="json")
    if settings["suite"] is None:
        settings["scenario"] = job.episode(0).config()["scenario"]
    print(yaml.safe_dump(settings, sort_keys=False, allow_unicode=True), end="")
    return 0


def execute(command: Command, write_report: Callable[[Path], Path]) -> int:
    """Returns the exit status. Bad input raises InputError before anything is written."""
    import_from_current_folder()
    jobs = make_jobs(command.points)
    options, launcher = jobs[0].point.settings, launcher_name(command.hydra)
    shards = count_shards(jobs, command.hydra)
    is_search = bool(jobs[0].point.ranges)
    if (is_search or options.view) and (launcher or shards > 1):
        raise InputError(f"a {'search' if is_search else 'view'} cannot be split into shards")
    if is_search:
        check_search(jobs)
    out = Path(options.out or f"results/{datetime.now():%Y-%m-%d_%H-%M-%S}_{uuid.uuid4().hex[:6]}").expanduser()

    seen: set[str] = set()
    status = 0
    try:
        with stopping_on_signals(), ExitStack() as stack:
            view = stack.enter_context(closing(components.build(options.view, "view"))) if options.view else None
            store.create(out)
            if not launcher:
                compile_for(jobs)
            if is_search:
                run_search(jobs, out, command.hydra, seen, view)
            elif launcher:
                seen.update(episode.id for episode in episodes(jobs))
                launch(jobs, out, shards, command.hydra)
            else:
                run_shard(jobs, out, options.shard or 0, shards, seen, view)
    except KeyboardInterrupt as stop:
        status = cut_short("stopped", out, getattr(stop, "status", 130))
    except ShardError as error:
        status = cut_short(error, out, INCOMPLETE)
    except OSError as error:
        return _cannot_write(error, out)

    try:
        outcome = _sum_up(jobs, out, seen, command.swept, write_report if options.report and not status else None)
    except OSError as error:
        return _cannot_write(error, out)
    return status or outcome


def import_from_current_folder() -> None:
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.append(folder)  # last, so that a user's files can supply an agent but shadow nothing


def cut_short(cause: Any, out: Path, status: int) -> int:
    say(f"closecall: {cause}\nFinished episodes are kept. To resume, repeat the command with out={out}")
    return status


def _cannot_write(error: OSError, out: Path) -> int:
    return cut_short(f"cannot write to {error.filename2 or out}: {error.strerror or error}", out, INCOMPLETE)


def _sum_up(
    jobs: Sequence[Job], out: Path, seen: set[str], swept: Sequence[str], write_report: Callable[[Path], Path] | None
) -> int:
    """The CSV and the report cover all of `out`; the table, the JUnit file and the status cover this command."""
    from ..storage.exports import write_csv, write_junit
    from .table import make_table, print_table

    with FileLock(out / ".lock"):  # or a command that read the journal first could write last
        rows = store.read_rows(out)
        write_csv(rows, out / "episodes.csv")
        is_ours = rows["episode_id"].isin(seen)
        others = (~is_ours).sum()
        rows = rows[is_ours] if others else rows
        write_junit(rows, out / "junit.xml")
        table = make_table(rows, swept) if len(rows) else None
        ran, collided = (rows["status"] != "error").sum(), rows["collided"].any()
        del rows  # the report reads its own
        report = write_report(out) if write_report and table else None
    if table:
        print_table(table)
        note = f" (with {others:,} more from other commands)" if others else ""
        print(printable(f"\nResults: {out}{note}" + (f"\nReport:  {report}" if report else "")))
    if ran < len(seen):
        return INCOMPLETE
    return COLLIDED if collided and jobs[0].point.settings.fail_on_collision else 0
