"""What a map says is honoured, or else named if it is by the ego's way. What is far away blocks nothing."""

import math

import numpy as np
import pytest
from support import CASES, IDEAL, drive, play
from xodr import lane, on_map, road, section
from xosc import nested

from closecall.agents.cruise import Cruise
from closecall.agents.storyboard import Storyboard
from closecall.core.errors import InputError
from closecall.scenarios.importers.opendrive import read_map
from closecall.scenarios.loading import load_scenario, parse_scenario
from closecall.scenarios.roads import road_of

FILES = CASES / "files"


def test_a_car_in_world_coordinates_is_on_a_map_that_its_header_moves():
    result, _ = drive(load_scenario(FILES / "header_offset.xosc"), Cruise(), IDEAL)
    assert (result["collision_x"], result["collision_y"]) == pytest.approx((1120 + 1.4 - 4.5, 498.25), abs=0.1)


def test_the_offset_turns_the_map_about_its_origin_and_then_moves_it(tmp_path):
    offset = nested("offset", x=1000, y=500, z=30, hdg=math.pi / 2)
    moved = road_of(on_map(tmp_path, road(x=10, z=2), header=offset)).line[100]
    assert moved[["x", "y", "z", "sin"]].item() == pytest.approx((1001.75, 610, 32, 1), abs=0.01)
    kept = road_of(on_map(tmp_path, road(x=10, z=2), header=offset, road={"map_offset": False})).line[100]
    assert kept[["x", "y", "z"]].item() == pytest.approx((110, -1.75, 2), abs=0.01)


def test_the_ego_drives_on_where_a_section_is_for_the_other_side_alone():
    result, _ = drive(load_scenario(FILES / "single_side.xosc"), Storyboard(), IDEAL)
    assert result["collided_with"] == "A" and result["min_speed"] == pytest.approx(20)


def test_each_side_keeps_its_own_widths_and_links_through_single_sided_sections(tmp_path):
    sections = [
        section(0, left=lane(1), singleSide=True),
        section(0, right=lane(-1, 3, inner=nested("link/successor", id=-2), slope=0.005), singleSide=True),
        section(100, left=lane(1) + lane(2), singleSide=True),
        section(200, right=lane(-1, 0, type="median") + lane(-2, 4), singleSide=True),
    ]
    found = road_of(on_map(tmp_path, road(sections="".join(sections)), road={"side": "right"}))
    assert found.length == pytest.approx(400, abs=1)
    assert [found.at(s).lane_width for s in (50, 150, 300)] == pytest.approx([3.25, 3.75, 4], abs=0.01)
    assert [found.at(s).oncoming for s in (50, 150, 300)] == [1, 2, 2]


def test_a_car_in_a_reversed_lane_drives_against_s():
    rehearsal = play(load_scenario(FILES / "reversed_lane.xosc"))
    assert rehearsal.moving["vx"][20].tolist() == pytest.approx([20, -10])
    assert (rehearsal.road.at(50).lanes, rehearsal.road.at(50).oncoming) == (3, 2)


@pytest.mark.parametrize(("direction", "ways"), [("standard", [1]), ("Reversed", [-1]), ("both", [1, -1])])
@pytest.mark.parametrize("way", [1, -1])
def test_a_route_goes_only_the_ways_that_its_lane_allows(tmp_path, direction, ways, way):
    text = road(sections=section(0, right=lane(-1, direction=direction)))
    route = {"route": [{"road": 1, "lane": -1, "s": s} for s in (50, 350)[::way]]}
    if way in ways:
        assert road_of(on_map(tmp_path, text, road=route)).line["cos"] == pytest.approx(way)
    else:
        with pytest.raises(InputError, match="no lanes lead here"):
            on_map(tmp_path, text, road=route)


def test_the_way_leaves_a_lane_before_it_is_reversed(tmp_path):
    sections = section(0, right=lane(-1) + lane(-2)) + section(200, right=lane(-1, direction="reversed") + lane(-2))
    found = road_of(on_map(tmp_path, road(sections=sections), road={"length": 400}))
    assert found.points([50, 300], found.lane_centre(0))[:, 1] == pytest.approx([-1.75, -5.25], abs=0.05)


@pytest.mark.parametrize("name", ["prange", "no_prange"])
def test_a_cubic_is_read_over_the_range_that_was_meant(name):
    def collision(name):
        case = {"name": "x", "openscenario": "base.xosc", "road": {"opendrive": f"{name}.xodr"}}
        return drive(parse_scenario(case, "test", folder=FILES), Cruise(), IDEAL)[0]["collision_x"]

    assert collision(name) == pytest.approx(collision("road"), abs=0.01)


def test_a_lane_with_no_width_takes_no_room():
    assert drive(load_scenario(FILES / "widthless_lane.yaml"), Cruise(), IDEAL)[0]["distance"] == pytest.approx(
        120, 0.01
    )
    assert read_map(FILES / "widthless_lane.xodr").roads["2"].edges(0, -3, 10) == (-3.5, -13.5)


def cubic(**attributes):
    return nested("paramPoly3", **dict.fromkeys(("aU", "cU", "dU", "aV", "bV", "cV", "dV"), 0), **attributes)


