"""Compare two result folders: the settings that differ, the cases won and lost, and the paired test by family."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError
from ..experiment.execution.console import printable
from ..experiment.storage.exports import write_csv
from .differences import diff
from .terminal import show_table

SHOWN = 20  # cases of each kind
CHANCE = 0.05  # the p-value below which a difference counts


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser("closecall diff", description=__doc__)
    parser.add_argument("a", type=Path, metavar="A", help="the result folder before a change")
    parser.add_argument("b", type=Path, metavar="B", help="and after it")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write every pair of episodes there")
    given = parser.parse_args(argv)
    settings, cases, families = diff(given.a, given.b)
    if settings.empty:
        print("No setting differs.")
    else:
        show_table(["setting", "A", "B"], settings.itertuples(), names=3)
    rows = [[name, *row[:4], f"{row[-1]:.2g}"] for name, *row in families.itertuples()]
    show_table(["family", "pairs", "both fail", "won", "lost", "p (McNemar)"], rows)
    for change in ("lost", "won"):
        changed = cases[cases["change"] == change]
        if len(changed):
            more = f", of which the first {SHOWN}; --csv has all" * (len(changed) > SHOWN)
            print(f"\n{change.capitalize()} by B: {len(changed):,}{more}")
        for name, command in changed[["case", "replay"]].fillna("no step log").head(SHOWN).itertuples(index=False):
            print(printable(f"  {name}\n    {command}"))
    print(f"\n{_verdict(*families[['won', 'lost', 'p_value']].iloc[-1])}")
    if given.csv:
        try:
            write_csv(cases, given.csv)
        except OSError as error:
            raise InputError(f"--csv: cannot write {given.csv}: {error.strerror or error}") from None
    return 0


def _verdict(won: float, lost: float, p_value: float) -> str:
    if p_value < CHANCE:
        return f"B fails {'less' if won > lost else 'more'} often than A, by more than chance would explain."
    return "Too few cases differ to say which is safer." if won or lost else "A and B fail in the same cases."
