"""Checks a table of trajectories, and derives what it leaves out."""

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.messages import Array

COLUMNS = ("drive", "time", "id", "x", "y", "heading", "speed", "vx", "vy", "accel", "yaw_rate", "length", "width")
BASELINE = (
    1.0  # m before and after a place over which a heading is derived, so that a standing car's noise turns nothing
)
LOOK_BACK = 0.3  # s over which accelerations are taken
ROLLING = 0.5  # m/s from which a velocity shows a heading
LONGEST_GAP = 5.0  # usual steps of a road user's record, beyond which it is taken to have left and come back


def completed(table: pd.DataFrame, source: str) -> pd.DataFrame:
    """`COLUMNS` and `stint`, which numbers each unbroken record, by drive, road user and time."""
    table = _checked(table, source)
    given = {name: table[name].to_numpy(float) for name in ("time", "x", "y", "heading", "speed", "vx", "vy", "length")}
    who = table.groupby(["drive", "id"], observed=True, sort=False).ngroup().to_numpy()
    steps = pd.Series(np.diff(given["time"], prepend=np.nan)).mask(np.diff(who, prepend=-1) != 0)
    is_first = ~(steps <= LONGEST_GAP * steps.groupby(who).transform("median")).to_numpy()
    derived, starts = np.empty((8, len(table))), [*np.flatnonzero(is_first), len(table)]
    for start, end in zip(starts, starts[1:], strict=False):  # noqa: RUF007
        derived[:, start:end] = _motion(**{name: values[start:end] for name, values in given.items()})
    _check_units(given, derived[6], derived[7], source)
    heading, vx, vy, accel, yaw_rate = derived[:5]
    back = given["length"] / 2 * ("at_front" in table)
    x, y = given["x"] - back * np.cos(heading), given["y"] - back * np.sin(heading)
    table = table.assign(x=x, y=y, heading=heading, speed=derived[5], vx=vx, vy=vy, accel=accel, yaw_rate=yaw_rate)
    return table[list(COLUMNS)].assign(stint=is_first.cumsum() - 1).reset_index(drop=True)


def _checked(table: pd.DataFrame, source: str) -> pd.DataFrame:
    if not len(table):
        raise InputError(f"{source}: has no rows")
    optional = dict.fromkeys(("heading", "speed", "vx", "vy"), np.nan) | {"drive": ""}
    table = table.assign(**{name: value for name, value in optional.items() if name not in table})

    def refuse(is_wrong: pd.Series, cause: str) -> None:
        if is_wrong.any():
            raise InputError(f"{source}, line {table.index[is_wrong.to_numpy().argmax()]}: {cause}")

    for name in ("id", "drive"):
        refuse(table[name].isna(), f"{name}: is empty")
    for name in ("time", "x", "y", "length", "width"):
        refuse(~np.isfinite(table[name]), f"{name}: is empty, or not finite")
    for name in ("heading", "speed", "vx", "vy"):
        refuse(np.isinf(table[name]), f"{name}: is not finite")
    refuse((table["length"] <= 0) | (table["width"] <= 0), "length and width must be above 0")
    table = table.assign(id=_labels(table["id"]), drive=_labels(table["drive"]), time=table["time"].round(6))
    if table.duplicated(["drive", "id", "time"]).any():
        table = table.drop_duplicates()
        cause = (
            "this id has two rows for one time; if the table holds several drives, name their column with columns.drive"
        )
        refuse(table.duplicated(["drive", "id", "time"]), cause)
    return table.sort_values(["drive", "id", "time"], kind="stable")


def _labels(column: pd.Series) -> pd.Series:
    """Whole numbers if each is written as one, and else text."""
    codes, values = pd.factorize(column)
    text = pd.Series(
        [f"{one:.0f}" if isinstance(one, float) and one.is_integer() else str(one).strip() for one in values]
    )
    labels = text.astype(np.int32) if text.str.fullmatch(r"0|-?[1-9]\d{0,8}").all() else text.astype("category")
    return labels.iloc[codes].set_axis(column.index)


def _motion(
    time: Array, x: Array, y: Array, heading: Array, speed: Array, vx: Array, vy: Array, length: Array
) -> Array:
    """Heading, velocity, accelerations and speed of one unbroken record, and the speed and course of its places."""
    path, elapsed = x + 1j * y, time - time[0]
    moved = np.gradient(path, elapsed, edge_order=2 if len(time) > 2 else 1) if len(time) > 1 else np.zeros(1, complex)
    velocity = vx + 1j * vy
    heading = np.where(np.isnan(heading), _course(path, velocity), heading) if np.isnan(heading).any() else heading
    velocity = np.where(np.isnan(velocity), speed * np.exp(1j * heading), velocity)
    velocity = np.where(np.isnan(velocity), moved, velocity)
    accel, yaw_rate = (_rate(values, elapsed) for values in (abs(velocity), np.unwrap(heading)))
    return np.array(
        [heading, velocity.real, velocity.imag, accel, yaw_rate, abs(velocity), abs(moved), np.angle(moved)]
    )


def _course(path: Array, velocity: Array) -> Array:
    """The direction of travel, held while standing. One who never moves faces along x."""
    if np.isnan(velocity).any():
        kept, last = [0], path[0]
        for row, place in enumerate(path.tolist()):
            if abs(place - last) > BASELINE:
                kept.append(row)
                last = place
        rows, ways = np.array(kept), np.gradient(path[kept]) if len(kept) > 1 else np.ones(1)
    else:
        rows = np.flatnonzero(abs(velocity) >= min(ROLLING, abs(velocity).max()))
        ways = velocity[rows]
    return np.interp(np.arange(len(path)), rows, np.unwrap(np.angle(ways)))


def _rate(values: Array, elapsed: Array) -> Array:
    """Over the time just past, so that no warning rests on the future. The first row has none."""
    then = np.maximum(elapsed - LOOK_BACK, 0.0)
    return (values - np.interp(then, elapsed, values)) / np.maximum(elapsed - then, 1e-9)


def _check_units(given: dict[str, Array], pace: Array, course: Array, source: str) -> None:
    """The places, speeds and headings that are given must tell one story."""
    moves = pace > 2 * ROLLING
    ratios = abs(given["speed"][moves]) / pace[moves]
    if (ratios := ratios[~np.isnan(ratios)]).size and not 2 / 3 < (ratio := np.median(ratios)) < 3 / 2:
        cause = f"speed is {ratio:.3g} times what the places and times give"
        raise InputError(f"{source}: {cause}; say its unit, as in units.speed=km/h, or theirs")
    heading, course = given["heading"][moves], course[moves]
    if (has := ~np.isnan(heading)).any():
        readings = {"radians": heading[has], "degrees": np.radians(heading[has])}
        fits = {unit: np.mean(np.cos(2 * (angle - course[has]))) for unit, angle in readings.items()}
        if fits["degrees"] > 0.9 and 1 - fits["degrees"] < (1 - fits["radians"]) / 10 - 1e-3:
            raise InputError(f"{source}: heading fits the motion as degrees, not radians; say units.heading=deg")
