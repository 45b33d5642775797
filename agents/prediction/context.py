"""What a prediction rests on, besides the track."""

from typing import NamedTuple

import numpy as np

from ...core.messages import Array, Ego
from ...core.road import Line, Sections
from ...core.specs import Vehicle
from .parameters import Prediction


class Context(NamedTuple):
    ego: Ego
    vehicle: Vehicle
    tuning_data: Array
    target_speed: float  # m/s
    line: Line
    sections: Sections

    @property
    def tuning(self) -> Prediction:
        return self.tuning_data.view(np.recarray)[0]
