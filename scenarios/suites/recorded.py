"""Recorded traffic from CommonRoad files. Each car in turn carries the sensors while the agent watches."""

from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.messages import Array
from ...core.specs import Vehicle
from ..errors import Problem
from ..importers.smoothing import rolling_yaw, smoothed
from ..loading import parse_scenario
from ..roads import build_road
from ..schema import PEDESTRIAN, RoadSpec
from .cases import Entry, SuiteSpec
from .files import find_files

JITTER_PERIOD = 2.0  # s; faster ripples in a recorded position are taken for noise
SENSOR_REACH = 200.0  # m; a body that never comes this near the ego is left out
HEIGHTS = {"truck": 3.4, "bus": 3.2, "pedestrian": PEDESTRIAN["height"], "bicycle": 1.7}  # m; the files give none


class _Body(NamedTuple):
    name: str
    kind: str  # CommonRoad's obstacle type
    size: tuple[float, float]
    waypoints: Array  # rows of time, x, y, yaw; one row for a body that never moves


class _Recording(NamedTuple):
    network: Any
    bodies: list[_Body]


class Recorded(SuiteSpec):
    path: str | None = None

    @cached_property
    def _cars(self) -> list[tuple[str, Path, int]]:
        return [
            (name, file, index)
            for name, file in find_files(self.path, (".xml",))
            for index, body in enumerate(_read(file).bodies)
            if body.kind in ("car", "taxi") and len(body.waypoints) > 1
        ]

    def count(self) -> int:
        if not self._cars:
            raise Problem("suite.path", f"{self.path} holds no car with a recorded trajectory")
        return len(self._cars)

    def entry(self, index: int) -> Entry:
        name, file, row = self._cars[index]
        network, bodies = _read(file)
        car = bodies[row]
        others = {body.name: _actor(body, car) for body in bodies if body is not car}
        road, ego = _ego(network, car)
        scenario = {
            "name": file.stem,
            "duration": ego["hold_until"],
            "road": road,
            "ego": ego,
            "actors": {other: actor for other, actor in others.items() if actor},
        }
        parameters = {"recording": name, "car": car.name, "ego_speed": ego["speed"]}
        return Entry(f"{name}/{car.name}", parse_scenario(scenario, f"{file}, {car.name}"), parameters)


def _ego(network: Any, car: _Body) -> tuple[dict[str, Any], dict[str, Any]]:
    """The road and ego sections for this car."""
    from ..importers.lanelets import road_for

    times, path, yaw = car.waypoints[:, 0], car.waypoints[:, 1:3], car.waypoints[:, 3]
    section = road_for(network, path, yaw)
    road = build_road(RoadSpec.model_validate(section))
    s, d = road.locate(*path[0])
    lane = road.lane_at(d)
    speeds = (np.hypot(*np.diff(path, axis=0).T) / np.diff(times)).round(2).tolist()
    return section, {
        "lane": lane,
        "s": round(s, 2),
        "offset": round(d - road.lane_centre(lane), 2),
        "size": car.size,
        "speed": speeds[0],
        "target_speed": max(speeds),  # so that the agent never brakes merely to get back to its starting speed
        "hold_until": round(float(times[-1] - times[0]), 4),
        "recording": _from(times[0], car.waypoints),
    }


def _actor(body: _Body, car: _Body) -> dict[str, Any] | None:
    """The part of a body's recording that the car could witness, if there is any."""
    start, end = car.waypoints[[0, -1], 0]
    waypoints = body.waypoints
    if len(waypoints) == 1:
        waypoints = np.array([[time, *waypoints[0, 1:]] for time in (start, end)])
    waypoints = waypoints[(waypoints[:, 0] >= start) & (waypoints[:, 0] <= end)]
    gaps = [waypoints[:, axis] - np.interp(waypoints[:, 0], *car.waypoints[:, [0, axis]].T) for axis in (1, 2)]
    if len(waypoints) < 2 or np.hypot(*gaps).min() > SENSOR_REACH:
        return None
    kind = "pedestrian" if body.kind == "pedestrian" else "car"
    return {
        "kind": kind,
        "size": body.size,
        "height": HEIGHTS.get(body.kind, 1.5),
        "recording": _from(start, waypoints),
    }


def _from(start: float, waypoints: Array) -> list[list[float]]:
    return (waypoints - [start, 0, 0, 0]).round(4).tolist()


@lru_cache(maxsize=4)
def _read(file: Path) -> _Recording:
    try:
        from commonroad.common.file_reader import CommonRoadFileReader
    except ImportError:
        raise InputError('suite=recorded needs commonroad-io: pip install "commonroad-io>=2026.1"') from None
    try:
        scenario, _ = CommonRoadFileReader(str(file)).open()
        bodies = [_body(one, scenario.dt) for one in [*scenario.dynamic_obstacles, *scenario.static_obstacles]]
    except Exception as error:  # the reader raises whatever a missing or odd element leads to
        cause = " ".join(str(error).rpartition(">:")[2].replace(str(file), "").split()) or type(error).__name__
        raise InputError(f"{file}: not a CommonRoad scenario with exact, recorded states: {cause}") from None
    if not scenario.lanelet_network.lanelets:
        raise InputError(f"{file}: has no lanelets to build a road from")
    return _Recording(scenario.lanelet_network, bodies)


def _body(obstacle: Any, dt: float) -> _Body:
    """An obstacle as the box that holds its shape, with its path smoothed."""
    import shapely

    first, prediction = obstacle.initial_state, getattr(obstacle, "prediction", None)
    states = [first, *(prediction.trajectory.state_list if prediction else ())]
    times = np.array([state.time_step * dt for state in states], float)
    yaw = np.array([getattr(state, "orientation", first.orientation) for state in states], float)
    path = np.array([state.position for state in states], float)

    outline = shapely.get_coordinates(obstacle.occupancy_at_time(first.time_step).shapely_object) - path[0]
    local = (outline @ [1, 1j]) * np.exp(-1j * yaw[0])  # along + i across
    low, high = complex(local.real.min(), local.imag.min()), complex(local.real.max(), local.imag.max())
    shift = (low + high) / 2 * np.exp(1j * yaw)
    path = smoothed(path + np.column_stack([shift.real, shift.imag]), JITTER_PERIOD / dt)
    length, width = round((high - low).real, 3), round((high - low).imag, 3)
    if len(states) > 1:
        yaw = rolling_yaw(path, yaw[0], Vehicle().rear_axle * max(length / Vehicle().length, 1.0))
    kind = obstacle.obstacle_type.value
    return _Body(f"{kind}_{obstacle.obstacle_id}", kind, (length, width), np.column_stack([times, path, yaw]))
