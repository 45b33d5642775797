"""One step of perception, from an observation to a scene."""

import math
from collections import deque

import numpy as np

from ...core.messages import RADAR, Ego, Mission, Observation, Scene
from ...core.outlines import standing_outlines
from ...core.specs import STEP
from ..parameters import as_data
from .ground import bending_along
from .health import PATIENCE, HealthMonitor
from .localisation import Localiser, Shift, shifted
from .parameters import PerceptionTuning
from .stages import Timing, blank_memory, perceive, shift_memory
from .viewpoint import Viewpoint, on_map

KEPT_POSES = 64  # enough for a second's latency at any likely rate
FURTHEST = 150.0  # m: as far as any scan is read
_NO_CLOUD, _NO_DETECTIONS = np.empty((0, 3), np.float32), np.empty(0, RADAR)


class Perception:
    def __init__(self, mission: Mission, tuning: PerceptionTuning | None = None) -> None:
        lidar, road, sections = mission.sensors.lidar, mission.road, mission.road.sections
        self._localiser, self._memory = Localiser(mission), blank_memory(mission)
        self._health, tuning = HealthMonitor(mission), tuning or PerceptionTuning()
        self._at = Viewpoint(
            time=-math.inf,
            ego=Ego(*[0.0] * len(Ego._fields)),
            lidar=(0.0, 0.0),
            has_lidar=False,
            bending=0.0,
            mount=(float(lidar.x), float(lidar.y), float(lidar.z)),
            reach=min(float(lidar.range), FURTHEST),
            beams=lidar.channels,
            beam_gap=math.radians(abs(lidar.upper_deg - lidar.lower_deg) / (lidar.channels - 1)),
            lowest_slope=math.tan(math.radians(min(lidar.upper_deg, lidar.lower_deg))),
            line=road.line,
            sections=sections,
            rightmost=float(sections["right"].min()),
            tuning_data=as_data(tuning),
        )
        self._bending = bending_along(road.line, tuning.vertical_radius).tolist()
        self._past: deque[tuple[float, Ego]] = deque(maxlen=KEPT_POSES)  # newest first
        self._seen = self._unseen = np.zeros(self._memory.sweeps.counts.shape[1])
        self._scanned, self._driven, self._patience = -math.inf, 0.0, lidar.period + PATIENCE

    def update(self, observation: Observation) -> Scene:
        observation = self._health.screen(observation)
        now, latency, lidar, radar = float(observation.time), float(observation.latency), *observation[3:5]
        ego, cov, shift = self._localiser.update(now, observation.odometry, observation.fix)
        if shift is not None:
            self._shift(shift, now - latency)
        self._driven += ego.speed * min(now - self._past[0][0], 1.0) if self._past else 0.0
        self._past.appendleft((now, ego))

        # Late data is placed where the car was when it was taken.
        taken, then = min(self._past, key=lambda past: abs(past[0] - now + latency)) if latency else (now, ego)
        dt = min(max(taken - self._at.time, 0.0), 1.0) if len(self._past) > 1 else STEP
        self._scanned = taken if len(lidar) else self._scanned
        has_lidar = taken - self._scanned < self._patience
        bending = self._bending[min(max(round(then.s), 0), len(self._bending) - 1)]
        self._at = at = Viewpoint(taken, then, on_map(then, *self._at.mount[:2]), has_lidar, bending, *self._at[5:])
        timing = Timing(dt, self._driven, self._scanned if has_lidar else taken, now - taken)
        # Any other layout of the arrays would have all the stages compiled again.
        cloud = np.ascontiguousarray(lidar[:, :3], np.float32) if len(lidar) else _NO_CLOUD
        radar = np.ascontiguousarray(radar) if len(radar) else _NO_DETECTIONS
        cloud, radar = (array if array.flags.writeable else array.copy() for array in (cloud, radar))
        tracks, points, seen = perceive(self._memory, cloud, radar, at, timing)
        if len(cloud):
            self._seen, self._driven = seen, 0.0
        if not has_lidar:
            points = np.concatenate([points, standing_outlines(tracks[~tracks["mapped"]], ego.s)])
        return Scene(now, ego, cov, tracks, points, self._seen if has_lidar else self._unseen, self._health.failed)

    def compile_stages(self) -> None:
        """Have the longest kernel compiled, and no other."""
        perceive(self._memory, _NO_CLOUD, _NO_DETECTIONS, self._at, Timing(STEP, 0.0, 0.0, 0.0))

    def _shift(self, shift: Shift, since: float) -> None:
        """A fix corrects the car's pose, and must not look like motion of everything else."""
        shift_memory(self._memory, shift, self._at.line)
        for age, (time, old) in enumerate(list(self._past)):
            if time < since - STEP:
                break
            x, y = shifted(shift, old.x, old.y)
            self._past[age] = time, old._replace(x=x, y=y, yaw=old.yaw + shift.turn)
