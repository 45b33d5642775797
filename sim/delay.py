"""When lidar and radar scans arrive: at each sensor's own rate, now and then not at all, and perhaps late."""

import math
import random
from collections import deque

from ..core.messages import Array, Cloud, Detections
from ..core.specs import STEP, LidarSpec, RadarSpec, Sensors


class DelayLine:
    def __init__(self, sensors: Sensors, seed: int) -> None:
        """`sensors.delay` is rounded to whole steps, and a scan comes with the first step at or after its time."""
        self._queue: deque[tuple[Cloud, Detections]] = deque(maxlen=round(sensors.delay / STEP) + 1)
        self._sensors, self._rng, self._step = sensors, random.Random(seed), -1

    def pass_on(self, lidar: Cloud, radar: Detections) -> tuple[Cloud, Detections, float]:
        """The lidar and radar data that arrive now, and their age. Nothing arrives until the line has filled."""
        self._step += 1
        self._queue.append((self._if_due(lidar, self._sensors.lidar), self._if_due(radar, self._sensors.radar)))
        if len(self._queue) != self._queue.maxlen:
            return lidar[:0], radar[:0], 0.0
        return *self._queue[0], (len(self._queue) - 1) * STEP

    def _if_due(self, scan: Array, spec: LidarSpec | RadarSpec) -> Array:
        is_due = math.floor(self._step * STEP / spec.period + 1e-6) > (self._step - 1) * STEP / spec.period + 1e-6
        return scan if is_due and self._rng.random() >= spec.missed_scans else scan[:0]
