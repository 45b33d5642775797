"""A map's ground and scenery for rays to meet, laid out from CARLA's own reading of the map."""

import itertools
import math
from collections import defaultdict

import carla
import numpy as np
import shapely

from closecall.sim.world.solids import FACET, SOLID

SPACING, KERB, SEAM, VERGE, TILE = 4.0, 0.15, 0.3, 10.0, 40.0  # m
# Metres beyond the edge; length, width, bottom and top; how deep rays go in; and at every how many places one stands.
POLE, RAIL = (0.6, 0.2, 0.2, 0.0, 6.0, 0.0, 7), (0.4, SPACING, 0.1, 0.45, 0.75, 0.0, 1)
HEDGE, HOUSE = (1.5, SPACING, 1.0, 0.0, 1.1, 0.2, 3), (9.0, 10.0, 8.0, 0.0, 7.0, 0.0, 6)


class Landscape:
    """Right-handed, with heights from `floor`, where a level plain lies. A generated world is not `furnished`."""

    def __init__(self, town, furnished):
        strips = list(_strips(town))
        self._is_town = furnished
        self.floor = min((edge[2] for strip in strips for cut in strip for edge in cut[0]), default=0.0)
        for edge in (edge for strip in strips for cut in strip for edge in cut[0]):
            edge[2] = self.height(edge[2])
        quads, raised, verges, things = [], [], [], []
        for strip in strips:
            for number, ((near, lifts, in_junction), (far, _, _)) in enumerate(itertools.pairwise(strip)):
                for k, lift in enumerate(lifts if len(near) == len(far) else ()):
                    (raised if lift else quads).append(
                        np.array([near[k], near[k + 1], far[k + 1], far[k]]) + np.array([0, 0, lift])
                    )
                for outer, inner in ((0, 1), (-1, -2)) if furnished and not in_junction else ():
                    a, b, outwards = near[outer], far[outer], near[outer] - near[inner]
                    outwards = np.array([*outwards[:2], 0.0]) / max(math.hypot(*outwards[:2]), 1e-9)
                    bank = VERGE * outwards - [0, 0, min(a[2] - self.floor, VERGE / 3)]
                    verges.append(np.array([a, a + bank, b + bank, b]))
                    for thing in (POLE, HEDGE, HOUSE) if lifts[outer] else (POLE, RAIL) if a[2] > 1.0 else (POLE,):
                        if number % thing[-1] == 0:
                            things.append(_solid((a + b) / 2, outwards, thing, len(things)))
        quads, verges = np.reshape(quads, (-1, 4, 3)), np.reshape(verges + raised, (-1, 4, 3))
        things, paved = np.array(things, SOLID), shapely.STRtree(_hulls(quads))
        corners = things["centre"][:, None] + np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)]) @ things["axes"][:, :2]
        self._solids = things[_are_clear(paved, _hulls(corners))]
        self._solids["centre"][:, 2] -= self.floor
        quads = np.concatenate([quads, verges[_are_clear(paved, shapely.buffer(_hulls(verges), -0.3))]])
        quads[:, :, 2] -= self.floor
        self.is_hilly = quads[:, :, 2].max(initial=0.0) > 2 * KERB or any(
            np.ptp([c[0][0][2] for c in s]) for s in strips
        )
        self._facets, self._near = _facets(quads[quads[:, :, 2].max(axis=1, initial=0.0) > 0.01]), {}

    def height(self, z):
        """The ground where the map says z. A town's roads overlap at heights that differ a little, and are levelled."""
        return min(z, self.floor + max(z - self.floor - SEAM, 0.0) / (1.0 - SEAM)) if self._is_town else z

    def near(self, position, reach):
        """The scenery and the facets within reach."""
        key = round(position.real / TILE), round(position.imag / TILE), reach
        if key not in self._near:
            self._near[key] = tuple(
                some[np.hypot(*(some["centre"][:, :2] - TILE * np.array(key[:2])).T) < reach + TILE]
                for some in (self._solids, self._facets)
            )
        return self._near[key]


def _strips(town):
    """For each stretch of road, cuts across it: the lanes' edges, how far each lane is raised, and if in a junction."""
    lanes = defaultdict(lambda: defaultdict(list))
    for point in town.generate_waypoints(SPACING):
        lanes[point.road_id, point.section_id][point.lane_id].append(point)
    for by_lane in lanes.values():
        points = sorted(by_lane[min(by_lane)], key=lambda point: point.s)
        yield [_cut(point) for point in (*_extended(points[0], -1), *points, *_extended(points[-1], 1))]


def _extended(point, way):
    """The furthest place of a lane within one spacing, towards rising or falling s, so that roads meet."""
    step = point.next if way * point.lane_id < 0 else point.previous
    for distance in np.arange(SPACING, 0.0, -0.1):
        for other in step(float(distance)):
            if (other.road_id, other.section_id) == (point.road_id, point.section_id):
                return [other]
    return []


def _cut(point):
    def beside(leftwards):
        lane, seen = point, {point.lane_id}
        while True:
            same_way = lane.lane_id * point.lane_id > 0
            lane = lane.get_left_lane() if leftwards == same_way else lane.get_right_lane()
            if lane is None or lane.lane_id in seen:
                return
            seen.add(lane.lane_id)
            yield lane

    lanes = [*reversed([*beside(True)]), point, *beside(False)]
    right, where = point.transform.get_right_vector(), point.transform.location
    widths = np.cumsum([0.0, *(lane.lane_width for lane in lanes)])
    across = widths - widths[lanes.index(point)] - point.lane_width / 2
    lifts = [KERB * (lane.lane_type == carla.LaneType.Sidewalk) for lane in lanes]
    kept = [k for k in range(len(lanes)) if not k or lifts[k] != lifts[k - 1]]  # level lanes are one surface
    edges = [np.array([where.x + right.x * t, -where.y - right.y * t, where.z]) for t in across[[*kept, -1]]]
    return edges, [lifts[k] for k in kept], point.is_junction


def _solid(edge, outwards, thing, seed):
    beyond, length, width, bottom, top, depth, _ = thing
    axes = np.array([(-outwards[1], outwards[0], 0.0), outwards, (0.0, 0.0, 1.0)])
    half = np.array([length, width, top - bottom]) / 2
    centre = edge + beyond * outwards + [0.0, 0.0, (bottom + top) / 2]
    return np.linalg.norm(half), depth, 0.0, 0.0, centre, axes * half[:, None], seed, -1


def _hulls(corners):
    return shapely.convex_hull(shapely.multipoints(corners[:, :, :2])) if len(corners) else np.empty(0, object)


def _are_clear(paved, shapes):
    return ~np.isin(np.arange(len(shapes)), paved.query(shapes, "intersects")[0])


def _facets(quads):
    """Two triangles each, since a quad on a bend that climbs is twisted."""
    clockwise = np.cross(quads[:, 2] - quads[:, 0], quads[:, 3] - quads[:, 1])[:, 2] < 0
    quads = np.where(clockwise[:, None, None], quads[:, ::-1], quads)
    corners = np.concatenate([quads[:, [0, 1, 2, 0]], quads[:, [0, 2, 3, 0]]])
    facets = np.empty(len(corners), FACET)
    facets["corners"], facets["centre"] = corners, corners.mean(axis=1)
    facets["radius"] = np.linalg.norm(corners - facets["centre"][:, None], axis=2).max(axis=1)
    return facets
