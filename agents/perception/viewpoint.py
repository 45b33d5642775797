"""Where a scan was taken from, and what every stage of perception needs to know besides the scan."""

import math
from typing import NamedTuple

import numpy as np

from ...core.messages import Array, Ego
from ...core.road import Line, Sections
from .parameters import PerceptionTuning


class Viewpoint(NamedTuple):
    time: float  # s at which the scan was taken
    ego: Ego  # as it was then
    lidar: tuple[float, float]  # where that was on the map
    has_lidar: bool  # it has scanned lately
    bending: float  # 1/m: the ground may leave its tangent by this times the square of the distance
    mount: tuple[float, float, float]  # the lidar's, in the body frame
    reach: float  # m: the lidar's range
    beams: int
    beam_gap: float  # rad between them
    lowest_slope: float  # of its lowest channel
    line: Line
    sections: Sections
    rightmost: float  # d of the right kerb, wherever it is furthest
    tuning_data: Array

    @property
    def tuning(self) -> PerceptionTuning:
        return self.tuning_data.view(np.recarray)[0]


def on_map(ego: Ego, forward: float, left: float) -> tuple[float, float]:
    """The map position of a place in the body frame."""
    cos, sin = math.cos(ego.yaw), math.sin(ego.yaw)
    return ego.x + forward * cos - left * sin, ego.y + forward * sin + left * cos
