"""Recorded traffic from CommonRoad files and tables. Each car in turn carries the sensors while the agent watches."""

from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.messages import Array
from ..errors import Problem
from ..importers.commonroad import Body, read_recording, reader
from ..loading import parse_scenario
from ..reading.xml_file import opens_as
from ..roads import build_road
from ..schema import PEDESTRIAN, RoadSpec
from .cases import Entry, SuiteSpec, one_row
from .files import find_files

SUFFIXES = (".xml", ".csv", ".tsv", ".parquet")  # in a folder; a file that is named may end in anything
CAR_LENGTHS = (2.5, 6.5)  # m
SENSOR_REACH = 200.0  # m; a body that never comes this near the ego is left out
HEIGHTS = {"truck": 3.4, "bus": 3.2, "pedestrian": PEDESTRIAN["height"], "bicycle": 1.7}  # m; the files give none


class _Car(NamedTuple):
    name: str  # of its file
    file: Path
    label: str | None  # None stands for a whole file that cannot be read


class Recorded(SuiteSpec):
    path: str | None = None
    layout: str | None = None  # this key and the next three say how a table is read, as for `closecall assess`
    columns: dict[str, str | float] = {}  # noqa: RUF012
    units: dict[str, str | float] = {}  # noqa: RUF012
    sizes: dict[str, tuple[float, float]] = {}  # noqa: RUF012

    @cached_property
    def _cars(self) -> list[_Car]:
        cars, files = [], find_files(self.path, SUFFIXES, lambda file: "Meta" not in file.stem)
        if not all(_is_table(file) for _, file in files):
            reader()
        for name, file in files:
            try:
                if _is_table(file):
                    cars += [_Car(name, file, label) for label in self._seats(file)[1]]
                    continue
                bodies = [body for body in read_recording(file).bodies if len(body.waypoints) > 1]
                cars += [_Car(name, file, body.name) for body in bodies if body.kind in ("car", "taxi")]
            except InputError:
                if len(files) == 1:
                    raise
                cars.append(_Car(name, file, None))
        return cars

    def count(self) -> int:
        if not self._cars:
            raise Problem("suite.path", f"{self.path} holds no car with a recorded trajectory")
        return len(self._cars)

    def key(self, index: int) -> str:
        name, _, label = self._cars[index]
        return f"{name}/{label}" if label else name

    def entry(self, index: int) -> Entry:
        with one_row(self.key(index), self.count() > 1):
            return self._entry(index)

    def _seats(self, file: Path) -> tuple[Any, dict[str, int]]:
        return _seats(
            file, file.stat().st_mtime_ns, self.model_dump_json(include={"layout", "columns", "units", "sizes"})
        )

    def _table_entry(self, index: int) -> Entry:
        from ..importers.drives.seats import scenario_from

        name, file, label = self._cars[index]
        table, seats = self._seats(file)
        own = table[table["stint"] == seats[str(label)]].iloc[0]
        is_kept = (table["drive"] == own["drive"]) & ((table["id"] != own["id"]) | (table["stint"] == own["stint"]))
        fields = scenario_from(table[is_kept], own["id"])
        parameters = {"recording": name, "car": str(label), "ego_speed": fields["ego"]["speed"]}
        return Entry(self.key(index), parse_scenario({"name": file.stem} | fields, f"{file}, {label}"), parameters)

    def _entry(self, index: int) -> Entry:
        name, file, label = self._cars[index]
        if _is_table(file):
            return self._table_entry(index)
        network, bodies = read_recording(file)
        car = next(body for body in bodies if body.name == label)
        others = {body.name: _actor(body, car) for body in bodies if body is not car}
        try:
            road, ego = _ego(network, car)
        except InputError as error:
            raise InputError(f"{file}, {car.name}: {error}") from None
        scenario = {
            "name": file.stem,
            "duration": ego["hold_until"],
            "road": road,
            "ego": ego,
            "actors": {other: actor for other, actor in others.items() if actor},
        }
        parameters = {"recording": name, "car": car.name, "ego_speed": ego["speed"]}
        return Entry(self.key(index), parse_scenario(scenario, f"{file}, {car.name}"), parameters)


def _is_table(file: Path) -> bool:
    return file.suffix.lower() != ".xml" or opens_as(file, "fcd-export")


@lru_cache(maxsize=2)
def _seats(file: Path, _modified: int, reading: str) -> tuple[Any, dict[str, int]]:
    """A table, and by name the unbroken records of its cars."""
    import json

    from ..importers.drives import read_drives, reading_of

    table, seats = read_drives(file, reading_of(**json.loads(reading))), dict[str, int]()
    firsts = table.drop_duplicates("stint").assign(rows=table.groupby("stint").size().to_numpy())
    for row in firsts[firsts["length"].between(*CAR_LENGTHS) & (firsts["rows"] > 1)].itertuples():
        label = f"{row.drive}/{row.id}".lstrip("/")
        seats[label if label not in seats else f"{label} from {row.time:g} s"] = row.stint
    return table, seats


def _ego(network: Any, car: Body) -> tuple[dict[str, Any], dict[str, Any]]:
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


def _actor(body: Body, car: Body) -> dict[str, Any] | None:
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
