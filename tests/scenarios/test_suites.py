import pickle
from collections import Counter

import numpy as np
import pytest
from support import IDEAL, play

from closecall.agents.cruise import Cruise
from closecall.core.errors import InputError
from closecall.core.specs import STEP
from closecall.experiment.episode import run_episode
from closecall.scenarios.checks import stopping_room
from closecall.scenarios.loading import dump_scenario
from closecall.sim.embedded import EmbeddedSimulator


def cruise(case):
    return run_episode(EmbeddedSimulator(), case.scenario, Cruise(), IDEAL, case.seed)


def at(column, time, field):
    return np.interp(time, np.arange(len(column)) * STEP, column[field])


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("papers", 5),
        ("ncap", 104),
        ("cut_in_low", 15_930),
        ("cut_in_high", 14_040),
        ("threats", 2000),
        ("benign", 1000),
    ],
)
def test_sizes_and_unique_keys(suite, name, size):
    cases = suite(name)
    some = cases[:: size // 400 + 1]
    assert len(cases) == size and len({case.key for case in some}) == len(some)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        *((name, {}) for name in ("ncap", "cut_in_low", "threats", "benign", "traffic")),
        ("custom", {"scenario": "rear_end", "draws": 3, "random": {"ego.speed": {"uniform": [10, 20]}}}),
    ],
)
def test_long_seeds_differ_and_a_case_is_found_again(suite, name, settings):
    one, other, long = (suite(name, **settings, sample=3, seed=seed) for seed in (1_000_001, 1_000_002, 2**62 + 1))
    assert [case.scenario for case in one] != [case.scenario for case in other]
    named_seed = {} if name in ("threats", "benign", "traffic") else {"seed": 2**62 + 1}
    assert list(suite(name, **settings, **named_seed, case=long[1].key)) == [long[1]]


def test_ncap_follows_its_definition(suite):
    cases = {case.key: case for case in suite("ncap")}
    assert Counter(case.scenario.name for case in cases.values()) == {"CCRs": 45, "CCRm": 55, "CCRb": 4}

    ego, target = play(cases["CCRm_80kph_-75pct"].scenario).moving[0]
    assert (ego["length"], ego["width"], target["length"], target["width"]) == (4.358, 1.815, 4.023, 1.712)
    assert (ego["vx"] * 3.6, target["vx"] * 3.6, target["y"] - ego["y"]) == pytest.approx((80, 20, -0.402))
    assert target["x"] - ego["x"] - (4.358 + 4.023) / 2 == pytest.approx(5 * 80 / 3.6)

    ego, target = play(cases["CCRb_50kph_12m_6mps2"].scenario).moving.T
    assert at(target, 3, "x") - at(ego, 3, "x") - (4.358 + 4.023) / 2 == pytest.approx(12)
    assert [at(target, time, "vx") for time in (3, 4, 7)] == pytest.approx([50 / 3.6, 50 / 3.6 - 6, 2 / 3.6])


def test_cruise_collides_in_every_ncap_case_and_there_is_no_way_round(suite):
    for case in suite("ncap"):
        assert cruise(case)["collided_with"] == "target"
        script = play(case.scenario)
        ego, target = script.moving[0]
        assert script.road.left + abs(target["d"]) - target["width"] / 2 < ego["width"]


@pytest.mark.parametrize(
    ("name", "egos", "others", "gaps"),
    [
        ("cut_in_low", range(20, 61, 10), range(10, 51, 10), range(1, 60)),
        ("cut_in_high", (70, 90, 110, 130), (10, 40, 70, 100), range(1, 120, 2)),
    ],
)
def test_cut_ins_follow_their_definition(suite, name, egos, others, gaps):
    cases = suite(name, sample=400)
    for key, values in {"ego_kph": egos, "other_kph": others, "lateral_speed": np.arange(18) / 10}.items():
        assert {case.parameters[key] for case in cases} == set(values)
    for case in cases:
        ego_kph, other_kph, gap, lateral = case.parameters.values()
        assert gap in gaps and other_kph < ego_kph
        ego, other = play(case.scenario).moving.T
        reference = case.scenario.ego.hold_until + lateral / 1.5
        assert at(other, case.scenario.ego.hold_until, "vy") == 0
        assert at(other, reference, "y") - at(ego, reference, "y") - 1.9 == pytest.approx(1.6, abs=0.01)
        assert at(other, reference, "x") - at(ego, reference, "x") - 4.3 == pytest.approx(gap)
        assert at(other, reference + 0.1, "vy") == pytest.approx(-lateral)
        assert other["vx"] * 3.6 == pytest.approx(other_kph) and ego["vx"] * 3.6 == pytest.approx(ego_kph)
        if lateral and case.scenario.duration > reference + 3.5 / lateral + 0.5:
            assert other["y"][-1] == pytest.approx(ego["y"][-1])
        assert case.scenario.duration - reference > 34.9 or ego["x"][-1] > other["x"][-1] + 4.3


