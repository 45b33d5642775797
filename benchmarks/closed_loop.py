"""The whole closed loop against highway-env, in simulated seconds per CPU second.

Ours: guardian, default sensors, scoring, and the step log written as Parquet, set-up included. Theirs, at 20 Hz with an
idle ego: `step()` with a 360-cell lidar, and its physics alone. The runs alternate, and each figure is a median.
"""

import io
import statistics
import time

import gymnasium
import highway_env  # noqa: F401  (registers highway-v0)
from pages import publish, table
from traffic import motorway

from closecall.agents.guardian import Guardian
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.experiment.storage.steplog import StepLog
from closecall.sim.embedded import EmbeddedSimulator

REPEATS = 5
IDLE = 1
TOWN = {
    "roadside": "town",
    "crown": 0.02,
    "grade": 0.03,
    "vertical_curves": [{"start": 1300, "to": -0.03, "radius": 3000}],
}


def ours(vehicles: int, seed: int, **road: object) -> float:
    scenario, log = motorway(vehicles, **road), StepLog()
    started = time.process_time()
    result = run_episode(EmbeddedSimulator(), scenario, Guardian(), Sensors(), seed, [log])
    log.write(io.BytesIO())
    return result["sim_time"] / (time.process_time() - started)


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


def main() -> None:
    ours(3, 0)
    rows, ratios = {}, {}
    for vehicles in (3, 20):
        runs = [
            (ours(vehicles, seed), theirs(vehicles, seed, False), theirs(vehicles, seed, True))
            for seed in range(REPEATS)
        ]
        own, lidar, physics = map(statistics.median, zip(*runs, strict=True))
        ratios[vehicles] = f"{own / lidar:.1f}", f"{own / physics:.1f}"
        rows[str(vehicles)] = {
            "closecall, simulated s per CPU s": f"{own:.0f}",
            "× highway-env with its lidar": ratios[vehicles][0],
            "× its physics alone": ratios[vehicles][1],
        }
    crowd, town = (
        statistics.median(ours(20, seed) / ours(count, seed, **road) for seed in range(3))
        for count, road in ((200, {}), (20, TOWN))
    )
    costs = f"Against 20 vehicles on a bare, level road, a step costs {crowd:.1f} times as much with 200,"
    costs += f" and {town:.1f} times as much in a hilly town."
    publish("docs/performance.md", "closed loop", f"{table(rows, 'Vehicles')}\n\n{costs}")
    line = "- Sensing, planning and logging on a bare road, with 3 and 20 vehicles: "
    line += f"{ratios[3][0]} and {ratios[20][0]} times as fast as "
    publish(
        "README.md",
        "speed",
        f"{line}highway-env with a lidar, and {ratios[3][1]} and {ratios[20][1]} times its physics alone.",
    )


if __name__ == "__main__":
    main()
