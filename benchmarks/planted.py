"""How often `closecall explain` names the stage in which a fault was planted."""

import argparse
import multiprocessing
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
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


def named(fault: str, cases: int, seed: int, out: Path, workers: int = 0) -> Counter:
    """The stages that are named for the `threats` that the guardian loses with the fault."""
    settings = {"suite.sample": cases, "suite.seed": seed, "avoidable": False, "keep_steps": "none"}
    rows = closecall.run("threats", settings=settings | FAULTS[fault][0], out=out, workers=workers)
    lost, explain = rows["episode_id"][rows["collided"] | rows["off_road"]], partial(closecall.explain, out)
    if not workers:
        return Counter(explain(one).stage for one in lost)
    with multiprocessing.Pool(workers) as pool:
        return Counter(found.stage for found in pool.map(explain, lost, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/planted"))
    parser.add_argument("--cases", type=int, default=144)
    parser.add_argument("--seed", type=int, default=SEED, help="any other is only printed")
    options, rows = parser.parse_args(), {}
    for fault, (_, stage) in FAULTS.items():
        counts = named(fault, options.cases, options.seed, options.out, multiprocessing.cpu_count())
        others = ", ".join(f"{count} `{name}`" for name, count in counts.items() if name != stage)
        rows[fault] = {"Lost": str(counts.total()), "Laid at that stage": str(counts[stage]), "Otherwise": others}
    if options.seed == SEED:
        publish("docs/results.md", "planted faults", table(rows))
    else:
        print(table(rows))


if __name__ == "__main__":
    main()
