"""Conflicts: stretches of time in which two road users are nearly on a collision course, and each as a scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..agents.risk.measures import Assumptions
from ..analysis.warning_scores import LOW_IS_DANGEROUS
from ..core.errors import InputError
from ..core.messages import Array
from ..scenarios.importers.drives.seats import scenario_from
from ..scenarios.loading import parse_scenario
from ..scenarios.schema import Scenario
from .measuring import MEASURES, RANGE, Gauge, Measures
from .sources import Source, drives_of

TTC, PET = 3.0, 1.0  # s below which there is a conflict; the second only where paths cross within the first
SEPARATE = 1.0  # s without one after which the next counts as another
KINDS = {
    30.0: "rear-end",
    85.0: "angled",
    150.0: "crossing",
    180.0: "head-on",
}  # up to so many degrees between headings
BEFORE, AFTER, LEAD = 6.0, 4.0, 1.0  # s of a scenario round a conflict, and by which its agent takes over before it


def find_conflicts(
    source: Source,
    measures: Measures = MEASURES,
    *,
    ttc: float = TTC,
    pet: float = PET,
    within: float = RANGE,
    assumptions: Assumptions | Mapping[str, float] | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """A row a conflict, the worst first, with each measure's worst value in it. The arguments are as for `assess`."""
    gauge = with_criteria(Gauge(measures, within, assumptions))
    gauge.load(drives_of(source, **reading))
    return grouped(pd.concat([critical(*batch, gauge.table, ttc, pet) for batch in gauge.batches()]), gauge)


def with_criteria(gauge: Gauge) -> Gauge:
    gauge.measures |= {name: name for name in ("ttc", "pet") if name not in gauge.measures}
    return gauge


def critical(
    rows: pd.DataFrame, first: Array, second: Array, table: pd.DataFrame, ttc: float, pet: float
) -> pd.DataFrame:
    """The rows of a batch that belong to a conflict, with how the two lie to each other."""
    near = np.flatnonzero((rows["ttc"] < ttc) | (rows["pet"] < pet))
    rows, own, other = rows.iloc[near].reset_index(drop=True), *(table.iloc[one[near]] for one in (first, second))
    own, other = own.reset_index(drop=True), other.reset_index(drop=True)
    dx, dy, vx, vy = (other[name] - own[name] for name in ("x", "y", "vx", "vy"))
    angle = np.degrees(np.arccos(np.cos(other["heading"] - own["heading"])))
    meeting = -(dx * vx + dy * vy) / (vx**2 + vy**2)
    crosses = angle.between(*list(KINDS)[::2]) & meeting.between(0.0, ttc)
    ahead = dx * np.cos(own["heading"]) + dy * np.sin(own["heading"])
    pair = own["stint"].clip(upper=other["stint"]) * len(table) + own["stint"].clip(lower=other["stint"])
    return rows.assign(_pair=pair, _angle=angle, _ahead=ahead)[(rows["ttc"] < ttc) | crosses]


def grouped(rows: pd.DataFrame, gauge: Gauge) -> pd.DataFrame:
    """Each conflict is seen from the one who has the other further ahead at its worst moment."""
    rows = rows.sort_values(["_pair", "time"], kind="stable", ignore_index=True)
    rows["_conflict"] = (rows["_pair"].diff().ne(0) | (rows["time"].diff() > SEPARATE)).cumsum()
    order = rows.assign(_ahead=-rows["_ahead"], ttc=rows["ttc"].round(3), pet=rows["pet"].round(3))
    worst = rows.loc[order.sort_values(["ttc", "pet", "time", "_ahead"]).drop_duplicates("_conflict").index]
    seen = rows.merge(worst[["_conflict", "id"]]).groupby("_conflict")
    found = worst.set_index("_conflict")
    kind = np.array(list(KINDS.values()))[np.searchsorted(list(KINDS), found["_angle"])]
    found = found[[name for name in ("drive", "id", "other", "time") if name in found]]
    found = found.assign(start=seen["time"].min(), end=seen["time"].max(), kind=kind)
    for name in gauge.measures:
        found[name] = seen[name].min() if name in LOW_IS_DANGEROUS else seen[name].max()
    return found.set_axis(pd.RangeIndex(1, len(found) + 1, name="conflict"))


def conflict_scenario(source: Source, conflict: Mapping[str, Any], seat: Any = None, **reading: Any) -> Scenario:
    """A row of `find_conflicts` as a scenario, with the agent in the `seat` of its `id`, or of its `other`."""
    return scenario_of(drives_of(source, **reading), conflict, conflict["id"] if seat is None else seat)


def around(drives: pd.DataFrame, conflict: Mapping[str, Any]) -> pd.DataFrame:
    """Everyone's rows from a little before a conflict until a little after its worst moment."""
    start = max(conflict["start"], conflict["time"] - BEFORE) - BEFORE
    return drives[
        (drives["drive"] == conflict.get("drive", "")) & drives["time"].between(start, conflict["time"] + AFTER)
    ]


def scenario_of(drives: pd.DataFrame, conflict: Mapping[str, Any], seat: Any) -> Scenario:
    if seat not in (conflict["id"], conflict["other"]):
        raise InputError(f"seat: must be {conflict['id']} or {conflict['other']}, not {seat!r}")
    drive = around(drives, conflict)
    if (drive["id"] == seat).sum() < 2:
        raise InputError(f"seat: {seat} has fewer than two rows about this conflict, so it has no path to drive")
    fields = scenario_from(drive, seat, conflict["start"] - LEAD)
    return parse_scenario({"name": "conflict"} | fields, f"the conflict at {conflict['time']:g} s, from {seat}")
