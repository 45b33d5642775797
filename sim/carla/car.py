"""The ego as CARLA models it: its geometry, gears and steering, and our controls in CARLA's terms."""

import math
from typing import Any

import carla
import numpy as np

from ...core.carla_frames import Steering, from_carla, pose_of
from ...core.messages import Control
from ...core.specs import STEP, Vehicle
from .blueprint_matching import Model

TRIM_GAIN = 0.3  # throttle per m/s of speed lost
HAND_OVER = 3.0  # s over which the run-up's throttle fades


class Car:
    def __init__(self, actor: Any, model: Model, max_accel: float, max_brake: float, steering_gain: float) -> None:
        self._id, self._physics, self._steering_gain = actor.id, actor.get_physics_control(), steering_gain
        x, y, yaw = pose_of(actor.get_transform())
        # Wheel positions come in centimetres and world axes, front wheels first.
        wheels = np.array([from_carla(wheel.position)[:2] for wheel in self._physics.wheels]) / 100
        ahead = (wheels - model.centre(x, y, yaw)) @ [math.cos(yaw), math.sin(yaw)]
        wheelbase, track = float(np.ptp(ahead)), math.dist(wheels[0], wheels[1])
        self.vehicle = Vehicle(
            model.length, model.width, wheelbase, float(-ahead.min()), max_accel=max_accel, max_brake=max_brake
        )
        curve = tuple(sorted((point.x, point.y) for point in self._physics.steering_curve))
        self._steering = Steering(self._physics.wheels[0].max_steer_angle, curve, track / wheelbase)
        self._trim = 0.0  # the throttle that holds the starting speed

    def engage(self, speed: float) -> Any:
        """A command that selects the gear for this speed at once. Left to itself, a new car sits 2 s in neutral."""
        physics = self._physics
        wheel_rpm = speed / (physics.wheels[-1].radius / 100) * 60 / math.tau
        too_low = [
            wheel_rpm * gear.ratio * physics.final_ratio > gear.up_ratio * physics.max_rpm
            for gear in physics.forward_gears
        ]
        gear = max(min(1 + sum(too_low), len(too_low)), 1)
        return carla.command.ApplyVehicleControl(self._id, carla.VehicleControl(manual_gear_shift=True, gear=gear))

    def learn_trim(self, accel: float) -> None:
        self._trim = min(max(self._trim - TRIM_GAIN * accel * STEP, 0.0), 1.0)

    def cruise(self, speed: float, yaw_rate: float) -> Any:
        """A command that keeps engine and wheels in step with a steady motion."""
        angle = (self.vehicle.wheelbase / max(speed, 1.0) + self.vehicle.understeer * speed) * yaw_rate
        return self._command(self._trim, float(speed == 0.0), angle, speed)

    def drive(self, control: Control, speed: float, since: float) -> Any:
        """The command for an agent's control, `since` seconds after it took over.

        With the pedals released, CARLA's engines brake about as hard as an emergency stop begins. The run-up's throttle
        therefore fades out instead of vanishing before the agent's controller has learnt it. A full pedal stays full.
        """
        throttle, brake, steer = np.clip(control, (0.0, 0.0, -1.0), 1.0).tolist()
        if since < HAND_OVER:
            pedal = throttle - brake
            pedal += self._trim * (1 - since / HAND_OVER) * (1 - abs(pedal)) * min(speed / 5.0, 1.0)
            throttle, brake = max(pedal, 0.0), max(-pedal, 0.0)
        return self._command(throttle, brake, steer * self.vehicle.max_steer, speed)

    def _command(self, throttle: float, brake: float, angle: float, speed: float) -> Any:
        steer = self._steering.command(angle / self._steering_gain, speed)
        return carla.command.ApplyVehicleControl(self._id, carla.VehicleControl(float(throttle), steer, float(brake)))
