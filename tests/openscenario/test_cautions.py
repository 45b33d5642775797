"""What could change a result is honoured or warned of, and what cannot is passed over in silence."""

import re
import shutil

import pytest
from support import CASES, IDEAL, drive, play, shipped_suite
from xosc import LANES, after, at, edit, event, nested, parameter, speed, steps, variation, when_ego, write

from closecall.agents.cruise import Cruise
from closecall.agents.storyboard import Storyboard
from closecall.core.errors import InputError
from closecall.scenarios.loading import load_scenario, parse_scenario
from closecall.sim.traffic.opening import set_up


@pytest.fixture
def files(tmp_path):
    return shutil.copytree(CASES / "files", tmp_path / "files")


def visibility(graphics, sensors, traffic):
    return nested("PrivateAction/VisibilityAction", graphics=graphics, sensors=sensors, traffic=traffic)


def test_a_run_outlasts_a_long_wait(files, caplog):
    columns, frames = drive(load_scenario(files / "long_wait.xosc"), Storyboard(), IDEAL)
    assert columns["sim_time"] == pytest.approx(100, abs=0.1) and frames.frames[-1].truth.bodies["vx"][1] > 9.9
    assert "the run ends" not in caplog.text


@pytest.mark.parametrize(
    ("trigger", "stop", "message", "duration"),
    [
        (after(1), after(5000), "the run ends at 60 s: .* StopTrigger does not fire within the limit of 4,000 s", 60),
        (after(70), "", "line 7: SimulationTimeCondition: the run ends at 60 s: .* no StopTrigger", 60),
        (after(1), after(40, delay=40), "^$", 170),
        (after(1), when_ego("StandStillCondition", duration=80), "^$", 170),
    ],
    ids=range(4),
)
def test_a_run_that_is_cut_short_says_so(tmp_path, caplog, trigger, stop, message, duration):
    file = write(tmp_path, event(speed(0), trigger), (50, -1, 0), (100, -2, 0))
    edit(file, after(6), stop)
    case = parse_scenario({"name": "x", "openscenario": str(file), "ego": {"target_speed": 0}}, "test")
    assert set_up(case).scenario.duration == pytest.approx(duration, abs=0.2)
    assert re.search(message, caplog.text)


def test_a_rate_of_zero_gives_a_starting_speed_and_later_holds_one(files, tmp_path):
    assert play(load_scenario(files / "init_rate_zero.xosc")).moving["vx"][[0, -1]] == pytest.approx(20)
    holding = write(tmp_path, event(speed(30, "linear", "rate", 0), after(1)))
    assert play(load_scenario(holding)).moving["vx"][-1] == pytest.approx([20, 10])


@pytest.mark.parametrize(
    ("place", "collided"), [('"-1" s="180"', False), ('"-2" s="40"', False), ('"-2" s="180"', True)]
)
def test_a_hidden_entity_is_out_of_the_world_until_it_is_shown(files, caplog, place, collided):
    edit(file := files / "late_entry.xosc", '"-1" s="180"', place)
    columns, frames = drive(load_scenario(file), Cruise(), IDEAL)
    assert columns["collided"] == collided and not caplog.text
    assert [frames.frames[step].truth.bodies["height"][1] for step in (0, 55, 65)] == [0, 0, 1.5]


@pytest.mark.parametrize(("category", "collided"), [("barrier", True), ("crosswalk", False)])
def test_a_marking_is_no_body(files, category, collided):
    edit(file := files / "boom_barrier.xosc", 'Category="barrier"', f'Category="{category}"')
    assert drive(load_scenario(file), Cruise(), IDEAL)[0]["collided"] == collided


@pytest.mark.parametrize("old", ['width="2"', 'length="4"', 'height="1.4"', 'x="1"'])
@pytest.mark.parametrize("metres", [500, 1e6])
def test_an_ego_of_an_absurd_size_is_refused(tmp_path, old, metres):
    file, name = write(tmp_path), old.partition("=")[0]
    edit(tmp_path / "catalogs" / "cars.xosc", old, f'{name}="{metres}"')
    with pytest.raises(InputError, match=rf"cars\.xosc, line \d: \w+: {name}: must be"):
        load_scenario(file)


def environment(**attributes):
    road = nested("GlobalAction/EnvironmentAction/Environment/RoadCondition", **{"frictionScaleFactor": 1} | attributes)
    return "<Actions>", "<Actions>" + road


def in_the_car(inner):
    return "</Vehicle>", inner + "</Vehicle>"


def placed(**attributes):
    return at(100, -2), nested("WorldPosition", x=100, y=-6, **attributes)


