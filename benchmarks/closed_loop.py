"""The whole closed loop against highway-env and the last release, in simulated seconds per CPU second.

Ours: guardian, default sensors, scoring, and the step log written as Parquet, set-up included. Theirs, at 20 Hz with an
idle ego: `step()` with a 360-cell lidar, and its physics alone. The runs alternate, and each figure is a median.
"""

import io
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gymnasium
import highway_env  # noqa: F401  (registers highway-v0)
import last_release
import yaml
from pages import ROOT, processor, publish, table
from traffic import motorway

from closecall.agents.guardian import Guardian
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.experiment.storage.steplog import StepLog
from closecall.sim.embedded import EmbeddedSimulator

REPEATS = 5
IDLE = 1
RAYS = Sensors()
OBJECTS = Sensors(objects=yaml.safe_load((ROOT / "conf" / "sensors" / "objects.yaml").read_bytes())["objects"])
TOWN = {
    "roadside": "town",
    "crown": 0.02,
    "grade": 0.03,
    "vertical_curves": [{"start": 1300, "to": -0.03, "radius": 3000}],
}


def ours(vehicles: int, seed: int, sensors: Sensors = RAYS, **road: object) -> float:
    scenario, log = motorway(vehicles, **road), StepLog()
    started = time.process_time()
    result = run_episode(EmbeddedSimulator(), scenario, Guardian(), sensors, seed, [log])
    log.write(io.BytesIO())
    assert "duration" not in road or not result["collided"], "the long episode ended early"
    return result["sim_time"] / (time.process_time() - started)


def released(folder: Path, vehicles: int, seed: int) -> float:
    """That release's own measure of the same loop, in a process that has run it once before."""
    code = f"from closed_loop import ours; ours(3, 0); print(ours({vehicles}, {seed}))"
    where = {"cwd": folder / "closecall" / "benchmarks", "env": last_release.importing_from(folder)}
    return float(
        subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, **where).stdout.split()[-1]
    )


def theirs(vehicles: int, seed: int, physics_alone: bool) -> float:
    observation = {"type": "LidarObservation", "cells": 360}
    config = {
        "vehicles_count": vehicles,
        "simulation_frequency": 20,
        "policy_frequency": 20,
        "observation": observation,
    }
    env = gymnasium.make("highway-v0", config=config)
    env.reset(seed=seed)
    steps, done, started = 0, False, time.process_time()
    while steps < 200 and not done:
        if physics_alone:
            env.unwrapped.road.act()
            env.unwrapped.road.step(1 / 20)
        else:
            _, _, done, _, _ = env.step(IDLE)
        steps += 1
    return steps / 20 / (time.process_time() - started)


def cost_ratio(plain: dict, changed: dict) -> str:
    return f"{statistics.median(ours(seed=seed, **plain) / ours(seed=seed, **changed) for seed in range(3)):.1f}"


def main() -> None:
    ours(3, 0), ours(3, 0, OBJECTS)
    rows, ratios = {}, {}
    with tempfile.TemporaryDirectory() as name:
        old = last_release.checked_out(Path(name))
        for count in (3, 20):
            runs = [
                (
                    ours(count, seed),
                    ours(count, seed, OBJECTS),
                    theirs(count, seed, False),
                    theirs(count, seed, True),
                    released(old, count, seed),
                )
                for seed in range(REPEATS)
            ]
            own, objects, lidar, physics, last = map(statistics.median, zip(*runs, strict=True))
            ratios[count] = f"{own / lidar:.1f}", f"{own / physics:.1f}"
            rows[str(count)] = {
                "closecall, simulated s per CPU s": f"{own:.0f}",
                "× highway-env with its lidar": ratios[count][0],
                "× its physics alone": ratios[count][1],
                "× the last release": f"{own / last:.2f}",
                "`sensors=objects`, × its physics alone": f"{objects / physics:.1f}",
            }
    bare, town = {"vehicles": 20}, {"vehicles": 20, **TOWN}
    quiet = town | {"vehicles": 3, "length": 8000}  # scripted followers never brake, so a long run has none
    changes = {
        "200 vehicles for 20": (bare, {"vehicles": 200}),
        "A hilly town for a bare, level road": (bare, town),
        "20 km of that town for 2 km": (town | {"length": 2000}, town | {"length": 20_000}),
        "200 s in it for 20 s": (quiet, quiet | {"duration": 200.0}),
    }
    costs = table(
        {name: {"Multiplies a step's cost by": cost_ratio(*pair)} for name, pair in changes.items()}, "Change"
    )
    publish(
        "docs/performance.md", "closed loop", f"{table(rows, 'Vehicles')}\n\n{costs}\n\nOn one core of {processor()}."
    )
    line = "- Sensing, planning and logging on a bare road, with 3 and 20 vehicles: "
    line += f"{ratios[3][0]} and {ratios[20][0]} times as fast as "
    publish(
        "README.md",
        "speed",
        f"{line}highway-env with a lidar, and {ratios[3][1]} and {ratios[20][1]} times its physics alone.",
    )


if __name__ == "__main__":
    main()
