import math

import numpy as np
import pytest
import shapely
from scipy.stats import multivariate_normal, norm, qmc
from shapely import affinity

from closecall.agents.risk import Body, collision_probability, draws, overlap_density
from closecall.core.errors import InputError

CAR = (4.5, 1.8)
EXACT = np.zeros((3, 3))
BAY = shapely.Polygon([(-4, -3), (4, -3), (4, 3), (-4, 3), (-4, 2), (3, 2), (3, -2), (-4, -2)])  # open towards -x


def box(pose, sigma=(0, 0, 0), size=CAR):
    return Body.box(pose, np.diag(sigma) ** 2, size)


def reference(pose, heading_sigma=0.05):
    return box((0, 0, 0), (0.5, 0.4, heading_sigma)), [box(pose, (0.3, 0.3, heading_sigma))]


def closed_form(x, y):
    """The reference cars with no heading: they touch when both offsets are within a length and a width."""
    along, across = norm(x, math.hypot(0.5, 0.3)), norm(y, 0.5)
    return (along.cdf(4.5) - along.cdf(-4.5)) * (across.cdf(1.8) - across.cdf(-1.8))


def over_seeds(ego, obstacles, seeds, **options):
    return np.array([collision_probability(ego, obstacles, seed=seed, **options) for seed in range(seeds)]).T


def rmse(values, truth):
    return np.sqrt(np.mean((values - truth) ** 2))


TURNED = [((3, 1, 0.3), 0.9925), ((4.4, 0.5, 0), 0.5871), ((2, 3.6, 1.2), 0.2607), ((0, 3.1, 0), 0.0098)]
ALIGNED = [((3, 1), 0.940429), ((4.4, 0.5), 0.565435), ((0, 3), 0.0081975), ((0, 4.2), 7.933e-7)]


@pytest.mark.parametrize("method", ["sobol", "random", "rare"])
@pytest.mark.parametrize(("pose", "p"), TURNED)
def test_reference_values(pose, p, method):
    estimate = collision_probability(*reference(pose), samples=2**16 if method == "rare" else 2**20, method=method)
    assert estimate.p == pytest.approx(p, abs=0.004 * math.sqrt(p))


@pytest.mark.parametrize(("position", "p"), ALIGNED)
def test_closed_form_values(position, p):
    assert closed_form(*position) == pytest.approx(p, rel=1e-4)
    bodies = reference((*position, 0), heading_sigma=0)
    assert collision_probability(*bodies, samples=2**18).p == pytest.approx(p, abs=1e-4)
    assert collision_probability(*bodies, samples=4096, method="rare").p == pytest.approx(p, rel=0.03)


@pytest.mark.parametrize(("p", "bound"), [(0.91, 0.02), (0.5, 0.02), (0.01, 0.005)])
def test_algorithm_1_has_the_papers_errors(p, bound):
    y = 1.8 - 0.5 * norm.ppf(p)
    estimates, _ = over_seeds(*reference((0, y, 0), heading_sigma=0), 200, method="random")
    assert 0.8 * math.sqrt(p * (1 - p) / 1000) < rmse(estimates, p) < bound


@pytest.mark.parametrize(("pose", "p"), TURNED[1:3])
def test_default_has_a_third_of_algorithm_1s_error(pose, p):
    assert rmse(over_seeds(*reference(pose), 600)[0], p) < math.sqrt(p * (1 - p) / 1000) / 3


@pytest.mark.parametrize(("method", "seeds"), [("sobol", 600), ("random", 600), ("rare", 150)])
@pytest.mark.parametrize("position", [(4.4, 0.5), (0, 3), (0, 4.2)])
def test_stated_error_covers_the_truth(position, method, seeds):
    p, stderr = over_seeds(*reference((*position, 0), heading_sigma=0), seeds, method=method)
    truth = closed_form(*position)
    assert np.mean(abs(p - truth) <= 1.96 * stderr) > 0.95 - 3 * math.sqrt(0.95 * 0.05 / seeds)
    if truth > 0.1:
        assert stderr.mean() < 1.5 * rmse(p, truth)


@pytest.mark.parametrize(
    ("pose", "p"),  # by the quadrature of benchmarks/estimators.py
    [((0, 4.33, 0), 1.061e-6), ((6.4, 3.4, 0.1), 9.95e-7), ((2, 5.75, 1.2), 6.65e-7)],
)
def test_rare_mode_is_within_a_tenth_at_one_in_a_million(pose, p):
    estimates, _ = over_seeds(*reference(pose), 20, samples=4096, method="rare")
    assert estimates == pytest.approx(p, rel=0.1)


