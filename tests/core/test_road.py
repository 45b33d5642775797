import math

import numpy as np
import pytest

from closecall.core.road import Road, arc_line, direction_at, follow, line_through, road_motion, to_map, to_road


@pytest.mark.parametrize("radius", [250.0, -250.0, 60.0])
def test_an_arc_matches_the_circle_both_ways(radius):
    line = arc_line(300, 1 / radius)
    for s, d, miss in np.random.default_rng(0).uniform([0, -12, -40], [300, 12, 40], (300, 3)).tolist():
        exact = (radius - d) * math.sin(s / radius), radius - (radius - d) * math.cos(s / radius)
        assert to_map(line, s, d) == pytest.approx(exact, abs=1e-3)
        assert to_road(line, *exact, s + miss) == pytest.approx((s, d), abs=1e-3)


def test_the_line_runs_on_straight_past_its_ends():
    line = arc_line(100, 0.01)
    assert to_map(line, -30.0, 2.0) == pytest.approx((-30, 2))
    assert to_road(line, *to_map(line, 140.0, -3.0), 90.0) == pytest.approx((140, -3))
    assert direction_at(line, 140.0) == pytest.approx((1.0, 0.0))


def test_a_line_through_points_recovers_their_circle():
    angle = np.linspace(0, 1.5, 80)
    line = line_through(np.column_stack([100 * np.sin(angle), 100 - 100 * np.cos(angle)]))
    assert line["curvature"][2:-2] == pytest.approx(0.01, abs=1e-5)
    assert to_map(line, 100.0, 0.0) == pytest.approx((100 * math.sin(1), 100 - 100 * math.cos(1)), abs=5e-3)


def test_following_a_bend_counts_as_no_acceleration():
    line, yaw, pull = arc_line(200, 0.01), 0.5, 20**2 / 97
    motion = road_motion(
        line, 50.0, 3.0, 20 * math.cos(yaw), 20 * math.sin(yaw), -pull * math.sin(yaw), pull * math.cos(yaw)
    )
    assert motion == pytest.approx((20, 0, 0, 0), abs=1e-9)


def test_lanes_count_from_the_left():
    road = Road(arc_line(10), 3, 3.6, 6.8, -6.4)
    assert [road.lane_centre(lane) for lane in range(3)] == pytest.approx([3.6, 0, -3.6])
    assert [road.lane_at(d) for d in (9, 1.9, 1.7, -9)] == [0, 0, 1, 2]


def test_a_body_is_followed_from_one_leg_of_a_hairpin_to_the_egos():
    turn = np.linspace(0, np.pi, 40)
    out, back = [(x, 0) for x in range(200)], [(x, 30) for x in range(199, -1, -1)]
    line = line_through([*out, *zip(200 + 15 * np.sin(turn), 15 - 15 * np.cos(turn), strict=True), *back])
    for x, y in np.random.default_rng(0).uniform([20, -5], [120, 10], (100, 2)).tolist():
        assert follow(line, x, y, len(line) - x, 50.0) == pytest.approx((x, y), abs=1e-3)
    just_round = (200 + 15 * math.pi + 5, 0)
    assert follow(line, 195.0, 30.0, just_round[0], 190.0) == pytest.approx(just_round, abs=0.02)
