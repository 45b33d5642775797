import math

import numpy as np
import pytest
import shapely
from shapely import affinity

from closecall.core.geometry import box, distance, outlines, overlap, time_to_contact, wrap


def polygon(x, y, yaw, length, width):
    upright = shapely.box(-length / 2, -width / 2, length / 2, width / 2)
    return affinity.translate(affinity.rotate(upright, yaw, use_radians=True), x, y)


def random_pairs(count, seed):
    return np.random.default_rng(seed).uniform([-5, -5, -4, 0.1, 0.1], [5, 5, 4, 8, 3], (count, 2, 5)).tolist()


def test_overlap_and_distance_agree_with_shapely():
    touching = 0
    for a, b in random_pairs(1500, seed=0):
        assert overlap(box(*a), box(*b)) == polygon(*a).intersects(polygon(*b))
        assert distance(box(*a), box(*b)) == pytest.approx(polygon(*a).distance(polygon(*b)), abs=1e-9)
        touching += overlap(box(*a), box(*b))
    assert 200 < touching < 1300


def test_time_to_contact_is_when_shapely_first_finds_the_boxes_touching():
    met = 0
    for (a, b), (vx, vy) in zip(random_pairs(400, 1), np.random.default_rng(2).uniform(-9, 9, (400, 2)), strict=True):
        wait = time_to_contact(box(*a), box(*b), vx, vy)

        def swept(time, b=b, vx=vx, vy=vy):
            return shapely.union(polygon(*b), affinity.translate(polygon(*b), vx * time, vy * time)).convex_hull

        if wait == math.inf:
            assert not swept(1000).intersects(polygon(*a))
        elif wait > 0:
            met += 1
            assert swept(wait * 1.0001).intersects(polygon(*a)) and not swept(wait * 0.9999).intersects(polygon(*a))
    assert met > 30


def test_outlines_are_the_polygons():
    boxes = np.array(random_pairs(20, seed=3))[:, 0]
    for corners, fields in zip(outlines(*boxes.T), boxes, strict=True):
        assert shapely.Polygon(corners).symmetric_difference(polygon(*fields)).area < 1e-9


@pytest.mark.parametrize("turns", [-3, 0, 2])
def test_wrap_removes_whole_turns(turns):
    assert wrap(-2.5 + 2 * math.pi * turns) == pytest.approx(-2.5)
