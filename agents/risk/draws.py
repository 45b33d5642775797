"""Standard normal draws, one row a dimension. Drawing costs more than testing, so recent sets are kept."""

import hashlib
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from ...core.jit import fused, kernel
from ...core.messages import Array

BLOCK = 6  # Sobol dimensions that are balanced jointly: two poses
KEPT_VALUES = 2**23  # larger sets are drawn anew

# Dimensions 2 to 6 of Joe and Kuo's Sobol sequence, as in scipy: each primitive polynomial and its first numbers.
_SOBOL = ((0b11, (1,)), (0b111, (1, 3)), (0b1011, (1, 3, 1)), (0b1101, (1, 1, 1)), (0b10011, (1, 1, 3, 3)))

# The normal quantile of u, over 2u - 1, is nearly a polynomial in the 16th root of 4u(1 - u), which needs no logarithm
# and so vectorises. This fit is within 1e-5 out to 6 σ; it is centred to keep its digits in single precision.
_CENTRE = 0.6
_TAILS = np.exp(-(np.linspace(0.84, 4.72, 100) ** 2))
_RATIOS = [NormalDist().inv_cdf(u) / (2 * u - 1) for u in _TAILS]
_FIT = tuple(np.polyfit((4 * _TAILS * (1 - _TAILS)) ** (1 / 16) - _CENTRE, _RATIOS, 11).astype(np.float32))


def normals(dimensions: int, samples: int, sets: int, seed: int) -> Array:
    """`sets` independently scrambled runs of Sobol points, side by side; independent draws if `sets` is 0.

    Run r takes the columns from `samples * r // sets`. The array is shared between callers: do not write to it.
    """
    draw = _draw if dimensions * samples <= KEPT_VALUES else _draw.__wrapped__
    return draw(dimensions, samples, sets, seed)


@lru_cache(maxsize=4)
def _draw(dimensions: int, samples: int, sets: int, seed: int) -> Array:
    if sets == 0:
        return np.random.default_rng(seed).standard_normal((dimensions, samples), np.float32)
    points = sobol_points((samples // sets).bit_length())
    # A generator takes longer to seed than a thousand points take to draw.
    keys = np.frombuffer(hashlib.shake_128(b"%d" % seed).digest(16 * dimensions * sets), np.uint32)
    keys = keys.reshape(dimensions, sets, 4)
    draws = np.empty((dimensions, samples), np.float32)
    _fill(draws[:BLOCK], points, keys)
    for first in range(BLOCK, dimensions, 3):
        # Each further pose reuses the best three dimensions in an order of its own (Latin supercube sampling).
        pose, rng = draws[first : first + 3], np.random.default_rng([seed, first])
        _fill(pose, points, keys[first:])
        for r in range(sets):
            rng.shuffle(pose[:, samples * r // sets : samples * (r + 1) // sets], axis=1)
    return draws


@cache
def sobol_points(bits: int) -> Array:
    """The first 2**bits Sobol points, a row a dimension, as 32-bit fractions in reverse (½ is the lowest bit)."""
    points = np.zeros((BLOCK, 2**bits), np.uint32)
    for row, (polynomial, first) in zip(points, ((0, (1,) * bits), *_SOBOL), strict=True):
        numbers, degree = list(first), len(first)
        for k in range(bits):
            if k >= degree:
                numbers.append(numbers[k - degree])
                for lag in range(1, degree + 1):
                    numbers[k] ^= (polynomial >> (degree - lag) & 1) * numbers[k - lag] << lag
            row[2**k : 2 ** (k + 1)] = row[: 2**k] ^ np.uint32(int(f"{numbers[k]:0{k + 1}b}"[::-1], 2))
    return points


@kernel
def _fill(draws: Array, points: Array, keys: Array) -> None:
    """In three short loops: in one long one, each value would wait for its own chain of roots and products."""
    samples, sets = draws.shape[1], keys.shape[1]
    fractions, roots = np.empty(samples // sets + 1, np.uint32), np.empty(samples // sets + 1, np.float32)
    for i in range(len(draws)):
        for r in range(sets):
            run = draws[i, samples * r // sets : samples * (r + 1) // sets]
            key = keys[i, r, 0], keys[i, r, 1], keys[i, r, 2], keys[i, r, 3]
            for j in range(len(run)):
                fractions[j] = _reverse(_scramble(points[i, j], key))
            for j in range(len(run)):
                run[j], roots[j] = _centred_and_root(fractions[j])
            for j in range(len(run)):
                run[j] *= _quantile_ratio(roots[j])


@kernel
def _scramble(x: np.uint32, key: tuple[np.uint32, ...]) -> np.uint32:
    """A keyed bijection in which each bit is flipped by the bits below it alone: Owen's nested scrambling, hashed."""
    x = np.uint32(x * (key[0] | 1) + key[1])
    x = np.uint32(x ^ x * 0x9E3779BA)
    x = np.uint32(x * (key[2] | 1) + key[3])
    return np.uint32(x ^ x * 0x6A09E666)


@kernel
def _reverse(x: np.uint32) -> np.uint32:
    x = np.uint32((x >> 1 & 0x55555555) | (x & 0x55555555) << 1)
    x = np.uint32((x >> 2 & 0x33333333) | (x & 0x33333333) << 2)
    x = np.uint32((x >> 4 & 0x0F0F0F0F) | (x & 0x0F0F0F0F) << 4)
    x = np.uint32((x >> 8 & 0x00FF00FF) | (x & 0x00FF00FF) << 8)
    return np.uint32(x >> 16 | x << 16)


@kernel
def _centred_and_root(fraction: np.uint32) -> tuple[np.float32, np.float32]:
    """2u - 1, and the 16th root of 4u(1 - u)."""
    unit = np.float32(2.0**-32)
    below, above = np.float32(np.uint32(fraction | 1)) * unit, np.float32(np.uint32(~fraction | 1)) * unit
    return below - above, np.sqrt(np.sqrt(np.sqrt(np.sqrt(np.float32(4.0) * below * above))))


@kernel
def _quantile_ratio(root: np.float32) -> np.float32:
    ratio, centred = np.float32(0.0), root - np.float32(_CENTRE)
    for k in range(len(_FIT)):
        ratio = fused(ratio, centred, _FIT[k])
    return ratio
