"""A scenario's bodies as CARLA actors: spawned, carried where the traffic has them, and read back."""

import math
from collections.abc import Sequence
from typing import Any

import carla

from ...core.carla_frames import from_carla, pose_of, to_carla
from ...core.errors import SimulatorError
from ...core.geometry import wrap
from ...core.heights import level_of
from ...core.messages import Array, Bodies
from ...core.road import beyond_kerb, height_at
from ...core.specs import STEP
from ...scenarios.maps.network import Spot
from ..traffic.setting import NOWHERE, Setting, put_on_road
from .blueprint_matching import Model, tiles
from .session import Session, placement

LIFTS = (0.3, 0.8, 1.5)  # m above the road: a spawn that touches anything is refused
SETTLING = 5.0  # s that the cars get to come to rest on their springs
FALLEN = 3.0  # m below the road
MOST_PROPS = 3000
SUNK = 0.15  # m below its resting height at which a carried body is held up: the map may have no ground there
WINGS = (-200.0, 30.0)  # m: the height at which bodies that are not in the world wait, and between them


class Actors:
    def __init__(self, session: Session, setting: Setting, first: Bodies, models: Sequence[Model]) -> None:
        """`models` is by body id."""
        self._session, self._setting, self._models, self._names = session, setting, models, setting.scenario.body_names
        self._count, self._spots = 1 + len(setting.scenario.actors), dict[int, Spot]()
        self._levels = [level_of(body, setting.road.line) for body in first[: self._count]]
        # What would fall as the cars settle waits out of the world until it is first carried.
        self.bodies, self._present = first, ((first["height"] > 0) & (first["elevation"] == 0))[: self._count]
        self.movers = [self._spawn_mover(body) for body in first[: self._count]]
        self.body_ids = {actor.id: index for index, actor in enumerate(self.movers)}  # by CARLA's actor id
        self._build_props()
        self.settling_ticks = self._settle()

    def _height(self, body: Any) -> float:
        """Of a body's underside."""
        return self._ground(body) + float(body["elevation"])

    def _ground(self, body: Any) -> float:
        """The height of a body's own level, or else the corridor's, or away from that the map's own."""
        (_, road, network), index = self._setting, int(body["id"])
        if level_of(body, road.line):
            return float(body["z"])
        if network is None or beyond_kerb(road.sections, float(body["s"]), float(body["d"])) < 0:
            z, bank = height_at(road.line, float(body["s"]))
            return z + bank * float(body["d"])
        spot = self._spots[index] = network.locate(body["x"], body["y"], None, self._spots.get(index))
        return spot.road.height(spot.s)

    def _waiting(self, index: int) -> Any:
        return placement(index * WINGS[1], 0.0, WINGS[0])

    def _standing(self, model: Model, x: float, y: float, yaw: float, z: float) -> Any:
        return placement(*model.origin(x, y, yaw), z - model.floor, yaw)

    def _spawn_mover(self, body: Any) -> Any:
        model = self._models[body["id"]]
        blueprint = self._session.blueprint(model.blueprint)
        if blueprint.has_attribute("is_invincible"):  # an invincible walker raises no collision event
            blueprint.set_attribute("is_invincible", "false")
        for lift in LIFTS:
            if self._present[body["id"]]:
                where = self._standing(model, body["x"], body["y"], body["yaw"], self._height(body) + lift)
                spawn = carla.command.SpawnActor(blueprint, where)
            else:
                spawn = _prop(blueprint, self._waiting(int(body["id"])))
            (response,) = self._session.client.apply_batch_sync([spawn])
            if not response.error:
                return self._session.world.get_actor(response.actor_id)
        raise SimulatorError(f"CARLA refused to spawn {self._names[body['id']]!r}: {response.error}")

    def _build_props(self) -> None:
        """Line each obstacle and wall with props, and make sure that they stand where the scoring takes them to."""
        wanted = []
        for body in self.bodies[self._count :]:
            model = self._models[body["id"]]
            blueprint, z = self._session.blueprint(model.blueprint), self._height(body)
            wanted += [(int(body["id"]), blueprint, self._standing(model, *pose, z)) for pose in tiles(body, model)]
        if len(wanted) > MOST_PROPS:
            hint = "; scenario.road.map_objects=false leaves out a map's" if self._setting.network else ""
            raise SimulatorError(
                f"the walls and obstacles need {len(wanted)} props, and the limit is {MOST_PROPS}{hint}"
            )
        client = self._session.client
        responses = client.apply_batch_sync([_prop(blueprint, where) for _, blueprint, where in wanted])
        # Props that may not be born touching their neighbours can still be moved there.
        refused = [index for index, response in enumerate(responses) if response.error]
        retries = client.apply_batch_sync([_prop(*wanted[index][1:], from_above=True) for index in refused])
        for index, retry in zip(refused, retries, strict=True):
            responses[index] = retry
        snapshot = self._session.tick()
        for (body_id, _, where), response in zip(wanted, responses, strict=True):
            state = None if response.error else snapshot.find(response.actor_id)
            if state is None or state.get_transform().location.distance(where.location) > 0.05:
                cause = response.error or "a prop did not stay where it was put"
                raise SimulatorError(f"CARLA could not build {self._names[body_id]!r}: {cause}")
            self.body_ids[response.actor_id] = body_id

    def _settle(self) -> int:
        cars = [actor for actor in self.movers if isinstance(actor, carla.Vehicle)]
        commands = [carla.command.ApplyVehicleControl(car.id, carla.VehicleControl(brake=1.0)) for car in cars]
        calm = 0
        for tick in range(1, round(SETTLING / STEP)):
            self.read(self._session.tick(commands))
            calm = calm + 1 if all(abs(state.get_velocity().z) < 0.02 for state in self.states) else 0
            if calm == 4:  # a bounce passes through zero speed too, but not for this long
                return tick
        raise SimulatorError(f"the cars did not come to rest on the road within {SETTLING:g} s")

    def read(self, snapshot: Any) -> Array:
        """A new `bodies`, with the movers where the snapshot has them."""
        self.states = [snapshot.find(actor.id) for actor in self.movers]
        before, bodies = self.bodies, self.bodies.copy()
        for index, state in enumerate(self.states):
            body, name = bodies[index], self._names[index]
            if state is None:
                raise SimulatorError(f"{name!r} has vanished from the CARLA world")
            if not self._present[index]:
                body["x"] = body["y"] = body["s"] = body["d"] = NOWHERE
                body["height"] = 0.0
                continue
            transform, body["height"] = state.get_transform(), self._models[index].height
            x, y, yaw = pose_of(transform)
            body["x"], body["y"] = self._models[index].centre(x, y, yaw)
            body["yaw"] += wrap(yaw - body["yaw"])
            body["vx"], body["vy"], body["yaw_rate"] = from_carla(state.get_velocity(), state.get_angular_velocity().z)
            body["ax"], body["ay"] = (
                (body[axis] - before[index][axis]) / STEP * (before[index]["height"] > 0) for axis in ("vx", "vy")
            )
            put_on_road(bodies, index, self._setting.road.line, bodies)
            body["z"] += self._levels[index]
            if transform.location.z < self._height(body) - FALLEN:
                raise SimulatorError(f"{name!r} fell off the world at s = {body['s']:.0f} m, d = {body['d']:.1f} m")
        self.bodies = bodies
        return bodies

    def carry(self, index: int, goal: Any, early: float = 0.0) -> list[Any]:
        """Commands that bring a mover to where the `BODY` `goal` was `early` seconds before, in one tick.

        It is set down one tick short and given the velocity, with physics on: radar reads a body's own velocity, and
        that is zero for one that is only teleported. Height and tilt stay the suspension's business.
        """
        actor, state, lead = self.movers[index], self.states[index], STEP + early
        was_present, self._present[index] = self._present[index], goal["height"] > 0
        commands = (
            [] if was_present == self._present[index] else [carla.command.SetSimulatePhysics(actor.id, not was_present)]
        )
        if not self._present[index]:
            return commands and [*commands, carla.command.ApplyTransform(actor.id, self._waiting(index))]
        self._levels[index], floor = level_of(goal, self._setting.road.line), self._models[index].floor
        lowest = -floor - (0.0 if goal["elevation"] else SUNK)
        x, y = goal["x"] - goal["vx"] * lead, goal["y"] - goal["vy"] * lead
        yaw, now, model = goal["yaw"] - goal["yaw_rate"] * lead, state.get_transform(), self._models[index]
        riding = now.location.z - self._height(self.bodies[index]) if was_present else -floor
        climb = state.get_velocity().z if riding > lowest else 0.0
        z = self._height(goal) + max(riding, lowest)
        where = placement(*model.origin(x, y, yaw), z, yaw, now.rotation.pitch, now.rotation.roll)
        vx, vy, spin = to_carla(goal["vx"], goal["vy"], goal["yaw_rate"])
        commands.append(carla.command.ApplyTransform(actor.id, where))
        if isinstance(actor, carla.Walker):
            speed = math.hypot(vx, vy)
            direction = carla.Vector3D(vx / speed, vy / speed, 0.0) if speed else where.get_forward_vector()
            return [*commands, carla.command.ApplyWalkerControl(actor.id, carla.WalkerControl(direction, speed))]
        tumble = state.get_angular_velocity()
        return [
            *commands,
            carla.command.ApplyTargetVelocity(actor.id, carla.Vector3D(vx, vy, climb)),
            carla.command.ApplyTargetAngularVelocity(actor.id, carla.Vector3D(tumble.x, tumble.y, spin)),
        ]

    def carry_others(self, goals: Bodies, early: float = 0.0) -> list[Any]:
        return [command for index in range(1, self._count) for command in self.carry(index, goals[index], early)]

    def free_wheels(self) -> list[Any]:
        """Commands that put the other cars in neutral, where engine braking cannot drag them off their course."""
        neutral = carla.VehicleControl(manual_gear_shift=True, gear=0)
        cars = [actor for actor in self.movers[1:] if isinstance(actor, carla.Vehicle)]
        return [carla.command.ApplyVehicleControl(car.id, neutral) for car in cars]


def _prop(blueprint: Any, where: Any, from_above: bool = False) -> Any:
    command = carla.command
    birth = carla.Transform(where.location + carla.Location(z=50.0), where.rotation) if from_above else where
    spawn = command.SpawnActor(blueprint, birth).then(command.SetSimulatePhysics(command.FutureActor, False))
    return spawn.then(command.ApplyTransform(command.FutureActor, where)) if from_above else spawn
