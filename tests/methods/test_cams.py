"""Lee and Kum's method on true states, with a point-mass car."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from methods.scenes import ego, tracks

from closecall.agents.cams import Cams
from closecall.agents.planning.evasion import (
    CandidateMotion,
    Limits,
    assess,
    choose,
    end_point,
    manoeuvre_path,
    manoeuvre_time,
)
from closecall.agents.risk.occupancy import occupancy_around, risk_at, risk_grid, time_to_occupancy
from closecall.core.geometry import box, distance
from closecall.core.messages import Mission, Scene
from closecall.core.road import Road, arc_line
from closecall.core.specs import Sensors, Vehicle

ROAD = Road(arc_line(300.0), 4, 3.6, left=8.6, right=-8.2)
LANE = 1.8  # the ego's: 6.8 m from the left kerb and 10 m from the right
POINT, CAR = (0.0, 0.0), (4.5, 1.8)
TABLE_1 = tracks({"s": -12.0, "d": LANE, "vs": 27.8, "a_d": 2.0}, {"s": 10.0, "d": LANE + 3.6, "vs": 16.7, "vd": -1.5})


def side_collision(offset):
    return tracks({"s": offset, "d": LANE - 3.6, "vs": 22.2, "vd": 1.5}, {"d": LANE + 3.6, "vs": 22.2})


def test_table_2_times():
    assert manoeuvre_time(Limits()) == pytest.approx(1.414, abs=5e-4)
    assert 1 / manoeuvre_time(Limits()) == pytest.approx(0.707, abs=5e-4)


@pytest.mark.parametrize(
    ("number", "end"), [(1, (4, 0)), (2, (4, 1.8)), (4, (0, 3.6)), (7, (-7.2, 0)), (10, (0, -3.6))]
)
def test_candidates_point_round_the_friction_circle(number, end):
    assert end_point(number, Limits()) == pytest.approx(end, abs=1e-9)


def test_table_1_with_the_ego_as_a_point():
    around = occupancy_around(ego(d=LANE), ROAD, POINT)
    candidates = assess(around, TABLE_1, Limits())
    means = [0.473, 0.565, 0.751, 0.584, 0.492, 0.544, 1.129, 0.425, 0.303, 0.297, 0.311, 0.384]
    assert risk_at(around, TABLE_1, 0.0, LANE) == pytest.approx(0.574, abs=5e-4)
    assert candidates["mean"] == pytest.approx(means, abs=6e-4)
    assert candidates[6]["max"] == pytest.approx(2.2, abs=0.005)
    assert not candidates[6]["safe"]
    assert choose(candidates) == 10


def test_table_1_with_the_footprint():
    around = occupancy_around(ego(d=LANE), ROAD, CAR)
    candidates = assess(around, TABLE_1, Limits())
    assert risk_at(around, TABLE_1, 0.0, LANE) == pytest.approx(0.747, abs=5e-4)
    assert choose(candidates) == 10
    assert candidates[9]["mean"] == pytest.approx(0.454, abs=5e-4)


def test_the_map_by_region():
    """Inside, just ahead, ahead, behind and off the corner of a car that gains 5 m/s and drifts left at 1 m/s."""
    around, other = occupancy_around(ego(d=0.5), ROAD, POINT), tracks({"s": 20.0, "d": LANE, "vs": 27.2, "vd": 1.0})
    grid = risk_grid(around, other, [20, 22.5, 32.25, 10], [LANE, 5.4, 3.6, 8.7])
    assert grid[:, 0] == pytest.approx([5, 4, 0.5, 0])
    assert grid[2, 1] == pytest.approx(1 / (2 + 2.7))
    assert grid[3, 1:] == pytest.approx([0, 1 / 3, 5])  # real lanes, although the ego is off its own


@pytest.mark.parametrize(
    ("gap", "speed", "accel", "time"),
    [
        (10, 5, 0, 2),
        (-10, -5, 0, 2),
        (10, -5, 0, math.inf),
        (4, 0, 2, 2),
        (6, 5, -2, 2),
        (7, 5, -2, math.inf),
        (6, -1, 2, 3),
        (1, 0, 0, math.inf),
    ],
)
def test_time_to_occupancy_is_the_first_arrival(gap, speed, accel, time):
    assert time_to_occupancy(gap, speed, accel) == pytest.approx(time)


def test_equal_means_go_to_the_least_minimum():
    candidates = assess(occupancy_around(ego(d=LANE), ROAD, CAR), tracks(), Limits())
    candidates["mean"], candidates["min"] = 0.3, 0.2
    candidates["min"][2] = 0.1
    assert choose(candidates) == 3


@pytest.mark.parametrize("ramp", [0.0, 0.4])
def test_a_manoeuvre_is_the_integral_of_its_accelerations(ramp):
    move = CandidateMotion(0.0, 0.0, 6.0, -6.2, 1.8, math.sqrt(2), ramp)
    rows = np.array([manoeuvre_path(move, t)[0] for t in np.arange(0, 2, 0.001)])
    for position, speed, accel in (("s", "vs", "a_s"), ("d", "vd", "a_d")):
        assert rows[speed][0] + np.cumsum(rows[accel]) / 1000 == pytest.approx(rows[speed], abs=0.02)
        assert np.cumsum(rows[speed]) / 1000 == pytest.approx(rows[position], abs=0.02)
    assert [rows[-1][field] for field in ("vs", "d", "vd")] == pytest.approx([0, 1.8, 0])


def point_mass(others, speed=22.2, **options):
    """1.7 s in which the car is wherever its plan says and the others keep their velocity."""
    agent, state, run = Cams(steering_time=0.0, **options), ego(d=LANE, vs=speed), []
    agent.reset(Mission(ROAD, LANE, speed, Vehicle(), Sensors(), tracks()))
    for t in np.arange(0, 1.7, 0.01):
        now = others.copy()
        now["s"], now["d"] = others["s"] + others["vs"] * t, others["d"] + others["vd"] * t
        scene = Scene(t, state, np.zeros((3, 3)), now, np.empty((0, 2)), np.empty(0))
        plan = agent.decide(scene)
        bodies = [box(float(s), float(d), 0.0, *CAR) for s, d in [(state.s, state.d), *now[["s", "d"]].tolist()]]
        gaps = [distance(bodies[0], body) for body in bodies[1:]]
        run.append(SimpleNamespace(t=t, ego=state, plan=plan, gap=min(gaps), between=distance(*bodies[1:3])))
        # The plan is exact, so the state 0.01 s on is the start of the plan for that time.
        row = agent.decide(scene._replace(time=t + 0.01)).path[0] if plan.emergency else None
        moved = ego(state.s + state.vs / 100, state.d, state.vs)
        state = moved if row is None else ego(*(float(row[key]) for key in ("s", "d", "vs", "vd", "a_s", "a_d")))
    return run


def test_side_collision():
    run = point_mass(side_collision(0.0))
    assert (run[0].plan.manoeuvre, run[0].plan.layer) == (7, "cams")
    assert run[70].ego.a_s == pytest.approx(-7.2)
    assert run[140].ego.vs == pytest.approx(12.1, abs=0.05)
    assert min(step.gap for step in run) == pytest.approx(0.12, abs=0.01)


def test_as_a_point_the_car_triggers_late_and_is_touched():
    run = point_mass(side_collision(0.0), footprint=False)
    assert next(step.t for step in run if step.plan.emergency) == pytest.approx(0.39, abs=0.005)
    assert next(step.t for step in run if step.gap == 0) == pytest.approx(1.2, abs=0.011)


def test_backward_collision():
    others = tracks({"s": -20.0, "d": LANE, "vs": 33.3}, {"s": 20.0, "d": LANE, "vs": 11.1})
    run = point_mass(others)
    means = run[0].plan.detail["candidates"][:, 3]
    assert means[3] == pytest.approx(means[9]) == means.min()
    assert run[0].plan.manoeuvre == 10
    assert run[-1].ego.d - LANE == pytest.approx(-3.6, abs=0.01)
    assert 5.0 <= max(-step.ego.vd for step in run) <= 5.1
    assert run[141].ego.vd == pytest.approx(0, abs=0.05)
    assert not run[142].plan.emergency
    assert min(step.gap for step in run) > 0
    assert run[-1].between == 0


def test_off_below_5_metres_a_second():
    others = side_collision(0.0)
    others["vs"] = 4.9
    run = point_mass(others, speed=4.9)
    assert run[0].plan.risk > run[0].plan.threshold
    assert not any(step.plan.emergency for step in run)


def test_with_no_safe_candidate_it_drives_on_and_looks_again():
    others = tracks(
        {"s": 0.0, "d": LANE - 2.2, "vs": 22.2, "vd": 1.0}, {"s": 0.0, "d": LANE + 2.2, "vs": 22.2, "vd": -1.0}
    )
    run = point_mass(others)
    assert [(step.plan.layer, step.plan.detail["candidates"][:, 5].sum()) for step in run[:5]] == [("cruise", 0)] * 5
    assert run[4].plan.detail["candidates"][6, 2] > run[0].plan.detail["candidates"][6, 2]
