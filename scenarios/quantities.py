"""Numbers as people type them: quoted, or with a unit. Each type holds a plain number in SI units."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}
LENGTH_UNITS = {"m": 1.0, "cm": 0.01, "km": 1000.0, "ft": 0.3048}
TIME_UNITS = {"s": 1.0, "ms": 0.001, "min": 60.0}
ACCEL_UNITS = {"m/s²": 1.0, "m/s2": 1.0, "m/s^2": 1.0}
LONGEST = 4000.0  # s of one episode

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?(.*)", re.ASCII)


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number and the lower-case unit of a text such as `80 km/h`, or None if it starts with no number."""
    match = _QUANTITY.fullmatch(" ".join(text.lower().replace("−", "-").split()))
    return (float(match[1]), match[2]) if match else None


def _in_units(units: dict[str, float]) -> BeforeValidator:
    def convert(value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError(f"must be a number, not {str(value).lower()}")
        if not isinstance(value, str):
            return value
        parts = split_quantity(value)
        if parts is None:
            return value.lstrip(".")  # YAML spells NaN and infinity with a dot; pydantic then names them
        number, unit = parts
        if not unit or unit in units:
            return number * units.get(unit, 1.0)
        if unit[0] in ",.'’" or unit[0].isdigit():
            raise ValueError(f"{value!r} is ambiguous; write a decimal point and no thousands separator")
        expected = f"one of {', '.join(units)}" if units else "a plain number"
        raise ValueError(f"{value!r} has an unknown unit; use {expected}")

    return BeforeValidator(convert)


_PLAIN, _METRES, _SECONDS = _in_units({}), _in_units(LENGTH_UNITS), _in_units(TIME_UNITS)

# Bounds come before the conversion in each annotation, so that pydantic checks them in compiled code.
Number = Annotated[float, _PLAIN]
Index = Annotated[int, Field(ge=0), _PLAIN]
Whole = Annotated[int, Field(ge=-1000, le=1000), _PLAIN]
Count = Annotated[int, Field(ge=1), _PLAIN]
Degrees = Annotated[float, Field(ge=-360, le=360), _in_units({"°": 1.0, "deg": 1.0})]
Position = Annotated[float, Field(ge=-20_000, le=20_000), _METRES]
Coordinate = Annotated[float, _METRES]
Offset = Annotated[float, Field(ge=-200, le=200), _METRES]
Extent = Annotated[float, Field(gt=0, le=1000), _METRES]
Margin = Annotated[float, Field(ge=0, le=100), _METRES]
LaneWidth = Annotated[float, Field(ge=2, le=30), _METRES]
RoadLength = Annotated[float, Field(ge=10, le=20_000), _METRES]
Instant = Annotated[float, Field(ge=0), _SECONDS]
Duration = Annotated[float, Field(ge=0.05, le=LONGEST), _SECONDS]
Reaction = Annotated[float, Field(ge=0, le=3), _SECONDS]
Speed = Annotated[float, Field(ge=0, le=100), _in_units(SPEED_UNITS)]
Velocity = Annotated[float, Field(ge=-100, le=100), _in_units(SPEED_UNITS)]
LateralSpeed = Annotated[float, Field(gt=0, le=20), _in_units(SPEED_UNITS)]
Accel = Annotated[float, Field(gt=0, le=1000), _in_units(ACCEL_UNITS)]
Slope = Annotated[float, Field(ge=-0.3, le=0.3), _in_units({"%": 0.01})]
Radius = Annotated[float, Field(ge=10, le=1e6), _METRES]
Share = Annotated[float, Field(ge=0, le=1), _in_units({"%": 0.01})]
Ratio = Annotated[float, Field(ge=0.25, le=4), _PLAIN]
Lag = Annotated[float, Field(ge=0.01, le=1), _SECONDS]
Misalignment = Annotated[float, Field(ge=-10, le=10), _in_units({"°": 1.0, "deg": 1.0})]
