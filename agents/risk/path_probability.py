"""The collision probability at stations along a path, as the car's uncertainty grows."""

import math
from typing import NamedTuple

import numpy as np

from ...core.geometry import box, half_extents
from ...core.jit import kernel
from ...core.messages import Array, Ego, TrackRow, Tracks
from ...core.specs import STEP, OdometrySpec, Vehicle
from .contact import box_hits, factor, placement
from .draws import normals
from .motion import carry, grow

NEGLIGIBLE = 4.0  # standard deviations beyond which a track is not sampled
FORESIGHT = 2.0  # s for which a track's braking and sideways motion are taken to last
HEADWAY = 0.5  # s for which the place that a vehicle has left still counts as taken
SLOWEST = 2.0  # m/s: the least speed at which the car is taken to reach a station
SLOTS = 5  # obstacles at one station whose errors are drawn independently; further ones reuse those draws


class Drift(NamedTuple):
    """Odometry errors by distance driven."""

    distance_variance: float  # m² per m
    turn_variance: float  # rad² per m
    scale_sigma: float  # m per m, the same all the way
    bias_sigma: float  # rad per m, the same all the way


class _Station(NamedTuple):
    s: float
    d: float
    arrival: float  # s from now
    start: float  # the s of the car now


def drift_at(odometry: OdometrySpec, speed: float) -> Drift:
    """The drift of a car that drives at `speed` (m/s)."""
    seconds = 1 / max(speed, SLOWEST)  # a metre
    gyro, bias = math.radians(odometry.gyro_sigma_deg), math.radians(odometry.gyro_bias_sigma_deg)
    return Drift(
        odometry.speed_sigma**2 * STEP * seconds, gyro**2 * STEP * seconds, odometry.scale_sigma, bias * seconds
    )


def station_draws(samples: int, seed: int) -> Array:
    """Draws for `probabilities_along`. Using one set throughout keeps sampling noise out of the pedals."""
    return normals(3 + 3 * SLOTS, samples, 1, seed)


@kernel
def probabilities_along(
    stations: Array, line: float, ego: Ego, cov: Array, vehicle: Vehicle, drift: Drift, tracks: Tracks, draws: Array
) -> Array:
    """The probability of touching any track, at each s of `stations` on the line d = `line`.

    A mapped track is uncertain relative to the car by `cov`, the localisation error, and by the error that grows from
    here on; a sensed track by the growth alone. Each kind is estimated jointly, and Eq. 19 combines the two. A moving
    track is taken where it will be when the car arrives.
    """
    probabilities = np.zeros(len(stations))
    growth, driven = np.zeros((3, 3)), 0.0  # of the rear axle
    for k in range(len(stations)):
        step = max(stations[k] - ego.s - driven, 0.0)
        squared = (driven + step) ** 2 - driven**2  # the variance of a fixed error grows with the distance squared
        distance_variance = drift.distance_variance * step + drift.scale_sigma**2 * squared
        growth = grow(growth, 0.0, step, distance_variance, drift.turn_variance * step + drift.bias_sigma**2 * squared)
        driven += step
        inherited, grown = carry(cov, driven, 0.0), carry(growth, vehicle.rear_axle, 0.0)
        station = _Station(stations[k], line, driven / max(ego.vs, SLOWEST), ego.s)
        sensed = _probability_at(station, grown, vehicle, tracks, False, draws)
        mapped = _probability_at(station, _sum(grown, inherited), vehicle, tracks, True, draws)
        probabilities[k] = sensed + mapped * (1.0 - sensed)
    return probabilities


@kernel
def _sum(first: Array, second: Array) -> Array:
    total = np.empty((3, 3))
    for i in range(3):
        for j in range(3):
            total[i, j] = first[i, j] + second[i, j]
    return total


@kernel
def _predicted(track: TrackRow, time: float) -> tuple[float, float, float]:
    """The s, d and length of the place that a track takes after `time`."""
    if track["static"]:
        return track["s"], track["d"], track["length"]
    brief, speed = min(time, FORESIGHT), track["vs"]
    braking = min(track["a_s"], 0.0) if speed > 0.0 else 0.0
    slowing = min(brief, speed / -braking) if braking < 0.0 else 0.0
    s = track["s"] + speed * time + braking * slowing * (time - slowing / 2.0)
    wake = HEADWAY * max(speed + braking * slowing, 0.0)
    sideways = track["vd"] if abs(track["vd"]) > 2.0 * track["sigma_vd"] else 0.0  # a new track's is mostly noise
    return s - wake / 2.0, track["d"] + sideways * brief, track["length"] + wake


@kernel
def _probability_at(at: _Station, cov: Array, vehicle: Vehicle, tracks: Tracks, mapped: bool, draws: Array) -> float:
    """The probability of touching the tracks that are `mapped`, or the others, for a car whose pose has `cov`."""
    places, sizes, near = np.zeros((len(tracks), 3, 7)), np.empty((len(tracks) + 1, 2)), 0
    sizes[0, 0], sizes[0, 1] = vehicle.length, vehicle.width
    for track in tracks:
        if track.mapped != mapped or (not track.static and track.s < at.start):
            continue  # slowing down is no defence against what follows
        s, d, length = _predicted(track, at.arrival)
        shape = box(s, d, track.heading, length, track.width)
        half_s, half_d = half_extents(shape)
        swing = cov[2, 2] * (vehicle.length / 2.0) ** 2
        swing += track.sigma_heading**2 * (shape.half_length**2 + shape.half_width**2)
        if abs(s - at.s) - half_s - vehicle.length / 2.0 > NEGLIGIBLE * math.sqrt(cov[0, 0] + track.sigma_s**2 + swing):
            continue
        if abs(d - at.d) - half_d - vehicle.width / 2.0 > NEGLIGIBLE * math.sqrt(cov[1, 1] + track.sigma_d**2 + swing):
            continue
        place = places[near]
        place[0, 6], place[1, 6], place[2, 6] = s - at.s, d - at.d, track.heading
        place[0, 3], place[1, 4], place[2, 5] = track.sigma_s, track.sigma_d, track.sigma_heading
        near += 1
        sizes[near, 0], sizes[near, 1] = length, track.width
    if not near:
        return 0.0
    own = placement(np.zeros(3), np.zeros(3), factor(cov), np.zeros((3, 3)))
    count = 0
    for hit in box_hits(own, places[:near], sizes, draws, True):
        count += hit
    return count / draws.shape[1]
