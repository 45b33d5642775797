"""The units that a table's columns may have, and how a header names them."""

import math
import re

from ....core.errors import InputError

FOOT = 0.3048  # m
_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": FOOT}
_SPEEDS = {"m/s": 1.0, "mps": 1.0, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "ft/s": FOOT}
UNITS = {
    "time": {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "heading": {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180},
    **dict.fromkeys(("x", "y", "length", "width"), _LENGTHS),
    **dict.fromkeys(("speed", "vx", "vy"), _SPEEDS),
}
_SUFFIXES = "|".join(sorted({unit for units in UNITS.values() for unit in units}))
_WITH_UNIT = re.compile(rf"(.+?)\s*(?:[(\[]\s*(.+?)\s*[)\]]|[_ ]({_SUFFIXES}))")


def name_and_unit(header: object) -> tuple[str, str | None]:
    """`Speed (km/h)` and `speed_kmh` both name `speed`."""
    name = " ".join(str(header).lower().split())
    found = _WITH_UNIT.fullmatch(name)
    return (found[1], found[2] or found[3]) if found else (name, None)


def factor_of(name: str, unit: str | float | None, source: str) -> float:
    """What makes a column's values SI. A number is that factor itself, such as the seconds of a frame."""
    if not isinstance(unit, str):
        return 1.0 if unit is None else float(unit)
    if unit.lower() not in UNITS[name]:
        raise InputError(
            f"{source}: {name}: unknown unit {unit!r}; give units.{name} as one of {', '.join(UNITS[name])}"
        )
    return UNITS[name][unit.lower()]
