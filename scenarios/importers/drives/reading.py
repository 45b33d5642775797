"""Finds a source's layout, and reads it."""

import gzip
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import PositiveFloat, ValidationError, field_validator

from ....core.errors import InputError
from ....core.specs import Spec
from ...reading.xml_file import opens_as
from ..commonroad import read_recording
from .fcd import read_fcd
from .layouts import PLAIN, SIGNS, layout_of, plain, published
from .motion import completed
from .text import read_text
from .units import UNITS, name_and_unit

Layout = Literal["plain", "highd", "ind", "ngsim", "fcd", "commonroad"]
MOST_BYTES = 4_000_000_000


class Reading(Spec):
    """How a table is to be read. docs/assess.md explains each key."""

    layout: Layout | None = None
    columns: dict[str, str | float] = {}  # noqa: RUF012
    units: dict[str, str | float] = {}  # noqa: RUF012
    sizes: dict[str, tuple[PositiveFloat, PositiveFloat]] = {}  # noqa: RUF012

    @field_validator("columns", "units")
    @classmethod
    def _are_known(cls, given: dict[str, str | float]) -> dict[str, str | float]:
        for name, value in given.items():
            if name not in (known := PLAIN if isinstance(value, str) else UNITS):
                raise ValueError(f"{name!r} is none of {', '.join(known)}")
        return given


def reading_of(**keys: Any) -> Reading:
    """None leaves a key out."""
    try:
        return Reading(**{key: value for key, value in keys.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}: {first['msg'].removeprefix('Value error, ')}") from None


def read_drives(source: str | Path | pd.DataFrame, how: Reading) -> pd.DataFrame:
    """The table that `motion.completed` describes."""
    if isinstance(source, pd.DataFrame):
        raw = source.reset_index(drop=source.index.names == [None])
        return completed(_laid_out(raw.set_axis(raw.index + 1), how, None), "the table")
    file = Path(source).expanduser()
    try:
        if not file.is_file():
            raise InputError(f"{file}: {'not a regular file' if file.exists() else 'no such file'}")
        if file.stat().st_size > MOST_BYTES:
            raise InputError(f"{file}: larger than the limit of {MOST_BYTES // 10**9} GB; split it by time")
        return completed(_read(file, how), str(file))
    except (OSError, EOFError, gzip.BadGzipFile) as error:
        raise InputError(f"{file}: cannot be read: {getattr(error, 'strerror', None) or error}") from None


def _read(file: Path, how: Reading) -> pd.DataFrame:
    with file.open("rb") as stream:
        opening = stream.read(4)
    if how.layout == "fcd" or file.name.lower().endswith(".xml.gz") or opens_as(file, "fcd-export"):
        return read_fcd(file, how.sizes)
    if how.layout == "commonroad" or file.suffix.lower() == ".xml":
        return _commonroad(file)
    if opening == b"PK\x03\x04" or opening.startswith(b"\x1f\x8b"):
        raise InputError(f"{file}: is a workbook or an archive; save or unpack the table as CSV")
    return _laid_out(_parquet(file) if opening == b"PAR1" else _text(file, how), how, file)


def _laid_out(raw: pd.DataFrame, how: Reading, file: Path | None) -> pd.DataFrame:
    layout, source = how.layout or ("plain" if how.columns else layout_of(raw)), str(file or "the table")
    if layout == "plain":
        return plain(raw, how.columns, how.units, source)
    if layout not in SIGNS or how.columns or how.units:
        raise InputError(
            f"{source}: the layout {layout} {'has its own columns and units' if layout in SIGNS else 'is XML'}"
        )
    return published(layout, raw, file, source)


def _parquet(file: Path) -> pd.DataFrame:
    try:
        raw = pd.read_parquet(file)
    except ValueError as error:
        raise InputError(f"{file}: not a whole Parquet file: {error}") from None
    raw = raw.reset_index(drop=raw.index.names == [None])
    return raw.set_axis(raw.index + 1)


def _text(file: Path, how: Reading) -> pd.DataFrame:
    own = {name: name_and_unit(header)[0] for name, header in how.columns.items() if isinstance(header, str)}
    known = {*PLAIN, *own.values(), *(name for signs in SIGNS.values() for name in signs)}
    labels = {own.get(name, name) for name in ("id", "drive")}
    return read_text(
        file,
        lambda names: len(known & {name_and_unit(name)[0] for name in names}),
        lambda name: name_and_unit(name)[0] in labels,
    )


def _commonroad(file: Path) -> pd.DataFrame:
    """What never moves is there at every time."""
    bodies = read_recording(file).bodies
    times, tables = np.unique(np.concatenate([[0.0], *(body.waypoints[:, 0] for body in bodies)])), []
    for name, _, (length, width), waypoints in bodies:
        waypoints = waypoints if len(waypoints) > 1 else np.array([[time, *waypoints[0, 1:]] for time in times])
        tables.append(
            pd.DataFrame(waypoints, columns=["time", "x", "y", "heading"]).assign(id=name, length=length, width=width)
        )
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
