"""From a lidar cloud to an outline: the road and the car's own body go, and each bearing keeps its nearest points."""

import math
from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ...core.messages import Array, Ego, Mission, record
from ...core.road import Road, to_road

POINT = record("x y s d range height top", sector=np.int64, owner=np.int64, over=np.bool_, cut=np.bool_)
"""An outline point. `top` is the greatest height scanned at or behind it, and `over` says that it was seen over a
nearer one. `cut` says that the view beside it is blocked, so an outline that ends here may not be its body's end."""
_RETURN = record("range x y height top")  # x and y in the body frame
FREE, WALL = -1, -2  # owners that are not tracks

MIN_HEIGHT = 0.15  # m above the road that makes an obstacle
MIN_HEIGHT_SLOPE = 0.003  # more per metre of range, where the road's fitted tilt is less sure
MAX_HEIGHT = 2.6  # m; the car passes under anything higher
OWN_MARGIN = 0.08  # m round the car's own body
SECOND_ROW = 5.0  # m; a return this far behind the nearest was seen over it and is another object
VERGE = 12.0  # m beyond the kerbs that are watched
GROUND_SAMPLES = 300
COVERAGE_SECTORS = 24
# Each pass fits the road to returns within height + slope x range of the last fit. The first allows 2.3° of new pitch.
# The last number is the weight of returns above the fit.
GROUND_GATES = ((0.1, 0.04, 0.03), (0.06, 0.012, 0.05), (0.04, 0.004, 0.2), (0.03, 0.002, 0.6))


class Geometry(NamedTuple):
    x: float  # the mount
    y: float
    range: float
    sectors: int
    half_length: float  # of the car
    half_width: float


class Outliner:
    def __init__(self, mission: Mission) -> None:
        lidar, car = mission.sensors.lidar, mission.vehicle
        mount = float(lidar.x), float(lidar.y), float(lidar.range)
        self.geometry = Geometry(*mount, lidar.columns, car.length / 2, car.width / 2)
        self.ground = np.zeros(3)  # z = ground[0] x + ground[1] y + ground[2] in the body frame
        self._road = mission.road

    def outline(self, cloud: Array, ego: Ego) -> tuple[Array, Array]:
        """`POINT`s by row and then bearing, and the free range in each sector."""
        cloud = np.ascontiguousarray(cloud, np.float32)
        fit_ground(cloud, self.ground)
        rows, seen = _nearest_returns(cloud, self.ground, self.geometry)
        return _on_map(rows, seen, self.geometry, ego, self._road), seen


@kernel
def fit_ground(cloud: Array, ground: Array) -> None:
    """Update the road plane by least squares in a narrowing band. The last plane holds where returns say little."""
    stride = len(cloud) // GROUND_SAMPLES | 1
    for height, slope, above in GROUND_GATES:
        xx = yy = 1.0
        ww = 10.0  # draws the offset towards 0: the body rises and sinks far less than it tilts
        we = -ww * ground[2]
        xy = xw = yw = xe = ye = 0.0
        for i in range(0, len(cloud), stride):
            x, y = cloud[i, 0], cloud[i, 1]
            error = cloud[i, 2] - ground[0] * x - ground[1] * y - ground[2]
            away = abs(x) + abs(y)
            # Nothing lies beneath the road, whereas what is just above it may be the foot of a wall.
            band = height + slope * away
            if -3.0 * band < error < band:
                weight = (above if error > 0.0 else 1.0) / (1.0 + 0.004 * away * away)
                xx, xy, xw = xx + weight * x * x, xy + weight * x * y, xw + weight * x
                yy, yw, ww = yy + weight * y * y, yw + weight * y, ww + weight
                xe, ye, we = xe + weight * x * error, ye + weight * y * error, we + weight * error
        xx, xy, yy = xx - xw * xw / ww, xy - xw * yw / ww, yy - yw * yw / ww
        xe, ye = xe - xw * we / ww, ye - yw * we / ww
        pitch, roll = (xe * yy - ye * xy) / (xx * yy - xy * xy), (ye * xx - xe * xy) / (xx * yy - xy * xy)
        ground[0] += pitch
        ground[1] += roll
        ground[2] = min(max(ground[2] + (we - pitch * xw - roll * yw) / ww, -0.3), 0.3)


@kernel
def turns(x: float, y: float) -> float:
    """The bearing of (x, y) as a share of a turn, from 0 to 1: `atan2` to 0.01°, several times faster."""
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), 1e-9)
    square = ratio * ratio
    # Abramowitz and Stegun 4.4.47
    angle = ratio * (0.999866 + square * (-0.3302995 + square * (0.180141 + square * (-0.085133 + square * 0.0208351))))
    share = angle / (2 * math.pi)
    share = 0.25 - share if abs(y) > abs(x) else share
    share = 0.5 - share if x < 0.0 else share
    return 1.0 - share if y < 0.0 else share


