"""The `Road` along a way through a network: a smooth line, and the lanes, kerbs and heights beside it."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ...core.messages import Array
from ...core.road import (
    JOINT_LENGTH,
    JUNCTION_REACH,
    LEAST_ROOM,
    NARROWEST,
    SECTION,
    Line,
    Road,
    Sections,
    line_through,
)
from ...core.smoothing import smoothed
from .drawing import junction_surface
from .network import PAVED, TRAVELLED, MapRoad, Network, Spot, Stretch
from .routing import Leg

LANE_CHANGE_LENGTH = 45.0  # m over which a way moves over by a lane
KINK_LENGTH = 8.0  # m over which a corner between two roads is rounded
INSIDE = 0.25  # of a bend's radius by which the line may be shifted towards its centre


class _Stations(NamedTuple):
    """Places along a way, in one section of one road."""

    road: MapRoad
    section: int
    way: int
    s: Array
    t: Array  # of the line
    lane: Array  # t of the middle of the lane that the way is in


def road_along(network: Network, legs: Sequence[Leg], shift: float = 0.0) -> Road:
    """The corridor whose line runs down the legs' lanes, or up to `shift` metres to their left as the bends allow."""
    parts = _blended([part for leg in legs for part in _stations(leg)])
    road = _corridor(network, parts, _points(parts))
    if not shift:
        return road
    tightest = max(float((road.line["curvature"] * math.copysign(1.0, shift)).max()), 1e-9)
    shift = math.copysign(min(abs(shift), INSIDE / tightest), shift)
    parts = [part._replace(t=part.t + part.way * shift) for part in parts]
    return _corridor(network, parts, _points(parts))._replace(middle=-shift)


def road_under(network: Network, poses: Array) -> Road:
    """The corridor whose line follows rows of (x, y, heading, z), about a metre apart, wherever on the map they go."""
    spots: list[tuple[Spot, int]] = []
    for x, y, heading, z in poses.tolist():
        spot = network.locate(x, y, heading, spots[-1][0] if spots else None, z)
        spots.append((spot, 1 if math.cos(heading - spot.road.curve.pose(spot.s)[2]) >= 0 else -1))
    parts = []
    for (road, section, way), group in groupby(
        spots, lambda at: (at[0].road, at[0].road.section_index(at[0].s), at[1])
    ):
        s, t = np.array([(min(max(spot.s, 0.0), road.length), spot.t) for spot, _ in group]).T
        parts.append(_Stations(road, section, way, s, t, t))
    return _corridor(network, parts, poses[:, :2])


def _stations(leg: Leg) -> Iterator[_Stations]:
    """A leg's places, a metre apart or less. Where its lane is too narrow they are in the nearest that is not."""
    stretch = leg.stretch
    s = np.linspace(leg.start, leg.end, math.ceil(leg.length) + 1)
    borders = stretch.road.borders(stretch.section, s)
    edges = np.array([_edges(borders, other.lane) for other in stretch.abreast()])
    chosen = np.argmax(np.abs(edges[:, 0] - edges[:, 1]) >= NARROWEST, axis=0)
    cuts = [0, *(np.flatnonzero(np.diff(chosen)) + 1), len(s)]
    for start, end in pairwise(cuts):
        rows = slice(max(start - 1, 0), end)  # each part begins where the last one ends
        t = edges[chosen[start], :, rows].mean(axis=0)
        yield _Stations(stretch.road, stretch.section, stretch.way, s[rows], t, t)


def _edges(borders: dict[int, Array], lane: int) -> tuple[Array, Array]:
    return borders[lane - (lane > 0) + (lane < 0)], borders[lane]


def _points(parts: Sequence[_Stations]) -> Array:
    return np.concatenate([part.road.curve.points(part.s, part.t) for part in parts])


def _blended(parts: list[_Stations]) -> list[_Stations]:
    """Spreads each sideways step between two parts over the road before it, or after it where the way starts."""
    travelled = np.cumsum(np.concatenate([np.abs(np.diff(part.s, prepend=part.s[0])) for part in parts]))
    points, aside = _points(parts), np.zeros(len(travelled))
    firsts = np.cumsum([len(part.s) for part in parts])[:-1]
    for first, part in zip(firsts, parts[1:], strict=True):
        heading = part.road.curve.pose(part.s[0])[2] + (part.way < 0) * math.pi
        step = float((points[first] - points[first - 1]) @ (-math.sin(heading), math.cos(heading)))
        length = min(LANE_CHANGE_LENGTH * math.sqrt(abs(step) / 3.5), travelled[-1])
        if length > 1.0:
            share = ((travelled - max(travelled[first] - length, 0.0)) / length).clip(0, 1)
            aside += step * (share**2 * (3 - 2 * share) - (np.arange(len(aside)) >= first))
    return [
        part._replace(t=part.t + part.way * moved) for part, moved in zip(parts, np.split(aside, firsts), strict=True)
    ]


