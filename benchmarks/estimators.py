"""Error of each way of estimating a collision probability, and how often its stated error covers the truth.

The truth comes from quadrature, which shares no code with the estimators. The runs are seeded.
"""

import argparse

import numpy as np
from scipy.special import ndtr

from closecall.agents.risk import Body, collision_probability

LENGTH, WIDTH = 4.5, 1.8
TURNING = (0.5, 0.4, 0.05), (0.3, 0.3, 0.05)  # standard deviations of the ego's pose and of the obstacle's
ALIGNED = (0.5, 0.4, 0.0), (0.3, 0.3, 0.0)
SWINGING = (0.05, 0.05, 0.15), (0.05, 0.05, 0.15)
NOISE = {TURNING: "reference", ALIGNED: "no heading", SWINGING: "mostly heading"}

COMMON = [(pose, TURNING) for pose in [(3, 1, 0.3), (4.4, 0.5, 0), (2, 3.6, 1.2), (0, 3.1, 0)]]
COMMON += [(pose, ALIGNED) for pose in [(3, 1, 0), (4.4, 0.5, 0), (0, 3, 0)]]
RARE = [((0, 3.7, 0), TURNING), ((0, 4.33, 0), TURNING), ((6.4, 3.4, 0.1), TURNING), ((2, 5.75, 1.2), TURNING)]
RARE += [((0, 4.2, 0), ALIGNED), ((0, 3.72, 0), SWINGING)]


def nodes(sigma: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Even nodes of a normal distribution, and their weights."""
    z = np.linspace(-6.5, 6.5, count) if sigma else np.zeros(1)
    return sigma * z, np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()


def quadrature(pose: tuple, sigmas: tuple) -> float:
    """Sums over both headings and x. At each node, the boxes touch over one interval of y."""
    sigma_x, sigma_y = np.hypot(*sigmas)[:2]
    x, x_weights = nodes(sigma_x, 400 if sigmas[0][2] else 400_000)  # without headings, the edge in x is sharp
    other, weights = nodes(sigmas[1][2], 131)
    x, other, total = pose[0] + x, pose[2] + other[:, None], 0.0
    for own, weight in zip(*nodes(sigmas[0][2], 150), strict=True):
        cos, sin = np.abs(np.cos(other - own)) + 1, np.abs(np.sin(other - own))
        along, across = (LENGTH * cos + WIDTH * sin) / 2, (LENGTH * sin + WIDTH * cos) / 2
        low, high = -np.inf, np.inf
        for yaw in (own, other):
            for angle, reach in ((yaw + 1e-12, along), (yaw + np.pi / 2, across)):
                middle, half = -x / np.tan(angle), reach / np.abs(np.sin(angle))
                low, high = np.maximum(low, middle - half), np.minimum(high, middle + half)
        chance = np.maximum(ndtr((high - pose[1]) / sigma_y) - ndtr((low - pose[1]) / sigma_y), 0)
        total += weight * weights @ chance @ x_weights
    return total


def errors(pose: tuple, sigmas: tuple, truth: float, method: str, samples: int, seeds: int) -> tuple[np.ndarray, float]:
    """Each seed's error, and the share of them within 1.96 stated errors."""
    ego, other = (
        Body.box(at, np.diag(sigma) ** 2, (LENGTH, WIDTH)) for at, sigma in zip([(0, 0, 0), pose], sigmas, strict=True)
    )
    p, stderr = np.array([collision_probability(ego, [other], samples, seed, method) for seed in range(seeds)]).T
    return p - truth, np.mean(np.abs(p - truth) <= 1.96 * stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2000, help="the rare-event cases use a quarter of them")
    seeds = parser.parse_args().seeds

    print(
        f"{f'1,000 samples, {seeds} seeds':32}  {'p':>9}  RMSE: Algorithm 1  default  ratio  covered: Alg. 1  default"
    )
    for pose, sigmas in COMMON:
        truth = quadrature(pose, sigmas)
        (plain, plain_covered), (default, covered) = (
            errors(pose, sigmas, truth, m, 1000, seeds) for m in ("random", "sobol")
        )
        before, after = np.sqrt(np.mean(plain**2)), np.sqrt(np.mean(default**2))
        print(
            f"{pose!s:16}{NOISE[sigmas]:16}  {truth:9.4f}  {before:17.4f}  {after:7.4f}  {after / before:5.2f}", end=""
        )
        print(f"  {plain_covered:15.1%}  {covered:7.1%}")

    print(f"\n{f'rare, 4,096 samples, {seeds // 4} seeds':32}  {'p':>9}  relative RMSE  within 10%  covered")
    for pose, sigmas in RARE:
        truth = quadrature(pose, sigmas)
        error, covered = errors(pose, sigmas, truth, "rare", 4096, seeds // 4)
        spread, close = np.sqrt(np.mean(error**2)) / truth, np.mean(np.abs(error) <= 0.1 * truth)
        print(f"{pose!s:16}{NOISE[sigmas]:16}  {truth:9.2e}  {spread:13.1%}  {close:10.1%}  {covered:7.1%}")


if __name__ == "__main__":
    main()
