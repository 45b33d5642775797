"""How batches scale: with workers, with ten times the episodes, and when 30,000 rows are read back.

Each batch is a real command in a process of its own. Its rate is taken between its first and last rows, so start-up
is left out of the ratios; it is printed beside them. Needs two idle cores, and Linux or macOS.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROWS = 30_000


class Run(NamedTuple):
    total: float  # s for the whole command
    per_episode: float  # s
    peak: float  # MB resident in the largest process


def batch(out: Path, agent: str, episodes: int, workers: int) -> Run:
    command = [sys.executable, "-m", "closecall.runner", "suite=cut_in_low", f"suite.sample={episodes}"]
    command += [f"agent={agent}", f"workers={workers}", "avoidable=false", f"out={out}"]
    started = time.time()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    total = time.time() - started
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    # A step log is written as its episode ends. Each worker's first also pays for loading the kernels.
    ends = sorted(path.stat().st_mtime for path in (out / "steps").iterdir())[workers - 1 :]
    return Run(
        total, (ends[-1] - ends[0]) / (len(ends) - 1), usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    )


def reading_time(source: Path, out: Path) -> float:
    """Seconds that `load_episodes` takes, on real rows repeated under new ids."""
    from closecall.analysis import load_episodes
    from closecall.experiment.storage import store

    rows = list(store.attempts(source))
    store.create(out)
    journal = store.Journal(out)
    for index in range(ROWS):
        journal.append(rows[index % len(rows)] | {"episode_id": f"{index:016x}", "seed": index})
    journal.close()
    times = []
    for _ in range(3):
        started = time.perf_counter()
        assert len(load_episodes(out)) == ROWS
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agent", default="guardian")
    parser.add_argument("--episodes", type=int, default=80, help="in the small batch")
    options = parser.parse_args()
    agent, few = options.agent, options.episodes
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        batch(folder / "compile", agent, 4, 1)
        runs = {
            (episodes, workers): batch(folder / f"{episodes}x{workers}", agent, episodes, workers)
            for episodes, workers in ((few, 1), (10 * few, 1), (10 * few, 2))
        }
        reading = reading_time(folder / f"{10 * few}x1", folder / "many")

    print(f"{agent} on cut_in_low, default sensors, step logs and report\n")
    print("episodes  workers  command s  ms an episode  peak MB")
    for (episodes, workers), run in runs.items():
        print(f"{episodes:8}  {workers:7}  {run.total:9.1f}  {1000 * run.per_episode:13.1f}  {run.peak:7.0f}")
    small, large, paired = runs.values()
    print(f"\ntwo workers over one:    {large.per_episode / paired.per_episode:.2f} times the rate", end="")
    print(f" ({large.total / paired.total:.2f} with start-up and report)")
    print(f"ten times the episodes:  {large.per_episode / small.per_episode:.2f} times the time an episode,", end="")
    print(f" {large.peak / small.peak:.2f} times the peak memory")
    print(f"load_episodes:           {reading:.2f} s for {ROWS:,} episodes")


if __name__ == "__main__":
    main()
