"""Frames as tables in a terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from ..experiment.cli.table import print_table
from ..experiment.execution.console import printable


def show_table(headings: Sequence[object], rows: Iterable[Sequence[object]], names: int = 1, title: str = "") -> None:
    """The first `names` columns hold text, and the others numbers. Whatever a cell holds stays text."""
    print(printable(f"\n{title}" if title else ""))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        table.add_column(Text(printable(heading)), justify="left" if index < names else "right", overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    print_table(table)
