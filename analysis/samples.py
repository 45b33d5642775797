"""One episode's tracks and predictions, each set against the truth."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.contact import body_box
from ..core.geometry import box, distance, half_extents
from ..core.heights import is_level_with
from ..core.jit import kernel
from ..core.matching import bodies_under, true_box
from ..core.messages import TICK, Array, Bodies, Ego, Tracks, record
from ..core.road import Line, Sections, beyond_kerb, beyond_lanes, direction_at, road_motion
from ..core.specs import STEP
from ..experiment.frames import Frame, Stage
from ..experiment.storage.predictions import STEP_STRIDE

IN_VIEW = 3  # returns in a scan
NEAR_ROAD, FURTHEST = 12.0, 150.0  # m beyond a kerb, and from the ego, within which a body should be known
MOVING = 0.5  # m/s

_SAMPLE = record(
    "body length width height distance speed returns tracked occupied moves is_false gap_error "
    "error_s error_d error_vs error_vd sigma_s sigma_d sigma_vs sigma_vd accel_s accel_d"
)


def class_of(length: Array, width: Array, height: Array) -> Array:
    """By size, which every simulator and every log has."""
    is_tall, longest = height >= 1.0, np.maximum(length, width)
    classes = {
        "nothing": longest == 0.0,
        "pedestrian": is_tall & (longest <= 1.0),
        "two-wheeler": is_tall & (width <= 1.0) & (longest <= 2.6),
        "car or van": is_tall & (width >= 1.4) & (width <= 2.7) & (length >= 3.0) & (length <= 6.5),
        "lorry or bus": (height >= 2.0) & (width >= 2.0) & (length > 6.5),
    }
    return np.select(list(classes.values()), list(classes), "other")


def perception_samples(stage: Stage, frames: Sequence[Frame], least_returns: int = IN_VIEW) -> pd.DataFrame:
    """A row for each body in view at each step, and for each false positive. Where the log has no count of returns,
    every body counts as in view."""
    line, sections, tables = stage.road.line, stage.road.sections, [np.empty(0, _SAMPLE)]
    everything = np.full(len(stage.names), 255, np.uint8)
    for truth, _, scene, *_ in frames:
        returns = everything if truth.returns is None else truth.returns.copy()
        found = scene and _against_truth(scene.tracks, scene.ego, truth.bodies, returns, line, sections)
        tables.append(tables[0] if found is None else found)
    rows = pd.DataFrame(np.concatenate(tables))
    rows["time"] = np.repeat([frame.truth.time for frame in frames], list(map(len, tables[1:])))
    rows["class"] = class_of(rows["length"], rows["width"], rows["height"])
    rows = _with_delays(rows)
    rows = rows[(rows["returns"] >= least_returns) | (rows["is_false"] > 0)]
    for name, along, across in (("position", "s", "d"), ("velocity", "vs", "vd")):
        errors, sigmas = (rows[[f"{kind}_{along}", f"{kind}_{across}"]].to_numpy() for kind in ("error", "sigma"))
        within = np.where(np.isnan(errors), np.nan, abs(errors) <= 2 * sigmas + 2.0**-6)  # the log's rounding
        rows = rows.assign(**{f"{name}_error": np.hypot(*errors.T), f"{name}_within": within.mean(axis=1)})
    return rows


def _with_delays(rows: pd.DataFrame) -> pd.DataFrame:
    """In the row at which a body is first in view, and first in view while it moves, the wait for a track to say so.

    A wait that the episode ends is infinite.
    """
    in_view = rows[rows["returns"] >= IN_VIEW]
    for name, due, known in (
        ("to_tracked", in_view, "tracked"),
        ("to_moving", in_view[in_view["speed"] > MOVING], "moves"),
    ):
        firsts = due.drop_duplicates("body")
        since = rows["body"].map(firsts.set_index("body")["time"])
        answered = rows["time"][(rows[known] > 0) & (rows["time"] >= since)].groupby(rows["body"]).first()
        rows[name] = firsts["body"].map(answered).astype(float).fillna(math.inf) - firsts["time"]
    return rows


@kernel
def _against_truth(
    tracks: Tracks, believed: Ego, bodies: Bodies, returns: Array, line: Line, sections: Sections
) -> Array:
    samples, n = np.zeros(len(bodies) + len(tracks), _SAMPLE), 0
    ego, under = bodies[0], bodies_under(tracks, believed, bodies, line)
    for row in range(1, len(bodies)):
        body, sample = bodies[row], samples[n]
        is_piece = bodies[row - 1].id == body.id or (row + 1 < len(bodies) and bodies[row + 1].id == body.id)
        if is_piece or not is_level_with(ego, body, line) or beyond_kerb(sections, body.s, body.d) > NEAR_ROAD:
            continue
        gap = distance(body_box(ego), body_box(body))
        if gap >= FURTHEST:
            continue
        n += 1
        sample.body, sample.length, sample.width, sample.height = body.id, body.length, body.width, body.height
        sample.distance, sample.speed, sample.returns = gap, math.hypot(body.vx, body.vy), returns[body.id]
        sample.gap_error = sample.error_s = sample.error_d = sample.error_vs = sample.error_vd = math.nan
        sample.accel_s, sample.accel_d = road_motion(line, body.s, body.d, body.vx, body.vy, body.ax, body.ay)[2:]
        yaw, nearest = direction_at(line, body.s)[0], math.inf
        cos, sin = math.cos(yaw), math.sin(yaw)
        for i in range(len(tracks)):
            track = tracks[i]
            if under[i] != row or track.mapped:
                continue
            shape, sample.occupied = true_box(track, believed, ego), 1.0
            dx, dy, dvx, dvy = shape.x - body.x, shape.y - body.y, track.vx - body.vx, track.vy - body.vy
            if not track.scenery and math.hypot(dx, dy) < nearest:
                nearest, sample.tracked, sample.moves = math.hypot(dx, dy), 1.0, not track.static
                sample.gap_error = distance(body_box(ego), shape) - gap
                sample.error_s, sample.error_d = dx * cos + dy * sin, dy * cos - dx * sin
                sample.error_vs, sample.error_vd = dvx * cos + dvy * sin, dvy * cos - dvx * sin
                sample.sigma_s, sample.sigma_d = track.sigma_s, track.sigma_d
                sample.sigma_vs, sample.sigma_vd = track.sigma_vs, track.sigma_vd
    for i in range(len(tracks)):
        track, sample = tracks[i], samples[n]
        reach = half_extents(box(0.0, 0.0, track.heading, track.length, track.width))[1]
        # What stands beside the lanes may be the roadside, which is real but is no body.
        if not (under[i] or track.mapped) and (not track.static or beyond_lanes(sections, track.s, track.d) < -reach):
            n += 1
            sample.is_false, sample.speed = 1.0, math.hypot(track.vx, track.vy)
            sample.distance = min(distance(body_box(ego), true_box(track, believed, ego)), FURTHEST - 1.0)
            sample.tracked = sample.occupied = sample.gap_error = math.nan
            sample.error_s = sample.error_d = sample.error_vs = sample.error_vd = math.nan
    return samples[:n]


def prediction_samples(stage: Stage, frames: Sequence[Frame], horizon: float) -> pd.DataFrame:
    """A row for each hypothesis about a body that moves. Paths are compared from their own starts, so perception's
    error of place is left out; its error of velocity is not."""
    ticks, stride, rows = round(horizon / TICK), round(TICK / STEP), []
    for step in range(0, len(frames) - ticks * stride, STEP_STRIDE):
        truth, _, scene, plan, *_ = frames[step]
        if not (scene and plan and plan.predictions):
            continue
        hypotheses, poses, _ = plan.predictions
        future = np.stack([frame.truth.bodies for frame in frames[step : step + ticks * stride + 1 : stride]], axis=1)
        under = bodies_under(scene.tracks, scene.ego, truth.bodies, stage.road.line) * ~scene.tracks["scenery"]
        for track in np.intersect1d(hypotheses["track"], np.flatnonzero(under)):
            body, own = future[under[track]], hypotheses["track"] == track
            true, predicted = _moved(body), _moved(poses[own, : ticks + 1])
            if not body["height"].all() or abs(true[-1]) < MOVING * horizon:
                continue
            errors, weights = abs(predicted - true)[:, 1:], hypotheses["weight"][own]
            gap = distance(
                *(box(*one[["x", "y", "yaw", "length", "width"]].item()) for one in (truth.bodies[0], body[0]))
            )
            shared = *body[0][["length", "width", "height"]].item(), gap, errors[:, -1].min()
            likeliest, nearest = weights.argmax(), errors[:, -1].argmin()
            rows += [
                (*shared, weights[k], error.mean(), error[-1], k == likeliest, k == nearest)
                for k, error in enumerate(errors)
            ]
    names = "length width height distance min_fde weight ade fde is_likeliest is_nearest"
    table = pd.DataFrame(rows, columns=names.split())
    table = table[table["distance"] < FURTHEST]
    return table.assign(**{"class": class_of(*table[["length", "width", "height"]].to_numpy(float).T)})


def _moved(poses: Array) -> Array:
    places = poses["x"] + 1j * poses["y"]
    return places - places[..., :1]