def walls(gap, pieces=1):
    """An ego that is unsure of its y alone, between exact walls that are `gap` standard deviations away."""
    length = 4.0 / pieces
    return box((0, 0, 0), (0, 0.4, 0)), [
        box((length * (i + 0.5) - 2, side * (0.9 + 0.4 * gap + 1), 0), size=(length, 2))
        for side in (1, -1)
        for i in range(pieces)
    ]


@pytest.mark.parametrize("method", ["sobol", "random", "rare"])
@pytest.mark.parametrize(
    ("pieces", "joint", "p"), [(1, True, 0.1336), (4, True, 0.1336), (1, False, 0.129), (4, False, 0.425)]
)
def test_two_walls(pieces, joint, p, method):
    samples = 2**14 if method == "rare" else 2**18
    estimate = collision_probability(*walls(1.5, pieces), samples=samples, method=method, joint=joint)
    assert estimate.p == pytest.approx(p, abs=0.003)
    assert 0 < estimate.stderr < 0.002


def test_rare_mode_counts_overlapping_events_once():
    assert collision_probability(*walls(4.9, 4), 4096, method="rare").p == pytest.approx(2 * norm.sf(4.9), rel=0.05)


@pytest.mark.parametrize("method", ["sobol", "rare"])
def test_obstacles_have_independent_errors(method):
    others = [box((0, side * 2.3, 0), (0, 0.5, 0)) for side in (1, -1, 1, -1, 1)]
    estimate = collision_probability(box((0, 0, 0)), others, 2**14, method=method)
    assert estimate.p == pytest.approx(1 - norm.cdf(1) ** 5, abs=0.012)


def placed(shape, pose):
    return affinity.translate(affinity.rotate(shape, pose[2], origin=(0, 0), use_radians=True), *pose[:2])


