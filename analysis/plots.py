"""Plots of a few episodes step by step. Each takes rows from `load_episodes`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..core.errors import InputError
from .chart import Chart
from .layout import COLOURS, DASHES, Areas, Line, Panel, agent_numbers
from .loading import describe, log_paths, parameters_of, varying, with_logs

if TYPE_CHECKING:
    from ..core.road import Road
    from ..experiment.frames import Frame

_MOST_EPISODES = 14
_NEAR = 20.0  # m above the least clearance that its axis shows
_GREY, _DARK, _ASPHALT, _PAINT = "#8b94a3", "#27303d", "#f0f2f5", "#c3c9d3"
_MAP_SHAPE, _MAP_MARGIN = (525, 300), 15.0  # pixels of the axes; m round the paths
_MAP_REACH, _MAP_AHEAD = 30.0, 20  # m shown about the closest moment, and beyond the path in which a turn counts
_TURN = 0.5  # rad


def plot_timeline(episodes: pd.DataFrame, title: str = "Speed, risk and clearance") -> Chart:
    """Speed, risk as a multiple of its threshold (on a log scale), and clearance over time."""
    speed, clearance = Panel("speed (m/s)"), Panel("clearance (m)", height=110)
    risk = Panel("risk / threshold", height=110, y_range=(-2.3, 2.3), y_ticks={-2: "≤ 0.01", 0: "1", 2: "≥ 100"})
    for style, steps, collided in _series(episodes):
        time, pace = steps["time"], steps["speed"]
        with np.errstate(divide="ignore", invalid="ignore"):
            decades = np.log10(steps["risk"] / steps["threshold"]).clip(-2, 2)
        for panel, values in ((speed, pace), (risk, decades), (clearance, steps["clearance"])):
            panel.marks.append(style._replace(points=_xy(time, values)))
        if collided:
            speed.marks += [Line(_xy(time[-1:], pace[-1:]), style.colour, width=0, marker="x"), _key("collision", "x")]
    panels = [panel for panel in (speed, risk, clearance) if len(panel.extent(1))]
    risk.marks.append(Line(_xy([0, speed.extent(0).max()], 0), _GREY, "threshold", 1))
    near = _NEAR + clearance.extent(1).min(initial=np.inf)
    for panel, most in ((speed, np.inf), (clearance, near)):
        top = min(panel.extent(1).max(initial=1.0), most)
        panel.y_range = (-0.07 * top, 1.08 * top)
    return Chart(title, "time (s)", panels)


def plot_trajectories(episodes: pd.DataFrame, title: str = "Trajectories") -> Chart:
    """The ego's path in each episode, with every body where it was at the first collision, or else the least clearance.

    A turn on a map is drawn from above. Anything else is drawn along and across the road, which shows more.
    """
    from ..experiment.storage.steplog import read_log

    series = list(_series(episodes))
    closest = min(range(len(series)), key=lambda k: (series[k][1]["clearance"].min(), len(series[k][1]["time"])))
    stage, frames = read_log(log_paths(with_logs(episodes))[closest])
    road, steps = stage.road, series[closest][1]
    moment, along = int(steps["clearance"].argmin()), steps["s"].clip(0, len(road.line) - 1).astype(int)
    is_turn = np.ptp(np.unwrap(road.line["yaw"][along.min() : along.max() + _MAP_AHEAD])) > _TURN
    streets = stage.streets() if stage.streets and is_turn else ()
    axes = "xy" if len(streets) else "sd"
    paths = [_xy(*(each[axis] for axis in axes)) for _, each, _ in series]
    driven = np.concatenate(paths)
    if len(streets):
        is_near = np.hypot(*(driven - paths[closest][moment]).T) < _MAP_REACH
        chart = _map(title, streets, driven[is_near] if np.isfinite(steps["clearance"][moment]) else driven)
    else:
        chart = _strip(title, road.at(steps["s"][moment]), driven)
    marks = chart.panels[0].marks
    marks += _bodies(road, frames, moment, series[closest][0], axes)
    for (style, _, collided), points in zip(series, paths, strict=True):
        marks.append(style._replace(points=points))
        marks.append(Line(points[-1:], style.colour, width=0, marker="x" if collided else "o"))
        marks.append(_key("collision", "x") if collided else _key("end", "o"))
    return chart


def _strip(title: str, road: "Road", driven: NDArray[Any]) -> Chart:
    ends, across = (
        (float(driven[:, 0].min()) - 10, float(driven[:, 0].max()) + 15),
        np.r_[road.left, road.right, driven[:, 1]],
    )
    panel = Panel("d, to the left (m)", height=300, y_range=(float(across.min()) - 0.8, float(across.max()) + 0.8))
    panel.marks.append(Areas(_xy(np.repeat(ends, 2), [road.left, road.right, road.right, road.left])[None], _ASPHALT))
    for border in range(road.lanes + 1):
        dashes = () if border in (0, road.oncoming, road.lanes) else (6, 6)
        panel.marks.append(Line(_xy(ends, road.lane_centre(border) + road.lane_width / 2), _PAINT, "", 1, dashes))
    return Chart(title, "s, along the road (m)", [panel], x_range=ends)


def _map(title: str, streets: Any, driven: NDArray[Any]) -> Chart:
    """A metre is about as long either way."""
    from ..core.messages import STREET_KINDS

    middle, half = (driven.max(axis=0) + driven.min(axis=0)) / 2, np.ptp(driven, axis=0) / 2 + _MAP_MARGIN
    half = np.max(half / _MAP_SHAPE) * np.array(_MAP_SHAPE)
    (left, bottom), (right, top) = (middle - half).tolist(), (middle + half).tolist()
    panel = Panel("y (m)", height=_MAP_SHAPE[1], y_range=(bottom, top))
    pieces = np.split(streets, np.flatnonzero(np.diff(streets["shape"])) + 1)
    for piece in sorted(pieces, key=lambda piece: piece["kind"][0]):
        kind, points = STREET_KINDS[piece["kind"][0]], _xy(piece["x"], piece["y"])
        if (
            kind != "pavement"
            and (points.min(axis=0) < middle + half).all()
            and (points.max(axis=0) > middle - half).all()
        ):
            dashes = (6, 6) if kind == "broken line" else ()
            panel.marks.append(
                Areas(points[None], _ASPHALT) if kind == "asphalt" else Line(points, _PAINT, "", 1, dashes)
            )
    return Chart(title, "x (m)", [panel], x_range=(left, right))


def _bodies(road: "Road", frames: Sequence["Frame"], moment: int, style: Line, axes: str) -> Iterator[Line | Areas]:
    """Every body at one step, and the traces of the others up to it. `style` is that of the episode's ego."""
    from ..core.geometry import outlines

    bodies = np.array([frames[step].truth.bodies for step in np.unique(np.linspace(0, moment, 40).astype(int))])
    s, d = (np.where(bodies["height"] > 0, bodies[axis], np.nan) for axis in axes)  # an absent actor has no height
    then, is_other = bodies[-1], np.arange(bodies.shape[1]) > 0
    heading = then["yaw"] - (axes == "sd") * np.interp(then["s"], np.arange(len(road.line)), road.line["yaw"])
    boxes = outlines(s[-1], d[-1], heading, then["length"], then["width"])
    standing = ((s == s[0]) & (d == d[0])).all(axis=0) & (then["vx"] == 0) & (then["vy"] == 0)
    if (is_other & standing).any():
        yield Areas(boxes[is_other & standing], "#5d6675", "obstacle")
    if (moving := is_other & ~standing).any():
        yield Areas(boxes[moving & ~np.isnan(s[-1])], _GREY, f"others at {frames[moment].truth.time:.1f} s", 0.7)
        traces = np.pad(_xy(s.T, d.T)[moving], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        yield Line(traces.reshape(-1, 2), _GREY, "their paths", 1)
    if is_other.any():
        yield Areas(boxes[:1], style.colour, f"{style.label} at {frames[moment].truth.time:.1f} s", 0.35)


def _series(episodes: pd.DataFrame) -> Iterator[tuple[Line, dict[str, NDArray[Any]], bool]]:
    """For each episode: its line's style and label, its steps, and whether it collided."""
    from ..experiment.storage.steplog import read_scalars

    logged = with_logs(episodes)
    if len(logged) > _MOST_EPISODES:
        raise InputError(f"{len(logged)} episodes are too many to tell apart; choose at most {_MOST_EPISODES} rows")
    naming, numbers = _naming_columns(logged), agent_numbers(logged)
    for place, (path, row) in enumerate(zip(log_paths(logged), logged.to_dict("records"), strict=True)):
        table = read_scalars(path)
        steps = {
            name: table[name].to_numpy()
            for name in ("time", "x", "y", "s", "d", "speed", "risk", "threshold", "clearance")
        }
        # One agent's episodes need a colour each. Among several agents, colour tells the agent.
        number = place if len(numbers) == 1 < len(logged) else numbers[row["agent"]]
        dashes = DASHES[(number if len(numbers) == len(logged) else place) % len(DASHES)]
        label = " ".join(filter(None, (describe(name, row[name]) for name in naming)))
        style = Line(np.zeros((0, 2)), COLOURS[number % len(COLOURS)], label, dashes=dashes)
        yield style, steps, row["status"] == "ok" and bool(row["collided"])


def _naming_columns(episodes: pd.DataFrame) -> list[str]:
    """The agent, and as few more columns as tell the episodes apart."""
    columns = ["agent"]
    others = ["scenario", *parameters_of(episodes), "sensors", "sim", "seed", "case", "code_version", "episode_id"]
    for name in varying(episodes, others):
        if episodes.duplicated([*columns, name]).sum() < episodes.duplicated(columns).sum():
            columns.append(name)
    return columns


def _key(label: str, marker: str) -> Line:
    """A legend entry for a marker that is drawn in each episode's own colour."""
    return Line(np.zeros((0, 2)), _DARK, label, 0, marker=marker)


def _xy(x: ArrayLike, y: ArrayLike) -> NDArray[Any]:
    return np.stack(np.broadcast_arrays(x, y), axis=-1).astype(float)
