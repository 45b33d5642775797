"""Collision probabilities too small to count.

Each sample is a line through the space of draws, along which the bodies slide towards each other without turning.
The normal distribution gives the chance of the stretch where they touch exactly, however far out it lies. What is left
to sample (both headings, and the position across the line) is drawn where a first, wide look finds that it matters.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.messages import Array
from ...core.road import Line
from .body import Body
from .contact import approach, contact_spans, sample
from .draws import normals

WIDE = 2.5  # standard deviations of the first look
CLOUDS = 8  # that the remaining draws come from
HEADINGS, POSITIONS = [0, 3], [1, 2, 4, 5]  # among the six draws that two bodies share


class Pair(NamedTuple):
    """A convex piece of the ego and one of an obstacle."""

    obstacle: int
    ego_piece: Array
    piece: Array


def rare_runs(
    ego: Body, own: Array, others: list[Body], places: list[Array], samples: int, runs: int, seed: int
) -> Array:
    """Independent estimates of the joint probability. A quarter of the samples go to the first look."""
    pairs = [Pair(i, a, b) for i, other in enumerate(others) for a in ego.pieces for b in other.pieces]
    dimensions, quarter = 3 + 3 * len(others), samples // (4 * runs * CLOUDS) * runs * CLOUDS
    look, rest = np.hsplit(normals(dimensions, 4 * quarter, 4 * runs, seed), [quarter])
    wide = np.zeros((3, 1)), np.array([WIDE])
    first_z, first_weights = _importance(look, wide, 1)
    total = np.zeros(runs)
    # The union's probability is the sum, over pairs, of the chance that this pair touches and no earlier one does.
    for n, pair in enumerate(pairs):
        line, axes = _axes(own, places[pair.obstacle], pair, dimensions)
        mass = first_weights * _added_mass(own, places, [pair], axes @ first_z, line)
        z, weights = _importance(rest, _clouds(first_z, mass) if mass.any() else wide, runs)
        total += (weights * _added_mass(own, places, pairs[: n + 1], axes @ z, line)).reshape(runs, -1).mean(1)
    return total


def _clouds(z: Array, mass: Array) -> tuple[Array, Array]:
    """Centres and spreads of normal clouds about the draws that carry most mass, and a wide one for what they miss."""
    order = np.argsort(z[1])  # so that evenly spaced picks cover either way of turning
    share = np.cumsum(np.sqrt(mass[order]))  # the root keeps one lucky draw from taking every cloud
    picks = order[np.searchsorted(share, share[-1] * (np.arange(CLOUDS - 1) + 0.5) / (CLOUDS - 1))]
    return np.c_[z[:3, picks], np.zeros(3)], np.r_[np.ones(CLOUDS - 1), WIDE]


def _axes(own: Array, place: Array, pair: Pair, dimensions: int) -> tuple[Array, Array]:
    """The line's direction among all draws, and unit axes for the rest, starting with the three that matter."""
    plane = np.linalg.svd((place - own)[:2, POSITIONS])[2]  # rows 0 and 1 move the bodies relative to each other
    along, across = plane[:2] @ approach(own, pair.ego_piece, place, pair.piece)[1][POSITIONS]
    cos, sin = math.cos(angle := math.atan2(across, along)), math.sin(angle)
    shared = np.r_[0:3, 3 * pair.obstacle + 3 : 3 * pair.obstacle + 6]
    basis = np.zeros((dimensions, dimensions))
    basis[shared[POSITIONS], 0] = cos * plane[0] + sin * plane[1]
    basis[shared[POSITIONS], 1] = cos * plane[1] - sin * plane[0]
    basis[shared[HEADINGS], [2, 3]] = 1.0
    basis[shared[POSITIONS], 4:6] = plane[2:].T
    basis[np.setdiff1d(range(dimensions), shared), range(6, dimensions)] = 1.0
    return basis[:, 0], basis[:, 1:]


def _importance(draws: Array, clouds: tuple[Array, Array], runs: int) -> tuple[Array, Array]:
    """Draws for all axes but the line, the first three shared among the clouds, and weights that make up for that."""
    centres, spreads = clouds
    cloud = np.tile(np.repeat(range(len(spreads)), draws.shape[1] // (runs * len(spreads))), runs)
    z = draws[:-1].astype(float)
    z[:3] = centres[:, cloud] + spreads[cloud] * z[:3]
    squared = ((z[:3, :, None] - centres[:, None]) ** 2).sum(0) / spreads**2
    return z, np.exp(-(z[:3] ** 2).sum(0) / 2) / (np.exp(-squared / 2) / spreads**3).mean(1)


def _added_mass(own: Array, places: list[Array], pairs: list[Pair], starts: Array, line: Line) -> Array:
    """For the line through each start, the probability of the stretch where the last pair touches and no other does."""
    draws, count = starts.astype(np.float32), starts.shape[1]
    at_ego, spans = sample(own, draws, 0, count), np.empty((len(pairs), 2, count))
    for span, (i, a, b) in zip(spans, pairs, strict=True):
        vx, vy = places[i][:2, :6] @ line[3 * i : 3 * i + 6] - own[:2, :6] @ line[:6]
        span[:] = contact_spans(at_ego, a, sample(places[i], draws[3 * i :], 0, count), b, vx, vy)
    enter, leave = spans[-1]
    taken = spans[:-1].clip(enter, leave)
    # With starts and ends sorted apart, the free stretches run from each end to the next start.
    return _normal_mass(np.vstack([enter, np.sort(taken[:, 1], 0)]), np.vstack([np.sort(taken[:, 0], 0), leave])).sum(0)


def _normal_mass(low: Array, high: Array) -> Array:
    from scipy.special import ndtr

    side = np.where(low > 0, -1.0, 1.0)  # work in the lower tail, where small values keep their digits
    return np.maximum(side * (ndtr(side * high) - ndtr(side * low)), 0.0)
