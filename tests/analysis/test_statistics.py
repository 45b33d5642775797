import numpy as np
import pytest
from scipy.stats import binomtest, multinomial

from closecall.analysis import compare, load_episodes, summarise, wilson_interval
from closecall.analysis.statistics import _difference_interval
from closecall.core.errors import InputError


@pytest.mark.parametrize(("count", "total"), [(0, 1), (1, 1), (0, 20), (7, 20), (20, 20), (81, 263), (3, 30000)])
@pytest.mark.parametrize("confidence", [0.95, 0.8])
def test_wilson_agrees_with_scipy(count, total, confidence):
    expected = binomtest(count, total).proportion_ci(confidence, "wilson")
    assert wilson_interval(count, total, confidence) == pytest.approx(tuple(expected), abs=1e-12)


def test_wilson_with_no_trials_or_impossible_counts():
    assert wilson_interval(0, 0) == (0, 1)
    with pytest.raises(InputError):
        wilson_interval(3, 2)


def test_an_error_is_neither_a_pass_nor_a_collision(folder_of):
    rows = [
        {"collided": True, "impact_speed": 4.0, "min_clearance": 0.0, "avoidable": False},
        {"collided": True, "impact_speed": 9.0, "min_clearance": 0.0},
        {"min_clearance": 2.0, "intervened": True},
        {"status": "error"},
        {"agent": "b", "status": "error"},
    ]
    summary = summarise(load_episodes(folder_of(rows)), "agent")
    columns = ["episodes", "errors", "collisions", "unavoidable", "intervened", "max_impact_speed", "collision_rate"]
    assert summary.loc["a", columns].tolist() == [3, 1, 2, 1, 1, 9.0, 2 / 3]
    assert summary.loc["b", "episodes"] == 0 and np.isnan(summary.loc["b", "collision_rate"])


def paired_rows(outcomes):
    return [
        {"agent": agent, "collided": bool(collided), "parameters": {"gap": case}}
        for case, pair in enumerate(outcomes)
        for agent, collided in zip("ab", pair, strict=True)
    ]


def test_compare_pairs_by_case_and_agrees_with_scipy(folder_of):
    rows = paired_rows([(1, 1)] * 5 + [(1, 0)] * 9 + [(0, 1)] * 2 + [(0, 0)] * 24)
    unpaired = [
        {"collided": True, "parameters": {"gap": 99}},
        {"agent": "b", "status": "error", "parameters": {"gap": 99}},
    ]
    episodes = load_episodes(folder_of(rows + unpaired)).sample(frac=1, random_state=0)
    result = compare(episodes, "a", "b")
    assert result[:5] == (40, 5, 9, 2, 7 / 40)
    assert result.p_value == pytest.approx(binomtest(2, 11).pvalue)
    assert 0 < result.low < result.difference < result.high
    assert compare(episodes, "b", "a")[5:7] == pytest.approx((-result.high, -result.low))


@pytest.mark.parametrize("chances", [(0.2, 0.15, 0.05, 0.6), (0.02, 0.1, 0.02, 0.86), (0.3, 0.2, 0.2, 0.3)])
def test_the_paired_interval_covers_the_true_difference(chances):
    tables = multinomial.rvs(60, chances, size=1500, random_state=0).tolist()
    low, high = np.transpose([_difference_interval(60, *table[:3], 0.95) for table in tables])
    truth = chances[1] - chances[2]
    assert 0.93 < np.mean((low <= truth) & (truth <= high)) < 0.985


def test_compare_refuses_to_pool_an_agents_settings(folder_of):
    rows = [{"parameters": {"agent.margin": 1}}, {"collided": True, "parameters": {"agent.margin": 2}}, {"agent": "b"}]
    episodes = load_episodes(folder_of(rows))
    with pytest.raises(InputError, match=r"one value of agent\.margin"):
        compare(episodes, "a", "b")
    with pytest.raises(InputError, match="no episode has agent 'c'"):
        compare(episodes, "c", "b")
    assert compare(episodes, 2, 1, column="agent.margin").only_first == 1
