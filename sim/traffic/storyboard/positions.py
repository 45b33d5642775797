"""Where a `Position` is, and which way a `Route` goes."""

import math
from itertools import groupby, pairwise

from ....scenarios.maps.network import STRIDE, MapRoad, Spot
from ....scenarios.maps.routing import Leg, Waypoint, shortest_way, spot_along, waypoint_at
from ....scenarios.reading.xml_file import Element
from .entity import Entity, Pose
from .stage import Stage
from .stance import DROP
from .trajectories import Course, course_of

OVERHANG = 1.0  # m past a road's end at which a position is still on it
DEEPEST = 100.0  # m below a position to which its road is sought


def locate(position: Element, stage: Stage) -> Pose:
    """`position` is the element that holds a `WorldPosition`, `LanePosition` or the like."""
    given = position.children[0]
    pose, orientation = _KINDS[given.tag](given, stage), given.find("Orientation")
    if stage.ego.stance.is_astray:  # the file's heights are not the map's
        pose = pose._replace(lift=0.0)
    if orientation is None or orientation["h"] is None:
        return pose
    turn = -orientation["h"] if stage.document.for_scenario_runner else orientation["h"]
    relative = (orientation["type"] or ("relative" if stage.document.minor >= 3 else "absolute")) == "relative"
    return pose._replace(heading=relative * pose.heading + turn, is_turned=True)


def trajectory(element: Element, stage: Stage, follower: Entity | None = None) -> Course:
    def start() -> Pose:
        if follower is None:
            raise element.error("needs a PositionStart, as no entity follows it here")
        return follower.pose

    return course_of(element, lambda position: locate(position, stage), start)


def lane_beside(lane: int, count: int) -> int:
    """The number of the lane `count` to the left of another, as the road's s runs. There is no lane 0."""
    found = lane + count
    return found + (1 if count > 0 else -1) if lane * found <= 0 and lane and count else found


def check_lane(element: Element, road: MapRoad, s: float, lane: int) -> None:
    if lane and lane not in (lanes := road.sections[road.section_index(s)].lanes):
        raise element.error(
            f"road {road.id} has no lane {lane} at s = {s:.1f}; it has {', '.join(map(str, sorted(lanes)))}"
        )


def _on_road(given: Element, spot: Spot, way: int, lane: int | None = None) -> Pose:
    road, s, t = spot
    if not -OVERHANG <= s <= road.length + OVERHANG:
        raise given.error(f"s = {s:.1f} is off road {road.id}, which runs from 0 to {road.length:g}")
    s = min(max(s, 0.0), road.length)
    if lane is not None:
        check_lane(given, road, s, lane)
        t += road.centre(road.section_index(s), lane, s)
    x, y, heading, _ = road.curve.pose(s, t)
    return Pose(x, y, heading + (way < 0) * math.pi, Spot(road, s, t), lane, z=road.surface(s, t))


def _world(given: Element, stage: Stage) -> Pose:
    """Many files write a z of 0, or a small drop, however high the map lies."""
    mirror = -1 if stage.document.for_scenario_runner else 1
    x, y, z = given["x"], mirror * given["y"], given["z"]
    pose = Pose(x, y, mirror * (given["h"] or 0.0), is_turned=given["h"] is not None, z=z)
    if not z:
        return pose
    pose = _lifted(pose, z, stage)
    return pose._replace(lift=max(pose.lift, 0.0)) if 0 < z <= DROP else pose


def _relative(given: Element, stage: Stage) -> Pose:
    """An entity's own axes slope as its road does. With no `dz`, a place beside one on the road is on the road too."""
    origin, by_own_axes = stage.named(given).pose, given.tag == "RelativeObjectPosition"
    (x, y, heading, *_), rise = origin, origin.lift + given["dz"]
    turn = heading if by_own_axes else 0.0
    dx, dy = given["dx"], -given["dy"] if stage.document.for_scenario_runner else given["dy"]
    x, y = x + dx * math.cos(turn) - dy * math.sin(turn), y + dx * math.sin(turn) + dy * math.cos(turn)
    pose = Pose(x, y, heading, z=origin.z)
    return _lifted(pose, _ground(pose if by_own_axes else origin, stage) + rise, stage) if rise else pose


def _lifted(pose: Pose, z: float, stage: Stage) -> Pose:
    """The pose at the map's height `z`: over the road that is nearest to that, unless it hangs beneath that one."""
    ground = _ground(pose._replace(z=z), stage)
    if ground > z + DROP:
        ground = _ground(pose._replace(z=z - DEEPEST), stage)
    return pose._replace(z=ground, lift=z - ground)


def _ground(pose: Pose, stage: Stage) -> float:
    """A recorded trajectory has thousands of vertices, so the search for a road begins where the last one ended."""
    if stage.network.level is not None:
        return stage.network.level
    last = stage.last_found
    is_near = last and math.dist(last.road.curve.pose(last.s, last.t)[:2], pose[:2]) < STRIDE
    stage.last_found = spot_of(pose, stage, last if is_near else None)
    return stage.last_found.z


