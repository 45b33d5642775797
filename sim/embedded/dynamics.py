"""The ego: a dynamic single-track car with saturating tyres and lagging actuators."""

import math
from typing import Annotated, NamedTuple

from ...core.geometry import clamp
from ...core.jit import inner, kernel
from ...core.messages import Array, Control, record
from ...core.specs import GRAVITY, STEP, Vehicle
from ...scenarios.schema import Scenario

CAR = record("x y yaw forward sideways yaw_rate steer drive accel_x accel_y pitch roll rolled turned")
"""The state, at the centre of mass, which is the footprint's centre. `forward` and `sideways` are body-frame speeds,
`steer` the road-wheel angle, `drive` the acceleration that engine and brakes deliver; `pitch` is nose down and `roll`
left side up. `rolled` (m), `turned` (rad) and the accelerations cover the last step."""
CarState = Annotated[Array, CAR]  # one row

SUB_STEPS = 10
FRONT_GRIP, REAR_GRIP = 15.0, 20.0  # cornering force per unit load and radian; a stiffer rear makes the car understeer
ABS_SHARE = 0.96  # of an axle's friction that braking may use, so that the car still steers
STEER_RATE = 0.8  # rad/s at the road wheels
POWER = 100.0  # W/kg
ROLLING = 0.12  # m/s²
DRAG = 0.00025  # m/s² per (m/s)²
CREEP = 2.0  # m/s; below it slip angles lose their meaning, and the tyres act as dampers
PITCH_GAIN, ROLL_GAIN = 0.003, 0.005  # rad per m/s²
SUSPENSION_LAG = 0.12  # s


class Plant(NamedTuple):
    """The car as it really is, on its road. Ratios are to the nominal car, as in a scenario's `ego.deviation`."""

    vehicle: Vehicle
    friction: float
    mass: float = 1.0
    understeer: float = 1.0
    brakes: float = 1.0
    body_tilt: float = 1.0
    pedal_lag: float = 0.08  # s
    steer_lag: float = 0.04  # s


def plant_of(scenario: Scenario) -> Plant:
    car = scenario.ego.deviation
    nominal = Vehicle(float(scenario.ego.size[0]), float(scenario.ego.size[1]))
    return Plant(nominal, float(scenario.road.friction), *(float(getattr(car, name)) for name in Plant._fields[2:]))


@kernel
def engine_accel(plant: Plant, speed: float) -> float:
    """What full throttle gives before resistance, m/s²."""
    return min(plant.vehicle.max_accel + ROLLING, POWER / max(speed, 1.0)) / plant.mass


@kernel
def resistance(speed: float) -> float:
    """Deceleration when coasting, m/s²."""
    return ROLLING + DRAG * speed * speed


@kernel
def _axle_force(slip: float, grip: float, drive: float, friction: float) -> tuple[float, float]:
    """Accelerations along and across the wheels, within the friction circle. A sliding tyre has less left to brake."""
    limit = friction * GRAVITY
    across = -limit * math.tanh(grip * slip / friction)
    along = clamp(drive, -ABS_SHARE * limit, ABS_SHARE * limit)
    scale = min(1.0, limit / max(math.sqrt(along * along + across * across), 1e-9))
    return along * scale, across * scale


@inner
def advance(state: CarState, plant: Plant, control: Control, slope: tuple[float, float]) -> None:
    """Move the car on by one `STEP`, on ground that rises by `slope` forward and to the left. It cannot reverse."""
    car, dt, vehicle, (throttle, brake, steer) = state[0], STEP / SUB_STEPS, plant.vehicle, control
    upright = 1.0 / math.sqrt(1.0 + slope[0] ** 2 + slope[1] ** 2)  # the share of the weight that presses on the road
    friction, pull_x, pull_y = plant.friction * upright, -GRAVITY * slope[0] * upright, -GRAVITY * slope[1] * upright
    front_grip = 1.0 / (1.0 / REAR_GRIP + plant.understeer * (1.0 / FRONT_GRIP - 1.0 / REAR_GRIP))
    softness = math.sqrt(plant.mass)  # a tyre's stiffness grows more slowly than its load
    rear, front = vehicle.rear_axle, vehicle.wheelbase - vehicle.rear_axle
    front_share, rear_share = rear / vehicle.wheelbase, front / vehicle.wheelbase  # of the weight
    gyration = front * rear  # yaw inertia over mass
    steer_goal = clamp(steer, -1.0, 1.0) * vehicle.max_steer
    car.rolled = car.turned = car.accel_x = car.accel_y = 0.0
    for _ in range(SUB_STEPS):
        engine = clamp(throttle, 0.0, 1.0) * engine_accel(plant, car.forward)
        braking = clamp(brake, 0.0, 1.0) * vehicle.max_brake * plant.brakes / plant.mass
        car.drive += (engine - braking - car.drive) * dt / plant.pedal_lag
        car.steer += clamp((steer_goal - car.steer) / plant.steer_lag, -STEER_RATE, STEER_RATE) * dt

        cos, sin = math.cos(car.steer), math.sin(car.steer)
        nose = car.sideways + front * car.yaw_rate
        front_slip = (nose * cos - car.forward * sin) / max(car.forward * cos + nose * sin, CREEP)
        rear_slip = (car.sideways - rear * car.yaw_rate) / max(car.forward, CREEP)
        drive = car.drive if car.forward > 0.0 else max(car.drive, -max(pull_x, 0.0))  # brakes hold, and do not push
        front_x, front_y = _axle_force(front_slip, front_grip / softness, drive, friction)
        rear_x, rear_y = _axle_force(rear_slip, REAR_GRIP / softness, drive, friction)
        nose_y = front_x * sin + front_y * cos
        accel_x = front_share * (front_x * cos - front_y * sin) + rear_share * rear_x + pull_x - resistance(car.forward)
        # Parked tyres hold against a bank.
        accel_y = front_share * nose_y + rear_share * rear_y + pull_y * min(car.forward / CREEP, 1.0)

        forward = max(car.forward + (accel_x + car.sideways * car.yaw_rate) * dt, 0.0)
        if forward == 0.0:
            accel_x = -car.forward / dt
        mean_forward = 0.5 * (car.forward + forward)
        car.sideways += (accel_y - car.forward * car.yaw_rate) * dt
        car.yaw_rate += (front * front_share * nose_y - rear * rear_share * rear_y) / gyration * dt
        car.forward = forward
        if forward == 0.0 and abs(car.sideways) + abs(car.yaw_rate) < 1e-4:
            car.sideways = car.yaw_rate = 0.0

        yaw = car.yaw + 0.5 * car.yaw_rate * dt
        cos, sin = math.cos(yaw), math.sin(yaw)
        car.x += (mean_forward * cos - car.sideways * sin) * dt
        car.y += (mean_forward * sin + car.sideways * cos) * dt
        car.yaw += car.yaw_rate * dt
        car.rolled += mean_forward * dt
        car.turned += car.yaw_rate * dt
        car.accel_x += accel_x / SUB_STEPS
        car.accel_y += accel_y / SUB_STEPS
    settle = 1.0 - math.exp(-STEP / SUSPENSION_LAG)
    car.pitch += settle * (-PITCH_GAIN * plant.body_tilt * car.accel_x - car.pitch)
    car.roll += settle * (ROLL_GAIN * plant.body_tilt * car.accel_y - car.roll)
