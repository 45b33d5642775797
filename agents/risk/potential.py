"""How far the obstacle potential of Pozna and Troester reaches, for a car of a given width and speed."""

import math

from ...core.jit import kernel

CELL = 0.2  # m: the spacing to which the scan is thinned, and of the mesh across the road
WINDOW = 2  # cells: Eq. 3's I
STEEPEST = 0.3  # sideways over forward, however slow the car
BALANCE = 3.3  # standard deviations from a car's outline at which its slope equals the road's
FELT = 1.6  # standard deviations ahead of a car's outline by which the minima have left the line


@kernel
def spreads_for(width: float, speed: float, lateral_accel: float, clearance: float) -> tuple[float, float, float]:
    """`sigma_s`, `sigma_d` and `step`, for a car of this width."""
    # Moving aside for another car, with half the limit on average, reaches this sideways speed.
    sideways = math.sqrt(lateral_accel / 2 * (width + clearance))
    step = WINDOW * CELL * max(speed / sideways, 1 / STEEPEST)
    # The field reaches as far ahead as the window needs to cross one car's width and the clearance.
    return step * (width + clearance) / (WINDOW * CELL) / FELT, (width / 2 + clearance) / BALANCE, step
