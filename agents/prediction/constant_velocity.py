"""The baseline predictor: everything carries straight on."""

import numpy as np

from ...core.messages import PREDICTED_TIMES, Array, Predictions, Scene
from .futures import predictions_of


class ConstantVelocity:
    def predict(self, scene: Scene) -> Predictions:
        return carrying_on(scene, np.arange(len(scene.tracks)))


def carrying_on(scene: Scene, rows: Array) -> Predictions:
    """One hypothesis for each of these tracks, as uncertain as its measured place and velocity make it."""
    tracks = scene.tracks[rows, None]
    place, speed = (np.sqrt((tracks[f"{name}s"] ** 2 + tracks[f"{name}d"] ** 2) / 2) for name in ("sigma_", "sigma_v"))
    x, y = (tracks[axis] + tracks[f"v{axis}"] * PREDICTED_TIMES for axis in "xy")
    return predictions_of(scene, rows, x, y, sigma=np.hypot(place, speed * PREDICTED_TIMES))
