"""`closecall check-carla`."""

import re

import pytest
from carla_server import HOST, deaf_port

from closecall.runner import main


def check(capsys, host, port, *extra):
    status = main(["check-carla", f"sim.host={host}", f"sim.port={port}", *extra])
    return status, capsys.readouterr().out


def test_a_sound_server_passes(stand_in, capsys):
    status, said = check(capsys, stand_in.host, stand_in.port)
    assert (status, said.count("FAIL")) == (0, 0), said
    assert "radar reads -22.0 m/s" in said
    assert stand_in.ledger()["actors"] == []


def test_the_advice_mends_what_it_can(stand_in, capsys):
    stand_in.misbehave(brakes=0.4, steering=0.7, ghosts=True)
    status, said = check(capsys, stand_in.host, stand_in.port)
    advice = dict(re.findall(r"set (sim\.\w+)=([\d.]+)", said))
    assert status == 1
    assert "FAIL  the collision sensor misses the wall" in said
    assert advice.keys() == {"sim.max_brake", "sim.steering_gain"}
    assert float(advice["sim.steering_gain"]) == pytest.approx(0.7, abs=0.03)
    stand_in.misbehave(brakes=0.4, steering=0.7)
    assert check(capsys, stand_in.host, stand_in.port, *(f"{key}={value}" for key, value in advice.items()))[0] == 0


def test_a_walker_that_lags_its_script_is_found(stand_in, capsys):
    stand_in.misbehave(walker_response=0.01)
    status, said = check(capsys, stand_in.host, stand_in.port)
    assert status == 1
    assert "FAIL  one of sim.walkers" in said and "FAIL  one of sim.cars" not in said


def test_no_server_is_one_finding(capsys):
    with deaf_port() as port:
        status, said = check(capsys, HOST, port)
    assert (status, said.count("FAIL")) == (1, 1)
    assert "no CARLA server is listening" in said


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("sim.timout=3", "did you mean 'sim.timeout'"),
        ("sim.timeout=-1", "sim.timeout: "),
        ("sim.cars=[a", "cannot read"),
    ],
)
def test_bad_arguments_are_named(capsys, argument, message):
    with deaf_port() as port:
        assert main(["check-carla", f"sim.port={port}", argument]) == 2
    assert message in capsys.readouterr().err
