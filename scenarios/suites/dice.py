"""Random choices from the one method whose stream Python promises to keep."""

import random
from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")


class Dice:
    def __init__(self, rng: random.Random) -> None:
        self._rng = rng

    def between(self, low: float, high: float, digits: int = 2) -> float:
        return round(low + (high - low) * self._rng.random(), digits)

    def pick(self, options: Sequence[T]) -> T:
        return options[int(self._rng.random() * len(options))]

    def chance(self, share: float) -> bool:
        return self._rng.random() < share
