"""The whole closed loop against highway-env's bare simulator, in simulated seconds per CPU second.

Ours: guardian, default sensors, scoring, and the step log written as Parquet, set-up included. Theirs: `step()` alone
at 20 Hz with a 360-cell lidar and an idle ego. The runs alternate, and each figure is a median.
"""

import io
import statistics
import time

import gymnasium
import highway_env  # noqa: F401  (registers highway-v0)
from traffic import motorway

from closecall.agents.guardian import Guardian
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.experiment.storage.steplog import StepLog
from closecall.sim.embedded import EmbeddedSimulator

REPEATS = 7
IDLE = 1


def ours(vehicles: int, seed: int) -> float:
    scenario, log = motorway(vehicles), StepLog()
    started = time.process_time()
    result = run_episode(EmbeddedSimulator(), scenario, Guardian(), Sensors(), seed, [log])
    log.write(io.BytesIO())
    return result["sim_time"] / (time.process_time() - started)


def theirs(vehicles: int, seed: int) -> float:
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
        _, _, done, _, _ = env.step(IDLE)
        steps += 1
    return steps / 20 / (time.process_time() - started)


def main() -> None:
    ours(3, 0)
    print("Closed loop, simulated seconds per CPU second")
    for vehicles, needed in ((3, 2), (20, 4)):
        pairs = [(ours(vehicles, seed), theirs(vehicles, seed)) for seed in range(REPEATS)]
        own, peer = map(statistics.median, zip(*pairs, strict=True))
        print(f"  {vehicles:3} vehicles: {own:.0f}, peer {peer:.1f}: {own / peer:.1f} times (at least {needed})")
    cost = statistics.median(ours(20, seed) / ours(200, seed) for seed in range(REPEATS))
    print(f"  a step at 200 vehicles costs {cost:.1f} times one at 20 (at most 10)")


if __name__ == "__main__":
    main()
