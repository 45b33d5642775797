"""Samples a CPU second of `collision_probability`, beside numpy and shapely estimators, on the reference cases.

Every estimator tests every sample. The limit is the overlap test alone, with the poses and their sines given.
"""

import itertools
import statistics
import time
from collections.abc import Callable

import numpy as np
import shapely
from pages import processor, publish, table

from closecall.agents.risk import Body, collision_probability
from closecall.agents.risk.contact import mark_boxes
from closecall.core.geometry import outlines

SIZE = (4.5, 1.8)
EGO_SIGMA, OBSTACLE_SIGMA = np.array([0.5, 0.4, 0.05]), np.array([0.3, 0.3, 0.05])
POSES = [(3, 1, 0.3), (4.4, 0.5, 0), (2, 3.6, 1.2), (0, 3.1, 0)]
ROUNDS = 7

Estimator = Callable[[int], float]  # from the index of a case to its probability

rng = np.random.default_rng(0)


def draw(case: int, samples: int) -> tuple[np.ndarray, np.ndarray]:
    z = rng.standard_normal((2, 3, samples))
    return EGO_SIGMA[:, None] * z[0], np.array(POSES[case])[:, None] + OBSTACLE_SIGMA[:, None] * z[1]


def with_shapely(case: int, samples: int) -> float:
    ego, other = (shapely.polygons(outlines(*poses, *SIZE)) for poses in draw(case, samples))
    return shapely.intersects(ego, other).mean()


def with_numpy(case: int, samples: int) -> float:
    ego, other = draw(case, samples)
    (dx, dy), (ca, sa), (cb, sb) = other[:2] - ego[:2], *((np.cos(p[2]), np.sin(p[2])) for p in (ego, other))
    cos, sin = np.abs(ca * cb + sa * sb) + 1, np.abs(ca * sb - sa * cb)
    along, across = (SIZE[0] * cos + SIZE[1] * sin) / 2, (SIZE[0] * sin + SIZE[1] * cos) / 2
    hits = (np.abs(dx * ca + dy * sa) <= along) & (np.abs(dy * ca - dx * sa) <= across)
    return (hits & (np.abs(dx * cb + dy * sb) <= along) & (np.abs(dy * cb - dx * sb) <= across)).mean()


def estimators(samples: int) -> dict[str, Estimator]:
    ego = Body.box((0, 0, 0), np.diag(EGO_SIGMA**2), SIZE)
    others = [[Body.box(pose, np.diag(OBSTACLE_SIGMA**2), SIZE)] for pose in POSES]
    given = [
        [np.array([x, y, np.cos(yaw), np.sin(yaw)], np.float32) for x, y, yaw in draw(case, samples)]
        for case in range(len(POSES))
    ]
    seeds = itertools.count(1)

    def limit(case: int) -> float:
        hits = np.zeros(samples, bool)
        mark_boxes(hits, given[case][0], SIZE, given[case][1], SIZE)
        return np.count_nonzero(hits) / samples

    return {
        "shapely": lambda case: with_shapely(case, samples),
        "numpy": lambda case: with_numpy(case, samples),
        "a repeated seed": lambda case: collision_probability(ego, others[case], samples).p,
        "a new seed each call": lambda case: collision_probability(ego, others[case], samples, next(seeds)).p,
        "Algorithm 1": lambda case: collision_probability(ego, others[case], samples, method="random").p,
        "limit": limit,
    }


def calls_a_second(estimator: Estimator) -> float:
    calls, started = 0, time.process_time()
    while (spent := time.process_time() - started) < 0.1:
        for case in range(len(POSES)):
            estimator(case)
        calls += len(POSES)
    return calls / spent


def main() -> None:
    rows = {}
    for samples in (10_000, 100_000):
        contenders = estimators(samples)
        answers = {name: [estimator(case) for case in range(len(POSES))] for name, estimator in contenders.items()}
        for name, answer in answers.items():
            np.testing.assert_allclose(answer, answers["shapely"], atol=3 / samples**0.5, err_msg=name)
        # Taking turns spreads the machine's slow moments over all of them.
        rounds = [{name: calls_a_second(one) for name, one in contenders.items()} for _ in range(ROUNDS)]
        rates = {name: samples * statistics.median(row[name] for row in rounds) for name in contenders}
        for name in ("a repeated seed", "a new seed each call", "Algorithm 1"):
            rows[f"{samples:,}, {name}"] = {
                "Million samples/s": f"{rates[name] / 1e6:.0f}",
                "× numpy": f"{rates[name] / rates['numpy']:.1f}",
                "× shapely": f"{rates[name] / rates['shapely']:,.0f}",
                "Share of the limit": f"{rates[name] / rates['limit']:.0%}",
            }
    publish("docs/performance.md", "probability", f"{table(rows, 'Samples a call')}\n\nOn one core of {processor()}.")


if __name__ == "__main__":
    main()
