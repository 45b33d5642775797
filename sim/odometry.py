"""Noisy odometry and position fixes, made from the true motion on either simulator."""

import math

import numpy as np

from ..core.messages import Fix, Odometry
from ..core.specs import STEP, Sensors


class Odometer:
    def __init__(self, sensors: Sensors, no_fix: tuple[tuple[float, float], ...], rng: np.random.Generator) -> None:
        """`no_fix` lists the stretches of s where no fix arrives."""
        spec, scale = sensors.odometry, sensors.noise_scale
        self._rng, self._fix, self._no_fix, self._noise_scale = rng, sensors.fix, no_fix, scale
        self._tyre_scale = 1.0 + rng.normal(0.0, spec.scale_sigma * scale)
        self._gyro_bias = rng.normal(0.0, math.radians(spec.gyro_bias_sigma_deg) * scale)
        self._speed_sigma = spec.speed_sigma * scale
        self._gyro_sigma = math.radians(spec.gyro_sigma_deg) * scale
        self._accel_sigma = spec.accel_sigma * scale
        self._next_fix: float | None = None

    def measure(self, distance: float, turn: float, accel_x: float, accel_y: float) -> Odometry:
        """The true motion over one step, as the car measures it. A wheel at rest reads exactly zero."""
        wheel, gyro, forward, sideways = self._rng.standard_normal(4).tolist()
        return Odometry(
            distance * self._tyre_scale + wheel * min(self._speed_sigma * STEP, abs(distance) / 4),
            turn + (self._gyro_bias + gyro * self._gyro_sigma) * STEP,
            accel_x + forward * self._accel_sigma,
            accel_y + sideways * self._accel_sigma,
        )

    def fix(self, time: float, x: float, y: float, yaw: float, s: float) -> Fix | None:
        """A fix, if one is due and arrives. The first call always gives one, with a yaw."""
        first = self._next_fix is None
        if self._next_fix is not None and time < self._next_fix - 1e-6:
            return None
        self._next_fix = time + self._fix.period
        east, north, turn = (self._rng.standard_normal(3) * self._noise_scale).tolist()
        lost = self._rng.random() < self._fix.dropout or any(start <= s <= end for start, end in self._no_fix)
        if lost and not first:
            return None
        measured_yaw = yaw + turn * math.radians(self._fix.heading_sigma_deg) if first else math.nan
        return Fix(x + east * self._fix.sigma, y + north * self._fix.sigma, measured_yaw)
