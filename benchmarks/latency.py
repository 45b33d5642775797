"""The time of the guardian's step on a cloud of 30,000 points or more, among 20 vehicles."""

import time

import numpy as np
from traffic import motorway

from closecall.agents.guardian import Guardian
from closecall.core.messages import Control, Observation
from closecall.core.specs import LidarSpec, Sensors
from closecall.experiment.episode import run_episode
from closecall.sim.embedded import EmbeddedSimulator

DENSE = Sensors(lidar=LidarSpec(channels=36, columns=1080))


class Timed(Guardian):
    def __init__(self, samples: list[tuple[float, int, bool]]) -> None:
        super().__init__()
        self._samples = samples

    def step(self, observation: Observation) -> Control:
        started = time.perf_counter()
        control = super().step(observation)
        self._samples.append((time.perf_counter() - started, len(observation.lidar), self.plan.emergency))
        return control


def main() -> None:
    samples: list[tuple[float, int, bool]] = []
    for seed in range(11):
        run_episode(EmbeddedSimulator(), motorway(20), Timed(samples if seed else []), DENSE, seed)
    seconds, points, emergency = np.transpose(samples)
    median, worst = np.percentile(1e3 * seconds, [50, 99])
    print(
        f"Agent step: {len(samples)} steps, {emergency.mean():.0%} in an emergency, {points.min():,.0f} points or more"
    )
    print(f"  median {median:.2f} ms, 99th percentile {worst:.2f} ms (at most 5): {worst / 50:.1%} of CARLA's tick")


if __name__ == "__main__":
    main()
