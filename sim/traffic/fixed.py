"""Obstacles and walls, as bodies."""

import math

import numpy as np

from ...core.heights import road_height
from ...core.messages import BODY, Bodies
from ...core.road import Road, direction_at, to_map
from ...scenarios.schema import Obstacle, Scenario, Wall

WALL_PIECE = 8.0  # m; on a 250 m bend a piece then strays 3 cm from the arc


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
        pieces = math.ceil((thing.end - thing.start) / WALL_PIECE)
        span = (thing.end - thing.start) / pieces
        for piece in range(pieces):
            s = thing.start + (piece + 0.5) * span
            add(body_id, thing, s, d, 0.0, span * (1 - direction_at(road.line, s)[1] * d), thing.thickness)
    return np.array(rows, BODY)
