"""The collision probability at stations along a path, as the car's uncertainty grows."""

import math
from typing import NamedTuple

import numpy as np

from ...core.geometry import box, reach
from ...core.jit import kernel
from ...core.messages import Array, Ego
from ...core.specs import STEP, OdometrySpec, Vehicle
from .contact import factor, mark_boxes, placement, sample
from .draws import normals
from .motion import carry, grow

NEGLIGIBLE = 4.0  # standard deviations beyond which a track is not sampled
FORESIGHT = 2.0  # s for which a track's braking and sideways motion are taken to last
HEADWAY = 0.5  # s for which the place that a vehicle has left still counts as taken
SLOWEST = 2.0  # m/s: the least speed at which the car is taken to reach a station
SLOTS = 4  # obstacles at one station whose errors are drawn independently; further ones reuse those draws


class Drift(NamedTuple):
    """Odometry errors by distance driven."""

    distance_variance: float  # m² per m
    turn_variance: float  # rad² per m
    scale_sigma: float  # m per m, the same all the way
    bias_sigma: float  # rad per m, the same all the way


def drift_at(odometry: OdometrySpec, speed: float) -> Drift:
    """The drift of a car that drives at `speed` (m/s)."""
    seconds = 1 / max(speed, SLOWEST)  # a metre
    gyro, bias = math.radians(odometry.gyro_sigma_deg), math.radians(odometry.gyro_bias_sigma_deg)
    return Drift(
        odometry.speed_sigma**2 * STEP * seconds, gyro**2 * STEP * seconds, odometry.scale_sigma, bias * seconds
    )


def station_draws(samples: int, seed: int) -> Array:
    """Draws for `probabilities_along`. Using one set throughout keeps sampling noise out of the pedals."""
    return normals(6 + 3 * SLOTS, samples, 1, seed)


@kernel
def probabilities_along(
    stations: Array, line: float, ego: Ego, cov: Array, vehicle: Vehicle, drift: Drift, tracks: Array, draws: Array
) -> Array:
    """The joint probability of touching any track, at each s of `stations` on the line d = `line`.

    A mapped track is uncertain relative to the car by `cov`, the localisation error, and by the error that grows from
    here on; a sensed track by the growth alone. A moving track is taken where it will be when the car arrives.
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
        arrival = driven / max(ego.vs, SLOWEST)
        probabilities[k] = _probability_at(stations[k], line, arrival, ego, inherited, grown, vehicle, tracks, draws)
    return probabilities


@kernel
def _predicted(track: np.void, time: float) -> tuple[float, float, float]:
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
def _probability_at(
    s: float,
    d: float,
    arrival: float,
    ego: Ego,
    inherited: Array,
    grown: Array,
    vehicle: Vehicle,
    tracks: Array,
    draws: Array,
) -> float:
    samples, near = draws.shape[1], 0
    hits = np.zeros(samples, np.bool_)
    for i in range(len(tracks)):
        track = tracks[i]
        if not track["static"] and track["s"] < ego.s:
            continue  # slowing down is no defence against what follows
        at_s, at_d, length = _predicted(track, arrival)
        sigma_s, sigma_d = track["sigma_s"], track["sigma_d"]
        shape, share = box(at_s, at_d, track["heading"], length, track["width"]), 1.0 if track["mapped"] else 0.0
        swing = (grown[2, 2] + share * inherited[2, 2]) * (vehicle.length / 2.0) ** 2
        swing += track["sigma_heading"] ** 2 * (shape.half_length**2 + shape.half_width**2)
        spread_s = math.sqrt(grown[0, 0] + share * inherited[0, 0] + sigma_s**2 + swing)
        spread_d = math.sqrt(grown[1, 1] + share * inherited[1, 1] + sigma_d**2 + swing)
        gap_s = abs(at_s - s) - reach(shape, 1.0, 0.0) - vehicle.length / 2.0
        gap_d = abs(at_d - d) - reach(shape, 0.0, 1.0) - vehicle.width / 2.0
        if gap_s > NEGLIGIBLE * spread_s or gap_d > NEGLIGIBLE * spread_d:
            continue

        here, there, no_error, error = np.zeros(3), np.empty(3), np.zeros((3, 3)), np.zeros((3, 3))
        there[0], there[1], there[2] = at_s - s, at_d - d, track["heading"]
        error[0, 0], error[1, 1], error[2, 2] = sigma_s, sigma_d, track["sigma_heading"]
        # The car has the first six draws against every track, which is what makes the estimate joint.
        ego_place = placement(here, here, factor(inherited) if track["mapped"] else no_error, factor(grown))
        at_track = sample(placement(there, here, no_error, error), draws[3 + 3 * (near % SLOTS) :], 0, samples)
        at_ego = sample(ego_place, draws, 0, samples)
        mark_boxes(hits, at_ego, (vehicle.length, vehicle.width), at_track, (length, track["width"]))
        near += 1
    count = 0
    for j in range(samples if near else 0):
        count += hits[j]
    return count / samples
