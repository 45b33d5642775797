"""How fast `assess` is, and how its time and memory grow with the table."""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from pages import processor, publish, table

from closecall.agents.risk.measures import CLOSED_FORMS
from closecall.assessment import MEASURES, assess
from closecall.assessment.measuring import RANGE, Gauge
from closecall.assessment.sources import drives_of

AT_ONCE, STAY, STEP, STRETCH = 40, 400, 0.04, 420.0  # road users, rows of each, s, and m: as in a highD recording
CRIME = 4e-3  # s for a TTC, in CommonRoad-CriMe's tutorial


def motorway(rows: int) -> pd.DataFrame:
    """Three lanes each way, whose drivers weave, and speed up and slow down."""
    rng, users = np.random.default_rng(0), rows // STAY
    lane, phase, speed = rng.integers(0, 6, (users, 1)), rng.uniform(0, 7, (users, 1)), rng.uniform(20, 32, (users, 1))
    age, way = np.arange(STAY) * STEP, np.where(lane < 3, 1, -1)
    columns = {
        "time": (np.arange(users)[:, None] * (STAY // AT_ONCE) + np.arange(STAY)) * STEP,
        "id": np.arange(users).repeat(STAY),
        "x": way * (speed * age + 3 * np.sin(age / 2 + phase) - STRETCH / 2),
        "y": 3.5 * lane + 0.4 * np.sin(age + phase),
    }
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}).assign(length=4.5, width=1.8)


def pairs_a_second(drives: pd.DataFrame, measure: str) -> float:
    """With the search for pairs, and the frame that holds them."""
    gauge = Gauge(measure, RANGE, None)
    gauge.load(drives)
    gauge.whole()
    started = time.process_time()
    return len(gauge.whole()) / (time.process_time() - started)


def whole_table(file: Path) -> tuple[int, float, float, float]:
    """Pairs, CPU seconds, and MB of the result and of the process at its peak."""
    assess(motorway(4000), CLOSED_FORMS)
    started = time.process_time()
    risk = assess(file, CLOSED_FORMS)
    seconds, peak = time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return len(risk), seconds, risk.memory_usage().sum() / 1e6, peak / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    sizes = {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in (100_000, 1_000_000):
            motorway(rows).round(3).to_csv(file := Path(folder, "tracks.csv"), index=False)
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                pairs, seconds, result, peak = pool.apply(whole_table, (file,))
            sizes[f"{rows:,}"] = {"Pairs": f"{pairs:,}", "CPU, s": f"{seconds:.1f}", "Result, MB": f"{result:,.0f}"}
            sizes[f"{rows:,}"]["Process at its peak, MB"] = f"{peak:,.0f}"
    drives = drives_of(motorway(40_000))
    speeds = {name: pairs_a_second(drives, name) for name in MEASURES}
    rates = {f"`{name}`": {"Million pairs a second": f"{speed / 1e6:.2f}"} for name, speed in speeds.items()}
    peer = f"TTC is {speeds['ttc'] * CRIME:,.0f} times as fast as the 4 ms that CommonRoad-CriMe's tutorial shows."
    text = f"{table(rates)}\n\n{peer}\n\n{table(sizes, 'Rows')}\n\nOn one core of {processor()}."
    publish("docs/performance.md", "assess", text)


if __name__ == "__main__":
    main()
