"""The road that one recorded car drives, from a CommonRoad lanelet network."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from ...core.errors import InputError
from ...core.messages import Array, Trajectory
from ...core.smoothing import smoothed

START_RADIUS = 6.0  # m from the car's first position within which its first lanelet is sought
AGAINST_COST = 10.0  # m of distance that driving against a lanelet counts as
BEHIND, AHEAD = 40.0, 80.0  # m of road before and after the car's path
KINK_PERIOD = 25.0  # m; the corners of the map's polylines are spread over about this length
SHOULDER, WIDEST = 0.5, 30.0  # m; the second is a scenario's limit for a lane
TIGHTEST = 0.7  # the road's half width as a share of its least radius


def road_for(network: Any, path: Trajectory, yaw: Array) -> dict[str, Any]:
    """A road section along the run of lanelets that best fits the path, as wide as the lanes beside them."""
    points = shapely.points(path)
    chains = [chain for first in _near(network, points[0]) for chain in _onward(network, [first], path)]
    chain = min(chains, key=lambda chain: _misfit(chain, points, yaw))
    driven = {min(chain, key=lambda lanelet: _centre([lanelet]).distance(point)).lanelet_id for point in points}
    lanelets = [lanelet for lanelet in chain if lanelet.lanelet_id in driven]
    own = _sampled(_centre(chain), points)
    own_width = float(np.median([_width(lanelet) for lanelet in lanelets]))

    dx, dy = np.gradient(own, axis=0).T
    heading = np.unwrap(np.arctan2(dy, dx))
    sharpest = np.abs(np.gradient(heading)).max()
    left = max((_beside(network, lanelet, "left") for lanelet in lanelets), key=len)
    right = max((_beside(network, lanelet, "right") for lanelet in lanelets), key=len)
    # A wide road cannot follow a tight turn through a junction, so it sheds its outer lanes.
    while (left or right) and max(len(left), len(right)) * own_width * sharpest > TIGHTEST:
        max(left, right, key=len).pop()
    width = float(np.mean([own_width, *(lane_width for lane_width, _ in left + right)]))
    middle = own + (len(left) - len(right)) * width / 2 * np.column_stack([-np.sin(heading), np.cos(heading)])
    return {
        "lanes": len(left) + 1 + len(right),
        "lane_width": round(max(width, 2.0), 2),
        "oncoming_lanes": sum(opposing for _, opposing in left),
        "shoulders": (SHOULDER, SHOULDER),
        "centre_line": middle[::2].round(4).tolist(),
    }


def _centre(chain: list[Any]) -> shapely.LineString:
    return shapely.LineString(np.concatenate([lanelet.center_vertices for lanelet in chain]))


def _width(lanelet: Any) -> float:
    width = float(np.median(np.hypot(*(lanelet.left_vertices - lanelet.right_vertices).T)))
    if width > WIDEST:
        raise InputError(f"lanelet {lanelet.lanelet_id} is {width:.3g} m wide, and the limit is {WIDEST:g} m")
    return width


def _near(network: Any, point: shapely.Point) -> list[Any]:
    gaps = [(_centre([lanelet]).distance(point), lanelet) for lanelet in network.lanelets]
    nearest = min(gap for gap, _ in gaps)
    return [lanelet for gap, lanelet in gaps if gap <= nearest + START_RADIUS]


def _onward(network: Any, chain: list[Any], path: Trajectory) -> Iterator[list[Any]]:
    """Every run of successors that is long enough to hold the path, or that ends."""
    needed = shapely.LineString(path).length + _centre(chain[:1]).project(shapely.Point(path[0]))
    taken = {lanelet.lanelet_id for lanelet in chain}
    following = [network.find_lanelet_by_id(one) for one in chain[-1].successor if one not in taken]
    following = [lanelet for lanelet in following if lanelet]  # a map cut from a larger one keeps dangling links
    line = _centre(chain)
    strayed = shapely.LineString(path).distance(shapely.Point(line.coords[-1])) > 2 * START_RADIUS
    if line.length > needed or strayed or not following:
        yield chain
    else:
        for lanelet in following:
            yield from _onward(network, [*chain, lanelet], path)


def _misfit(chain: list[Any], points: Array, yaw: Array) -> float:
    line = _centre(chain)
    along = line.project(points)
    ahead, behind = (shapely.get_coordinates(line.interpolate(np.maximum(along + step, 0))) for step in (0.5, -0.5))
    dx, dy = (ahead - behind).T
    return float(np.mean(line.distance(points) + AGAINST_COST * (1 - np.cos(np.arctan2(dy, dx) - yaw))))


def _sampled(line: shapely.LineString, points: Array) -> Array:
    """Smooth points a metre apart, from before the car's path to beyond it. Past the line's ends they run straight."""
    along = line.project(points)
    short_of, beyond = (shapely.Point(line.coords[end]).distance(points[end]) for end in (0, -1))
    first = along.min() - BEHIND - (short_of if along.min() == 0 else 0)
    last = along.max() + AHEAD + (beyond if along.max() >= line.length - 1e-6 else 0)
    s = np.arange(math.floor(first), last)
    inside = np.clip(s, 0, line.length)
    ends = shapely.get_coordinates(line.interpolate([0, 5.0, max(line.length - 5.0, 0), line.length]))
    directions = np.where(s[:, None] < 0, ends[1] - ends[0], ends[3] - ends[2])
    outside = (s - inside)[:, None] * directions / np.hypot(*directions.T)[:, None]
    return smoothed(shapely.get_coordinates(line.interpolate(inside)) + outside, KINK_PERIOD)


def _beside(network: Any, lanelet: Any, side: str) -> list[tuple[float, bool]]:
    """The width of each lane out to one side, and whether it carries opposing traffic."""
    lanes: list[tuple[float, bool]] = []
    opposing = False
    while len(lanes) < 9:
        towards = {"left": "right", "right": "left"}[side] if opposing else side
        neighbour = getattr(lanelet, f"adj_{towards}")
        if neighbour is None or not network.find_lanelet_by_id(neighbour):
            break
        opposing ^= not getattr(lanelet, f"adj_{towards}_same_direction")
        if opposing and side == "right":  # a road's opposing lanes count from the left
            break
        lanelet = network.find_lanelet_by_id(neighbour)
        lanes.append((_width(lanelet), opposing))
    return lanes
