"""What a user waits for: the first run's compilation, a later run, and `--help`; and a worker's peak memory."""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time


def seconds(cache: str, *arguments: str) -> float:
    command = [sys.executable, "-c", "import sys; from closecall.runner import main; sys.exit(main())", *arguments]
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        subprocess.run(
            command, cwd=folder, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True, capture_output=True
        )
        return time.perf_counter() - started


def peak_megabytes(cache: str, *arguments: str) -> float:
    """The largest process of one command, measured from a fresh parent so that earlier commands do not count."""
    run = subprocess.run([sys.executable, __file__, cache, *arguments], check=True, capture_output=True, text=True)
    return float(run.stdout)


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        first = seconds(cache, "scenario=rear_end")
        later = statistics.median(seconds(cache, "scenario=rear_end") for _ in range(5))
        help_time = statistics.median(seconds(cache, "--help") for _ in range(5))
        batch = ("suite=threats", "suite.sample=100", "report=false")
        compiling = peak_megabytes(cache, *batch)
        memory = peak_megabytes(cache, *batch)
    print("Start-up, wall clock")
    print(f"  --help {help_time:.2f} s (at most 1); one scenario with its report {later:.2f} s (at most 4)")
    print(f"  the first run takes {first - later:.0f} s more (at most 60)")
    print(
        f"  largest process of a batch: {memory:.0f} MB (under 400), or {compiling:.0f} MB if it has kernels to compile"
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        seconds(*sys.argv[1:])
        print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
    else:
        main()
