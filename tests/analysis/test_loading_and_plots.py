from xml.etree import ElementTree

import numpy as np
import pytest

from closecall.analysis import load_episodes, load_steps, plot_outcomes, plot_timeline, plot_trajectories
from closecall.analysis.chart import Chart
from closecall.analysis.layout import Areas, Line, Panel
from closecall.analysis.outcomes import with_unit
from closecall.core.errors import InputError

SPEED, PLACE = "scenario.ego.speed", "scenario.obstacles.obstacle.s"
SVG = "{http://www.w3.org/2000/svg}"


def test_steps_carry_parameters_and_agree_with_the_episode_rows(sweep):
    episodes, steps = load_episodes(sweep).set_index("episode_id"), load_steps(sweep)
    assert len(episodes) == 8 and {SPEED, PLACE} <= set(episodes.attrs["parameters"])
    grouped = steps.groupby("episode_id")
    assert np.allclose(grouped.speed.first(), grouped[SPEED].first())
    assert np.allclose(grouped.clearance.min()[episodes.index], episodes.min_clearance)
    assert np.allclose(grouped.time.last()[episodes.index], episodes.sim_time)
    assert "bodies" not in steps


def test_steps_of_chosen_episodes(sweep):
    episodes = load_episodes(sweep)
    assert set(load_steps(episodes[episodes.agent == "aeb"]).agent) == {"aeb"}
    assert set(load_steps(sweep, episodes.episode_id[3]).episode_id) == {episodes.episode_id[3]}
    with pytest.raises(InputError, match="no episode 'f00'"):
        load_steps(sweep, "f00")


def test_folders_join_and_missing_logs_are_explained(sweep, folder_of):
    other = folder_of([{"parameters": {"gap": 3}}])
    episodes = load_episodes(sweep, other)
    assert len(episodes) == 9 and "gap" in episodes.attrs["parameters"]
    assert load_steps(episodes).episode_id.nunique() == 8
    with pytest.raises(InputError, match="keep_steps=all"):
        load_steps(other)
    with pytest.raises(InputError, match="not a result folder"):
        load_episodes(other / "journal")


def test_timeline_and_trajectories_draw_the_logged_steps(sweep):
    episodes = load_episodes(sweep).query(f"agent == 'aeb' and `{PLACE}` == 145")
    steps = load_steps(episodes[episodes[SPEED] == 25])
    label = f"aeb {SPEED}=25"
    assert np.allclose(plot_timeline(episodes).panels[0].marks[1].points[:, 1], steps.speed)
    legend = plot_trajectories(episodes).legend()
    assert np.allclose(legend[label].points, steps[["s", "d"]])
    assert legend["obstacle"].polygons[0, :, 0].mean() == pytest.approx(145)


def test_the_outcome_map_puts_each_rate_in_its_cell(folder_of):
    rows = [
        {"seed": seed, "collided": gap == 10 and seed < speed, "parameters": {"gap": gap, "speed": speed}}
        for gap in (10, 20)
        for speed in (1, 4)
        for seed in range(4)
    ]
    chart = plot_outcomes(load_episodes(folder_of(rows)), "gap", "speed")
    centres = {label: mark.polygons.mean(axis=1).tolist() for label, mark in chart.legend().items()}
    assert (centres["100%"], centres["to 25%"], centres["0%"]) == ([[10, 4]], [[10, 1]], [[20, 1], [20, 4]])
    assert (chart.x_label, chart.panels[0].y_label) == ("gap (m)", "speed (m/s)")


def test_an_avoided_collision_has_an_impact_speed_of_zero_and_an_error_has_none(folder_of):
    results = {10: {"collided": True, "impact_speed": 10.0}, 20: {"collided": True, "impact_speed": 0.1}, 30: {}}
    rows = [result | {"parameters": {"gap": gap, "speed": 1}} for gap, result in results.items()]
    episodes = load_episodes(folder_of([*rows, {"status": "error", "parameters": {"gap": 40, "speed": 1}}]))
    line = plot_outcomes(episodes, "gap", outcome="impact_speed").legend()["a"]
    assert line.points.tolist() == [[10, 10], [20, 0.1], [30, 0]]
    for chosen, gaps in ((episodes, {"0": 30, "to 2": 20, "to 10": 10}), (episodes[episodes.gap == 30], {"0": 30})):
        marks = plot_outcomes(chosen, "gap", "speed", "impact_speed").legend()
        assert {label: mark.polygons[..., 0].mean() for label, mark in marks.items() if len(mark.polygons)} == gaps


def test_scattered_values_are_binned_and_text_is_a_category(folder_of):
    gaps = np.random.default_rng(0).uniform(0, 12, 300)
    rows = [{"collided": bool(gap < 4), "parameters": {"gap": gap, "side": "lr"[int(gap) % 2]}} for gap in gaps]
    episodes = load_episodes(folder_of(rows))
    rates = plot_outcomes(episodes, "gap").legend()["a"].points[:, 1]
    assert len(rates) == 12 and set(rates[:3]) == {100} and set(rates[5:]) == {0}
    assert list(plot_outcomes(episodes, "side", "gap").x_ticks.values()) == ["l", "r"]


@pytest.mark.parametrize(
    "label", ["ego_kph (km/h)", "scenario.ego.speed (m/s)", "scenario.ego.s (m)", "scenario.road.lanes", "min_ttc (s)"]
)
def test_units_follow_from_names(label):
    assert with_unit(label.split()[0]) == label


def test_both_renderers_place_the_same_marks(tmp_path):
    line = Line(np.array([(0, 0), (5, 1), (6, np.nan), (8, 2), (10, 0)]), "#0072b2", "$a_ <b>\x00")
    panel = Panel("y", [line, Areas(np.array([[(0, 0), (5, 0), (5, 2)]]), "#d55e00")], 100, (0, 2))
    chart = Chart("title", "x", [panel], (0, 10))
    picture = ElementTree.fromstring(chart.svg())
    axes = picture.find(f"{SVG}g/{SVG}svg")
    width = float(axes.get("width"))
    assert [path.get("d") for path in axes] == [
        f"M0 100 {width / 2:g} 50M{width * 0.8:g} 0 {width:g} 100",
        f"M0 100 {width / 2:g} 100 {width / 2:g} 0z",
    ]
    assert "$a_ <b> " in picture.itertext()
    panel.marks[0] = line._replace(label="$a_$")
    assert np.array_equal(chart.figure().axes[0].lines[0].get_xydata(), line.points, equal_nan=True)
    chart.save(tmp_path / "chart.pdf")
    assert (tmp_path / "chart.pdf").read_bytes().startswith(b"%PDF")
