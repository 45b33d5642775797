import shapely
from support import scenario

from closecall.core.road import to_map
from closecall.scenarios.roads import build_road
from closecall.sim.world.terrain import ground_facets, terrain_of


def ring(start, end, **fields):
    """The line of a road that almost closes a circle, and its ground from one s to another, seen from above."""
    spec = scenario(road={"curvature": 1 / 30, **fields}).road
    road = build_road(spec)
    corners = ground_facets(terrain_of(spec, road), start, end)["corners"]
    return road.line, shapely.union_all(shapely.convex_hull(shapely.multipoints(corners[:, :, :2])))


def test_a_road_that_comes_back_beside_its_lower_self_has_no_hole():
    line, ground = ring(150.0, 200.0, length=185, grade=0.002)
    assert shapely.dwithin(ground, shapely.points(line["x"][151:], line["y"][151:]), 1e-3).all()


def test_no_higher_verge_lies_across_the_way_just_past_the_end():
    line, ground = ring(0.0, 50.0, length=170, grade=-0.002)
    assert not shapely.intersects(ground, shapely.points([to_map(line, float(s), 0.0) for s in range(170, 200)])).any()
