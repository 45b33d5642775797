"""The storyboard's actions and conditions against closed forms. Positions are of the boxes' centres."""

import math

import numpy as np
import pytest
from support import IDEAL, drive, play
from xosc import after, at, condition, event, lane_change, nested, speed, when_ego, write

from closecall.agents.aeb import Aeb
from closecall.agents.storyboard import Storyboard
from closecall.core.errors import LeftOut
from closecall.core.specs import STEP, Sensors
from closecall.experiment.avoidable import is_avoidable
from closecall.scenarios.loading import load_scenario

LATE = 2.1 * STEP


@pytest.fixture
def played(tmp_path):
    """The ego's rows, and the other car's."""
    return lambda *events, **keys: play(load_scenario(write(tmp_path, "".join(events), **keys))).moving.T


def changes_at(values):
    return np.argmax(np.abs(values - values[0]) > 1e-3) * STEP


@pytest.mark.parametrize(
    ("shape", "dimension", "value", "duration"),
    [
        ("linear", "time", 2, 2),
        ("linear", "rate", 5, 2),
        ("cubic", "distance", 15, 3),
        ("sinusoidal", "rate", 5, math.pi),
    ],
)
def test_a_speed_change_lasts_as_its_dynamics_say(played, shape, dimension, value, duration):
    _, other = played(event(speed(0, shape, dimension, value), after(1)))
    assert other["x"][-1] == pytest.approx(101 + 10 + 5 * duration, abs=0.3)
    assert np.argmax(other["vx"] < 1e-9) * STEP == pytest.approx(1 + duration, abs=LATE)


def test_a_sinusoidal_lane_change_has_its_rate_as_its_peak(played):
    _, other = played(event(lane_change(-1, "sinusoidal", "rate", 2), after(1)), other=(200, -2, 10))
    rear_axle = other["y"] - np.sin(other["yaw"])
    share = ((np.arange(len(other)) * STEP - 1) / math.pi).clip(0, 1)
    assert rear_axle == pytest.approx(-4 - 2 * np.cos(math.pi * share), abs=0.01)


MEASURE = {"entityRef": "Other", "rule": "lessThan", "relativeDistanceType": "longitudinal"}
TO_OTHER = nested("TimeToCollisionConditionTarget/EntityRef", entityRef="Other")


@pytest.mark.parametrize(
    ("trigger", "time"),
    [
        (when_ego("RelativeDistanceCondition", value=30, freespace=False, **MEASURE), 2.0),
        (when_ego("RelativeDistanceCondition", value=30, freespace=True, **MEASURE), 1.6),
        (when_ego("TimeHeadwayCondition", value=1, freespace=True, **MEASURE), 2.6),
        (
            when_ego("TimeToCollisionCondition", TO_OTHER, value=2, freespace=True, rule="lessThan", alongRoute=True),
            2.6,
        ),
        (when_ego("TraveledDistanceCondition", value=30), 1.5),
        (when_ego("ReachPositionCondition", nested("Position", at(80)), tolerance=2), 1.4),
        (after(1, edge="rising", delay=0.75), 1.75),
        (after(0, edge="rising"), 0.0),  # never, as it was true from the first
    ],
    ids=range(8),
)
def test_a_condition_holds_when_its_closed_form_says(played, trigger, time):
    assert changes_at(played(event(speed(5), trigger))[1]["vx"]) == pytest.approx(time, abs=LATE)


@pytest.mark.parametrize(("priority", "final_speed", "y"), [("parallel", 0, -2), ("override", 5, -2), ("skip", 0, -6)])
def test_priority_decides_between_two_events(played, priority, final_speed, y):
    first = event(speed(0, "linear", "time", 4), after(0))
    _, other = played(first, event(lane_change(-1, "cubic", "time", 1), after(2), priority, "b"), other=(200, -2, 10))
    assert (other["vx"][-1], other["y"][-1] - np.sin(other["yaw"][-1])) == pytest.approx((final_speed, y), abs=0.15)


