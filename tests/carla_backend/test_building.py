"""The generated road and the props, with no server."""

import math

import carla
import numpy as np
import pytest
import shapely
from support import scenario

from closecall.core.geometry import outlines
from closecall.core.messages import BODY
from closecall.scenarios.maps.writing import LEAD, to_opendrive
from closecall.scenarios.roads import build_road
from closecall.scenarios.schema import RoadSpec
from closecall.sim.carla.blueprint_matching import Model, Stock, fit_scenario, tiles

WINDING = tuple((x, 30 * math.sin(x / 40)) for x in range(0, 400, 2))
MACHINE = Model("machine", 0.87, 1.10, 2.11)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"curvature": 0.004},
        {"curvature": -0.004, "lanes": 4, "oncoming_lanes": 2, "shoulders": (0.0, 2.0)},
        {"curvature": 0.05, "length": 100.0, "lanes": 1},
        {"curvature": 1e-5, "length": 5000.0},
        {"curvature": -1e-7, "length": 2000.0},
        {"centre_line": WINDING, "lane_width": 3.0},
    ],
    ids=lambda fields: " ".join(fields) or "straight",
)
def test_carla_finds_the_lanes_where_ours_are(fields):
    road = build_road(RoadSpec(**fields))
    town = carla.Map("generated", to_opendrive(road))
    for lane in range(road.lanes):
        lane_id = road.oncoming - lane - (lane >= road.oncoming)
        for s in np.linspace(-50.0, road.length + 100.0, 300):
            point = town.get_waypoint_xodr(1, lane_id, s + LEAD)
            where = point.transform.location
            assert math.dist((where.x, -where.y), road.points(s, road.lane_centre(lane))) < 0.05
            assert point.lane_type == carla.LaneType.Driving
        start = town.get_waypoint_xodr(1, lane_id, LEAD).transform.rotation.yaw
        assert math.cos(math.radians(start) + road.line["yaw"][0]) == pytest.approx(-1 if lane < road.oncoming else 1)


def test_a_generated_road_has_its_heights():
    road = build_road(RoadSpec(grade=0.05, vertical_curves=[{"start": 150.0, "to": -0.04, "radius": 1500.0}]))
    town = carla.Map("generated", to_opendrive(road))

    def height(s):
        return town.get_waypoint_xodr(1, -1, s + LEAD).transform.location.z

    for s in (20.0, 100.0, 200.0, 280.0):
        assert height(s) - height(0.0) == pytest.approx(0.05 * s - max(s - 150.0, 0.0) ** 2 / 3000.0, abs=0.05)


def test_props_close_an_outline_without_overhanging_it():
    rng = np.random.default_rng(0)
    for _ in range(40):
        body = np.zeros(1, BODY)[0]
        for field, value in zip(("x", "y", "yaw"), rng.uniform(-9, 9, 3), strict=True):
            body[field] = value
        body["length"], body["width"] = rng.uniform(1.1, 8.0, 2)
        wanted = shapely.Polygon(outlines(*(body[field] for field in ("x", "y", "yaw", "length", "width"))))
        x, y, yaw = np.transpose(list(tiles(body, MACHINE)))
        built = shapely.union_all(shapely.polygons(outlines(x, y, yaw, MACHINE.length, MACHINE.width)))
        assert wanted.buffer(1e-6).contains(built)
        assert built.buffer(2e-3).contains(wanted.exterior)


def test_obstacles_grow_away_from_the_ego():
    small = {"size": (0.2, 0.3), "s": 150.0}
    case = scenario(obstacles={"left": {"lane": 0, **small}, "right": {"lane": 2, **small}, "on": {"lane": 1, **small}})
    stock = Stock(Model("car", 4.9, 2.1, 1.5), [], [], [MACHINE])
    left, right, on = fit_scenario(case, build_road(case.road), stock)[0].obstacles.values()
    assert left.size == (0.87, 1.10)
    assert [thing.s - 0.87 / 2 for thing in (left, right, on)] == pytest.approx([149.9] * 3)
    assert (left.offset - 0.55, right.offset + 0.55, on.offset) == pytest.approx((-0.15, 0.15, 0.0))
