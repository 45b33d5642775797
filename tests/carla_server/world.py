"""The simulated world, and the tricks that a test can ask it to play."""

import functools
import itertools
import os
import struct
import time
from dataclasses import dataclass, field

import carla
import numpy as np

from closecall.core.contact import body_box, ego_contact
from closecall.core.geometry import overlap
from closecall.core.messages import BODY
from closecall.core.specs import STEP
from closecall.sim.world.raycast import View
from closecall.sim.world.solids import SOLID

from .actors import BURIED, Actor, Car, Walker, wire_vector
from .drivetrain import MASS
from .landscape import Landscape
from .sensors import SENSORS, CollisionSensor, Sensor
from .signals import Signals

DEFAULT_SETTINGS = [False, False, [False], True, 0.01, 10, 0.0, True, 3000.0, 2000.0, True]
EMPTY_MAP = "<OpenDRIVE><header><geoReference>+lat_0=0 +lon_0=0</geoReference></header></OpenDRIVE>"
SNAPSHOT_TYPE = 17
_HEADER = struct.Struct("<QQd6f")
_EPISODE = struct.Struct("<Qdf3iI")
_NOWHERE = [[0.0, 0.0, 0.0], [0.0, 0.0, 0.0]]


class Refused(Exception):
    """Reaches the client as a `RuntimeError` with this text."""


@dataclass
class Tricks:
    version: str = "0.9.16"
    towns: dict = field(default_factory=dict)  # OpenDRIVE text by name
    invisible: dict = field(default_factory=dict)  # by sensor blueprint, the blueprints that its rays pass through
    mute: tuple = ()  # sensor blueprints that send nothing
    lose: dict = field(default_factory=dict)  # by sensor blueprint, the ages in frames at which it loses one
    silent_frames: int = 2  # that a new sensor misses; with none, a tick also waits for its listener to connect
    walker_response: float = 1.0  # share of a change in its pace that a walker makes in a tick
    refuse_spawns: int = 0  # how many of the next spawns near the ground fail
    ghosts: bool = False  # bodies pass through each other and raise no event
    scrape: tuple = ()  # ages of the collision sensor at which the underside touches the road
    graze: tuple = ()  # and at which the side touches the map
    engine: float = 1.0  # factors on the car's response
    brakes: float = 1.0
    steering: float = 1.0
    die_in: int = 0  # ticks until the process ends
    freeze_in: int = 0  # ticks until it stops answering
    freeze_for: float = 3600.0  # s


@functools.lru_cache(maxsize=4)
def _landscape(opendrive):
    return Landscape(carla.Map("map", opendrive), furnished='name="closecall"' not in opendrive)


