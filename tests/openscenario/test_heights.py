"""Entities on bridges, over roads and on raised maps."""

import shutil

import pytest
from support import CASES, IDEAL, drive, play
from xosc import CAR, after, at, edit, event, nested, when_ego, write

from closecall.agents.cruise import Cruise
from closecall.agents.guardian import Guardian
from closecall.agents.storyboard import Storyboard
from closecall.scenarios.loading import load_scenario

FILES = CASES / "files"
ON_BRIDGE = '<LanePosition roadId="2" laneId="-1" s="48" offset="0"/>'
BOX = CAR.replace("Vehicle", "MiscObject").replace("vehicleCategory", "miscObjectCategory").replace('"car"', '"box"')


def world(x, y, z=None, **more):
    return nested("WorldPosition", x=x, y=y, **more, **({} if z is None else {"z": z}))


def follow(*places):
    vertices = "".join(nested("Vertex/Position", place) for place in places)
    rest = nested("TimeReference/None") + nested("TrajectoryFollowingMode", followingMode="position")
    path = nested("Trajectory/Shape/Polyline", vertices)
    return nested("PrivateAction/RoutingAction/FollowTrajectoryAction", path + rest)


@pytest.fixture
def flyover(tmp_path):
    shutil.copy(FILES / "flyover.xodr", tmp_path)
    return tmp_path / shutil.copy(FILES / "flyover.xosc", tmp_path)


@pytest.mark.parametrize("name", ["flyover", "overhead_sign"])
def test_what_passes_overhead_is_not_hit_or_braked_for(name, caplog):
    case = load_scenario(FILES / f"{name}.xosc")
    assert not drive(case, Storyboard(), IDEAL)[0]["collided"]
    for sensors in (IDEAL, None):
        columns, _ = drive(case, Guardian(), sensors)
        assert not columns["collided"] and columns["min_speed"] > 19.5
    assert not caplog.text


def test_a_boom_is_hit_at_its_own_height():
    columns, frames = drive(load_scenario(FILES / "boom_barrier.xosc"), Cruise())
    boom = frames.frames[-1].truth.bodies[1]
    assert columns["collided_with"] == "boom" and (boom["elevation"], boom["height"]) == pytest.approx((0.95, 0.1))


@pytest.mark.parametrize(
    ("place", "z"),
    [
        (world(151.75, -5.25, 7, h=0), 7),
        (world(151.75, -5.25, 7.3, h=0), 7),
        (world(151.75, -5.25, 0, h=1.5708), 0),
        (world(151.75, -80, 0, h=1.5708), 7),
        (nested("RelativeWorldPosition", entityRef="Ego", dx=131.75, dy=0, dz=7), 7),
        (nested("RelativeObjectPosition", entityRef="Ego", dx=131.75, dy=0), 0),
    ],
    ids=range(6),
)
def test_z_chooses_between_roads(flyover, caplog, place, z):
    edit(flyover, ON_BRIDGE, place)
    other = play(load_scenario(flyover)).moving[0, 1]
    assert (other["z"], other["elevation"]) == (z, 0) and not caplog.text


def test_what_hangs_beneath_a_bridge_is_over_the_lower_road(flyover):
    edit(flyover, ON_BRIDGE, world(151.75, -5.25, 4.5))
    other = play(load_scenario(flyover)).moving[0, 1]
    assert (other["z"], other["elevation"]) == (0, 4.5)


@pytest.mark.parametrize("z", [None, 0, 7])
def test_a_trajectory_keeps_to_its_bridge(flyover, z):
    path = follow(*(world(151.75, y, z) for y in (-102, 100)))
    edit(flyover, nested("PrivateAction/TeleportAction/Position", ON_BRIDGE), path)
    other = play(load_scenario(flyover)).moving[:, 1]
    assert other["y"][-1] > 40 and set(other["z"]) == {7} and not other["elevation"].any()


