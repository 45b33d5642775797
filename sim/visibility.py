"""What the sensors would see, worked out from boxes with a few lines of sight in place of rays."""

import math
from typing import Annotated, Any

import numpy as np

from ..core.contact import body_box
from ..core.geometry import Box, corner, reach, time_to_contact, turns, wrap
from ..core.heights import is_level_with
from ..core.jit import inner, kernel
from ..core.messages import SCENERY_KINDS, Array, Bodies, BodyRow, Scenery, record
from ..core.road import Line, height_at
from ..core.specs import Sensors

SCANNER = record("z yaw half_fov low high range density")
"""A lidar or a radar: the slopes of its lowest and highest rays, and its rays in a steradian at each step."""
Scanners = Annotated[Array, SCANNER]
OCCLUDER = record("x y cos sin half_length half_width top", row=np.int64)
Occluders = Annotated[Array, OCCLUDER]

SIGHT_LINES = 5  # across a body
CREST_POINTS = 6  # along the road to it
FILL = 0.7  # of its box's outline that a body's shape covers
BROAD, LOW = 1.0, 1.5  # m: a post hides nothing, and nor does what hangs above this
SECTORS = 180
_COS, _SIN = np.cos(np.arange(SECTORS) * math.tau / SECTORS), np.sin(np.arange(SECTORS) * math.tau / SECTORS)


def scanners_of(sensors: Sensors) -> Scanners:
    lidar, rows = sensors.lidar, []
    if lidar.enabled:
        low, high = np.radians(sorted((lidar.lower_deg, lidar.upper_deg)))
        density = lidar.columns / math.tau * (lidar.channels - 1) / max(high - low, 1e-3) * (1 - lidar.dropout)
        rows.append((lidar.z, 0.0, math.pi, math.tan(low), math.tan(high), lidar.range, density))
    for mount in sensors.radar.mounts.values() if sensors.radar.enabled else ():
        yaw, wide, tall = np.radians([mount.yaw_deg, mount.horizontal_fov_deg, mount.vertical_fov_deg])
        density = mount.rays / (wide * tall) * (1 - sensors.radar.dropout)
        rows.append((mount.z, yaw, wide / 2, -math.tan(tall / 2), math.tan(tall / 2), mount.range, density))
    return np.array(rows, SCANNER)


def roadside_occluders(scenery: Scenery) -> Occluders:
    is_broad = np.maximum(scenery["length"], scenery["width"]) > BROAD
    is_solid = np.isin(scenery["kind"], [SCENERY_KINDS.index(kind) for kind in ("foliage", "building")])
    chosen = scenery[is_broad & is_solid & (scenery["bottom"] < LOW)]
    occluders = np.zeros(len(chosen), OCCLUDER)
    for field in ("x", "y", "top"):
        occluders[field] = chosen[field]
    occluders["cos"], occluders["sin"] = np.cos(chosen["yaw"]), np.sin(chosen["yaw"])
    occluders["half_length"], occluders["half_width"] = chosen["length"] / 2, chosen["width"] / 2
    return occluders


@kernel
def occluders_near(bodies: Bodies, roadside: Occluders, line: Line, furthest: float) -> Occluders:
    """The bodies and the roadside within `furthest` metres, placed from the ego."""
    ego, near, n = bodies[0], np.empty(len(bodies) + len(roadside), OCCLUDER), 0
    for index in range(1, len(near)):
        one = near[n]
        if index >= len(bodies):
            near[n] = roadside[index - len(bodies)]
        elif bodies[index].elevation < LOW and is_level_with(ego, bodies[index], line):
            one.x, one.y, one.cos, one.sin, one.half_length, one.half_width = body_box(bodies[index])
            one.top, one.row = bodies[index].elevation + bodies[index].height, index
        else:
            continue
        one.x, one.y = one.x - ego.x, one.y - ego.y
        n += one.x**2 + one.y**2 < (furthest + one.half_length) ** 2
    return near[:n]


