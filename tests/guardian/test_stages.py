"""Perception, the predictor and the planner can each be replaced."""

import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import IDEAL, ROOT, Recorder, drive, scenario, shipped, shipped_suite

import closecall
from closecall.agents.aeb import Aeb
from closecall.agents.guardian import Guardian, Shield
from closecall.agents.prediction import ConstantVelocity, Lanes, predictions_of
from closecall.analysis import compare, load_episodes, summarise
from closecall.core.errors import InputError
from closecall.core.messages import PREDICTED_TIMES, Plan
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.experiment.oracle import Oracle
from closecall.runner import main
from closecall.sim.embedded import EmbeddedSimulator

MANUAL = (ROOT / "docs" / "stages.md").read_text(encoding="utf-8")
*STAGES, SCORING = re.findall(r"(?ms)^```python\n(.*?)^```", MANUAL)
BEND = {"curvature": 0.004, "length": 600}


class Returns:
    def __init__(self, value):
        self.detect = self.predict = self.plan = lambda *messages: value(*messages) if callable(value) else value


class TrueBoxes(EmbeddedSimulator):
    """A simulator that is also a detector."""

    def __init__(self, fields):
        self._fields = fields

    def _observe(self, truth):
        self.bodies = truth.bodies[1:][truth.bodies["height"][1:] > 0]
        return super()._observe(truth)

    def boxes(self, observation, ego):
        return self.bodies[self._fields]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "my", raising=False)
    Path("my.py").write_text("\n".join(STAGES))
    yield
    sys.modules.pop("my", None)


@pytest.mark.parametrize("command", re.findall(r"(?m)^closecall (scenario=.*)", MANUAL))
def test_the_manuals_stages_avoid_what_cruise_hits(command, desk):
    assert main([*command.split(), "out=out", "workers=0", "report=false"]) == 0
    (row,) = load_episodes("out").itertuples()
    assert not (row.collided or row.off_road or row.privileged)
    assert max(len(text.splitlines()) for text in STAGES) < 25


def test_the_manuals_scoring_runs(desk):
    exec(SCORING, scope := {})
    assert len(scope["score_perception"](scope["episodes"])) > 1


@pytest.mark.parametrize("motion", [[], ["vx", "vy"]], ids=["boxes alone", "with velocities"])
def test_true_boxes_do_as_well_as_ideal_sensing(motion):
    blind = Sensors.model_validate({"lidar": {"enabled": False}, "radar": {"enabled": False}})
    for case in shipped_suite("threats", sample=18):
        simulator = TrueBoxes(["x", "y", "yaw", "length", "width", *motion])
        agent = Guardian().using(perception=Returns(simulator.boxes))
        own, ideal = run_episode(simulator, case.scenario, agent, blind, 0), drive(case.scenario, Guardian(), IDEAL)[0]
        is_close = not motion and (ideal["min_clearance"] or 1.0) < 0.5  # a velocity takes 0.1 s to measure
        assert (own["collided"] or own["off_road"]) <= (ideal["collided"] or ideal["off_road"] or is_close), case.key


@pytest.mark.parametrize(
    "form", [list, np.array, lambda rows: pd.DataFrame(rows, columns=["x", "y", "yaw", "length", "width"])]
)
def test_a_detectors_boxes_get_a_velocity_and_the_frenet_frame(form):
    case, seen = scenario(road=BEND, duration=2.0, actors={"car": {"lane": 0, "s": 130.0, "speed": 12.0}}), Recorder()
    simulator = TrueBoxes(["x", "y", "yaw", "length", "width"])
    agent = Aeb().using(perception=Returns(lambda *given: form(simulator.boxes(*given).tolist())))
    run_episode(simulator, case, agent, IDEAL, 0, [seen])
    (track,), car = seen.frames[-1].scene.tracks, seen.frames[-1].truth.bodies[1]
    assert track[["s", "d", "vs", "vd", "heading"]].item() == pytest.approx((car["s"], car["d"], 12, 0, 0), abs=0.05)


def test_the_map_frame_holds_all_that_the_planner_needs():
    class OnTheMapAlone(Lanes):
        def predict(self, scene):
            self.own = super().predict(scene)
            return self.own._replace(footprints=np.zeros_like(self.own.footprints))

    actors = {
        "ahead": {"lane": 0, "s": 130.0, "speed": 12.0},
        "across": {"s": 160.0, "offset": 20, "heading_deg": -80, "speed": 5},
    }
    case, predictor = scenario(road=BEND, duration=1.0, actors=actors), OnTheMapAlone()
    derived = drive(case, Guardian().using(predictor=predictor), IDEAL)[1].frames[-1].plan.predictions
    for field in derived.footprints.dtype.names:
        assert derived.footprints[field] == pytest.approx(predictor.own.footprints[field], abs=0.01), field


