"""Lambert et al.'s odometry model, whose pose is the middle of the rear axle, and how its uncertainty grows."""

import math

import numpy as np

from ...core.jit import kernel
from ...core.messages import Array

Pose = tuple[float, float, float]  # x, y, heading


@kernel
def advance(pose: Pose, distance: float, turn: float) -> Pose:
    """Eq. 1: the pose after rolling `distance` (m) while turning by `turn` (rad)."""
    x, y, heading = pose
    course = heading + turn / 2.0
    return x + distance * math.cos(course), y + distance * math.sin(course), heading + turn


@kernel
def carry(cov: Array, dx: float, dy: float) -> Array:
    """F Σ Fᵀ with Eq. 5's F: the covariance of a pose rigidly (dx, dy) away, which a heading error swings round."""
    lever = (-dy, dx, 0.0)
    carried = np.empty((3, 3))
    for i in range(3):
        for j in range(3):
            carried[i, j] = cov[i, j] + lever[i] * cov[2, j] + lever[j] * cov[i, 2] + lever[i] * lever[j] * cov[2, 2]
    return carried


@kernel
def grow(cov: Array, course: float, distance: float, distance_variance: float, turn_variance: float) -> Array:
    """Eq. 4: the covariance after one step of Eq. 1, where `course` is the heading halfway through the step."""
    cos, sin = math.cos(course), math.sin(course)
    grown = carry(cov, distance * cos, distance * sin)
    by_distance, by_turn = (cos, sin, 0.0), (-distance * sin / 2.0, distance * cos / 2.0, 1.0)
    for i in range(3):
        for j in range(3):
            grown[i, j] += distance_variance * by_distance[i] * by_distance[j] + turn_variance * by_turn[i] * by_turn[j]
    return grown


@kernel
def shift_forward(pose: Pose, cov: Array, ahead: float) -> tuple[Pose, Array]:
    """Pose and covariance of the point `ahead` (m) along the car: from the rear axle to the centre, or back if < 0."""
    x, y, heading = pose
    dx, dy = ahead * math.cos(heading), ahead * math.sin(heading)
    return (x + dx, y + dy, heading), carry(cov, dx, dy)
