"""The true size of each blueprint, and whether lidar and radar see it.

CARLA's rays use a collision channel of their own, so a thing can be solid and yet invisible. Each blueprint is
therefore held up in the empty sky before a lidar and a radar, once for each connection.
"""

from collections.abc import Sequence

import carla

from ...core.carla_frames import from_carla
from ...core.errors import SimulatorError
from ...core.specs import LidarSpec, RadarMount
from .blueprint_matching import Model
from .rig import Inbox, lidar_attributes, radar_attributes, warm_up
from .session import Session, placement

SKY = 500.0  # m
STAND_OFF = 12.0  # m from the sensors to the thing
ENOUGH = 5  # returns
_LIDAR = LidarSpec(channels=32, upper_deg=8.0, lower_deg=-8.0, range=2 * STAND_OFF)
_RADAR = RadarMount(horizontal_fov_deg=16.0, vertical_fov_deg=16.0, range=2 * STAND_OFF, rays=1000)


class Catalogue:
    def __init__(self, session: Session, patience: float) -> None:
        self._session, self._patience = session, patience
        self._offered = {blueprint.id for blueprint in session.library}
        self._models: dict[str, Model] = {}
        self.faults: dict[str, str] = {}  # why each rejected blueprint is of no use

    def usable(self, names: Sequence[str]) -> list[Model]:
        """Those of the blueprints that exist and can be seen. It clears the world of our actors."""
        self.faults |= {name: "not on this server" for name in names if name not in self._offered}
        if unknown := [name for name in dict.fromkeys(names) if name not in self._models and name not in self.faults]:
            self._examine(unknown)
        return [self._models[name] for name in names if name in self._models]

    def require(self, key: str, names: Sequence[str]) -> list[Model]:
        if models := self.usable(names):
            return models
        reasons = "; ".join(f"{name} is {self.faults[name]}" for name in names) or "the list is empty"
        raise SimulatorError(f"{key} has no usable blueprint: {reasons}")

    def _examine(self, names: Sequence[str]) -> None:
        session, viewpoint = self._session, placement(-STAND_OFF, 0.0, SKY + 0.4)
        inboxes = lidar, radar = Inbox("lidar"), Inbox("radar")
        session.sensor("sensor.lidar.ray_cast", viewpoint, None, lidar.put_rows, **lidar_attributes(_LIDAR))
        session.sensor("sensor.other.radar", viewpoint, None, radar.put_rows, **radar_attributes(_RADAR))
        session.tick(times=5)
        warm_up(inboxes, session.tick, self._patience)
        for name in names:
            actor = session.world.spawn_actor(session.blueprint(name), placement(0.0, 0.0, SKY))
            session.tick([carla.command.SetSimulatePhysics(actor.id, False)])
            readings = warm_up(inboxes, session.tick, self._patience)
            blind = [inbox.name for inbox, rows in zip(inboxes, readings, strict=True) if len(rows) < ENOUGH]
            box = actor.bounding_box
            size = 2 * box.extent.x, 2 * box.extent.y, 2 * box.extent.z
            if blind:
                self.faults[name] = f"invisible to {' and '.join(blind)}"
            elif not min(size) > 0.0:
                self.faults[name] = "without a bounding box"
            else:
                x, y, _ = from_carla(box.location)
                self._models[name] = Model(name, *size, x, y, box.location.z - box.extent.z)
            session.tick([carla.command.DestroyActor(actor.id)])
        session.clear()
