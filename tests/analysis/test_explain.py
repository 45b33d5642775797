"""`closecall explain`, and the causes in the report."""

import json

import pytest
import yaml
from planted import FAULTS, named

import closecall
from closecall.agents.guardian import Shield
from closecall.analysis import load_episodes
from closecall.core.errors import InputError
from closecall.core.messages import Control
from closecall.core.specs import STEP
from closecall.experiment.diagnosis.blame import TAKE_OVER
from closecall.experiment.diagnosis.runs import Recorder, Run
from closecall.runner import main

PARKED = {"duration": 7, "road": {"lanes": 1, "shoulders": [0, 0]}, "ego": {"lane": 0, "s": 100, "speed": 20}}
PARKED["obstacles"] = {"car": {"lane": 0, "s": 194.5, "shape": "car"}}


class Coasts:
    def reset(self, mission):
        pass

    def step(self, observation):
        return Control()


def stored(tmp_path, agent, case=PARKED, **settings):
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(case))
    rows = closecall.run(tmp_path / "case.yaml", agent, settings=settings, out=tmp_path / "out")
    return tmp_path / "out", rows["episode_id"][0]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_laid_at_its_stage(fault, tmp_path):
    assert set(named(fault, 6, 0, tmp_path)) == {FAULTS[fault][1]}


def test_the_moments_are_those_of_the_closed_form(tmp_path, capsys):
    out, episode = stored(tmp_path, "aeb", **{"agent.trigger_ttc": 0.5})
    found = closecall.explain(out, episode)
    assert (found.stage, found.threat, found.moments["began"]) == ("planner", "car", 0.0)
    assert found.moments["visible"] <= found.moments["tracked"] < 2.5 and "predicted" not in found.moments
    assert found.moments["acted"] == pytest.approx(90 / 20 - 0.5, abs=0.15)
    assert found.moments["last_escape"] == pytest.approx(90 / 20 - 20 / (2 * 8.6) - 0.1, abs=0.15)
    assert main(["explain", str(out), episode]) == 0 and capsys.readouterr().out == f"{found}\n"
    assert "the last escape closed" in str(found) and "Lost by the planner." in str(found)


def test_no_stage_loses_what_cannot_be_avoided_and_a_clear_drive_has_no_verdict(tmp_path):
    near = PARKED | {"obstacles": {"car": {"lane": 0, "s": 112, "shape": "car"}}}
    assert closecall.explain(*stored(tmp_path, "guardian", near)).stage == "none"
    clear = closecall.explain(*stored(tmp_path, "guardian"))
    assert clear.stage is None and not clear.reruns and clear.moments["predicted"] >= clear.moments["tracked"]


def test_an_agent_without_our_stages_or_that_cannot_be_rebuilt_gets_the_truth_alone(tmp_path):
    found = closecall.explain(*stored(tmp_path, Coasts()))
    assert found.stage is None and "given as an object" in found.note
    assert (
        set(found.moments) == {"began", "visible", "acted", "last_escape", "contact"} and found.moments["acted"] is None
    )


def test_a_drive_that_no_longer_repeats_is_told_from_its_log(tmp_path):
    out, episode = stored(tmp_path, "cruise")
    config = json.loads((path := out / "configs" / f"{episode}.json").read_text())
    path.write_text(json.dumps(config | {"agent": {"_target_": "closecall.agents.aeb.Aeb"}}))
    found = closecall.explain(out, episode)
    assert found.stage is None and "ends otherwise" in found.note and "contact" in found.moments
    with pytest.raises(InputError, match="has no episode abc"):
        closecall.explain(out, "abc")


def test_every_loss_is_explained_once_and_the_report_counts_them(tmp_path, capsys):
    out, _ = stored(tmp_path, "cruise", sensors="ideal")
    stored(tmp_path, "guardian", sensors="ideal")
    assert main(["explain", str(out)]) == 0 and "1 of 1" in capsys.readouterr().err
    assert main(["explain", str(out)]) == 0 and "1 of 1" not in capsys.readouterr().err
    assert '<th class="n">Planner' in (out / "report.html").read_text(encoding="utf-8") and len(load_episodes(out)) == 2


def test_braking_that_was_over_before_the_conflict_is_not_the_answer_to_it(tmp_path):
    class Taps(Coasts):
        def step(self, observation):
            return Control(brake=0.3) if 0.5 < observation.time < 0.8 else Control(throttle=0.1)

    slow = PARKED | {"duration": 12, "ego": PARKED["ego"] | {"speed": 10}}
    slow["obstacles"] = {"car": {"lane": 0, "s": 170, "shape": "car"}}
    moments = closecall.explain(*stored(tmp_path, Shield(Taps()), slow)).moments
    assert moments["visible"] < 0.5 and 0.8 < moments["predicted"] <= moments["acted"]


def test_in_traffic_a_swap_meets_the_threat_that_the_agent_met(tmp_path, monkeypatch):
    pytest.importorskip("sumo")
    drives, drive = [], Run.drive

    def recorded(run, watchers=()):
        drives.append(recorder := Recorder())
        return drive(run, [*watchers, recorder])

    monkeypatch.setattr(Run, "drive", recorded)
    busy = PARKED | {"duration": 12, "road": {"lanes": 3, "shoulders": [0, 0]}, "traffic": {"density": 5}}
    busy["obstacles"] = {f"car_{lane}": {"lane": lane, "s": 220, "shape": "car"} for lane in range(3)}
    found = closecall.explain(*stored(tmp_path, "aeb", busy, **FAULTS["Sensors that reach 12 m"][0]))
    assert found.stage == "perception" and len(drives) > 2
    shared = round((found.moments["contact"] - TAKE_OVER) / STEP)
    own, *swapped = (one.frames[shared].truth.bodies.tolist() for one in drives)
    assert shared > 20 and all(bodies == own for bodies in swapped)