def test_the_far_lane_can_be_taken_away(suite):
    free, walled = (suite("cut_in_low", far_lane=far_lane)[0].scenario for far_lane in (True, False))
    assert (free.road.lanes - free.ego.lane, walled.road.lanes - walled.ego.lane) == (2, 1)


def test_threats_hit_cruise_but_start_with_room_to_stop(suite):
    cases = list(suite("threats", sample=180, seed=7))
    assert sum(row["collided"] or row["off_road"] for row in map(cruise, cases)) >= 178
    assert all(stopping_room(case.scenario, play(case.scenario).road)[0] > 0 for case in cases)
    assert set(Counter(case.parameters["family"] for case in cases).values()) == {10}
    intruders = [(case.scenario.actors["intruder"], case.scenario.ego) for case in cases[::18]]
    assert {intruder.lane - ego.lane for intruder, ego in intruders} == {-1, 1}
    assert {np.sign(case.parameters["curvature"]) for case in cases} == {-1, 0, 1}


def test_benign_traffic_is_close_and_never_hits_cruise(suite):
    results = [cruise(case) for case in suite("benign", sample=160, seed=7)]
    assert not any(row["collided"] or row["off_road"] or row["other_collisions"] for row in results)
    assert np.median([row["min_clearance"] for row in results]) < 1.8


@pytest.mark.parametrize("name", ["cut_in_high", "threats"])
def test_a_case_depends_on_the_seed_alone_and_not_on_the_sample(suite, name):
    small, large = suite(name, sample=20, seed=3), suite(name, sample=60, seed=3)
    by_key = {case.key: case for case in reversed(large)}
    assert len(small) == 20 and all(by_key[case.key] == case for case in small)
    assert pickle.loads(pickle.dumps(small))[-1] == small[19]
    assert [case.scenario for case in suite(name, sample=20, seed=4)] != [case.scenario for case in small]


def test_one_family_holds_the_same_cases_as_the_mix(suite):
    mixed = [case for case in suite("threats", sample=54) if case.parameters["family"] == "reveal"]
    assert list(suite("threats", family="reveal", sample=3)) == mixed


def test_the_plain_world_keeps_to_the_first_releases_families_unless_asked(suite):
    assert [case.key for case in suite("threats", world="plain", sample=11)][-2:] == ["curve_0_0", "cut_in_0_1"]
    (case,) = suite("threats", world="plain", case="crossing_0_3")
    assert case.key == "crossing_0_3" and case.scenario.road.roadside == "none"


def test_repeats_differ_in_their_seed_alone(suite):
    first, second, other = suite("ncap", repeats=2)[:3]
    assert first.scenario == second.scenario != other.scenario
    assert first.seed != second.seed and first.key != second.key


def test_a_folder_of_files(suite, tmp_path):
    scenarios = [case.scenario for case in suite("threats", sample=4)]
    (tmp_path / "deeper").mkdir()
    for name, scenario in zip(["a.yaml", "b.YML", "deeper/a.yaml", "._a.yaml"], scenarios, strict=True):
        (tmp_path / name).write_text(dump_scenario(scenario))
    cases = suite("files", path=str(tmp_path))
    assert [case.key for case in cases] == ["a.yaml", "b.YML", "deeper/a.yaml"]
    assert [case.scenario for case in cases] == scenarios[:3]


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("ncap", {"sample": 0}, "suite.sample: must be at least 1"),
        ("ncap", {"sampel": 3}, "did you mean 'sample'"),
        ("ncap", {"kind": "ncp"}, "did you mean 'ncap'"),
        ("threats", {"family": "cutin"}, "did you mean 'cut_in'"),
        ("cut_in_low", {"ego_kph": 10}, "has 0 cases"),
        ("custom", {"scenario": "rear_end", "draws": 2_000_000}, "must have 1 to 1,000,000"),
        ("files", {}, "suite.path: is required"),
        ("files", {"path": "nowhere"}, "nowhere: no such file or folder"),
        ("custom", {}, "suite.path: is required"),
    ],
)
def test_bad_settings_are_named(suite, name, settings, message):
    with pytest.raises(InputError, match=message):
        suite(name, **settings)
