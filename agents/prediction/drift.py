"""How fast a track really moves sideways. A slow drift hides in one scan's noise, and shows over a second or two."""

import math
from typing import Annotated, Any

import numpy as np

from ...core.jit import kernel
from ...core.messages import Array, TrackRow, Tracks, record
from .hypotheses import SUREST

DRIFT = record("speed precision latest gain", id=np.int64)
"""A track's sideways speed over the `LASTING` seconds before now, and the inverse of its variance. The `latest` speed
and its `gain` in precision join them in the next step, so that no measurement counts twice."""
Drifts = Annotated[Array, DRIFT]
DriftRow = Annotated[Any, DRIFT]

LASTING, ERROR_TIME = 1.5, 0.15  # s that are remembered, and for which the error of a speed stays the same
DRIFTING = 0.12  # m/s below which a track keeps its line
MOVES_OVER, USUAL_DRIFT = 0.35, 1.5  # the odds that someone moves sideways, and the m/s that is usual then
YAWING = 0.03  # rad by which a box's heading differs from its course
ROLLING = 1.5  # m/s from which a vehicle faces the way that it moves


@kernel
def drifts_of(tracks: Tracks, before: Drifts, dt: float) -> Drifts:
    """A row for each track, from those of `dt` seconds ago."""
    drifts = np.zeros(len(tracks), DRIFT)
    for i in range(len(tracks)):
        track, drift = tracks[i], drifts[i]
        for old in before[: 0 if track.static else len(before)]:
            if old.id == track.id:
                drift.precision = old.precision * math.exp(-dt / LASTING) + old.gain
                drift.speed = old.speed + (old.latest - old.speed) * old.gain / (drift.precision + 1e-9)
        drift.id, drift.latest = track.id, track.vd
        drift.gain = min(dt / ERROR_TIME, 1.0) / (track.sigma_vd**2 + DRIFTING**2 / 4) * (not track.static)
    return drifts


@kernel
def sideways_speed(track: TrackRow, drift: DriftRow, walker: bool) -> tuple[float, float]:
    """The chance that it moves sideways at all, and its speed if so: it drifts on as it has, or has just begun to."""
    still, blur = track.sigma_vd**2 + DRIFTING**2 / 4, 1.0 / (drift.precision + 1e-9) + DRIFTING**2 / 4
    moved = MOVES_OVER * _density(drift.speed, blur + USUAL_DRIFT**2)
    has_drifted = min(moved / (moved + _density(drift.speed, blur)), SUREST)
    keeps = (1.0 - has_drifted) * _density(track.vd, still)
    goes_on = has_drifted * _density(track.vd - drift.speed, still + blur)
    begins = MOVES_OVER * _density(track.vd, still + USUAL_DRIFT**2)
    begins *= 1.0 if walker or abs(track.vs) < ROLLING else _heading_odds(track)
    fresh = track.vd * USUAL_DRIFT**2 / (track.sigma_vd**2 + USUAL_DRIFT**2)
    return (goes_on + begins) / (keeps + goes_on + begins), fresh + (drift.speed - fresh) * goes_on / (goes_on + begins)


@kernel
def _density(error: float, variance: float) -> float:
    return math.exp(-min(error * error / variance / 2, 200.0)) / math.sqrt(variance)


@kernel
def _heading_odds(track: TrackRow) -> float:
    """How much likelier its heading is if it drifts as measured. Most vehicles face the way that they move."""
    blur, askew = track.sigma_heading**2 + YAWING**2, track.heading - math.atan(track.vd / track.vs)
    drifting = math.exp(-(askew**2) / (blur + (track.sigma_vd / track.vs) ** 2) / 2)
    keeping = math.exp(-(track.heading**2) / blur / 2)
    return max((drifting + 1.0 - SUREST) / (keeping + 1.0 - SUREST), 1.0)  # a heading never overrules a measured drift
