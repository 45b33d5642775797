"""The lane graph: the lanes near a route, and the lines, conflicts, crossings and limits that lie along it."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .records import record

NO_RULE, GIVE_WAY, STOP, LIGHT = range(4)  # what holds at a line
LIGHT_STATES = ("red", "yellow", "green", "off", "unknown")  # in CARLA's order
RED, YELLOW, GREEN, OFF, UNKNOWN = range(len(LIGHT_STATES))
MOST_BRANCHES = 5

LANE = record("length line turn", first=np.int64, count=np.int64, rule=np.int64, light=np.int64, junction=np.bool_)
"""A lane between two branches, or one way through a junction. It has `count` evenly spaced points from row `first`.
Its `rule` holds from `line` metres along it, which may be before its start. `turn` is in radians to the left, and
`light` a row of the lights, or -1."""

LANE_POINT = record("x y z yaw limit")
"""On a lane's centre line, about a metre from the next. The speed limit is in m/s, and may be infinite."""

TRAFFIC_LIGHT = record("x y z yaw", group=np.int64)
"""A light's head, and the heading of the traffic that it governs. Those of one group show the same."""

STOP_LINE = record("s clear", rule=np.int64, light=np.int64)
"""Where the route meets a rule or enters a junction, and the s at which it is out of that junction."""

CONFLICT = record("start end enter leave", lane=np.int64, gives_way=np.bool_, merges=np.bool_)
"""From s = `start` to `end`, the route crosses or joins a lane, between `enter` and `leave` metres along that. It
`gives_way` to that lane, unless the lights keep the two apart."""

CROSSING = record("start end left right")
"""A pedestrian crossing on the route: the s's that it covers, and the d's of its ends."""

PAINTED_LINE = record("x y yaw", rule=np.int64, light=np.int64)
"""The middle of a stop line, and the heading of its traffic, for display."""

Lanes = Annotated[NDArray[Any], LANE]
LanePoints = Annotated[NDArray[Any], LANE_POINT]


class LaneGraph(NamedTuple):
    lanes: Lanes
    points: LanePoints
    onward: NDArray[np.int64]  # by lane, the lanes that it leads to, filled up with -1
    lights: Annotated[NDArray[Any], TRAFFIC_LIGHT]
    stop_lines: Annotated[NDArray[Any], STOP_LINE]  # this and the next two are in the route's order
    conflicts: Annotated[NDArray[Any], CONFLICT]
    crossings: Annotated[NDArray[Any], CROSSING]
    limits: NDArray[np.float64]  # m/s at each metre of the route

    def painted_lines(self) -> NDArray[Any]:
        lanes = self.lanes[self.lanes["rule"] != NO_RULE]
        spacing = lanes["length"].clip(1e-6) / (lanes["count"] - 1)
        rows = np.rint(lanes["line"] / spacing).clip(0, lanes["count"] - 1)
        at, rest = self.points[lanes["first"] + rows.astype(int)], lanes["line"] - rows * spacing
        x, y = at["x"] + rest * np.cos(at["yaw"]), at["y"] + rest * np.sin(at["yaw"])
        return np.array(list(zip(x, y, at["yaw"], lanes["rule"], lanes["light"], strict=True)), PAINTED_LINE)