@inner
def _share_before(one: Any, x: float, y: float) -> float:
    """How far along the line from the ego to (x, y) an occluder begins; infinite if the line misses it."""
    point = Box(0.0, 0.0, one.cos, one.sin, 0.0, 0.0)
    return time_to_contact(Box(one.x, one.y, one.cos, one.sin, one.half_length, one.half_width), point, x, y)


@inner
def _hidden_by_crest(eye: float, ego: BodyRow, body: BodyRow, line: Line) -> float:
    """The height up to which the road itself hides a body, from an eye so many metres up."""
    hidden = 0.0
    for k in range(1, CREST_POINTS if abs(body.s - ego.s) > 20.0 else 0):
        share = k / CREST_POINTS
        rise = height_at(line, ego.s + share * (body.s - ego.s))[0] - ego.z - share * (body.z - ego.z)
        hidden = max(hidden, eye + (rise - eye) / share)
    return hidden


@kernel
def expected_returns(row: int, bodies: Bodies, occluders: Occluders, scanners: Scanners, line: Line) -> float:
    """From one body in a step: the solid angle of it that each scanner sees, times the density of its rays."""
    ego, body = bodies[0], bodies[row]
    x, y = body.x - ego.x, body.y - ego.y
    away = max(math.sqrt(x * x + y * y), 1.0)
    cos, sin = x / away, y / away
    half, bearing = reach(body_box(body), -sin, cos), turns(x, y) * math.tau - ego.yaw
    hidden = np.zeros((len(scanners), SIGHT_LINES))  # m up the body
    for one in occluders:
        ahead, radius = one.x * cos + one.y * sin, one.half_length + one.half_width
        if abs(one.y * cos - one.x * sin) > radius + half or not -radius < ahead < away + radius or one.row == row:
            continue
        for k in range(SIGHT_LINES):
            aside = half * ((2 * k + 1) / SIGHT_LINES - 1.0)
            share = _share_before(one, x - aside * sin, y + aside * cos)
            for i in range(len(scanners) if 0.0 < share < 1.0 else 0):
                hidden[i, k] = max(hidden[i, k], scanners[i].z + (one.top - scanners[i].z) / share)
    returns, wide = 0.0, math.atan(half / away)
    for i in range(len(scanners)):
        scanner = scanners[i]
        within = min(scanner.half_fov + wide - abs(wrap(bearing - scanner.yaw)), 2.0 * wide)
        if scanner.half_fov >= math.pi:
            within = 2.0 * wide
        if within <= 0.0 or away - body.length / 2 > scanner.range:
            continue
        bottom = max(body.elevation, scanner.z + scanner.low * away, _hidden_by_crest(scanner.z, ego, body, line))
        top = min(body.elevation + body.height, scanner.z + scanner.high * away)
        for k in range(SIGHT_LINES):
            returns += within / SIGHT_LINES * max(top - max(bottom, hidden[i, k]), 0.0) / away * scanner.density
    return FILL * returns


@kernel
def free_view(yaw: float, occluders: Occluders, eye: float, furthest: float) -> Array:
    """`Scene.seen`: the metres to the first thing in each sector that a lidar `eye` metres up cannot look over."""
    seen, cos, sin = np.full(SECTORS, furthest), math.cos(yaw), math.sin(yaw)
    for one in occluders:
        if one.top < eye / 2:
            continue
        shape, middle = Box(one.x, one.y, one.cos, one.sin, one.half_length, one.half_width), turns(one.x, one.y)
        right = left = 0.0
        for index in range(4):
            aside = turns(*corner(shape, index)) - middle
            aside -= math.floor(aside + 0.5)
            right, left = min(right, aside), max(left, aside)
        middle -= yaw / math.tau
        for count in range(math.ceil((middle + right) * SECTORS), math.floor((middle + left) * SECTORS) + 1):
            k = count % SECTORS
            seen[k] = min(seen[k], _share_before(one, cos * _COS[k] - sin * _SIN[k], sin * _COS[k] + cos * _SIN[k]))
    return seen
