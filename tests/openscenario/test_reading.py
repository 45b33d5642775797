"""Parameters, catalogs, paths and refusals."""

import pytest
from support import play
from xosc import after, event, nested, parameter, speed, write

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
