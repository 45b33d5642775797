"""An episode's Parquet log: a row a step, with scalar columns for pandas and binary ones for replay.

A binary cell is a table of little-endian floats. The file's `closecall` metadata (JSON) gives each such column's float
type, order and field names, and fields are read back by name, so old logs open after messages gain fields.
"""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.lib.recfunctions import repack_fields, structured_to_unstructured

from ...core.errors import InputError
from ...core.heights import road_height
from ...core.lanes import PAINTED_LINE
from ...core.messages import (
    BODY,
    HYPOTHESIS,
    PATH,
    POSE,
    SCENERY,
    STREET,
    TRACK,
    Array,
    Contact,
    Control,
    Ego,
    Plan,
    Scene,
    Truth,
)
from ...core.road import LINE, SECTION, Road
from ...core.tracks import place_on_map
from ..frames import Frame, Stage
from . import predictions
from .cells import binary, float_cells, number_columns, numbers, offsets_of, texts

Row = dict[str, Any]

FORMAT = (
    3  # 2 had no heights, returns, lights or predictions; 1 had no map either, and a road that is the same throughout
)
_KEY = "closecall"
# Map coordinates can be large. Road coordinates are small, and single precision holds them to a millimetre over 8 km.
_MAP, _ROAD = "<f8", "<f4"
# The fields in the map frame follow from the others, and nothing draws the rest.
_UNSTORED = ("x", "y", "yaw", "vx", "vy", "yaw_rate", "height", "novelty", "false_positive", "moving", "vulnerable")
_STORED_TRACK = [name for name in TRACK.names or () if name not in _UNSTORED]
_STORED_HYPOTHESIS = ["weight", "yields", "track", "stands", "crosses"]
# What the agent believed and planned is kept for the eye. Powers of two leave runs of zero bits, which compress.
_GRAIN, _MAP_GRAIN, _OWN_GRAIN = 2.0**-6, 2.0**-4, 2.0**-16  # m, m/s or m/s²; the last for the car's own state
_SHORT = 0xFFFF0000  # the bits of a float that hold a variance to 1%
_MAP_STRIDE = 15  # steps between pictures of the static map
_SHIELD_COLUMNS = ("driver_throttle", "driver_brake", "driver_steer", "shield_pedals", "shield_wheel")
SCENERY_REACH = 100.0  # m of scenery kept before and beyond where the ego went
_NO_BODIES = np.zeros(0, BODY)
_NOT_KEPT = predictions.Kept(np.zeros(0, HYPOTHESIS), np.zeros((0, len(predictions.KEPT_TICKS)), POSE), None)
_NO_PLAN = Plan("", np.zeros(0, PATH))
_EMPTY = np.zeros(0)
_NO_SCENE = Scene(math.nan, Ego(*[math.nan] * len(Ego._fields)), _EMPTY, np.zeros(0, TRACK), _EMPTY, _EMPTY)


