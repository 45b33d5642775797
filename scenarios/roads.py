"""From a scenario's road section to a `Road`."""

from functools import lru_cache

from ..core.road import Road, arc_line
from .schema import RoadSpec


@lru_cache(maxsize=16)
def build_road(spec: RoadSpec) -> Road:
    half = spec.lanes * spec.lane_width / 2
    left, right = spec.shoulders
    line = arc_line(spec.length, spec.curvature)
    return Road(line, spec.lanes, spec.lane_width, half + left, -half - right, spec.oncoming_lanes)
