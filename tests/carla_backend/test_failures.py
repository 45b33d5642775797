"""Servers that are absent, wrong, frozen or dying, and leaving a live one as it was."""

import os
import signal
import subprocess
import sys
import time

import carla
import pytest
from carla_server import COMMAND, HOST, call, deaf_port
from carla_server.driving import drive, simulator_at
from support import IDEAL, scenario

from closecall.analysis import load_episodes
from closecall.core.errors import SimulatorError
from closecall.core.messages import Control
from closecall.core.specs import Sensors
from closecall.runner import main
from closecall.sim.carla.launcher import listening

BUSY = scenario(actors={"car": {"lane": 0, "s": 110.0, "speed": 20.0}}, obstacles={"crate": {"lane": 2, "s": 200.0}})
SHORT = ["scenario=rear_end", "scenario.duration=1", "agent=cruise", "report=false", "avoidable=false"]


def tick_as_newcomer(world):
    time.sleep(0.3)  # a frame that passes before the client's stream has connected is waited for in vain
    world.tick()


def state_of(server):
    """The settings and the actors, as a new client finds them."""
    client = carla.Client(server.host, server.port)
    client.set_timeout(30.0)
    world = client.get_world()
    if world.get_settings().synchronous_mode:
        tick_as_newcomer(world)
    ours = [actor.type_id for actor in world.get_actors() if actor.attributes.get("role_name") == "closecall"]
    settings = world.get_settings()
    return [getattr(settings, name) for name in dir(settings) if not name.startswith("_")], ours


def assert_refused(message, port, **settings):
    with simulator_at(HOST, port, **settings) as simulator, pytest.raises(SimulatorError, match=message):
        simulator.reset(BUSY, IDEAL, 0)


def command(port, out, *extra):
    """In a process of its own, where an abort at exit would show."""
    words = ["sim=carla", f"sim.host={HOST}", f"sim.port={port}", f"out={out}", *extra]
    return subprocess.Popen([sys.executable, "-m", "closecall.runner", *words], stderr=subprocess.PIPE, text=True)


def test_the_server_is_left_as_it_was(server, simulator):
    before = state_of(server)
    drive(simulator, BUSY.model_copy(update={"duration": 0.5}))
    during = state_of(server)
    assert during[0] != before[0]
    assert {kind.split(".")[0] for kind in during[1]} == {"vehicle", "static", "sensor"}
    simulator.close()
    simulator.close()
    assert state_of(server) == (before[0], [])


def test_a_users_own_settings_and_actors_survive(stand_in, simulator):
    simulator.reset(BUSY, IDEAL, 0)
    simulator.close()
    world = (client := carla.Client(stand_in.host, stand_in.port)).get_world()
    default = world.get_settings()
    world.apply_settings(carla.WorldSettings(True, True, 0.02, max_substeps=7))
    theirs = world.spawn_actor(world.get_blueprint_library().find("static.prop.box02"), carla.Transform())
    before = stand_in.ledger()
    simulator.reset(BUSY, Sensors(), 0)
    simulator.close()
    assert stand_in.ledger() == before
    client.apply_batch_sync([carla.command.DestroyActor(theirs.id)])
    world.apply_settings(default)


def test_no_server_makes_an_error_row(tmp_path, capfd):
    with deaf_port() as port:
        status = main([*SHORT, "sim=carla", f"sim.host={HOST}", f"sim.port={port}", f"out={tmp_path}", "workers=0"])
    (row,) = load_episodes(tmp_path).itertuples()
    assert (status, row.status) == (1, "error")
    assert f"no CARLA server is listening at {HOST}:{port}" in row.error
    assert load_episodes(tmp_path)["collided"].isna().all()


@pytest.mark.parametrize(
    ("version", "advice"), [("0.9.15", "pip install carla==0.9.15"), ("0.10.0", "supports 0.9.15")]
)
def test_a_wrong_version_is_refused(stand_in, simulator, version, advice):
    before = stand_in.ledger()
    stand_in.misbehave(version=version)
    with pytest.raises(SimulatorError, match=f"server is {version} and the Python client is 0.9.16.*{advice}"):
        simulator.reset(BUSY, IDEAL, 0)
    assert stand_in.ledger() == before


def test_both_versions_are_recorded(stand_in):
    stand_in.misbehave(version="4f2c1ab")
    with simulator_at(stand_in.host, stand_in.port, check_version=False) as simulator:
        info = simulator.reset(BUSY, IDEAL, 0).info
    assert (info["carla_server"], info["carla_client"]) == ("4f2c1ab", "0.9.16")


def test_a_frozen_server_times_out_once_and_is_tidied_when_it_wakes(doomed):
    before = doomed.ledger()["settings"]
    with simulator_at(doomed.host, doomed.port, timeout=2.0) as simulator:
        simulator.reset(BUSY, Sensors(), 0)
        doomed.misbehave(freeze_in=1, freeze_for=5.0)
        with pytest.raises(SimulatorError, match=r"stopped answering: it has crashed or frozen.*sim\.timeout"):
            simulator.step(Control())
        # Had each of the many actors cost a timeout, the server would have woken and been tidied by now.
        assert len(doomed.ledger()["actors"]) > 10
        assert not drive(simulator, scenario(duration=0.5))[0]["collided"]
    assert (doomed.ledger()["actors"], doomed.ledger()["settings"]) == ([], before)