class StepLog:
    """A watcher that keeps an episode's frames, and writes them in one go."""

    def begin(self, stage: Stage) -> None:
        self._stage = stage
        self._steps: list[tuple[Any, ...]] = []
        self._bodies = _Bodies()
        self._predicted: list[predictions.Kept | None] = []

    def show(self, frame: Frame) -> None:
        truth, _, scene, plan, control, clearance, ttc = frame
        self._predicted.append(predictions.kept_at(len(self._steps), scene, plan))
        scene = scene or _NO_SCENE
        if len(self._steps) % _MAP_STRIDE:
            scene = scene._replace(points=_NO_SCENE.points)
        plan = plan._replace(predictions=None) if plan else _NO_PLAN
        self._bodies.add(truth.bodies)
        self._steps.append((truth._replace(bodies=_NO_BODIES), scene, plan, (*control, clearance, ttc)))

    def write(self, file: IO[bytes]) -> None:
        truths, scenes, plans, measures = zip(*self._steps, strict=True)
        moving, fixed = self._bodies.split()
        road, steps = self._stage.road, len(truths)
        columns = {"time": numbers([truth.time for truth in truths]), **_ego_columns(moving[:, 0])}
        columns |= number_columns([*Control._fields, "clearance", "ttc"], measures)
        columns |= _plan_columns(plans) | {"failed_sensors": texts(" ".join(scene.failed) for scene in scenes)}
        if all("driver" in plan.detail for plan in plans):
            columns |= number_columns(_SHIELD_COLUMNS, [plan.detail["driver"] for plan in plans])
        estimates = np.round(np.array([scene.ego for scene in scenes], float) / _OWN_GRAIN) * _OWN_GRAIN
        columns |= {f"est_{field}": numbers(values) for field, values in zip(Ego._fields, estimates.T, strict=True)}

        once = [1] + [0] * (steps - 1)  # what never changes is in the first row alone
        driven, scenery = moving["s"][:, 0], np.empty(0, SCENERY)
        if self._stage.scenery:
            scenery = self._stage.scenery(driven.min() - SCENERY_REACH, driven.max() + SCENERY_REACH)
        sections = np.empty(0, SECTION) if road.varying is None else road.varying
        streets = self._stage.streets() if self._stage.streets else np.empty(0, STREET)
        lines = np.empty(0, PAINTED_LINE) if self._stage.lines is None else self._stage.lines
        tracks, track_counts = _joined([scene.tracks for scene in scenes], TRACK)
        kept = [one or _NOT_KEPT for one in self._predicted]
        hypotheses, hypothesis_counts = _joined([one.hypotheses for one in kept], HYPOTHESIS)
        layouts = {}
        for name, records, counts, precision in (
            ("road_line", road.line, np.multiply(once, len(road.line)), _MAP),
            ("road_sections", sections, np.multiply(once, len(sections)), _ROAD),
            ("streets", streets, np.multiply(once, len(streets)), _MAP),
            ("stop_lines", lines, np.multiply(once, len(lines)), _MAP),
            ("fixed_bodies", fixed, np.multiply(once, len(fixed)), _MAP),
            ("scenery", scenery, np.multiply(once, len(scenery)), _MAP),
            ("bodies", moving.ravel(), [moving.shape[1]] * steps, _MAP),
            ("tracks", repack_fields(tracks[_STORED_TRACK]), track_counts, _ROAD),
            ("hypotheses", repack_fields(hypotheses[_STORED_HYPOTHESIS]), hypothesis_counts, _ROAD),
            ("path", *_joined([plan.path for plan in plans], PATH), _ROAD),
        ):
            table = np.ascontiguousarray(structured_to_unstructured(records, precision))
            layouts[name] = {"type": precision, "fields": records.dtype.names}
            sizes = np.multiply(counts, table.shape[1] * table.itemsize).tolist()
            table = _rounded(table, records) if name in ("tracks", "hypotheses", "path") else table
            if name == "path":
                table, layouts[name]["order"] = _by_field(table, counts), "F"
            columns[name] = binary(table, sizes)
        columns["points"] = float_cells([np.round(scene.points / _MAP_GRAIN) * _MAP_GRAIN for scene in scenes])
        columns["est_cov"] = float_cells([scene.cov for scene in scenes], _SHORT)
        layouts["points"] = {"type": _ROAD, "fields": ("s", "d"), "stride": _MAP_STRIDE}
        layouts["est_cov"] = {"type": _ROAD, "fields": ("s", "d", "heading")}
        columns |= _prediction_columns(kept)
        layouts["predicted"] = {"type": _ROAD, "fields": predictions.PATH_FIELDS, "order": "F"}
        for name, arrays in (
            ("returns", [truth.returns for truth in truths]),
            ("lights", [truth.lights for truth in truths]),
            ("est_lights", [scene.lights for scene in scenes]),
        ):
            cells = [b"" if array is None else array.tobytes() for array in arrays]
            columns[name], layouts[name] = binary(b"".join(cells), map(len, cells)), {"type": "u1"}
        columns["detail"] = _detail_column([plan.detail for plan in plans])

        header = {
            "format": FORMAT,
            "title": self._stage.title,
            "names": self._stage.names,
            "road": {name: value for name, value in road._asdict().items() if name not in ("line", "varying")},
            "contacts": [[i, contact._asdict()] for i, truth in enumerate(truths) for contact in truth.contacts],
            "layouts": layouts | {"detail": {"type": _ROAD}},
        }
        table = pa.Table.from_arrays(list(columns.values()), list(columns))
        with pq.ParquetWriter(
            file, table.schema, compression="zstd", use_dictionary=False, write_statistics=False, store_schema=False
        ) as writer:
            writer.write_table(table)
            writer.add_key_value_metadata({_KEY: json.dumps(header, default=lambda number: number.item())})


def read_scalars(path: Path) -> pa.Table:
    """A log's plain columns, without those that only a replay needs."""
    return _read(path, replay=False)[1]


def read_log(path: Path) -> tuple[Stage, Sequence[Frame]]:
    """A logged episode as its watchers saw it, less the observations and `Scene.seen`."""
    frames = _Frames(*_read(path, replay=True))
    return frames.stage, frames


def read_bodies(path: Path) -> tuple[tuple[str, ...], Array, Array, Array]:
    """The names, the times, the bodies that move by step, and those that never do."""
    frames = _Frames(*_read(path, replay=True))
    return frames.stage.names, *frames.bodies()


