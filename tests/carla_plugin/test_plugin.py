"""The plugin under models of ScenarioRunner and Leaderboard, on the stand-in server."""

import math
import subprocess
import sys
from pathlib import Path

import carla
import numpy as np
import pytest
import shapely
from carla_plugin.harnesses import KINDS, PLUGIN, Option, Rig, check_limits, load, mercator, world_of
from carla_server.driving import TOWN04
from support import ROOT

from closecall.agents.plugin.harness_route import Locator, road_of
from closecall.core.errors import InputError
from closecall.scenarios.maps.writing import LEAD, to_opendrive
from closecall.scenarios.roads import build_road
from closecall.scenarios.schema import RoadSpec

CORNER = (
    *((x, 0.0) for x in range(0, 40, 2)),
    *((40 + 12 * math.sin(a), 12 * math.cos(a) - 12) for a in np.linspace(0, math.pi / 2, 10)),
    *((52.0, -y) for y in range(14, 80, 2)),
)


def town_of(**road):
    text = to_opendrive(build_road(RoadSpec(**road))).replace("+lat_0=0 +lon_0=0", "+lat_0=49 +lon_0=8")
    return carla.Map("town", text.replace('type="shoulder"', 'type="border"'))


def route_on(town, lane_id, length, spacing=1):
    points = (town.get_waypoint_xodr(1, lane_id, LEAD + s) for s in range(0, length + 1, spacing))
    return [(point.transform, Option.LANEFOLLOW) for point in points]


def config_file(tmp_path, text):
    (path := tmp_path / "agent.yaml").write_text(text)
    return str(path)


def footprint(actor):
    corners = actor.bounding_box.get_world_vertices(actor.get_transform())
    return shapely.MultiPoint([(corner.x, corner.y) for corner in corners]).convex_hull


def drive(server, kind, agent, town, route, seconds, other=None, other_speed=0.0):
    """Yields the rig and the other car after each step."""
    with world_of(server, town.to_opendrive()) as (world, rigs):
        if other:
            other.location.z = 0.1
            other = world.spawn_actor(world.get_blueprint_library().find("vehicle.audi.tt"), other)
        rigs.append(rig := Rig(kind, agent, world, route[0][0]))
        for _ in range(round(seconds / 0.05)):
            if other_speed:
                other.set_target_velocity(carla.Vector3D(other_speed, 0.0, 0.0))
            rig.step()
            yield rig, other


@pytest.mark.parametrize(
    ("kind", "config", "passes"),
    [
        ("scenario_runner", "agent: potential_field", True),
        ("leaderboard_1", "agent: aeb", False),
        ("leaderboard_2", "{agent: potential_field, track: MAP}", True),
        ("leaderboard_2", "agent: guardian", False),  # with no map, it knows of no other lane
    ],
)
def test_it_avoids_a_parked_car(monkeypatch, tmp_path, server, kind, config, passes):
    town = town_of(lanes=2, length=200.0)
    route = route_on(town, -2, 150)
    agent = load(monkeypatch, kind, config_file(tmp_path, config), route, town)
    check_limits(kind, agent)
    gaps, sideways = [], []
    for rig, parked in drive(
        server, kind, agent, town, route, 13.0, town.get_waypoint_xodr(1, -2, LEAD + 45).transform
    ):
        gaps.append(footprint(rig.ego).distance(footprint(parked)))
        sideways.append(rig.ego.get_location().y - 1.8)
        x, speed = rig.ego.get_location().x, rig.ego.get_velocity().length()
    assert 0.4 < min(gaps) < 12.0
    assert max(sideways) < 0.7
    if passes:
        assert x > 55.0
        assert min(sideways) < -2.0  # to the left, in CARLA's axes
    else:
        assert speed < 1.5  # at rest, or creeping up to it
        assert min(sideways) > -0.7


