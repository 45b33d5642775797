"""Who is expected to give way at each conflict on the route, given what the lights show."""

import numpy as np

from ...core.lanes import GREEN, RED, UNKNOWN, YELLOW, LaneGraph
from ...core.messages import Array, Scene
from ...core.specs import Vehicle

EARLY = 6.0  # m before a junction's line from which a conflict belongs to that junction


class RightOfWay:
    def __init__(self, graph: LaneGraph, vehicle: Vehicle) -> None:
        self._half = vehicle.length / 2
        lines, conflicts = graph.stop_lines, graph.conflicts
        self._lines, self._gives_way = lines, conflicts["gives_way"]
        self.shown = np.full(len(lines) + 1, UNKNOWN)
        """The light at each line, or as it was when the car's tail crossed that. The last row is for no line."""
        self.line_of = np.searchsorted(lines["s"] - EARLY, conflicts["start"], "right") - 1
        self.line_of[conflicts["start"] > np.append(lines["clear"], np.inf)[self.line_of]] = -1
        groups = np.append(graph.lights["group"], -1)
        own = groups[np.append(lines["light"], -1)[self.line_of]]
        other = groups[graph.lanes["light"][conflicts["lane"]]]
        self._is_lit, self._is_parted = own >= 0, (own != other) & (other >= 0)

    def gives_way(self, scene: Scene) -> Array:
        """Whether the car does, at each conflict. A light that is off, or cannot be read, gives it no priority."""
        is_ahead = np.append(self._lines["s"] > scene.ego.s - self._half, False)
        if scene.lights is not None:
            self.shown[is_ahead] = np.append(scene.lights, UNKNOWN)[self._lines["light"][is_ahead[:-1]]]
        shown = self.shown[self.line_of]
        may_go = (shown == GREEN) | (shown == YELLOW) | ((shown == RED) & ~is_ahead[self.line_of])
        return np.where(self._is_lit, ~may_go | (self._gives_way & ~self._is_parted), self._gives_way)