RECTANGLE = shapely.box(-2.25, -0.9, 2.25, 0.9)
SHAPES = {
    "box": None,
    "clockwise triangle": shapely.Polygon([(0, 0), (1, 3), (4, 0)]),
    "concave": BAY,
    "with a hole": shapely.box(-5, -5, 5, 5).difference(shapely.box(-4, -4, 4, 4)),
    "in two parts": shapely.MultiPolygon([shapely.box(-4, 2, 4, 3), shapely.box(-4, -3, 4, -2)]),
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_contact_agrees_with_shapely_on_random_poses(shape):
    rng = np.random.default_rng(1)
    ours, theirs = [], []
    for first, second in rng.uniform([-4, -4, -20], [4, 4, 20], (300, 2, 3)) + np.array([5e5, -4e6, 0]):
        other = box(second) if shape is None else Body(second, EXACT, shape)
        ours.append(collision_probability(box(first), [other], samples=8).p)
        theirs.append(placed(RECTANGLE, first).intersects(placed(shape or RECTANGLE, second)))
    assert ours == theirs
    assert 0.1 < np.mean(theirs) < 0.9


@pytest.mark.parametrize("method", ["sobol", "random", "rare"])
def test_concave_obstacle_with_correlated_errors_agrees_with_shapely(method):
    cov = np.array([[0.3, 0.15, 0.02], [0.15, 0.25, 0.03], [0.02, 0.03, 0.01]])
    poses = np.random.default_rng(0).multivariate_normal([0, 0.3, 0], cov, 20_000)
    corners = (
        shapely.get_coordinates(RECTANGLE) @ [1, 1j] * np.exp(1j * poses[:, 2:]) + (poses[:, :2] @ [1, 1j])[:, None]
    )
    expected = shapely.intersects(shapely.polygons(np.stack([corners.real, corners.imag], -1)), BAY).mean()
    estimate = collision_probability(Body((0, 0.3, 0), cov, RECTANGLE), [Body((0, 0, 0), EXACT, BAY)], 2**14, 0, method)
    assert 0.1 < expected < 0.5  # the bay's convex hull would give 1
    assert estimate.p == pytest.approx(expected, abs=0.015)


def test_a_seed_fixes_the_answer():
    bodies = reference((4.4, 0.5, 0))
    first, *others = (collision_probability(*bodies, seed=seed) for seed in range(9))
    assert collision_probability(*bodies, seed=0) == first
    assert len(set(others)) > 4


def test_no_obstacles():
    assert collision_probability(box((0, 0, 0)), []) == (0, 0)


def test_sobol_points_are_scipys():
    bits = np.unpackbits(draws.sobol_points(8).view(np.uint8), bitorder="little").reshape(6, 256, 32)
    ours = bits @ 0.5 ** np.arange(1, 33)
    assert sorted(ours.T.tolist()) == sorted(qmc.Sobol(6, scramble=False).random(256).tolist())


def test_scrambled_draws_have_one_point_in_each_normal_quantile():
    shares = np.sort(norm.cdf(draws.normals(12, 1024, 1, seed=5)))
    assert abs(shares - (np.arange(1024) + 0.5) / 1024).max() < 0.5 / 1024 + 1e-5


def test_draws_are_the_normal_quantiles_of_their_fractions_far_into_both_tails():
    tail = np.geomspace(1, 2**31 - 1, 500).astype(np.uint32) | 1
    for fractions, sign in ((tail, 1), (~tail, -1)):
        ours = [draws._quantile(one, np.float32(draws._root_of_log(one))) for one in fractions]
        assert ours == pytest.approx(sign * norm.ppf(tail / 2**32), abs=1e-4)


def test_overlap_density_is_the_integral_of_the_two_densities():
    first, second = box((0, 0, 0), (0.5, 0.4, 0.2)), box((0.6, -0.3, 0.1 + math.tau), (0.3, 0.3, 0.1))
    grid = np.mgrid[-2:2.5:0.1, -2:2:0.1, -0.8:0.8:0.04].reshape(3, -1).T
    product = multivariate_normal(first.pose, first.cov).pdf(grid) * multivariate_normal(
        (0.6, -0.3, 0.1), second.cov
    ).pdf(grid)
    assert overlap_density(first, second) == pytest.approx(product.sum() * 0.1 * 0.1 * 0.04, rel=1e-4)


def test_rear_axle_pose_is_moved_to_the_centre():
    cov = np.diag([0.2, 0.1, 0.05]) ** 2
    x, y, yaw = np.random.default_rng(0).multivariate_normal([1, 2, 0.7], cov, 100_000).T
    centres = np.array([x + 1.4 * np.cos(yaw), y + 1.4 * np.sin(yaw), yaw])
    body = Body.from_rear_axle((1, 2, 0.7), cov, CAR, rear_axle=1.4)
    assert body.pose == pytest.approx(centres.mean(1), abs=0.004)
    assert body.cov == pytest.approx(np.cov(centres), abs=4e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: box((0, 0)), "pose must be 3 finite"),
        (lambda: box((0, math.nan, 0)), "pose must be 3 finite"),
        (lambda: box((0, 0, 0), size=(4.5, -1)), "size must be positive"),
        (lambda: Body.box((0, 0, 0), [1, 1, 1], CAR), "cov must be 3 x 3"),
        (lambda: Body.box((0, 0, 0), np.diag([1, -1, 1]), CAR), "positive semi-definite"),
        (lambda: Body.box((0, 0, 0), [[1, 2, 0], [2, 1, 0], [0, 0, 1]], CAR), "positive semi-definite"),
        (lambda: Body.box((0, 0, 0), [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]], CAR), "symmetric"),
        (lambda: Body((0, 0, 0), EXACT, [(0, 0), (1, 0), (0, 1)]), "shapely Polygon"),
        (lambda: Body((0, 0, 0), EXACT, shapely.Polygon()), "empty"),
        (lambda: Body((0, 0, 0), EXACT, shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])), "Self-intersection"),
        (lambda: collision_probability(box((0, 0, 0)), box((1, 0, 0))), "a list"),
        (lambda: collision_probability(*reference((3, 1, 0)), samples=0), "samples must be"),
        (lambda: collision_probability(*reference((3, 1, 0)), seed=-1), "seed must be"),
        (lambda: collision_probability(*reference((3, 1, 0)), method="exact"), "method must be"),
        (lambda: overlap_density(box((0, 0, 0)), box((1, 0, 0))), "singular"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_singular_covariances_are_accepted():
    rng = np.random.default_rng(2)
    for rank in (1, 2) * 100:
        root = rng.normal(size=(3, rank)) * [[10], [0.1], [0.01]]
        body = Body.box((0, 0, 0), root @ root.T, CAR)
        assert body.factor @ body.factor.T == pytest.approx(body.cov, abs=1e-5)
