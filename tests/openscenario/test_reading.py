"""Parameters, refusals and variation files."""

import numpy as np
import pytest
from support import play, shipped_suite
from xosc import after, event, nested, parameter, speed, steps, variation, write

from closecall.core.errors import InputError
from closecall.scenarios.loading import load_scenario, parse_scenario

BELOW_FAST = nested("ConstraintGroup/ValueConstraint", rule="lessThan", value="${$Fast - 1}")
PARAMETERS = parameter("Fast", 20) + parameter("Slow", "${$Fast / 4}", BELOW_FAST)


@pytest.fixture
def file(tmp_path):
    return write(tmp_path, event(speed(3), after(1)), (50, -1, "$Fast"), (100, -2, "$Slow"), PARAMETERS)


def with_parameters(file, **parameters):
    return parse_scenario({"name": "x", "openscenario": str(file), "parameters": parameters}, "test")


def test_an_override_reaches_the_parameters_that_follow_from_it(file):
    assert play(with_parameters(file, Fast=12)).moving[0]["vx"].tolist() == [12, 3]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"Fats": 1}, "parameters.Fats: the file declares no such parameter; did you mean 'Fast'"),
        ({"Slow": 19}, "line 2: .*Slow is 19, and must be lessThan 19"),
        ({"Fast": "quick"}, "line 2: .*Fast: .*'quick'"),
    ],
)
def test_a_bad_parameter_is_refused(file, parameters, message):
    with pytest.raises(InputError, match=message):
        with_parameters(file, **parameters)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(file, encoding):
    file.write_text(file.read_text().replace("\n", "\r\n").replace('"catalogs"', '".\\catalogs"'), encoding)
    assert play(load_scenario(file)).moving[0]["vx"].tolist() == [20, 5]


ENTITY = '<!DOCTYPE a [<!ENTITY secret SYSTEM "map.xodr">]><OpenSCENARIO>&secret;'
FAULTS = {
    "line 7: UserDefinedAction: is not supported": (speed(3), "<UserDefinedAction/>"),
    "line 7: TrafficAction: is not supported": (speed(3), nested("GlobalAction/TrafficAction")),
    "line 7: .*the attribute wobble is not supported": ('value="3"', 'value="3" wobble="1"'),
    "line 7: .*value: .*comma": ('value="3"', 'value="3,5"'),
    "line 7: .*nothing is named 'Otter'; did you mean 'Other'": ('Ref entityRef="Other"', 'Ref entityRef="Otter"'),
    "line 5: .*no entry 'cart'": ('entryName="car"', 'entryName="cart"'),
    "line 6: .*road 0 has no lane -3": ('laneId="-2"', 'laneId="-3"'),
    r"line 4: .*gone\.xodr: no such file": ("map.xodr", "gone.xodr"),
    "line 1: .*version 1.4 is not read": ('revMinor="2"', 'revMinor="4"'),
    "line 1: .*entit": ("<OpenSCENARIO>", ENTITY),
    "line 1: .*100": ("<OpenSCENARIO>", "<OpenSCENARIO>" + "<a>" * 200),
}


@pytest.mark.parametrize("message", FAULTS)
def test_what_cannot_be_played_is_refused_by_file_line_and_element(file, message):
    file.write_text(file.read_text().replace(*FAULTS[message]))
    with pytest.raises(InputError, match=rf"case\.xosc, {message}"):
        play(load_scenario(file))


def test_a_grid_includes_its_limits_and_leaves_out_what_breaks_a_constraint(file, tmp_path):
    path = variation(tmp_path, nested("Deterministic", steps("Fast", 2, 3, 0.1) + steps("Slow", 1, 2, 0.5)))
    found = [tuple(case.parameters.values()) for case in shipped_suite("openscenario", path=path)]
    assert found == [(fast / 10, slow / 10) for fast in range(20, 31) for slow in (10, 15, 20) if slow < fast - 10]
    assert len(shipped_suite("openscenario", path=str(tmp_path))) == len(found)  # not its template, nor the catalog


def test_a_large_grid_is_not_built_and_one_beyond_the_limit_is_refused(file, tmp_path):
    def suite(step):
        file.write_text(file.read_text().replace(BELOW_FAST, ""))
        grid = nested("Deterministic", steps("Fast", 1, 30, step) + steps("Slow", 1, 30, step))
        return shipped_suite("openscenario", path=variation(tmp_path, grid, f"{step}.xosc"))

    assert (len(suite(0.05)), suite(0.05)[-1].parameters) == (581**2, {"Fast": 30, "Slow": 30})
    with pytest.raises(InputError, match="must have 1 to 10,000,000"):
        suite(0.001)


def test_draws_follow_their_distribution_and_their_seed(file, tmp_path):
    law = nested("NormalDistribution", expectedValue=20, variance=4)
    path = variation(
        tmp_path,
        nested("Stochastic", nested("StochasticDistribution", law, parameterName="Fast"), numberOfTestRuns=200),
    )
    once, again, other = (
        [case.parameters["Fast"] for case in shipped_suite("openscenario", path=path, seed=seed)] for seed in (0, 0, 1)
    )
    assert once == again != other
    assert (np.mean(once), np.std(once)) == pytest.approx((20, 2), abs=0.4)