CAUTIONS = {  # a harmless edit, and the same with a value that counts
    "Center: x is 51 m": (('x="1"', 'x="3"'), ('x="1"', 'x="51"')),
    "Dimensions: height is 0": (('height="1.4"', 'height="1"'), ('height="1.4"', 'height="0"')),
    "WorldPosition: r is 1.57 rad": (placed(p=6.28, r=0.01), placed(r=1.57)),
    "RoadCondition: wetness is highFlooded": (environment(wetness="dry"), environment(wetness="highFlooded")),
    "frictionScaleFactor is 0: 0.01 is used": (environment(), environment(frictionScaleFactor=0)),
    "Performance: maxDecelerationRate": [in_the_car(nested("Performance", maxDecelerationRate=n)) for n in ("INF", 5)],
    "maxDeceleration: not applied to the ego": [in_the_car(nested("Performance", maxDeceleration=n)) for n in (10, 4)],
    "positionX: not applied to the ego": [in_the_car(nested("Axles/FrontAxle", positionX=n)) for n in (2.8, 8)],
    "mass: not applied to the ego": [("<Vehicle ", f'<Vehicle mass="{mass}" ') for mass in (1500, 40_000)],
    "VisibilityAction: an entity stays solid": [(speed(3), visibility(False, seen, True)) for seen in (True, False)],
    "the ego, Ego, is never hidden": [(speed(20), speed(20) + visibility(*[seen] * 3)) for seen in (True, False)],
    "Storyboard, and only one is read": [
        ("</Storyboard>", f"</Storyboard><{tag}/>") for tag in ("MonitorDeclarations", "Storyboard")
    ],
    "ParameterAssignment: is not read in CatalogReference": [
        ("</CatalogReference>", f"<{tag}/></CatalogReference>")
        for tag in ("ParameterAssignments", "ParameterAssignment")
    ],
}


@pytest.mark.parametrize("message", CAUTIONS)
@pytest.mark.parametrize("counts", [False, True])
def test_a_value_that_counts_is_named_once_and_a_harmless_one_never(tmp_path, caplog, message, counts):
    file, (old, new) = write(tmp_path, event(speed(3), after(1)), stop=2), CAUTIONS[message][counts]
    edit(file if old in file.read_text() else tmp_path / "catalogs" / "cars.xosc", old, new)
    for _ in range(2):
        set_up(load_scenario(file))
    assert [message in line and ".xosc, line " in line for line in caplog.messages] == [True] * counts


BRANCH = """<road id="{}" length="10" junction="9">
<link><predecessor elementType="road" elementId="0" contactPoint="end"/></link>
<planView><geometry s="0" x="1000" y="0" hdg="0" length="10"><arc curvature="{}"/></geometry></planView>
<lanes><laneSection s="0"><right>{}</right></laneSection></lanes></road>"""


def fork(file):
    """Ends the map's road in a junction with two bent ways on."""
    ways = [nested("connection", incomingRoad=0, connectingRoad=road, contactPoint="start") for road in (1, 2)]
    branches = BRANCH.format(1, 0.01, LANES) + BRANCH.format(2, -0.01, LANES) + nested("junction", "".join(ways), id=9)
    edit(file, "<planView>", nested("link/successor", elementType="junction", elementId=9) + "<planView>")
    edit(file, "</OpenDRIVE>", branches + "</OpenDRIVE>")


@pytest.mark.parametrize(("strategy", "forks"), [("shortest", True), ("fastest", False), ("fastest", True)])
def test_a_way_to_choose_or_measure_a_route_counts_where_roads_fork_and_bend(tmp_path, caplog, strategy, forks):
    places = (nested("Waypoint", nested("Position", at(s, -2)), routeStrategy=strategy) for s in (100, 900))
    route = nested("PrivateAction/RoutingAction/AssignRouteAction/Route", "".join(places))
    keys = {"entityRef": "Other", "value": 9, "rule": "lessThan", "freespace": True, "coordinateSystem": "lane"}
    file = write(tmp_path, event(route, when_ego("TimeHeadwayCondition", routingAlgorithm=strategy, **keys)))
    if forks:
        fork(tmp_path / "map.xodr")
    load_scenario(file)
    for name in ("routeStrategy", "routingAlgorithm"):
        assert (f"{name} is fastest: the shortest way is taken" in caplog.text) == (forks and strategy == "fastest")
    assert ("along its road's reference line" in caplog.text) == forks


LAW = nested("UniformDistribution/Range", lowerLimit=1, upperLimit=2)
DRAWN = nested("StochasticDistribution", LAW, parameterName="Fast")
FAULTY = {
    "the attribute randomseed is not read": nested("Stochastic", DRAWN, numberOfTestRuns=2, randomseed=1),
    "more than one Deterministic or Stochastic": "<Deterministic/>" + nested("Stochastic", DRAWN, numberOfTestRuns=2),
    "Fast is varied more than once": nested("Deterministic", steps("Fast", 1, 2, 1) * 2),
}


@pytest.mark.parametrize("message", FAULTY)
def test_what_a_variation_file_says_in_vain_is_named(tmp_path, caplog, message):
    write(tmp_path, parameters=parameter("Fast", 20))
    shipped_suite("openscenario", path=variation(tmp_path, FAULTY[message]))
    assert message in caplog.text
