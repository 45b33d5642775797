import sys

import numpy as np
import pytest
from support import IDEAL, drive, outside, play

from closecall.agents.aeb import Aeb
from closecall.core.errors import InputError
from closecall.core.smoothing import rolling_yaw, smoothed
from closecall.scenarios.suites.cases import BadCaseError

reader = pytest.importorskip("commonroad.common.file_reader")


def point(x, y):
    return f"<point><x>{x:.4f}</x><y>{y:.4f}</y></point>"


def lanelet(number, left, right, beside, start=0, end=100):
    bounds = [
        f"<{side}>{point(start, y)}{point(end, y)}</{side}>" for side, y in (("leftBound", left), ("rightBound", right))
    ]
    return f'<lanelet id="{number}">{"".join(bounds)}{beside}<laneletType>urban</laneletType></lanelet>'


def state(tag, step, x, y):
    values = {"orientation": 0, "time": step, "velocity": 0}
    exact = "".join(f"<{name}><exact>{value}</exact></{name}>" for name, value in values.items())
    return f"<{tag}><position>{point(x, y)}</position>{exact}</{tag}>"


def obstacle(number, kind, steps, x, y, speed):
    first, *rest = [(step, x + speed * (step - steps[0]) / 10, y) for step in steps]
    shape = "<shape><rectangle><length>4</length><width>2</width></rectangle></shape>"
    trajectory = f"<trajectory>{''.join(state('state', *row) for row in rest)}</trajectory>" if rest else ""
    tag = "dynamicObstacle" if rest else "staticObstacle"
    return f'<{tag} id="{number}"><type>{kind}</type>{shape}{state("initialState", *first)}{trajectory}</{tag}>'


# Two lanes along +x, between y = 0 and -7, and one opposing lane. Car 10 closes on a parked car; car 11 comes late.
TRAFFIC = f"""<commonRoad commonRoadVersion="2020a" benchmarkID="ZAM_Test-1_1_T-1" timeStepSize="0.1" date="2020-01-01"
author="" affiliation="" source=""><location><geoNameId>-999</geoNameId><gpsLatitude>999</gpsLatitude>
<gpsLongitude>999</gpsLongitude></location><scenarioTags/>
{lanelet(1, 0, -3.5, '<adjacentLeft ref="3" drivingDir="opposite"/><adjacentRight ref="2" drivingDir="same"/>')}
{lanelet(2, -3.5, -7, '<adjacentLeft ref="1" drivingDir="same"/>')}
{lanelet(3, 0, 3.5, '<adjacentLeft ref="1" drivingDir="opposite"/>', 100, 0)}
{obstacle(20, "parkedVehicle", [0], 46, -5.25, 0)}
{obstacle(10, "car", range(31), 10, -5.0, 10)}
{obstacle(11, "car", range(10, 21), 40, -1.75, 15)}
{obstacle(12, "truck", range(25, 31), 5, -1.75, 15)}
</commonRoad>"""


@pytest.fixture
def recorded(suite, tmp_path):
    def build(text=TRAFFIC):
        (tmp_path / "street.xml").write_text(text)
        return suite("recorded", path=str(tmp_path))

    return build


def test_each_car_in_turn_is_the_ego_on_its_own_road(recorded):
    first, second = (case.scenario for case in recorded())
    assert (first.road.lanes, first.road.oncoming_lanes, first.road.lane_width) == (3, 1, 3.5)
    assert (first.ego.lane, first.ego.offset, first.ego.speed, first.ego.size) == (2, 0.25, 10, (4, 2))
    assert (first.duration, first.ego.hold_until, second.duration, second.ego.lane) == (3, 3, 1, 1)
    assert set(second.actors) == {"car_10", "parkedVehicle_20"}
    assert second.actors["car_10"].recording[0] == (0, 20, -5, 0)


def test_others_exist_only_while_they_are_recorded(recorded):
    script = play(case := recorded()[0].scenario)
    heights = script.moving["height"][:, case.body_names.index("car_11")]
    assert np.flatnonzero(heights).tolist() == list(range(20, 41))


