"""Far radar echoes that are, and are not, an obstacle."""

import numpy as np
import pytest
from support import scenario

from closecall.agents.perception import Perception
from closecall.agents.perception.reflectors import far_pieces, no_reflections
from closecall.core.specs import Sensors
from closecall.sim.embedded import EmbeddedSimulator


def view_in(case):
    mission, _, observation, *_ = EmbeddedSimulator().reset(case, Sensors(), 0)
    perception = Perception(mission)
    perception.update(observation)
    return perception._at


@pytest.fixture(scope="module")
def at():
    """The view from s = 100, d = 0, on a straight road of three lanes along the x axis."""
    return view_in(scenario())


def echoes_at(*places):
    reflections = no_reflections()
    for k, (d, height) in enumerate(places):
        reflections[k] = 0.0, 195.0, d, height
    return reflections


@pytest.mark.parametrize("height, is_obstacle", [(1.0, True), (3.0, False)])
def test_a_row_of_far_echoes_across_the_road_is_a_wall_if_low_and_a_gantry_if_high(at, height, is_obstacle):
    row = [(d, height) for d in np.linspace(-5, 5, 30)]
    assert bool(len(far_pieces(echoes_at(*row), at))) == is_obstacle


def test_a_far_lorry_as_high_as_that_gantry_is_an_obstacle(at):
    assert len(far_pieces(echoes_at(*[(d, 3.0) for d in np.linspace(-0.6, 0.6, 9)]), at)) == 1
