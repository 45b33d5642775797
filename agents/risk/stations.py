"""The released path of what `path_probability.py` holds."""

from .path_probability import Drift, drift_at, probabilities_along, station_draws

__all__ = ["Drift", "drift_at", "probabilities_along", "station_draws"]
