"""The same rules from an OpenSCENARIO file, under `sim=carla` and under the plugin. The server is the stand-in."""

import re

import numpy as np
import pytest
from junction import ARMS, crossroads
from support import IDEAL
from town.streets import LINE, LIT, case, way

from closecall.core.lanes import GREEN, RED, YELLOW
from closecall.scenarios.loading import load_scenario
from closecall.sim.embedded import EmbeddedSimulator

carla = pytest.importorskip("carla")
from carla_plugin.harnesses import Option, Rig, load, world_of  # noqa: E402
from carla_server import StandIn  # noqa: E402
from carla_server.driving import drive, simulator_at  # noqa: E402

STORY = """<OpenSCENARIO><FileHeader revMajor="1" revMinor="2"/><RoadNetwork><LogicFile filepath="map.xodr"/>
<TrafficSignals><TrafficSignalController name="main">
<Phase name="go" duration="1"><TrafficSignalState trafficSignalId="west" state="off;off;on"/></Phase>
<Phase name="halt" duration="9"><TrafficSignalState trafficSignalId="west" state="on;off;off"/></Phase>
</TrafficSignalController></TrafficSignals></RoadNetwork>
<Entities><ScenarioObject name="Ego"><Vehicle vehicleCategory="car"><BoundingBox><Center x="0" y="0"/>
<Dimensions length="4.5" width="1.8" height="1.5"/></BoundingBox></Vehicle></ScenarioObject></Entities>
<Storyboard><Init><Actions><Private entityRef="Ego"><PrivateAction><TeleportAction><Position>
<LanePosition roadId="west" laneId="1" s="50"/></Position></TeleportAction></PrivateAction></Private></Actions></Init>
<Story><Act><ManeuverGroup><Actors/><Maneuver>{}{}</Maneuver></ManeuverGroup></Act></Story>
<StopTrigger><ConditionGroup><Condition><ByValueCondition><SimulationTimeCondition value="3" rule="greaterThan"/>
</ByValueCondition></Condition></ConditionGroup></StopTrigger></Storyboard></OpenSCENARIO>"""
EVENT = """<Event priority="parallel"><Action><GlobalAction><InfrastructureAction><TrafficSignalAction>{}
</TrafficSignalAction></InfrastructureAction></GlobalAction></Action><StartTrigger><ConditionGroup>
<Condition delay="0.5"><ByValueCondition>{}</ByValueCondition></Condition></ConditionGroup></StartTrigger></Event>"""


def numbered(text):
    """CARLA needs numbers for ids. West is 10, and south 11."""
    names = [*ARMS, *(f"{start}_{end}" for start in ARMS for end in ARMS)]
    return re.sub(f'"({"|".join(names)})"', lambda found: f'"{10 + names.index(found[1])}"', text)


@pytest.fixture(scope="module")
def server():
    with StandIn() as stand_in:
        yield stand_in


def test_a_storyboards_controllers_actions_and_conditions_work_the_lights(tmp_path):
    halted = '<TrafficSignalControllerCondition trafficSignalControllerRef="main" phase="halt"/>'
    first = EVENT.format('<TrafficSignalStateAction name="id=north" state="yellow"/>', halted)
    restart = '<TrafficSignalControllerAction trafficSignalControllerRef="main" phase="go"/>'
    second = EVENT.format(restart, '<TrafficSignalCondition name="pos=-5,10" state="yellow"/>')
    (tmp_path / "map.xodr").write_text(crossroads(signals=LIT))
    (tmp_path / "story.xosc").write_text(STORY.format(first, second))
    frames = drive(EmbeddedSimulator(), load_scenario(tmp_path / "story.xosc"), sensors=IDEAL)[1].frames
    shown = np.array([frame.truth.lights for frame in frames])
    assert shown[[10, 26, 36, 50]][:, [0, 3]].tolist() == [[GREEN, RED], [RED, RED], [RED, YELLOW], [GREEN, YELLOW]]


def test_the_servers_lights_are_set_read_obeyed_and_released(server, tmp_path):
    (tmp_path / "map.xodr").write_text(numbered(crossroads(signals=LIT)))
    road = {"opendrive": str(tmp_path / "map.xodr"), "route": way(10, 12)}
    scenario = case(tmp_path, duration=9, road=road, ego={"s": 60, "speed": 10}, lights={"start": 15})
    with simulator_at(server.host, server.port) as simulator:
        row, frames = drive(simulator, scenario, "guardian")
        shown = server.ledger()["lights"]
    assert [shown[name] for name in ("10", "11")] == [[RED, True], [GREEN, True]]
    assert not row["red_lights"] and row["final_speed"] < 0.1 and LINE - 5 < frames.ego("s")[-1] < LINE - 2
    assert not any(frozen for _, frozen in server.ledger()["lights"].values())


@pytest.mark.parametrize(
    ("kind", "config", "waits"),
    [
        ("scenario_runner", "{}", True),
        ("leaderboard_2", "{track: MAP, privileged_lights: true}", True),
        ("leaderboard_2", "{track: MAP}", False),
    ],
)
def test_the_plugin_reads_the_lights_where_it_may(kind, config, waits, server, monkeypatch, tmp_path):
    text = numbered(crossroads(signals=LIT)).replace(
        'revMinor="6"/>', 'revMinor="6"><geoReference>+lat_0=49 +lon_0=8</geoReference></header>'
    )
    route = [(carla.Transform(carla.Location(x, 1.75, 0.0)), Option.LANEFOLLOW) for x in range(-35, 60)]
    (tmp_path / "agent.yaml").write_text(config)
    with world_of(server, text) as (world, rigs):
        client = carla.Client(server.host, server.port)
        client.get_world()  # from now on it hears each tick
        world.tick()
        world.freeze_all_traffic_lights(True)
        for light in world.get_actors().filter("*traffic_light*"):
            light.set_state(carla.TrafficLightState.Red)
        agent = load(monkeypatch, kind, f"{tmp_path / 'agent.yaml'}+bench2drive", route, world.get_map(), client)
        rigs.append(rig := Rig(kind, agent, world, route[0][0]))
        for _ in range(200):
            rig.step()
        assert rig.last_seen.x == pytest.approx(-13.5, abs=1.5) if waits else rig.last_seen.x > -8
