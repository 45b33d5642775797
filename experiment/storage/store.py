"""The result folder: an append-only journal of rows, and a config and a step log for each episode.

Each process appends to a journal file of its own and renames other files into place, so writers need no lock, and a
kill at any moment costs only the episodes in progress.
"""

import json
import os
import re
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timezone
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from ...core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
MARKER = "closecall.json"
SYNC_PERIOD = 1.0  # s between forcing the journal to disk
_PARQUET_MARK = b"PAR1"

Row = dict[str, Any]
"""One episode's columns, with its swept and suite parameters nested under "parameters"."""

COLUMNS = {
    **dict.fromkeys(("episode_id", "scenario", "agent", "sim"), "text"),
    "seed": "int64",
    "status": "text",
    "collided": "boolean",
    "collided_with": "text",
    **dict.fromkeys(("impact_speed", "collision_time", "collision_x", "collision_y"), "float64"),
    "other_collisions": "Int64",
    **dict.fromkeys(("min_clearance", "min_ttc"), "float64"),
    **dict.fromkeys(("off_road", "intervened"), "boolean"),
    "trigger_time": "float64",
    "manoeuvre": "Int64",
    **dict.fromkeys(("initial_speed", "min_speed", "final_speed", "distance", "sim_time", "cpu_time"), "float64"),
    "avoidable": "boolean",
    **dict.fromkeys(("sensors", "suite", "case", "code_version", "error", "scenario_version"), "text"),
    **dict.fromkeys(("revision", "interventions", "emergencies", "safety_checks"), "Int64"),
    "at_fault": "boolean",
    "speed_lost": "float64",
    "privileged": "boolean",
    "failed_sensors": "text",
}
"""The columns that every table has, and their types."""


def steps_path(out: str | Path, episode_id: str) -> Path:
    """Where an episode's step log is, if it was kept."""
    return _episode_file(out, "steps", episode_id, ".parquet")


def is_whole(log: Path) -> bool:
    """Whether a step log is there and runs to its end. Parquet writes its index and closing mark last."""
    try:
        with log.open("rb") as file:
            return file.seek(-len(_PARQUET_MARK), os.SEEK_END) > len(_PARQUET_MARK) and file.read() == _PARQUET_MARK
    except OSError:
        return False


def config_path(out: str | Path, episode_id: str) -> Path:
    """Where an episode's resolved config is."""
    return _episode_file(out, "configs", episode_id, ".json")


def traceback_path(out: str | Path, episode_id: str) -> Path:
    """Where the traceback of an episode's error is, if it has one."""
    return _episode_file(out, "errors", episode_id, ".txt")


