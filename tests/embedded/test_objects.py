"""`sensors=objects`: tracks made from the truth."""

import numpy as np
import pytest
import yaml
from support import ROOT, drive, scenario

from closecall.agents.cruise import Cruise
from closecall.agents.guardian import Guardian
from closecall.core.specs import Sensors

FITTED = yaml.safe_load((ROOT / "conf" / "sensors" / "objects.yaml").read_text(encoding="utf-8"))["objects"]
AHEAD = {"lane": 1, "s": 130.0, "speed": 20.0}


def watch(case, sensors=None, **model):
    return drive(case, Cruise(), Sensors.model_validate({"objects": {"enabled": True, **model}, **(sensors or {})}))[1]


def ids(case, **settings):
    return watch(case, **settings).frames[-1].scene.tracks["id"].tolist()


def test_range_and_field_of_view_are_those_of_the_lidar_and_radars():
    bodies = {"ahead": {"lane": 1, "s": 140.0}, "far": {"lane": 0, "s": 300.0}, "behind": {"lane": 1, "s": 80.0}}
    case, front = scenario(0.0, 0.2, actors=bodies), {"mounts": {"front": {"rays": 300}}}
    assert ids(case) == [1, 3]
    assert ids(case, sensors={"lidar": {"enabled": False}, "radar": front}) == [1]


def test_bodies_crests_and_buildings_hide_things():
    lorry = {"lane": 1, "s": 115.0, "shape": "lorry"}
    assert ids(scenario(0.0, 0.2, actors={"lorry": lorry, "car": {"lane": 1, "s": 140.0}})) == [1]
    car, crest = (
        {"car": {"lane": 1, "s": 170.0}},
        {"grade": 0.08, "vertical_curves": [{"start": 120, "to": -0.08, "radius": 200}]},
    )
    assert (ids(scenario(0.0, 0.2, actors=car)), ids(scenario(0.0, 0.2, actors=car, road=crest))) == ([1], [])
    behind_houses = {"car": {"lane": 2, "s": 130.0, "offset": -30.0, "speed": 1.0}}
    assert [ids(scenario(0.0, 0.2, actors=behind_houses, road={"roadside": kind})) for kind in ("none", "town")] == [
        [1],
        [],
    ]


def test_its_count_of_returns_is_near_that_of_the_rays():
    case = scenario(
        0.0,
        0.5,
        actors={"car": {"lane": 0, "s": 150.0, "shape": "car"}, "man": {"lane": 2, "s": 120.0, "shape": "adult"}},
    )
    rays = np.mean([frame.truth.returns for frame in drive(case, Cruise())[1].frames], axis=0)
    assert watch(case).frames[0].truth.returns == pytest.approx(rays, rel=0.5)


def test_a_track_and_then_its_motion_come_late():
    frames = watch(scenario(duration=1.0, actors={"car": AHEAD}), detection_delay=0.2, motion_delay=0.5).frames
    assert [len(frame.scene.tracks) for frame in frames[:6]] == [0, 0, 0, 0, 1, 1]
    assert [frame.scene.tracks["vs"][0] for frame in frames[9:11]] == pytest.approx([0.0, 20.0])


def test_errors_misses_and_false_positives_are_as_large_as_they_are_set():
    model = {"across_sigma": 0.1, "doubling_range": 30.0, "miss_rate": 0.2, "false_positives": 0.1}
    frames = watch(
        scenario(duration=120.0, road={"length": 3000}, actors={"car": AHEAD}), correlation_time=0.1, **model
    ).frames
    tracks = np.concatenate([frame.scene.tracks for frame in frames])
    car = tracks[tracks["id"] == 1]
    measured = car["d"].std(), car["sigma_d"].mean(), 1 - len(car) / len(frames), (len(tracks) - len(car)) / len(frames)
    assert measured == pytest.approx((0.2, 0.2, 0.2, 0.1), rel=0.25)


def test_the_guardian_stops_by_it_with_no_rays_and_no_privilege():
    case = scenario(road={"lanes": 2}, duration=9.0, obstacles={"wall": {"lane": 1, "s": 190.0, "size": [0.5, 20.0]}})
    result, seen = drive(case, Guardian(), Sensors(objects=FITTED))
    assert not (result["collided"] or result["privileged"]) and result["final_speed"] < 3.0
    assert not any(len(frame.observation.lidar) or len(frame.observation.radar) for frame in seen.frames)
