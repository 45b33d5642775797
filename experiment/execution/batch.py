"""Runs the episodes that `out` does not hold yet, and journals each as it ends."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import InputError
from ..configuration.settings import Options
from ..storage import store
from ..storage.store import Row
from .console import Progress, say
from .executor import wants_label, wants_steps
from .jobs import Episode, Job, episodes
from .pool import InProcess, Pool

Server = tuple[str, int] | None  # None leaves the simulator's own settings as they are


class Verdict(NamedTuple):
    """What a batch remembers of an episode."""

    collided: bool
    avoidable: bool | None
    margin: float  # m of clearance, or minus the impact speed in m/s

    @classmethod
    def of(cls, row: Row) -> "Verdict":
        clearance = row.get("min_clearance")
        margin = -row["impact_speed"] if row["collided"] else float("inf") if clearance is None else clearance
        return cls(row["collided"], row.get("avoidable"), margin)


class Batch:
    """The state of one command in one process. Open it with `open_batch`."""

    def __init__(
        self, pool: Pool | InProcess, journal: store.Journal, progress: Progress, done: dict[str, Verdict]
    ) -> None:
        self._pool, self._journal, self._progress = pool, journal, progress
        self.done = done  # by episode id; an episode that ended in an error is not done

    def run(self, wanted: Iterable[Episode], seen: set[str], strict: bool = False) -> None:
        """Run those that are neither done nor `seen`, and add their ids to `seen`. `strict` raises an error."""
        for row in self._pool.map(self._missing(wanted, seen)):
            self._journal.append(row)
            if row["status"] == "ok":
                self.done[row["episode_id"]] = Verdict.of(row)
            elif strict and row["status"] == "error":
                title = f"{row['agent']} on {row['case'] or row['scenario']}, seed {row['seed']}"
                raise self._pool.last_error or RuntimeError(f"{title}: {row['error']}")
            self._progress.ran(row)

    def _missing(self, wanted: Iterable[Episode], seen: set[str]) -> Iterator[Episode]:
        for episode in wanted:
            is_repeat = episode.id in seen
            seen.add(episode.id)
            if is_repeat or episode.id in self.done:
                self._progress.skipped(is_stored=not is_repeat)
            else:
                yield episode


@contextmanager
def open_batch(
    jobs: Sequence[Job], out: Path, servers: Sequence[Server], total: int, view: Any = None
) -> Iterator[Batch]:
    """A batch with a worker for each server. However it ends, the simulators are closed and the journal is on disk."""
    options = jobs[0].point.settings
    done = {} if view else _done(jobs, out, options)  # someone who opens a window wants to watch
    with ExitStack() as stack:
        progress = stack.enter_context(closing(Progress(total, out)))
        journal = stack.enter_context(closing(store.Journal(out)))
        pool = (
            InProcess(out, options, servers[0], view) if view or options.workers == 0 else Pool(out, options, servers)
        )
        stack.callback(pool.close)
        yield Batch(pool, journal, progress, done)


def run_shard(jobs: Sequence[Job], out: Path, shard: int, shards: int, seen: set[str], view: Any = None) -> None:
    """Run one shard of the jobs, which may be the only one."""
    total = len(range(shard, sum(len(job.cases) for job in jobs), shards))
    with open_batch(jobs, out, assign_servers(jobs, shard, shards), total, view) as batch:
        batch.run(episodes(jobs, shard, shards), seen)


def assign_servers(jobs: Sequence[Job], shard: int = 0, shards: int = 1) -> Sequence[Server]:
    """The server of each of a shard's workers. No two workers get the same one."""
    workers, listed = jobs[0].point.settings.workers, {job.setup.servers for job in jobs if job.setup.servers}
    if len(listed) > 1:
        raise InputError("sim.servers: cannot be swept; list every server once, as in sim.servers=[a:2000,b:2000]")
    if listed:
        servers = listed.pop()
        if len(servers) < (needed := shards * (workers or 1)):
            raise InputError(f"sim.servers: {needed} workers need a server each, and the list has {len(servers)}")
        return servers[shard::shards][: workers or None]
    if (workers or 1) > 1 and needs_server(jobs):
        raise InputError(f"workers: {workers} workers need a server each; list them as sim.servers=[host:port,...]")
    return [None] * (workers or 1)


def needs_server(jobs: Sequence[Job]) -> bool:
    return any("host" in job.setup.sim for job in jobs)


def _done(jobs: Sequence[Job], out: Path, options: Options) -> dict[str, Verdict]:
    """The stored episodes that lack nothing that this command would keep."""
    versions = {job.columns["code_version"] for job in jobs}
    agents = {job.columns["agent"] for job in jobs}
    done, stale, damaged = {}, Counter[str](), set[Path]()
    for row in store.attempts(out):
        if row["code_version"] not in versions:
            stale[row["code_version"]] += row["agent"] in agents
        elif row["status"] == "ok":
            lacks_label = wants_label(row, options) and "avoidable" not in row
            log = store.steps_path(out, row["episode_id"])
            lacks_steps = wants_steps(row, options) and not store.is_whole(log)
            if lacks_steps and log.exists():
                damaged.add(log)
            if not lacks_label and not lacks_steps:
                done[row["episode_id"]] = Verdict.of(row)
    if damaged:
        say(f"Step logs are cut short ({len(damaged):,}, such as {min(damaged)}); those of this command run again.")
    for version, count in (+stale).items():
        kept = f"{out} keeps the rows with code_version {version} ({count:,}), but none is reused"
        say(f"The code has changed, or has no file that shows it to be the same: {kept}.")
    return done