def test_constant_velocity_goes_straight_off_a_bend_and_what_is_left_out_carries_on():
    case = scenario(road=BEND, duration=0.1, actors={"car": {"lane": 0, "s": 130.0, "speed": 12.0}})
    for predictor in (ConstantVelocity(), Returns(lambda scene: predictions_of(scene, [], [], []))):
        frame = drive(case, Shield().using(predictor=predictor), IDEAL)[1].frames[0]
        car, (poses,) = frame.truth.bodies[1], frame.plan.predictions.poses
        assert poses["y"] == pytest.approx(car["y"] + car["vy"] * PREDICTED_TIMES)


def test_the_oracle_foresees_a_reaction_to_the_ego():
    swerve = {"when": {"distance": 20.0}, "change_lane": {"to": 2, "offset": 0.7}}
    car = {"lane": 2, "s": 150.0, "speed": 10.0, "actions": [swerve]}
    case = scenario(20.0, 7.0, {"lane": 0, "target_speed": 25.0}, actors={"car": car})
    result, seen = drive(case, Guardian().using(predictor=Oracle()), Sensors(ideal=True))
    true = np.array([frame.truth.bodies[1][["x", "y"]].item() for frame in seen.frames])
    for step, ahead, error in ((0, 80, 0.7), (30, 80, 0.1)):
        (poses,) = seen.frames[step].plan.predictions.poses
        assert poses[ahead // 2][["x", "y"]].item() == pytest.approx(true[step + ahead], abs=error)
    assert result["privileged"] and true[110, 1] - true[30, 1] > 0.6


def test_rows_name_their_stages_and_pair_with_the_default(tmp_path):
    for settings in ({}, {"predictor": "oracle"}):
        closecall.run("side_cut_in", settings=settings, out=tmp_path)
    episodes = load_episodes(tmp_path)
    assert episodes.set_index(episodes["predictor"].fillna("")).privileged.to_dict() == {"": False, "oracle": True}
    assert compare(episodes, "lanes", "oracle", column="predictor").pairs == 1 and len(summarise(episodes)) == 2


@pytest.mark.parametrize(
    ("stage", "value", "wanted"),
    [
        ("perception", None, "boxes on the map"),
        ("perception", [{"x": 1, "y": 2}], "yaw is missing"),
        ("perception", np.ones((2, 7)), "5 columns"),
        ("perception", [(1, 2, 0, -1, 1)], "above 0"),
        ("predictor", np.zeros((2, 46, 2)), "Predictions"),
        ("predictor", lambda scene: predictions_of(scene, [0], np.nan, 0.0), "finite"),
        ("predictor", lambda scene: predictions_of(scene, [0], 0.0, 0.0, weight=2.0), "from 0 to 1"),
        ("planner", (0.0, 0.0, 0.0), "a Plan"),
        ("planner", Plan("none", []), "a Plan"),
    ],
)
def test_a_wrong_return_value_names_the_class(stage, value, wanted):
    with pytest.raises(InputError, match=rf"Returns\.\w+ returned (?s:.*); it must return .*{wanted}"):
        drive(shipped("side_cut_in"), Guardian().using(**{stage: Returns(value)}), IDEAL)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("agent=aeb predictor=oracle", "predictor: Aeb has no such stage to replace; it has perception"),
        ("agent=shield planner._target_=my.Wary", "planner: Shield has no such stage"),
        ("perception._target_=my.Wary", "perception: Wary has no detect method"),
        ("perception.confirmation=3", "is tuned with agent.perception"),
        ("predictor=orakel", "did you mean 'oracle'"),
    ],
)
def test_a_stage_that_does_not_fit_is_refused_before_anything_runs(words, message, desk, capsys):
    assert main(["scenario=rear_end", *words.split(), "out=out"]) == 2
    assert message in capsys.readouterr().err and not Path("out").exists()


def test_one_emergency_key_leaves_the_shields_others_as_they_are():
    assert (
        drive(scenario(duration=0.1), Shield(emergency={"calm_time": 1.0}), IDEAL)[1].frames[0].plan.threshold == 0.42
    )


@pytest.mark.parametrize(("weight", "steps", "acts"), [(0.5, 1, False), (0.5, 2, True), (1.0, 1, True)])
def test_a_doubtful_alarm_must_last_two_steps_and_a_sure_one_need_not(weight, steps, acts):
    def flickering(scene):
        found = ConstantVelocity().predict(scene)
        found.hypotheses["weight"] = weight * (4 <= round(scene.time * 20) < 4 + steps)
        return found

    agent = Guardian(speed_layer=False, passing_layer=False, safety_check=False).using(predictor=Returns(flickering))
    row, _ = drive(scenario(20.0, 0.5, obstacles={"car": {"lane": 1, "s": 125.0}}), agent, IDEAL)
    assert bool(row["emergencies"]) == acts