def test_it_slows_for_a_corner_and_keeps_to_the_route(monkeypatch, tmp_path, server):
    town = town_of(lanes=1, centre_line=CORNER)
    route = route_on(town, -1, 120)
    line = shapely.LineString([(transform.location.x, transform.location.y) for transform, _ in route])
    agent = load(monkeypatch, "scenario_runner", config_file(tmp_path, "{agent: cruise, speed: 36 km/h}"), route, town)
    states = []
    for rig, _ in drive(server, "scenario_runner", agent, town, route, 15.0):
        where = shapely.Point(rig.ego.get_location().x, rig.ego.get_location().y)
        states.append((line.project(where), line.distance(where), rig.ego.get_velocity().length()))
    s, error, speed = np.transpose(states)
    assert s[-1] > 65.0
    assert error.max() < 0.5
    assert speed[(s > 43) & (s < 56)].max() < math.sqrt(3.0 * 12)
    assert speed.max() > 7.5


def test_half_sweeps_are_merged_without_tearing_a_moving_car(monkeypatch, server):
    town = town_of(lanes=2, length=300.0)
    route = route_on(town, -2, 250)
    agent = load(monkeypatch, "leaderboard_2", "cruise", route)
    clouds, step = [], agent.agent.step
    monkeypatch.setattr(agent.agent, "step", lambda observation: clouds.append(observation.lidar) or step(observation))
    ahead = town.get_waypoint_xodr(1, -2, LEAD + 8).transform
    for index, (rig, lead) in enumerate(drive(server, "leaderboard_2", agent, town, route, 5.0, ahead, 5.0)):
        cloud, seen = clouds[-1], agent.agent.scene.seen
        if index == 0:  # one half so far: the other is not taken to be clear
            assert np.mean(seen == 0.0) == pytest.approx(0.5, abs=0.1)
        elif index > 80:
            assert seen.min() > 0.0
            tail = lead.get_location().x - 0.25 - 4.18 / 2 - rig.last_seen.x
            on_car = cloud[(cloud[:, 2] > 0.4) & (cloud[:, 0] > 3.0)]
            for half in (on_car[:, 1] > 0.3, on_car[:, 1] < -0.3):  # a step is 0.25 m for it, and 0.3 m for the ego
                assert on_car[half, 0].min() == pytest.approx(tail, abs=0.1)


