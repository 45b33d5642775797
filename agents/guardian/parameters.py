"""The guardian's tuning. conf/agent/guardian.yaml explains each value."""

from typing import Annotated

from pydantic import AfterValidator

from ...core.specs import Spec
from ..parameters import Number, tuned
from ..prediction.parameters import Prediction
from ..risk.probability import RUNS


def _none_or_enough(samples: float) -> float:
    if 0 < samples < RUNS:
        raise ValueError(f"must be 0, or at least {RUNS}")
    return samples


class Following(Spec):
    time_gap: Number = tuned(0.9, 0.0, 5.0)  # s
    stand_off: Number = tuned(3.5, 0.5, 30.0)  # m
    accel: Number = tuned(2.0, 0.2, 6.0)  # m/s²
    early_braking: Number = tuned(1.8, 0.2, 6.0)  # m/s²
    braking: Number = tuned(3.3, 0.5, 10.0)  # m/s²
    bend_accel: Number = tuned(4.0, 0.5, 10.0)  # m/s²
    probability_floor: Number = tuned(0.06, 0.001, 0.49)
    step_out_probability: Number = tuned(0.085, 0.0, 0.49)


class Passing(Spec):
    least_gap: Number = tuned(0.4, 0.0, 3.0)  # m
    clearance: Number = tuned(1.0, 0.1, 5.0)  # m
    side_gap: Number = tuned(2.3, 0.0, 5.0)  # m
    look_ahead: Number = tuned(5.0, 1.0, 10.0)  # s
    patience: Number = tuned(20.0, 0.0, 1000.0)  # s


class Emergency(Spec):
    threshold: Number = tuned(0.3, 0.01, 0.99)
    safe_probability: Number = tuned(0.08, 0.001, 0.99)
    samples: Annotated[Number, AfterValidator(_none_or_enough)] = tuned(256.0, 0.0, 100_000.0)
    urgent_time: Number = tuned(1.8, 0.1, 4.5)  # s
    wait: Number = tuned(0.3, 0.0, 2.0)  # s
    reserve_accel: Number = tuned(5.5, 1.0, 12.0)  # m/s²
    swerve_accel: Number = tuned(7.5, 4.0, 12.0)  # m/s²
    calm_time: Number = tuned(0.4, 0.05, 5.0)  # s
    contact_cost: Number = tuned(100.0, 1.0, 10_000.0)  # (m/s)²
    pedestrian_weight: Number = tuned(2.0, 1.0, 100.0)
    bystander_weight: Number = tuned(2.5, 1.0, 100.0)


class Friction(Spec):
    assumed: Number = tuned(8.6, 1.5, 12.0)  # m/s²
    wet: Number = tuned(5.8, 1.5, 12.0)  # m/s²
    icy: Number = tuned(2.0, 0.5, 12.0)  # m/s²


class Tuning(Spec):
    """All groups, as kernels get them."""

    prediction: Prediction = Prediction()
    following: Following = Following()
    passing: Passing = Passing()
    emergency: Emergency = Emergency()
    friction: Friction = Friction()
