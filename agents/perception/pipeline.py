"""One step of perception, from an observation to a scene."""

from collections import deque

from ...core.messages import Ego, Mission, Observation, Scene
from ...core.specs import STEP
from .lidar import Outliner
from .localisation import Localiser, shifted
from .radar import EchoFinder
from .tracker import Tracker

LONGEST_LATENCY = 1.0  # s


class Perception:
    def __init__(self, mission: Mission) -> None:
        self._localiser = Localiser(mission)
        self._outliner = Outliner(mission)
        self._echo_finder = EchoFinder(mission)
        self._tracker = Tracker(mission, self._outliner.geometry)
        self._past: deque[Ego] = deque(maxlen=round(LONGEST_LATENCY / STEP) + 1)  # newest first

    def update(self, observation: Observation) -> Scene:
        ego, cov, shift = self._localiser.update(observation.odometry, observation.fix)
        steps_late = min(round(observation.latency / STEP), len(self._past))
        if shift is not None:
            self._tracker.shift(shift, ego.s)
            for age in range(steps_late):
                old = self._past[age]
                x, y = shifted(shift, old.x, old.y)
                self._past[age] = old._replace(x=x, y=y, yaw=old.yaw + shift.turn)
        self._past.appendleft(ego)

        # Late data is placed where the car was when it was taken.
        viewpoint = self._past[min(steps_late, len(self._past) - 1)]
        has_lidar = len(observation.lidar) > 0
        points, seen = self._outliner.outline(observation.lidar, viewpoint)
        echoes = self._echo_finder.echoes(observation.radar, viewpoint, self._outliner.ground if has_lidar else None)
        standing = self._tracker.update(points, seen, echoes, viewpoint, has_lidar, STEP)
        return Scene(observation.time, ego, cov, self._tracker.report(ego, float(observation.latency)), standing, seen)
