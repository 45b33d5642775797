from pathlib import Path

import numpy as np
import pytest
from support import CASES, drive, outside

from closecall.agents.cruise import Cruise
from closecall.core.errors import InputError
from closecall.scenarios.importers.opendrive import read_map
from closecall.scenarios.loading import load_scenario, parse_scenario
from closecall.scenarios.roads import build_road
from closecall.scenarios.schema import RoadSpec


def lane(number, kind, width):
    link = f'<link><predecessor id="{number}"/><successor id="{number}"/></link>'
    return f'<lane id="{number}" type="{kind}">{link}<width sOffset="0" a="{width}" b="0" c="0" d="0"/></lane>'


def road(number, x, shape, link):
    return f"""<road id="{number}" length="100" junction="-1"><link>{link}</link>
<planView><geometry s="0" x="{x}" y="20" hdg="0" length="100">{shape}</geometry></planView>
<lanes><laneSection s="0"><left>{lane(1, "driving", 3)}</left><center><lane id="0" type="none"/></center>
<right>{lane(-1, "driving", 3.5)}{lane(-2, "driving", 3.5)}{lane(-3, "shoulder", 2)}</right>
</laneSection></lanes></road>"""


# 100 m along y = 20, then 100 m of a left bend about (100, 220). Two lanes and a shoulder go that way; one comes back.
MAP = f"""<?xml version="1.0"?><OpenDRIVE><header revMajor="1" revMinor="4"/>
{road(7, 0, "<line/>", '<successor elementType="road" elementId="8" contactPoint="start"/>')}
{road(8, 100, '<arc curvature="0.005"/>', '<predecessor elementType="road" elementId="7" contactPoint="end"/>')}
</OpenDRIVE>"""


@pytest.fixture
def on_map(tmp_path):
    def build(text=MAP, encoding="utf-8", **keys):
        (tmp_path / "map.xodr").write_text(text, encoding=encoding)
        return build_road(RoadSpec.model_validate({"opendrive": str(tmp_path / "map.xodr"), "road_id": 7, **keys}))

    return build


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_wider_side_is_followed_onto_the_next_road(on_map, encoding, capfd):
    found = on_map(encoding=encoding, lanes=5, curvature=0.001)
    assert found[1:6] == pytest.approx((2, 3.5, 3.5, -5.5, 0))
    assert (found.at(50).lanes, found.at(50).oncoming, found.at(50).left) == pytest.approx((3, 1, 6.5))
    assert found.length == pytest.approx(100 + 100 * 203.5 / 200, abs=3)
    assert found.line["y"][:95] == pytest.approx(16.5, abs=0.01)
    bend = found.line[110:]
    assert np.hypot(bend["x"] - 100, bend["y"] - 220) == pytest.approx(203.5, abs=0.01)
    assert bend["curvature"][:-3] == pytest.approx(1 / 203.5, rel=0.02)
    assert capfd.readouterr() == ("", "")


def test_the_other_side_runs_the_other_way(on_map):
    found = on_map(road_id=8, side="Left")
    assert (found.lanes, found.lane_width) == (1, 3.0)
    assert found.line["curvature"][50] == pytest.approx(-1 / 198.5, rel=0.02)
    assert (found.line["y"][-1], found.line["cos"][-1]) == pytest.approx((21.5, -1), abs=0.01)


def test_left_hand_traffic_has_its_shoulder_on_the_left(on_map):
    found = on_map(MAP.replace('junction="-1"', 'junction="-1" rule="LHT"'))
    assert found[1:6] == pytest.approx((2, 3.5, 5.5, -3.5, 0))
    assert (found.at(50).oncoming, found.at(50).oncoming_right) == (0, 1)
    assert (found.line["y"][50], found.line["cos"][50]) == pytest.approx((16.5, -1), abs=0.01)


def test_the_first_road_is_whole_however_short_the_length(on_map):
    assert on_map(length=20).length == pytest.approx(100, abs=3)


def test_the_path_is_relative_to_the_scenario_file_and_lanes_are_checked_against_the_map(tmp_path):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps" / "a.xodr").write_text(MAP)
    file = tmp_path / "case.yaml"
    file.write_text("road: {opendrive: maps\\a.xodr, road_id: 7}\nego: {lane: 1}")
    assert load_scenario(file).road.opendrive == str((tmp_path / "maps" / "a.xodr").resolve())
    file.write_text("road: {opendrive: maps/a.xodr, road_id: 7}\nego: {lane: 2}")
    with pytest.raises(InputError, match="there is no lane 2"):
        load_scenario(file)


