"""An episode from above, with what the agent saw and chose, as a little data that the report's page can play."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...core.messages import STREET, STREET_KINDS, Array
from ...core.road import Road
from ...experiment.diagnosis.explanation import Explanation
from ...experiment.diagnosis.moments import TITLES, moments_in, threat_of
from ...experiment.frames import Frame, Stage
from ...experiment.storage.predictions import STEP_STRIDE, TICK_STRIDE
from ...experiment.storage.steplog import read_log, read_scalars

BEFORE, AFTER = 240, 60  # steps about the moment that matters
NEAR, FURTHEST = 70.0, 200.0  # m from the ego within which all is kept, and within which the threat is
MOST_BODIES, LEAST_WEIGHT = 40, 0.05
TRACK, SCENERY, ALARM = range(3)  # kinds of box


def film_of(log: Path, explanation: Explanation | None) -> dict[str, Any]:
    """About the collision or the least clearance, or else the end. Places are in metres from the ego's then.

    There is a picture for each step whose predictions are logged, and the page moves the bodies between them.
    """
    scalars, (stage, frames) = read_scalars(log), read_log(log)
    clearance = scalars["clearance"].to_numpy()
    moment = int(clearance.argmin()) if np.isfinite(clearance).any() else len(frames) - 1
    first, last = max(moment - BEFORE, 0) // STEP_STRIDE * STEP_STRIDE, min(moment + AFTER, len(frames) - 1)
    steps = sorted({*range(first, last, STEP_STRIDE), moment, last})
    shown, threat = [frames[step] for step in steps], threat_of(frames, moment)
    bodies = np.array([frame.truth.bodies for frame in shown])
    apart = np.where(bodies["height"] > 0, np.hypot(*(bodies[axis] - bodies[axis][:, :1] for axis in "xy")), np.inf)
    pieces = np.where(bodies["id"][0] == threat, apart[steps.index(moment)], np.inf)  # a wall has many
    ranks = np.where(np.arange(len(pieces)) == pieces.argmin(), 0.0, apart.min(axis=0))
    bodies = bodies[:, np.argsort(ranks, kind="stable")[: min((ranks < NEAR).sum(), MOST_BODIES)]]
    ego = bodies[steps.index(moment), 0]
    origin = np.array([ego["x"], ego["y"]])
    poses = np.stack([bodies["x"] - origin[0], bodies["y"] - origin[1], np.unwrap(bodies["yaw"], axis=0)], axis=-1)
    moments = explanation.moments if explanation else moments_in(stage, shown, threat)
    marks = [(round(time, 2), title) for name, title in TITLES.items() if (time := moments.get(name)) is not None]
    series = {
        name: scalars[name].to_numpy()[first : last + 1] for name in ("time", "speed", "throttle", "brake", "steer")
    }
    with np.errstate(divide="ignore", invalid="ignore"):
        series["risk"] = (scalars["risk"].to_numpy() / scalars["threshold"].to_numpy())[first : last + 1]
    watched = bodies[:, : 1 + bool(threat)].ravel()
    watched = watched[(watched["height"] > 0) & (np.abs(watched["s"] - ego["s"]) < 2.0 * FURTHEST)]
    return {
        "time": [round(frame.truth.time, 2) for frame in shown],
        "moment": round(shown[steps.index(moment)].truth.time, 2),
        "turn": round(float(np.interp(ego["s"], np.arange(len(stage.road.line)), stage.road.line["yaw"])), 3),
        "has_threat": bool(threat),
        "names": [stage.names[body] for body in bodies["id"][0]],
        "sizes": np.column_stack([bodies["length"].max(axis=0), bodies["width"].max(axis=0)]).round(2).tolist(),
        "poses": [_track(*both) for both in zip(poses.swapaxes(0, 1), bodies["height"].T > 0, strict=True)],
        "road": [[kind, _flat(points - origin)] for kind, points in _road(stage, watched)],
        "lines": list(_lines(stage, shown, origin)),
        "beliefs": [
            _beliefs(frames[step], stage.road, origin)
            | {"futures": _futures(frames[step - step % STEP_STRIDE], origin)}
            for step in steps
        ],
        "series": {
            name: [round(x, 2) if math.isfinite(x) else None for x in one.tolist()] for name, one in series.items()
        },
        "layers": scalars["layer"].to_pylist()[first : last + 1],
        "marks": sorted(marks, key=lambda mark: mark[0]),
        "explanation": explanation.lines() if explanation else [],
    }


def _beliefs(frame: Frame, road: Road, origin: Array) -> dict[str, Any]:
    """Tracks as rows of kind, pose, size and velocity, and the plan's path."""
    scene, plan = frame.scene, frame.plan
    beliefs: dict[str, Any] = {"tracks": [], "plan": []}
    if plan and len(plan.path):
        beliefs["plan"] = _flat(road.points(plan.path["s"][::2], plan.path["d"][::2]) - origin)
    if not scene:
        return beliefs
    tracks, kinds = scene.tracks, np.where(scene.tracks["scenery"], SCENERY, TRACK)
    if plan and plan.predictions and plan.cause >= 0:
        kinds[plan.predictions.hypotheses["track"][plan.cause]] = ALARM
    # A long piece of the static map bends with the road, which a box cannot show.
    is_shown = (np.abs(tracks["s"] - scene.ego.s) < FURTHEST) & ((kinds != SCENERY) | (tracks["length"] < 10.0))
    places = tracks["x"] - origin[0], tracks["y"] - origin[1]
    table = np.column_stack([kinds, *places, *(tracks[name] for name in ("yaw", "length", "width", "vx", "vy"))])
    return beliefs | {"tracks": np.nan_to_num(table[is_shown]).round(2).tolist()}


def _futures(frame: Frame, origin: Array) -> list[tuple[float, list[float]]]:
    """The weight and path of each likely prediction that moves."""
    if not (frame.plan and frame.plan.predictions):
        return []
    hypotheses, poses, _ = frame.plan.predictions
    paths = np.stack([poses[axis][:, ::TICK_STRIDE] for axis in "xy"], axis=-1) - origin
    likely = np.flatnonzero(~hypotheses["stands"] & (hypotheses["weight"] > LEAST_WEIGHT))
    return [(round(float(hypotheses["weight"][row]), 2), _flat(paths[row])) for row in likely]


def _flat(points: Array) -> list[float]:
    return list(np.nan_to_num(points).round(1).ravel().tolist())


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
