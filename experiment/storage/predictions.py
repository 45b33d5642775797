"""Predictions as a step log keeps them: every hypothesis, and a coarse path for each that moves."""

from typing import NamedTuple

import numpy as np

from ...agents.prediction.frames import fill_footprints
from ...core.messages import FOOTPRINT, POSE, TICK, TICKS, Array, Hypotheses, Plan, Poses, Predictions, Scene
from ...core.road import Line

STEP_STRIDE = 5  # steps between those that keep their predictions, besides any with an alarm
TICK_STRIDE = 5
KEPT_TICKS = np.arange(0, TICKS, TICK_STRIDE)
PATH_FIELDS = ("x", "y", "yaw", "sigma_x", "sigma_y", "correlation")
_GRAINS = 2.0 ** -np.array([5, 5, 6, 4, 4, 3])  # powers of two leave runs of zero bits, which compress


class Kept(NamedTuple):
    hypotheses: Hypotheses
    poses: Poses  # of those that do not stand, at `KEPT_TICKS`
    alarm: tuple[int, int] | None  # the id of the track behind it, and the row of its hypothesis


def kept_at(step: int, scene: Scene | None, plan: Plan | None) -> Kept | None:
    if not (scene and plan and plan.predictions):
        return None
    hypotheses, poses, _ = plan.predictions
    is_alarmed = (plan.emergency or plan.risk > plan.threshold) and 0 <= plan.cause < len(hypotheses)
    if step % STEP_STRIDE and not is_alarmed:
        return None
    alarm = (int(scene.tracks["id"][hypotheses["track"][plan.cause]]), plan.cause) if is_alarmed else None
    return Kept(hypotheses.copy(), poses[:, ::TICK_STRIDE][~hypotheses["stands"]], alarm)


def path_table(poses: Poses) -> Array:
    """Rows of `PATH_FIELDS`. A place is given from the path's start, which is its track's."""
    sigma_x, sigma_y = np.sqrt(poses["var_x"]), np.sqrt(poses["var_y"])
    moved = (poses[field] - poses[field][:, :1] for field in ("x", "y", "yaw"))
    table = np.stack([*moved, sigma_x, sigma_y, poses["cov_xy"] / np.maximum(sigma_x * sigma_y, 1e-9)], axis=-1)
    return (np.round(table / _GRAINS) * _GRAINS + 0.0).astype("<f4").reshape(-1, len(PATH_FIELDS))


def restored(hypotheses: Hypotheses, table: Array, scene: Scene, line: Line) -> Predictions:
    """With straight lines between the kept poses."""
    tracks, poses = scene.tracks[hypotheses["track"], None], np.zeros((len(hypotheses), TICKS), POSE)
    shares = np.array([np.interp(np.arange(TICKS), KEPT_TICKS, one) for one in np.eye(len(KEPT_TICKS))])
    paths = np.zeros((len(PATH_FIELDS), len(hypotheses), TICKS))
    paths[3:5] = tracks["sigma_s"], tracks["sigma_d"]
    paths[:, ~hypotheses["stands"]] = table.T.reshape(len(PATH_FIELDS), -1, len(KEPT_TICKS)) @ shares
    for field, moved in zip(("x", "y", "yaw"), paths, strict=False):
        poses[field] = tracks[field] + moved
    poses["vx"], poses["vy"] = np.gradient(paths[:2], TICK, axis=2)
    poses["var_x"], poses["var_y"], poses["cov_xy"] = paths[3] ** 2, paths[4] ** 2, paths[3:].prod(axis=0)
    derived = Predictions(hypotheses.copy(), poses, np.zeros(poses.shape, FOOTPRINT))
    fill_footprints(derived, scene.tracks, scene.cov, line)
    hypotheses["length"], hypotheses["width"] = tracks["length"][:, 0], tracks["width"][:, 0]
    return derived._replace(hypotheses=hypotheses)
