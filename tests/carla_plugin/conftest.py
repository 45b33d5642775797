import pytest

pytest.importorskip("carla")

from carla_server import StandIn


@pytest.fixture(scope="session")
def server():
    with StandIn() as stand_in:
        yield stand_in
