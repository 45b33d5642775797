"""A recorded drive as a scenario, seen from one road user's seat, on a road inferred from the paths."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ....core.messages import Array
from ....core.road import Road, line_through
from ....core.smoothing import smoothed

LANE_WIDTH, SHOULDER, MOST_ASIDE = 3.5, 0.5, 5  # m, m, and lanes to either side
BEHIND, AHEAD = 60.0, 120.0  # m of road before and after the path
KINK_PERIOD = 25.0  # m over which a path's jitter and corners are spread
STRAIGHT = math.radians(12.0)  # within which a path keeps its heading while it only changes lane
ALIGNED = math.radians(25.0)  # from the road's direction, either way, for a path to show a lane
SENSOR_REACH = 200.0  # m; whoever never comes this near is left out
ON_FOOT, LORRY = 1.0, 7.0  # m of length below which a road user walks, and from which it is tall


def scenario_from(drive: pd.DataFrame, seat: Any, taken_over: float = math.inf) -> dict[str, Any]:
    """The mapping of a scenario. The others do as they did, and so does the ego until the time `taken_over`."""
    own = drive[drive["id"] == seat]
    start, end = own["time"].iloc[0], own["time"].iloc[-1]
    drive = drive[drive["time"].between(start, end)]
    apart = np.hypot(*(drive[axis] - np.interp(drive["time"], own["time"], own[axis]) for axis in "xy"))
    others = drive[(apart.groupby(drive["stint"]).transform("min") < SENSOR_REACH) & (drive["id"] != seat)]
    origin, actors = np.array([start, own["x"].iloc[0], own["y"].iloc[0], 0.0]), dict[str, Any]()

    def recorded(rows: pd.DataFrame) -> dict[str, Any]:
        waypoints = rows[["time", "x", "y", "heading"]].assign(heading=np.unwrap(rows["heading"])) - origin
        return {
            "size": rows[["length", "width"]].median().round(3).tolist(),
            "recording": waypoints.round(4).to_numpy().tolist(),
        }

    for _, rows in others.groupby("stint"):
        if len(rows) > 1:
            name, length = f"user_{rows['id'].iloc[0]}", rows["length"].median()
            look = {"kind": "pedestrian"} if length < ON_FOOT else {"height": 3.4 if length > LORRY else 1.5}
            actors[name if name not in actors else f"{name}_{len(actors)}"] = look | recorded(rows)
    road, lane = _road(*(rows.assign(x=rows["x"] - origin[1], y=rows["y"] - origin[2]) for rows in (own, others)))
    held = round(float(max(min(taken_over, end) - start, own["time"].iloc[1] - start)), 4)
    wanted = own["speed"][own["time"] >= start + held - 1e-3].max() if taken_over < end else own["speed"].max()
    ego = {"lane": lane(start + held), "speed": round(float(own["speed"].iloc[0]), 2), "hold_until": held}
    ego |= {"target_speed": round(float(wanted), 2), **recorded(own)}
    return {"duration": round(float(end - start), 4), "road": road, "ego": ego, "actors": actors}


def _road(own: pd.DataFrame, others: pd.DataFrame) -> tuple[dict[str, Any], Any]:
    """Along the seat's path, with a lane wherever anyone drives along it; and the seat's lane at a given time."""
    points = _line_along(own)
    probe = Road(line_through(points), 1, LANE_WIDTH, LANE_WIDTH, -LANE_WIDTH)
    lanes, own_lanes = dict[int, list[float]](), _lanes_of(own, probe)[0]
    for rows in (own, others[(others["speed"] > 1.0) & (others["length"] >= ON_FOOT)]):
        for lane, facing in zip(*_lanes_of(rows.iloc[:: len(rows) // 2000 + 1], probe), strict=True):
            if abs(facing) > math.cos(ALIGNED) and abs(lane) <= MOST_ASIDE:
                lanes.setdefault(int(lane), []).append(facing)
    ways = {lane: np.mean(facings) > 0.0 or lane in own_lanes for lane, facings in lanes.items()} | {0: True}
    right = max((lane for lane in ways if lane < 0 and not ways[lane]), default=min(ways) - 1) + 1
    left, first_oncoming = max(ways), min((lane for lane in ways if lane > 0 and not ways[lane]), default=max(ways) + 1)
    section = {
        "lanes": left - right + 1,
        "lane_width": LANE_WIDTH,
        "oncoming_lanes": left - first_oncoming + 1,
        "shoulders": [SHOULDER, SHOULDER],
        "centre_line": probe.points(np.arange(0.0, probe.length, 2.0), (left + right) * LANE_WIDTH / 2)
        .round(3)
        .tolist(),
    }
    return (
        section,
        lambda time: left - min(max(round(np.interp(time, own["time"], own_lanes)), right), first_oncoming - 1),
    )


def _line_along(own: pd.DataFrame) -> Array:
    """Points a metre apart. A path that only changes lane leaves the road straight."""
    path, headings = (own["x"] + 1j * own["y"]).to_numpy(), np.unwrap(own["heading"])
    way = np.exp(1j * np.median(headings))
    seen = (path - path[0]) / way
    if (np.ptp(headings) < 2 * STRAIGHT and abs(headings[-1] - headings[0]) < STRAIGHT / 4) or np.ptp(
        abs(seen)
    ) < LANE_WIDTH:
        path = path[0] + way * np.array([seen.real.min() - BEHIND, seen.real.max() + AHEAD])
    else:
        path = path[np.unique((np.abs(np.diff(path, prepend=path[0])) * (own["speed"] > 0.5)).cumsum() // 1, True)[1]]
        path = np.r_[path[0] - BEHIND * np.exp(1j * headings[0]), path, path[-1] + AHEAD * np.exp(1j * headings[-1])]
    travelled = np.r_[0.0, np.abs(np.diff(path)).cumsum()]
    even = np.interp(np.arange(0.0, travelled[-1]), travelled, path)
    return smoothed(np.column_stack([even.real, even.imag]), KINK_PERIOD)


def _lanes_of(rows: pd.DataFrame, probe: Road) -> tuple[Array, Array]:
    """Each row's lane, counted to the left from the line's, and the cosine of its heading on the road."""
    from scipy.spatial import KDTree

    near = probe.line[KDTree(np.column_stack([probe.line["x"], probe.line["y"]])).query(rows[["x", "y"]])[1]]
    aside = (rows["y"] - near["y"]) * near["cos"] - (rows["x"] - near["x"]) * near["sin"]
    return (aside / LANE_WIDTH).round().to_numpy(), np.cos(rows["heading"] - near["yaw"]).to_numpy()
