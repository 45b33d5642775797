"""Measure the risk in recorded drives, and write their conflicts and a report."""

import argparse
import json
import re
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError
from ..core.shell import command_line

if TYPE_CHECKING:
    import pandas as pd

    from .measuring import Gauge

FORMAT, MARK = 1, "assessment.json"
PLAIN, GROUPS = (
    ("out", "measures", "within", "ttc", "pet", "layout", "export"),
    ("columns", "units", "sizes", "assumptions"),
)
HELP = """\
keys:
  out=DIR                    where results go (default: results/NAME)
  measures=ttc,drac          all twelve unless given; my_module.function adds your own
  within=100                 metres between the centres of a pair
  ttc=3 pet=1                seconds below which there is a conflict
  layout=NAME                plain, highd, ind, ngsim, fcd or commonroad, if it is not recognised
  columns.time=t             your name for a column; a number holds for every row: columns.width=1.8
  units.speed=km/h           a column's unit, or the factor that makes it SI: units.time=0.04
  sizes.bus=12,2.5           length and width of a vehicle type in SUMO's output
  assumptions.max_braking=8  what the measures take a road user to be capable of
  export=N                   write conflict N as two scenario files, one for each seat
"""


def main(argv: Sequence[str]) -> int:
    shape = {"description": __doc__, "epilog": HELP, "formatter_class": argparse.RawDescriptionHelpFormatter}
    parser = argparse.ArgumentParser("closecall assess", **shape)  # type: ignore[arg-type]
    parser.add_argument(
        "source", help="a table of trajectories, SUMO's FCD output, a CommonRoad file or a result folder"
    )
    parser.add_argument("settings", nargs="*", metavar="key=value")
    given = parser.parse_args(argv)
    try:
        return _run(Path(given.source).expanduser(), _settings(given.settings), given.settings)
    except OSError as error:
        raise InputError(f"cannot write to {error.filename2 or error.filename}: {error.strerror or error}") from None


def _settings(arguments: Sequence[str]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for argument in arguments:
        key, equals, text = argument.partition("=")
        group, dot, name = key.partition(".")
        if not equals or group not in (GROUPS if dot else PLAIN):
            raise InputError(f"{argument}: must be key=value, with a key that closecall assess --help lists")
        value: Any = text.strip("[]").split(",") if group in ("measures", "sizes") else text
        with suppress(ValueError, TypeError):
            value = value if key == "out" else float(value)
        settings[group] = settings.get(group, {}) | {name: value} if dot else value
    for key in ("ttc", "pet", "export"):
        if key in settings and not (isinstance(settings[key], float) and 0 < settings[key] < 1e9):
            raise InputError(f"{key}: must be a number above 0, not {settings[key]!r}")
    return settings


def _run(source: Path, settings: dict[str, Any], arguments: Sequence[str]) -> int:
    # Imported here so that --help answers at once.
    from ..experiment.execution.console import printable, say
    from ..experiment.storage.exports import write_csv
    from . import conflicts, measuring
    from .report import write_report
    from .sources import drives_of

    out = Path(settings.get("out") or Path("results", source.resolve().stem + "_assessed")).expanduser()
    if out.exists() and not (out / MARK).exists() and any(out.iterdir()):
        raise InputError(f"out: {out} holds other files; give an empty folder, or one of an earlier assessment")
    limits = {"ttc": conflicts.TTC, "pet": conflicts.PET, "within": measuring.RANGE}
    limits = {key: settings.get(key, usual) for key, usual in limits.items()}
    measures = list(map(_measure, settings.get("measures", measuring.MEASURES)))
    gauge = conflicts.with_criteria(measuring.Gauge(measures, limits["within"], settings.get("assumptions")))
    say(f"Reading {source}")
    drives = drives_of(source, **{key: settings.get(key) for key in ("layout", "columns", "units", "sizes")})
    gauge.load(drives)
    out.mkdir(parents=True, exist_ok=True)
    (out / MARK).write_text(json.dumps({"format": FORMAT, "source": source.name, "settings": settings}), "utf-8")
    pairs, found = _measure_all(gauge, out / "measures.parquet", limits["ttc"], limits["pet"])
    write_csv(found.reset_index(), out / "conflicts.csv")
    again = [one for one in arguments if not one.startswith("export=")]
    facts = limits | {
        "pairs": pairs,
        "command": command_line(["closecall", "assess", str(source), *again]) + " export=",
    }
    write_report(out / "report.html", source.resolve().name, gauge, found, facts)
    print(
        printable(f"Conflicts: {len(found):,}, in {pairs:,} pairs\nResults:   {out}\nReport:    {out / 'report.html'}")
    )
    for path in _exported(drives, found, settings["export"], out) if "export" in settings else ():
        print(printable(f"Drive it:  {command_line(['closecall', f'scenario_file={path}'])}"))
    return 0


def _measure(name: str) -> Any:
    """A dotted name is a function of the user's own."""
    import pkgutil

    if "." not in name:
        return name.strip()
    sys.path.append(str(Path.cwd()))
    try:
        return pkgutil.resolve_name(name.strip())
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"measures: cannot import {name}: {error}") from None


def _measure_all(gauge: "Gauge", path: Path, ttc: float, pet: float) -> "tuple[int, pd.DataFrame]":
    """Stream every pair to a file. Returns their count, and the conflicts."""
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq
    from rich.console import Console
    from rich.progress import Progress

    from ..experiment.execution.console import say
    from ..experiment.storage.store import replacing
    from .conflicts import critical, grouped

    pairs, kept, writer, tenths, console = 0, [], None, 0, Console(stderr=True)
    with replacing(path) as file, ExitStack() as stack:
        bar = stack.enter_context(Progress(console=console, transient=True, disable=not console.is_terminal))
        task = bar.add_task("Measuring", total=len(gauge.table))
        for rows, first, second in gauge.batches():
            table = pa.Table.from_pandas(rows, preserve_index=False)
            writer = writer or stack.enter_context(pq.ParquetWriter(file, table.schema, compression="zstd"))
            writer.write_table(table)
            kept.append(critical(rows, first, second, gauge.table, ttc, pet))
            pairs, done = pairs + len(rows), int(first.max(initial=-1)) + 1
            bar.update(task, completed=done)
            if bar.disable and 10 * done // len(gauge.table) > tenths:
                tenths = 10 * done // len(gauge.table)
                say(f"Measured {done:,} of {len(gauge.table):,} rows")
    return pairs, grouped(pd.concat(kept), gauge)


def _exported(drives: "pd.DataFrame", found: "pd.DataFrame", number: float, out: Path) -> list[Path]:
    from ..scenarios.loading import dump_scenario
    from .conflicts import scenario_of

    if number not in found.index:
        raise InputError(f"export: there is no conflict {number:g}; there are {len(found):,}")
    conflict, paths = found.loc[[number]].to_dict("records")[0], []
    for role in ("id", "other"):
        name = f"conflict_{number:.0f}_{role}_{re.sub(r'[^A-Za-z0-9_-]', '_', str(conflict[role]))[:40]}"
        scenario = scenario_of(drives, conflict, conflict[role]).model_copy(update={"name": name})
        paths.append(out / f"{name}.yaml")
        paths[-1].write_text(dump_scenario(scenario), encoding="utf-8")
    return paths
