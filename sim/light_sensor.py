"""What a camera and its classifier would make of the traffic lights, with no picture drawn."""

import math
from collections import deque

import numpy as np

from ..core.contact import body_box
from ..core.geometry import Box, time_to_contact
from ..core.jit import inner
from ..core.lanes import OFF, UNKNOWN, LaneGraph
from ..core.messages import Array, Bodies
from ..core.specs import STEP, Sensors

EYE = 1.4  # m above the road
FACING = 0.6  # the cosine of the greatest angle between the car and the traffic that a light is for
STREAM = 26  # keeps its noise apart from the other sensors'


class LightSensor:
    def __init__(self, lanes: LaneGraph | None, sensors: Sensors, seed: int) -> None:
        self._lights, self._spec, self._is_ideal = lanes.lights if lanes else None, sensors.lights, sensors.ideal
        self._rng = np.random.default_rng([seed, STREAM]) if lanes else None
        self._line = deque[Array](maxlen=1 + round(sensors.lights.delay / STEP))

    def read(self, states: Array | None, bodies: Bodies) -> Array | None:
        if states is None or self._lights is None or self._rng is None or self._is_ideal:
            return states
        spec, (luck, mistake) = self._spec, self._rng.random((2, len(states)))
        read = np.where(luck < spec.wrong, (states + 1 + 2 * mistake) % OFF, states).astype(np.uint8)
        read[luck > 1.0 - spec.dropout] = UNKNOWN
        _hide(read, self._lights, bodies, spec.range * spec.enabled)
        self._line.append(read)
        return self._line[0].copy()


@inner
def _hide(read: Array, lights: Array, bodies: Bodies, reach: float) -> None:
    """A light shows to those whom it is for, unless a tall vehicle is in the line of sight."""
    ego = bodies[0]
    eye = Box(ego.x, ego.y, 1.0, 0.0, 0.0, 0.0)
    for i in range(len(lights)):
        light = lights[i]
        dx, dy = light.x - ego.x, light.y - ego.y
        is_seen = math.hypot(dx, dy) < reach and math.cos(light.yaw - ego.yaw) > FACING
        for body in bodies[1 : len(bodies) * is_seen]:
            if body.height > EYE and not body.elevation:
                share = time_to_contact(eye, body_box(body), -dx, -dy)
                is_seen &= share > 0.9 or ego.z + EYE + share * (light.z - ego.z - EYE) > body.z + body.height
        read[i] = read[i] if is_seen else UNKNOWN
