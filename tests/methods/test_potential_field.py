import numpy as np
import pytest
from methods.scenes import ego, tracks
from numpy.polynomial import Polynomial

from closecall.agents.planning.potential_field import CELL, WINDOW, field_for, minima, potential_grid, thin
from closecall.agents.planning.quintic import free_distance, join, state_at, towards
from closecall.agents.planning.scan_memory import ScanMemory
from closecall.core.messages import Scene
from closecall.core.road import Road, arc_line
from closecall.core.specs import Vehicle

ROAD = Road(arc_line(300.0), 2, 4.0, left=4.0, right=-4.0)
LINE = -2.0  # 6 m from the left kerb
FIELD = field_for(ROAD, LINE, Vehicle(), 13.9)
NOTHING = np.empty((0, 2))


def face(s, right, left, spacing=0.05):
    d = np.arange(right, left, spacing)
    return np.column_stack([np.full_like(d, s), d])


def valley(*faces):
    points = thin(FIELD, np.concatenate(faces), 0.0)
    return points, minima(FIELD, points, 0.0, LINE)


def test_road_potential_is_0_on_the_line_and_1_at_either_kerb():
    assert potential_grid(FIELD, NOTHING, [0.0], [4, 1, LINE, -3, -4])[0] == pytest.approx([1, 0.5, 0, 0.5, 1])


def test_each_point_adds_a_gaussian():
    points = np.array([[30.0, LINE]] * 2)
    grid = potential_grid(FIELD, points, [30, 30 + FIELD.sigma_s], [LINE, LINE + FIELD.sigma_d])
    assert grid - [0, FIELD.sigma_d / 6] == pytest.approx(2 * np.exp([[0, -0.5], [-0.5, -1]]))


def test_thinning_makes_the_field_independent_of_point_density():
    sparse, dense = (valley(face(50, -2.9, -1.1, spacing)) for spacing in (0.1, 0.005))
    assert abs(len(sparse[0]) - len(dense[0])) <= 1
    assert sparse[1] == pytest.approx(dense[1], abs=CELL + 1e-9)


def test_an_empty_road_leads_back_to_the_line_a_window_at_a_time():
    found = minima(FIELD, NOTHING, 0.0, 0.0)
    assert found[:6, 1] == pytest.approx([-0.4, -0.8, -1.2, -1.6, LINE, LINE])


def test_minima_are_the_lowest_points_of_their_windows():
    points = np.array([[15 * FIELD.step, LINE - 0.2], [15 * FIELD.step, LINE - 0.4]])
    previous = LINE
    for s, d in minima(FIELD, points, 0.0, LINE):
        window = previous + CELL * np.arange(-WINDOW, WINDOW + 1)
        assert d == pytest.approx(window[np.argmin(potential_grid(FIELD, points, [s], window))])
        previous = d


@pytest.mark.parametrize("shift", [0.0, 0.4])
def test_the_papers_obstacle_is_passed_on_the_left(shift):
    """Shifted left, the slope leads right, into a gap that is too narrow."""
    _, found = valley(face(50, -2.9 + shift, -1.1 + shift))
    assert np.interp(50, *found.T) > -1.1 + shift + 0.9 + 0.5
    assert found[-1, 1] < found[:, 1].max() - 1


def test_minima_keep_the_car_inside_the_kerbs():
    _, found = valley(face(60, -4, 1.3))
    assert 2.2 < found[:, 1].max() <= 4 - 0.9


@pytest.mark.parametrize(("gap", "free"), [(2.0, 50 - 2.25), (3.0, np.inf)])
def test_a_gap_must_be_wide_enough(gap, free):
    points, found = valley(face(50, -4, -gap / 2), face(50, gap / 2, 4))
    assert free_distance(FIELD, towards(FIELD, 0.0, (LINE, 0.0, 0.0), found), found, points) == pytest.approx(free)


def test_a_piece_meets_its_six_conditions():
    piece = join(10.0, (1.0, -0.1, 0.02), 35.0, 3.0, 0.05)
    quintic = Polynomial(piece[2:])
    assert [quintic.deriv(n)(x) for x in (0, 25) for n in range(3)] == pytest.approx([1, -0.1, 0.02, 3, 0.05, 0])
    assert state_at(piece, 17.0) == pytest.approx([quintic.deriv(n)(7) for n in range(3)])


def test_a_piece_ends_at_the_middle_of_the_first_minima_and_heads_for_the_last():
    found = np.column_stack([3.0 * np.arange(1, 33), 0.03 * np.arange(1, 33)])
    piece = towards(FIELD, 0.0, (0.0, 0.0, 0.0), found)
    assert state_at(piece, piece.length) == pytest.approx((0.21, 0.01, 0))
    assert piece.length == pytest.approx(21)


def remembered(memory, time, s, points=NOTHING, movers=()):
    return memory.update(FIELD, Scene(time, ego(s, LINE, 13.9), np.zeros((3, 3)), tracks(*movers), points, np.empty(0)))


def test_points_out_of_view_are_kept_until_the_car_is_past():
    memory = ScanMemory()
    seen = remembered(memory, 0.0, 40.0, face(50, -2.9, -1.1))
    assert remembered(memory, 30.0, 52.0).tolist() == seen.tolist() != []
    assert len(remembered(memory, 31.0, 53.0)) == 0


def test_points_of_a_car_that_drives_off_are_forgotten():
    memory = ScanMemory()
    assert len(remembered(memory, 0.0, 40.0, face(50, -2.9, -1.1))) > 0
    assert len(remembered(memory, 0.2, 40.0, movers=[{"s": 55.0, "d": LINE, "vs": 14.0}])) == 0
