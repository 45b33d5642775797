"""Start-up from an empty cache and a full one, a worker's memory and a step log's size, beside the first release."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import first_release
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


def measure(environment: dict[str, str], caches: Path) -> dict[str, float]:
    found = {}
    for name, arguments in COMMANDS.items():
        first, *later = (run(environment, caches / name, *arguments) for _ in range(1 + REPEATS))
        found[f"{name}, from an empty cache, s"] = first.seconds
        found[f"{name}, compiled, s"] = statistics.median(one.seconds for one in later)
    found["The demo's mean step log, kB"] = first.log
    compiling, batch = (run(environment, caches / name, *BATCH) for _ in range(2))
    found["Mean step log in `threats`, kB"] = batch.log
    found["Largest process of that batch, MB"] = batch.peak
    found["Largest process while compiling, MB"] = max(first.peak, compiling.peak)
    return found


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        now = measure(dict(os.environ), folder / "now")
        then = measure(first_release.importing_from(first_release.checked_out(folder)), folder / "then")
    rows = {
        key: {"Now": f"{now[key]:.3g}", "First release": f"{then[key]:.3g}", "Ratio": f"{now[key] / then[key]:.2f}"}
        for key in now
    }
    publish("docs/performance.md", "start-up", f"{table(rows)}\n\nOn {os.cpu_count()} cores of {processor()}.")


if __name__ == "__main__":
    main()
