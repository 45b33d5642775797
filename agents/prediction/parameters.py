"""The tuning of the `lanes` predictor. conf/agent/guardian.yaml explains each value."""

from ...core.specs import Spec
from ..parameters import Number, tuned


class Prediction(Spec):
    accel_sigma: Number = tuned(0.35, 0.0, 5.0)  # m/s²
    lane_change_speed: Number = tuned(2.7, 0.5, 10.0)  # m/s
    running_speed: Number = tuned(3.5, 0.5, 10.0)  # m/s
    follower_braking: Number = tuned(2.6, 0.1, 10.0)  # m/s²
    neighbour_steering: Number = tuned(1.2, 0.01, 10.0)  # m/s²
    giving_way_braking: Number = tuned(2.6, 0.1, 10.0)  # m/s²
