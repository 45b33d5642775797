"""Obstacles and walls, as bodies."""

import math

import numpy as np

from ...core.messages import BODY, Bodies
from ...core.road import Road, direction_at, to_map
from ...scenarios.schema import Obstacle, Scenario, Wall

WALL_PIECE = 8.0  # m; on a 250 m bend a piece then strays 3 cm from the arc


def fixed_bodies(scenario: Scenario, road: Road) -> Bodies:
    rows = []

    def add(body_id: int, s: float, d: float, heading: float, length: float, width: float, height: float) -> None:
        yaw = direction_at(road.line, s)[0] + heading
        rows.append((*to_map(road.line, s, d), yaw, 0, 0, 0, 0, 0, length, width, height, s, d, body_id))

    things: list[Obstacle | Wall] = [*scenario.obstacles.values(), *scenario.walls.values()]
    for body_id, thing in enumerate(things, 1 + len(scenario.actors)):
        d = road.lane_centre(thing.lane) + thing.offset
        if not isinstance(thing, Wall):
            add(body_id, float(thing.s), d, math.radians(thing.heading_deg), *thing.size, thing.height)
            continue
        pieces = math.ceil((thing.end - thing.start) / WALL_PIECE)
        span = (thing.end - thing.start) / pieces
        for piece in range(pieces):
            s = thing.start + (piece + 0.5) * span
            add(body_id, s, d, 0.0, span * (1 - direction_at(road.line, s)[1] * d), thing.thickness, thing.height)
    return np.array(rows, BODY)