def test_an_event_starts_at_the_end_of_another(played):
    names = {"storyboardElementType": "event", "storyboardElementRef": "event", "state": "endTransition"}
    ended = condition(nested("ByValueCondition/StoryboardElementStateCondition", **names))
    _, other = played(
        event(speed(12, "linear", "time", 2), after(1)),
        event(lane_change(-1, "linear", "time", 1), ended, name="b"),
        other=(200, -2, 10),
    )
    assert changes_at(other["y"]) == pytest.approx(3, abs=LATE)


def test_a_synchronised_car_arrives_with_its_master(played):
    places = nested("TargetPositionMaster", at(150)) + nested("TargetPosition", at(130, -2))
    action = nested(
        "PrivateAction/SynchronizeAction", places + nested("FinalSpeed/AbsoluteSpeed", value=8), masterEntityRef="Ego"
    )
    _, other = played(event(action, after(0)))
    assert (other["x"][100], other["vx"][102]) == pytest.approx((131, 8), abs=0.15)


def test_a_distance_is_reached_within_its_limits_and_kept(played):
    limits = nested("DynamicConstraints", maxAcceleration=2, maxDeceleration=2, maxSpeed=40)
    keys = {"entityRef": "Ego", "distance": 20, "freespace": True, "continuous": True}
    action = nested(
        "PrivateAction/LongitudinalAction/LongitudinalDistanceAction",
        limits,
        displacement="leadingReferencedEntity",
        **keys,
    )
    ego, other = played(event(action, after(0)), stop=30)
    assert other["x"][-1] - ego["x"][-1] == pytest.approx(24, abs=0.1)
    assert np.abs(other["ax"]).max() == pytest.approx(2, abs=0.01)


def test_a_clothoid_of_one_curvature_is_a_circle(played):
    shape = nested("Shape/Clothoid", nested("Position", at(100, -2)), curvature=-0.05, curvaturePrime=0, length=100)
    rest = nested("TimeReference/None") + nested("TrajectoryFollowingMode", followingMode="position")
    action = nested("TrajectoryRef/Trajectory", shape, name="t", closed=False) + rest
    _, other = played(event(nested("PrivateAction/RoutingAction/FollowTrajectoryAction", action), after(0)))
    assert np.hypot(other["x"] - 100, other["y"] + 26) == pytest.approx(math.hypot(20, 1), abs=0.01)
    assert other["yaw"][-1] == pytest.approx(-3, abs=0.01)


def test_an_entity_is_deleted_and_added_but_never_twice(played):
    def entity(inner):
        return nested("GlobalAction/EntityAction", inner, entityRef="Other")

    add = [entity(nested("AddEntityAction/Position", at(s, -2))) for s in (300, 500)]
    actions = entity(nested("DeleteEntityAction")), *add
    _, other = played(*(event(action, after(time), name=time) for time, action in enumerate(actions, 1)))
    assert other["height"][[15, 30, 45]].tolist() == [1.4, 0, 1.4]
    assert other["x"][-1] == pytest.approx(341, abs=1)


def test_the_agent_takes_the_egos_place_and_the_storyboard_answers_it(tmp_path):
    near = when_ego("RelativeDistanceCondition", value=40, freespace=True, **MEASURE)
    case = load_scenario(write(tmp_path, event(speed(0, "linear", "rate", 6), near), other=(100, -1, 10)))
    written, _ = drive(case, Storyboard(), IDEAL)
    assert written["collided_with"] == "Other" and written["final_speed"] == pytest.approx(20)
    driven, frames = drive(case, Aeb())
    assert not driven["collided"] and driven["sim_time"] == pytest.approx(6)
    assert frames.ego("x") == drive(case, Aeb())[1].ego("x")
    assert is_avoidable(case, Sensors())


def test_a_reversing_ego_is_played_as_written_and_left_out_for_agents(tmp_path):
    case = load_scenario(write(tmp_path, ego=(50, -1, -2)))
    assert drive(case, Storyboard(), IDEAL)[1].ego("x")[-1] == pytest.approx(39)
    with pytest.raises(LeftOut, match="the ego reverses"):
        drive(case, Aeb())
