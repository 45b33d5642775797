"""Drops returns from the car itself and from what it carries: mirrors, a rack, the sensors' own rig."""

import math
from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ...core.messages import Array, Cloud
from ...core.specs import LidarSpec, Vehicle
from .polar import IGNORED, Polar

OWN_MARGIN = 0.08  # m round the footprint in which nothing else can be
RIG_REACH = 0.9  # m round it in which a return may belong to the car
CELL = 0.15  # m
USUALLY = 0.4  # share of scans in which a place must return to belong to the car
MOST_SCANS = 200.0  # over which that share is taken
PROOF = 0.5  # m that the car must drive before something ahead counts as carried and not as in the way


class OwnBody(NamedTuple):
    half_length: float
    half_width: float
    radius: float  # m from the lidar within which the rig lies
    shares: Array  # of the scans so far that had a return in or beside each cell
    totals: Array  # scans, and metres driven


def own_body(vehicle: Vehicle, lidar: LidarSpec) -> OwnBody:
    cells = (math.ceil((size + 2 * RIG_REACH) / CELL) + 3 for size in (vehicle.length, vehicle.width))
    half_length, half_width = vehicle.length / 2, vehicle.width / 2
    radius = math.hypot(half_length + RIG_REACH + abs(lidar.x), half_width + RIG_REACH + abs(lidar.y))
    return OwnBody(half_length, half_width, radius, np.zeros(tuple(cells)), np.zeros(2))


@kernel
def drop_own_returns(cloud: Cloud, polar: Polar, own: OwnBody, driven: float) -> None:
    """Take the car's own returns out of `polar`. `driven` is the metres since the last scan.

    Anything else comes near from outside, so a place belongs to the car if it has returned from the start, or for long.
    """
    reach_x, reach_y = own.half_length + RIG_REACH, own.half_width + RIG_REACH
    (ranges, _, places), shares, totals = polar, own.shares, own.totals
    totals[1] += abs(driven)
    # While the car stands, whatever stands beside it would seem to travel with it.
    weight = 1.0 / min(totals[0] + 1.0, MOST_SCANS) if driven != 0.0 or not totals[0] else 0.0
    totals[0] += weight > 0.0
    hit, radius = np.zeros(shares.shape, np.bool_), np.float32(own.radius)
    near = 0
    for i in range(np.uint64(len(cloud))):  # this loop vectorises, and most scans need no other
        near += ranges[i] < radius
    for i in range(np.uint64(len(cloud) if near else 0)):
        if ranges[i] < radius and abs(cloud[i, 0]) < reach_x and abs(cloud[i, 1]) < reach_y:
            x, y = cloud[i, 0], cloud[i, 1]
            row, column = int((x + reach_x) / CELL) + 1, int((y + reach_y) / CELL) + 1
            for k in range(9):
                hit[row - 1 + k // 3, column - 1 + k % 3] = True
            beside = abs(y) > own.half_width + OWN_MARGIN
            carried = (weight == 1.0 or shares[row, column] > USUALLY) and (beside or x < 0.0 or totals[1] > PROOF)
            if carried or not (beside or abs(x) > own.half_length + OWN_MARGIN):
                places[i] = IGNORED
    for row in range(len(shares)):
        for column in range(shares.shape[1]):
            shares[row, column] += weight * (hit[row, column] - shares[row, column])