def _episode_file(out: str | Path, folder: str, episode_id: str, suffix: str) -> Path:
    if not re.fullmatch(r"[0-9a-f]+", episode_id):
        raise InputError(f"{episode_id!r} is not an episode id; see the first column of {Path(out) / 'episodes.csv'}")
    return Path(out) / folder / (episode_id + suffix)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole."""
    path.parent.mkdir(exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def create(out: Path) -> None:
    """Make `out` a result folder, or check that it is one that this release can add to."""
    # A command that starts alongside writes the marker before the other files, so look for it last.
    foreign = [name for name in ("episodes.csv", "report.html", "junit.xml") if os.path.lexists(out / name)]
    if os.path.lexists(out / MARKER):
        _check_format(out)
        return
    if foreign:
        raise InputError(f"out: {out} is not a result folder, and its {foreign[0]} would be replaced; choose another")
    try:
        out.mkdir(parents=True, exist_ok=True)
        with replacing(out / MARKER) as file:
            file.write(json.dumps({"format": FORMAT}).encode() + b"\n")
            _sync(file)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"out: cannot write results to {out}: {cause}") from None


def _check_format(out: Path) -> None:
    try:
        version = int(json.loads((out / MARKER).read_bytes())["format"])
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{out} is not a result folder: it has no {MARKER}") from None
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{out / MARKER}: cannot read the format version") from None
    if version > FORMAT:
        raise InputError(f"{out} has result format {version} and this release reads up to {FORMAT}; upgrade closecall")


def _sync(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())


class Journal:
    """Appends rows, each as one line of JSON. The file appears with its first row."""

    def __init__(self, out: Path) -> None:
        self._folder = out / "journal"
        self._file: BinaryIO | None = None
        self._synced = 0.0

    def append(self, row: Row) -> None:
        if self._file is None:
            self._folder.mkdir(exist_ok=True)
            # Names sort by age, so that a later attempt at an episode is read last.
            name = f"{datetime.now(timezone.utc):%Y%m%dT%H%M%S%f}-{uuid.uuid4().hex[:8]}.jsonl"
            self._file = (self._folder / name).open("xb")
        known = {key: value for key, value in row.items() if value is not None and value == value}
        self._file.write(json.dumps(known, separators=(",", ":"), default=lambda one: one.item()).encode() + b"\n")
        self._file.flush()
        if time.monotonic() - self._synced > SYNC_PERIOD:
            _sync(self._file)
            self._synced = time.monotonic()

    def close(self) -> None:
        if self._file is not None:
            with self._file as file:
                self._file = None
                _sync(file)


def attempts(out: Path) -> Iterator[Row]:
    """Every row ever written, oldest file first. An episode that was tried again appears more than once."""
    _check_format(out)
    for path in sorted((out / "journal").glob("*.jsonl")):
        with path.open("rb") as file:
            for line in file:
                try:
                    row = json.loads(line.decode())
                except ValueError:  # cut short by a kill or a full disk, so that episode counts as not run
                    continue
                if isinstance(row, dict) and "episode_id" in row:
                    yield row


def severity(row: Row) -> tuple[bool, float, bool, float]:
    """Sorts the worst first: collisions not shown to be unavoidable, the others, road departures, then near misses."""
    collided, clearance = row.get("collided") is True, row.get("min_clearance")
    is_blameless = not collided or row.get("avoidable") is False
    impact = (row.get("impact_speed") or 0.0) + collided
    return is_blameless, -impact, row.get("off_road") is not True, float("inf") if clearance is None else clearance


def read_rows(out: str | Path) -> "pd.DataFrame":
    """One row for each finished episode, in an order that does not depend on how they were run.

    `attrs["parameters"]` lists the columns that hold overridden, swept and suite parameters.
    """
    import pandas as pd

    parameters: set[str] = set()
    chunks, stream = [], attempts(Path(out))
    while batch := list(islice(stream, 2000)):  # dictionaries take several times the memory of a frame
        for row in batch:
            nested = row.pop("parameters", {})
            parameters.update(nested)
            row.update(nested)
        chunks.append(pd.DataFrame(batch))
    rows = pd.concat(chunks, ignore_index=True) if chunks else pd.DataFrame()
    chunks.clear()
    named = sorted(parameters)
    rows = rows.reindex(columns=[*COLUMNS, *named, *sorted(set(rows.columns) - set(COLUMNS) - parameters)])
    for column, kind in COLUMNS.items():
        rows[column] = (
            rows[column].astype(object).where(rows[column].notna(), "").astype(str)
            if kind == "text"
            else rows[column].astype(kind)
        )

    rows["revision"] = _revisions(rows, named)

    # An episode's latest success counts, or failing that its latest error.
    numeric = [name for name in named if rows[name].dtype.kind in "bif"]
    order = ["suite", "scenario", "case", "agent", *numeric, "seed", "episode_id"]
    keys = rows[[*order, "status"]].sort_values("status", key=lambda status: status == "ok", kind="stable")
    rows = rows.take(keys.drop_duplicates("episode_id", keep="last").sort_values(order).index).reset_index(drop=True)
    rows.attrs["parameters"] = named
    return rows


def _revisions(rows: "pd.DataFrame", parameters: list[str]) -> "pd.Series":
    """Counts each scenario's versions from 1, in the order in which they first ran. A row without one is the first."""
    chosen = [name for name in parameters if name.startswith("suite.") or name == "scenario.road.opendrive"]
    case = rows.groupby(["suite", "scenario", "case", *chosen], dropna=False, sort=False).ngroup()
    version = rows.groupby([case, "scenario_version"], sort=False).ngroup().where(rows["scenario_version"] != "")
    return version.groupby(case).rank(method="dense").fillna(1).astype("Int64")