FAULTS = {
    "not valid XML": MAP[:300],
    "not an OpenDRIVE map": "<html/>",
    "planView": MAP.replace("planView", "plan"),
    "has no driving lane": MAP.replace("<width", "<wide"),
    "no road 7; its longest roads are 9, 8": MAP.replace('"7"', '"9"'),
    "not numbered outwards": MAP.replace('lane id="-2"', 'lane id="-4"'),
    "line 3: geometry: hdg: nan is not finite": MAP.replace('hdg="0"', 'hdg="nan"'),
    "no driving lane": MAP.replace("driving", "sidewalk"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_bad_map_is_refused(on_map, message):
    with pytest.raises(InputError, match=message):
        on_map(FAULTS[message])


def test_a_missing_file_is_named():
    with pytest.raises(InputError, match=r"^gone\.xodr: no such file$"):
        read_map("gone.xodr")


def test_a_decimal_comma_is_named_with_its_file_and_attribute():
    with pytest.raises(InputError, match=r"decimal_comma\.xodr, line 4: .*length: .*200,0.*comma"):
        load_scenario(CASES / "decimal_comma.yaml")


def test_an_arc_with_no_curvature_is_a_straight():
    result, frames = drive(load_scenario(CASES / "flat_arc.yaml"), Cruise())
    assert not result["off_road"] and result["distance"] == pytest.approx(100, abs=2)
    assert frames.ego("y") == pytest.approx([-1.75] * 201, abs=0.25)


def test_a_town_needs_a_map_from_the_server():
    spec = parse_scenario({"name": "x", "road": {"town": "Tiny", "road_id": 7}, "ego": {}}, "test").road
    with pytest.raises(InputError, match="only sim=carla"):
        build_road(spec)


def test_every_lane_of_town04_is_where_carlas_own_parser_has_it():
    carla, path = pytest.importorskip("carla"), outside("opendrive/Town04.xodr")
    network, places = read_map(path), carla.Map("town", Path(path).read_text()).generate_waypoints(7.0)
    assert len(places) > 4000
    for place in places:
        road, at = network.roads[str(place.road_id)], place.transform.location
        x, y, *_ = road.curve.pose(place.s, road.centre(place.section_id, place.lane_id, place.s))
        assert (x, y) == pytest.approx((at.x, -at.y), abs=0.03)


def test_a_single_winding_road_is_read_whole():
    found = build_road(RoadSpec(opendrive=outside("opendrive/curves.xodr"), road_id=1))
    assert found.lanes == 1 and found.length == pytest.approx(1154, abs=6)
    assert found.line["curvature"][200] == pytest.approx(1 / (1 / 0.007 + found.lane_width / 2), rel=0.01)


def test_a_road_has_its_maps_heights():
    carla = pytest.importorskip("carla")
    spec = {"opendrive": outside("opendrive/Town04.xodr"), "road_id": 38, "length": 300}
    line, town = build_road(RoadSpec(**spec)).line, carla.Map("town", Path(spec["opendrive"]).read_text())
    for row in line[10:290:40]:
        place = town.get_waypoint(carla.Location(row["x"], -row["y"], row["z"])).transform.location
        assert row["z"] == pytest.approx(place.z, abs=0.05)
    assert np.ptp(line["z"]) > 2.0 and not build_road(RoadSpec(**spec, map_heights=False)).line["z"].any()


def test_of_two_stacked_roads_a_height_chooses_and_a_body_keeps_to_its_level():
    network = read_map(CASES / "files" / "flyover.xodr")
    assert [network.locate(152, -2, z=z).road.id for z in (-5, 0, 3, 4, 7.2)] == ["1", "1", "1", "2", "2"]
    assert network.locate(152, -2, z=7).z == 7 and network.locate(140, -2, z=7).road.id == "1"
    on_the_verge = network.locate(152, -11, last=network.locate(151, -7, z=0))
    assert on_the_verge.road.id == "1" and network.locate(152, -11).road.id == "2"
    assert network.locate(152, -100, last=on_the_verge).road.id == "2"
