"""Between a hypothesis's poses on the map and its footprints in the road frame."""

import math

from ...core.geometry import Box, half_extents
from ...core.jit import inner
from ...core.messages import Array, Footprints, Poses, Predictions, Tracks
from ...core.road import Line, direction_at, to_map, to_road
from .crossing import is_crossing
from .hypotheses import standing_footprint


@inner
def fill_poses(poses: Poses, footprints: Footprints, stands: bool, line: Line) -> None:
    last_yaw = cos = sin = last_cos = last_sin = heading = math.nan
    for k in range(len(poses)):
        if k and stands:
            poses[k] = poses[0]
            continue
        pose, at = poses[k], footprints[k]
        yaw = direction_at(line, at.s)[0]
        if yaw != last_yaw:  # most roads and most courses are straight, and trigonometry is dear
            cos, sin, last_yaw = math.cos(yaw), math.sin(yaw), yaw
        if at.cos != last_cos or at.sin != last_sin:
            heading, last_cos, last_sin = math.atan2(at.sin, at.cos), at.cos, at.sin
        pose.x, pose.y = to_map(line, at.s, at.d)
        pose.yaw, pose.vx, pose.vy = yaw + heading, at.vs * cos - at.vd * sin, at.vs * sin + at.vd * cos
        along, across = at.sigma_s**2, at.sigma_d**2
        pose.var_x, pose.var_y = along * cos * cos + across * sin * sin, along * sin * sin + across * cos * cos
        pose.cov_xy = (along - across) * cos * sin


@inner
def fill_footprints(predictions: Predictions, tracks: Tracks, ego_cov: Array, line: Line) -> None:
    """Also each hypothesis's size and flags, which follow from its track and its poses."""
    for i in range(len(predictions.hypotheses)):
        hypothesis, poses, footprints = predictions.hypotheses[i], predictions.poses[i], predictions.footprints[i]
        track = tracks[hypothesis.track]
        hypothesis.length, hypothesis.width, hypothesis.stands = track.length, track.width, track.static
        for pose in poses:
            hypothesis.stands &= pose.x == track.x and pose.y == track.y
        hypothesis.crosses, s = is_crossing(track), track.s
        for k in range(len(poses)):
            pose, at = poses[k], footprints[k]
            if hypothesis.stands:  # a wall bends with the road, which no pose on the map can say
                standing_footprint(at, track, ego_cov)
                continue
            s, at.d = to_road(line, pose.x, pose.y, s)
            yaw = direction_at(line, s)[0]
            cos, sin = math.cos(yaw), math.sin(yaw)
            at.s, at.vs, at.vd = s, pose.vx * cos + pose.vy * sin, pose.vy * cos - pose.vx * sin
            at.cos, at.sin = math.cos(pose.yaw - yaw), math.sin(pose.yaw - yaw)
            at.half_s, at.half_d = half_extents(Box(0.0, 0.0, at.cos, at.sin, track.length / 2, track.width / 2))
            along = pose.var_x * cos * cos + 2.0 * pose.cov_xy * cos * sin + pose.var_y * sin * sin
            at.sigma_s, at.sigma_d = math.sqrt(max(along, 0.0)), math.sqrt(max(pose.var_x + pose.var_y - along, 0.0))