class _Frames(Sequence[Frame]):
    """Decodes a frame when it is asked for, since a plot needs only a few."""

    def __init__(self, header: dict[str, Any], table: pa.Table) -> None:
        self._layouts, self._contacts, self._table = header["layouts"], header["contacts"], table
        first = self._row(0)
        self._fixed = self._records(first, "fixed_bodies", BODY)
        sections, scenery = self._records(first, "road_sections", SECTION), self._records(first, "scenery", SCENERY)
        road = Road(
            self._records(first, "road_line", LINE), **header["road"], varying=sections if len(sections) else None
        )
        streets = self._records(first, "streets", STREET)
        lines = self._records(first, "stop_lines", PAINTED_LINE)
        self.stage = Stage(
            header["title"], road, tuple(header["names"]), None, lambda start, end: scenery, lambda: streets, lines
        )

    def __len__(self) -> int:
        return len(self._table)

    def __getitem__(self, index: Any) -> Any:
        step = range(len(self))[index]
        if isinstance(step, range):
            return [self[each] for each in step]
        return self._frame(self._row(step), step)

    def __iter__(self) -> Iterator[Frame]:
        return (self._frame(row, step) for step, row in enumerate(self._table.to_pylist()))

    def bodies(self) -> tuple[Array, Array, Array]:
        moving = self._records({"bodies": b"".join(self._table["bodies"].to_pylist())}, "bodies", BODY)
        return self._table["time"].to_numpy(), moving.reshape(len(self), -1), self._fixed

    def _frame(self, row: Row, step: int) -> Frame:
        contacts = tuple(Contact(**contact) for at, contact in self._contacts if at == step)
        bodies = _joined([self._records(row, "bodies", BODY), self._fixed], BODY)[0]
        if "z" not in self._layouts["bodies"]["fields"]:  # before format 3 all stood on the ego's road
            bodies["z"] = [road_height(self.stage.road.line, s, d) for s, d in bodies[["s", "d"]].tolist()]
        truth = Truth(row["time"], bodies, contacts, returns=_bytes(row, "returns"), lights=_bytes(row, "lights"))
        scene = self._scene(row, step)
        control = Control(row["throttle"], row["brake"], row["steer"])
        return Frame(truth, None, scene, self._plan(row, scene), control, row["clearance"], row["ttc"])

    def _row(self, step: int) -> Row:
        return self._table.slice(step, 1).to_pylist()[0]

    def _scene(self, row: Row, step: int) -> Scene | None:
        if not row["est_cov"]:
            return None
        ego = Ego(*(row.get(f"est_{field}", math.nan) for field in Ego._fields))
        mapped = self._table["points"][step - step % self._layouts["points"].get("stride", 1)]
        cov, points = self._floats(row, "est_cov"), self._floats({"points": mapped.as_py()}, "points")
        tracks = self._records(row, "tracks", TRACK)
        place_on_map(tracks, self.stage.road.line)
        failed = tuple(row.get("failed_sensors", "").split())
        return Scene(row["time"], ego, cov, tracks, points, np.zeros(0), failed, _bytes(row, "est_lights"))

    def _plan(self, row: Row, scene: Scene | None) -> Plan | None:
        if not (row["layer"] or row["path"]):
            return None
        precision = self._layouts["detail"]["type"]
        detail = {
            item["name"]: np.frombuffer(item["values"], precision).astype(float).reshape(item["shape"])
            for item in row["detail"]
        }
        decision = row["emergency"], row["manoeuvre"], row["risk"], row["threshold"]
        plan = Plan(row["layer"], self._records(row, "path", PATH), *decision, detail)
        if not (scene and len(hypotheses := self._records(row, "hypotheses", HYPOTHESIS))):
            return plan
        predicted = predictions.restored(hypotheses, self._floats(row, "predicted"), scene, self.stage.road.line)
        cause = row["alarm_hypothesis"]
        return plan._replace(predictions=predicted, cause=-1 if math.isnan(cause) else int(cause))

    def _floats(self, row: Row, name: str) -> Array:
        layout = self._layouts[name]
        values = np.frombuffer(row[name], layout["type"]).astype(float)
        return values.reshape(-1, len(layout["fields"]), order=layout.get("order", "C"))

    def _records(self, row: Row, name: str, dtype: np.dtype) -> Array:
        """A field that the log lacks reads as 0, and a column that it lacks as empty."""
        if name not in row:
            return np.empty(0, dtype)
        stored = self._floats(row, name)
        records = np.zeros(len(stored), dtype)
        for field, values in zip(self._layouts[name]["fields"], stored.T, strict=True):
            if field in (dtype.names or ()):
                records[field] = values
        return records


def _bytes(row: Row, name: str) -> Array | None:
    return np.frombuffer(row[name], np.uint8) if row.get(name) else None