def _road(given: Element, stage: Stage) -> Pose:
    return _on_road(given, Spot(stage.network.roads[given["roadId"]], given["s"], given["t"]), 1)


def _lane(given: Element, stage: Stage) -> Pose:
    road, lane = stage.network.roads[given["roadId"]], given["laneId"]
    return _on_road(given, Spot(road, given["s"], given["offset"]), road.way_of(lane, given["s"]), lane)


def _relative_on_road(given: Element, stage: Stage) -> Pose:
    """`ds` and `dt` run with the road's own s and t, and `dsLane` with the traffic of the entity's lane."""
    entity = stage.named(given)
    (road, s, t), lane, by_lane = entity.spot, entity.lane, given.get("dsLane") is not None
    way = road.way_of(lane, s) if by_lane else 1
    start, ahead = waypoint_at(road, s, lane, 1), way * given["dsLane"] if by_lane else given["ds"]
    stretch, there = spot_along(start, ahead, entity.route)
    flip = stretch.way  # -1 if the road that was reached runs the other way
    facing = flip * (way if by_lane else 1 if given.find("Orientation") else entity.stretch.way)
    if given.tag == "RelativeRoadPosition":
        aside = t - start.stretch.centre(s) + given["dt"]
        return _on_road(given, Spot(stretch.road, there, stretch.centre(there) + flip * aside), facing)
    lane = lane_beside(stretch.lane, flip * way * given["dLane"])
    return _on_road(given, Spot(stretch.road, there, flip * way * given["offset"]), facing, lane)


def _on_route(given: Element, stage: Stage) -> Pose:
    """Offsets count as the route runs. So do lane numbers, where the map's own would lie against the route."""
    within = given.one("InRoutePosition/*")
    if within.tag == "FromCurrentEntity":
        return stage.named(within).pose
    legs, rest = route_legs(given.one("RouteRef/Route"), stage), within["pathS"]
    while len(legs) > 1 and rest > legs[0].length:
        rest -= legs.pop(0).length
    (road, _, _, way), s = legs[0].stretch, legs[0].start + legs[0].stretch.way * rest
    if within.tag == "FromRoadCoordinates":
        return _on_road(within, Spot(road, s, way * within["t"]), way)
    flip = -1 if way < 0 and road.way_of(within["laneId"], s) > 0 else 1
    lane = flip * within["laneId"]
    return _on_road(within, Spot(road, s, flip * within["laneOffset"]), road.way_of(lane, s), lane)


def _on_trajectory(given: Element, stage: Stage) -> Pose:
    course, s = trajectory(given.one("TrajectoryRef/Trajectory"), stage), given["s"]
    return Pose(*course.curve.pose(s, given["t"])[:3], z=course.z_at(s), lift=course.lift_at(s))


_KINDS = {
    "WorldPosition": _world,
    "RelativeWorldPosition": _relative,
    "RelativeObjectPosition": _relative,
    "RoadPosition": _road,
    "LanePosition": _lane,
    "RelativeRoadPosition": _relative_on_road,
    "RelativeLanePosition": _relative_on_road,
    "RoutePosition": _on_route,
    "TrajectoryPosition": _on_trajectory,
}


def spot_of(pose: Pose, stage: Stage, last: Spot | None = None) -> Spot:
    return pose.spot or stage.network.locate(pose.x, pose.y, pose.heading if pose.is_turned else None, last, pose.z)


def waypoint_of(position: Element, stage: Stage) -> Waypoint:
    pose = locate(position, stage)
    road, s, t = spot_of(pose, stage)
    s = min(max(s, 0.0), road.length)
    return waypoint_at(road, s, pose.lane or road.lane_at(s, t)[0])


def route_legs(route: Element, stage: Stage) -> list[Leg]:
    waypoints = [waypoint_of(waypoint.one("Position"), stage) for waypoint in route.children]
    return legs_through(route, waypoints + waypoints[: route["closed"]])


def legs_through(asking: Element, waypoints: list[Waypoint]) -> list[Leg]:
    """The shortest way. A waypoint's lane gives way to any other of its road, if no lanes lead there."""
    legs = [Leg(waypoints[0].stretch, waypoints[0].s, waypoints[0].s)]
    for start, goal in pairwise(waypoints):
        start = Waypoint(legs[-1].stretch, legs[-1].end) if len(legs) > 1 else start
        ways = (shortest_way([one, other]) for one in _any_lane(start) for other in _any_lane(goal))
        if (found := next(filter(None, ways), None)) is None:
            raise asking.error(f"no lanes lead from road {start.stretch.road.id} to road {goal.stretch.road.id}")
        legs += found
    return legs[1:] or legs


def _any_lane(waypoint: Waypoint) -> list[Waypoint]:
    road, section, own, _ = waypoint.stretch
    lanes = sorted(road.sections[section].lanes, key=lambda lane: (lane * own < 0, abs(lane - own)))
    others = (waypoint_at(road, waypoint.s, lane) for lane in lanes)
    return [waypoint, *(other for other in others if other.stretch.is_travelled and other != waypoint)]


def roads_of(legs: list[Leg]) -> list[MapRoad]:
    return [road for road, _ in groupby(leg.stretch.road for leg in legs)]
