"""What an agent may be told about a scenario before it drives."""

import math

import numpy as np

from ..core.messages import TRACK, Array, Mission
from ..core.road import Road
from ..core.specs import Sensors, Vehicle
from ..core.tracks import place_on_map
from ..scenarios.schema import Fixture, Obstacle, Scenario, Wall

WET, ICY = 0.7, 0.4  # friction below which a road looks it


def mission_for(scenario: Scenario, road: Road, sensors: Sensors, vehicle: Vehicle, seed: int) -> Mission:
    ego = scenario.ego
    speed = ego.speed if ego.target_speed is None else ego.target_speed
    standing = standing_tracks(scenario, road)
    offset = road.lane_centre(ego.lane) + ego.offset
    surface = "icy" if scenario.road.friction < ICY else "wet" if scenario.road.friction < WET else "dry"
    return Mission(road, offset, float(speed), vehicle, sensors, standing[standing["mapped"]], seed, surface)


def standing_tracks(scenario: Scenario, road: Road) -> Array:
    """Each obstacle and wall that the car cannot pass under. Ids are negative, so that they never meet a tracker's."""
    things: list[Obstacle | Wall] = [*scenario.obstacles.values(), *scenario.walls.values()]
    tracks = np.zeros(len(things), TRACK)
    for index, (track, thing) in enumerate(zip(tracks, things, strict=True)):
        if isinstance(thing, Wall):
            track["s"] = (thing.start + thing.end) / 2
            track["length"], track["width"] = thing.end - thing.start, thing.thickness
        else:
            track["s"], track["heading"] = thing.s, math.radians(thing.heading_deg)
            track["length"], track["width"] = thing.size
        track["d"] = road.lane_centre(thing.lane) + thing.offset
        track["sigma_s"] = track["sigma_d"] = thing.map_sigma * thing.mapped
        track["id"], track["static"], track["mapped"] = -1 - index, True, thing.mapped
        track["scenery"] = isinstance(thing, Wall) or (isinstance(thing, Fixture) and thing.shape == "box")
        track["height"] = thing.elevation + thing.height
    place_on_map(tracks, road.line)
    return tracks[[-thing.height <= thing.elevation <= scenario.ego.height for thing in things]]
