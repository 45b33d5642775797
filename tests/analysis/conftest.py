import pytest

from closecall.experiment.storage import store
from closecall.runner import main


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    """A result folder: `aeb` and `cruise` at two speeds and two distances from an obstacle."""
    out = tmp_path_factory.mktemp("sweep") / "it's here"
    grid = ["agent=aeb,cruise", "scenario.ego.speed=10,25", "scenario.obstacles.obstacle.s=125,145"]
    options = ["scenario.duration=5", "sensors=ideal", "workers=0", "avoidable=false", f'out="{out}"']
    assert main(["-m", "scenario=obstacle_avoidance", *grid, *options]) == 0
    return out


@pytest.fixture
def folder_of(tmp_path):
    """Makes a result folder from made-up rows."""

    def write(rows, name="out"):
        store.create(tmp_path / name)
        journal = store.Journal(tmp_path / name)
        for number, row in enumerate(rows):
            base = {"episode_id": f"{number:x}", "scenario": "s", "agent": "a", "sim": "embedded", "seed": 0}
            outcome = {"status": "ok", "collided": False, "off_road": False, "intervened": False}
            journal.append(base | ({} if row.get("status") == "error" else outcome) | row)
        journal.close()
        return tmp_path / name

    return write
