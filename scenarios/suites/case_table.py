"""A user's table of cases, each with a weight."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from ...core.errors import InputError
from ...core.messages import Array
from ..errors import suggest
from ..reading.locating import find_path
from ..schema import Section


class TableSpec(Section):
    path: str  # of a CSV file
    columns: dict[str, str] = Field(min_length=1)  # the column that gives each dotted path its value
    weight: str | None = None  # the column of weights; the cases count alike without one


class CaseTable(NamedTuple):
    lines: list[int]  # of the file
    values: list[dict[str, Any]]  # by dotted path
    weights: Array

    def row_at(self, share: float) -> int:
        """The row that a draw falls in, when each takes its weight's part of 0 to 1."""
        return int(np.searchsorted(np.cumsum(self.weights)[:-1], share * self.weights.sum(), "right"))


def read_cases(spec: TableSpec, folder: Path) -> CaseTable:
    from ..importers.drives.text import numbers, read_text  # with pandas, which other suites do without

    file, wanted = find_path(folder, spec.path), [*spec.columns.values(), *filter(None, [spec.weight])]
    try:
        table = read_text(file, lambda names: len(set(wanted) & set(names)), lambda name: True)
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None
    names = list(map(str, table))
    for name in wanted:
        if names.count(name) != 1:
            cause = "has the column twice" if name in names else f"has no such column; {suggest(name, names)}"
            raise InputError(f"{file}: {name}: {cause}")
        if (empty := table.index[table[name].isna()]).size:
            raise InputError(f"{file}, line {empty[0]}: {name}: is empty")
    weights = numbers(table[spec.weight], str(file)).to_numpy() if spec.weight else np.ones(len(table))
    if (bad := table.index[~(np.isfinite(weights) & (weights >= 0.0))]).size:
        raise InputError(f"{file}, line {bad[0]}: {spec.weight}: must be 0 or more")
    if not weights.any():
        raise InputError(f"{file}: has no case with a weight above 0")
    # A column with a letter in it holds names, or quantities with their units.
    is_text = {name: table[name].str.contains(r"[^\W\deE]").any() for name in wanted}
    columns = {
        paths: (table[name].str.strip() if is_text[name] else numbers(table[name], str(file))).tolist()
        for paths, name in spec.columns.items()
    }
    values = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return CaseTable(table.index.tolist(), values, weights)
