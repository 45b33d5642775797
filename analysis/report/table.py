"""Every episode as columns, which the report's page filters, sorts and compares."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.shell import command_line
from ...experiment.diagnosis.explanation import Explanation
from ..loading import describe, parameters_of, varying
from ..statistics import case_columns, flags

OUTCOMES = ("collided", "collided, unavoidable", "off road", "clear", "error")
DIGITS = {"impact_speed": 1, "min_clearance": 2, "min_ttc": 2, "trigger_time": 2}
UNEXPLAINED, NO_STAGE = "not explained", "no stage"


def command_for(verb: str, out: Path) -> str:
    """The start of a command that works from any folder, quoted for this platform's shell. An id needs no quotes."""
    return command_line(["closecall", verb, str(out.resolve())])


def causes_of(episodes: pd.DataFrame, explanations: Mapping[str, Explanation]) -> pd.Series:
    """What lost each episode; empty for one that was not lost."""
    named = episodes["episode_id"].map({key: one.stage for key, one in explanations.items() if one.stage})
    unavoidable = ~episodes["avoidable"].fillna(True).astype(bool)
    causes = named.astype(object).where(named.notna(), np.where(unavoidable, "none", UNEXPLAINED))
    return causes.replace("none", NO_STAGE).where(flags(episodes, "collided") | flags(episodes, "off_road"), "")


def case_names(episodes: pd.DataFrame) -> pd.Series:
    names = episodes["case"]
    for key in (
        key for key in varying(episodes, parameters_of(episodes)) if "." in key and not key.startswith("agent.")
    ):
        names = (names + " " + episodes[key].map(lambda value, key=key: describe(key, value))).str.strip()
    return names


def case_numbers(episodes: pd.DataFrame) -> pd.Series:
    """The same for episodes that faced the same. Sensors and simulators are part of an agent's label."""
    keys = [name for name in case_columns(episodes) if name.split(".")[0] not in ("sim", "sensors")]
    return episodes.groupby(keys, dropna=False).ngroup()


def table_of(episodes: pd.DataFrame, filmed: set[str]) -> dict[str, Any]:
    """Columns with few values hold indices into a list of them."""
    collided, blameless = flags(episodes, "collided"), ~episodes["avoidable"].fillna(True).astype(bool)
    kinds = collided & ~blameless, collided, flags(episodes, "off_road"), episodes["status"] == "ok"
    columns: dict[str, Any] = {
        "id": episodes["episode_id"].tolist(),
        "case": case_names(episodes).tolist(),
        "seed": episodes["seed"].tolist(),
        "pair": case_numbers(episodes).tolist(),
        "log": episodes["episode_id"].isin(filmed).astype(int).tolist(),
        "outcome": np.select(kinds, range(len(kinds)), len(kinds)).tolist(),
    }
    for name, digits in DIGITS.items():  # rounded once, and to the digits that are shown
        columns[name] = [None if value != value else round(value, digits) for value in episodes[name].tolist()]
    names: dict[str, Sequence[str]] = {"outcome": OUTCOMES}
    for name in ("group", "whole", "scenario", "agent", "cause"):
        codes, values = pd.factorize(episodes[name], sort=True)
        columns[name], names[name] = codes.tolist(), list(values)
    return {"columns": columns, "names": names, "digits": DIGITS}
