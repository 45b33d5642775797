"""What the traffic lights show, from readings that may be missing or wrong."""

import numpy as np

from ...core.lanes import UNKNOWN
from ...core.messages import Array

CHANGE, MISREAD = 0.001, 0.03  # chances in a step that a light takes a given other state, and is read as one
SURE = 0.9
MEMORY = 1.0  # s for which a light that is out of sight is taken to stay as it was


class LightReader:
    """A Bayes filter for each light. While it is in doubt, the last state that it was sure of stands."""

    def __init__(self, count: int) -> None:
        self._belief, self._seen = np.full((count, UNKNOWN), 1.0 / UNKNOWN), np.full(count, -np.inf)
        self._states = np.full(count, UNKNOWN, np.uint8)

    def update(self, read: Array, time: float) -> Array:
        belief = (self._belief + CHANGE) * np.where(read[:, None] == np.arange(UNKNOWN), 1.0, MISREAD)
        self._seen[read != UNKNOWN] = time
        is_lost = time - self._seen > MEMORY
        belief[is_lost] = 1.0
        self._belief = belief / belief.sum(axis=1, keepdims=True)
        states = np.where(self._belief.max(axis=1) > SURE, self._belief.argmax(axis=1), self._states)
        self._states = np.where(is_lost, UNKNOWN, states).astype(np.uint8)
        return self._states
