"""One step of perception, from an observation to a scene."""

import math
from collections import deque

import numpy as np

from ...core.messages import Cloud, Ego, Mission, Observation, Scene, Tracks
from ...core.outlines import standing_outlines
from ...core.specs import STEP
from ...core.tracks import joined
from ..parameters import as_data
from . import static_map
from .free_space import KEPT_SCANS, no_sweeps, remember, shift_sweeps
from .ground import no_ground, separate, to_polar
from .localisation import Localiser, Shift, shifted
from .own_body import drop_own_returns, own_body
from .parameters import PerceptionTuning
from .radar import EchoFinder
from .reflectors import far_pieces
from .report import report
from .stixels import stixels_of
from .thinning import DENSE, thinned
from .tracker import Tracker
from .viewpoint import Viewpoint

KEPT_POSES = 64  # enough for a second's latency at any likely rate
MOST_COLUMNS = 1080  # finer bearings cost time and show nothing new
STALE = 0.35  # s without a scan, beyond its own period, after which the lidar counts as lost
FURTHEST = 150.0  # m: as far as any scan is read


class Perception:
    def __init__(self, mission: Mission, tuning: PerceptionTuning | None = None) -> None:
        lidar, road, sections = mission.sensors.lidar, mission.road, mission.road.sections
        self._tuning, self._mapped = tuning or PerceptionTuning(), mission.mapped
        self._localiser, self._tracker = Localiser(mission), Tracker()
        self._echo_finder, self._own_body = EchoFinder(mission.sensors.radar), own_body(mission.vehicle, lidar)
        self._columns, self._patience = min(lidar.columns, MOST_COLUMNS), lidar.period + STALE
        self._sweeps, self._slot = no_sweeps(self._columns), 0
        self._grid, self._cells = static_map.empty_grid(np.ptp([sections["left"], sections["right"]])), 0
        self._at = Viewpoint(
            time=-math.inf,
            ego=Ego(*[0.0] * len(Ego._fields)),
            has_lidar=False,
            mount=(float(lidar.x), float(lidar.y), float(lidar.z)),
            reach=min(float(lidar.range), FURTHEST),
            beam_gap=math.radians(abs(lidar.upper_deg - lidar.lower_deg) / (lidar.channels - 1)),
            lowest_slope=math.tan(math.radians(min(lidar.upper_deg, lidar.lower_deg))),
            line=road.line,
            sections=sections,
            rightmost=float(sections["right"].min()),
            tuning=as_data(self._tuning),
        )
        self._past: deque[tuple[float, Ego]] = deque(maxlen=KEPT_POSES)  # newest first
        self._ground = no_ground()
        self._seen = self._unseen = np.zeros(self._columns)
        self._scanned, self._driven = -math.inf, 0.0

    def update(self, observation: Observation) -> Scene:
        now, latency = float(observation.time), float(observation.latency)
        ego, cov, shift = self._localiser.update(now, observation.odometry, observation.fix)
        if shift is not None:
            self._shift(shift, now - latency)
        self._past.appendleft((now, ego))
        self._driven += ego.speed * min(now - self._past[min(1, len(self._past) - 1)][0], 1.0)

        # Late data is placed where the car was when it was taken.
        taken, then = min(self._past, key=lambda past: abs(past[0] - now + latency)) if latency else (now, ego)
        dt = min(max(taken - self._at.time, 0.0), 1.0) if len(self._past) > 1 else STEP
        self._scanned = taken if len(observation.lidar) else self._scanned
        has_lidar = taken - self._scanned < self._patience
        self._at = at = Viewpoint(taken, then, has_lidar, *self._at[3:])
        self._tracker.predict(at, dt)
        if len(observation.lidar):
            self._take_scan(observation.lidar, at)
        if len(observation.radar):
            echoes = self._echo_finder.echoes(observation.radar, self._ground, at, dt)
            self._tracker.take_echoes(echoes, at)
        self._tracker.prune(self._scanned if has_lidar else taken, at)

        tracks = self._tracks(at, now - taken)
        points = static_map.occupied(self._grid.cells[: self._cells], self._tuning.confirmation)
        if not has_lidar:
            points = np.concatenate([points, standing_outlines(tracks[~tracks["mapped"]], ego.s)])
        return Scene(now, ego, cov, tracks, points, self._seen if has_lidar else self._unseen)

    def _take_scan(self, lidar: Cloud, at: Viewpoint) -> None:
        cloud = np.ascontiguousarray(lidar[:, :3], np.float32)
        cloud = thinned(cloud, at) if len(cloud) > DENSE else cloud
        self._slot = slot = (self._slot + 1) % KEPT_SCANS
        polar = to_polar(cloud, self._columns, at)
        drop_own_returns(cloud, polar, self._own_body, self._driven)
        raised = separate(cloud, polar, self._ground, self._sweeps.ground[slot], at)
        scan = stixels_of(cloud, raised, self._columns, at)
        self._seen, self._driven = remember(self._sweeps, slot, scan, at), 0.0
        self._tracker.take_scan(scan, self._sweeps, slot, at)
        self._cells = static_map.update(
            self._grid, self._cells, scan.stixels, self._tracker.tracks, self._sweeps, slot, at
        )

    def _tracks(self, at: Viewpoint, latency: float) -> Tracks:
        """Confirmed tracks, then occupied space near and far, then what the mission's map shows."""
        tracks = report(self._tracker.tracks, at, latency)
        pieces = static_map.pieces(self._grid, tracks, at) if self._cells else tracks[:0]
        return joined(tracks, pieces, far_pieces(self._echo_finder.reflections, at), self._mapped)

    def _shift(self, shift: Shift, since: float) -> None:
        """A fix corrects the car's pose, and must not look like motion of everything else."""
        self._tracker.shift(shift)
        shift_sweeps(self._sweeps, shift)
        static_map.shift_cells(self._grid.cells[: self._cells], shift, self._at.line)
        for age, (time, old) in enumerate(list(self._past)):
            if time < since - STEP:
                break
            x, y = shifted(shift, old.x, old.y)
            self._past[age] = time, old._replace(x=x, y=y, yaw=old.yaw + shift.turn)
