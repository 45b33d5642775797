"""From CARLA's controls to those of the embedded car: an engine that brakes hard, a slow gearbox, a steering curve."""

import math

import numpy as np

from closecall.core.messages import Control
from closecall.core.specs import STEP, Vehicle
from closecall.sim.embedded.dynamics import POWER, ROLLING, Plant, advance

CHASSIS = Vehicle(wheelbase=2.87, rear_axle=1.39, max_steer=1.3, max_accel=12.0, max_brake=20.0)
TRACK, WHEEL_RADIUS, MASS = 1.6, 0.37, 1700.0  # m, m, kg
TORQUE, MAX_RPM, FINAL_RATIO = 450.0, 6500.0, 3.2
RATIOS = (4.6, 3.0, 1.9, 1.45, 1.0, 0.75)
SHIFT_DOWN, SHIFT_UP = 0.23, 0.46  # of MAX_RPM
DAMPING_OPEN, DAMPING_SHUT = 0.15, 2.0  # N m s/rad at full and at no throttle
SHIFT_TIME, NEUTRAL_TIME = 0.5, 2.0  # s without drive when changing gear, and when starting from neutral
BRAKE = 8.0  # m/s² at full pedal, besides the engine's
GRABBING = 5.0  # m/s below which any touch of the brake is a full one (CARLA's issues 3906 and 8112)
LOCK = 70.0  # degrees
STEERING_CURVE = ((0.0, 1.0), (20.0, 0.9), (60.0, 0.8), (120.0, 0.7))  # by km/h
STEER_SLEW = 2.5  # command units a second
FRICTION = 0.95


class Drivetrain:
    def __init__(self):
        self.gear, self.waiting, self.steer = 0, NEUTRAL_TIME, 0.0

    def _engine_speed(self, speed):
        return speed / WHEEL_RADIUS * RATIOS[self.gear - 1] * FINAL_RATIO

    def _shift(self, speed, throttle, manual, gear):
        if manual:
            self.gear, self.waiting = gear, 0.0
        elif self.waiting > 0.0:
            self.waiting -= STEP if self.gear or throttle else 0.0
        elif self.gear == 0:
            self.gear = 1
        else:
            revs = self._engine_speed(speed) * 60 / math.tau / MAX_RPM
            change = int(revs > SHIFT_UP and self.gear < len(RATIOS)) - int(revs < SHIFT_DOWN and self.gear > 1)
            self.gear, self.waiting = self.gear + change, SHIFT_TIME * abs(change)

    def advance(self, state, control, tricks, slope):
        throttle, steer, brake, hand_brake, _, manual, gear = control
        speed = float(state[0]["forward"])
        self._shift(speed, throttle, manual, gear)
        brake = 1.0 if hand_brake or (brake > 0.0 and speed < GRABBING) else brake
        accel = -BRAKE * tricks.brakes * brake**0.7
        if self.gear and self.waiting <= 0.0:
            damping = DAMPING_SHUT + throttle * (DAMPING_OPEN - DAMPING_SHUT)
            torque = TORQUE * tricks.engine * throttle - damping * self._engine_speed(speed)
            accel += torque * RATIOS[self.gear - 1] * FINAL_RATIO / WHEEL_RADIUS / MASS

        self.steer += min(max(steer - self.steer, -STEER_SLEW * STEP), STEER_SLEW * STEP)
        inner = math.radians(abs(self.steer) * LOCK * np.interp(speed * 3.6, *zip(*STEERING_CURVE, strict=True)))
        radius = CHASSIS.wheelbase / max(math.tan(inner), 1e-12) + TRACK / 2
        leftwards = -math.copysign(math.atan(CHASSIS.wheelbase / radius), self.steer) * tricks.steering
        pull = min(CHASSIS.max_accel + ROLLING, POWER / max(speed, 1.0))
        control = Control(accel / pull, -accel / CHASSIS.max_brake, leftwards / CHASSIS.max_steer)
        advance(state, Plant(CHASSIS, FRICTION), control, (slope, 0.0))


def physics_control(x, y, yaw):
    """The wire form, for a car whose box is centred on this pose in CARLA's axes (m, rad)."""
    wheels = []
    for ahead, lock in ((CHASSIS.wheelbase - CHASSIS.rear_axle, LOCK), (-CHASSIS.rear_axle, 0.0)):
        for right in (-TRACK / 2, TRACK / 2):
            place = complex(x, y) + complex(ahead, right) * complex(math.cos(yaw), math.sin(yaw))
            position = [100 * place.real, 100 * place.imag, 100 * WHEEL_RADIUS]
            wheels.append([3.5, 0.25, lock, 100 * WHEEL_RADIUS, 1500.0, 3000.0, 2.0, 17.0, 1000.0, position])
    engine = [[[0.0, TORQUE], [MAX_RPM, TORQUE]], MAX_RPM, 1.0, DAMPING_OPEN, DAMPING_SHUT, 0.35]
    gearbox = [True, SHIFT_TIME, 10.0, FINAL_RATIO, [[ratio, SHIFT_DOWN, SHIFT_UP] for ratio in RATIOS]]
    return [*engine, *gearbox, MASS, 0.3, [0.0, 0.0, 0.0], STEERING_CURVE, wheels, False]
