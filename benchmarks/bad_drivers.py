"""Drivers for the shield to protect."""

import numpy as np

from closecall.agents.cruise import Cruise
from closecall.agents.planning.lane import lane_path
from closecall.core.messages import Control, Plan


class Swerver(Cruise):
    """Steers for the line of the nearest moving neighbour."""

    def decide(self, scene):
        tracks, ego = scene.tracks, scene.ego
        near = tracks[~tracks["static"] & (abs(tracks["s"] - ego.s) < 15) & (abs(tracks["d"] - ego.d) < 6)]
        offset = near["d"][np.argmin(abs(near["s"] - ego.s))] if len(near) else self.mission.offset
        return Plan("swerve", lane_path(ego, float(offset), self.mission.speed))


class Racer(Cruise):
    """Keeps its lane at full throttle."""

    def step(self, observation):
        return Control(1.0, 0.0, super().step(observation).steer)


class Dicer:
    """Draws new controls every half second."""

    def reset(self, mission):
        self._rng, self._until = np.random.default_rng(mission.seed), -1.0

    def step(self, observation):
        if observation.time > self._until:
            pedal, steer = self._rng.uniform(-0.5, 1.0), self._rng.uniform(-1.0, 1.0)
            self._control, self._until = Control(max(pedal, 0.0), max(-pedal, 0.0), steer), observation.time + 0.5
        return self._control
