"""The check's invariant: against shapely, in closed form, and under a planner that looks at nothing."""

import math

import numpy as np
import pytest
import shapely
from support import IDEAL, drive, scenario, shipped_suite

from closecall.agents.guardian import Guardian, Shield
from closecall.agents.planning.lane import lane_path
from closecall.agents.safety import SafetyCheck
from closecall.core.geometry import outlines
from closecall.core.messages import TRACK, Ego, Mission, Plan, Scene
from closecall.core.road import Road, arc_line
from closecall.core.specs import Sensors, Vehicle
from closecall.core.tracks import place_on_map

ROAD, GRIP = Road(arc_line(600), 3, 3.6, 6.0, -6.0), 8.0


class Heedless:
    def reset(self, mission):
        self._mission = mission

    def plan(self, scene, predictions):
        return Plan("heedless", lane_path(scene.ego, self._mission.offset, self._mission.speed))


def acts(speed, **fields):
    """On a car at s = 100 that holds its lane and this speed, among one track."""
    tracks, ego = np.zeros(1, TRACK), Ego(100.0, 0.0, 0.0, speed, 0.0, 0.0, 100.0, 0.0, 0.0, speed, 0.0, 0.0, 0.0)
    for name, value in ({"length": 4.5, "width": 1.8} | fields).items():
        tracks[name] = value
    place_on_map(tracks, ROAD.line)
    check = SafetyCheck(Mission(ROAD, 0.0, speed, Vehicle(), Sensors(), tracks[:0]))
    scene = Scene(0.0, ego, np.zeros((3, 3)), tracks, np.empty((0, 2)), np.zeros(1))
    return check.checked(Plan("cruise", lane_path(ego, 0.0, speed)), scene, GRIP).layer == "safety"


def touches(speed, wait, body, margin, within=5):
    """Whether a car that brakes after `wait` s, and is larger by `margin` m all round, meets a body in `within` s."""
    t = np.append(np.arange(0, 5, 0.01), np.arange(5, within, 0.1))
    braked = np.clip(t - wait, 0, speed / (0.8 * GRIP))
    s = 100 + speed * (np.minimum(t, wait) + braked) - 0.4 * GRIP * braked**2
    own = shapely.polygons(outlines(s, 0 * t, 0 * t, 4.5 + 2 * margin, 1.8 + 2 * margin))
    x, y = body["s"] + body["vs"] * t, body["d"] + body["vd"] * t
    its = shapely.polygons(outlines(x, y, body["heading"] + 0 * t, body["length"], body["width"]))
    return shapely.intersects(own, its).any()


@pytest.mark.parametrize("speed", [3.0, 12.0, 30.0])
def test_it_acts_where_the_stopping_distance_says(speed):
    stopped_nose = 102.25 + 0.25 * speed + speed**2 / (2 * 0.8 * GRIP)
    assert acts(speed, s=stopped_nose + 2.25 + 0.2, static=True)
    assert not acts(speed, s=stopped_nose + 2.25 + 0.8, static=True)


def test_it_acts_when_the_last_way_to_stop_is_about_to_close_and_not_otherwise():
    rng, counts = np.random.default_rng(0), {True: 0, False: 0}
    for _ in range(600):
        speed, pace, course = rng.uniform(8, 25), rng.uniform(0, 6), rng.uniform(-math.pi, math.pi)
        meeting, vs, vd = speed / (1.6 * GRIP) + rng.uniform(0.1, 0.8), pace * math.cos(course), pace * math.sin(course)
        body = {"s": 102 + (speed - vs) * meeting, "d": rng.uniform(-1, 1) - vd * meeting, "vs": vs, "vd": vd}
        body |= {"heading": rng.uniform(-1.5, 1.5), "length": rng.uniform(0.4, 6), "width": rng.uniform(0.4, 2.5)}
        if not touches(speed, 0.25, body, 0.6, within=60):
            assert not acts(speed, **body)
            counts[False] += 1
        elif not touches(speed, 0.15, body, 0.3) and all(
            touches(speed, w, body, 0) for w in (0.25, 0.75, 1.25, 2.25, 9)
        ):
            assert acts(speed, **body)
            counts[True] += 1
    assert min(counts.values()) >= 5


@pytest.mark.parametrize("belief", [{"vulnerable": 1.0}, {"traffic": True}, {"scenery": True}, {"novelty": 1.0}])
def test_no_class_switches_it_off(belief):
    assert acts(20.0, s=135.0, static=True, **belief)


def test_brakes_are_no_answer_to_a_follower_nor_to_what_is_probably_not_there():
    assert not acts(20.0, s=90.0, vs=28.0)
    assert not acts(20.0, s=135.0, static=True, false_positive=0.5)


def test_under_a_planner_that_looks_at_nothing_the_car_strikes_nothing():
    for case in shipped_suite("anything", sample=8):
        row, _ = drive(case.scenario, Guardian().using(planner=Heedless()), IDEAL)
        assert row["safety_checks"] > 0 and not row["at_fault"]


@pytest.mark.parametrize("is_on", [True, False])
def test_it_works_on_real_sensors_and_can_be_switched_off(is_on):
    case = scenario(20.0, 6.0, obstacles={"car": {"lane": 1, "s": 170.0, "shape": "car"}})
    row, run = drive(case, Guardian(safety_check=is_on).using(planner=Heedless()))
    assert row["collided"] != is_on and any(frame.plan.layer == "safety" for frame in run.frames) == is_on


def test_it_stops_a_shield_that_believes_the_road_clear():
    class Blinkered(Shield):
        def _own_plan(self, scene, predictions):
            return super()._own_plan(scene, type(predictions)(*(part[:0] for part in predictions)))

    row, _ = drive(scenario(20.0, 8.0, obstacles={"car": {"lane": 1, "s": 170.0}}), Blinkered(), IDEAL)
    assert not row["collided"] and row["safety_checks"] > 0 and row["shielded_time"] > 2
