"""The stages that a scan and its echoes go through, in one kernel: a call from Python costs more than most of them."""

from typing import Annotated, NamedTuple

import numpy as np

from ...core.jit import kernel
from ...core.messages import Array, Cloud, Detections, Mission, RoadPoints, Tracks, record
from ...core.road import Line
from ...core.tracks import joined
from . import static_map
from .free_space import KEPT_SCANS, Sweeps, no_sweeps, remember, shift_sweeps
from .ground import Ground, no_ground, separate
from .localisation import Shift
from .own_body import OwnBody, drop_own_returns, own_body
from .polar import to_polar
from .radar import Radars, echoes_of, radars_of
from .reflectors import far_pieces
from .report import report
from .stixels import stixels_of
from .thinning import DENSE, thinned
from .tracker import Tracker, no_tracks, predict_tracks, prune_tracks, shift_tracks, track_echoes, track_scan, tracks_of
from .viewpoint import Viewpoint

MOST_COLUMNS = 1080  # finer bearings cost time and show nothing new

_TALLY = record("", slot=np.int64, cells=np.int64)


class Memory(NamedTuple):
    """What perception keeps from step to step."""

    own_body: OwnBody
    ground: Ground
    sweeps: Sweeps
    grid: static_map.Grid
    radars: Radars
    tracker: Tracker
    mapped: Tracks
    tally: Annotated[Array, _TALLY]  # the latest sweep's slot, and the static map's count of cells


class Timing(NamedTuple):
    dt: float  # s since the last data was taken
    driven: float  # m since the last scan
    looked: float  # the time of the latest scan that could have shown any track
    latency: float  # s since this data was taken


def blank_memory(mission: Mission) -> Memory:
    lidar, sections = mission.sensors.lidar, mission.road.sections
    return Memory(
        own_body=own_body(mission.vehicle, lidar),
        ground=no_ground(),
        sweeps=no_sweeps(min(lidar.columns, MOST_COLUMNS)),
        grid=static_map.empty_grid(np.ptp([sections["left"], sections["right"]])),
        radars=radars_of(mission.sensors.radar),
        tracker=no_tracks(),
        mapped=np.array(mission.mapped),
        tally=np.zeros(1, _TALLY),
    )


@kernel
def perceive(
    memory: Memory, cloud: Cloud, detections: Detections, at: Viewpoint, timing: Timing
) -> tuple[Tracks, RoadPoints, Array]:
    """`Scene`'s tracks, points and, if there is a scan, free view.

    The tracks are those that are confirmed, then occupied space near and far, then what the mission's map shows.
    """
    tracker, grid, tally = memory.tracker, memory.grid, memory.tally[0]
    predict_tracks(tracker, at)
    seen = _take_scan(memory, cloud, at, timing.driven) if len(cloud) else np.empty(0)
    if len(detections):
        track_echoes(tracker, echoes_of(detections, memory.radars, memory.ground, at, timing.dt), at)
    prune_tracks(tracker, timing.looked, at, timing.dt)
    tracks = report(tracks_of(tracker), at, timing.latency)
    pieces = static_map.pieces(grid, tally.cells, tracks, at) if tally.cells else tracks[:0]
    points = static_map.occupied(grid.cells[: tally.cells], at.tuning.confirmation)
    return joined((tracks, pieces, far_pieces(memory.radars.reflections, at), memory.mapped)), points, seen


@kernel
def _take_scan(memory: Memory, whole: Cloud, at: Viewpoint, driven: float) -> Array:
    sweeps, tally, cloud = memory.sweeps, memory.tally[0], thinned(whole, at) if len(whole) > DENSE else whole
    tally.slot = slot = (tally.slot + 1) % KEPT_SCANS
    columns = sweeps.counts.shape[1]
    polar = to_polar(cloud, columns, at)
    drop_own_returns(cloud, polar, memory.own_body, driven)
    scan = stixels_of(cloud, separate(cloud, polar, memory.ground, sweeps.ground[slot], at), columns, at)
    seen = remember(sweeps, slot, scan, at)
    track_scan(memory.tracker, scan, sweeps, slot, at)
    tally.cells = static_map.update(memory.grid, tally.cells, scan.stixels, tracks_of(memory.tracker), sweeps, slot, at)
    return seen


@kernel
def shift_memory(memory: Memory, shift: Shift, line: Line) -> None:
    shift_tracks(tracks_of(memory.tracker), shift)
    shift_sweeps(memory.sweeps, shift)
    static_map.shift_cells(memory.grid.cells[: memory.tally[0].cells], shift, line)
