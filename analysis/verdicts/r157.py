"""Cut-ins as UN R157 judges them: what it requires, what its reference drivers avoid, and what the agent did."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from ...agents.reference import cut_in
from ...agents.reference.models import INTRUSION, MODELS, Other, required_ttc
from ...core.road import direction_at
from ...core.specs import STEP
from ...experiment.diagnosis.runs import stored_scenario
from ...scenarios.schema import Scenario
from ...sim.traffic.opening import rehearse, set_up
from ..chart import Chart
from ..layout import Areas, Line, Panel
from ..statistics import flags

KPH = 3.6
GRID = ["ego_kph", "other_kph", "gap", "lateral_speed"]
COLUMNS = ["agent", "case", "episode_id", "on_grid", *GRID, "intrusion_ttc", "required", *MODELS, "avoided"]
_CELL = (("gap", 1.0), ("lateral_speed", 0.1))  # the least size of a case on the map
KINDS = {
    "avoided": "#d6e6f2",
    "hit, as by every reference": "#aab2bf",
    "hit, though a reference avoids it": "#f6b54e",
    "hit, though R157 forbids it": "#8a1c00",
}


def cut_ins_of(episodes: pd.DataFrame, any_scenario: bool) -> pd.DataFrame:
    """A row for each episode of the cut-in grids. With `any_scenario`, others are played to see if someone cuts in."""
    ran, rows = episodes[episodes["status"] == "ok"], []
    on_grid = ran.reindex(columns=GRID).notna().all(axis=1)
    ran = ran.assign(on_grid=on_grid, avoided=~(flags(ran, "collided") | flags(ran, "off_road")))
    from_grid, from_file = cache(_from_grid), cache(_from_scenario)
    for row in ran[on_grid | any_scenario].to_dict("records"):
        if row["on_grid"]:
            found = from_grid(*(row[name] for name in GRID))
        else:
            found = from_file(stored_scenario(row["out"], row["episode_id"]).model_dump_json())
        rows += [row | found] if found else []
    return pd.DataFrame(rows, columns=COLUMNS)


def _from_grid(ego_kph: float, other_kph: float, gap: float, lateral_speed: float) -> dict[str, bool | float]:
    return cut_in.verdicts(cut_in.grid_case(ego_kph / KPH, other_kph / KPH, gap, lateral_speed))


def _from_scenario(dumped: str) -> dict[str, bool | float]:
    """Of the first body to enter the lane from beside it, ahead of an ego that holds its speed and is the faster."""
    scenario = Scenario.model_validate_json(dumped)
    for case in () if scenario.traffic else _courses(scenario):
        inside = [other for other in case.course if other.intrusion > INTRUSION]
        if inside and case.course[0].intrusion <= 0.0 and inside[0].gap > 0.0 and 0.0 < inside[0].speed < case.speed:
            values = round(KPH * case.speed), round(KPH * inside[0].speed), inside[0].gap, inside[0].approach
            return dict(zip(GRID, values, strict=True)) | cut_in.verdicts(case)
    return {}


def _courses(scenario: Scenario) -> Iterator[cut_in.CutIn]:
    played = rehearse(set_up(scenario))
    bodies = played.moving[:: round(cut_in.STEP / STEP)]
    ego, speed = bodies[:, 0], float(np.hypot(bodies["vx"], bodies["vy"])[:, 0].max())
    road = played.road.at(float(ego["s"][0]))
    for body in bodies.T[1:]:
        other, own = body[body["height"] > 0], ego[body["height"] > 0]
        yaw = np.array([direction_at(played.road.line, s)[0] for s in other["s"].tolist()])
        lengths, aside = other["length"] + own["length"], other["d"] - own["d"]
        columns = (
            other["s"] - own["s"] - lengths / 2,
            np.abs(aside) - (other["width"] + own["width"]) / 2,
            (road.lane_width + other["width"]) / 2 - np.abs(other["d"] - road.lane_centre(road.lane_at(ego["d"][0]))),
            other["vx"] * np.cos(yaw) + other["vy"] * np.sin(yaw),
            (other["vx"] * np.sin(yaw) - other["vy"] * np.cos(yaw)) * np.sign(aside),
            lengths,
        )
        yield cut_in.CutIn(speed, [Other(*row) for row in np.transpose(columns).tolist()])


def kinds_of(cut_ins: pd.DataFrame) -> pd.Series:
    conditions = [cut_ins["avoided"], cut_ins["required"], cut_ins[list(MODELS)].any(axis=1)]
    avoided, like_all, worse, forbidden = KINDS
    return pd.Series(np.select(conditions, [avoided, forbidden, worse], like_all), cut_ins.index)


def tally_of(cut_ins: pd.DataFrame) -> pd.DataFrame:
    """By agent: its cases, those that had to be avoided, those of them that it hit, and who crashes in how many."""
    counts = {"cases": True, "required": cut_ins["required"], "violations": cut_ins["required"] & ~cut_ins["avoided"]}
    counts |= {"crashes": ~cut_ins["avoided"], **{name: ~cut_ins[name] for name in MODELS}}
    return pd.DataFrame(counts).groupby(cut_ins["agent"]).sum()


def maps_of(cut_ins: pd.DataFrame) -> list[Chart]:
    """Gap against lateral speed for each pair of speeds, those with the most violations and crashes first."""
    kinds, charts = kinds_of(cut_ins), []
    steps = [max(np.diff(np.unique(cut_ins[name].round(6)), append=np.inf).min(), least) / 2 for name, least in _CELL]
    half = np.where(np.isfinite(steps), steps, [least for _, least in _CELL])
    low, high = cut_ins[GRID[2:]].min() - half, cut_ins[GRID[2:]].max() + half
    corners = half * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    for (ego_kph, other_kph), rows in cut_ins.groupby(GRID[:2]):
        panels = []
        for agent, own in rows.groupby("agent"):
            places = own[GRID[2:]].to_numpy(float)[:, None]
            marks: list[Line | Areas] = [
                Areas(places[kinds[own.index] == kind] + corners, colour, kind) for kind, colour in KINDS.items()
            ]
            marks += [_boundary((ego_kph - other_kph) / KPH)] if own["on_grid"].all() else []
            panels.append(Panel("lateral speed (m/s)", marks, 150, (low.iloc[1], high.iloc[1]), title=str(agent)))
        title = f"Cut-in at {other_kph:g} km/h, ahead of {ego_kph:g} km/h"
        badness = (rows["required"] & ~rows["avoided"]).sum(), (~rows["avoided"]).sum()
        charts.append((badness, Chart(title, "gap (m)", panels, (low.iloc[0], high.iloc[0]))))
    return [chart for _, chart in sorted(charts, key=lambda pair: pair[0], reverse=True)]


def _boundary(closing: float) -> Line:
    lateral = np.linspace(0.05, 4.0, 160)
    gaps = closing * (((cut_in.LANE - cut_in.WIDTH) / 2 + INTRUSION) / lateral + required_ttc(closing))
    return Line(np.column_stack([gaps, lateral]), "#27303d", "R157 forbids a hit to the right", 1.2)
