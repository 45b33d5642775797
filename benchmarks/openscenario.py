"""The OpenSCENARIO player on public files, with no agent, for docs/openscenario.md.

Give a folder of CARLA's town maps to play ScenarioRunner's examples too, and not only load them.
"""

import logging
import multiprocessing
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from pages import ROOT, SHARED, publish, table

from closecall.agents.storyboard import Storyboard
from closecall.core.errors import InputError
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.scenarios.loading import parse_scenario
from closecall.scenarios.suites import build_suite
from closecall.sim.embedded import EmbeddedSimulator

sys.path.insert(0, str(ROOT / "tests"))
from esmini_traces import compare, runs

DATA = SHARED / "data" / "openscenario"


def suite(path):
    return build_suite({"kind": "openscenario", "path": str(path)})


def collides(scenario) -> bool:
    return run_episode(EmbeddedSimulator(), scenario, Storyboard(), Sensors(ideal=True), 0)["collided"]


def traces() -> str:
    found = {run["run"]: compare(DATA, run) for run in runs(DATA)}
    apart = {name: max(errors.values()) for name, (errors, _) in found.items() if max(errors.values()) > 0.3}
    print({name: round(float(error), 2) for name, error in apart.items()})
    on_time = sum(lateness <= 0.1 + 1e-6 for _, lateness in found.values())
    close = len(found) - len(apart)
    return f"{close} of {len(found)} within 0.3 m throughout; {on_time} with the first collision within 0.1 s"


def ncap() -> str:
    with multiprocessing.Pool() as pool:
        hits = list(pool.imap(collides, (case.scenario for case in suite(DATA / "ncap")), 16))
    return f"{len(hits):,} combinations, and a collision in {sum(hits):,}"


def alks() -> str:
    count = sum(len(suite(file)) for file in (DATA / "alks").glob("*/*_variation*.xosc"))
    with TemporaryDirectory() as out:
        keys = "suite=openscenario", f"suite.path={DATA / 'alks'}", "suite.sample=100", "agent=storyboard", f"out={out}"
        started = time.perf_counter()
        with subprocess.Popen([sys.executable, str(ROOT / "runner.py"), *keys], stderr=subprocess.DEVNULL) as command:
            while command.poll() is None and not any(Path(out).glob("configs/*")):
                time.sleep(0.02)
            waited = time.perf_counter() - started
            command.terminate()
    return f"{count:,} valid combinations; a sample of 100 has its first result after {waited:.0f} s"


def scenario_runner(towns: str | None) -> str:
    files, refused = sorted((DATA / "scenario_runner").glob("*.xosc")), 0
    for file in files:
        try:
            case = parse_scenario({"name": file.stem, "openscenario": str(file), "road": {"opendrive": towns}}, "")
            if towns:
                collides(case)
        except InputError as error:
            print(error)
            refused += 1
    return f"{len(files) - refused} of {len(files)} {'play' if towns else 'load'}; the others are refused by element"


if __name__ == "__main__":
    if not DATA.exists():
        print(f"No OpenSCENARIO files at {DATA}: their figures stay as they are.")
        sys.exit()
    logging.disable(logging.WARNING)
    rows = {
        "esmini 3.6's traces, allowing two steps in time": traces(),
        "Euro NCAP 2023 and 2026 (vectorgrp/OSC-NCAP-scenarios)": ncap(),
        "ALKS (asam-oss/OSC-ALKS-scenarios)": alks(),
        "ScenarioRunner's examples": scenario_runner(sys.argv[1] if len(sys.argv) > 1 else None),
    }
    publish("docs/openscenario.md", "public files", table({name: {"As written": text} for name, text in rows.items()}))