def test_the_agent_is_counted_but_has_no_control(recorded):
    result, frames = drive(recorded()[0].scenario, Aeb(), IDEAL)
    assert result["intervened"] and not result["collided"]
    assert frames.ego("x") == pytest.approx(np.linspace(10, 40, 61))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRAFFIC[:500], "line 4: not valid XML"),
        ("<html/>", "not a CommonRoad"),
        (TRAFFIC.replace(">car<", ">bus<"), "no car"),
    ],
    ids=["cut short", "other XML", "no cars"],
)
def test_a_bad_file_is_refused(recorded, text, message):
    with pytest.raises(InputError, match=message):
        recorded(text)


def test_the_missing_extra_is_named(recorded, monkeypatch):
    monkeypatch.setitem(sys.modules, "commonroad.common.file_reader", None)
    with pytest.raises(InputError, match=r"pip install .commonroad-io"):
        recorded()


def test_smoothing_removes_jitter_and_keeps_braking():
    time = np.arange(60) / 10
    true = 20 * time - 1.5 * time**2
    assert smoothed(true, 20) == pytest.approx(true, abs=1e-6)
    accel = np.diff(smoothed(true + np.random.default_rng(0).normal(0, 0.05, 60), 20), 2) * 100
    assert accel == pytest.approx(-3, abs=1)  # unsmoothed, it strays by 30 m/s²


@pytest.mark.parametrize("backwards", [False, True])
def test_yaw_on_a_circle_trails_the_path_by_the_slip_angle(backwards):
    angle = np.arange(400) * 0.002
    yaw = rolling_yaw(20 * np.column_stack([np.sin(angle), 1 - np.cos(angle)]), 0.1 + np.pi * backwards, 1.4)
    assert angle[-1] - yaw[-1] + np.pi * backwards == pytest.approx(np.arcsin(1.4 / 20), abs=0.002)


def test_real_cars_stay_near_their_recordings_and_on_their_roads(suite):
    folder = outside("commonroad")
    cases = suite("recorded", path=folder)
    names = {case.parameters["recording"] for case in cases}
    raw = {name: reader.CommonRoadFileReader(f"{folder}/{name}").open()[0] for name in names}
    assert len(cases) == 58
    for case in cases:
        script = play(case.scenario)
        ego, road = script.moving[:, 0], script.road
        car = raw[case.parameters["recording"]].obstacle_by_id(int(case.parameters["car"].removeprefix("car_")))
        x, y = np.transpose([state.position for state in [car.initial_state, *car.prediction.trajectory.state_list]])
        assert np.hypot(ego["x"][::2] - x, ego["y"][::2] - y).max() < 0.7
        assert np.hypot(ego["ax"], ego["ay"]).max() < 6
        assert road.right < ego["d"].min() and ego["d"].max() < road.left and ego["s"].max() < road.length
        assert np.cos(ego["yaw"] - road.line["yaw"][ego["s"].astype(int)]).min() > 0.95
        assert case.scenario.ego.lane >= road.oncoming


def test_a_repeated_first_state_is_read_once(recorded):
    again = TRAFFIC.replace("<trajectory>", f"<trajectory>{state('state', 0, 10, -5.0)}", 1)
    assert recorded(again)[0].scenario.ego.speed == 10


def test_sets_of_places_are_refused_by_element_and_line(recorded):
    with pytest.raises(InputError, match=r"line 8: .*occupancySet.*where a body may be"):
        recorded(TRAFFIC.replace("<trajectory>", "<occupancySet/><trajectory>", 1))


def test_a_bad_file_in_a_folder_costs_one_case(recorded, tmp_path):
    (tmp_path / "broken.xml").write_text(TRAFFIC[:500])
    cases = recorded()
    with pytest.raises(BadCaseError, match=r"broken\.xml, line 4"):
        cases[0]
    assert [case.key for case in cases[1:]] == ["street.xml/car_10", "street.xml/car_11"]


def test_buildings_are_named(recorded, caplog):
    shape = f"<shape><polygon>{point(0, 9)}{point(9, 9)}{point(9, 20)}</polygon></shape>"
    building = f'<environmentObstacle id="30"><type>building</type>{shape}</environmentObstacle>'
    assert len(recorded(TRAFFIC.replace("</commonRoad>", f"{building}</commonRoad>"))) == 2
    assert "street.xml, line 11: environment obstacles" in caplog.text


def test_a_lane_too_wide_to_be_one_is_refused(recorded):
    with pytest.raises(InputError, match=r"street\.xml.*lanelet 3 is 1e\+06 m wide"):
        recorded(TRAFFIC.replace("<y>3.5000</y>", "<y>1000000</y>"))[0]
