"""`suite=anything`, and the hunt in it."""

import numpy as np
import pytest
import shapely
from hunt import shrunk
from support import IDEAL, drive, play, scenario, shipped_suite

from closecall.agents.cruise import Cruise
from closecall.core.geometry import outlines
from closecall.experiment.anything import plain_view_of_threat

PARKED = {"lane": 1, "s": 200.0, "shape": "car"}


@pytest.mark.parametrize("index", range(6))
def test_cruise_hits_each_case_and_a_point_mass_that_brakes_in_time_does_not(index):
    case = shipped_suite("anything", sample=6)[index]
    assert drive(case.scenario, Cruise(), IDEAL)[0]["collided"]
    played, speed = play(case.scenario), case.scenario.ego.speed
    bodies, times = played.moving, 0.05 * np.arange(len(played.moving))
    braking = (times - case.parameters["in_view"] - 1.0).clip(0.0, speed / 5.0)
    # Where the undisturbed ego was when it had covered the same distance.
    rows = np.rint((np.minimum(times, case.parameters["in_view"] + 1.0) + braking - 2.5 * braking**2 / speed) / 0.05)
    ego, others = bodies[rows.astype(int), :1], bodies[:, 1:]
    own, theirs = (
        shapely.polygons(outlines(*(one[key] for key in ("x", "y", "yaw", "length", "width")))) for one in (ego, others)
    )
    assert not shapely.intersects(own, theirs).any()


def test_a_case_is_the_same_alone_as_in_its_suite():
    assert shipped_suite("anything", case="anything_0_2")[0] == shipped_suite("anything", sample=6)[2]


def test_a_threat_must_be_in_plain_view_in_time():
    assert plain_view_of_threat(scenario(15.0, 10.0, actors={"car": PARKED})) == ("car", pytest.approx(2.1, abs=0.4))
    assert plain_view_of_threat(scenario(25.0, 10.0, actors={"car": PARKED})) is None
    assert plain_view_of_threat(scenario(15.0, 10.0, actors={"car": PARKED | {"lane": 0}})) is None


def test_a_body_that_is_askew_keeps_its_course():
    towed = play(scenario(actors={"towed": {"lane": 0, "s": 150.0, "speed": 10.0, "askew_deg": 30}})).moving[-1, 1]
    assert towed[["x", "y", "yaw"]].item() == pytest.approx((200.0, 3.6, np.radians(30)))


def test_a_failure_is_shrunk_to_what_it_needs():
    actors = {"car": PARKED | {"askew_deg": 20}, "other": PARKED | {"lane": 0}}
    case = scenario(15.0, 9.0, actors=actors, road={"roadside": "town", "grade": 0.03})
    smallest = shrunk(case, lambda smaller: any(actor.askew_deg for actor in smaller.actors.values()))
    assert smallest["actors"] == {"car": {"lane": 1, "s": 200.0, "askew_deg": 20.0}} and not smallest["road"]
