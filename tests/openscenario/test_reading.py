"""Parameters, catalogs, paths and refusals."""

import pytest
from support import play, shipped_suite
from xosc import CAR, after, edit, event, nested, parameter, speed, write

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


def starting_speeds(file):
    return play(load_scenario(file)).moving[0]["vx"].tolist()


IDLE_BRAKE = nested("Brake", nested("BrakePercent", value=0), active=0)
ORDINARY = {
    "folder's case": ('"catalogs"', '"CATALOGS"'),
    "map's case": ("map.xodr", "Catalogs\\..\\Map.XODR"),
    "namespace": ("<Storyboard>", '<Storyboard xmlns="" xmlns:xsi="x" xsi:type="y">'),
    "space": ('"${$Fast / 4}"', '" ${+$Fast / 4}"'),
    "alphabet": ("Fast", "Lücke"),
    "endless bound": ('"${$Fast - 1}"', '"INF"'),
    "endless time": (after(1), after("INF")),
    "one for true": (speed(3), nested("PrivateAction/VisibilityAction", graphics=1, sensors=1, traffic=1)),
    "zero for false": (speed(3), nested("PrivateAction/ControllerAction/OverrideControllerValueAction", IDLE_BRAKE)),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_an_ordinary_way_to_write_a_file_reads_the_same(file, kind, caplog):
    edit(file, *ORDINARY[kind])
    assert starting_speeds(file) == [20, 5] and not caplog.text


@pytest.mark.parametrize("limit", ["INF", "$Top"])
def test_a_limit_may_be_infinite(file, limit):
    edit(file, "<ParameterDeclarations>", "<ParameterDeclarations>" + parameter("Top", "INF"))
    edit(file.parent / "catalogs" / "cars.xosc", "</Vehicle>", nested("Performance", maxSpeed=limit) + "</Vehicle>")
    assert starting_speeds(file) == [20, 5]


def test_a_path_that_two_files_fit_is_refused(file):
    (file.parent / "MAP.xodr").write_text("")
    edit(file, "map.xodr", "Map.xodr")
    with pytest.raises(InputError, match=r"could be MAP\.xodr or map\.xodr"):
        load_scenario(file)


def test_a_scenario_saved_as_xml_runs_alone_and_in_a_folder(file):
    saved = file.rename(file.with_suffix(".xml"))
    (file.parent / "junit.xml").write_text("<testsuites/>")
    assert starting_speeds(saved) == [20, 5]
    assert [case.key for case in shipped_suite("openscenario", path=str(file.parent))] == ["case.xml"]


def test_a_catalog_is_found_in_any_of_its_files_and_strays_block_nothing(file, caplog):
    folder = file.parent / "catalogs"
    (folder / "cars.xosc").rename(folder / "more.XOSC")
    (folder / "cars.xosc").write_text(nested("OpenSCENARIO/Catalog", CAR.replace('"car" v', '"van" v'), name="cars"))
    (folder / "._cars.xosc").write_bytes(b"\0\5\26\7\xff")
    (folder / "broken.xosc").write_text("<OpenSCENARIO>")
    assert starting_speeds(file) == [20, 5] and not caplog.text
    edit(file, 'entryName="car"', 'entryName="bus"')
    with pytest.raises(InputError, match=r"has no entry 'bus'.*broken\.xosc, line 1: not valid XML"):
        load_scenario(file)


@pytest.mark.parametrize(("length", "warned"), [(4, False), (9, True)])
def test_of_two_entries_that_differ_the_unused_one_is_named(file, caplog, length, warned):
    folder = file.parent / "catalogs"
    (folder / "a.xosc").write_text((folder / "cars.xosc").read_text().replace('length="4"', f'length="{length}"'))
    assert play(load_scenario(file)).moving[0]["length"].tolist() == [4, 4]
    assert ("a.xosc, line 1: Vehicle: car is not used" in caplog.text) == warned


ENTITY = '<!DOCTYPE a [<!ENTITY secret SYSTEM "map.xodr">]><OpenSCENARIO>&secret;'
FAULTS = {
    "line 7: UserDefinedAction: is not supported": (speed(3), "<UserDefinedAction/>"),
    "line 7: TrafficAction: is not supported": (speed(3), nested("GlobalAction/TrafficAction")),
    "line 7: Brake: is not supported while it is active": (speed(3), ORDINARY["zero for false"][1].replace("0", "1")),
    "line 7: .*value: must be from -1e.09 to 1e.09, not inf": ('value="3"', 'value="INF"'),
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
