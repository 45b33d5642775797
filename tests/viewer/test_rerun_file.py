"""`replay --export run.rrd`, read back by Rerun's own library. No viewer or server is started."""

import numpy as np
import pytest
from support import drive, scenario

import closecall
from closecall.agents.guardian import Guardian
from closecall.runner import main

CASE = scenario(15.0, 1.0, actors={"lead": {"lane": 1, "s": 130.0, "speed": 8.0, "shape": "car"}})


def test_the_file_holds_the_clouds_that_the_agent_was_given(tmp_path):
    reader = pytest.importorskip("rerun.chunk").RrdReader
    closecall.run(CASE, seeds=[4], settings={"keep_steps": "none"}, out=tmp_path)
    assert main(["replay", str(tmp_path), "--export", str(tmp_path / "run.rrd")]) == 0
    chunks, clouds = list(reader(tmp_path / "run.rrd").stream()), {}
    for batch in (chunk.to_record_batch() for chunk in chunks if chunk.entity_path == "/world/ego/lidar"):
        clouds |= dict(zip(batch["time"].to_pylist(), batch["Points3D:positions"].to_pylist(), strict=True))
    given = [frame.observation.lidar for frame in drive(CASE, Guardian(), seed=4)[1].frames]
    assert len(clouds) == len(given) == 21 and all(
        map(np.array_equal, (clouds[time] for time in sorted(clouds)), given)
    )
    parts = ("bodies", "ego/radar", "tracks", "plan", "predictions", "kerbs")
    assert {f"/world/{part}" for part in parts} < {chunk.entity_path for chunk in chunks}


def test_an_agent_that_cannot_be_rebuilt_is_refused_and_no_file_is_left(tmp_path, capsys):
    pytest.importorskip("rerun")
    closecall.run(CASE, Guardian(), settings={"sensors": "ideal"}, out=tmp_path)
    assert main(["replay", str(tmp_path), "--export", str(tmp_path / "run.rrd")]) == 2
    assert "given as an object" in capsys.readouterr().err and not (tmp_path / "run.rrd").exists()
