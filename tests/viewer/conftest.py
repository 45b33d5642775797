import pytest
from support import Recorder, shipped

from closecall.agents.cams import Cams
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.experiment.storage import store
from closecall.experiment.storage.steplog import StepLog
from closecall.sim.embedded import EmbeddedSimulator


@pytest.fixture(autouse=True)
def no_screen(monkeypatch, tmp_path):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def swerve(tmp_path_factory):
    """`cams` in `rear_end`: the frames as they happened, and a result folder with the log as episode `ab`."""
    recorder, log, out = Recorder(), StepLog(), tmp_path_factory.mktemp("out")
    run_episode(EmbeddedSimulator(), shipped("rear_end", duration=5.0), Cams(), Sensors(), 0, [recorder, log])
    store.create(out)
    with store.replacing(store.steps_path(out, "ab")) as file:
        log.write(file)
    journal = store.Journal(out)
    journal.append({"episode_id": "ab"})
    journal.close()
    recorder.out, recorder.log = out, store.steps_path(out, "ab")
    recorder.trigger = next(step for step, frame in enumerate(recorder.frames) if frame.plan.emergency)
    return recorder
