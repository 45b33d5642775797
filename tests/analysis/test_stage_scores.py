"""Stages are scored from step logs, here against errors that were put in on purpose."""

import numpy as np
import pytest
from support import scenario

import closecall
from closecall.agents.cruise import Cruise
from closecall.agents.guardian import Guardian
from closecall.agents.prediction import ConstantVelocity, predictions_of
from closecall.analysis import load_steps, score_perception, score_prediction
from closecall.core.errors import InputError
from closecall.core.messages import PREDICTED_TIMES
from closecall.experiment.steplog import read_log
from closecall.experiment.store import steps_path

IDEAL = {"sensors": "ideal"}
ESCORT = scenario(duration=4.0, actors={"car": {"lane": 0, "s": 130.0, "speed": 20.0}})


class Flawed:
    """Late by 0.5 s, 0.3 m to the left, 1 m/s too fast, and with a ghost in the right lane."""

    def detect(self, observation, ego):
        (car,) = observation.scene.tracks
        box = {"x": car["x"], "y": car["y"] + 0.3, "yaw": 0.0, "length": 4.5, "width": 1.8, "vx": 21.0, "vy": 0.0}
        return [box | {"y": -3.6, "id": "ghost"}, *[box | {"sigma": 0.1, "id": "car"}] * (observation.time > 0.499)]


class Hedges:
    """Gives the truth a weight of 0.2, and standing still 0.8."""

    def predict(self, scene):
        (car,) = scene.tracks
        return predictions_of(
            scene, [0, 0], car["x"] + np.outer([20.0, 0.0], PREDICTED_TIMES), car["y"], weight=[0.2, 0.8]
        )


def test_perceptions_errors_are_found_as_they_were_made(tmp_path):
    episodes = closecall.run(ESCORT, Cruise().using(perception=Flawed()), settings=IDEAL, out=tmp_path)
    scores = score_perception(episodes, by=["agent", "class"]).loc["Cruise"]
    wanted = {"recall": 71 / 81, "position_error": 0.3, "velocity_error": 1.0, "to_tracked": 0.5, "to_moving": 0.5}
    wanted |= {"position_within_2_sigma": 0.5, "velocity_within_2_sigma": 0.5, "false_positives": 0.0}
    assert scores.loc["car or van", list(wanted)].to_dict() == pytest.approx(wanted, abs=0.02)
    assert scores.loc["nothing", "false_positives"] == 1.0
    assert [str(band) for _, band in score_perception(tmp_path).index] == ["[20, 40)"] * 2


def test_a_body_counts_only_once_it_is_in_view(tmp_path):
    bodies = {"lorry": {"lane": 1, "s": 120.0, "size": [10, 2.5], "height": 3.5}, "hidden": {"lane": 1, "s": 135.0}}
    scores = score_perception(closecall.run(scenario(0.0, 1.0, obstacles=bodies), "cruise", out=tmp_path), by="class")
    assert scores["samples"].to_dict() == {"lorry or bus": 21} and scores["occupied"].item() > 0.8


def test_constant_velocity_misses_a_braking_car_by_the_closed_form(tmp_path):
    brakes = {"lane": 0, "s": 130.0, "speed": 20.0, "actions": [{"at": 0.0, "change_speed": {"to": 0, "rate": 2.0}}]}
    case, agent = scenario(duration=4.0, actors={"car": brakes}), Guardian().using(predictor=ConstantVelocity())
    episodes = closecall.run(case, agent, settings=IDEAL, out=tmp_path)
    for horizon, misses in ((1.0, 0.0), (2.0, 1.0)):
        (row,) = score_prediction(episodes, by="class", horizon=horizon).itertuples()
        assert (row.fde, row.miss_rate) == pytest.approx((horizon**2, misses), abs=0.05)


def test_weights_are_set_against_how_often_they_come_true(tmp_path):
    episodes = closecall.run(ESCORT, Guardian().using(predictor=Hedges()), settings=IDEAL, out=tmp_path)
    table, (row,) = score_prediction(episodes, by="weight"), score_prediction(episodes).itertuples()
    assert table[["stated", "came_true"]].to_numpy() == pytest.approx(np.array([[0.2, 1.0], [0.8, 0.0]]), abs=0.01)
    assert (row.fde, row.min_fde, row.calibration_error) == pytest.approx((40.0, 0.0, 0.8), abs=0.05)


def test_an_agent_without_predictions_gets_a_message(tmp_path):
    with pytest.raises(InputError, match="nothing to score"):
        score_prediction(closecall.run(ESCORT, "aeb", settings=IDEAL, out=tmp_path))


def test_the_log_names_the_track_and_hypothesis_behind_an_alarm(tmp_path):
    episodes = closecall.run("side_cut_in", settings=IDEAL, out=tmp_path)
    (stage, frames), steps = read_log(steps_path(tmp_path, episodes.episode_id[0])), load_steps(tmp_path)
    first = steps["emergency"].idxmax()
    assert stage.names[int(steps["alarm_track"][first])] == "intruder" and steps["alarm_track"][:20].isna().all()
    plan, intruder = frames[first].plan, frames[first].truth.bodies[1]
    path = plan.predictions.poses[plan.cause]
    assert path[0][["x", "y"]].item() == pytest.approx((intruder["x"], intruder["y"]), abs=0.05)
    assert abs(path["y"][-1] - frames[first].scene.ego.y) < abs(path["y"][0] - frames[first].scene.ego.y) - 1.0
