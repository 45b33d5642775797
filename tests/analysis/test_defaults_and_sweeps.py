"""Folders that hold several commands, of which some set a key and others took its default."""

import pandas as pd
import pytest

import closecall
from closecall.analysis import compare, load_episodes, plot_outcomes, summarise
from closecall.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CONFIRMATION, TRIGGER = "agent.perception.confirmation", "agent.trigger_ttc"
BRIEF = {"sensors": "ideal", "avoidable": False, "keep_steps": "none", "scenario.duration": 0.2}


def ran(out, *commands, source="rear_end"):
    for agent, settings in commands:
        closecall.run(source, agent, seeds=(0, 1), settings=BRIEF | settings, out=out)
    return load_episodes(out)


@pytest.mark.parametrize(
    ("agent", "key", "default", "changed"),
    [
        ("guardian", CONFIRMATION, 3, 10),
        ("guardian", "agent.steering", True, False),
        ("aeb", "scenario.road.friction", 0.9, 0.5),
        ("aeb", "scenario.ego.size", "[4.5, 1.8]", "[4.0, 1.5]"),
        ("aeb", "sensors.lidar.range", 100, 50),
    ],
)
def test_a_side_that_took_the_default_pairs(tmp_path, agent, key, default, changed):
    episodes = ran(tmp_path, (agent, {}), (agent, {key: [4.0, 1.5] if key.endswith("size") else changed}))
    assert compare(episodes, default, changed, column=key).pairs == 2
    assert summarise(episodes, key).episodes.to_dict() == {default: 2, changed: 2}
    with pytest.raises(InputError, match=f"no episode has {key} 7"):
        compare(episodes, 7, changed, column=key)


def test_agents_pair_when_one_command_spelt_out_a_default(tmp_path):
    spelt = {"suite.seed": 0, "sensors.delay": 0.0}
    episodes = ran(
        tmp_path, ("aeb", {"suite.sample": 1}), ("cruise", {"suite.sample": 1, **spelt}), source="cut_in_low"
    )
    assert compare(episodes, "aeb", "cruise").pairs == 2


def test_a_case_that_ran_with_and_without_its_default_spelt_out_counts_once(tmp_path):
    episodes = ran(tmp_path, ("aeb", {}), ("aeb", {TRIGGER: 1.6}), ("aeb", {TRIGGER: 1.0}), ("cruise", {}))
    assert compare(episodes, 1.6, 1.0, column=TRIGGER).pairs == 2
    with pytest.raises(InputError, match="no episode has"):  # cruise lacks the key, and took no default
        compare(episodes, 7, 1.0, column=TRIGGER)


def test_a_spelt_out_default_does_not_hide_another_setting_of_the_agent(tmp_path):
    episodes = ran(tmp_path, ("aeb", {}), ("aeb", {TRIGGER: 1.0, "sensors.delay": 0.0}), ("cruise", {}))
    with pytest.raises(InputError, match=f"choose one value of {TRIGGER}"):
        compare(episodes, "aeb", "cruise")


def test_a_default_that_is_not_on_record_is_taken_on_trust_with_a_warning(tmp_path):
    unlisted = ran(tmp_path, ("aeb", {}), ("aeb", {CONFIRMATION: 10}))
    folderless = pd.concat(closecall.run("rear_end", settings=BRIEF | more) for more in ({}, {CONFIRMATION: 10}))
    for episodes, pairs in ((unlisted, 2), (folderless, 1)):
        with pytest.warns(UserWarning, match="not on record, and is taken to be 3"):
            assert compare(episodes, 3, 10, column=CONFIRMATION).pairs == pairs
        assert compare(episodes, 10, None, column=CONFIRMATION).pairs == pairs


def test_a_plot_over_a_key_includes_the_default(tmp_path):
    episodes = ran(tmp_path, ("aeb", {}), ("aeb", {TRIGGER: 1.0}))
    assert plot_outcomes(episodes, TRIGGER).legend()["aeb"].points[:, 0].tolist() == [1.0, 1.6]


def test_an_agents_settings_are_kept_apart_or_named(folder_of):
    rows = [
        {"collided": margin < gap, "parameters": {"agent.margin": margin, "scenario.gap": gap}}
        for margin in (1, 3)
        for gap in (2, 4)
    ]
    episodes = load_episodes(folder_of([*rows, {"agent": "b"}]))
    summary = summarise(episodes)
    assert summary.index.names == ["scenario", "agent", "agent.margin"]
    assert summary[["episodes", "collisions"]].to_numpy().tolist() == [[2, 2], [2, 1], [1, 0]]
    assert summarise(episodes[episodes["agent.margin"] != 3]).index.names == ["scenario", "agent"]
    with pytest.warns(UserWarning, match=r"differ in agent\.margin are pooled"):
        assert summarise(episodes, "agent").episodes.tolist() == [4, 1]
    with pytest.warns(UserWarning, match=r"differ in agent\.margin are pooled"):
        plot_outcomes(episodes, "scenario.gap")


def test_sensors_are_kept_apart_and_code_versions_named(folder_of):
    episodes = load_episodes(folder_of([{"sensors": "noisy"}, {"sensors": "ideal"}]))
    assert summarise(episodes).index.tolist() == [("s", "a", "ideal"), ("s", "a", "noisy")]
    with pytest.warns(UserWarning, match="differ in code_version"):
        summarise(episodes.assign(sensors="ideal", code_version=["old", "new"]))
