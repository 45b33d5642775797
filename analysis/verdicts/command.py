"""Give Euro NCAP's 2026 frontal points, or UN R157's verdict on cut-ins, for a result folder."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from rich.text import Text

from ...agents.reference.models import MODELS
from ...core.errors import InputError
from ...experiment.execution.console import printable
from ...experiment.storage.exports import write_csv
from ...experiment.storage.store import replacing
from ..terminal import show_table
from .protocol import TESTS
from .r157 import tally_of
from .scoring import Score, score

_STYLES = {"green": "green", "yellow": "yellow", "orange": "dark_orange", "brown": "orange4", "red": "bold red"}
_OPENING = '<!doctype html><meta charset="utf-8"><title>closecall score</title><body style="font:14px system-ui">'


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser("closecall score", description=__doc__)
    parser.add_argument("out", type=Path, metavar="OUT", help="a run's results folder")
    parser.add_argument("--all-grids", action="store_true", help="print the grids that are all green too")
    given = parser.parse_args(argv)
    found, folder = score(given.out), given.out.expanduser() / "score"
    if len(found.cells):
        _show_ncap(found, given.all_grids)
    if len(found.cut_ins):
        _show_r157(found.cut_ins)
    try:
        for name, rows in found._asdict().items():
            if len(rows):
                write_csv(rows, folder / f"{name}.csv")
        with replacing(folder / "score.html") as file:
            file.write((_OPENING + found.html()).encode(errors="replace"))
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from None
    print(printable(f"\nEvery cell and case, as CSV, and the grids and maps in score.html: {folder}"))
    return 0


def _show_ncap(found: Score, all_grids: bool) -> None:
    for (agent, name), cells in found.cells.groupby(["agent", "test"], sort=False):
        if all_grids or (cells["colour"].dropna() != "green").any():
            speeds, colours = (found.grid(name, agent, values) for values in ("impact_kph", "colour"))
            rows = [[speed, *map(_cell, speeds.loc[speed], colours.loc[speed])] for speed in speeds.index]
            show_table(["km/h", *speeds], rows, title=f"{agent} in {name}: impact in km/h, by {TESTS[name].across}")
    points = found.points.pivot(index="test", columns="agent", values="points").reindex(found.points["test"].unique())
    points.insert(0, "available", found.points.groupby("test")["available"].first(), allow_duplicates=True)
    points.loc["all"] = points.sum()
    rows = [[name, *(f"{one:.3f}" if one == one else "" for one in row)] for name, *row in points.itertuples()]
    show_table(["test", *points], rows, title="Euro NCAP 2026, frontal collisions: points")
    for agent, own in found.points.groupby("agent"):
        if not own["prerequisites_met"].all():
            print(printable(f"{agent} gets no points: it fails a slow test of CCRs or CPNA, which is a prerequisite."))
        if missing := own["missing"].sum():
            print(printable(f"{agent} did not run {missing:,} cells of these tests, and they earn nothing."))
    print("This is no official rating. Left out: robustness, verification, warnings, driver state, CCFhol, CPTA, CBTA.")


def _cell(speed: float, colour: object) -> Text:
    return Text(f"{speed:.1f} {colour}" if speed else colour, _STYLES[colour]) if isinstance(colour, str) else Text("-")


def _show_r157(cut_ins: pd.DataFrame) -> None:
    headings = ["agent", "cases", "required to\nbe avoided", "of those,\nhit", "crashes:\nthe agent", *MODELS]
    rows = [
        [agent, f"{cases:,}", f"{required:,}", f"{hit:,}", *(f"{count / cases:.1%}" for count in crashes)]
        for agent, cases, required, hit, *crashes in tally_of(cut_ins).itertuples()
    ]
    show_table(headings, rows, title="UN R157 cut-ins, beside its reference drivers under their own conditions")
