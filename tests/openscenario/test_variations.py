"""Variation files: their grids, their draws and their columns."""

import numpy as np
import pytest
from support import CASES, shipped_suite
from xosc import nested, parameter, steps, variation, write

from closecall.core.errors import InputError

BELOW_FAST = nested("ConstraintGroup/ValueConstraint", rule="lessThan", value="${$Fast - 1}")


@pytest.fixture
def suite(tmp_path):
    def build(inner, constraints="", **settings):
        write(tmp_path, parameters=parameter("Fast", 20) + parameter("Slow", "${$Fast / 4}", constraints))
        return shipped_suite("openscenario", path=variation(tmp_path, inner, f"{len(inner)}.xosc"), **settings)

    return build


def draws(law, **attributes):
    return nested("Stochastic", nested("StochasticDistribution", law, parameterName="Fast"), **attributes)


def test_a_grid_includes_its_limits_and_leaves_out_what_breaks_a_constraint(suite, tmp_path):
    cases = suite(nested("Deterministic", steps("Fast", 2, 3, 0.1) + steps("Slow", 1, 2, 0.5)), BELOW_FAST)
    found = [tuple(case.parameters.values()) for case in cases]
    assert found == [(fast / 10, slow / 10) for fast in range(20, 31) for slow in (10, 15, 20) if slow < fast - 10]
    assert len(shipped_suite("openscenario", path=str(tmp_path))) == len(found)  # not its template, nor the catalog


def test_a_large_grid_is_not_built_and_one_beyond_the_limit_is_refused(suite):
    def grid(step):
        return nested("Deterministic", steps("Fast", 1, 30, step) + steps("Slow", 1, 30, step))

    cases = suite(grid(0.01))
    assert (len(cases), cases[-1].parameters) == (2901**2, {"Fast": 30, "Slow": 30})
    with pytest.raises(InputError, match="must have 1 to 10,000,000"):
        suite(grid(0.001))


def test_draws_follow_their_distribution_and_their_seed(suite):
    inner = draws(nested("NormalDistribution", expectedValue=20, variance=4), numberOfTestRuns=200)
    once, again, other = ([case.parameters["Fast"] for case in suite(inner, seed=seed)] for seed in (0, 0, 1))
    assert once == again != other
    assert (np.mean(once), np.std(once)) == pytest.approx((20, 2), abs=0.4)


def gaps(tmp_path, written, **settings):
    text = (CASES / "files" / "long_seed.xosc").read_text().replace("base.xosc", str(CASES / "files" / "base.xosc"))
    file = tmp_path / f"{len(list(tmp_path.iterdir()))}.xosc"
    file.write_text(text.replace('randomSeed="20240101"', f'randomSeed="{written}"' if written else ""))
    return [case.parameters["Gap"] for case in shipped_suite("openscenario", path=str(file), **settings)]


@pytest.mark.parametrize("seed", [1_000_001, 20240101, 2**62])
def test_every_digit_of_a_seed_counts(tmp_path, seed):
    assert gaps(tmp_path, seed) == gaps(tmp_path, f"{seed}.0") == gaps(tmp_path, None, seed=seed)
    assert gaps(tmp_path, seed + 1) == gaps(tmp_path, None, seed=seed + 1) != gaps(tmp_path, seed)


@pytest.mark.parametrize(("seed", "released"), [("7", 75.296695), ("999999.0", 50.334522), ("0.5", 70.551676)])
def test_a_short_seed_draws_as_released(tmp_path, seed, released):
    assert gaps(tmp_path, seed)[0] == pytest.approx(released, abs=1e-6)


def test_a_constraint_tells_texts_apart_that_are_the_same_number(tmp_path):
    not_seven = nested("ConstraintGroup/ValueConstraint", rule="notEqualTo", value="7")
    write(tmp_path, parameters=parameter("Note", "plain", not_seven).replace("double", "string"))
    options = nested("DistributionSet", "".join(nested("Element", value=text) for text in ("007", "7", "7.0")))
    inner = nested("Deterministic/DeterministicSingleParameterDistribution", options, parameterName="Note")
    cases = shipped_suite("openscenario", path=variation(tmp_path, inner))
    assert [case.parameters["Note"] for case in cases] == ["007", "7.0"]
