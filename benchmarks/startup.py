"""Start-up from an empty cache and a full one, a worker's memory and a step log's size, beside the last release."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import last_release
from pages import processor, publish, table

COMMANDS = {"One scenario": ("scenario=rear_end",), "The demo": ()}
BATCH = ("suite=threats", "suite.sample=60", "report=false")
REPEATS = 3


class Run(NamedTuple):
    seconds: float
    peak: float  # MB resident in the largest process
    log: float  # kB in the mean step log


def run(environment: dict[str, str], cache: Path, *arguments: str) -> Run:
    command = [sys.executable, "-c", "import sys; from closecall.runner import main; sys.exit(main())", *arguments]
    with tempfile.TemporaryDirectory() as folder:
        started, quiet = time.perf_counter(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, cwd=folder, env=environment | {"NUMBA_CACHE_DIR": str(cache)}, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, sizes = time.perf_counter() - started, [log.stat().st_size for log in Path(folder).rglob("steps/*")]
    if status:
        sys.exit(f"failed: closecall {' '.join(arguments)}")
    return Run(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), statistics.mean(sizes) / 1e3)


def rounds(environments: list[dict[str, str]], caches: Path) -> Iterator[tuple[str, list[float]]]:
    """Each figure for each release, once a round. They take turns, as a shared machine's speed drifts by the minute."""

    def each(cache: str, *arguments: str) -> list[Run]:
        return [run(one, caches / f"{cache} {k}", *arguments) for k, one in enumerate(environments)]

    for repeat in range(REPEATS):
        for name, arguments in COMMANDS.items():
            cache = f"{name} {repeat}"
            first = each(cache, *arguments)
            yield f"{name}, from an empty cache, s", [one.seconds for one in first]
            if arguments:  # the last release has no object-level sensing, so it casts its rays
                cold = run(environments[0], caches / f"objects {repeat}", *arguments, "sensors=objects")
                yield "The same with `sensors=objects`, s", [cold.seconds, first[1].seconds]
            yield f"{name}, compiled, s", [one.seconds for one in each(cache, *arguments)]
    yield "The demo's mean step log, kB", [one.log for one in first]
    compiling, batch = each(cache, *BATCH), each(cache, *BATCH)
    yield "Mean step log in `threats`, kB", [one.log for one in batch]
    yield "Largest process of that batch, MB", [one.peak for one in batch]
    yield "Largest process while compiling, MB", [max(a.peak, b.peak) for a, b in zip(first, compiling, strict=True)]


def main() -> None:
    found = defaultdict(list)
    with tempfile.TemporaryDirectory() as name:
        released = last_release.importing_from(last_release.checked_out(Path(name)))
        for key, pair in rounds([dict(os.environ), released], Path(name)):
            found[key].append(pair)
    now, then = ({key: statistics.median(pair[k] for pair in pairs) for key, pairs in found.items()} for k in (0, 1))
    rows = {
        key: {"Now": f"{now[key]:.3g}", "Last release": f"{then[key]:.3g}", "Ratio": f"{now[key] / then[key]:.2f}"}
        for key in now
    }
    publish("docs/performance.md", "start-up", f"{table(rows)}\n\nOn {os.cpu_count()} cores of {processor()}.")


if __name__ == "__main__":
    main()
