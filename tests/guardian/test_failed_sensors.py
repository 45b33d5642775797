"""Blind means stop: from 1 s a sensor or the clock fails."""

import math

import numpy as np
import pytest
import yaml
from support import ROOT, drive, scenario

from closecall.agents.guardian import Guardian, Shield
from closecall.core.messages import Odometry
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.experiment.storage.steplog import StepLog, read_log
from closecall.sim.embedded import EmbeddedSimulator

ONSET, START = 1.0, {"lane": 0, "s": 50}
EMPTY_ROAD = scenario(22.0, 9.0, road={"lanes": 1, "length": 1200}, ego=START)
STANDING_CAR = scenario(22.0, 14.0, road={"lanes": 1, "length": 1200}, ego=START, actors={"car": {"s": 230}})


def filled(scan, value):
    scan = scan.copy()
    for part in [scan[name] for name in scan.dtype.names if name != "mount"] if scan.dtype.names else [scan]:
        part[...] = value
    return scan


FAULTS = {
    "empty": lambda scan, last: scan[:0],
    "nan": lambda scan, last: filled(scan, math.nan),
    "zero": lambda scan, last: filled(scan, 0.0),
    "frozen": lambda scan, last: last,
}


def spoiling(fault, *names):
    return lambda now, last: {name: FAULTS[fault](getattr(now, name), getattr(last, name)) for name in names}


class Faulty(EmbeddedSimulator):
    """`spoil` is given each observation and the last sound one, and returns the fields to replace."""

    def __init__(self, spoil, start=ONSET, end=math.inf):
        super().__init__()
        self._spoil, self._start, self._end = spoil, start, end

    def step(self, control):
        observation, truth = super().step(control)
        if self._start < truth.time < self._end:
            return observation._replace(**self._spoil(observation, self._sound)), truth
        self._sound = observation
        return observation, truth


def stops_in_lane(row):
    return not (row["collided"] or row["off_road"]) and row["final_speed"] < 0.1


@pytest.mark.parametrize("agent", [Guardian, Shield])
@pytest.mark.parametrize("fault", FAULTS)
def test_with_both_scanners_failed_it_stops_gently_on_an_empty_road(agent, fault):
    row = run_episode(Faulty(spoiling(fault, "lidar", "radar")), EMPTY_ROAD, agent(), Sensors(), 0)
    assert stops_in_lane(row) and not row["intervened"]
    assert row["failed_sensors"] == "lidar radar"


@pytest.mark.parametrize("agent", [Guardian, Shield])
@pytest.mark.parametrize(
    ("fault", "name"), [("nan", "lidar"), ("zero", "lidar"), ("frozen", "lidar"), ("frozen", "radar")]
)
def test_with_one_failed_it_drives_on_and_stops_for_what_the_other_sees(agent, fault, name):
    row = run_episode(Faulty(spoiling(fault, name)), STANDING_CAR, agent(), Sensors(), 0)
    assert not (row["collided"] or row["off_road"]) and row["final_speed"] < 1.0 and row["min_clearance"] < 15.0
    assert row["failed_sensors"] == name


@pytest.mark.parametrize("agent", [Guardian, Shield])
@pytest.mark.parametrize(
    "clock",
    [
        lambda now, last: now.time + 100.0,
        lambda now, last: last.time,
        lambda now, last: now.time - 5.0,
        lambda *_: math.nan,
    ],
    ids=["leaps", "sticks", "goes back", "nan"],
)
def test_a_faulty_clock_changes_nothing_but_the_report(agent, clock):
    sound = drive(STANDING_CAR, agent())[0]
    row = run_episode(Faulty(lambda *both: {"time": clock(*both)}), STANDING_CAR, agent(), Sensors(), 0)
    assert not (row["collided"] or row["off_road"]) and row["distance"] == pytest.approx(sound["distance"], abs=1.0)
    assert (sound["failed_sensors"], row["failed_sensors"]) == (None, "clock")


def test_without_odometry_it_stops():
    row = run_episode(Faulty(lambda *_: {"odometry": Odometry(*[math.nan] * 4)}), EMPTY_ROAD, Guardian(), Sensors(), 0)
    assert stops_in_lane(row) and row["failed_sensors"] == "odometry"


def test_it_stops_within_the_road_that_it_last_saw():
    fast = scenario(36.0, 9.0, road={"lanes": 1, "length": 1200}, ego=START)
    row = run_episode(Faulty(spoiling("empty", "lidar", "radar")), fast, Guardian(), Sensors(), 0)
    assert stops_in_lane(row) and row["distance"] - 36.0 * ONSET < Sensors().radar.mounts["front"].range * 0.8


def test_it_does_not_forget_what_it_was_braking_for():
    near = scenario(22.0, 6.0, road={"lanes": 1, "shoulders": [0, 0]}, ego=START, actors={"car": {"s": 103}})
    row = run_episode(Faulty(spoiling("empty", "lidar", "radar"), start=0.7), near, Guardian(), Sensors(), 0)
    assert stops_in_lane(row)


def test_it_drives_on_when_its_sensors_come_back_and_the_log_says_when_they_were_out(tmp_path):
    log = StepLog()
    row = run_episode(
        Faulty(spoiling("frozen", "lidar", "radar"), end=3.0), EMPTY_ROAD, Guardian(), Sensors(), 0, [log]
    )
    assert row["min_speed"] < 18.0 and row["final_speed"] > 21.0
    with (tmp_path / "log.parquet").open("wb") as file:
        log.write(file)
    frames = read_log(tmp_path / "log.parquet")[1]
    blind = [frame for frame in frames if frame.scene.failed == ("lidar", "radar") and frame.plan.layer == "blind"]
    assert np.array([blind[0].truth.time, blind[-1].truth.time]) == pytest.approx([1.45, 2.95], abs=0.06)


@pytest.mark.parametrize("objects", [False, True])
def test_sensors_that_never_answer_stop_it(objects):
    sensors = Sensors(lidar={"dropout": 1.0}, radar={"dropout": 1.0}, objects={"enabled": objects})
    row = drive(STANDING_CAR, Guardian(), sensors)[0]
    assert stops_in_lane(row) and row["failed_sensors"] == "lidar radar"


@pytest.mark.parametrize("name", ["no_lidar", "no_radar", "slow", "delayed", "exact"])
def test_sound_sensors_are_not_taken_for_failed(name):
    given = {"noise_scale": 0.0, "lidar": {"dropout": 0.0}}
    if name != "exact":
        given = yaml.safe_load((ROOT / "conf" / "sensors" / f"{name}.yaml").read_bytes())
    sensors = Sensors(**{key: value for key, value in given.items() if key != "defaults"})
    row = drive(EMPTY_ROAD, Guardian(), sensors)[0]
    assert row["failed_sensors"] is None and row["final_speed"] > 20.0
