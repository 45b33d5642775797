"""The sampler behind `estimate_rate` on problems whose answer is known: how often its interval holds, and its gain."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pages import SEED, publish, table
from scipy.stats import chi2, norm

from closecall.rates.sampling import doubt_of, estimate, sampled

EPISODES, RUNS = 3000, 100


class Known(NamedTuple):
    dimensions: int
    margin: Callable[[np.ndarray], np.ndarray]


def plane(rate: float, dimensions: int) -> Known:
    return Known(dimensions, lambda x: norm.isf(rate) - x.sum(axis=1) / math.sqrt(dimensions))


def two_causes(rate: float, dimensions: int) -> Known:
    """One has 70% of the rate."""
    first, second = norm.isf(0.7 * rate), norm.isf(0.3 * rate / (1.0 - 0.7 * rate))
    return Known(dimensions, lambda x: np.minimum(first - x[:, 0], second + x[:, 1]))


def corner(rate: float, dimensions: int) -> Known:
    """Three things have to go wrong at once."""
    return Known(dimensions, lambda x: norm.isf(rate ** (1 / 3)) - x[:, :3].min(axis=1))


def shell(rate: float, dimensions: int) -> Known:
    return Known(dimensions, lambda x: math.sqrt(chi2.isf(rate, dimensions)) - np.linalg.norm(x, axis=1))


def unguided(problem: Known) -> Known:
    """A miss says nothing of how near it was."""
    return problem._replace(margin=lambda x: np.sign(problem.margin(x)))


PROBLEMS = {
    "One cause, 2 inputs": lambda rate: plane(rate, 2),
    "One cause, 10 inputs": lambda rate: plane(rate, 10),
    "Two causes, 2 inputs": lambda rate: two_causes(rate, 2),
    "Two causes, 10 inputs": lambda rate: two_causes(rate, 10),
    "The same, with no margin to guide it": lambda rate: unguided(two_causes(rate, 10)),
    "Three conditions at once, 5 inputs": lambda rate: corner(rate, 5),
    "Far out in any direction, 4 inputs": lambda rate: shell(rate, 4),
}


def tried(problem: Known, rate: float, runs: int, seed: int) -> dict[str, float]:
    """`gain` is how many times the episodes plain sampling needs for the same mean square error."""
    rngs = (np.random.default_rng([seed, run]) for run in range(runs))
    samples = [sampled(lambda x, _: problem.margin(x), problem.dimensions, EPISODES, rng) for rng in rngs]
    found, low, high = np.transpose([estimate(sample) for sample in samples])
    return {
        "holds": int(((low <= rate) & (rate <= high)).sum()),
        "widest": float((high / low).max()),
        "gain": rate * (1.0 - rate) / np.square(found - rate).mean() / EPISODES,
        "doubted": sum(bool(doubt_of(sample)) for sample in samples),
    }


def main() -> None:
    rows = {}
    for name, make in PROBLEMS.items():
        for rate in (1e-4, 1e-6):
            found = tried(make(rate), rate, RUNS, SEED)
            rows[f"{name}, at {rate:.0e}".replace("e-0", "e-")] = {
                f"Holds the truth, of {RUNS}": str(found["holds"]),
                "Warns": str(found["doubted"]),
                "Widest interval, high ÷ low": f"{found['widest']:.2f}",
                "Times fewer episodes": f"{round(found['gain'], -1):,.0f}",
            }
    publish("docs/results", "rare events", table(rows))


if __name__ == "__main__":
    main()
