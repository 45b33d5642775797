"""An episode from above, as a little data that the report's page can play."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..core.messages import STREET, STREET_KINDS, Array
from ..core.road import Road
from ..experiment.frames import Frame, Stage
from ..experiment.storage.steplog import read_log, read_scalars

BEFORE, AFTER, STRIDE = 120, 30, 2  # steps about the moment that matters, and between pictures
NEAR, MOST_BODIES = 70.0, 40  # m from the ego's place at any of those steps


def film_of(log: Path) -> dict[str, Any]:
    """About the collision or the least clearance, or else the end. Places are in metres from the ego's then."""
    clearance = read_scalars(log)["clearance"].to_numpy()
    stage, frames = read_log(log)
    moment = int(clearance.argmin()) if np.isfinite(clearance).any() else len(frames) - 1
    steps = sorted(
        {*range(moment, max(moment - BEFORE, 0) - 1, -STRIDE), *range(moment, min(moment + AFTER, len(frames)), STRIDE)}
    )
    shown = [frames[step] for step in steps]
    bodies = np.array([frame.truth.bodies for frame in shown])
    apart = np.hypot(*(bodies[axis] - bodies[axis][:, :1] for axis in "xy"))
    apart = np.where(bodies["height"] > 0, apart, np.inf).min(axis=0)
    bodies = bodies[:, np.argsort(apart, kind="stable")[: min((apart < NEAR).sum(), MOST_BODIES)]]
    ego = bodies[steps.index(moment), 0]
    origin = np.array([ego["x"], ego["y"]])
    poses = np.stack([bodies["x"] - origin[0], bodies["y"] - origin[1], bodies["yaw"]], axis=-1)
    return {
        "time": [round(frame.truth.time, 2) for frame in shown],
        "moment": steps.index(moment),
        "turn": round(float(np.interp(bodies["s"][0, 0], np.arange(len(stage.road.line)), stage.road.line["yaw"])), 3),
        "speed": np.hypot(bodies["vx"], bodies["vy"])[:, 0].round(1).tolist(),
        "emergency": [int(bool(frame.plan and frame.plan.emergency)) for frame in shown],
        "sizes": np.column_stack([bodies["length"].max(axis=0), bodies["width"].max(axis=0)]).round(2).tolist(),
        "poses": [
            _track(pose, there) for pose, there in zip(poses.swapaxes(0, 1), bodies["height"].T > 0, strict=True)
        ],
        "road": [[kind, (points - origin).round(1).ravel().tolist()] for kind, points in _road(stage, bodies[:, 0])],
        "lines": list(_lines(stage, shown, origin)),
    }


def _lines(stage: Stage, shown: list[Frame], origin: Array) -> Iterator[list[Any]]:
    """Each stop line's pose, and for a light the number of its state in each picture."""
    for x, y, yaw, _, light in () if stage.lines is None else np.unique(stage.lines).tolist():
        states = "".join(str(one.truth.lights[light]) for one in shown if light >= 0 and one.truth.lights is not None)
        if np.hypot(*((x, y) - origin)) < NEAR:
            yield [*np.round([*((x, y) - origin), yaw], 2).tolist(), states]


def _track(poses: Array, is_there: Array) -> list[list[float]]:
    """A pose for each picture, or one for all if it stands still; empty where it is absent."""
    listed: list[list[float]] = [
        pose if there else [] for pose, there in zip(poses.round(2).tolist(), is_there, strict=True)
    ]
    return listed[:1] if all(pose == listed[0] for pose in listed) else listed


def _road(stage: Stage, driven: Array) -> list[tuple[str, Array]]:
    streets: Array = stage.streets() if stage.streets else np.empty(0, STREET)
    if not len(streets):
        return _strip(stage.road, np.arange(driven["s"].min() - NEAR, driven["s"].max() + NEAR, 4.0))
    path, shapes = np.column_stack([driven["x"], driven["y"]])[:, None], []
    for piece in np.split(streets, np.flatnonzero(np.diff(streets["shape"])) + 1):
        points = np.column_stack([piece["x"], piece["y"]])
        if (
            piece["kind"][0]
            and np.maximum(points.min(axis=0) - path, path - points.max(axis=0)).max(axis=2).min() < NEAR
        ):
            shapes.append((STREET_KINDS[piece["kind"][0]], points))
    return sorted(shapes, key=lambda shape: shape[0] != "asphalt")


def _strip(road: Road, along: Array) -> list[tuple[str, Array]]:
    shapes = [("asphalt", np.vstack([road.points(along, road.left), road.points(along[::-1], road.right)]))]
    for border in range(road.lanes + 1):
        kind = "solid line" if border in (0, road.oncoming, road.lanes) else "broken line"
        shapes.append((kind, road.points(along, road.lane_centre(border) + road.lane_width / 2)))
    return shapes
