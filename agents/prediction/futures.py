"""Builds `Predictions` from paths on the map."""

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.messages import FOOTPRINT, HYPOTHESIS, POSE, PREDICTED_TIMES, TICK, Predictions, Scene

ROLLING = 0.5  # m/s below which a path says nothing of which way a body turns


def predictions_of(
    scene: Scene,
    track: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    *,
    weight: ArrayLike = 1.0,
    yaw: ArrayLike | None = None,
    sigma: ArrayLike = 0.0,
    yields: ArrayLike = 0.0,
) -> Predictions:
    """A hypothesis for each entry of `track`, which is a row of `scene.tracks`.

    `x`, `y` (m), `yaw` and `sigma` (m) have a row for each, and a column for each of `PREDICTED_TIMES`. Without a
    `yaw`, a body turns as its path does.
    """
    rows = np.asarray(track, np.int64).reshape(-1)
    hypotheses, poses = np.zeros(len(rows), HYPOTHESIS), np.zeros((len(rows), len(PREDICTED_TIMES)), POSE)
    if not len(rows):
        return Predictions(hypotheses, poses, np.zeros(poses.shape, FOOTPRINT))
    try:
        hypotheses["track"], hypotheses["weight"], hypotheses["yields"] = rows, weight, yields
        poses["x"], poses["y"], poses["var_x"], poses["var_y"] = x, y, np.square(sigma), np.square(sigma)
        first_yaw = scene.tracks["yaw"][rows, None]
    except (ValueError, IndexError) as error:
        wanted = f"{len(rows)} rows of scene.tracks need x and y of shape {poses.shape}"
        raise InputError(f"predictions_of: {wanted} ({error})") from None
    poses["vx"], poses["vy"] = (np.gradient(poses[axis], TICK, axis=1) for axis in "xy")
    velocity = poses["vx"] + 1j * poses["vy"]
    is_rolling = np.minimum(abs(velocity[:, 1:]), abs(velocity[:, :-1])) > ROLLING
    turns = np.angle(velocity[:, 1:] * velocity[:, :-1].conj()) * is_rolling
    poses["yaw"] = first_yaw + np.pad(turns.cumsum(axis=1), ((0, 0), (1, 0))) if yaw is None else yaw
    return Predictions(hypotheses, poses, np.zeros(poses.shape, FOOTPRINT))
