"""Actors. Their state is right-handed, as the embedded physics needs; CARLA's axes are met at the accessors.

A point of the plane is a complex number, so that CARLA's mirror image of it is its conjugate.
"""

import cmath
import functools
import math
import struct

import numpy as np

from closecall.core.messages import BODY
from closecall.core.road import Road, arc_line
from closecall.core.specs import GRAVITY, STEP
from closecall.scenarios.schema import RoadSpec
from closecall.sim.embedded.dynamics import CAR
from closecall.sim.world.shapes import body_solids, wardrobe_for
from closecall.sim.world.terrain import terrain_of

from .blueprints import BLUEPRINTS, Blueprint
from .drivetrain import Drivetrain

SPEED_LIMIT = 30.0  # km/h
BURIED = 3.0  # m beneath the ground from which nothing holds a body up
_UP = np.array([0.0, 0.0, 1.0])
_STATE = struct.Struct("<IB15f54s")
_CONTROL = struct.Struct("<3f3?if")


def wire_vector(planar, z=0.0):
    return [planar.real, -planar.imag, z]


def from_wire(vector):
    return complex(vector[0], vector[1]).conjugate()


@functools.cache
def _parts(kind):
    """A blueprint's solids, standing at the origin."""
    spec, bodies = RoadSpec(), np.zeros(2, BODY)
    bodies[["length", "width", "height"]][1] = BLUEPRINTS[kind].size
    terrain = terrain_of(spec, Road(arc_line(2.0), 1, 3.5, 2.0, -2.0))
    return body_solids(bodies, wardrobe_for([BLUEPRINTS[kind].shape]), terrain, 1.0)


class Actor:
    """A prop, unless a subclass makes it more."""

    falls = False
    held_velocity = None  # in its own axes

    def __init__(self, number, description, transform, parent=None):
        self.id, self.description, self.parent = number, description, parent
        self.kind = description[1]
        self.attributes = {key: value for key, _, value in description[2]}
        self.size, (x, y, self.centre_z), _, _ = BLUEPRINTS.get(self.kind, Blueprint())
        self.offset = from_wire((x, y))
        self.velocity = self.acceleration = 0j
        self.climb = self.yaw_rate = 0.0
        self.physics, self.lights = True, 0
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

    @property
    def axes(self):
        """Unit vectors forward, to the left and up, as rows."""
        pitch, roll, facing = math.radians(self.nose_up), math.radians(self.right_down), self.facing
        level, left = np.array([facing.real, facing.imag, 0.0]), np.array([-facing.imag, facing.real, 0.0])
        forward, up = level * math.cos(pitch) + _UP * math.sin(pitch), _UP * math.cos(pitch) - level * math.sin(pitch)
        return np.array(
            [forward, left * math.cos(roll) + up * math.sin(roll), up * math.cos(roll) - left * math.sin(roll)]
        )

    def row(self):
        """As a `BODY`."""
        centre, motion = self.centre, (self.velocity.real, self.velocity.imag, 0.0, 0.0, 0.0)
        return centre.real, centre.imag, self.yaw, *motion, *self.size, 0.0, 0.0, 0.0, self.floor, self.id

    def solids(self, floor):
        """Its parts, with heights from `floor`."""
        parts, axes = _parts(self.kind).copy(), self.axes
        parts["centre"] = parts["centre"] @ axes + (self.centre.real, self.centre.imag, self.floor - floor)
        parts["axes"], parts["vx"], parts["vy"] = parts["axes"] @ axes, self.velocity.real, self.velocity.imag
        return parts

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
        if not ground - BURIED < self.floor <= ground:
            return False
        self.z, self.climb = self.z + ground - self.floor, 0.0
        return True


class Car(Actor):
    falls = True

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.control = [0.0, 0.0, 0.0, False, False, False, 0]
        self.drivetrain, self._state = Drivetrain(), np.zeros(1, CAR)

    def move(self, tricks, slope):
        car, centre, local = self._state[0], self.centre, self.velocity / self.facing
        local = local if self.held_velocity is None else self.held_velocity
        car["x"], car["y"], car["yaw"], car["yaw_rate"] = centre.real, centre.imag, self.yaw, self.yaw_rate
        car["forward"], car["sideways"] = max(local.real, 0.0), local.imag
        self.drivetrain.advance(self._state, self.control, tricks, slope)
        x, y, self.yaw, forward, sideways, self.yaw_rate, _, _, _, _, pitch, roll, _, _ = car.item()
        self.position = complex(x, y) - self.offset * self.facing
        velocity = complex(forward, sideways) * self.facing
        self.velocity, self.acceleration = velocity, (velocity - self.velocity) / STEP
        self.nose_up, self.right_down = math.degrees(math.atan(slope) - pitch), math.degrees(roll)

    def wire_state(self):
        return super().wire_state(_CONTROL.pack(*self.control[:6], self.drivetrain.gear, SPEED_LIMIT))


class Walker(Actor):
    """It ignores a velocity that is set, and obeys only its control."""

    falls = True
    pace = 0j

    def move(self, tricks, _slope):
        self.velocity += (self.pace - self.velocity) * tricks.walker_response
        self.position += self.velocity * STEP