def test_a_server_that_dies_in_a_batch_costs_only_the_rest(doomed, tmp_path):
    doomed.misbehave(die_in=170)
    process = command(doomed.port, tmp_path, "-m", *SHORT, "seed=0,1,2", "sim.timeout=2", "workers=0")
    said = process.communicate()[1]
    rows = load_episodes(tmp_path).sort_values("seed")
    assert process.returncode == 1, said
    assert rows["status"].tolist() == ["ok", "error", "error"]
    assert rows["collided"].isna().tolist() == [False, True, True]
    assert "stopped answering" in rows["error"].iloc[1]
    assert "Traceback" not in said


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("stop", "workers"), [("SIGINT", 0), ("SIGINT", 1), ("SIGTERM", 1)])
def test_an_interrupted_run_tidies_up(doomed, tmp_path, stop, workers):
    before = doomed.ledger()["settings"]
    process = command(doomed.port, tmp_path, "scenario=tunnel", "agent=cruise", f"workers={workers}")
    while process.poll() is None and len(doomed.ledger()["actors"]) < 20:
        time.sleep(0.02)
    process.send_signal(getattr(signal, stop))
    said = process.communicate()[1]
    assert process.returncode in (130, 143), said
    assert (doomed.ledger()["actors"], doomed.ledger()["settings"]) == ([], before)


def test_a_refused_spawn_is_retried_and_then_reported(stand_in, simulator):
    stand_in.misbehave(refuse_spawns=2)
    assert simulator.reset(BUSY, IDEAL, 0).truth.bodies[0]["s"] == pytest.approx(100.0, abs=0.05)
    stand_in.misbehave(refuse_spawns=3)
    with pytest.raises(SimulatorError, match=r"refused to spawn 'ego'.*collision at spawn position"):
        simulator.reset(BUSY, IDEAL, 0)
    assert stand_in.ledger()["actors"] == []


def test_a_car_that_cannot_hold_its_speed_is_an_error(stand_in, simulator):
    stand_in.misbehave(engine=-1.0)
    with pytest.raises(SimulatorError, match="cannot hold its starting speed of 20 m/s"):
        simulator.reset(BUSY, IDEAL, 0)


def test_a_second_client_that_ticks_is_noticed(server, simulator):
    simulator.reset(BUSY, IDEAL, 0)
    client = carla.Client(server.host, server.port)
    tick_as_newcomer(client.get_world())
    with pytest.raises(SimulatorError, match="another client is ticking"):
        simulator.step(Control())


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"road": {"friction": 0.3}}, "dry roads only"),
        ({"actors": {"a": {"recording": [(0, 0, 0, 0), (1, 5, 0, 0)]}}}, "cannot replay recordings"),
        ({"actors": {"a": {"lane": 1, "s": 104.6, "speed": 20.0}}}, "with the sizes of CARLA's blueprints"),
        ({"road": {"town": "Atlantis", "road_id": 1}}, "the server has no 'Atlantis'"),
    ],
)
def test_what_cannot_be_done_is_refused(simulator, fields, message):
    with pytest.raises(SimulatorError, match=message):
        simulator.reset(scenario(**fields), IDEAL, 0)


class TestLauncher:
    @pytest.fixture
    def ports(self):
        with deaf_port() as port, deaf_port() as streams:
            yield port, streams

    def test_a_launched_server_is_restarted_and_stopped(self, ports):
        port, streams = ports
        with simulator_at(HOST, port, launcher=[*COMMAND, "{port}", str(streams)], timeout=2.0) as simulator:
            simulator.reset(BUSY, IDEAL, 0)
            first = call(port, "ledger")["pid"]
            call(port, "misbehave", {"die_in": 1})
            with pytest.raises(SimulatorError, match="stopped answering"):
                simulator.step(Control())
            simulator.reset(BUSY, IDEAL, 0)
            second = call(port, "ledger")["pid"]
        assert second not in (first, os.getpid())
        assert not listening(HOST, port, 1.0)

    @pytest.mark.parametrize(
        ("launcher", "message"),
        [
            (["no-such-carla"], "cannot run no-such-carla"),
            ([sys.executable, "-c", "exit('no Vulkan')"], "ended with status 1 .*: no Vulkan"),
            ([sys.executable, "-c", "import time; time.sleep(60)"], "did not open port"),
        ],
    )
    def test_a_failed_launch_says_why(self, launcher, message):
        with deaf_port() as port:
            assert_refused(message, port, launcher=launcher, load_timeout=1.5)

    def test_a_port_in_use_is_not_taken_for_ours(self, stand_in):
        assert_refused("already in use", stand_in.port, launcher=COMMAND)


def test_a_missing_client_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "carla", None)
    for name in ("catalogue", "session"):
        monkeypatch.delitem(sys.modules, f"closecall.sim.carla.{name}", raising=False)
    with deaf_port() as port:
        assert_refused("pip install carla==0.9.16", port)
