"""How far along the road the car can see, given what stands in the way and the road's own crests."""

import math

from ...core.jit import inner
from ...core.messages import Array, Tracks
from ...core.road import height_at, to_map
from ...core.specs import Sensors
from .situation import Situation

SPACING = 4.0  # m between the places that are looked at
SEEN_HEIGHT = 0.8  # m above the road at which a car must show
SLACK = 3.0  # m short of a place at which a return may be from the thing that stands there
SURE_SHARE = 0.7  # of a sensor's range
MOST_HIDDEN = 2  # places in a row that may be hidden, as by a post, with the view going on beyond


def reach_of(sensors: Sensors, failed: tuple[str, ...] = ()) -> float:
    """The metres at which the sensors that work find a standing car ahead. A car that is given none needs none."""
    ahead = [
        mount.range for mount in sensors.radar.mounts.values() if abs(mount.yaw_deg) < mount.horizontal_fov_deg / 2
    ]
    ranges = {"lidar": sensors.lidar.range * sensors.lidar.enabled, "radar": max([0.0, *ahead]) * sensors.radar.enabled}
    if sensors.ideal or not any(ranges.values()):
        return math.inf
    return SURE_SHARE * max((metres for name, metres in ranges.items() if name not in failed), default=0.0)


def blind_slope_of(sensors: Sensors) -> float:
    lowest = math.radians(-min(sensors.lidar.lower_deg, sensors.lidar.upper_deg))
    return 1.0 / math.tan(lowest) if sensors.lidar.enabled and lowest > 0.0 and not sensors.ideal else 0.0


@inner
def view_towards(x: float, y: float, seen: Array, at: Situation) -> float:
    """Metres of free view towards a place on the map: the longest within a car's width of it."""
    dx, dy = x - at.ego.x, y - at.ego.y
    middle = int(((math.atan2(dy, dx) - at.ego.yaw) / math.tau % 1.0 + 1.0) * len(seen) + 0.5)
    aside, view = int(at.vehicle.width / 2 / max(math.hypot(dx, dy), SPACING) / math.tau * len(seen) + 0.5), 0.0
    for column in range(middle - aside, middle + aside + 1):
        view = max(view, seen[column % len(seen)])
    return view


@inner
def sight_along(offset: float, most: float, seen: Array, at: Situation) -> float:
    """Metres of road, up to `most`, in which a car at this offset would show. A view that nothing ends goes on."""
    ego, hidden, steepest = at.ego, 0, -math.inf
    eye, open_view = height_at(at.line, ego.s)[0] + at.eye, 0.0
    for view in seen:
        open_view = max(open_view, view)
    for step in range(2, int(most / SPACING) + 1):
        ahead = step * SPACING
        rise, (x, y) = height_at(at.line, ego.s + ahead)[0] - eye, to_map(at.line, ego.s + ahead, offset)
        steepest = max(steepest, rise / ahead)
        is_hidden = view_towards(x, y, seen, at) < min(math.hypot(x - ego.x, y - ego.y) - SLACK, open_view)
        hidden = hidden + 1 if is_hidden or (rise + SEEN_HEIGHT) / ahead < steepest else 0
        if hidden > MOST_HIDDEN:
            return ahead - hidden * SPACING
    return most


@inner
def sight_ahead(offset: float, most: float, tracks: Tracks, seen: Array, at: Situation) -> float:
    """As `sight_along`, but a view that traffic ends is no limit: the road that it has just driven is there."""
    sight = sight_along(offset, most, seen, at)
    x, y = to_map(at.line, at.ego.s + sight + 2.0 * SPACING, offset)
    dx, dy = x - at.ego.x, y - at.ego.y
    for track in tracks[: len(tracks) if sight < most else 0]:
        share = ((track.x - at.ego.x) * dx + (track.y - at.ego.y) * dy) / (dx * dx + dy * dy)
        apart = math.hypot(at.ego.x + share * dx - track.x, at.ego.y + share * dy - track.y)
        in_lane = abs(track.d - offset) < at.vehicle.width / 2
        if 0.0 < share < 1.0 and apart < track.width + track.length / 4 and (track.traffic or in_lane):
            return most
    return sight
