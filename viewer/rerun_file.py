"""An episode in 3-D as a Rerun recording. Logs keep no scans, so it is driven again from its seed."""

import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.heights import road_height
from ..core.messages import SCENERY_KINDS, Array
from ..core.road import Road
from ..experiment.cli.command import import_from_current_folder
from ..experiment.diagnosis.runs import is_same, stored_row, stored_run
from ..experiment.frames import Frame, Stage
from . import style
from .world import radar_points

LIFT = 0.1  # m above the road at which lines are drawn
LEAST_HEIGHT = 0.3  # m of a track that states none


def export_rerun(out: Path, episode_id: str, target: Path, start: float, end: float) -> None:
    """From `start` to `end` (s). It opens no viewer, and replaces a file already there only on success."""
    try:
        import rerun
    except ImportError:
        raise InputError("--export: a .rrd file needs `pip install rerun-sdk`") from None
    import_from_current_folder()
    row = stored_row(out, episode_id)
    try:
        run = stored_run(out, row)
    except InputError as error:
        raise InputError(f"--export: episode {episode_id} cannot be driven again: {error}") from None
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            recording, draft = rerun.RecordingStream("closecall", recording_id=episode_id), Path(folder, "draft.rrd")
            recording.save(draft)
            try:
                again = run.drive([_Writer(rerun, recording, start, end)])
            finally:
                recording.flush()
                recording.disconnect()
            if not is_same(row, again):
                raise InputError(f"--export: episode {episode_id} ends otherwise today; run its command again first")
            draft.replace(target)
    except OSError as error:
        raise InputError(f"--export: cannot write {target}: {error.strerror or error}") from None


class _Writer:
    """A watcher. Rerun keeps single precision, so the world's origin is the ego's first place."""

    def __init__(self, rerun: Any, recording: Any, start: float, end: float) -> None:
        self._rr, self._recording, self._times = rerun, recording, (start - 1e-6, end + 1e-6)
        self._origin = np.zeros(0)

    def begin(self, stage: Stage) -> None:
        self._stage = stage

    def show(self, frame: Frame) -> None:
        rr, log, (time, bodies, *_), road = self._rr, self._recording.log, frame.truth, self._stage.road
        ego = bodies[0]
        if not len(self._origin):
            self._origin = np.array([ego["x"], ego["y"], 0.0])
            self._log_surroundings(road)
        if not self._times[0] <= time <= self._times[1]:
            return
        self._recording.set_time("time", duration=time)
        bodies = bodies[bodies["height"] > 0]
        names, colours = (
            [self._stage.names[one] for one in bodies["id"]],
            [style.SKY, *[style.BODY] * (len(bodies) - 1)],
        )
        floors = bodies["z"] + bodies["elevation"]
        log(
            "world/bodies",
            self._boxes(bodies, floors, bodies["height"], colors=colours, labels=names, fill_mode="solid"),
        )
        place, turn = [ego["x"], ego["y"], ego["z"]] - self._origin, rr.RotationAxisAngle([0, 0, 1], radians=ego["yaw"])
        log("world/ego", rr.Transform3D(translation=place, rotation=turn))
        if frame.observation and len(frame.observation.lidar):
            log("world/ego/lidar", rr.Points3D(frame.observation.lidar, colors=style.TEXT))
        if frame.observation and self._stage.sensors and len(frame.observation.radar):
            points = radar_points(frame.observation.radar, self._stage.sensors)
            log("world/ego/radar", rr.Points3D(points, colors=style.PINK, radii=0.12))
        if frame.scene:
            tracks = frame.scene.tracks[~frame.scene.tracks["scenery"]]
            floors, heights = _heights(road, tracks["s"], tracks["d"]), tracks["height"].clip(LEAST_HEIGHT)
            log("world/tracks", self._boxes(tracks, floors, heights, colors=style.YELLOW))
        if plan := frame.plan:
            log("world/plan", rr.LineStrips3D([self._line(road, plan.path)], colors=style.GREEN, radii=0.08))
            paths = plan.predictions.footprints[~plan.predictions.hypotheses["stands"], ::5] if plan.predictions else ()
            log("world/predictions", rr.LineStrips3D([self._line(road, path) for path in paths], colors=style.ORANGE))
        values = {"speed": math.hypot(ego["vx"], ego["vy"]), "risk": plan.risk if plan else math.nan}
        for name, value in (values | frame.control._asdict()).items():
            log(f"plots/{name}", rr.Scalars(value))

    def _log_surroundings(self, road: Road) -> None:
        rr, s = self._rr, np.arange(len(road.line), dtype=float)
        self._recording.log("world", rr.ViewCoordinates.RIGHT_HAND_Z_UP, static=True)
        sections = road.sections.take(s.astype(int), mode="clip")
        kerbs = [self._line(road, {"s": s, "d": sections[side]}) for side in ("left", "right")]
        self._recording.log("world/kerbs", rr.LineStrips3D(kerbs, colors=style.MARKING), static=True)
        if self._stage.scenery and len(things := self._stage.scenery(0.0, road.length)):
            things = things[things["kind"] != SCENERY_KINDS.index("pavement")]
            floors = _heights(
                road, *np.transpose([road.locate(x, y) for x, y in things[["x", "y"]].tolist()]).reshape(2, -1)
            )
            boxes = self._boxes(things, floors + things["bottom"], things["top"] - things["bottom"], colors=style.RULE)
            self._recording.log("world/scenery", boxes, static=True)

    def _boxes(self, things: Array, floors: Array, heights: Array, **look: Any) -> Any:
        half = things["yaw"] / 2
        return self._rr.Boxes3D(
            centers=np.column_stack([things["x"], things["y"], floors + heights / 2]) - self._origin,
            sizes=np.column_stack([things["length"], things["width"], heights]),
            quaternions=np.column_stack([0 * half, 0 * half, np.sin(half), np.cos(half)]),
            **look,
        )

    def _line(self, road: Road, path: Any) -> Array:
        heights = _heights(road, path["s"], path["d"]) + LIFT
        return np.column_stack([road.points(path["s"], path["d"]), heights]) - self._origin


def _heights(road: Road, s: Array, d: Array) -> Array:
    return np.array([road_height(road.line, *place) for place in zip(s.tolist(), d.tolist(), strict=True)])
