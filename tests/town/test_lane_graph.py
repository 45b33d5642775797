"""What is read of a map's rules, against our own crossroads and CARLA's reading of its towns."""

import math

import numpy as np
import pytest
from junction import ARMS
from support import ROOT
from town.streets import LINE, LIT, case

from closecall.core.errors import InputError
from closecall.core.lanes import GREEN, LIGHT, RED, STOP, YELLOW
from closecall.runner import main
from closecall.scenarios.importers.opendrive import read_map
from closecall.scenarios.importers.opendrive.signals import rules_of
from closecall.scenarios.lanes.along import lane_graph, lanes_near
from closecall.scenarios.maps.corridor import road_along
from closecall.scenarios.maps.routing import shortest_way, waypoint_at
from closecall.sim.traffic.opening import set_up

TOWNS = sorted((ROOT.parent / "shared" / "data" / "opendrive" / "towns").glob("*.xodr"))
LIMIT = '<type s="0" type="town"><speed max="25" unit="mph"/></type>'
SIGN = '<objects><object id="1" name="Speed_30" s="50" t="5"/></objects>'
CROSSING = '<objects><object id="2" type="crosswalk" s="5" t="0" length="3" width="9"/></objects>'


def given_way_to(scenario):
    setting = set_up(scenario)
    lanes, conflicts = lanes_near(setting.network, setting.road), setting.lanes().conflicts
    return {lanes[row["lane"]].stretches[0].road.id for row in conflicts if row["gives_way"]}


@pytest.mark.parametrize(
    ("to", "rule", "signals", "expected"),
    [
        ("east", "RHT", {}, {"south_north"}),
        ("east", "LHT", {}, {"north_south"}),
        ("east", "RHT", {"south": "stop", "north": "give way"}, set()),
        ("north", "RHT", {"south": "stop", "north": "stop"}, {"east_west", "east_north"}),
        ("south", "RHT", {"west": "give way"}, {"north_south", "east_south"}),
    ],
)
def test_signs_come_first_then_turns_and_then_the_kerb_side(to, rule, signals, expected, tmp_path):
    found = given_way_to(case(tmp_path, to, signals, rule=rule))
    assert found - ({"east_south"} if to == "north" else set()) == expected  # opposite left turns may or may not meet


def test_lines_conflicts_crossings_and_limits_lie_where_the_geometry_says(tmp_path):
    extras = {"west": LIMIT + SIGN, "east": CROSSING}
    graph = set_up(case(tmp_path, "east", {"west": "stop"}, extras, ego={"speed": 10})).lanes()
    assert graph.stop_lines.tolist() == [pytest.approx((LINE, LINE + 20, STOP, -1), abs=0.6)]
    across = graph.conflicts[~graph.conflicts["merges"] & (abs(graph.lanes["turn"][graph.conflicts["lane"]]) < 0.1)]
    assert (across["start"] + across["end"]) / 2 == pytest.approx([LINE + 8.25, LINE + 11.75], abs=0.6)
    assert graph.crossings.tolist() == [pytest.approx((LINE + 23.5, LINE + 26.5, 6.25, -2.75), abs=0.6)]
    assert graph.limits[[30, 60, 110, 150]] == pytest.approx([25 * 0.44704, 30 / 3.6, 30 / 3.6, math.inf])


def test_an_ego_that_starts_above_the_limit_has_none_and_a_key_lifts_all_rules(tmp_path):
    assert np.isinf(set_up(case(tmp_path, extras={"west": LIMIT}, ego={"speed": 20})).lanes().limits).all()
    assert set_up(case(tmp_path, signals=LIT, road={"map_rules": False})).lanes() is None


def test_controllers_take_turns_and_a_scenario_overrules_them(tmp_path):
    lights = {"start": 1, "set": {"east": [{"at": 5, "state": "Yellow"}]}}
    timetable = set_up(case(tmp_path, signals=LIT, lights=lights)).lights()
    shown = [dict(zip(timetable.ids, timetable.at(time), strict=True)) for time in (0, 9, 12, 14, 29)]
    assert [one["west"] for one in shown] == [GREEN, YELLOW, RED, RED, GREEN]
    assert [one["north"] for one in shown] == [RED, RED, RED, GREEN, RED]
    assert [one["east"] for one in shown] == [GREEN, *[YELLOW] * 4]


def test_an_unknown_light_is_named(tmp_path):
    with pytest.raises(InputError, match=r"lights.set.7: the map has no light 7; it has west"):
        case(tmp_path, signals=LIT, lights={"set": {7: "red"}})


@pytest.mark.parametrize("file", TOWNS, ids=lambda file: file.stem)
def test_the_lanes_under_each_light_and_stop_sign_are_carlas(file):
    town, theirs = pytest.importorskip("carla").Map("town", file.read_text(encoding="utf-8")), set()
    for mark in town.get_all_landmarks():
        lanes = (lane for first, last in mark.get_lane_validities() for lane in range(first, last + 1) if lane)
        if mark.type in ("1000001", "206"):
            theirs |= {(str(mark.road_id), lane, LIGHT if mark.is_dynamic else STOP) for lane in lanes}
    lines = rules_of(read_map(file)).lines
    ours = {(lane.road.id, lane.lane, line.rule) for lane, line in lines.items() if line.rule in (LIGHT, STOP)}
    assert len(ours) > 50 and ours == theirs


def test_the_map_command_lists_routes_that_can_be_pasted_and_draws(tmp_path, capsys):
    file = case(tmp_path, signals={"west": "stop"}).road.opendrive
    assert main(["map", file]) == main(["map", file, "--draw", str(tmp_path / "map.svg")]) == 0
    text = capsys.readouterr().out
    assert "  route: [{road: west, lane: 1}, {road: north, lane: -1}]  # left, stop" in text
    assert all(f"road {name}: 100 m, from junction 1 to a dead end" in text for name in ARMS)
    assert (tmp_path / "map.svg").stat().st_size and main(["map", file, "--junction", "9"]) == 2


@pytest.mark.parametrize("file", [one for one in TOWNS if one.stem == "Town10HD"], ids=lambda file: file.stem)
def test_a_route_that_changes_lane_in_a_junction_obeys_the_light_of_its_approach(file):
    network = read_map(file)
    ends = [waypoint_at(network.roads["1"], 21.5, 1), waypoint_at(network.roads["22"], 0.9, -1)]
    road = road_along(network, shortest_way(ends))
    graph = lane_graph(network, road, 0.0)
    facing = graph.lights["yaw"][graph.stop_lines["light"]] - road.line["yaw"][graph.stop_lines["s"].astype(int)]
    assert len(facing) == 3 and (np.cos(facing) > 0.95).all()
