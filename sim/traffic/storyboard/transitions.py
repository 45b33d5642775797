"""The shapes in which a speed or a lateral offset changes, over a share from 0 to 1 of the change's length."""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple

Run = Generator[None, float, None]
"""An action under way. It does what is instantaneous, and then waits to be sent the seconds of each step."""


class Shape(NamedTuple):
    value: Callable[[float], float]
    slope: Callable[[float], float]
    steepest: float
    sharpest: float  # its greatest second derivative


SHAPES = {
    "linear": Shape(lambda p: p, lambda p: 1.0, 1.0, 6.0),  # its corners are timed as a cubic's ends
    "cubic": Shape(lambda p: p * p * (3 - 2 * p), lambda p: 6 * p * (1 - p), 1.5, 6.0),
    "sinusoidal": Shape(
        lambda p: (1 - math.cos(math.pi * p)) / 2,
        lambda p: math.pi * math.sin(math.pi * p) / 2,
        math.pi / 2,
        math.pi**2 / 2,
    ),
}
DONE = 1.0 - 1e-9


def duration_at(rate: float, change: float, shape: Shape) -> float:
    """How long a change takes whose steepest part has this rate. At a rate of 0 it never ends."""
    return abs(shape.steepest * change / rate) if rate else math.inf if abs(change) > 1e-6 else 0.0
