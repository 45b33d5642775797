"""Actors. Their state is right-handed, as the embedded physics needs; CARLA's axes are met at the accessors.

A point of the plane is a complex number, so that CARLA's mirror image of it is its conjugate.
"""

import cmath
import math
import struct

import numpy as np

from closecall.core.specs import GRAVITY, STEP
from closecall.sim.embedded.dynamics import CAR

from .blueprints import BLUEPRINTS
from .drivetrain import Drivetrain

SPEED_LIMIT = 30.0  # km/h
_STATE = struct.Struct("<IB15f54s")
_CONTROL = struct.Struct("<3f3?if")


def wire_vector(planar, z=0.0):
    return [planar.real, -planar.imag, z]


def from_wire(vector):
    return complex(vector[0], vector[1]).conjugate()


class Actor:
    """A prop, unless a subclass makes it more."""

    falls = False

    def __init__(self, number, description, transform, parent=None):
        self.id, self.description, self.parent = number, description, parent
        self.kind = description[1]
        self.attributes = {key: value for key, _, value in description[2]}
        self.size, (x, y, self.centre_z), _ = BLUEPRINTS.get(self.kind, ((0.0,) * 3, (0.0,) * 3, ()))
        self.offset = from_wire((x, y))
        self.velocity = self.acceleration = 0j
        self.climb = self.yaw_rate = 0.0
        self.physics = True
        self.place(transform)

    def place(self, transform):
        location, (self.nose_up, yaw, self.right_down) = transform
        self.position, self.z, self.yaw = from_wire(location), location[2], -math.radians(yaw)

    @property
    def facing(self):
        return cmath.exp(1j * self.yaw)

    @property
    def centre(self):
        return self.position + self.offset * self.facing

    @property
    def floor(self):
        return self.z + self.centre_z - self.size[2] / 2

    def row(self, top=None):
        """As a `BODY`."""
        centre, (length, width, height) = self.centre, self.size
        motion = self.velocity.real, self.velocity.imag, 0.0, 0.0, 0.0
        return centre.real, centre.imag, self.yaw, *motion, length, width, top or height, 0.0, 0.0, self.id

    def wire_pose(self):
        yaw = math.remainder(-math.degrees(self.yaw), 360.0)
        return *wire_vector(self.position, self.z), self.nose_up, yaw, self.right_down

    def wire_box(self):
        return [wire_vector(self.offset, self.centre_z), [side / 2 for side in self.size], [0.0, 0.0, 0.0], self.id]

    def wire_state(self, extra=b""):
        motion = (*wire_vector(self.velocity, self.climb), 0.0, 0.0, -math.degrees(self.yaw_rate))
        return _STATE.pack(self.id, 1, *self.wire_pose(), *motion, *wire_vector(self.acceleration), extra)

    def fall(self, ground):
        """Drop to the ground; returns whether it is there."""
        self.climb -= GRAVITY * STEP
        self.z += self.climb * STEP
        if self.floor > ground:
            return False
        self.z, self.climb = self.z + ground - self.floor, 0.0
        return True


class Car(Actor):
    falls = True

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.control = [0.0, 0.0, 0.0, False, False, False, 0]
        self.drivetrain, self._state = Drivetrain(), np.zeros(1, CAR)

    def move(self, tricks):
        car, centre, local = self._state[0], self.centre, self.velocity / self.facing
        car["x"], car["y"], car["yaw"], car["yaw_rate"] = centre.real, centre.imag, self.yaw, self.yaw_rate
        car["forward"], car["sideways"] = max(local.real, 0.0), local.imag
        self.drivetrain.advance(self._state, self.control, tricks)
        x, y, self.yaw, forward, sideways, self.yaw_rate, _, _, _, _, pitch, roll, _, _ = car.item()
        self.position = complex(x, y) - self.offset * self.facing
        velocity = complex(forward, sideways) * self.facing
        self.velocity, self.acceleration = velocity, (velocity - self.velocity) / STEP
        self.nose_up, self.right_down = -math.degrees(pitch), math.degrees(roll)

    def wire_state(self):
        return super().wire_state(_CONTROL.pack(*self.control[:6], self.drivetrain.gear, SPEED_LIMIT))


class Walker(Actor):
    """It ignores a velocity that is set, and obeys only its control."""

    falls = True
    pace = 0j

    def move(self, _):
        self.velocity = self.pace
        self.position += self.pace * STEP
