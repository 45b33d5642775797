"""The embedded simulator: the traffic, the car and the sensors, stepped together."""

import math
from typing import Any

import numpy as np

from ...core.contact import ego_contact
from ...core.geometry import wrap
from ...core.heights import road_height
from ...core.jit import inner
from ...core.messages import Bodies, Contact, Control, Observation, Truth
from ...core.road import to_road
from ...core.specs import STEP, Sensors
from ...scenarios.schema import Scenario
from ..delay import DelayLine
from ..interface import Start
from ..light_sensor import LightSensor
from ..mission import mission_for
from ..objects import scene_sensor
from ..odometry import Odometer
from ..traffic.opening import open_traffic, replay_of, set_up
from ..traffic.setting import Traffic
from ..world.terrain import Terrain, footing
from ..world.world import World
from .dynamics import CAR, PITCH_GAIN, ROLL_GAIN, CarState, Plant, advance, plant_of, resistance
from .scanners import NO_CLOUD, NO_DETECTIONS, Scanners


class EmbeddedSimulator:
    _traffic: Traffic | None = None

    def reset(self, scenario: Scenario, sensors: Sensors, seed: int) -> Start:
        self._end_traffic()
        scenario, road, _ = setting = set_up(scenario, seed)
        self._traffic = traffic = open_traffic(setting, seed)
        self._world, self._plant = World(setting), plant_of(scenario)
        self._held_steps = round(scenario.ego.hold_until / STEP)
        self._recorded, self._posed = (
            bool(scenario.ego.recording),
            bool(scenario.ego.recording or scenario.openscenario),
        )

        # A stream each, so that switching one sensor off leaves the others' noise as it was.
        odometry_rng, *rngs = np.random.default_rng(seed).spawn(3)
        self._odometer = Odometer(sensors, scenario.road.no_fix, odometry_rng)
        self._scanners = None if sensors.gives_scenes else Scanners(self._world, sensors, scenario.ego.deviation, rngs)
        self._delay = DelayLine(sensors, seed)
        self._scenes = scene_sensor(scenario, road, sensors, rngs[0], self._world.scenery)

        self._step, lanes = 0, setting.lanes()
        self._light_sensor = LightSensor(lanes, sensors, seed)
        self._car = np.zeros(1, CAR)
        self._bodies = traffic.first
        carry(self._car, self._bodies, self._bodies, self._plant, self._posed)
        mission = mission_for(scenario, road, sensors, self._plant.vehicle, seed)._replace(lanes=lanes)
        shown = self._world.scenery, setting.streets
        replay = replay_of(setting, seed)
        return Start(
            mission,
            scenario.body_names,
            *self._observe(Truth(0.0, self._bodies)),
            {},
            *shown,
            scenario.duration,
            replay,
            len(scenario.actors),
        )

    def step(self, control: Control) -> tuple[Observation, Truth]:
        self._step += 1
        time = self._step * STEP
        assert self._traffic
        before, carried = self._bodies, self._step <= self._held_steps
        after, contacts, over = self._traffic.step(before, carried)
        if carried:
            carry(self._car, before, after, self._plant, self._posed)
        else:
            self._drive(before, after, Control(*map(float, control)))
        self._bodies = after

        row, share, speed = ego_contact(before, after)
        if row and not (self._recorded and carried):  # recordings overlap by their own noise
            x, y = (float(before[axis][0] + share * (after[axis][0] - before[axis][0])) for axis in "xy")
            contacts = (*contacts, Contact(time - (1 - share) * STEP, 0, int(after["id"][row]), x, y, speed))
        return self._observe(Truth(time, after, contacts, over))

    def _drive(self, before: Bodies, after: Bodies, control: Control) -> None:
        drive(self._car, before, after, self._plant, control, self._world.terrain)

    def close(self) -> None:
        self._end_traffic()

    def _end_traffic(self) -> None:
        traffic, self._traffic = self._traffic, None
        if traffic:
            traffic.close()

    def _observe(self, truth: Truth) -> tuple[Observation, Truth]:
        x, y, yaw, s, pitch, roll, *motion = _readings(self._car, truth.bodies)
        lidar, radar, latency, returns = NO_CLOUD, NO_DETECTIONS, 0.0, None
        if self._scanners:
            lidar, radar, returns = self._scanners.scan(truth.bodies, pitch, roll)
            lidar, radar, latency = self._delay.pass_on(lidar, radar)
        odometry, fix = self._odometer.measure(*motion), self._odometer.fix(truth.time, x, y, yaw, s)
        scene, returns = self._scenes.sense(truth) if self._scenes else (None, returns)
        engaged = self._step >= self._held_steps
        lights = self._traffic.lights.at(truth.time) if self._traffic else None
        read = self._light_sensor.read(lights, truth.bodies)
        observation = Observation(truth.time, odometry, fix, lidar, radar, latency, scene, engaged, read)
        return observation, Truth(*truth[:4], returns, lights)


