"""Late delivery of lidar and radar."""

from collections import deque

from ..core.messages import Array
from ..core.specs import STEP


class DelayLine:
    def __init__(self, delay: float) -> None:
        """`delay` is in seconds, and is rounded to whole steps."""
        self._queue: deque[tuple[Array, Array]] = deque(maxlen=round(delay / STEP) + 1)

    def pass_on(self, lidar: Array, radar: Array) -> tuple[Array, Array, float]:
        """The lidar and radar data that arrive now, and their age. Nothing arrives until the line has filled."""
        self._queue.append((lidar, radar))
        if len(self._queue) != self._queue.maxlen:
            return lidar[:0], radar[:0], 0.0
        return *self._queue[0], (len(self._queue) - 1) * STEP