class World:
    def __init__(self, describe):
        self.describe, self.tricks = describe, Tricks()
        self.settings, self.ids = DEFAULT_SETTINGS, itertools.count(2)
        self.episode = self.frame = 0
        self.scenery = Actor(0, [0, "static.building", []], _NOWHERE)
        self.load("Town10HD_Opt", EMPTY_MAP)

    def load(self, name, opendrive):
        self.name, self.opendrive, self.map = name, opendrive, carla.Map(name, opendrive)
        self.landscape = _landscape(opendrive)
        self.hilly = self.landscape.is_hilly
        self.episode, self.elapsed, self.map_is_new = self.episode + 1, 0.0, True
        self.actors, self.impacts, self._parts = {}, [], {}
        self.spectator = self.actors[1] = Actor(1, [0, "spectator", []], _NOWHERE)
        self.signals = Signals(self.map, opendrive, self.ids)
        self.actors |= {actor.id: actor for actor in self.signals.actors.values()}
        self.boxes = {
            number: actor.wire_box() for number, actor in self.actors.items()
        }  # of every actor that there has been

    @property
    def synchronous(self):
        return self.settings[0]

    def solids(self):
        return [actor for actor in self.actors.values() if actor.size[0]]

    def ground(self, actor, ahead=0.0):
        if not self.hilly:
            return self.landscape.floor
        where = carla.Location(*wire_vector(actor.position + ahead * actor.facing, actor.z))
        return self.landscape.height(self.map.get_waypoint(where).transform.location.z)

    def view(self, sensor, reach):
        """What a sensor's rays can meet."""
        hidden, parts = self.tricks.invisible.get(sensor.kind, ()), [b""]
        for body in self.solids():
            if abs(body.position - sensor.position) < reach + body.size[0] and body.kind not in hidden:
                pose = body.position, body.z, body.yaw, body.nose_up, body.right_down, body.velocity
                if self._parts.get(body.id, (None,))[0] != pose:
                    self._parts[body.id] = pose, body.solids(self.landscape.floor).tobytes()
                parts.append(self._parts[body.id][1])
        return View(np.frombuffer(bytearray().join(parts), SOLID), *self.landscape.near(sensor.position, reach), True)

    def geolocate(self, actor):
        return self.map.transform_to_geolocation(carla.Location(*wire_vector(actor.position, actor.z)))

    def find(self, number):
        if number not in self.actors:
            raise Refused(f"Responding error from function: actor {number} could not be found")
        return self.actors[number]

    def spawn(self, description, transform, parent):
        kind = description[1]
        make = SENSORS.get(kind) or {"vehicle": Car, "walker": Walker}.get(kind.partition(".")[0], Actor)
        actor = make(next(self.ids), description, transform, parent)
        if not isinstance(actor, Sensor) and self._blocked(actor):
            raise Refused("Spawn failed because of collision at spawn position")
        self.actors[actor.id], self.boxes[actor.id] = actor, actor.wire_box()
        return actor

    def _blocked(self, actor):
        above_ground = actor.floor - self.ground(actor)
        if self.tricks.refuse_spawns and above_ground < 100.0:
            self.tricks.refuse_spawns -= 1
            return True
        reach = sum(actor.size[:2]) + 6.0
        near = [o for o in self.solids() if abs(o.centre - actor.centre) < reach and abs(o.floor - actor.floor) < 2.0]
        own, *others = np.array([body.row() for body in (actor, *near)], BODY)
        return (actor.falls and -BURIED < above_ground < 0.05) or any(
            overlap(body_box(own), body_box(o)) for o in others
        )

    def step(self):
        self._play_dead()
        self.frame, self.elapsed, self.impacts = self.frame + 1, self.elapsed + STEP, []
        self.signals.step(STEP)
        sensors = [actor for actor in self.actors.values() if isinstance(actor, Sensor)]
        watched = [sensor.parent for sensor in sensors if isinstance(sensor, CollisionSensor)]
        nearby = {car: self._near(car) for car in watched if not self.tricks.ghosts}
        before = {car: np.array([body.row() for body in bodies], BODY) for car, bodies in nearby.items()}
        for actor in self.actors.values():
            if actor.falls and actor.physics and actor.fall(self.ground(actor)):
                actor.move(self.tricks, (self.ground(actor, 1.4) - self.ground(actor, -1.4)) / 2.8)
                actor.z += self.ground(actor) - actor.floor
        for car, bodies in nearby.items():
            self._collide(car, bodies, before[car])
        for sensor in sensors:
            sensor.follow()

    def _near(self, car):
        level = (o for o in self.solids() if o is not car and abs(o.floor - car.floor) < 2.0)
        return [car, *(o for o in level if abs(o.centre - car.centre) < 12.0)]

    def _collide(self, car, bodies, before):
        """The bodies stop a hair apart, so that only the collision sensor can tell."""
        row, share, _ = ego_contact(before, np.array([body.row() for body in bodies], BODY))
        if row:
            other = bodies[row]
            for body, start in ((car, before[0]), (other, before[row])):
                body.position -= (body.centre - complex(start["x"], start["y"])) * (1.0 - 0.9 * share)
            self.impacts.append((car, other, MASS * (other.velocity - car.velocity)))
            car.velocity = other.velocity

    def _play_dead(self):
        tricks = self.tricks
        if self.synchronous:
            if tricks.die_in == 1:
                os._exit(139)
            if tricks.freeze_in == 1:
                time.sleep(tricks.freeze_for)
            tricks.die_in, tricks.freeze_in = max(tricks.die_in - 1, 0), max(tricks.freeze_in - 1, 0)

    def _header(self, type_id, pose):
        return _HEADER.pack(type_id, self.frame, self.elapsed, *pose)

    def snapshot(self):
        episode = _EPISODE.pack(self.episode, time.monotonic(), STEP, 0, 0, 0, self.map_is_new)
        self.map_is_new = False
        states = b"".join(actor.wire_state() for actor in self.actors.values())
        return self._header(SNAPSHOT_TYPE, (0.0,) * 6) + episode + states

    def readings(self):
        for sensor in self.actors.values():
            if isinstance(sensor, Sensor):
                for payload in sensor.read(self):
                    yield sensor.id, self._header(sensor.type_id, sensor.wire_pose()) + payload
