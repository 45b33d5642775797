import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from support import IDEAL, Recorder, scenario, shipped

from closecall.agents.aeb import Aeb
from closecall.core.errors import InputError
from closecall.core.messages import TRACK, Control
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.experiment.storage import steplog
from closecall.experiment.storage.steplog import StepLog, read_log
from closecall.sim.embedded import EmbeddedSimulator


def logged(case, agent, sensors=IDEAL, seed=0):
    log, recorder, file = StepLog(), Recorder(), io.BytesIO()
    run_episode(EmbeddedSimulator(), case, agent, sensors, seed, [log, recorder])
    log.write(file)
    return file.getvalue(), recorder


UNSTORED = {"yaw_rate", "height", "novelty", "false_positive", "moving", "vulnerable"}


def assert_close(read, seen, within=1e-30):
    assert read.shape == seen.shape
    for field in set(seen.dtype.names or [...]) - (UNSTORED if seen.dtype == TRACK else set()):
        np.testing.assert_allclose(read[field], seen[field], rtol=1e-6, atol=within)


def test_a_log_holds_what_the_watchers_saw(swerve):
    stage, frames = read_log(swerve.log)
    assert (stage.title, stage.names, stage.road[1:]) == (swerve.stage.title, swerve.stage.names, swerve.stage.road[1:])
    assert np.array_equal(stage.road.line, swerve.stage.road.line)
    assert any(frame.truth.contacts for frame in frames)
    for read, seen in zip(frames, swerve.frames, strict=True):
        assert np.array_equal(read.truth.bodies, seen.truth.bodies)
        assert (read.truth.time, read.truth.contacts) == (seen.truth.time, seen.truth.contacts)
        assert (read.control, read.clearance, read.ttc) == (seen.control, seen.clearance, seen.ttc)
        assert (read.plan.layer, read.plan[2:6]) == (seen.plan.layer, seen.plan[2:6])
        assert read.scene.ego == pytest.approx(seen.scene.ego, abs=2**-17)
        assert list(read.plan.detail) == list(seen.plan.detail)
        assert read.scene.cov == pytest.approx(seen.scene.cov, rel=0.01)
        for kind, grain in ((False, 1 / 128), (True, 1 / 32)):
            chosen = seen.scene.tracks["scenery"] == kind
            assert_close(read.scene.tracks[chosen], seen.scene.tracks[chosen], grain)
        assert_close(read.plan.path, seen.plan.path, 1 / 128)
        for name, values in seen.plan.detail.items():
            assert_close(read.plan.detail[name], values)


def test_the_static_map_is_that_of_the_last_fifteenth_step():
    content, recorder = logged(scenario(duration=1.5, road={"roadside": "town"}), Aeb(), Sensors())
    Path("log").write_bytes(content)
    assert len(recorder.frames[15].scene.points) > 10
    for step, frame in enumerate(read_log("log")[1]):
        assert_close(frame.scene.points, recorder.frames[step // 15 * 15].scene.points, 1 / 32)


def test_scalar_columns_agree_with_differences_of_the_pose(swerve):
    steps = pd.read_parquet(swerve.log)
    assert np.allclose(np.hypot(steps.x.diff(), steps.y.diff())[1:] / 0.05, steps.speed[1:], atol=0.3)
    sideways = np.gradient(np.gradient(steps.d, 0.05), 0.05)
    assert abs(sideways).max() > 4
    assert np.corrcoef(sideways, steps.lateral_accel)[0, 1] > 0.95


def test_the_same_seed_gives_the_same_bytes_and_another_seed_other_noise():
    case = scenario(duration=1.0, actors={"lead": {"lane": 1, "s": 130.0, "speed": 10.0}})
    first, again, other = (logged(case, Aeb(), Sensors(), seed)[0] for seed in (3, 3, 4))
    assert first == again
    assert not pd.read_parquet(io.BytesIO(first)).est_x.equals(pd.read_parquet(io.BytesIO(other)).est_x)


def test_walls_are_stored_once_and_come_back_at_every_step():
    content, recorder = logged(shipped("tunnel", duration=1.0), Aeb())
    table = pd.read_parquet(io.BytesIO(content))
    assert table.fixed_bodies.map(len).astype(bool).tolist() == [True] + [False] * 20
    Path("log").write_bytes(content)
    assert np.array_equal(read_log("log")[1][-1].truth.bodies, recorder.frames[-1].truth.bodies)


def test_an_agent_with_no_scene_or_plan_is_logged():
    class Coasting:
        def reset(self, mission): ...

        def step(self, observation):
            return Control(steer=0)

    Path("log").write_bytes(logged(scenario(duration=0.2), Coasting())[0])
    assert [(frame.scene, frame.plan) for frame in read_log("log")[1]] == [(None, None)] * 5


def test_a_log_opens_after_tracks_gain_and_reorder_fields(swerve, monkeypatch):
    later = np.dtype([("mass", float), *((name, TRACK[name]) for name in reversed(TRACK.names))])
    monkeypatch.setattr(steplog, "TRACK", later)
    tracks, seen = read_log(swerve.log)[1][40].scene.tracks, swerve.frames[40].scene.tracks
    assert len(tracks) and not tracks["mass"].any()
    assert_close(tracks, seen, 1 / 128)


def test_a_log_of_format_1_opens():
    """The file was written by release 0.1.0: `aeb` for 0.1 s, 25.5 m behind a slower car."""
    stage, frames = read_log(Path(__file__).with_name("format1.parquet"))
    assert (stage.names, stage.road.lanes, len(frames)) == (("ego", "lead"), 3, 3)
    assert frames[0].clearance == pytest.approx(25.5)
    assert frames[0].ttc == pytest.approx(2.55)
    assert frames[2].truth.bodies["s"][1] == pytest.approx(131.0)
    assert frames[0].scene.tracks["vs"] == pytest.approx([10.0])


def test_bad_logs_are_named(swerve):
    Path("cut").write_bytes(swerve.log.read_bytes()[:500])
    table = pq.read_table(swerve.log)
    pq.write_table(table.replace_schema_metadata(), "foreign")
    pq.write_table(table.replace_schema_metadata({"closecall": json.dumps({"format": 99})}), "newer")
    for name, cause in (("cut", "cannot read"), ("absent", "cannot read"), ("foreign", "not a"), ("newer", "newer")):
        with pytest.raises(InputError, match=f"^{name}: .*{cause}"):
            read_log(Path(name))
