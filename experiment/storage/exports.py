"""The files made from the journal for other programs: a CSV table and JUnit XML."""

import re
from pathlib import Path
from typing import Any
from xml.sax.saxutils import XMLGenerator
from xml.sax.xmlreader import AttributesImpl

import pandas as pd

from .store import replacing

_GROUPS = ("scenario.", "suite.", "agent.", "perception", "predictor", "planner", "sim.", "sensors.")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_csv(rows: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = [name for name, kind in rows.dtypes.items() if kind.kind == "O"]
    guarded = rows.assign(**{name: rows[name].map(_as_text) for name in text}).rename(columns=_as_text)
    with replacing(path) as file:
        guarded.to_csv(file, index=False, lineterminator="\r\n")


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_junit(rows: pd.DataFrame, path: Path) -> None:
    """A test case for each episode: a collision is a failure, and an episode that could not run is an error."""
    counts = {"tests": len(rows), "failures": rows["collided"].sum(), "errors": (rows["status"] == "error").sum()}
    if skipped := (rows["status"] == "skipped").sum():
        counts["skipped"] = skipped
    overridden = [name for name in rows.attrs["parameters"] if name.startswith(_GROUPS)]
    with replacing(path) as file:
        xml = XMLGenerator(file, "utf-8", short_empty_elements=True)
        xml.startDocument()
        xml.startElement("testsuites", _attributes(**counts))
        xml.startElement("testsuite", _attributes(name="closecall", **counts, time=f"{rows['cpu_time'].sum():.3f}"))
        for start in range(0, len(rows), 1000):
            for row in rows.iloc[start : start + 1000].to_dict("records"):
                _write_case(xml, row, overridden)
        xml.endElement("testsuite")
        xml.endElement("testsuites")


def _write_case(xml: XMLGenerator, row: dict[str, Any], overridden: list[str]) -> None:
    # CI servers follow a test by its name, so the name leaves out the id, which changes with the code.
    settings = [f"{key}={row[key]}" for key in ("sim", "sensors", "seed", *overridden) if not pd.isna(row[key])]
    name = " ".join(filter(None, [row["scenario"], row["case"], *settings]))
    group = ".".join(filter(None, [row["agent"], row["suite"]]))
    is_ok = row["status"] == "ok"
    xml.characters("\n")
    xml.startElement("testcase", _attributes(classname=group, name=name, time=f"{row['cpu_time'] if is_ok else 0:.3f}"))
    if not is_ok or row["collided"]:
        tag, message = ("failure", _collision(row)) if is_ok else (row["status"], row["error"])
        xml.startElement(tag, _attributes(message=message))
        xml.characters(f"episode {row['episode_id']}")
        xml.endElement(tag)
    xml.endElement("testcase")


def _collision(row: dict[str, Any]) -> str:
    where = f"{row['collision_time']:.2f} s, at x = {row['collision_x']:.1f} m, y = {row['collision_y']:.1f} m"
    return f"hit {row['collided_with']} at {row['impact_speed']:.1f} m/s after {where}"


def _attributes(**values: Any) -> AttributesImpl:
    return AttributesImpl({key: _NOT_XML.sub("\ufffd", str(value)) for key, value in values.items()})
