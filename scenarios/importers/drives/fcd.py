"""SUMO's floating car data: the middle of the front bumper, and degrees clockwise from north."""

import gzip
import math
from array import array
from collections.abc import Mapping
from pathlib import Path
from xml.parsers import expat

import numpy as np
import pandas as pd

from ....core.errors import InputError

SIZES = {"vehicle": (5.0, 1.8), "person": (0.215, 0.478)}  # m: SUMO's defaults; the file gives none
NUMBERS = ("time", "x", "y", "angle", "speed", "length", "width", "line")


def read_fcd(file: Path, sizes: Mapping[str, tuple[float, float]]) -> pd.DataFrame:
    """`sizes` gives the length and width of vehicle types. It is read as a stream, as such files grow large."""
    parser, values, ids, time = expat.ParserCreate(), array("d"), list[str](), math.nan

    def refuse(cause: str) -> InputError:
        return InputError(f"{file}, line {parser.CurrentLineNumber}: {cause}")

    def start(tag: str, given: dict[str, str]) -> None:
        nonlocal time
        try:
            if tag == "timestep":
                parts = reversed(given["time"].split(":"))  # --human-readable-time gives days, hours and minutes
                time = sum(float(part) * unit for part, unit in zip(parts, (1, 60, 3600, 86400), strict=False))
            elif tag in SIZES and not given.get("vehicle"):  # which names the one that a person rides in
                pose = float(given["x"]), float(given["y"]), float(given.get("angle", "nan"))
                size = sizes.get(given.get("type", ""), SIZES[tag])
                values.extend((time, *pose, float(given.get("speed", "nan")), *size, parser.CurrentLineNumber))
                ids.append(given["id"])
        except KeyError as error:
            raise refuse(f"{tag}: needs the attribute {error.args[0]}") from None
        except ValueError as error:
            raise refuse(f"{tag}: {error}") from None

    def entity(name: str, *_: object) -> None:
        raise refuse(f"declares the entity {name!r}, and entities are not read")

    def comment(text: str) -> None:
        if 'fcd-output.geo value="true"' in text:
            raise refuse("holds longitudes and latitudes; run SUMO without --fcd-output.geo")

    parser.StartElementHandler, parser.EntityDeclHandler, parser.CommentHandler = start, entity, comment
    try:
        with gzip.open(file) if file.suffix.lower() == ".gz" else file.open("rb") as stream:
            parser.ParseFile(stream)
    except expat.ExpatError as error:
        raise InputError(f"{file}, line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}") from None
    table = pd.DataFrame(np.reshape(values, (-1, len(NUMBERS))), columns=NUMBERS).assign(id=ids, at_front=True)
    table["heading"] = np.radians(90.0 - table.pop("angle"))
    return table.set_index(table.pop("line").astype(int))
