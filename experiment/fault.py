"""Whether the ego is at fault in a collision, by the rule of nuPlan's `no_ego_at_fault_collisions`."""

import math

from ..core.geometry import Box, box, corner, distance
from ..core.messages import BodyRow, Contact, Mission, Truth
from ..core.road import Road, to_road

STOPPED = 0.05  # m/s
BEHIND = math.radians(150.0)  # from straight ahead, seen from the rear axle
TOUCHING = 0.1  # m


def is_at_fault(truth: Truth, contact: Contact, mission: Mission) -> bool:
    """A moving ego answers for what stands, for what its front hits, and for a side contact outside a single lane."""
    since, bodies = truth.time - contact.time, truth.bodies
    ego, others = bodies[0], bodies[bodies["id"] == contact.second]
    if _speed(ego, since) <= STOPPED:
        return False
    if not len(others) or _speed(others[0], since) <= STOPPED:  # a map's scenery has no row
        return True
    own, other, axle = _footprint(ego, since), _footprint(others[0], since), mission.vehicle.rear_axle
    dx, dy = other.x - own.x + axle * own.cos, other.y - own.y + axle * own.sin
    if dx * own.cos + dy * own.sin < math.cos(BEHIND) * math.hypot(dx, dy):
        return False
    bumper = own._replace(x=own.x + own.half_length * own.cos, y=own.y + own.half_length * own.sin, half_length=0.0)
    return distance(bumper, other) < TOUCHING or not _is_in_one_lane(own, float(ego["s"]), mission.road)


def _speed(body: BodyRow, ago: float) -> float:
    return math.hypot(body["vx"] - body["ax"] * ago, body["vy"] - body["ay"] * ago)


def _footprint(body: BodyRow, ago: float) -> Box:
    x, y, yaw = (body[place] - body[rate] * ago for place, rate in (("x", "vx"), ("y", "vy"), ("yaw", "yaw_rate")))
    return box(x, y, yaw, body["length"], body["width"])


def _is_in_one_lane(footprint: Box, s: float, road: Road) -> bool:
    here, offsets = road.at(s), [to_road(road.line, *corner(footprint, index), s)[1] for index in range(4)]
    centre = here.lane_centre(here.lane_at(offsets[0]))
    return all(abs(d - centre) <= here.lane_width / 2 for d in offsets)
