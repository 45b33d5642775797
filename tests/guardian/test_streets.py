"""Samples of what benchmarks/streets.py and benchmarks/real_lidar.py measure in full."""

import importlib

import numpy as np
import pytest
import street_cases as cases
from support import ROOT, drive, scenario

from closecall.agents.guardian import Guardian
from closecall.core.messages import Control, Odometry
from closecall.core.specs import Sensors

SHARED = ROOT.parent / "shared"


@pytest.mark.parametrize("index", range(8))
def test_an_empty_road_is_driven_at_its_speed(index):
    result, _ = drive(cases.empty_road(index, 0, duration=5.0), Guardian())
    assert not (result["intervened"] or result["off_road"]) and result["min_speed"] > 0.95 * result["initial_speed"]


def test_what_is_hard_to_see_is_stopped_for():
    for case in cases.hazards(20.0, 0):
        result, _ = drive(case, Guardian())
        assert not (result["collided"] or result["off_road"]) and result["final_speed"] < 1.0, case.name


@pytest.mark.parametrize("index", [0, 6, 11])
def test_a_long_vehicle_on_a_bend_is_left_alone(index):
    assert not any(drive(cases.long_vehicle(index), Guardian(), seed=seed)[0]["intervened"] for seed in range(2))


class Skipping(Guardian):
    """Misses every seventh tick."""

    def step(self, observation):
        if round(observation.time / 0.05) % 7 != 6:
            self._control = super().step(observation)
        return self._control


@pytest.mark.parametrize("agent", [Guardian, Skipping])
@pytest.mark.parametrize("period", [0.1, 0.2])
def test_slow_scans_and_skipped_ticks_leave_speeds_right(agent, period):
    slow = {"period": period, "missed_scans": 0.05}
    actors = {"lead": {"lane": 0, "s": 140.0, "speed": 14.0, "shape": "car"}}
    case = scenario(18.0, 6.0, ego={"lane": 0}, road={"lanes": 1, "roadside": "rural"}, actors=actors)
    result, run = drive(case, agent(), Sensors(lidar=slow, radar={"enabled": False}))
    speeds = [frame.scene.tracks["vs"][abs(frame.scene.tracks["d"]) < 2].max() for frame in run.frames[40:]]
    assert not result["intervened"] and speeds == pytest.approx([14.0] * len(speeds), abs=0.8)


@pytest.mark.skipif(not (SHARED / "tools" / "judge_lidar.py").exists(), reason="the recorded drives are absent")
def test_a_real_drive_is_calm(monkeypatch):
    monkeypatch.syspath_prepend(SHARED / "tools")
    judge = importlib.import_module("judge_lidar")
    found = judge.measure(judge.Drive(SHARED / "data" / "lidar" / "kitti_0005.npz"))
    assert found["emergency"] == 0 and found["hard_braking"] <= 2
    assert found["scans_with_phantom"] <= 5  # the box of a cyclist who turns reaches over the path
    assert found["false_movers_per_scan"] <= 0.3
    assert found["vehicle_recall"] >= 0.85 and found["movers_seen_moving"] >= 0.9


def test_a_jump_of_the_maps_origin_does_not_reach_the_controls():
    """CARLA's large maps move their origin by 2 km, which spikes the IMU and every Doppler for a tick."""

    class Jolted(Guardian):
        def step(self, observation):
            if abs(observation.time - 2.0) < 0.01:
                radar = observation.radar.copy()
                radar["doppler"] = -40_000.0
                odometry = Odometry(*observation.odometry[:2], 8e5, -8e5)
                observation = observation._replace(radar=radar, odometry=odometry)
            return super().step(observation)

    lead = {"lead": {"lane": 1, "s": 140.0, "speed": 15.0}}
    row, run = drive(scenario(15.0, 4.0, actors=lead), Jolted())
    assert not row["intervened"] and row["min_speed"] > 14.5
    assert max(abs(frame.control.steer) for frame in run.frames) < 0.02


@pytest.mark.parametrize("speed", [15.0, 36.0])
def test_steering_that_comes_a_step_late_does_not_weave_after_a_swerve(speed):
    class Late(Guardian):
        waiting = Control()

        def step(self, observation):
            given, self.waiting = self.waiting, super().step(observation)
            return given

    blocked = {"road": {"length": 1500}, "obstacles": {"car": {"lane": 1, "s": 100 + 2.2 * speed}}}
    result, run = drive(scenario(speed, 12.0, ego={"deviation": {"steer_lag": 0.12}}, **blocked), Late())
    assert not (result["collided"] or result["off_road"]) and np.std(run.ego("yaw_rate")[-60:]) < 0.1
