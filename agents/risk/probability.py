"""The probability that uncertain bodies touch, after Lambert, Gruyer, Saint Pierre and Ndjeng (Eq. 11 to 20)."""

import math
from collections.abc import Iterable
from itertools import product
from numbers import Integral
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from ...core.errors import InputError
from ...core.jit import kernel
from ...core.messages import Array
from .body import Body
from .contact import BATCH, aim, approach, box_hits, contact_spans, placement, sample
from .draws import normals
from .rare import rare_runs

Method = Literal["sobol", "random", "rare"]

RUNS = 8  # independent scrambles, whose spread gives the error
STUDENT = 2.365 / 1.96  # widens an error judged from 8 runs, so that ±1.96 errors still cover 95%
HALF_COUNT = 0.5 / 1.96  # widens that interval by half a hit, since hits come in whole numbers
FEWEST_SAMPLES = {"sobol": RUNS, "random": 1, "rare": 256}

_FIXED = np.zeros((3, 3))
_MANY, _WHOLE = list | Iterable, int | Integral  # the plain types come first, as they are far quicker to test


class Estimate(NamedTuple):
    p: float
    stderr: float  # p ± 1.96 stderr holds the true value at least about 95% of the time


def collision_probability(
    ego: Body,
    obstacles: Iterable[Body],
    samples: int = 1000,
    seed: int = 0,
    method: Method = "sobol",
    joint: bool = True,
) -> Estimate:
    """The probability that `ego` touches at least one of `obstacles`, whose errors are independent.

    `method` is "sobol" (scrambled Sobol points), "random" (independent draws: the paper's Algorithm 1) or "rare" (for
    probabilities too small to count). `joint` tests each ego pose against all obstacles; without it they are combined
    as if their collisions were independent (Eq. 19), which with "random" is the paper's Algorithm 2.
    """
    others = _checked(ego, obstacles, samples, seed, method)
    samples, seed = int(samples), int(seed)
    if not others:
        return Estimate(0.0, 0.0)
    if not joint:
        seeds = np.random.SeedSequence(seed).generate_state(len(others))
        parts = zip(others, seeds, strict=True)
        return _independent([collision_probability(ego, [other], samples, own, method) for other, own in parts])

    aimed = method == "sobol"
    if method != "rare":
        draws = normals(3 + 3 * len(others), samples, RUNS if aimed else 0, seed)
    if method != "rare" and all(body.size for body in (ego, *others)):
        hits = _hits_of_boxes(np.array([body.numbers for body in (ego, *others)]), draws, aimed)
    else:
        own = placement(ego.pose, ego.pose, ego.factor, _FIXED)
        places = [placement(other.pose, ego.pose, _FIXED, other.factor) for other in others]
        if method == "rare":
            return Estimate(*_pooled(rare_runs(ego, own, others, places, samples, RUNS, seed)))
        hits = _polygon_hits(ego, own, list(zip(others, places, strict=True)), draws, aimed)
    if method == "random":
        count = int(np.count_nonzero(hits))
        # Agresti and Coull's two added hits and misses keep the error honest when there are few of either.
        padded = (count + 2) / (samples + 4)
        return Estimate(count / samples, math.sqrt(padded * (1 - padded) / samples) + HALF_COUNT / samples)

    p, stderr = _share_of(hits)
    # Runs often agree to the last count when hits or misses are few; no hit at all still leaves p up to 3 / samples.
    return Estimate(p, max(stderr + HALF_COUNT / samples, 3 / 1.96 / samples))


@kernel
def _hits_of_boxes(bodies: Array, draws: Array, aimed: bool) -> Array:
    """`bodies` are `Body.numbers`, the ego's first."""
    places, fixed = np.empty((len(bodies), 3, 7)), np.zeros((3, 3))
    for i in range(len(bodies)):
        own = bodies[i, 1:4]
        place = placement(bodies[i, 0], bodies[0, 0], fixed if i else own, own if i else fixed)
        for k in range(place.size):
            places[i, k // 7, k % 7] = place[k // 7, k % 7]
    return box_hits(places[0], places[1:], bodies[:, 4], draws, aimed)


def _polygon_hits(ego: Body, own: Array, others: list[tuple[Body, Array]], draws: Array, aimed: bool) -> Array:
    """`box_hits` for bodies of any shape, each with its placement."""
    if aimed:
        pieces = ((i, a, b) for i, (other, _) in enumerate(others) for a, b in product(ego.pieces, other.pieces))
        approaches = ((i, *approach(own, a, others[i][1], b)) for i, a, b in pieces)
        nearest, _, direction = min(approaches, key=lambda found: found[1])
        other, place = others.pop(nearest)
        own, others = aim(own, direction), [(other, aim(place, direction)), *others]
    hits = np.zeros(draws.shape[1], bool)
    for start in range(0, len(hits), BATCH):
        stop = min(start + BATCH, len(hits))
        at_ego = sample(own, draws, start, stop)
        for i, (other, place) in enumerate(others):
            at_other = sample(place, draws[3 * i :], start, stop)
            for a, b in product(ego.pieces, other.pieces):
                hits[start:stop] |= contact_spans(at_ego, a, at_other, b, 0.0, 0.0)[0] < 0
    return hits


@kernel
def _share_of(hits: Array) -> tuple[float, float]:
    shares = np.empty(RUNS)
    for r in range(RUNS):
        run, count = hits[len(hits) * r // RUNS : len(hits) * (r + 1) // RUNS], 0
        for j in range(np.uint64(len(run))):
            count += run[j]
        shares[r] = count * RUNS / len(hits)
    return _pooled(shares)


@kernel
def _pooled(runs: Array) -> tuple[float, float]:
    """The mean of independent runs, and its standard error."""
    p = squares = 0.0
    for run in runs:
        p += run
    p /= RUNS
    for run in runs:
        squares += (run - p) ** 2
    return min(p, 1.0), STUDENT * math.sqrt(squares / (RUNS * (RUNS - 1)))


def _independent(parts: list[Estimate]) -> Estimate:
    """Eq. 19."""
    p = variance = 0.0
    for part in parts:
        variance = variance * ((1 - part.p) ** 2 + part.stderr**2) + (part.stderr * (1 - p)) ** 2
        p += part.p * (1 - p)
    return Estimate(p, math.sqrt(variance))


def _checked(ego: Body, obstacles: Iterable[Body], samples: int, seed: int, method: str) -> list[Body]:
    others: list[Any] = list(obstacles) if isinstance(obstacles, _MANY) else [None]
    for body in (ego, *others):
        if not isinstance(body, Body):
            raise InputError("collision_probability: ego must be a Body, and obstacles a list of them")
    if method not in FEWEST_SAMPLES:
        raise InputError(f"collision_probability: method must be one of {get_args(Method)}, not {method!r}")
    for name, value, least in (("samples", samples, FEWEST_SAMPLES[method]), ("seed", seed, 0)):
        if not isinstance(value, _WHOLE) or value < least:
            raise InputError(f"collision_probability: {name} must be a whole number from {least} up, not {value!r}")
    return others
