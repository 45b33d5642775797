"""Fits a scenario to what CARLA has: blueprints come in fixed sizes, and none of them is a wall."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...core.geometry import box, half_extents
from ...core.road import Road
from ...core.specs import Sensors
from ...scenarios.schema import Actor, Obstacle, Placed, Scenario, Wall

TALL = 2.5  # m; to a car's sensors, anything higher is the same
ROOF_GAP = 0.3  # m: the least height of the lidar above the roof
BUMPER_GAP = 0.05  # m: the least distance of a radar outside the body

Body = TypeVar("Body", bound=Placed)


class Model(NamedTuple):
    """A blueprint's bounding box."""

    blueprint: str
    length: float
    width: float
    height: float
    x: float = 0.0  # m from the actor's origin to the box's centre
    y: float = 0.0
    floor: float = 0.0  # m from the origin up to the box's underside

    def origin(self, x: float, y: float, yaw: float) -> tuple[float, float]:
        """Where the actor goes for its box to be centred on this pose."""
        cos, sin = math.cos(yaw), math.sin(yaw)
        return x - self.x * cos + self.y * sin, y - self.x * sin - self.y * cos

    def centre(self, x: float, y: float, yaw: float) -> tuple[float, float]:
        return self.origin(x, y, yaw + math.pi)


class Stock(NamedTuple):
    """The blueprints to choose from."""

    ego: Model
    cars: Sequence[Model]
    walkers: Sequence[Model]
    props: Sequence[Model]


def fit_scenario(scenario: Scenario, road: Road, stock: Stock) -> tuple[Scenario, list[Model]]:
    """The scenario with true sizes, and the model of each body by its id.

    Cars keep their centres. Obstacles and walls grow only away from the ego, and walls give way to a wider ego, so the
    distance to an obstacle's face and the clearance in a tunnel are the scenario's.
    """
    line = road.lane_centre(scenario.ego.lane) + scenario.ego.offset
    widening = (stock.ego.width - scenario.ego.size[1]) / 2
    models, actors, obstacles, walls = [stock.ego], {}, {}, {}
    for name, actor in scenario.actors.items():
        models.append(_nearest(actor, stock.walkers if actor.kind == "pedestrian" else stock.cars))
        actors[name] = _sized(actor, models[-1])
    for name, obstacle in scenario.obstacles.items():
        models.append(_best_prop(*obstacle.size, obstacle.height, stock.props))
        obstacles[name] = _grown(obstacle, models[-1], road.lane_centre(obstacle.lane) + obstacle.offset - line)
    for name, wall in scenario.walls.items():
        models.append(_best_prop(wall.end - wall.start, wall.thickness, wall.height, stock.props))
        walls[name] = _thickened(wall, models[-1], road.lane_centre(wall.lane) + wall.offset - line, widening)
    ego = _sized(scenario.ego, stock.ego)
    return scenario.model_copy(update={"ego": ego, "actors": actors, "obstacles": obstacles, "walls": walls}), models


def _nearest(actor: Actor, models: Sequence[Model]) -> Model:
    length, width = actor.size
    # A gap beside a car is measured in decimetres and one ahead in metres, so width counts for more.
    return min(models, key=lambda model: abs(model.length - length) + 5 * abs(model.width - width))


def _sized(body: Body, model: Model) -> Body:
    return body.model_copy(update={"size": (model.length, model.width), "height": model.height})


def _laid(length: float, width: float, prop: Model) -> tuple[float, float, float]:
    """A prop's length, width and yaw, turned so that its long side lies along the box's."""
    if (prop.length >= prop.width) == (length >= width):
        return prop.length, prop.width, 0.0
    return prop.width, prop.length, math.pi / 2


def _best_prop(length: float, width: float, height: float, props: Sequence[Model]) -> Model:
    def misfit(prop: Model) -> float:
        along, across, _ = _laid(length, width, prop)
        return max(along - length, 0.0) + max(across - width, 0.0) + abs(prop.height - min(height, TALL))

    return min(props, key=misfit)


def _grown(obstacle: Obstacle, prop: Model, aside: float) -> Obstacle:
    length, width = obstacle.size
    along, across, _ = _laid(length, width, prop)
    size = max(length, along), max(width, across)
    heading = math.radians(obstacle.heading_deg)
    before, after = (half_extents(box(0.0, 0.0, heading, *map(float, each))) for each in (obstacle.size, size))
    beside = abs(aside) > before[1]
    s = obstacle.s + after[0] - before[0]
    offset = obstacle.offset + beside * math.copysign(after[1] - before[1], aside)
    return obstacle.model_copy(update={"size": size, "height": prop.height, "s": s, "offset": offset})


def _thickened(wall: Wall, prop: Model, aside: float, widening: float) -> Wall:
    thickness = max(wall.thickness, min(prop.length, prop.width))
    offset = wall.offset + math.copysign(1.0, aside) * ((thickness - wall.thickness) / 2 + widening)
    return wall.model_copy(update={"thickness": thickness, "height": prop.height, "offset": offset})


def tiles(body: Any, prop: Model) -> Iterator[tuple[float, float, float]]:
    """Poses of props that line a `BODY`'s outline from inside. They overlap, so that no ray slips between two."""
    along, across, turn = _laid(body["length"], body["width"], prop)
    rows, columns = _spread(body["length"], along), _spread(body["width"], across)
    cos, sin = math.cos(body["yaw"]), math.sin(body["yaw"])
    for u in rows:
        for v in columns:
            if u in (rows[0], rows[-1]) or v in (columns[0], columns[-1]):
                yield body["x"] + u * cos - v * sin, body["y"] + u * sin + v * cos, body["yaw"] + turn


def _spread(span: float, piece: float) -> list[float]:
    slack = max(span - piece, 0.0) / 2
    return list(np.linspace(-slack, slack, max(math.ceil(span / piece - 1e-3), 1)))


def fit_sensors(sensors: Sensors, car: Model) -> Sensors:
    """The sensors, moved out of the car's body, where they would see nothing else."""
    mounts = {}
    for name, mount in sensors.radar.mounts.items():
        spare_x, spare_y = car.length / 2 + BUMPER_GAP - abs(mount.x), car.width / 2 + BUMPER_GAP - abs(mount.y)
        if min(spare_x, spare_y) > 0.0 and mount.z < car.height + BUMPER_GAP:
            cos, sin = math.cos(math.radians(mount.yaw_deg)), math.sin(math.radians(mount.yaw_deg))
            if abs(cos) >= abs(sin):
                mount = mount.model_copy(update={"x": math.copysign(car.length / 2 + BUMPER_GAP, cos)})
            else:
                mount = mount.model_copy(update={"y": math.copysign(car.width / 2 + BUMPER_GAP, sin)})
        mounts[name] = mount
    lidar = sensors.lidar
    if abs(lidar.x) < car.length / 2 and abs(lidar.y) < car.width / 2:
        lidar = lidar.model_copy(update={"z": max(lidar.z, car.height + ROOF_GAP)})
    return sensors.model_copy(update={"lidar": lidar, "radar": sensors.radar.model_copy(update={"mounts": mounts})})
