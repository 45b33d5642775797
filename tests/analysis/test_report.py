import csv
import json
import os
import shlex
import subprocess
import sys
from html.parser import HTMLParser

import pytest

from closecall.analysis import load_episodes
from closecall.analysis.report import write_report
from closecall.runner import main


class Page(HTMLParser):
    """A report's elements, and the text that directly follows each opening tag."""

    def __init__(self, out):
        super().__init__()
        self.tags, self.attributes, self.texts = [], set(), []
        self.feed((out / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        if data.strip():
            self.texts.append((self.tags[-1], data.strip()))

    def within(self, tag):
        return [text for holder, text in self.texts if holder == tag]


def test_the_grid_comes_first_and_the_page_stands_alone(sweep):
    page, episodes = Page(sweep), load_episodes(sweep)
    assert page.within("h2") == ["Overview", "Losses by cause", "Worst episodes", "All episodes", "Rates", "Plots"]
    counts = episodes.groupby("agent").collided.sum()
    assert [text for text in page.within("a") if " of " in text] == [f"{count} of 4" for count in counts]
    assert {"scenario.ego.speed (m/s)", "time (s)", "s, along the road (m)"} <= set(page.within("text"))
    assert "img" not in page.tags and "src" not in page.attributes and not any("km/h" in text for _, text in page.texts)


def test_single_episodes_get_no_rate_or_interval(folder_of):
    write_report(
        out := folder_of(
            [
                {"parameters": {"scenario.ego.speed": v}, "scenario": "s"} | {"collided": v > 1, "agent": "ab"[v // 3]}
                for v in (1, 2, 3)
            ]
        )
    )
    page = Page(out)
    assert len([text for text in page.within("small") if "% to " in text]) == 1  # for the agent with two
    assert {"yes", "no"} <= set(page.within("text")) and not any("intervals" in text for text in page.within("text"))


@pytest.mark.skipif(os.name == "nt", reason="splits the command as a POSIX shell would")
def test_each_agents_first_command_replays_its_hardest_crash(sweep, tmp_path):
    episodes = load_episodes(sweep)
    program, *arguments = shlex.split([code for code in Page(sweep).within("code") if " replay " in code][3])
    assert (program, arguments[:2]) == ("closecall", ["replay", str(sweep.resolve())])
    assert (
        episodes.set_index("episode_id").impact_speed[arguments[2]]
        == episodes.query("agent == 'cruise'").impact_speed.max()
    )
    assert main([*arguments, "--export", str(tmp_path / "still.png")]) == 0
    assert (tmp_path / "still.png").is_file()


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", "=1+1", "../x"])
def test_a_scenarios_name_stays_text(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = {"name": name, "ego": {"s": 100, "speed": 20}, "obstacles": {name: {"s": 112}}}
    (tmp_path / "case.yaml").write_text(json.dumps(case))
    out = tmp_path / "deep" / "out"
    assert main(["scenario_file=case.yaml", "agent=cruise", "sensors=ideal", "workers=0", "out=deep/out"]) == 0
    page = Page(out)
    assert (
        name in page.within("h3") and f"with {name}" in " ".join(page.within("span")) and page.tags.count("script") == 2
    )
    with (out / "episodes.csv").open(encoding="utf-8-sig", newline="") as file:
        (row,) = csv.DictReader(file)
    assert row["scenario"].endswith(name) and not row["scenario"].startswith("=")
    assert load_episodes(out).scenario[0] == name
    assert {path.name for path in tmp_path.rglob("*") if out not in path.parents} == {"case.yaml", "deep", "out"}


def test_a_large_suite_is_summed_up(folder_of):
    rows = [
        {"suite": "grid", "case": str(case), "scenario": f"grid {case}", "collided": case % 7 == 0}
        | {"parameters": {"gap": case % 60, "lateral_speed": case // 60 / 10}}
        for case in range(3000)
    ]
    out = folder_of(rows)
    assert write_report(out).stat().st_size < 400_000
    assert "429 of 3,000" in Page(out).within("td")


@pytest.mark.parametrize(("cases_each", "is_split"), [(4, True), (1, False)])
def test_many_families_are_listed_failures_first_unless_each_is_one_case(folder_of, cases_each, is_split):
    rows = [
        {"suite": "mix", "case": f"{family}_{case}", "scenario": f"kind {family}", "collided": family == 17}
        for family in range(20)
        for case in range(cases_each)
    ]
    counts = [text for text in Page(write_report(folder_of(rows)).parent).within("td") if " of " in text]
    assert counts == (["4 of 80", "4 of 4", *["0 of 4"] * 19] if is_split else ["1 of 20"])


def test_settings_and_code_versions_are_not_pooled_and_errors_are_shown(folder_of):
    rows = [
        {"parameters": {"agent.margin": 1}},
        {"parameters": {"agent.margin": 2}},
        {"agent": "b", "code_version": "1+aa"},
        {"agent": "b", "code_version": "1+bb", "status": "error", "error": "<b>lost</b> server"},
    ]
    write_report(out := folder_of(rows))
    page = Page(out)
    assert {"a agent.margin=1", "a agent.margin=2", "b code_version=1+aa", "0 of 0"} <= {text for _, text in page.texts}
    assert page.within("pre") == ["<b>lost</b> server"]


def test_a_run_of_errors_alone_has_a_report(folder_of):
    write_report(out := folder_of([{"status": "error", "error": "no server"}]))
    assert Page(out).within("h2") == ["Overview", "All episodes", "Rates", "Errors"]


def test_the_report_does_not_import_matplotlib(sweep):
    code = "import sys, closecall.analysis.report as r; r.write_report(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code, sweep], capture_output=True, text=True, check=True)
    assert not {"matplotlib", "pygame", "scipy.stats"} & set(modules.stdout.split())
