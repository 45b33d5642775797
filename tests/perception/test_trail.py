from functools import cache

import numpy as np
import pytest
from support import scenario

from closecall.agents.perception import Perception
from closecall.agents.perception.track import TRACKED
from closecall.agents.perception.trail import follow_trail
from closecall.core.jit import kernel
from closecall.core.specs import STEP, Sensors
from closecall.sim.embedded import EmbeddedSimulator


@cache
def viewpoint():
    return Perception(EmbeddedSimulator().reset(scenario(), Sensors(), 0).mission)._at


@kernel
def _follow(tracks, at):
    follow_trail(tracks[0], at)


def speed_after(ends):
    """The sideways speed of a track whose filter has measured nothing, after scans with these spans."""
    tracks = np.zeros(1, TRACKED)
    tracks["top"], tracks["cov"] = 1.2, 0.3 * np.eye(6)
    for step, span in enumerate(ends):
        tracks["span"] = span
        _follow(tracks, viewpoint()._replace(time=step * STEP))
    return tracks["state"][0, 3]


def test_a_bicycle_whose_wheels_come_and_go_shows_its_speed():
    rng, middle = np.random.default_rng(0), -6.0 + 2.8 * STEP * np.arange(14)
    speeds = [speed_after(middle[:, None] + rng.uniform(0.1, 0.9, (14, 2)) * [-1, 1]) for _ in range(50)]
    assert np.mean(speeds) == pytest.approx(2.8, abs=0.3) and min(speeds) > 1.5


def test_a_standing_thing_that_is_uncovered_shows_none():
    assert speed_after([(-6.0, -5.9 + 3.0 * STEP * step) for step in range(14)]) == 0
