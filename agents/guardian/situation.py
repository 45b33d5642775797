"""What every question about one step shares."""

from typing import NamedTuple

import numpy as np

from ...core.messages import Array, Ego
from ...core.road import Line, Sections
from ...core.specs import Vehicle
from .parameters import Tuning


class Situation(NamedTuple):
    ego: Ego
    vehicle: Vehicle
    tuning_data: Array
    speed_limit: float  # m/s
    grip: float  # m/s²
    reach: float  # m at which its sensors find a standing car
    eye: float  # m: the lidar's height
    blind_slope: float  # m of road that its lowest beam passes over, for each metre that it is above it
    bend: float  # 1/m, a second ahead
    left: float  # d of the kerbs
    right: float
    line: Line
    sections: Sections  # the kerbs and lanes further on
    lane_centre: float  # d of any lane
    lane_width: float
    own_left: float  # d of the edges of the lanes that run the car's way
    own_right: float
    steering: bool  # False leaves the brakes alone

    @property
    def tuning(self) -> Tuning:
        return self.tuning_data.view(np.recarray)[0]
