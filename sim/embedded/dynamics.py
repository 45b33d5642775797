"""The ego: a dynamic single-track car with saturating tyres and lagging actuators."""

import math

from ...core.geometry import clamp
from ...core.jit import kernel
from ...core.messages import Array, record
from ...core.specs import GRAVITY, STEP, Vehicle

CAR = record("x y yaw forward sideways yaw_rate steer drive accel_x accel_y pitch roll rolled turned")
"""The state, at the centre of mass, which is the footprint's centre. `forward` and `sideways` are body-frame speeds,
`steer` the road-wheel angle, `drive` the acceleration that engine and brakes deliver; `pitch` is nose down and `roll`
left side up. `rolled` (m), `turned` (rad) and the accelerations cover the last step."""

SUB_STEPS = 10
FRONT_GRIP, REAR_GRIP = 15.0, 20.0  # cornering force per unit load and radian; a stiffer rear makes the car understeer
ABS_SHARE = 0.96  # of an axle's friction that braking may use, so that the car still steers
PEDAL_LAG = 0.08  # s
STEER_LAG = 0.04  # s
STEER_RATE = 0.8  # rad/s at the road wheels
POWER = 100.0  # W/kg
ROLLING = 0.12  # m/s²
DRAG = 0.00025  # m/s² per (m/s)²
CREEP = 2.0  # m/s; below it slip angles lose their meaning, and the tyres act as dampers
PITCH_GAIN, ROLL_GAIN = 0.003, 0.005  # rad per m/s²
SUSPENSION_LAG = 0.12  # s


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


@kernel
def advance(state: Array, vehicle: Vehicle, friction: float, throttle: float, brake: float, steer: float) -> None:
    """Move `state[0]` on by one `STEP`. The car has no reverse gear."""
    car, dt = state[0], STEP / SUB_STEPS
    rear, front = vehicle.rear_axle, vehicle.wheelbase - vehicle.rear_axle
    front_share, rear_share = rear / vehicle.wheelbase, front / vehicle.wheelbase  # of the weight
    gyration = front * rear  # yaw inertia over mass
    steer_goal = clamp(steer, -1.0, 1.0) * vehicle.max_steer
    car.rolled = car.turned = car.accel_x = car.accel_y = 0.0
    for _ in range(SUB_STEPS):
        engine = clamp(throttle, 0.0, 1.0) * min(vehicle.max_accel + ROLLING, POWER / max(car.forward, 1.0))
        car.drive += (engine - clamp(brake, 0.0, 1.0) * vehicle.max_brake - car.drive) * dt / PEDAL_LAG
        car.steer += clamp((steer_goal - car.steer) / STEER_LAG, -STEER_RATE, STEER_RATE) * dt

        cos, sin = math.cos(car.steer), math.sin(car.steer)
        nose = car.sideways + front * car.yaw_rate
        front_slip = (nose * cos - car.forward * sin) / max(car.forward * cos + nose * sin, CREEP)
        rear_slip = (car.sideways - rear * car.yaw_rate) / max(car.forward, CREEP)
        drive = car.drive if car.forward > 0.0 else max(car.drive, 0.0)  # brakes hold a car, they do not push it
        front_x, front_y = _axle_force(front_slip, FRONT_GRIP, drive, friction)
        rear_x, rear_y = _axle_force(rear_slip, REAR_GRIP, drive, friction)
        nose_y = front_x * sin + front_y * cos
        accel_x = front_share * (front_x * cos - front_y * sin) + rear_share * rear_x - resistance(car.forward)
        accel_y = front_share * nose_y + rear_share * rear_y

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
    car.pitch += settle * (-PITCH_GAIN * car.accel_x - car.pitch)
    car.roll += settle * (ROLL_GAIN * car.accel_y - car.roll)
