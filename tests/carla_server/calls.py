"""The remote procedures, by CARLA's names. One that returns None is a void call."""

import math
import os
import socket
import struct

from . import HOST
from .actors import Car, from_wire, wire_vector
from .blueprints import definitions
from .drivetrain import physics_control
from .sensors import Sensor
from .world import DEFAULT_SETTINGS, Refused, Tricks, World

WORLD_STREAM = 1  # a sensor's stream is its actor id
_SPAWN = 0
_COMMANDS = {
    1: "destroy_actor",
    2: "apply_control_to_vehicle",
    4: "apply_control_to_walker",
    6: "set_actor_transform",
    8: "set_actor_target_velocity",
    9: "set_actor_target_angular_velocity",
    14: "set_actor_simulate_physics",
    16: "set_actor_autopilot",
    18: "set_vehicle_light_state",
    21: "set_traffic_light_state",
}


class Calls:
    def __init__(self, stream_port):
        self._stream_port, self._uploaded, self._loads = stream_port, "", 0
        self._recordings, self._managers, self._weather = [], {}, [0.0] * 14
        self.awaited = set()  # streams that a client has asked for since the last tick
        self.world = World(self._describe)

    def _token(self, stream):
        return struct.pack("<IHBB16s", stream, self._stream_port, 1, 1, socket.inet_aton(HOST))

    def _describe(self, actor):
        token = self._token(actor.id) if isinstance(actor, Sensor) else b""
        return [actor.id, actor.parent.id if actor.parent else 0, actor.description, actor.wire_box(), b"", token]

    # For the tests

    def misbehave(self, tricks):
        self.world.tricks = Tricks(**tricks)
        return True

    def ledger(self):
        actors = [[actor.kind, *actor.wire_pose(), actor.physics] for actor in self.world.actors.values()]
        return {
            "recordings": self._recordings,
            "actors": actors[1:],
            "settings": self.world.settings,
            "loads": self._loads,
            "lights": {light.name.decode(): [light.state, light.frozen] for light in self.world.signals.lights},
            "pid": os.getpid(),
        }

    # The episode and its map

    def version(self):
        return self.world.tricks.version

    def get_episode_info(self):
        return [self.world.episode, [self._token(WORLD_STREAM)]]

    def get_sensor_token(self, stream):
        self.awaited.add(stream)
        return [self._token(stream)]

    def get_episode_settings(self):
        return self.world.settings

    def set_episode_settings(self, settings):
        self.world.settings = settings
        return self.world.frame

    def tick_cue(self):
        self.world.step()
        return self.world.frame

    def copy_opendrive_to_file(self, text, _mesh):
        self._uploaded = text

    def get_available_maps(self):
        return [f"/Game/Carla/Maps/{name}" for name in self.world.tricks.towns]

    def load_new_episode(self, name, reset_settings, _layers):
        self._loads, name = self._loads + 1, name.rpartition("/")[2]
        self.world.load(name, self._uploaded if name == "OpenDriveMap" else self.world.tricks.towns[name])
        if reset_settings:
            self.world.settings = DEFAULT_SETTINGS

    def get_map_info(self):
        poses = [start.transform for start, _ in self.world.map.get_topology() if not start.is_junction]
        points = [[[at.location.x, at.location.y, at.location.z + 0.3], [0.0, at.rotation.yaw, 0.0]] for at in poses]
        return [f"Carla/Maps/{self.world.name}", points]

    def get_map_data(self):
        return self.world.opendrive

    def get_required_files(self, _folder):
        return []

    def query_lights_state(self, _client):
        return []

    def start_recorder(self, name, _everything):
        self._recordings.append([name, self.world.frame, None])
        return name

    def stop_recorder(self):
        for recording in self._recordings[-1:]:
            recording[2] = recording[2] or self.world.frame

    # What the harnesses and Traffic Manager ask for. Weather changes nothing.

    def is_traffic_manager_running(self, port):
        return port in self._managers

    def get_traffic_manager_running(self, port):
        return self._managers[port]

    def add_traffic_manager_running(self, address):
        self._managers[address[1]] = address
        return True

    def destroy_traffic_manager(self, port):
        return self._managers.pop(port, None) is not None

    def get_weather_parameters(self):
        return self._weather

    def set_weather_parameters(self, weather):
        self._weather = weather

    def get_spectator(self):
        return self._describe(self.world.spectator)

    def get_vehicle_light_states(self):
        return [[actor.id, actor.lights] for actor in self.world.actors.values() if isinstance(actor, Car)]

    def get_vehicle_light_state(self, number):
        return [self.world.find(number).lights]

    def set_vehicle_light_state(self, number, lights):
        self.world.find(number).lights = lights[0] if isinstance(lights, list) else lights

    def _nothing(self, *_):
        """There is nothing to change."""

    set_actor_autopilot = update_lights_state = update_day_night_cycle = _nothing
    draw_debug_shape = _nothing

    # Traffic lights

    def set_traffic_light_state(self, number, state):
        self.world.find(number).state = state

    def set_traffic_light_green_time(self, number, seconds):
        self.world.find(number).times[0] = seconds

    def set_traffic_light_yellow_time(self, number, seconds):
        self.world.find(number).times[1] = seconds

    def set_traffic_light_red_time(self, number, seconds):
        self.world.find(number).times[2] = seconds

    def get_group_traffic_lights(self, number):
        return [light.id for light in self.world.find(number).group]

    def freeze_all_traffic_lights(self, frozen):
        for light in self.world.signals.lights:
            light.frozen = frozen

    def freeze_traffic_light(self, _number, frozen):
        """As in CARLA, it freezes them all."""
        self.freeze_all_traffic_lights(frozen)

    def reset_all_traffic_lights(self):
        self.world.signals.reset()

    # Actors

    def get_actor_definitions(self):
        return definitions()

    def spawn_actor(self, description, transform):
        return self._describe(self.world.spawn(description, transform, None))

    def spawn_actor_with_parent(self, description, transform, parent, *_attachment):
        return self._describe(self.world.spawn(description, transform, self.world.find(parent)))

    def destroy_actor(self, number):
        del self.world.actors[self.world.find(number).id]
        return True

    def get_actors_by_id(self, numbers):
        return [self._describe(self.world.actors[number]) for number in numbers if number in self.world.actors]

    def get_actor_bounding_box(self, number):
        """Traffic Manager asks about actors that have gone, and an error would abort its process."""
        return self.world.boxes.get(number) or self.world.scenery.wire_box()

    def get_physics_control(self, number):
        car = self.world.find(number)
        return physics_control(*wire_vector(car.centre)[:2], -car.yaw)

    def set_actor_transform(self, number, transform):
        self.world.find(number).place(transform)

    def set_actor_location(self, number, location):
        actor = self.world.find(number)
        actor.position, actor.z = from_wire(location), location[2]

    def set_actor_target_velocity(self, number, velocity):
        """A body without physics has no velocity, however it is moved."""
        if isinstance(car := self.world.find(number), Car) and car.physics:
            car.velocity, car.climb = from_wire(velocity), velocity[2]

    def enable_actor_constant_velocity(self, number, velocity):
        self.world.find(number).held_velocity = from_wire(velocity)

    def disable_actor_constant_velocity(self, number):
        self.world.find(number).held_velocity = None

    def set_actor_target_angular_velocity(self, number, degrees):
        self.world.find(number).yaw_rate = -math.radians(degrees[2])

    def set_actor_simulate_physics(self, number, enabled):
        actor = self.world.find(number)
        actor.physics, actor.velocity = enabled, 0j

    def apply_control_to_vehicle(self, number, control):
        """Traffic Manager sometimes sends a pedal that is not a number."""
        self.world.find(number).control = [0.0 if math.isnan(value) else value for value in control]

    def apply_control_to_walker(self, number, control):
        self.world.find(number).pace = from_wire(control[0]) * control[1]

    def apply_batch(self, commands, _tick):
        responses = []
        for command in commands:
            try:
                responses.append([[1, self._obey(command)]])
            except Refused as refusal:
                responses.append([[0, [str(refusal)]]])
        return responses

    def _obey(self, command, newborn=0):
        ((index, fields),) = command
        if index == _SPAWN:
            description, transform, parent, *_, follow_ups = fields
            actor = self.world.spawn(description, transform, self.world.find(parent[1]) if parent[0] else None)
            for follow_up in follow_ups:
                self._obey(follow_up, actor.id)
            return actor.id
        number = fields[0] or newborn
        getattr(self, _COMMANDS[index])(number, *fields[1:])
        return number
