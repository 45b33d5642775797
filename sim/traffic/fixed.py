"""Obstacles and walls, as bodies."""

import math
from itertools import pairwise

import numpy as np

from ...core.heights import road_height
from ...core.messages import BODY, Bodies
from ...core.road import Road, direction_at, to_map
from ...scenarios.schema import Fence, Obstacle, Scenario, Wall

WALL_PIECE = 8.0  # m; on a 250 m bend a piece then strays 3 cm from the arc
FENCE_PIECE, FENCE_STRAY = 40.0, 0.03  # m at most: a map may have kilometres of them


def fixed_bodies(scenario: Scenario, road: Road) -> Bodies:
    rows = []

    def add(body_id: int, thing: Obstacle | Wall, s: float, d: float, heading: float, *size: float) -> None:
        pose, z = (*to_map(road.line, s, d), direction_at(road.line, s)[0] + heading), road_height(road.line, s, d)
        rows.append((*pose, 0, 0, 0, 0, 0, *size, thing.height, s, d, z, thing.elevation, body_id))

    things: list[Obstacle | Wall] = [*scenario.obstacles.values(), *scenario.walls.values()]
    for body_id, thing in enumerate(things, 1 + len(scenario.actors)):
        d = road.lane_centre(thing.lane) + thing.offset
        if not isinstance(thing, Wall):
            add(body_id, thing, float(thing.s), d, math.radians(thing.heading_deg), *thing.size)
            continue
        for s, span in _pieces(thing, road):
            add(body_id, thing, s, d, 0.0, span * (1 - direction_at(road.line, s)[1] * d), thing.thickness)
    return np.array(rows, BODY)


def _pieces(wall: Wall, road: Road) -> list[tuple[float, float]]:
    """The middle and the span in s of each. A map's are as long as its bends and crests allow."""
    if not isinstance(wall, Fence):
        count = math.ceil((wall.end - wall.start) / WALL_PIECE)
        span = (wall.end - wall.start) / count
        return [(wall.start + (piece + 0.5) * span, span) for piece in range(count)]
    s, rows = np.linspace(wall.start, wall.end, math.ceil(wall.end - wall.start) + 1), np.arange(len(road.line))
    bend = np.hypot(road.line["curvature"], np.gradient(np.gradient(road.line["z"])))
    in_a_metre = np.sqrt(np.interp(s[1:], rows, bend) / (8 * FENCE_STRAY)).clip(1 / FENCE_PIECE)
    passed = np.r_[0.0, np.cumsum(in_a_metre * np.diff(s))]
    cuts = np.interp(np.linspace(0.0, passed[-1], math.ceil(passed[-1]) + 1), passed, s).tolist()
    return [((start + end) / 2, end - start) for start, end in pairwise(cuts)]