@kernel
def _obstacle_returns(cloud: Array, ground: Array, lidar: Geometry) -> Array:
    """Indices of the returns that are neither road, nor overhead, nor the car itself."""
    single = np.float32  # the cloud's own precision, in which the test vectorises twice as wide
    pitch, roll, offset = single(ground[0]), single(ground[1]), single(ground[2])
    own_x, own_y = single(lidar.half_length + OWN_MARGIN), single(lidar.half_width + OWN_MARGIN)
    flat, raised = cloud.reshape(-1), np.empty(len(cloud), np.uint8)
    for i in range(len(cloud)):
        x, y = flat[3 * i], flat[3 * i + 1]
        height = flat[3 * i + 2] - pitch * x - roll * y - offset
        lowest = single(MIN_HEIGHT) + single(MIN_HEIGHT_SLOPE) * (abs(x) + abs(y))
        raised[i] = (lowest < height) & (height < single(MAX_HEIGHT)) & ((abs(x) > own_x) | (abs(y) > own_y))
    indices, n = np.empty(len(cloud) + 1, np.uint32), np.uint64(0)
    for i in range(len(cloud)):
        indices[n] = i
        n += raised[i]
    return indices[: int(n)]


@kernel
def _nearest_returns(cloud: Array, ground: Array, lidar: Geometry) -> tuple[Array, Array]:
    """A `_RETURN` for each of two rows and each sector; and each sector's free range."""
    rows = np.empty((2, lidar.sectors), _RETURN)
    for sector in range(lidar.sectors):
        rows[0, sector].range = rows[1, sector].range = math.inf
        rows[0, sector].top = rows[1, sector].top = 0.0
    indices = _obstacle_returns(cloud, ground, lidar)
    ranges, sectors = np.empty(len(indices)), np.empty(len(indices), np.uint32)
    for k in range(len(indices)):
        x, y = cloud[indices[k], 0] - lidar.x, cloud[indices[k], 1] - lidar.y
        sector = int(turns(x, y) * lidar.sectors + 0.5)
        ranges[k], sectors[k] = math.sqrt(x * x + y * y), sector if sector < lidar.sectors else 0
    for k in range(len(indices)):
        rows[0, sectors[k]].range = min(rows[0, sectors[k]].range, ranges[k])
    for k in range(len(indices)):
        x, y = cloud[indices[k], 0], cloud[indices[k], 1]
        height = cloud[indices[k], 2] - ground[0] * x - ground[1] * y - ground[2]
        kept = rows[1 if ranges[k] > rows[0, sectors[k]].range + SECOND_ROW else 0, sectors[k]]
        kept.top = max(kept.top, height)
        if ranges[k] <= kept.range:
            kept.range, kept.x, kept.y, kept.height = ranges[k], x, y, height

    # A direction that returned nothing, not even the road, was not scanned, and is not free.
    returns = np.zeros(COVERAGE_SECTORS + 1, np.int64)
    for i in range(0, len(cloud), 1 + len(cloud) // 600):
        share = turns(cloud[i, 0] - lidar.x, cloud[i, 1] - lidar.y)
        if 0.0 <= share <= 1.0:
            returns[int(share * COVERAGE_SECTORS)] += 1
    seen = np.empty(lidar.sectors)
    for sector in range(lidar.sectors):
        scanned = returns[int(sector * (COVERAGE_SECTORS / lidar.sectors))] >= 3
        nearest = rows[0, sector].range
        seen[sector] = nearest if nearest < math.inf else lidar.range if scanned else 0.0
    return rows, seen


@kernel
def _on_map(rows: Array, seen: Array, lidar: Geometry, ego: Ego, road: Road) -> Array:
    cos, sin = math.cos(ego.yaw), math.sin(ego.yaw)
    points = np.empty(2 * lidar.sectors, POINT)
    line, n, near = road.line, 0, ego.s
    for row in range(2):
        for sector in range(lidar.sectors):
            kept = rows[row, sector]
            away = kept.range
            if away == math.inf:
                continue
            point, u, v = points[n], kept.x, kept.y
            point.x, point.y = ego.x + u * cos - v * sin, ego.y + u * sin + v * cos
            point.s, point.d = to_road(line, point.x, point.y, near if abs(near - ego.s - u) < 10.0 else ego.s + u)
            near = point.s
            point.range, point.top, point.sector, point.owner = away, kept.top, sector, FREE
            beside = min(seen[sector - 1], seen[sector + 1 if sector + 1 < lidar.sectors else 0])
            point.height, point.over = kept.height, row == 1
            point.cut = point.over or beside == 0.0 or away > 0.95 * lidar.range
            if road.right - VERGE < point.d < road.left + VERGE:
                n += 1
    return points[:n]