@pytest.mark.parametrize("track", ["SENSORS", "MAP", "SENSORS_QUALIFIER", "MAP_QUALIFIER"])
def test_every_track_keeps_to_its_limits(monkeypatch, tmp_path, track):
    agent = load(monkeypatch, "leaderboard_2", config_file(tmp_path, f"{{agent: aeb, track: {track}}}"), [])
    assert agent.track.name == track
    check_limits("leaderboard_2", agent)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "name", [path.stem for path in sorted((ROOT / "conf" / "agent").glob("*.yaml")) if path.stem != "keyboard"]
)
def test_every_agent_can_be_named(monkeypatch, kind, name):
    assert type(load(monkeypatch, kind, name, []).agent).__name__ == name.title().replace("_", "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("agent: abe", "there is no 'abe'; did you mean 'aeb'"),
        ("agent: aeb\nsped: 3", r"agent\.yaml, line 2: sped: unknown key; did you mean 'speed'"),
        ("{agent: aeb, settings: {trigger_ttc: -1}}", "trigger_ttc: must be more than 0"),
        ("{agent: aeb, track: MAP_QUALIFIER}", "this Leaderboard has only SENSORS and MAP"),
    ],
)
def test_a_bad_config_is_named(monkeypatch, tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(monkeypatch, "leaderboard_1", config_file(tmp_path, text), [])


def test_it_prints_its_path_and_shadows_nothing():
    printed = subprocess.check_output([sys.executable, "-m", "closecall.agents.plugin.closecall_agent"], text=True)
    assert Path(printed.strip()) == PLUGIN
    assert all(path.stem.startswith(("harness_", "closecall_", "__")) for path in PLUGIN.parent.glob("*.py"))


def test_it_does_without_hydra():
    """ScenarioRunner pins a version of ANTLR under which Hydra cannot be imported."""
    script = (
        "import sys, pytest; sys.modules['antlr4'] = None; from carla_plugin.harnesses import load;"
        "load(pytest.MonkeyPatch(), 'scenario_runner', '', [])"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT / "tests").returncode == 0


def test_without_a_harness_the_import_says_what_to_do(monkeypatch):
    monkeypatch.setitem(sys.modules, "srunner", None)
    monkeypatch.syspath_prepend(PLUGIN.parent)
    with pytest.raises(ImportError, match=r"PythonAPI/carla .* on PYTHONPATH"):
        __import__(PLUGIN.stem)


@pytest.mark.parametrize(("x", "y"), [(0.0, 0.0), (300.0, 2.0), (-4000.0, -6000.0)])
def test_gnss_is_read_as_the_client_projects_it(x, y):
    start, town = carla.Transform(carla.Location(x, y)), town_of()
    locator = Locator(mercator(start.location), start)
    for east, south in ((0.0, 0.0), (1.0, 0.5), (2.0, -3.0)):
        reading = town.transform_to_geolocation(carla.Location(x + east, y + south))
        assert locator.position(reading.latitude, reading.longitude) == pytest.approx((x + east, -y - south), abs=0.01)


@pytest.mark.parametrize("spacing", [1, 50, 200])
def test_a_thinned_route_keeps_its_curve(spacing):
    town = town_of(lanes=3, curvature=0.004, length=600.0)
    road = road_of(route_on(town, -3, 600, spacing), town)
    radius = np.hypot(*(road.points(np.arange(road.length), 0.0) - [0.0, 250.0]).T)
    assert np.abs(radius - 253.6).max() < 0.1
    assert (road.at(300).lanes, road.at(300).lane_at(0.0)) == (3, 2)


def test_a_lane_change_is_smoothed_and_the_lanes_stay_where_they_are():
    town = town_of(lanes=2, length=300.0)
    right, left = route_on(town, -2, 300), route_on(town, -1, 300)
    jump = [(right[150][0], Option.CHANGELANELEFT), (left[155][0], Option.CHANGELANELEFT)]
    road = road_of([*right[:150], right[148], *jump, *left[156:]], town)
    assert [road.at(s).lane_at(0.0) for s in (100, 200)] == [1, 0]
    assert np.abs(road.line["curvature"]).max() < 0.03
    assert np.abs(road.line["y"] + road.sections["middle"]).max() < 0.1


def test_a_route_that_returns_to_its_start_is_not_confused_with_it():
    angles = np.linspace(0, math.tau, 315)
    ring = [carla.Location(50 * math.sin(angle), 50 - 50 * math.cos(angle)) for angle in angles]
    route = [
        (carla.Transform(at, carla.Rotation(yaw=math.degrees(a))), None) for at, a in zip(ring, angles, strict=True)
    ]
    assert road_of(route, None).locate(-0.5, 0.0, 0.0)[0] == pytest.approx(-0.5, abs=0.05)


@pytest.mark.parametrize(("kind", "config"), [("scenario_runner", "{}"), ("leaderboard_2", "{track: SENSORS}")])
def test_it_leaves_a_parking_space(monkeypatch, tmp_path, server, kind, config):
    town = town_of(lanes=1, length=200.0)
    route, parked, start = route_on(town, -1, 150), *(town.get_waypoint_xodr(1, -1, LEAD + s).transform for s in (9, 0))
    parked.location.y = start.location.y = 3.0
    agent = load(monkeypatch, kind, config_file(tmp_path, config), route, town)
    steps = drive(server, kind, agent, town, [(start, None)], 13.0, parked)
    gaps, places = zip(
        *((footprint(r.ego).distance(footprint(car)), r.ego.get_location()) for r, car in steps), strict=True
    )
    assert min(gaps) > 0.2
    assert places[-1].x > 20.0 and abs(places[-1].y) < 0.8


def test_it_passes_in_the_opposing_lane_whatever_the_ticks(monkeypatch, server):
    town = town_of(lanes=2, oncoming_lanes=1, length=300.0)
    route, parked = route_on(town, -1, 250), town.get_waypoint_xodr(1, -1, LEAD + 40).transform
    parked.location.y += 1.2
    agent, gaps = load(monkeypatch, "scenario_runner", "guardian", route, town), []
    for step, (rig, car) in enumerate(drive(server, "scenario_runner", agent, town, route, 14.0, parked)):
        gaps.append(footprint(rig.ego).distance(footprint(car)))
        if step % 37 == 20:
            rig.tick()
        assert not agent.agent.plan.emergency
    assert min(gaps) > 0.4
    assert rig.ego.get_location().x > 60.0


def test_the_brakes_that_it_is_told_of_reach_the_agent(monkeypatch, tmp_path, server):
    town = town_of(lanes=1, length=100.0)
    route = route_on(town, -1, 50)
    agent = load(monkeypatch, "scenario_runner", config_file(tmp_path, "max_brake: 5"), route, town)
    list(drive(server, "scenario_runner", agent, town, route, 0.1))
    assert agent.agent.mission.vehicle.max_brake == 5.0


@pytest.mark.skipif(not TOWN04.exists(), reason=f"needs {TOWN04}")
def test_a_route_through_a_town_is_followed_over_its_hill(monkeypatch, tmp_path, server):
    town = carla.Map("Town04", TOWN04.read_text("utf-8"))
    points = [town.get_waypoint_xodr(40, -2, 150.0)]
    while len(points) < 250:
        points.append(points[-1].next(1.0)[0])
    route = [(point.transform, Option.LANEFOLLOW) for point in points]
    line = shapely.LineString([(transform.location.x, transform.location.y) for transform, _ in route])
    agent = load(monkeypatch, "scenario_runner", config_file(tmp_path, "{speed: 14}"), route, town)
    lanes, heights = [], []
    for rig, _ in drive(server, "scenario_runner", agent, town, route, 14.0):
        assert line.distance(shapely.Point(rig.ego.get_location().x, rig.ego.get_location().y)) < 0.4
        assert not agent.agent.plan.emergency
        lanes.append(agent.agent.mission.road.at(agent.agent.scene.ego.s).lanes)
        heights.append(rig.ego.get_location().z)
    assert (lanes[0], min(lanes)) == (4, 1)
    assert heights[0] - heights[-1] > 2.0


OWN_AGENT = """
import importlib, sys
import carla

harness = "leaderboard" if "leaderboard" in sys.modules else "srunner"
base = importlib.import_module(f"{harness}.autoagents.autonomous_agent")


class OwnAgent(base.AutonomousAgent):
    def setup(self, path):
        self.throttle = float(path)

    def sensors(self):
        return [{"type": "sensor.other.gnss", "id": "gnss", "x": -1.4, "y": 0.0, "z": 0.0, "yaw": 0.0}]

    def run_step(self, data, time):
        assert list(data) == ["gnss"] and self._global_plan_world_coord
        self.last = carla.VehicleControl(throttle=self.throttle)
        return self.last
"""


@pytest.mark.parametrize("kind", ["scenario_runner", "leaderboard_2"])
def test_the_shield_protects_a_users_own_harness_agent(monkeypatch, tmp_path, server, kind):
    (tmp_path / "own_agent.py").write_text(OWN_AGENT)
    town = town_of(lanes=1, length=200.0)
    route = route_on(town, -1, 150)
    agent = load(monkeypatch, kind, config_file(tmp_path, "{driver: own_agent.py, driver_config: '0.6'}"), route, town)
    check_limits(kind, agent)
    gaps, layers = [], []
    for rig, parked in drive(server, kind, agent, town, route, 8.0, town.get_waypoint_xodr(1, -1, LEAD + 30).transform):
        gaps.append(footprint(rig.ego).distance(footprint(parked)))
        layers.append(agent.agent.plan.layer)
    assert set(layers[:30]) == {"driver"} and 0.1 < min(gaps) < 6.0
    assert agent.agent.scene.ego.x == pytest.approx(rig.ego.get_location().x, abs=0.6)
