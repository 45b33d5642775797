"""These tests run on the stand-in server, or on the one that CLOSECALL_CARLA_SERVER=host:port names."""

import os
from types import SimpleNamespace

import pytest

pytest.importorskip("carla")

from carla_server import StandIn
from carla_server.driving import simulator_at

REAL = os.environ.get("CLOSECALL_CARLA_SERVER")
NEEDS_TRICKS = "needs the stand-in server's tricks"


@pytest.fixture(scope="session")
def server():
    if REAL:
        host, _, port = REAL.rpartition(":")
        yield SimpleNamespace(host=host, port=int(port))
    else:
        with StandIn() as stand_in:
            yield stand_in


@pytest.fixture
def stand_in(server):
    if REAL:
        pytest.skip(NEEDS_TRICKS)
    yield server
    server.misbehave()


@pytest.fixture
def doomed():
    """A server of the test's own, to kill or freeze."""
    if REAL:
        pytest.skip(NEEDS_TRICKS)
    with StandIn() as stand_in:
        yield stand_in


@pytest.fixture
def simulator(server):
    with simulator_at(server.host, server.port) as opened:
        yield opened
