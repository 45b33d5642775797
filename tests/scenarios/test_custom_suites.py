import numpy as np
import pytest
from scipy import stats

from closecall.core.errors import InputError
from closecall.scenarios.suites import build_suite

BASE = "scenario: base.yaml\n"


@pytest.fixture
def custom(suite, tmp_path):
    def build(text, **settings):
        (tmp_path / "base.yaml").write_text(
            "ego: {s: 100, speed: 20}\nactors: {lead: {s: 150, actions: [{at: 1, change_speed: {to: 0}}]}}"
        )
        (tmp_path / "mine.yaml").write_text(text)
        return suite("custom", path=str(tmp_path / "mine.yaml"), **settings)

    return build


def test_a_grid_is_the_product_of_its_axes(custom):
    cases = custom(
        BASE
        + """grid:
  ego.speed, actors.lead.speed: {from: 36 km/h, to: 72 km/h, step: 18 km/h}
  actors.lead.actions.0.at: [0.5, 2]
"""
    )
    found = [
        (c.scenario.ego.speed, c.scenario.actors["lead"].speed, c.scenario.actors["lead"].actions[0].at) for c in cases
    ]
    assert found == [(speed, speed, at) for speed in (10, 15, 20) for at in (0.5, 2)]
    assert cases[-1].parameters == {"ego.speed": 20.0, "actors.lead.speed": 20.0, "actors.lead.actions.0.at": 2.0}


def test_draws_follow_their_distributions(custom):
    text = """draws: 600
random:
  ego.speed: {uniform: [36 km/h, 72 km/h]}
  actors.lead.s: {normal: [200, 10]}
  road.friction: {log_uniform: [0.1, 1]}
  ego.lane: {choice: [0, 2]}
"""
    speed, s, friction, lane = np.transpose([list(case.parameters.values()) for case in custom(BASE + text)])
    laws = [(speed, stats.uniform(10, 10)), (s, stats.truncnorm(-3, 3, 200, 10)), (friction, stats.loguniform(0.1, 1))]
    assert all(stats.kstest(values, law.cdf).pvalue > 0.01 for values, law in laws)
    assert set(lane) == {0, 2} and lane.mean() == pytest.approx(1, abs=0.15)
    assert custom(BASE + text)[5] == custom(BASE + text)[5] != custom(BASE + text, seed=1)[5]


def test_a_draw_that_overlaps_is_drawn_again(custom):
    cases = custom(BASE + "draws: 50\nrandom: {actors.lead.s: {uniform: [94, 106]}}")
    assert min(abs(case.parameters["actors.lead.s"] - 100) for case in cases) > 4.5


def test_the_scenario_may_be_built_in_or_inline_and_the_suite_a_config(custom):
    assert custom("scenario: {name: here, ego: {speed: 3}}")[0].scenario.ego.speed == 3
    (case,) = build_suite({"scenario": "rear_end", "grid": {"ego.speed": 15}})
    assert (case.scenario.name, case.scenario.ego.speed) == ("rear_end", 15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "gird: {}", "line 2: gird: unknown key; did you mean 'grid'"),
        (BASE + "grid: {ego.sped: [1]}", "ego.sped: ego has no 'sped'; did you mean 'speed'"),
        (BASE + "grid: {actors.lead.actions.1.at: [1]}", "no entry 1"),
        (BASE + "grid: {ego.speed: [5, -1]}", r"case \[ego.speed=-1\]: ego.speed: must be at least 0"),
        (BASE + "grid: {actors.lead.s: [101]}", "overlaps ego"),
        (BASE + "grid: {ego.speed: []}", "grid.ego.speed: .*at least 1"),
        (BASE + "grid: {ego.speed: [5, 5]}", "5 is listed twice"),
        (BASE + "grid: {ego.speed: {from: 1, to: 2, step: 0}}", "positive steps"),
        (BASE + "grid: {ego.speed: {from: 1, to: 20 km/h, step: 1}}", "same unit"),
        (BASE + "grid: {ego.speed: 1}\nrandom: {ego.speed: {choice: [2]}}", "ego.speed is varied twice"),
        (BASE + "random: {ego.speed: {unifrom: [1, 2]}}", "did you mean 'uniform'"),
        (BASE + "random: {ego.speed: {uniform: [2, 1]}}", r"expected \[low, high\]"),
        ("scenario: rearend", "did you mean 'rear_end'"),
        ("scenario:\n  name: x\n  ego: {lane: 7}", "line 3: ego.lane: there is no lane 7"),
    ],
)
def test_mistakes_name_the_file(custom, text, message):
    with pytest.raises(InputError, match=rf"mine\.yaml.*{message}"):
        list(custom(text))
