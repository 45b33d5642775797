"""A table from a text file, as people and spreadsheets save one."""

import csv
import re
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ...reading.encodings import marked_encoding

OPENING = 60  # lines within which the header is expected
DELIMITERS = (",", ";", "\t", "|", " ")
MISSING = ("", "na", "nan", "n/a", "#n/a", "null", "none", "-")
_GROUPED = r"[-+]?[1-9]\d{0,2}"


def read_text(file: Path, known: Callable[[list[str]], int], is_text: Callable[[str], bool]) -> pd.DataFrame:
    """Indexed by line. The header is the line with most `known` names; without one, the columns are numbered."""
    with file.open("rb") as stream:
        encoding = marked_encoding(stream.read(4)) or "utf-8"
    try:
        with file.open(encoding=encoding) as stream:
            lines = list(islice(stream, OPENING))
        options = [(at, mark, _cells(line, mark)) for at, line in enumerate(lines) for mark in DELIMITERS]
        if not options:
            raise InputError(f"{file}: is empty")
        at, mark, names = max(options, key=lambda option: (known(option[2]), len(option[2]) * (option[0] == 0)))
        has_header = not all(re.fullmatch(r"[-+\d.eE]+", name) for name in names)
        start = at + has_header
        has_commas = mark != "," and any(re.search(r"\d,\d", line) for line in lines[start:])
        table = pd.read_csv(
            file,
            sep=r"\s+" if mark == " " else mark,
            encoding=encoding,
            skiprows=start,
            header=None,
            names=range(len(names)),
            index_col=False,
            dtype=str if has_commas else {k: str for k, name in enumerate(names) if is_text(name)},
            keep_default_na=False,
            na_values=[""],
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except UnicodeDecodeError:
        raise InputError(f"{file}: not UTF-8 text; save it as UTF-8") from None
    except (pd.errors.ParserError, csv.Error) as error:
        raise InputError(f"{file}: not a table: {str(error).strip().rpartition('error: ')[2]}") from None
    table.index += start + 1
    return (table.set_axis(names, axis=1) if has_header else table).dropna(how="all")


def _cells(line: str, mark: str) -> list[str]:
    cells = line.split() if mark == " " else next(csv.reader([line.lstrip("# ")], delimiter=mark), [])
    return [cell.strip() for cell in cells]


def numbers(column: pd.Series, source: str) -> pd.Series:
    """With NaN for an empty cell. The decimal mark may be a comma, where no thousands could be meant."""
    if column.dtype.kind in "fiub":
        return column.astype(float)
    text = column.astype("string").str.replace("\u2212", "-").str.replace("[\\s\u00a0\u202f']", "", regex=True)
    text = text.mask(text.str.lower().isin(MISSING))
    if (commas := text[text.str.contains(",", na=False)]).size:
        if commas.str.fullmatch(rf"{_GROUPED}(,\d{{3}})+\.\d+").any():
            text = text.str.replace(",", "")
        elif commas.str.fullmatch(rf"{_GROUPED}(,\d{{3}})+").all():
            cause = "may have a decimal comma or a thousands separator; save the numbers without separators"
            raise InputError(f"{source}, line {commas.index[0]}: {column.name}: {commas.iloc[0]!r} {cause}")
        else:
            is_grouped = commas.str.fullmatch(rf"{_GROUPED}(\.\d{{3}})+,\d+").any()
            text = (text.str.replace(".", "") if is_grouped else text).str.replace(",", ".")
    values = pd.to_numeric(text, errors="coerce").astype(float)
    if (bad := column[np.isnan(values) & text.notna()]).size:
        raise InputError(
            f"{source}, line {bad.index[0]}: {column.name}: must be a number, not {str(bad.iloc[0])[:60]!r}"
        )
    return values