def _corridor(network: Network, parts: Sequence[_Stations], points: Array) -> Road:
    headings = np.concatenate([part.road.curve.headings(part.s) + (part.way < 0) * math.pi for part in parts])
    moves = np.diff(points, axis=0)
    # Inside a bend that is tighter than a lane is far from the reference line, that lane runs backwards.
    onward = np.where((moves * np.column_stack([np.cos(headings), np.sin(headings)])[1:]).sum(axis=1) < -1e-3, -1, 1)
    travelled = np.r_[0.0, np.cumsum(np.hypot(*moves.T) * onward)]
    kept = np.r_[True, travelled[1:] > np.maximum.accumulate(travelled)[:-1] + 0.01]
    travelled, even = travelled[kept], np.linspace(0.0, travelled.max(), max(math.ceil(travelled.max()), 1) + 1)
    line = line_through(smoothed(_resampled(travelled, points[kept], even), KINK_LENGTH))

    rows = np.linspace(0.0, travelled[-1], len(line))
    surface = _resampled(travelled, np.concatenate([_surface(part) for part in parts])[kept], rows)
    line["z"], line["bank"] = smoothed(surface, JOINT_LENGTH).T
    nearest = np.rint(np.interp(rows, travelled, np.flatnonzero(kept))).astype(int)
    sections = np.concatenate([_sections(part) for part in parts])[nearest]
    junctions = np.repeat(np.array([part.road.junction for part in parts], object), [len(part.s) for part in parts])
    for junction in set(junctions[nearest]) - {None}:
        _open_junction(network, junction, line, sections, np.flatnonzero(junctions[nearest] == junction))
    sections["left"], sections["right"] = sections["left"].clip(LEAST_ROOM), sections["right"].clip(max=-LEAST_ROOM)
    first = sections[0]
    width = float(first["lane_width"])
    return Road(
        line, 1, width, min(float(first["left"]), width / 2), max(float(first["right"]), -width / 2), varying=sections
    )


def _resampled(at: Array, values: Array, wanted: Array) -> Array:
    from scipy.interpolate import Akima1DInterpolator

    return (
        Akima1DInterpolator(at, values)(wanted.clip(at[0], at[-1]))
        if len(at) > 2
        else values[[0] * (len(wanted) - 1) + [-1]]
    )


def _surface(part: _Stations) -> Array:
    """The height of each place, and the bank there."""
    roll = part.road.roll.many(part.s)
    return np.column_stack([part.road.height.many(part.s) + part.t * np.sin(roll), part.way * np.tan(roll)])


def _sections(part: _Stations) -> Sections:
    """The cross-section at each place: the unbroken run of paved lanes about the way's own."""
    road, way, every = part.road, part.way, np.arange(len(part.s))
    lanes, borders = road.sections[part.section].lanes, road.borders(part.section, part.s)
    numbers = sorted(lanes, key=lambda number: -way * number)  # from the left, as the way sees them
    sections = np.zeros(len(part.s), SECTION)
    sections["lanes"], sections["lane_width"], sections["junction"] = 1, 2 * LEAST_ROOM, road.junction is not None
    if not numbers:
        return sections
    edges = way * (np.array([_edges(borders, number) for number in numbers]) - part.t)  # by lane, edge and place
    left, right = edges.max(axis=1), edges.min(axis=1)
    width, wanted = left - right, way * (part.lane - part.t)

    def of_kind(kinds: frozenset[str] | set[str]) -> Array:
        return np.array([lanes[number].kind in kinds for number in numbers])[:, None]

    is_lane = of_kind(TRAVELLED) & (width >= NARROWEST)
    own = np.argmin(np.maximum(right - wanted, wanted - left) + LEAST_ROOM * ~is_lane, axis=0)
    is_own = np.arange(len(numbers))[:, None] == own
    breaks = np.cumsum(~(of_kind(PAVED) | is_own) & (width > 0.05), axis=0)
    paved = (breaks == breaks[own, every]) & (of_kind(PAVED) | is_own)
    is_lane, is_left = paved & is_lane | is_own, np.arange(len(numbers))[:, None] < own
    against = is_lane & np.array([-way in road.ways(part.section, number) for number in numbers])[:, None] & ~is_own

    sections["left"], sections["right"] = (
        left.max(0, where=paved, initial=-np.inf),
        right.min(0, where=paved, initial=np.inf),
    )
    sections["lanes"], sections["lane_width"] = is_lane.sum(axis=0), width[own, every].clip(NARROWEST)
    spare = (is_lane & is_left).sum(axis=0) - (sections["lanes"] - 1) / 2
    sections["middle"] = (left + right)[own, every] / 2 + spare * sections["lane_width"]
    sections["oncoming"], sections["oncoming_right"] = (against & is_left).sum(0), (against & ~is_left).sum(0)
    parking = width * (paved & of_kind({"parking"}))
    sections["parking_left"], sections["parking_right"] = (parking * is_left).sum(0), (parking * ~is_left).sum(0)
    return sections


def _open_junction(network: Network, junction: str, line: Line, sections: Sections, rows: Array) -> None:
    """Widen these rows to the junction's whole surface, of which each connecting road holds one lane."""
    import shapely

    across = np.arange(0.05, JUNCTION_REACH, 0.1)
    for side, sign in (("left", 1), ("right", -1)):
        x = line["x"][rows, None] - sign * across * line["sin"][rows, None]
        y = line["y"][rows, None] + sign * across * line["cos"][rows, None]
        on = np.logical_and.accumulate(shapely.contains_xy(junction_surface(network, junction), x, y), axis=1)
        sections[side][rows] = sign * np.maximum(sign * sections[side][rows], 0.1 * on.sum(axis=1))


def carriageway(stretch: Stretch, s: float) -> list[Stretch]:
    """The lanes abreast of a stretch that a car fits in at s, from the left."""
    lanes = [other for other in stretch.abreast() if other.is_travelled and other.width(s) >= NARROWEST]
    return sorted(lanes, key=lambda other: -other.way * other.lane)
