"""SUMO puts a body on the nearest lane as seen from above, so where roads are stacked it must be told which."""

import numpy as np

from ....core.heights import STOREY
from ....scenarios.reading.xml_file import parse_xml

NEAR = 6.0  # m within which SUMO might choose a lane
UNTOLD = ("", -1)


class Levels:
    def __init__(self, net: str) -> None:
        """`net` is the text of SUMO's network."""
        from scipy.spatial import KDTree

        self._lanes, points = [], []
        for edge in parse_xml(net, "SUMO's network").all("edge"):
            for lane in edge.all("lane"):
                shape = [[*map(float, point.split(",")), 0.0][:3] for point in lane["shape"].split()]
                self._lanes += [(edge["id"], lane.whole("index"))] * len(shape)
                points += shape
        self._points = np.reshape(points, (-1, 3))
        self._tree = KDTree(self._points[:, :2])

    def lane_at(self, x: float, y: float, z: float) -> tuple[str, int] | None:
        """The edge and lane to suggest for a place, or None if the only lanes near it are on another level."""
        near = np.array(self._tree.query_ball_point((x, y), NEAR), int)
        own = near[np.abs(self._points[near, 2] - z) < STOREY]
        if len(own) == len(near):
            return UNTOLD
        return self._lanes[own[np.argmin(np.hypot(*(self._points[own, :2] - (x, y)).T))]] if len(own) else None
