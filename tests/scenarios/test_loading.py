import codecs
import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import affinity, box

from closecall.core.errors import InputError
from closecall.scenarios.loading import dump_scenario, load_scenario, parse_scenario

CLEAN = """\
name: Überholen
duration: 10.0
road: {lanes: 3, lane_width: 3.6, length: 800, shoulders: [1.4, 1.0], curvature: 0.0}  # 1/m
ego: {lane: 1, s: 100.0, speed: 25}
actors:
  neighbour:
    kind: car
    lane: 2
    s: 102.0
    speed: 22.2
    actions:
      - {at: 2.0, change_lane: {to: 1, lateral_speed: 1.5, lateral_accel: 3.0}}
      - {at: 5.0, change_speed: {to: 0.0, rate: 6.0}}
obstacles:
  crate: {lane: 0, s: 300.0, offset: -0.5, size: [1.0, 1.0], mapped: true}
"""
quick = settings(derandomize=True, deadline=None, database=None, max_examples=100)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    def load(content):
        path = tmp_path_factory.getbasetemp() / "case.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(path)

    return load


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new, 1)


def test_a_clean_file_gives_its_values(load):
    scenario = load(CLEAN)
    assert (scenario.name, scenario.ego.speed, scenario.road.shoulders) == ("Überholen", 25.0, (1.4, 1.0))
    assert scenario.actors["neighbour"].actions[1].change_speed.rate == 6.0
    assert scenario.obstacles["crate"].mapped is True


SAME = {
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "a comment in another code page": CLEAN.encode("cp1252") + "# 追い越し".encode("cp932"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no-break spaces": CLEAN.replace("  ", "\xa0\xa0"),
    "document marks": f"---\n{CLEAN}...\n",
    "quoted numbers": re.sub(r"(?<=[ \[])(-?[\d.]+)(?=[,\]}\n])", r'"\1"', CLEAN),
    "upper case": re.sub(r"\b(?!neighbour|crate)(\w+:|car|true)", lambda match: match[0].upper(), CLEAN),
    "hyphens": CLEAN.replace("_", "-"),
    "km/h": edited("speed: 25", "speed: 90 KM/H"),
    "other units": edited("s: 300.0", "s: 0.3 km").replace("6.0", "6 m/s²").replace("at: 2.0", "at: 2000ms"),
    "leading zero": edited("s: 100.0", "s: 0100"),
    "exponent": edited("s: 100.0", "s: 1e2"),
    "true minus": edited("-0.5", "−0.5"),
    "empty table": CLEAN + "walls:\n",
    "merge": edited("{lane: 1, s", "{<<: {lane: 1, speed: 3}, s"),
}


@pytest.mark.parametrize("variant", SAME)
def test_other_ways_to_save_or_type_it_give_the_same_scenario(load, variant):
    assert load(SAME[variant]) == load(CLEAN)


def test_a_guessed_code_page_is_reported(load, caplog):
    load(CLEAN.encode("cp1252"))
    assert "line 1: not UTF-8, so read as Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("speed: 25", "sped: 25", "line 4: ego.sped: unknown key; did you mean 'speed'?"),
        ("ego:", "egoo:", "line 4: egoo: unknown key; did you mean 'ego'?"),
        ("rate:", "rat:", "line 13: actors.neighbour.actions.1.change_speed.rat: unknown key; did you mean 'rate'?"),
        ("speed: 25", "xyz: 25", "ego.xyz: unknown key; the choices are: lane, s, offset"),
        ("[1.0, 1.0]", "[-1.0, 1.0]", "line 15: obstacles.crate.size.0: must be more than 0, not -1"),
        ("[1.0, 1.0]", "[1.0]", "obstacles.crate.size: has too few entries"),
        ("102.0", ".nan", "line 9: actors.neighbour.s: must be a finite number"),
        ("22.2", "1e999", "actors.neighbour.speed: must be a finite number"),
        ("22.2", "", "actors.neighbour.speed: has no value"),
        ("22.2", "yes", "actors.neighbour.speed: must be a number, not 'yes'"),
        ("22.2", "22,2", "write a decimal point"),
        ("speed: 25", "speed: 25,5", "write a decimal point"),
        ("22.2", "80 knots", "unknown unit; use one of m/s, km/h"),
        ("22.2", "130", "must be at most 100, not 130; a bare speed is in m/s"),
        ("lane: 2", "lane: 3", "line 8: actors.neighbour.lane: there is no lane 3"),
        ("to: 1", "to: 5", "line 12: actors.neighbour.actions.0.change_lane.to: there is no lane 5"),
        ("lane: 2", "lane: 1.5", "must be a whole number"),
        ("300.0", "801", "obstacles.crate.s: 801 m is off the road, which runs from 0 to 800 m"),
        ("100.0", "-1", "ego.s: -1 m is off the road"),
        ("speed: 25", "offset: 6", "ego.offset: the ego starts over the kerb"),
        ("lane: 2", "lane: 1", "line 6: actors.neighbour: overlaps ego at the start"),
        ("obstacles:", "walls: {w: {start: 0, end: 500, offset: -3}}\nobstacles:", "walls.w: overlaps ego"),
        ("obstacles:", "walls: {w: {start: 9, end: 5, offset: 3}}\nobstacles:", "walls.w.end: must be beyond"),
        ("lane: 2", "lane: 2\n    lane: 0", "line 9: the key 'lane' is given twice; the first is on line 8"),
        ("lane: 2", "lane: 2\n    Lane: 0", "the key 'lane' is given twice"),
        ("crate", "neighbour", "obstacles.neighbour: this name is taken"),
        ("{at: 5.0, change_speed: {to: 0.0, rate: 6.0}}", "{at: 5.0}", "needs change_lane or change_speed"),
        ("kind: car", "kind: tram", "must be 'car' or 'pedestrian'"),
        ("curvature: 0.0", "curvature: 250", "road.curvature: is 1 / radius"),
        ("curvature: 0.0", "curvature: 0.01", "road.length: must be under 628 m"),
        ("curvature: 0.0", "oncoming_lanes: 3", "road.oncoming_lanes: must be fewer"),
        ("curvature: 0.0", "opendrive: a.xodr", "opendrive needs a road_id"),
        ("  neighbour", "\tneighbour", "line 6: not valid YAML: indent with spaces"),
        ("obstacles:", "---\nobstacles:", "a second YAML document"),
        ("10.0", "4001", "duration: must be at most 4000"),
    ],
)
def test_a_mistake_gets_one_line_that_names_the_file_key_and_cause(load, old, new, message):
    with pytest.raises(InputError) as raised:
        load(edited(old, new))
    assert "case.yaml" in str(raised.value) and message in str(raised.value) and "\n" not in str(raised.value)


