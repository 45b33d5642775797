"""An assessment's report.html: one page that needs no other file and no network."""

import math
from base64 import b64encode
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import __version__
from ..analysis.chart import Chart
from ..analysis.layout import COLOURS, Areas, Panel
from ..analysis.templates import rendered
from ..experiment.storage.store import replacing
from .conflicts import around
from .measuring import Gauge

LISTED, FILMED = 200, 30  # conflicts
NEAR, MOST_SHOWN, PICTURE = 60.0, 40, 0.1  # m from the road user, others in a film, and s between its pictures
TITLES = {
    "ttc": "TTC, s",
    "thw": "Headway, s",
    "drac": "DRAC, m/s²",
    "pet": "PET, s",
    "btn": "BTN",
    "stn": "STN",
    "ttr": "TTR, s",
    "rss": "RSS margin, m",
    "evasive_accel": "Evasive accel., m/s²",
    "collision_probability": "Collision probability",
    "potential": "Potential",
    "occupancy": "Occupancy, 1/s",
}


def write_report(path: Path, name: str, gauge: Gauge, conflicts: pd.DataFrame, facts: dict[str, Any]) -> None:
    here, table = Path(__file__).parent, gauge.table
    script = (here / "report.js").read_text(encoding="utf-8")
    listed = conflicts.head(LISTED).reset_index().to_dict("records")
    spans = table.groupby("drive", observed=True)["time"].agg(np.ptp)
    page = rendered(
        here / "report.html.j2",
        lambda value: "∞" if value == math.inf else f"{value:,.2f}".replace("-", "−"),
        name=name,
        version=__version__,
        users=len(table[["drive", "id"]].drop_duplicates()),
        seconds=spans.sum(),
        count=len(conflicts),
        kinds=conflicts["kind"].value_counts().to_dict(),
        listed=listed,
        titles={measure: TITLES.get(measure, measure) for measure in gauge.measures},
        films={row["conflict"]: _film(table, row, gauge) for row in listed[:FILMED]},
        charts=[_histogram(conflicts["ttc"], facts["ttc"])] if np.isfinite(conflicts["ttc"]).any() else [],
        assumed=gauge.assumed,
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        **facts,
    )
    with replacing(path) as file:
        file.write(page.encode(errors="replace"))


def _histogram(least: pd.Series, limit: float) -> Chart:
    counts, edges = np.histogram(least[np.isfinite(least)], 12, (0.0, limit))
    bars = [[(a, 0), (b, 0), (b, n), (a, n)] for a, b, n in zip(edges, edges[1:] - limit / 200, counts, strict=False)]
    ticks = {float(n): str(n) for n in range(0, counts.max() + 1, math.ceil(max(counts.max(), 1) / 4))}
    panel = Panel(
        "conflicts", [Areas(np.array(bars), COLOURS[0])], y_range=(0.0, 1.08 * max(counts.max(), 1)), y_ticks=ticks
    )
    return Chart("Conflicts by their least time to collision", "time to collision, s", [panel])


def _film(table: pd.DataFrame, conflict: dict[str, Any], gauge: Gauge) -> dict[str, Any]:
    """On the axes of the conflict's `id` at its worst moment, with the pair first."""
    pair, drive = [conflict["id"], conflict["other"]], around(table, conflict)
    shared = drive[drive["id"].isin(pair)].groupby("time").size()
    times = shared.index[shared == 2].to_numpy()
    times = np.union1d(times[np.unique((times - times[0] + 1e-6) // PICTURE, return_index=True)[1]], conflict["time"])
    drive = drive[drive["time"].isin(times)]
    own = drive[drive["id"] == pair[0]].set_index("time")
    origin, turn = complex(*own.loc[conflict["time"], ["x", "y"]]), own.loc[conflict["time"], "heading"]
    apart = np.hypot(*(drive[axis] - own[axis].reindex(drive["time"]).to_numpy() for axis in "xy"))
    nearest = apart.groupby(drive["id"], observed=True).min().sort_values()
    bodies = []
    for name in list(dict.fromkeys([*pair, *nearest.index[nearest < NEAR]]))[:MOST_SHOWN]:
        rows = drive[drive["id"] == name].set_index("time").reindex(times)
        places = (rows["x"] + 1j * rows["y"] - origin).to_numpy() * np.exp(-1j * turn)
        poses = np.column_stack([places.real, places.imag, rows["heading"] - turn, rows["speed"]]).round(2).tolist()
        size = rows[["length", "width"]].median().round(2).tolist()
        bodies.append(
            {"name": str(name), "size": size, "poses": [None if math.isnan(pose[0]) else pose for pose in poses]}
        )
    timer = Gauge("ttc", math.inf, gauge.assumed)
    timer.load(drive[drive["id"].isin(pair)].sort_values(["stint", "time"], ignore_index=True))
    ttc = timer.whole().drop_duplicates("time")["ttc"].tolist()
    return {
        "times": times.round(2).tolist(),
        "moment": int(np.searchsorted(times, conflict["time"])),
        "bodies": bodies,
        "ttc": [round(value, 2) if value < 60.0 else None for value in ttc],
    }
