import numpy as np
import pandas as pd
import pytest
from scipy import stats

from closecall.analysis import score_warnings
from closecall.core.errors import InputError


def peaks(seed, events=40, calm=60, steps=1):
    """Drives whose measure is steady. It is rounded, so that some tie."""
    values = np.random.default_rng(seed).normal([1.0] * events + [0.0] * calm).round(1)
    rows = {"drive": np.arange(len(values)).repeat(steps), "time": np.tile(np.arange(steps), len(values))}
    return pd.DataFrame(rows | {"own": values.repeat(steps)}), dict.fromkeys(range(events), steps - 1.0), values


@pytest.mark.parametrize("seed", range(3))
def test_the_areas_are_mann_and_whitneys_and_the_mean_precision_at_each_event(seed):
    risk, events, values = peaks(seed)
    scores = score_warnings(risk.assign(ttc=-risk["own"]), events).table
    hits, calm = values[:40], values[40:]
    precision = np.mean([(hits >= hit).sum() / (values >= hit).sum() for hit in hits])
    assert scores["auc"].tolist() == pytest.approx([stats.mannwhitneyu(hits, calm).statistic / 2400] * 2)
    assert scores["average_precision"].tolist() == pytest.approx([precision] * 2)
    threshold = scores.loc["own", "threshold"]
    assert (calm > threshold).mean() <= 0.05 < (calm >= threshold).mean()
    assert scores.loc["own", "detected"] == (hits > threshold).mean()


def test_intervals_are_over_drives_and_not_steps():
    short, long = (score_warnings(*peaks(0, steps=steps)[:2]).table.loc["own"] for steps in (1, 50))
    assert (short["auc_low"], short["auc_high"]) == (long["auc_low"], long["auc_high"])
    assert 0.12 < short["auc_high"] - short["auc_low"] < 0.26  # Hanley and McNeil give 0.19


def test_the_lead_time_is_of_the_last_warning_and_nothing_after_the_event_counts():
    ttc = {"crash": [1, 9, 9, 2, 1.5, 1, 0, 0], "late": [9] * 7 + [0], "calm": [9, 9, 3, 9, 9, 9, 9, 9]}
    risk = pd.DataFrame(ttc).rename_axis("time").reset_index().melt("time", var_name="drive", value_name="ttc")
    assert score_warnings(risk.query("drive != 'late'"), {"crash": 6}).table.loc["ttc", "lead_time"] == 3.0
    assert score_warnings(risk, {"crash": 6, "late": 6}).table.loc["ttc", "detected"] == 0.5
    assert score_warnings(risk.query("time > 0 and drive != 'late'"), {"crash": 6}, before=4).table["auc"].item() == 0


def test_an_overconfident_probability_shows_in_the_diagram():
    rng, (risk, events, _) = np.random.default_rng(0), peaks(0, steps=200)
    chance = rng.uniform(0.02, 0.5, len(risk))
    risk = risk.assign(true=chance, double=2 * chance, would_collide=1.0 * (rng.random(len(risk)) < chance))
    scores = score_warnings(risk, events, ["true", "double"], probabilities=["true", "double"])
    assert scores.table["calibration_error"].tolist() == pytest.approx([0.0, 0.26], abs=0.015)
    for chart in (scores.plot_roc(), scores.plot_precision_recall(), scores.plot_reliability()):
        assert "double" in chart.svg()


@pytest.mark.parametrize(("events", "cause"), [({}, "at least one drive with an event"), ({"x": 1.0}, "no rows of")])
def test_wrong_events_are_named(events, cause):
    with pytest.raises(InputError, match=cause):
        score_warnings(peaks(0)[0], events)
