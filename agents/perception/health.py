"""Judges the sensors and the clock from their data alone, and withholds what cannot be true."""

import math
from collections import deque
from collections.abc import Callable
from statistics import median_low

from ...core.messages import Array, Mission, Observation
from ...core.specs import STEP, LidarSpec, RadarSpec
from .localisation import is_possible

PATIENCE = 0.35  # s without a sound reading, beyond its own period, after which a sensor has failed
LONGEST_TICK = 1.0  # s that the clock is believed for, unless the wheels bear it out
STANDING = 0.5  # m/s below which the world may look the same twice
SAMPLE = 32  # returns that stand for a scan


class HealthMonitor:
    """`failed` names what has failed now: `lidar`, `radar`, `odometry` or `clock`. Sound data brings it back."""

    def __init__(self, mission: Mission) -> None:
        sensors, car = mission.sensors, mission.vehicle
        self._half_size = car.length / 2, car.width / 2
        self._radar_range = 2.0 * max((mount.range for mount in sensors.radar.mounts.values()), default=0.0)
        self._lidar = _Scanner(sensors.lidar, sensors.noise_scale, sensors.delay, self._has_lidar_return)
        self._radar = _Scanner(sensors.radar, sensors.noise_scale, sensors.delay, self._has_radar_return)
        self._clock, self._without_odometry = _Clock(), 0.0
        self.failed: tuple[str, ...] = ()

    def screen(self, observation: Observation) -> Observation:
        """The observation at a time that can be trusted, with an empty scan in place of an impossible or frozen one."""
        time, dt = self._clock.read(observation)
        is_moving = not abs(observation.odometry.distance) < STANDING * max(dt, STEP)
        lidar = self._lidar.screen(observation.lidar, dt, is_moving)
        radar = self._radar.screen(observation.radar, dt, is_moving)
        self._without_odometry = 0.0 if is_possible(observation.odometry, dt) else self._without_odometry + dt
        states = self._lidar.has_failed, self._radar.has_failed, self._without_odometry > PATIENCE, self._clock.is_wrong
        self.failed = tuple(
            name for name, has_failed in zip(("lidar", "radar", "odometry", "clock"), states, strict=True) if has_failed
        )
        return Observation(time, observation.odometry, observation.fix, lidar, radar, *observation[5:])

    def _has_lidar_return(self, cloud: Array) -> bool:
        """One from outside the car: a dead or covered lidar gives zeros, or its own cover."""
        half_length, half_width = self._half_size
        places = (one.tolist()[:3] for one in cloud)
        return any((abs(x) > half_length or abs(y) > half_width) and math.isfinite(x + y + z) for x, y, z in places)

    def _has_radar_return(self, found: Array) -> bool:
        echoes = (one.tolist() for one in found)
        return any(0.0 < echo[0] < self._radar_range and math.isfinite(sum(echo)) for echo in echoes)


class _Scanner:
    def __init__(
        self, spec: LidarSpec | RadarSpec, noise_scale: float, delay: float, has_return: Callable[[Array], bool]
    ) -> None:
        """Its first scan may take `delay` seconds to arrive."""
        self._is_fitted, self._patience, self._has_return = spec.enabled, spec.period + PATIENCE, has_return
        self._is_noisy = spec.range_sigma * noise_scale > 0.0  # an exact one sees the same all along a bare road
        self._silence, self._last = -delay, b""

    @property
    def has_failed(self) -> bool:
        return self._is_fitted and self._silence > self._patience

    def screen(self, scan: Array, dt: float, is_moving: bool) -> Array:
        if len(scan):
            last, self._last = self._last, scan[:: len(scan) // SAMPLE + 1].tobytes()
            is_frozen = self._last == last and self._is_noisy and (is_moving or self.has_failed)
            if not is_frozen and self._has_return(scan):
                self._silence = 0.0
                return scan
        self._silence += dt
        return scan[:0]


class _Clock:
    """Counts ticks where the given time sticks, runs backwards or leaps."""

    def __init__(self) -> None:
        self._last: Observation | None = None
        self._time, self._ticks, self.is_wrong = 0.0, deque([STEP], maxlen=5), False

    def read(self, now: Observation) -> tuple[float, float]:
        """The time, and the seconds since the last observation."""
        last, self._last = self._last, now
        if last is None:
            self._time = now.time if math.isfinite(now.time) else 0.0
            return self._time, 0.0
        dt = now.time - last.time
        is_repeat = dt == 0.0 and now.odometry == last.odometry
        self.is_wrong = not (0.0 < dt <= LONGEST_TICK or is_repeat or self._was_driven(dt, last, now))
        if self.is_wrong:
            dt = median_low(self._ticks)
        elif not is_repeat:
            self._ticks.append(dt)
        self._time = now.time if self._time == last.time and not self.is_wrong else self._time + dt
        return self._time, dt

    def _was_driven(self, dt: float, last: Observation, now: Observation) -> bool:
        """Whether the wheels rolled about as far as they would in so long a time."""
        rolled, usual = now.odometry.distance, last.odometry.distance
        return dt > 0.0 and abs(rolled - usual * dt / self._ticks[-1]) < abs(rolled - usual)
