"""The lanelets and recorded bodies of a CommonRoad file."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.messages import Array
from ...core.smoothing import rolling_yaw, smoothed
from ...core.specs import Vehicle
from ..reading.xml_file import read_xml

JITTER_PERIOD = 2.0  # s; faster ripples in a recorded position are taken for noise


class Body(NamedTuple):
    name: str
    kind: str  # CommonRoad's obstacle type
    size: tuple[float, float]
    waypoints: Array  # rows of time, x, y, yaw; one row for a body that never moves


class Recording(NamedTuple):
    network: Any
    bodies: list[Body]


def reader() -> Any:
    try:
        from commonroad.common.file_reader import CommonRoadFileReader
    except ImportError:
        raise InputError('suite=recorded needs commonroad-io: pip install "commonroad-io>=2026.1"') from None
    return CommonRoadFileReader


@lru_cache(maxsize=4)
def read_recording(file: Path) -> Recording:
    root, opened = read_xml(file), reader()  # our own reader goes first, as it refuses entities and names lines
    if root.tag != "commonRoad":
        raise root.error("not a CommonRoad scenario")
    for element in (
        root.all("*/occupancySet") + root.all("*/trajectory/state/position/*") + root.all("*/initialState/position/*")
    ):
        if element.tag == "occupancySet" or (
            element.tag != "point" and element not in root.all("planningProblem/*/*/*")
        ):
            raise element.error("says where a body may be, not where it was; only exact, recorded states can be driven")
    try:
        with _hushed():
            scenario, _ = opened(str(file)).open()
            moving = [_body(one, scenario.dt) for one in scenario.dynamic_obstacles]
            # A car that left after its first frame did not stand there.
            bodies = [body for body in moving if len(body.waypoints) > 1]
            bodies += [_body(one, scenario.dt) for one in scenario.static_obstacles]
    except Exception as error:  # the reader raises whatever a missing or odd element leads to
        cause = " ".join(str(error).rpartition(">:")[2].replace(str(file), "").split()) or type(error).__name__
        raise InputError(f"{file}: not a CommonRoad scenario with exact, recorded states: {cause}") from None
    if not scenario.lanelet_network.lanelets:
        raise InputError(f"{file}: has no lanelets to build a road from")
    if building := root.find("environmentObstacle"):
        note = "%s, line %d: environment obstacles, such as buildings, are not simulated, so they hide nothing"
        logging.getLogger(__name__).warning(note, file, building.line)
    return Recording(scenario.lanelet_network, bodies)


@contextmanager
def _hushed() -> Iterator[None]:
    """The reader warns of each traffic sign and old tag that it does not know, none of which are used."""
    level = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(level)


def _body(obstacle: Any, dt: float) -> Body:
    """An obstacle as the box that holds its shape, with its path smoothed."""
    import shapely

    first, prediction = obstacle.initial_state, getattr(obstacle, "prediction", None)
    by_step = {state.time_step: state for state in (*(prediction.trajectory.state_list if prediction else ()), first)}
    states = [by_step[step] for step in sorted(by_step) if step >= first.time_step]  # files repeat the initial state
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
    return Body(f"{kind}_{obstacle.obstacle_id}", kind, (length, width), np.column_stack([times, path, yaw]))
