"""A `Road` as OpenDRIVE text, from which CARLA builds a world and SUMO a network."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...core.road import Road

LEAD = 60.0  # m of straight road before s = 0, under cars that start there
RUN_OUT = 300.0  # m of straight road past the end
VERGE = 10.0  # m of ground outside each kerb: a generated world has nothing else to stop a car falling
LONGEST_ARC = 50  # m; short enough for a line to stand in for the gentlest bends
ELEVATION_PIECE = 10  # m
_ELEVATION = '<elevation s="{}" a="{:.9g}" b="{:.9g}" c="{:.9g}" d="{:.9g}"/>'
_LANE = '<lane id="{}" type="{}" level="false"><width sOffset="0" a="{:.6f}" b="0" c="0" d="0"/>{}</lane>'
_MARK = '<roadMark sOffset="0" type="{}" color="white" width="0.15" laneChange="both"/>'


def to_opendrive(road: Road) -> str:
    """Road 1 of the text follows `road`, with the map frame unchanged and its own s ahead of ours by `LEAD`."""
    tightest = max(float(np.abs(road.line["curvature"]).max()), 1e-9)
    verge = min(VERGE, max(0.9 / tightest - max(road.left, -road.right), 0.1))  # stays short of a bend's centre
    half = road.lanes * road.lane_width / 2
    left = _side(1, road.oncoming, road.lane_width, road.left - road.middle - half + verge)
    right = _side(-1, road.lanes - road.oncoming, road.lane_width, road.middle - road.right - half + verge)
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<OpenDRIVE>
<header revMajor="1" revMinor="4" name="closecall"><geoReference>+lat_0=0 +lon_0=0</geoReference></header>
<road name="road" id="1" length="{LEAD + road.length + RUN_OUT}" junction="-1">
<planView>{"".join(_geometries(road))}</planView>
<elevationProfile>{"".join(_elevations(road))}</elevationProfile>
<lanes>
<laneOffset s="0" a="{road.middle + half - road.oncoming * road.lane_width:.6f}" b="0" c="0" d="0"/>
<laneSection s="0">
<left>{"".join(reversed(left))}</left>
<center><lane id="0" type="none" level="false">{_MARK.format("solid")}</lane></center>
<right>{"".join(right)}</right>
</laneSection>
</lanes>
</road>
</OpenDRIVE>
"""


def _side(sign: int, lanes: int, lane_width: float, shoulder: float) -> list[str]:
    """One side's lanes, from the centre line outwards."""
    driving = [
        _LANE.format(sign * number, "driving", lane_width, _MARK.format("broken" if number < lanes else "solid"))
        for number in range(1, lanes + 1)
    ]
    return [*driving, _LANE.format(sign * (lanes + 1), "shoulder", shoulder, "")]


def _elevations(road: Road) -> Iterator[str]:
    """Cubics that share the line's height and grade at their ends. The grade runs on past both ends of the road."""
    z = road.line["z"]
    grade, knots = np.gradient(z), [*range(0, len(z) - 1, ELEVATION_PIECE if z.any() else len(z)), len(z) - 1]
    yield _ELEVATION.format(0.0, z[0] - LEAD * grade[0], grade[0], 0.0, 0.0)
    for start, end in pairwise(knots):
        length, chord = end - start, (z[end] - z[start]) / (end - start)
        c, d = 3 * chord - 2 * grade[start] - grade[end], grade[start] + grade[end] - 2 * chord
        yield _ELEVATION.format(LEAD + start, z[start], grade[start], c / length, d / length**2)
    yield _ELEVATION.format(LEAD + road.length, z[-1], grade[-1], 0.0, 0.0)


def _geometries(road: Road) -> Iterator[str]:
    """Arcs, each as long as the curvature allows."""
    line, start = road.line, 0
    yield _arc(road, -LEAD, LEAD, line["yaw"][0], 0.0)
    for end in range(1, len(line)):
        # An arc strays from a spiral by about a twelfth of this product, in metres.
        straying = abs(line["curvature"][end] - line["curvature"][start]) * (end - start) ** 2
        if straying > 0.01 or end - start == LONGEST_ARC or end == len(line) - 1:
            turn = line["yaw"][end] - line["yaw"][start]
            yield _arc(road, start, end - start, line["yaw"][start], turn / (end - start))
            start = end
    yield _arc(road, road.length, RUN_OUT, line["yaw"][-1], 0.0)


def _arc(road: Road, s: float, length: float, yaw: float, curvature: float) -> str:
    x, y = road.points(s, 0.0)
    # CARLA places arcs in single precision about their centre, which fails for a radius of many kilometres.
    shape = f'<arc curvature="{curvature:.12f}"/>' if abs(curvature) * length**2 > 0.02 else "<line/>"
    return f'\n<geometry s="{s + LEAD}" x="{x:.6f}" y="{y:.6f}" hdg="{yaw:.9f}" length="{length}">{shape}</geometry>'
