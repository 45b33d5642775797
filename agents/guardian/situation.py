"""What every question about one step shares."""

from typing import NamedTuple

from ...core.messages import Ego
from ...core.specs import Vehicle
from .parameters import Tuning


class Situation(NamedTuple):
    ego: Ego
    vehicle: Vehicle
    tuning: Tuning
    speed_limit: float  # m/s
    grip: float  # m/s²
    bend: float  # 1/m, a second ahead
    left: float  # d of the kerbs
    right: float
    lanes: int
    lane_width: float
    oncoming: int
    steering: bool  # False leaves the brakes alone
