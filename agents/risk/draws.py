"""Standard normal draws, one row a dimension. Drawing costs more than testing, so recent sets are kept."""

import hashlib
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from ...core.geometry import polynomial
from ...core.jit import kernel
from ...core.messages import Array

BLOCK = 6  # Sobol dimensions that are balanced jointly: two poses
KEPT_VALUES = 2**23  # larger sets are drawn anew

# Dimensions 2 to 6 of Joe and Kuo's Sobol sequence, as in scipy: each primitive polynomial and its first numbers.
_SOBOL = ((0b11, (1,)), (0b111, (1, 3)), (0b1011, (1, 3, 1)), (0b1101, (1, 1, 1)), (0b10011, (1, 1, 3, 3)))

# The normal quantile of a tail's share u is nearly a polynomial in the root of -log2(u), which runs from 1 to 5.7 for
# 32-bit fractions. The library's logarithm does not vectorise: a float's exponent gives most of it, and a fit the rest.
# Together they are within 2e-5 out to 1 σ, where most points lie, and 6e-5 out to 6 σ.
_NODES, _CENTRE = np.cos(np.linspace(0.0, np.pi, 100)), 3.33
_ROOTS = _CENTRE + (_CENTRE - 1.0) * _NODES
_EXACT = [NormalDist().inv_cdf(2.0 ** -(root**2)) for root in _ROOTS]
_QUANTILE = tuple(np.polyfit(_ROOTS - _CENTRE, _EXACT, 9, w=_ROOTS**-1.5).astype(np.float32))
_LOG2 = tuple(np.polyfit(1.5 + _NODES / 2, np.log2(1.5 + _NODES / 2), 5).astype(np.float32))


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
    for row, (primitive, first) in zip(points, ((0, (1,) * bits), *_SOBOL), strict=True):
        numbers, degree = list(first), len(first)
        for k in range(bits):
            if k >= degree:
                numbers.append(numbers[k - degree])
                for lag in range(1, degree + 1):
                    numbers[k] ^= (primitive >> (degree - lag) & 1) * numbers[k - lag] << lag
            row[2**k : 2 ** (k + 1)] = row[: 2**k] ^ np.uint32(int(f"{numbers[k]:0{k + 1}b}"[::-1], 2))
    return points


@kernel
def _fill(draws: Array, points: Array, keys: Array) -> None:
    """In three short loops: in one long one, each value would wait for its own chain of roots and products."""
    samples, sets = draws.shape[1], keys.shape[1]
    fractions = np.empty(samples // sets + 1, np.uint32)
    for i in range(len(draws)):
        for r in range(sets):
            run = draws[i, samples * r // sets : samples * (r + 1) // sets]
            key = keys[i, r, 0], keys[i, r, 1], keys[i, r, 2], keys[i, r, 3]
            for j in range(len(run)):
                fractions[j] = _reverse(_scramble(points[i, j], key))
            for j in range(len(run)):
                run[j] = _root_of_log(fractions[j])
            for j in range(len(run)):
                run[j] = _quantile(fractions[j], run[j])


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
def _root_of_log(fraction: np.uint32) -> np.float32:
    """The root of -log2 of the fraction's distance from the nearer of 0 and 1."""
    signed = np.int32(fraction)
    bits = np.float32(np.int32(signed ^ signed >> 31 | 1)).view(np.int32)
    exponent, mantissa = np.int32((bits >> 23) - 127 - 32), np.int32(bits & 0x7FFFFF | 127 << 23).view(np.float32)
    return np.sqrt(-np.float32(exponent) - polynomial(_LOG2, mantissa))


@kernel
def _quantile(fraction: np.uint32, root: np.float32) -> np.float32:
    lower = polynomial(_QUANTILE, root - np.float32(_CENTRE))
    return -lower if np.int32(fraction) < 0 else lower
