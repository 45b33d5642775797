import shapely
from support import scenario

from closecall.scenarios.roads import build_road
from closecall.sim.world.terrain import ground_facets, terrain_of


def test_a_road_that_comes_back_beside_its_lower_self_has_no_hole():
    spec = scenario(road={"curvature": 1 / 30, "length": 185, "grade": 0.002}).road
    road = build_road(spec)
    corners = ground_facets(terrain_of(spec, road), 150.0, 200.0)["corners"]
    ground = shapely.union_all(shapely.convex_hull(shapely.multipoints(corners[:, :, :2])))
    assert shapely.dwithin(ground, shapely.points(road.line["x"][151:], road.line["y"][151:]), 1e-3).all()