def _read(path: Path, replay: bool) -> tuple[dict[str, Any], pa.Table]:
    try:
        with Path(path).open("rb") as source:
            file = pq.ParquetFile(source)
            header = json.loads((file.metadata.metadata or {})[_KEY.encode()])
            version, binary = header["format"], header.get("layouts", ())
            wanted = [name for name in file.schema_arrow.names if replay or name not in binary]
            table = file.read(wanted, use_threads=False)
    except KeyError:
        raise InputError(f"{path}: not a closecall step log") from None
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(f"{path}: cannot read the step log: {getattr(error, 'strerror', None) or error}") from None
    if version > FORMAT:
        raise InputError(f"{path}: step log format {version} is newer than this release's ({FORMAT}); update closecall")
    return header, table


class _Bodies:
    """Keeps the leading bodies at every step, and once the trailing ones that never change, which may be thousands."""

    def __init__(self) -> None:
        self._first, self._fixed, self._steps = b"", b"", list[bytes]()

    def add(self, bodies: Array) -> None:
        raw = bodies.tobytes()
        if not self._steps:
            self._first, self._fixed = raw, raw[BODY.itemsize :]
        while not raw.endswith(self._fixed):
            self._fixed = self._fixed[BODY.itemsize :]
        self._steps.append(raw[: len(raw) - len(self._fixed)])

    def split(self) -> tuple[Array, Array]:
        size = len(self._first) - len(self._fixed)
        moving = np.frombuffer(b"".join([raw + self._first[len(raw) : size] for raw in self._steps]), BODY)
        return moving.reshape(len(self._steps), -1), np.frombuffer(self._fixed, BODY)


def _joined(arrays: Sequence[Array], dtype: np.dtype) -> tuple[Array, list[int]]:
    """Structured arrays end to end (far quicker than np.concatenate), and their lengths."""
    return np.frombuffer(bytearray().join([array.tobytes() for array in arrays]), dtype), list(map(len, arrays))


def _rounded(table: Array, records: Array) -> Array:
    fields = records.dtype.names or ()
    grains = np.array([_GRAIN / 16 if field in ("t", "heading") else _GRAIN for field in fields], table.dtype)
    if "scenery" in fields:  # it is a part of the static map
        grains = np.where(records["scenery"][:, None], np.float32(_MAP_GRAIN / _GRAIN) * grains, grains)
    return np.round(table / grains) * grains + 0.0  # adding turns -0.0 into 0.0


def _by_field(table: Array, counts: Any) -> Array:
    """Each cell's rows in column-major order, in which like values lie together and compress."""
    return np.concatenate(
        [table[end - count : end].T for count, end in zip(counts, accumulate(counts), strict=True)], None
    )


def _ego_columns(ego: Array) -> dict[str, pa.Array]:
    cos, sin = np.cos(ego["yaw"]), np.sin(ego["yaw"])
    columns = {name: ego[name] for name in ("x", "y", "yaw", "s", "d")} | {
        "speed": np.hypot(ego["vx"], ego["vy"]),
        "accel": ego["ax"] * cos + ego["ay"] * sin,
        "lateral_accel": ego["ay"] * cos - ego["ax"] * sin,
        "yaw_rate": ego["yaw_rate"],
    }
    return {name: numbers(values) for name, values in columns.items()}


def _plan_columns(plans: Sequence[Plan]) -> dict[str, pa.Array]:
    flags = np.packbits([bool(plan.emergency) for plan in plans], bitorder="little")
    return {
        "layer": texts(plan.layer for plan in plans),
        "emergency": pa.Array.from_buffers(pa.bool_(), len(plans), [None, pa.py_buffer(flags)]),
        "manoeuvre": numbers([plan.manoeuvre for plan in plans], np.int32),
        "risk": numbers([plan.risk for plan in plans]),
        "threshold": numbers([plan.threshold for plan in plans]),
    }


def _prediction_columns(kept: Sequence[predictions.Kept]) -> dict[str, pa.Array]:
    poses = _joined([one.poses for one in kept], POSE)[0].reshape(-1, len(predictions.KEPT_TICKS))
    table, counts = predictions.path_table(poses), [one.poses.size for one in kept]
    sizes = [count * table.shape[1] * table.itemsize for count in counts]
    alarms = number_columns(["alarm_track", "alarm_hypothesis"], [one.alarm or (math.nan, math.nan) for one in kept])
    return alarms | {"predicted": binary(_by_field(table, counts), sizes)}


def _detail_column(details: Sequence[Mapping[str, Array]]) -> pa.Array:
    """For each step, a list of (name, shape, values)."""
    arrays = [np.asarray(array) for detail in details for array in detail.values()]
    sizes = numbers([size for array in arrays for size in array.shape], np.int32)
    items = pa.StructArray.from_arrays(
        [
            texts(name for detail in details for name in detail),
            pa.ListArray.from_arrays(offsets_of(array.ndim for array in arrays), sizes),
            float_cells(arrays),
        ],
        ["name", "shape", "values"],
    )
    return pa.ListArray.from_arrays(offsets_of(map(len, details)), items)
