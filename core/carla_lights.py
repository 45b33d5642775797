"""A CARLA world's traffic lights, in the order of a lane graph's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .lanes import UNKNOWN
from .messages import Array


def lights_of(world: Any, ids: Sequence[str]) -> list[Any | None]:
    """The actor for each OpenDRIVE id, or None where the world has none."""
    actors = {light.get_opendrive_id(): light for light in world.get_actors().filter("traffic.traffic_light*")}
    return [actors.get(name) for name in ids]


def states_of(lights: Sequence[Any | None]) -> Array:
    """As of the last tick. CARLA numbers the states as we do."""
    return np.array([UNKNOWN if light is None else int(light.get_state()) for light in lights], np.uint8)
