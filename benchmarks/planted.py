"""How often `closecall explain` names the stage in which a fault was planted."""

import argparse
import multiprocessing
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from pages import SEED, publish, table

import closecall
from closecall.agents.planning.lane import lane_path
from closecall.agents.prediction import predictions_of
from closecall.core.messages import PREDICTED_TIMES, Plan


class AllMakeWay:
    """A predictor to which everything leaves the road at once."""

    def predict(self, scene):
        tracks = scene.tracks[:, None]
        x, y = tracks["x"] + 0.0 * PREDICTED_TIMES, tracks["y"] + 100.0 * np.minimum(PREDICTED_TIMES, 0.3)
        return predictions_of(scene, np.arange(len(tracks)), x, y)


class Late:
    """A planner that brakes once a contact is half a second away."""

    def reset(self, mission):
        self._mission = mission

    def plan(self, scene, predictions):
        road, offset, soon = self._mission.road, self._mission.offset, int(np.searchsorted(PREDICTED_TIMES, 0.5))
        path = lane_path(scene.ego, offset, self._mission.speed)
        own, poses = road.points(path["s"], path["d"])[:soon], predictions.poses[:, :soon]
        if (np.hypot(poses["x"] - own[:, 0], poses["y"] - own[:, 1]) < 3.0).any():
            return Plan("brake", lane_path(scene.ego, offset, 0.0, decel=8.0), emergency=True)
        return Plan("cruise", path)


# What is planted, and the stage that should be named.
FAULTS = {
    "Sensors that reach 12 m": ({"sensors.lidar.range": 12, "sensors.radar.enabled": False}, "perception"),
    "A predictor to which all make way": ({"predictor._target_": "planted.AllMakeWay"}, "prediction"),
    "A planner that looks 0.5 s ahead": ({"planner._target_": "planted.Late", "agent.safety_check": False}, "planner"),
    "Brakes at 30%": ({"scenario.ego.deviation.brakes": 0.3}, "car"),
}


def lost_with(settings: dict, cases: int, seed: int, out: Path, workers: int) -> pd.Series:
    """The ids of the `threats` that the guardian loses, by case."""
    usual = {"suite.sample": cases, "suite.seed": seed, "avoidable": False, "keep_steps": "none"}
    rows = closecall.run("threats", settings=usual | settings, out=out, workers=workers).set_index("case")
    return rows["episode_id"][rows["collided"] | rows["off_road"]]


def named(fault: str, cases: int, seed: int, out: Path, workers: int = 0) -> pd.Series:
    """The stage that is named for each of them with the fault."""
    lost, explain = lost_with(FAULTS[fault][0], cases, seed, out, workers), partial(closecall.explain, out)
    if not workers:
        return lost.map(lambda one: explain(one).stage)
    with multiprocessing.Pool(workers) as pool:
        return pd.Series([found.stage for found in pool.map(explain, lost, 1)], lost.index)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/planted"))
    parser.add_argument("--cases", type=int, default=144)
    parser.add_argument("--seed", type=int, default=SEED, help="any other is only printed")
    options, rows = parser.parse_args(), {}
    sample = options.cases, options.seed, options.out, multiprocessing.cpu_count()
    anyway = lost_with({}, *sample).index
    for fault, (_, stage) in FAULTS.items():
        is_right = named(fault, *sample) == stage
        groups = {"Laid at that stage": is_right, "Of those lost only with it": is_right.drop(anyway, errors="ignore")}
        rows[fault] = {name: f"{some.sum()} of {len(some)}" for name, some in groups.items()}
    if options.seed == SEED:
        publish("docs/results", "planted faults", table(rows))
    else:
        print(table(rows))


if __name__ == "__main__":
    main()