def test_an_egos_trajectory_gives_it_the_road_of_its_own_level(flyover):
    edit(flyover.with_suffix(".xodr"), 'x="150" y="-150" hdg="1.5708"', 'x="-50" y="0" hdg="0"')
    start = nested("PrivateAction/TeleportAction/Position", '<LanePosition roadId="1" laneId="-2" s="20" offset="0"/>')
    edit(flyover, start, follow(world(60, -5.25, 0), world(200, -5.25, 0)))
    assert not play(load_scenario(flyover)).road.line["z"].any()


NEAR = {"value": 5, "rule": "lessThan"}
CONDITIONS = [
    when_ego("CollisionCondition", nested("EntityRef", entityRef="above")),
    when_ego("RelativeDistanceCondition", entityRef="above", freespace=True, **NEAR),
    when_ego("RelativeDistanceCondition", entityRef="above", freespace=False, **NEAR),
    when_ego("DistanceCondition", nested("Position", ON_BRIDGE.replace("48", "145")), freespace=False, **NEAR),
    when_ego("ReachPositionCondition", nested("Position", ON_BRIDGE.replace("48", "145")), tolerance=3),
]


@pytest.mark.parametrize("condition", CONDITIONS, ids=range(len(CONDITIONS)))
@pytest.mark.parametrize("bridge", [0, 7])
def test_a_condition_is_not_met_from_another_level(flyover, condition, bridge):
    edit(flyover, "<StopTrigger>", "<StopTrigger>" + condition)
    edit(flyover.with_suffix(".xodr"), 'a="7"', f'a="{bridge}"')
    assert (len(play(load_scenario(flyover)).moving) > 200) == bool(bridge)


@pytest.fixture
def other_at(tmp_path):
    """The other body's rows, on a map at some height."""

    def played(z, description=CAR, ground=0, ego=None, header="", events=""):
        file = write(tmp_path, events, stop=2)
        edit(file, at(100, -2), world(100, -6, z))
        edit(file, at(50), at(50) if ego is None else world(50, -2, ego))
        edit(
            file, f'"Other">{nested("CatalogReference", catalogName="cars", entryName="car")}', f'"Other">{description}'
        )
        edit(file, 'description=""', f'description="{header}"')
        edit(tmp_path / "map.xodr", "<lanes>", nested("elevationProfile/elevation", s=0, a=ground) + "<lanes>")
        return play(load_scenario(file)).moving[:, 1]

    return played


@pytest.mark.parametrize(
    ("keys", "elevation", "warning"),
    [
        ({"z": 0, "ground": 50}, 0, ""),
        ({"z": 0, "ground": -50}, 0, ""),
        ({"z": 0.3, "ground": 50}, 0, ""),
        ({"z": 50.5, "ground": 50}, 0, ""),
        ({"z": 3, "header": "CARLA:x", "description": CAR.replace('z="0.7"', 'z="0"')}, 0, ""),
        ({"z": 0.3, "header": "CARLA:x", "description": BOX}, 0, ""),
        ({"z": 51, "ground": 50, "description": BOX}, 1, ""),
        ({"z": 5, "description": BOX.replace('z="0.7"', 'z="0"')}, 4.3, ""),
        ({"z": 7}, 7, "z puts Other 7.0 m above its road: it stays in the air"),
        ({"z": -100}, 0, "z puts Other 100.0 m below its road: it stands on the road"),
        ({"z": 500, "ego": 500}, 0, "z puts Ego 500.0 m above its road: it stands on the road"),
    ],
    ids=range(11),
)
def test_road_users_stand_on_their_road_and_other_things_hang(other_at, caplog, keys, elevation, warning):
    other = other_at(**keys)[-1]
    assert (other["z"], other["elevation"], other["height"]) == pytest.approx((keys.get("ground", 0), elevation, 1.4))
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


def test_a_box_comes_down_along_its_trajectory(other_at):
    box = other_at(8, BOX, events=event(follow(world(100, -6, 8), world(116, -6, 0)), after(0)))
    assert box["elevation"][[0, 16, 32, -1]] == pytest.approx([8, 4, 0, 0], abs=0.01)


def test_a_car_with_ground_clearance_keeps_its_top(other_at):
    car = other_at(0, CAR.replace('z="0.7"', 'z="1.2"'))[0]
    assert (car["elevation"], car["height"]) == pytest.approx((0, 1.9))
