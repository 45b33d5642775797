"""The plain table, and the layouts of highD, inD and NGSIM. Each gives the plain columns, in SI units."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from .text import numbers, read_text
from .units import FOOT, UNITS, factor_of, name_and_unit

NEEDED = ("time", "id", "x", "y", "length", "width")
PLAIN = (*NEEDED, "heading", "speed", "vx", "vy", "drive")
SIGNS = {  # the columns by which a layout is known, and which it needs
    "highd": ("frame", "id", "x", "y", "width", "height", "xvelocity", "yvelocity"),
    "ind": ("frame", "trackid", "xcenter", "ycenter", "heading", "width", "length", "xvelocity", "yvelocity"),
    "ngsim": ("vehicle_id", "frame_id", "local_x", "local_y", "v_length", "v_width", "v_vel"),
}
NGSIM_PLACES = {0: "vehicle_id", 1: "frame_id", 3: "global_time", 4: "local_x", 5: "local_y", 8: "v_length"}
NGSIM_PLACES |= {9: "v_width", 11: "v_vel"}  # in its text files, which have no header
NGSIM_FRAME, LEVELX_RATE = 0.1, 25.0  # s; Hz of highD and inD, unless a recording's meta file says otherwise
PEDESTRIAN, BICYCLE, CYCLING = (
    (0.5, 0.5),
    (1.8, 0.6),
    2.5,
)  # m for those whom inD gives no size; m/s that tells them apart


def plain(
    raw: pd.DataFrame, columns: Mapping[str, str | float], units: Mapping[str, str | float], source: str
) -> pd.DataFrame:
    """`columns` gives the file's name for a plain column, or a number that holds for every row."""
    table = pd.DataFrame(index=raw.index)
    for name in PLAIN:
        wanted = columns.get(name, name)
        if not isinstance(wanted, str):
            table[name] = float(wanted)
            continue
        found = [k for k, header in enumerate(raw) if header == wanted]
        found = found or [k for k, header in enumerate(raw) if name_and_unit(header)[0] == name_and_unit(wanted)[0]]
        if len(found) > 1:
            raise InputError(f"{source}: {len(found)} columns could be {name}; rename one, or give columns.{name}")
        if not found and (name in NEEDED or name in columns):
            cause = f"has no column {wanted!r}; it has {', '.join(map(str, raw))}. Name yours with columns.{name}=NAME"
            raise InputError(f"{source}: {cause}{', or give a number' if name in ('length', 'width') else ''}")
        if found:
            column = raw.iloc[:, found[0]]
            unit = units.get(name, name_and_unit(column.name)[1])
            values = (
                _seconds(column, source) if name == "time" else numbers(column, source) if name in UNITS else column
            )
            table[name] = values * factor_of(name, unit, source) if name in UNITS else values
    return table


def _seconds(column: pd.Series, source: str) -> pd.Series:
    """Dates and times count from the first."""
    if column.dtype.kind == "O" and column.astype(str).str.match(r"\d{4}-\d\d-\d\d").any():
        try:
            column = pd.to_datetime(column, format="ISO8601", utc=True)
        except ValueError:
            raise InputError(f"{source}: {column.name}: a date must be as in 2026-01-31 12:00:00.5") from None
    return (column - column.min()).dt.total_seconds() if column.dtype.kind in "Mm" else numbers(column, source)


def layout_of(raw: pd.DataFrame) -> str:
    names = {str(name).strip().lower() for name in _named(raw)}
    return next((layout for layout, signs in SIGNS.items() if names >= set(signs)), "plain")


def _named(raw: pd.DataFrame) -> pd.DataFrame:
    is_bare = list(raw) in (list(range(18)), list(range(24)))  # NGSIM's freeways, and its streets
    return raw.rename(columns=NGSIM_PLACES if is_bare else lambda name: str(name).strip().lower())


def published(layout: str, raw: pd.DataFrame, file: Path | None, source: str) -> pd.DataFrame:
    raw = _named(raw)
    if lacking := [name for name in SIGNS[layout] if name not in raw]:
        raise InputError(f"{source}: has no column {lacking[0]!r}, which the layout {layout} needs")
    given = pd.DataFrame({name: numbers(raw[name], source) for name in SIGNS[layout] if name not in ("id", "trackid")})
    if layout == "ngsim":
        return _ngsim(given, raw, source)
    time = given["frame"] / _frame_rate(file)
    return (_highd(given).assign(id=raw["id"]) if layout == "highd" else _ind(given, raw)).assign(time=time)


def _frame_rate(file: Path | None) -> float:
    meta = file and file.with_name(file.name.replace("tracks", "recordingMeta"))
    if not meta or meta == file or not meta.is_file():
        return LEVELX_RATE
    rates = read_text(meta, lambda names: "frameRate" in names, lambda name: False).get("frameRate")
    if rates is None or not (rate := numbers(rates, str(meta)).max()) > 0:
        raise InputError(f"{meta}: frameRate: must be given, and above 0")
    return float(rate)


def _highd(given: pd.DataFrame) -> pd.DataFrame:
    """A box's upper left corner in an image, whose y points down. Its `width` is the vehicle's length."""
    x, y = given["x"] + given["width"] / 2, -(given["y"] + given["height"] / 2)
    sizes = {"length": given["width"], "width": given["height"]}
    return pd.DataFrame({"x": x, "y": y, "vx": given["xvelocity"], "vy": -given["yvelocity"], **sizes})


def _ind(given: pd.DataFrame, raw: pd.DataFrame) -> pd.DataFrame:
    names = {"xcenter": "x", "ycenter": "y", "xvelocity": "vx", "yvelocity": "vy"}
    table = given.rename(columns=names).drop(columns="frame")
    table = table.assign(id=raw["trackid"], heading=given["heading"] * math.pi / 180)
    rides = np.hypot(table["vx"], table["vy"]).groupby(table["id"]).transform("max") > CYCLING
    for name, walking, riding in zip(("length", "width"), PEDESTRIAN, BICYCLE, strict=True):
        table[name] = table[name].mask(table[name] == 0, np.where(rides, riding, walking))
    is_several = "recordingid" in raw and raw["recordingid"].nunique() > 1
    return table.assign(drive=raw["recordingid"]) if is_several else table


def _ngsim(given: pd.DataFrame, raw: pd.DataFrame, source: str) -> pd.DataFrame:
    """The middle of the front bumper in feet, with Y along the road and X to its right.

    The combined file uses each id and frame again for every site and period, which its clock tells apart.
    """
    names = {"local_y": "x", "local_x": "y", "v_length": "length", "v_width": "width", "v_vel": "speed"}
    table = given[list(names)].rename(columns=names) * FOOT
    table = table.assign(y=-table["y"], time=given["frame_id"] * NGSIM_FRAME, id=raw["vehicle_id"], at_front=True)
    if "global_time" in raw:
        began = (numbers(raw["global_time"], source) / 1000 - table["time"]).round(-1)
        periods = began.rank(method="dense").astype(int).astype(str)
        drive = raw["location"].astype(str) + " " + periods if "location" in raw else periods
        if table.duplicated(["time", "id"]).any() and drive.nunique() > 1:
            table["drive"] = drive
    return table