@inner
def _readings(state: CarState, bodies: Bodies) -> tuple[Any, ...]:
    car = state[0]
    return car.x, car.y, car.yaw, bodies[0].s, car.pitch, car.roll, car.rolled, car.turned, car.accel_x, car.accel_y


@inner
def drive(state: CarState, before: Bodies, after: Bodies, plant: Plant, control: Control, terrain: Terrain) -> None:
    """Drive the car for a step from where the ego was `before`, and put the ego there in `after`."""
    advance(state, plant, control, footing(terrain, before[0])[1:])
    place(state, before, after, terrain)


@inner
def place(state: CarState, before: Bodies, after: Bodies, terrain: Terrain) -> None:
    ego, car = after[0], state[0]
    cos, sin = math.cos(car.yaw), math.sin(car.yaw)
    ego.x, ego.y, ego.yaw, ego.yaw_rate = car.x, car.y, car.yaw, car.yaw_rate
    ego.vx, ego.vy = car.forward * cos - car.sideways * sin, car.forward * sin + car.sideways * cos
    ego.ax, ego.ay = car.accel_x * cos - car.accel_y * sin, car.accel_x * sin + car.accel_y * cos
    ego.s, ego.d = to_road(terrain.line, car.x, car.y, before[0].s)
    ego.z = road_height(terrain.line, ego.s, ego.d)


@inner
def carry(state: CarState, before: Bodies, after: Bodies, plant: Plant, posed: bool) -> None:
    """Put the car where the scenario has the ego, trimmed for that speed and bend so that it can take over smoothly.

    A scenario that has `posed` the ego gives its heading too, and any other only the way that it moves.
    """
    car, ego, vehicle = state[0], after[0], plant.vehicle
    speed = math.hypot(ego.vx, ego.vy)
    lateral = speed * ego.yaw_rate
    if not posed and speed > 0.0:  # a cornering car does not point quite the way that its centre moves
        ego.yaw -= vehicle.rear_axle * ego.yaw_rate / speed - vehicle.rear_slip * lateral
    cos, sin = math.cos(ego.yaw), math.sin(ego.yaw)
    car.x, car.y, car.yaw, car.yaw_rate = ego.x, ego.y, ego.yaw, ego.yaw_rate
    car.forward, car.sideways = ego.vx * cos + ego.vy * sin, ego.vy * cos - ego.vx * sin
    car.accel_x, car.accel_y = ego.ax * cos + ego.ay * sin, ego.ay * cos - ego.ax * sin
    car.steer = vehicle.wheelbase * ego.yaw_rate / max(speed, 1.0) + plant.understeer * vehicle.understeer * lateral
    car.drive = car.accel_x + resistance(speed)
    car.pitch, car.roll = -PITCH_GAIN * plant.body_tilt * car.accel_x, ROLL_GAIN * plant.body_tilt * car.accel_y
    car.rolled, car.turned = (car.forward - 0.5 * car.accel_x * STEP) * STEP, ego.yaw_rate * STEP
    if before[0].yaw != ego.yaw:
        car.turned = wrap(ego.yaw - before[0].yaw)
