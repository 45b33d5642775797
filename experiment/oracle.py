"""The predictor that knows the future, for finding out whether a case was lost by prediction."""

import math
from collections.abc import Callable

import numpy as np

from ..agents.prediction import predictions_of
from ..core.errors import InputError
from ..core.matching import bodies_under
from ..core.messages import TICK, TICKS, Bodies, Predictions, Scene, Truth
from ..core.road import Road, direction_at, to_map
from ..core.specs import STEP
from ..sim.interface import Start
from ..sim.traffic.setting import Traffic

STRIDE = round(TICK / STEP)
SPARE_STEPS = 60  # played beyond the horizon, so that one playing serves for a while
DIVERGED = 0.2  # m from where it was foreseen at which a body has reacted to the ego


class Oracle:
    """Carries each track along with its true body, as that would move if the ego held its speed and line.

    The track keeps perception's errors of place and size. The episode loop calls `begin` and `see`.
    """

    _replay: Callable[[], Traffic] | None = None

    def begin(self, start: Start) -> None:
        if start.replay is None:
            raise InputError("predictor=oracle: the future of SUMO's drivers cannot be played ahead")
        self._replay, self._road = start.replay, start.mission.road
        self._past: list[Truth] = []
        self._carried: list[bool] = []
        self._future = np.empty((0, 0), start.truth.bodies.dtype)

    def see(self, truth: Truth, engaged: bool) -> None:
        self._past.append(truth)
        self._carried.append(not engaged)
        self._future, now = self._future[1:], truth.bodies
        if len(self._future) < STRIDE * TICKS or _apart(self._future[0], now)[1:].max(initial=0.0) > DIVERGED:
            self._future = self._played_ahead()

    def predict(self, scene: Scene) -> Predictions:
        if self._replay is None:
            raise InputError("predictor=oracle: it is shown the truth only as an agent's own predictor, in a batch")
        under = bodies_under(scene.tracks, scene.ego, self._past[-1].bodies, self._road.line)
        rows = np.flatnonzero((under > 0) & ~scene.tracks["mapped"])
        tracks, bodies = scene.tracks[rows, None], self._future[: STRIDE * TICKS : STRIDE, under[rows]].T.copy()
        for tick in range(1, TICKS):  # one that leaves the world stays where it was last
            bodies[:, tick] = np.where(bodies["height"][:, tick] > 0, bodies[:, tick], bodies[:, tick - 1])
        turn, centres = bodies["yaw"] - bodies["yaw"][:, :1], bodies["x"] + 1j * bodies["y"]
        arm = tracks["x"] + 1j * tracks["y"] - centres[:, :1]
        moved = centres - centres[:, :1] + arm * (np.exp(1j * turn) - 1)
        sigma = np.minimum(tracks["sigma_s"], tracks["sigma_d"])
        x, y = tracks["x"] + moved.real, tracks["y"] + moved.imag
        return predictions_of(scene, rows, x, y, yaw=tracks["yaw"] + turn, sigma=sigma)

    def _played_ahead(self) -> Bodies:
        """Traffic cannot be copied, so it is played from the start with the ego as it really went."""
        assert self._replay
        traffic, bodies = self._replay(), self._past[-1].bodies
        for truth, carried in zip(self._past[:-1], self._carried, strict=False):
            traffic.step(truth.bodies, carried)
        steps = [bodies]
        for _ in range(STRIDE * TICKS + SPARE_STEPS):
            after = traffic.step(steps[-1], self._carried[-1]).bodies
            if not self._carried[-1]:
                after[0] = _holding_on(steps[-1][:1], self._road)[0]
            steps.append(after)
        traffic.close()
        return np.stack(steps)


def _apart(a: Bodies, b: Bodies) -> np.ndarray:
    return np.hypot(a["x"] - b["x"], a["y"] - b["y"])


def _holding_on(ego: Bodies, road: Road) -> Bodies:
    """The ego a step later, at the same speed and offset."""
    after = ego.copy()
    speed, d = math.hypot(ego["vx"][0], ego["vy"][0]), float(ego["d"][0])
    s = float(ego["s"][0]) + speed * STEP
    yaw = direction_at(road.line, s)[0]
    after[["x", "y", "s", "yaw"]] = (*to_map(road.line, s, d), s, yaw)
    after[["vx", "vy", "ax", "ay"]] = speed * math.cos(yaw), speed * math.sin(yaw), 0.0, 0.0
    return after
