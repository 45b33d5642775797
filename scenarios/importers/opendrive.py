"""Real roads: one carriageway of an OpenDRIVE map, read through `carla.Map`, in the map's own coordinates."""

import math
import subprocess
import sys
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...core.messages import Array
from ...core.road import Road, line_through
from ..errors import Problem
from ..schema import RoadSpec
from .smoothing import smoothed

MAX_BYTES = 200_000_000
PARSE_TIMEOUT = 120.0  # s
SPACING = 2.0  # m between samples of the lanes
WIDTH_TOLERANCE = 0.3  # m by which a lane may differ from the rest and still belong to the carriageway
BRANCH_PREVIEW = 15.0  # m over which branches are compared, to take the straightest
SHORTEST = 10.0  # m
JOINT_LENGTH = 12.0  # m over which a step in height between two roads is spread


@lru_cache(maxsize=2)
def read_map(path: str) -> Any:
    """The `carla.Map` of an OpenDRIVE file. No server is needed."""
    file = Path(path)
    if not file.is_file():
        raise Problem("road.opendrive", f"{file}: no such file")
    if file.stat().st_size > MAX_BYTES:
        raise Problem("road.opendrive", f"{file}: larger than the limit of {MAX_BYTES // 10**6} MB")
    try:
        root = ElementTree.parse(file).getroot()
    except OSError as error:
        raise Problem("road.opendrive", f"{file}: cannot be read: {error.strerror}") from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise Problem("road.opendrive", f"{file}: not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]  # CARLA knows no namespaces
    if fault := _fault(root):
        raise Problem("road.opendrive", f"{file}: {fault}")
    if (header := root.find("header")) is not None and header.find("geoReference") is None:
        ElementTree.SubElement(header, "geoReference").text = "+lat_0=0 +lon_0=0"  # or CARLA prints a warning
    try:
        import carla
    except ImportError:
        raise Problem("road.opendrive", "needs the carla package: pip install carla==0.9.16") from None
    text = ElementTree.tostring(root)
    if not _loads_safely(text):
        raise Problem(
            "road.opendrive", f"{file}: CARLA's parser fails on it; look for links to lanes that do not exist"
        )
    return carla.Map(file.stem, text.decode())


def _loads_safely(text: bytes) -> bool:
    """CARLA's parser trusts its input and takes its process down with it, so a spare process goes first."""
    command = [sys.executable, "-c", "import carla, sys; carla.Map('trial', sys.stdin.read())"]
    try:
        return subprocess.run(command, input=text, capture_output=True, timeout=PARSE_TIMEOUT).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def _fault(root: ElementTree.Element) -> str | None:
    """What the map lacks that CARLA needs."""
    if root.tag != "OpenDRIVE" or root.find("road") is None:
        return "not an OpenDRIVE map with a road in it"
    for road in root.findall("road"):
        if not road.get("id", "").isdecimal():
            return f"CARLA needs whole numbers as road ids, not {road.get('id')!r}"
        for part in ("planView/geometry/*", "lanes/laneSection"):
            if road.find(part) is None:
                return f"road {road.get('id')} has no {part.rstrip('/*')}"
        if any(lane.find("width") is None for lane in road.iterfind("lanes/*/*/lane") if lane.get("id") != "0"):
            return f"a lane of road {road.get('id')} has no width"
        for section in road.iterfind("lanes/laneSection"):
            ids = {lane.get("id") for lane in section.iterfind("*/lane")}
            right = sum(str(one).startswith("-") for one in ids)
            if ids != set(map(str, range(-right, len(ids) - right))) or "0" not in ids:
                return f"the lanes of road {road.get('id')} are not numbered outwards from a centre lane 0"
        shapes = [*road.iterfind("planView//*"), *road.iterfind("lanes//width"), *road.iterfind("lanes/laneOffset")]
        if any(value.lower().lstrip("-") in ("nan", "inf") for shape in shapes for value in shape.attrib.values()):
            return f"road {road.get('id')} holds a number that is not finite"
    return None


def road_from_map(carla_map: Any, spec: RoadSpec) -> Road:
    """The driving lanes on one side of `spec.road_id`, continued straight on until `spec.length` or until they end."""
    roads = {int(road.get("id", "")): road for road in ElementTree.fromstring(carla_map.to_opendrive()).findall("road")}
    lengths = {road_id: float(road.get("length", "0")) for road_id, road in roads.items()}
    if spec.road_id not in lengths:
        longest = ", ".join(map(str, sorted(lengths, key=lambda road_id: -lengths[road_id])[:8]))
        raise Problem("road.road_id", f"the map has no road {spec.road_id}; its longest roads are {longest}")
    sides = {side: _entry(carla_map, spec.road_id, lengths[spec.road_id], side) for side in ("right", "left")}
    first = sides[spec.side] if spec.side else max(sides.values(), key=len)
    if not first:
        raise Problem("road.side" if spec.side else "road.road_id", f"road {spec.road_id} has no driving lane there")
    if spec.oncoming_lanes >= len(first):
        raise Problem("road.oncoming_lanes", f"must be fewer than the {len(first)} lanes on this side of the road")

    outwards = -1 if _runs_with_s(first[0]) == (first[0].lane_id < 0) else 1  # to the right, where traffic keeps right
    rows = list(_follow(carla_map, first, outwards, spec.length))
    while len(rows[-1]) < len(first):  # it ended in a junction
        rows.pop()
    if len(rows) * SPACING <= SHORTEST:
        raise Problem("road.road_id", f"the lanes of road {spec.road_id} keep their number and width for under 10 m")
    width = float(np.median([lane.lane_width for row in rows for lane in row]))
    own = [row for row in rows if row[0].road_id == spec.road_id]
    inner = min(_shoulder(carla_map, row[0], -1) for row in own)
    outer = min(_shoulder(carla_map, row[-1], 1) for row in own)
    left, right = (inner, outer) if outwards < 0 else (outer, inner)
    middles = np.array([_middle(row, len(first), outwards) for row in rows])
    line = line_through(middles)
    if spec.map_heights:
        stations = np.r_[0.0, np.cumsum(np.hypot(*np.diff(middles, axis=0).T))]
        surface = smoothed(np.array([_surface(roads, row[0], len(first)) for row in rows]), JOINT_LENGTH / SPACING)
        line["z"], line["bank"] = (np.interp(np.arange(len(line)), stations, values) for values in surface.T)
    half = len(first) * width / 2
    return Road(line, len(first), width, half + left, -half - right, spec.oncoming_lanes)


def _surface(roads: dict[int, ElementTree.Element], innermost: Any, lanes: int) -> tuple[float, float]:
    """The height and bank at the middle of the carriageway. CARLA gives the reference line's height, and no bank."""
    roll = 0.0
    for piece in roads[innermost.road_id].iterfind("lateralProfile/superelevation"):
        start, *cubic = (float(piece.get(name, "0")) for name in "sabcd")
        if start <= innermost.s:
            roll = float(np.polynomial.polynomial.polyval(innermost.s - start, cubic))
    # The lanes further in than the carriageway are taken to be as wide as its own.
    across = math.copysign((abs(innermost.lane_id) - 1 + lanes / 2) * innermost.lane_width, innermost.lane_id)
    with_s = _runs_with_s(innermost) if roll else True
    return innermost.transform.location.z + across * math.sin(roll), math.tan(roll if with_s else -roll)


def _entry(carla_map: Any, road_id: int, length: float, side: str) -> list[Any]:
    """Waypoints across one side's driving lanes, from the innermost, where traffic enters the road."""
    sign = -1 if side == "right" else 1
    for s in (0.01, length - 0.01):
        lanes = (carla_map.get_waypoint_xodr(road_id, sign * number, s) for number in range(1, 20))
        innermost = next(filter(_drivable, lanes), None)
        if innermost and _runs_with_s(innermost) == (s < length / 2):
            return _across(carla_map, innermost, innermost.lane_width)
    return []


def _follow(carla_map: Any, first: list[Any], outwards: int, length: float) -> Iterator[list[Any]]:
    """Rows of waypoints along the whole of the first road, and straight on while the way is shorter than `length`.

    The innermost lane leads. A row may be short inside a junction, where maps split lanes over several roads.
    """
    row, travelled, visited = first, 0.0, {first[0].road_id}
    while True:
        yield row
        here, middle = row[0], _middle(row, len(first), outwards)
        if not (branches := here.next(SPACING)):
            return
        there = min(branches, key=_turn) if len(branches) > 1 else branches[0]
        row = _across(carla_map, there, first[0].lane_width)[: len(first)]
        if len(row) < (1 if there.is_junction else len(first)):
            return
        same_road = there.road_id == here.road_id
        comes_round = abs(there.s - here.s) > 2 * SPACING if same_road else there.road_id in visited
        if comes_round or (travelled >= length and there.road_id != first[0].road_id and not here.is_junction):
            return
        visited.add(there.road_id)
        travelled += math.dist(middle, _middle(row, len(first), outwards))


def _across(carla_map: Any, lane: Any, width: float) -> list[Any]:
    """This lane and those outside it, for as long as they are driving lanes of about this width."""
    row = []
    while _drivable(lane) and abs(lane.lane_width - width) <= WIDTH_TOLERANCE:
        row.append(lane)
        lane = _beside(carla_map, lane, 1)
    return row


def _middle(row: list[Any], lanes: int, outwards: int) -> Array:
    """The middle of the carriageway, whose lanes lie to the left (1) or right (-1) of the innermost."""
    if len(row) == lanes:
        return (_position(row[0]) + _position(row[-1])) / 2
    yaw, across = -math.radians(row[0].transform.rotation.yaw), outwards * (lanes - 1) * row[0].lane_width / 2
    return _position(row[0]) + across * np.array([-math.sin(yaw), math.cos(yaw)])


def _shoulder(carla_map: Any, lane: Any, outwards: int) -> float:
    width = 0.0
    while (lane := _beside(carla_map, lane, outwards)) and str(lane.lane_type) in ("Shoulder", "Stop"):
        width += lane.lane_width
    return width


def _beside(carla_map: Any, lane: Any, outwards: int) -> Any:
    """The next lane away from (1) or towards (-1) the road's reference line, on the same side of it."""
    lane_id = lane.lane_id + (outwards if lane.lane_id > 0 else -outwards)
    return carla_map.get_waypoint_xodr(lane.road_id, lane_id, lane.s) if lane_id else None


def _drivable(lane: Any) -> bool:
    return lane is not None and str(lane.lane_type) == "Driving" and lane.lane_width >= 2.0


def _runs_with_s(lane: Any) -> bool:
    return any(ahead.road_id == lane.road_id and 0 < ahead.s - lane.s < 0.01 for ahead in lane.next(0.005))


def _turn(lane: Any) -> float:
    """Degrees by which a branch soon turns."""
    yaws = [ahead.transform.rotation.yaw - lane.transform.rotation.yaw for ahead in lane.next(BRANCH_PREVIEW)]
    return min((abs(math.remainder(yaw, 360.0)) for yaw in yaws), default=180.0)


def _position(lane: Any) -> Array:
    location = lane.transform.location
    return np.array([location.x, -location.y])  # CARLA mirrors OpenDRIVE's y