BROKEN = {
    r"lanes: reach 1e\+06 m": {"sections": section(0, right=lane(-1, 1e6))},
    "paramPoly3: is 1 m long, but its geometry's length is 400 m": {"shape": cubic(bU=1, pRange="normalized")},
    "pRange: must be arcLength or normalized": {"shape": cubic(bU=1, pRange="metres")},
    "direction: must be one of": {"sections": section(0, right=lane(-1, direction="up"))},
    "not numbered outwards": {"sections": section(0, right=lane(-2))},
    "hdg: must be a number": {"hdg": "north"},
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_road_is_refused_if_driven_named_if_near_and_else_ignored(tmp_path, caplog, message):
    far, near = (road(2, y=y, **BROKEN[message]) for y in (5000, 8))
    assert road_of(on_map(tmp_path, road(), far)).length == pytest.approx(400, abs=1) and not caplog.text
    with pytest.raises(InputError, match=rf"road 2 cannot be read: .*\.xodr, line 3: .*{message}"):
        on_map(tmp_path, road(), far, road={"road_id": 2})
    on_map(tmp_path, road(), near)
    assert "road 2 may be by the ego's way, but cannot be read" in caplog.text


@pytest.mark.parametrize("odd", [{"x": 1e300}, {"length": 0}, {"sections": section(1e12, right=lane(-1))}])
def test_an_odd_road_far_away_does_not_stop_traffic(tmp_path, odd):
    pytest.importorskip("sumo")
    _, seen = drive(on_map(tmp_path, road(), road(2, y=900, **odd), traffic={}, duration=0.1), Cruise(), IDEAL)
    assert seen.frames[0].truth.bodies["height"][1:].any()


def in_lane(inner="", **attributes):
    return {"sections": section(0, right=lane(-1, inner=inner, **attributes))}


def in_road(path, inner="", **attributes):
    return {"inner": nested(path, inner, **attributes)}


LEFT_OUT = {
    "signs of type 101": in_road("signals/signal", s=100, t=-5, dynamic="no", type="101"),
    "crossfall": in_road("lateralProfile/crossfall", s=0, a=0.02),
    "lateral shape": in_road("lateralProfile/shape", s=0, t=-3, b=0.02),
    "cross-section surfaces": in_road(
        "lateralProfile/crossSectionSurface/surfaceStrips/strip/linear/coefficients", a=1
    ),
    "CRG surfaces": in_road("surface/CRG", file="bumps.crg", sStart=50, sEnd=90),
    "tunnels": in_road("objects/tunnel", s=50, length=100),
    "included files": in_road("objects/include", file="more.xml"),
    "virtual junctions": in_road("link/successor", elementType="road", elementId=9, elementS=50),
    "patches' own friction": in_road("objects/object", nested("material", friction=0.1), type="patch", s=50),
    "objects with no height": in_road("objects/object", type="barrier", s=50, length=1, width=7),
    "kerbs and bumps": in_road("objects/object", type="obstacle", s=50, length=1, width=7, height=0.08),
    "objects' pitch and roll": in_road("objects/object", type="pole", s=50, t=-6, height=2, roll=1),
    "an object that cannot be read": in_road("objects/object", type="pole", s=50, height="tall"),
    "lanes' own friction": in_lane(nested("material", sOffset=0, friction=0.3)),
    "raised lanes": in_lane(nested("height", sOffset=0, outer=0.1)),
    "lanes' access": in_lane(nested("access", rule="allow", restriction="bus")),
    "road works": in_lane(roadWorks=True),
    "lanes kept level": in_lane(level=True) | in_road("lateralProfile/superelevation", s=0, a=0.05),
    "lanes of type special1": {"sections": section(0, right=lane(-1) + lane(-2, type="special1"))},
}


@pytest.mark.parametrize("what", LEFT_OUT)
def test_what_is_not_simulated_is_named_once_and_only_by_the_way(tmp_path, caplog, what):
    play(on_map(tmp_path, road(), road(2, y=60, **LEFT_OUT[what]), duration=0.1))
    assert not caplog.text
    play(on_map(tmp_path, road(**LEFT_OUT[what]), duration=0.1))
    (message,) = caplog.messages
    assert f"1.xodr: on or by the ego's way, but not simulated: {what}" in message and message.endswith("(line 2)")


def test_a_sign_beyond_the_end_of_the_route_is_not_named(tmp_path, caplog):
    for end, is_named in ((100, False), (320, True)):
        route = [{"road": 1, "lane": -1, "s": s} for s in (0, end)]
        on_map(tmp_path, road(**in_road("signals/signal", s=300, t=-5)), road={"route": route})
        assert ("signs" in caplog.text) == is_named


def test_a_gap_in_the_reference_line_is_named(tmp_path, caplog):
    second = nested("geometry", "<line/>", s=400, x=403, y=0, hdg=0, length=50)
    on_map(tmp_path, road().replace("</planView>", f"{second}</planView>"))
    assert "gaps between a road's geometries" in caplog.text


def test_profiles_that_hold_only_zeros_are_not_named(tmp_path, caplog):
    case = on_map(tmp_path, road(**in_road("lateralProfile/crossfall", s=0, a=0, b=0) | in_lane(level=True)))
    assert not caplog.text and not np.any(road_of(case).line["bank"])
