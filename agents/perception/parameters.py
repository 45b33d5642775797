"""Perception's tuning, the same for every lidar. conf/agent/guardian.yaml explains each value."""

from ...core.specs import Spec
from ..parameters import Number, tuned


class PerceptionTuning(Spec):
    min_height: Number = tuned(0.15, 0.03, 1.0)  # m
    max_height: Number = tuned(2.6, 1.5, 3.9)  # m
    vertical_radius: Number = tuned(800.0, 20.0, 1e6)  # m
    verge: Number = tuned(12.0, 2.0, 100.0)  # m
    link_distance: Number = tuned(0.4, 0.05, 3.0)  # m
    motion_tolerance: Number = tuned(0.12, 0.02, 2.0)  # m
    confirmation: Number = tuned(3.0, 1.0, 20.0)  # scans
    memory: Number = tuned(1.5, 0.1, 20.0)  # s
    jerk_along: Number = tuned(10.0, 0.1, 1000.0)  # (m/s³)² / Hz
    jerk_across: Number = tuned(10.0, 0.1, 1000.0)  # (m/s³)² / Hz
