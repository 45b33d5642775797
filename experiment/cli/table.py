"""The table that ends a command."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..execution.console import printable

MAX_LINES = 60


def make_table(rows: pd.DataFrame, swept: Sequence[str]) -> Table:
    """A line for each scenario or suite, agent and swept value: its outcome, or its counts if it has many episodes."""
    keys = _keys(rows, swept)
    groups = rows.groupby(keys, sort=False, dropna=False)
    is_detailed = groups.ngroups == len(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for key in keys:
        table.add_column(Text(printable(key)), overflow="fold")
    if is_detailed:
        table.add_column("outcome", overflow="fold")
    among_traffic = "traffic_speed" in rows
    scores = ["driving\nscore"] * (among_traffic and "driving_score" in rows)
    for heading in (*(_DETAILS if is_detailed else _COUNTS), *_DISTANCES * among_traffic, *scores):
        table.add_column(heading, justify="right", overflow="fold")
    for values, group in groups:
        cells = _details(group.iloc[0]) if is_detailed else _counts(group)
        cells += _distances(group) if among_traffic else []
        cells += [_number(group["driving_score"].mean(), 1) for _ in scores]
        table.add_row(*(Text(printable(_label(value))) for value in values), *cells)
    return table


def print_table(table: Table) -> None:
    console = Console(force_jupyter=False)
    if not console.is_terminal:
        console.width = 200
    console.print(table)


def _keys(rows: pd.DataFrame, swept: Sequence[str]) -> list[str]:
    """As many ways to split the rows as fit on a screen or two."""
    keys = ["suite" if rows["suite"].any() else "scenario", "agent"]
    for key in (*swept, "scenario"):
        if key in rows and key not in (*keys, "seed") and rows.groupby([*keys, key], dropna=False).ngroups <= MAX_LINES:
            keys.append(key)
    return keys


_DETAILS = ("impact\nm/s", "gap\nm", "slowest\nm/s", "acted\nat s")
_COUNTS = ("episodes", "collided", "avoidable", "off\nroad", "acted", "gap\nm", "errors")
_DISTANCES = ("km", "km a\ncontact", "km an\nintervention")


def _details(row: pd.Series) -> list[Text | str]:
    if row["status"] != "ok":
        outcome = Text("error", "magenta") if row["status"] == "error" else Text("left out", "dim")
    elif row["collided"]:
        outcome = Text(f"hit {printable(row['collided_with'])}", "red")
    else:
        outcome = Text("off road", "yellow") if row["off_road"] else Text("clear", "green")
    digits = {"impact_speed": 1, "min_clearance": 2, "min_speed": 1, "trigger_time": 2}
    return [outcome, *(_number(row[name], places) for name, places in digits.items())]


def _counts(rows: pd.DataFrame) -> list[Text | str]:
    ran, collided = (rows["status"] == "ok").sum(), rows["collided"].sum()
    return [
        f"{len(rows):,}",
        Text(f"{collided:,} ({collided / ran:.1%})" if collided else "0", "red" if collided else "") if ran else "-",
        f"{rows['avoidable'].sum():,}" if rows["avoidable"].notna().any() else "-",
        f"{rows['off_road'].sum():,}",
        f"{rows['intervened'].sum():,}",
        _number(rows["min_clearance"].min(), 2),
        f"{(rows['status'] == 'error').sum():,}",
    ]


def _distances(rows: pd.DataFrame) -> list[Text | str]:
    """With no event, all that is known is that the distance for each is more than that driven."""
    km, counts = rows["distance"].sum() / 1000, (rows["collided"].sum(), rows["interventions"].sum())
    return [f"{km:,.1f}", *(f"{km / count:,.1f}" if count else f"> {km:,.1f}" for count in counts)]


def _number(value: float, places: int) -> str:
    return "-" if pd.isna(value) else f"{value:.{places}f}"


def _label(value: Any) -> str:
    return "-" if pd.isna(value) else f"{value:g}" if isinstance(value, float) else str(value)
