"""Euro NCAP's 2026 frontal collision tests: grids, colour bands and points, in km/h and percent as published.

The figures are those of Euro NCAP's calculator, euroncap-rating-2026 5.4.9, which follows the protocol's version 1.2.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

COLOURS = ("green", "yellow", "orange", "brown", "red")
WORTH = dict(zip(COLOURS, (1.0, 0.75, 0.5, 0.25, 0.0), strict=True))  # in the standard range
EXTENDED_SHARE = 1 / 8  # of a test's standard points
LOCATION, TARGET_SPEED = "impact location, %", "target's speed, km/h"

# What a contact is judged by: the speed of closing along the road; the ego's own; how much it shed; or not at all.
CLOSING, OWN, REDUCTION, AVOIDANCE = range(4)


class Test(NamedTuple):
    points: float  # for its standard range
    judged_by: int
    speeds: Sequence[int]  # of the ego
    columns: Sequence[int]
    is_standard: Callable[[int, int], bool]  # by speed and column
    across: str = LOCATION
    exists: Callable[[int, int], bool] = lambda speed, column: True

    def cells(self) -> Iterator[tuple[int, int]]:
        return ((speed, column) for speed in self.speeds for column in self.columns if self.exists(speed, column))


def _tens(first: int, last: int) -> range:
    return range(first, last + 1, 10)


def _within(locations: Sequence[int], fastest: int = 130) -> Callable[[int, int], bool]:
    return lambda speed, location: location in locations and speed <= fastest


def _longitudinal(speed: int, location: int) -> bool:
    """For a system that brakes, and does not just warn, at every speed."""
    return (location == 50 and speed <= 60) or (location == 25 and speed >= 50)


_CAR, _NARROW = (125, 100, 75, 50, 25, 0, -25), (90, 75, 50, 25, 10)
_TURNING = Test(
    4.0, AVOIDANCE, (10, 15, 20, 25), (30, 45, 60, 80), lambda own, its: own <= 20 and its <= 60, TARGET_SPEED
)
_CROSSING = Test(
    *(6.0, AVOIDANCE, _tens(20, 80), _tens(20, 80), lambda own, its: max(own, its) <= 60, TARGET_SPEED),
    exists=lambda own, its: max(own, its) <= 60 or min(own, its) <= 30,
)
_BY_DAY_AND_NIGHT = {
    "CPLA": Test(1.0, CLOSING, _tens(10, 80), _NARROW[1:], _longitudinal),
    "CPNA": Test(0.5, OWN, _tens(10, 60), _NARROW, _within((25, 50, 75))),
    "CPFA": Test(0.5, OWN, _tens(10, 60), _NARROW, _within((50,))),
    "CPNCO": Test(1.0, OWN, _tens(10, 60), (75, 50, 25), _within((50,))),
}
TESTS = {
    "CCRs": Test(1.2, CLOSING, _tens(10, 80), _CAR, _within(_CAR[1:-1])),
    "CCRm": Test(2.4, CLOSING, _tens(30, 130), _CAR, _within(_CAR[1:-1])),
    "CCRb": Test(1.6, CLOSING, _tens(30, 130), _CAR, _within(_CAR[1:-1], 80)),
    "CCFhos": Test(2.0, REDUCTION, _tens(30, 100), (100, 75, 50, 25), _within((25, 50, 75), 80)),
    "CCFtap": _TURNING,
    "CCCscp": _CROSSING,
    "CMRs": Test(1.2, CLOSING, _tens(10, 80), _NARROW, _within(_NARROW[1:-1])),
    "CMRb": Test(1.6, CLOSING, _tens(30, 130), _NARROW, _within(_NARROW[1:-1], 80)),
    "CMFtap": _TURNING,
    "CMCscp": _CROSSING,
    **{f"{name} {light}": test for name, test in _BY_DAY_AND_NIGHT.items() for light in ("day", "night")},
    "CBLA": Test(2.0, CLOSING, _tens(20, 80), _NARROW[1:], _longitudinal),
    "CBNA": Test(1.0, OWN, _tens(10, 60), _NARROW, _within((50, 75))),
    "CBFA": Test(1.0, OWN, _tens(10, 60), _NARROW, _within((25, 50))),
    "CBNAO": Test(2.0, OWN, _tens(10, 60), _NARROW, _within((50, 75))),
}
PREREQUISITES = {
    *(("CCRs", speed, location) for speed in (10, 20) for location in _CAR[1:-1]),
    *((f"CPNA {light}", 10, 75) for light in ("day", "night")),
}
"""Cells that must be green for any point to be given."""


def colour_of(name: str, test_speed: int, closing: float, own: float) -> str:
    """Of a contact at these speeds: that of closing, and the ego's own."""
    judged_by = TESTS[name].judged_by
    if judged_by == AVOIDANCE or (TESTS[name].is_standard is _longitudinal and test_speed > 60):
        return "red"
    if judged_by == REDUCTION:
        return "green" if test_speed - own > 20 else "orange" if test_speed - own > 10 else "red"
    # Each 10 km/h of impact is a band, and the slower the test, the worse the first.
    first = len(COLOURS) - min(max(test_speed // 10 - 1, 1), len(COLOURS) - 1)
    return COLOURS[min(first + bisect_right((10, 20, 30), closing if judged_by == CLOSING else own), len(COLOURS) - 1)]


def extended_share(not_red: int, cells: int) -> float:
    """Of the extended range's points. They are given in steps."""
    return next((step for step in (1.0, 0.75, 0.5) if not_red >= step * cells), 0.0)