def crowd(count, duration):
    actors = "".join(f"  a{index}: {{s: {10 * index}}}\n" for index in range(count))
    return f"duration: {duration}\nroad: {{length: 9000}}\nego: {{lane: 1}}\nactors:\n{actors}"


REFUSED = {
    "the file is empty": "# nothing\n",
    "expected `key: value` lines": "- 1\n",
    "not a text file": b"PK\x03\x04\x14\x00",
    "neither UTF-8 nor Windows-1252": "name: Обгон".encode("cp1251"),
    "limit of 2 MB": CLEAN + "#" * 2_000_000,
    "limit of 200,000 values": "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
    "no finished anchor": "ego: &loop {again: *loop}",
    "limit of 20 levels": "ego: " + "[" * 30 + "]" * 30,
    "limit of 500 entries": crowd(501, 5),
    "limit of 30,000 s": crowd(100, 301),
}


@pytest.mark.parametrize("message", REFUSED)
def test_files_past_the_limits_are_refused(load, message):
    with pytest.raises(InputError, match=message):
        load(REFUSED[message])


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.yaml: no such file"):
        load_scenario(tmp_path / "gone.yaml")
    with pytest.raises(InputError, match="not a regular file"):
        load_scenario(tmp_path)


def test_a_file_runs_no_code_and_reads_no_environment(load, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="is not allowed"):
        load(edited("Überholen", f"!!python/object/apply:os.mkdir ['{tmp_path / 'made'}']"))
    assert not (tmp_path / "made").exists()
    with pytest.raises(InputError, match="_target_: unknown key"):
        load(CLEAN + "_target_: os.getcwd\n")
    monkeypatch.setenv("CLOSECALL_TEST", "12")
    assert load(edited("Überholen", "${oc.env:CLOSECALL_TEST}")).name == "${oc.env:CLOSECALL_TEST}"
    with pytest.raises(InputError, match="must be a number"):
        load(edited("22.2", "${oc.env:CLOSECALL_TEST}"))


def test_defaults_follow_the_file_name_and_the_kind(load):
    scenario = load("ego: {s: 9}\nactors: {no: {kind: Pedestrian, s: 50}}")
    assert (scenario.name, scenario.actors["no"].size) == ("case", (0.5, 0.5))


@pytest.mark.parametrize(("spare", "warned"), [(0.2, False), (-0.2, True)])
def test_a_start_with_no_room_to_stop_is_reported(load, caplog, spare, warned):
    s = 4.5 + 25**2 / (2 * 0.9 * 9.81) + spare
    load(f"ego: {{speed: 25}}\nactors: {{stopped: {{s: {s}}}, beside: {{lane: 1, s: 9}}}}")
    assert ("0.2 m too near to brake for actors.stopped" in caplog.text) == warned


@quick
@given(st.floats(-6, 6), st.floats(-4, 4), st.floats(-180, 180))
def test_the_overlap_check_agrees_with_shapely(ahead, offset, heading):
    crate = {"lane": 1, "s": 100 + ahead, "offset": offset, "size": [3, 1], "heading_deg": heading}
    mapping = {"name": "x", "ego": {"lane": 1, "s": 100}, "obstacles": {"crate": crate}}
    shape = affinity.translate(affinity.rotate(box(-1.5, -0.5, 1.5, 0.5), heading), ahead, offset)
    ego = box(-2.25, -0.9, 2.25, 0.9)
    if ego.intersection(shape).area > 1e-9:
        with pytest.raises(InputError, match="overlaps ego"):
            parse_scenario(mapping, "test")
    elif ego.distance(shape) > 1e-9:
        assert parse_scenario(mapping, "test").obstacles["crate"].offset == offset


@quick
@given(
    st.text("aÜ中 \n\t:#'\"\\{[&*!-0.$", min_size=1, max_size=8)
    | st.sampled_from(["null", "Null", "nUll", "~", "007"]),
    st.floats(0, 90),
)
def test_a_dumped_scenario_loads_as_an_equal_one(load, name, speed):
    scenario = load(CLEAN)
    scenario = scenario.model_copy(update={"name": name, "ego": scenario.ego.model_copy(update={"speed": speed})})
    assert load(dump_scenario(scenario)) == scenario


@quick
@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text("{}[]:,-&*!?|>'\"# \n\t0e.x\\", max_size=5))
def test_a_damaged_file_loads_or_is_refused_but_never_crashes(load, at, cut, typed):
    try:
        assert math.isfinite(load(CLEAN[:at] + typed + CLEAN[at + cut :]).ego.speed)
    except InputError as error:
        assert "case.yaml" in str(error)
