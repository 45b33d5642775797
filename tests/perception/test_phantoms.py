"""What must not be reported, from tracks and echoes that are set up by hand."""

import math

import numpy as np
import pytest
from support import scenario

from closecall.agents.perception import Perception
from closecall.agents.perception.association import claim_echoes, gates_of
from closecall.agents.perception.radar import ECHO
from closecall.agents.perception.reflectors import far_pieces, no_reflections
from closecall.agents.perception.report import report
from closecall.agents.perception.stixels import FREE
from closecall.agents.perception.track import TRACKED
from closecall.core.road import to_map
from closecall.core.specs import Sensors
from closecall.sim.embedded import EmbeddedSimulator

LORRY = {"s": 100.0, "d": -3.1, "size": (16.4, 1.8), "speed": 23.0, "top": 2.3}  # its width is yet unseen


def view_in(case):
    mission, _, observation, *_ = EmbeddedSimulator().reset(case, Sensors(), 0)
    perception = Perception(mission)
    perception.update(observation)
    return perception._at


@pytest.fixture(scope="module")
def at():
    """The view from s = 100, d = 0, on a straight road of three lanes along the x axis."""
    return view_in(scenario())


def tracked(*bodies):
    tracks = np.zeros(len(bodies), TRACKED)
    for number, (track, body) in enumerate(zip(tracks, bodies, strict=True)):
        track["state"][:3] = body["s"], body["d"], body["speed"]
        track["cov"], track["least"], track["most"] = 0.01 * np.eye(6), body["size"], body["size"]
        known = {"id": number, "hits": 20, "scanned": 20, "outlined": 20, "born": -1.0, "yaw_variance": 1e-4}
        moving = {"traffic": body["speed"] > 0, "evidence": 8.0 * (body["speed"] > 0)}
        for key, value in (known | moving | body).items():
            if key != "speed":
                track[key] = value
    return tracks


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


@pytest.mark.parametrize("d, speed, count", [(-4.3, 24.0, 1), (-1.7, 24.0, 2), (-5.6, 24.0, 2), (-4.3, 33.0, 2)])
def test_a_scrap_is_a_lorrys_far_corner_only_there_and_at_its_pace(at, d, speed, count):
    scrap = {"s": 108.0, "d": d, "size": (0.2, 0.2), "speed": speed, "top": 2.0}
    assert len(report(tracked(LORRY, scrap), at, 0.0)) == count


@pytest.mark.parametrize("length, count", [(12.0, 1), (38.0, 0)])
def test_a_standing_box_is_no_longer_than_a_vehicle(at, length, count):
    assert len(report(tracked({"s": 120, "d": 12, "size": (length, 2.5), "speed": 0, "top": 1.5}), at, 0.0)) == count


@pytest.mark.parametrize("nearest_return, count", [(3.1, 0), (20 - math.hypot(16.9, 5), 1)])
def test_a_box_inside_a_bend_is_shown_only_if_returns_reach_as_near_as_its_corners(nearest_return, count):
    bend = view_in(scenario(5.0, ego={"s": 10.0}, road={"curvature": 1 / 20, "length": 60}))
    x, y = to_map(bend.line, 20.0, 4.0)
    van = {"s": 20.0, "d": 4.0, "size": (10.0, 1.8), "speed": 0, "top": 2.0, "rested": 2.0}
    placed = {"state": (x, y, 0, 0, 0, 0), "yaw": 1.0, "span": (nearest_return, 4.9)}
    assert len(report(tracked(van | placed), bend, 0.0)) == count


@pytest.mark.parametrize("size, yaw", [((13.0, 2.7), 0.0), ((2.7, 13.0), math.pi / 2)])
def test_a_rail_does_not_walk_whichever_side_is_taken_for_its_length(at, size, yaw):
    rail = {"s": 130.0, "d": 12.0, "size": size, "yaw": yaw, "speed": 2.0, "top": 1.0}
    assert report(tracked(rail), at, 0.0)["static"].tolist() == [True]


@pytest.mark.parametrize("size, owner", [((11.0, 2.5), 0), ((11.0, 14.0), FREE)])
def test_a_bank_takes_no_doppler_from_what_moves_near_it(at, size, owner):
    tracks = tracked({"s": 180.0, "d": -20.0, "size": size, "speed": 0.0, "top": 1.7, "astray": True})
    echoes = np.zeros(1, ECHO)
    echoes[0] = 180.0, -20.0, 180.0, -20.0, 82.0, 1.0, 0.0, -8.0, 0.1, 0.0, 0.3, FREE, True
    claim_echoes(tracks, gates_of(tracks), echoes)
    assert echoes["owner"][0] == owner
