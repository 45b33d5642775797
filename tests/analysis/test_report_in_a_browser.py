"""The report in Chromium, which is given no way to reach any host."""

import csv
import json
import shlex
import shutil
from xml.etree import ElementTree

import pytest
from playwright import sync_api as playwright
from scipy import stats

import closecall
from closecall.analysis import load_episodes
from closecall.analysis.report import write_report

HOSTILE = "</script><img src=x onerror=alert(1)>\"' &amp; 衝突"


def column(page, number):
    return page.locator(f"#episodes tbody td:nth-child({number + 1})").all_text_contents()


def test_the_table_filters_and_sorts_and_a_film_plays(opened, sweep):
    impacts = load_episodes(sweep).query("agent == 'cruise' and collided").impact_speed
    with opened(sweep) as page:
        assert len(column(page, 1)) == 8 and column(page, 7)[0] == f"{load_episodes(sweep).impact_speed.max():.1f}"
        page.click("#grid a[href$=cruise]")
        assert column(page, 2) == ["cruise"] * 4
        page.select_option("#outcome", "collided")
        page.click("th[data-key=impact_speed] button")
        assert column(page, 7) == [f"{speed:.1f}" for speed in sorted(impacts)]
        page.click("th[data-key=impact_speed] button")
        assert column(page, 7) == [f"{speed:.1f}" for speed in sorted(impacts)[::-1]]
        page.fill("#search", "speed=25")
        assert 0 < len(column(page, 3)) < len(impacts) and all("speed=25" in case for case in column(page, 3))

        film = page.locator("figure").first
        picture = film.locator("canvas").evaluate("canvas => canvas.toDataURL()")
        # Each time shows for a tenth of a second, which polling can miss, so the page keeps them all.
        film.locator("output").evaluate(
            "out => new MutationObserver(() => (out.dataset.shown += out.textContent)).observe(out, {childList: true})"
        )
        film.locator("button").click()
        playwright.expect(film.locator("output[data-shown*='0.3 s']")).to_be_visible()
        film.locator("input").fill("0.2")
        assert film.locator("button").text_content() == "Play"
        assert film.locator("canvas").evaluate("canvas => canvas.toDataURL()") != picture


def test_hostile_names_stay_text(opened, tmp_path):
    case = {"name": HOSTILE, "ego": {"s": 100, "speed": 20}, "obstacles": {HOSTILE: {"s": 140}}}
    (tmp_path / "case.yaml").write_text(json.dumps(case))
    closecall.run(
        tmp_path / "case.yaml", "cruise", settings={"sensors": "ideal", "avoidable": False}, out=tmp_path / "out"
    )
    write_report(tmp_path / "out")
    with opened(tmp_path / "out") as page:
        page.click("#grid a")
        assert (
            column(page, 1) == [HOSTILE] and HOSTILE in page.text_content("figure") and not page.locator("img").count()
        )


def test_thirty_thousand_episodes_stay_small_and_usable(opened, folder_of):
    rows = [
        {"episode_id": f"{case:016x}", "suite": "grid", "case": f"variations/cut_in_no_collision_variation.xosc:{case}"}
        | {"agent": "abc"[case % 3], "seed": 2**30 + case, "collided": case % 7 == 0, "min_clearance": case % 911 / 99}
        for case in range(30_000)
    ]
    out = folder_of(rows)
    assert write_report(out).stat().st_size < 10_000_000
    with opened(out) as page:
        page.click("th[data-key=case] button")
        page.click("#later")
        assert page.text_content("#count") == "26 to 50 of 30,000" and column(page, 3)[0].endswith(":25")
        page.fill("#search", ":29999")
        assert column(page, 2) == ["c"]


def saved(page, button):
    with page.expect_download() as download:
        page.click(button)
    return download.value.path().read_text(encoding="utf-8-sig")


def test_every_row_opens_its_film_at_an_address_and_back_restores_the_filter(opened, sweep):
    with opened(sweep) as page:
        for row in range(8):
            page.locator("#episodes td a").nth(row).click()
            page.wait_for_selector("#episode canvas")
        page.select_option("#agent", "aeb")
        page.select_option("#outcome", "collided")
        page.click("#episodes td a")
        address = "#" + page.url.partition("#")[2]
        page.go_back(), page.go_back()
        assert page.input_value("#outcome") == "" and column(page, 2) == ["aeb"] * 4
        page.click("text=Its worst case is >> a")
        page.wait_for_selector("#episode canvas")
    with opened(sweep, address, permissions=["clipboard-read"]) as page:
        assert page.input_value("#outcome") == "collided" and column(page, 2) == ["aeb"]
        playwright.expect(page.locator("#episode ol")).to_contain_text("the agent acted")
        page.click("#episode code")
        (hit,) = load_episodes(sweep).query("agent == 'aeb' and collided").episode_id
        assert shlex.split(page.evaluate("navigator.clipboard.readText()")) == ["closecall", "replay", str(sweep), hit]


def test_a_film_keeps_a_far_threat_in_view_with_what_the_agent_saw_and_chose(opened, tmp_path):
    car = {"lane": 0, "s": 260, "speed": 15, "actions": [{"at": 2.5, "change_lane": {"to": 1, "lateral_speed": 2}}]}
    case = {
        "name": "a",
        "road": {"lanes": 2, "oncoming_lanes": 1},
        "ego": {"lane": 1, "s": 100, "speed": 15},
        "duration": 7,
    }
    (tmp_path / "case.yaml").write_text(json.dumps(case | {"actors": {"car": car}}))
    rows = closecall.run(
        tmp_path / "case.yaml", settings={"sensors": "ideal", "avoidable": False}, out=tmp_path / "out"
    )
    write_report(tmp_path / "out")
    missing = """(canvas) => {
        const pixels = canvas.getContext("2d").getImageData(0, 40, canvas.width, canvas.height - 70).data;
        return ["threat", "track", "future", "plan"].filter((ink) => {
            const wanted = [1, 3, 5].map((at) => parseInt(INK[ink].slice(at, at + 2), 16));
            const isInk = (at) => wanted.every((one, k) => Math.abs(pixels[at + k] - one) < 20);
            return pixels.filter((_, at) => at % 4 === 0 && isInk(at)).length < 20;
        });
    }"""
    with opened(tmp_path / "out", f"#episode={rows.episode_id[0]}") as page:
        page.fill("#episode input", "1")  # they are 130 m apart
        assert not page.locator("#episode canvas").evaluate(missing)


def test_the_page_alone_plays_the_worst_and_says_where_the_others_are(opened, sweep, tmp_path):
    shutil.copy(sweep / "report.html", tmp_path)
    with opened(tmp_path) as page:
        playwright.expect(page.locator("figure canvas")).to_have_count(6)
        page.locator("#episodes td a").last.click()
        playwright.expect(page.locator("#episode")).to_contain_text("not beside this page")


@pytest.fixture
def paired(folder_of):
    """In `lorry` only b fails, nine times; in `walker` b fails twice and a once, unavoidably."""
    rows = [
        {"scenario": scenario, "agent": agent, "seed": seed, "collided": agent == "b" and seed < failures}
        for scenario, failures in (("lorry", 9), ("walker", 2))
        for agent in "ab"
        for seed in range(12)
    ]
    rows[29] |= {"collided": True, "avoidable": False, "impact_speed": 8.45}
    rows[47] |= {"off_road": True}
    write_report(out := folder_of(rows))
    return out


def test_comparisons_follow_the_filter_with_a_verdict_in_words(opened, paired):
    def comparison():
        return page.locator("#comparisons tbody td").all_text_contents()

    with opened(paired, "#group=lorry") as page:
        assert comparison() == [
            "b",
            "a",
            "fails more often",
            "12",
            "0",
            "9",
            "0",
            f"{stats.binomtest(0, 9).pvalue:.3f}",
        ]
        page.select_option("#group", "walker")
        assert comparison()[2:] == ["too few cases differ to tell", "12", "0", "3", "1", "0.625"]


def test_filters_search_and_headline_miss_nothing_and_round_alike(opened, paired):
    with opened(paired, "#outcome=collided") as page:
        assert "12 collisions (1 unavoidable) and 1 road departure." in " ".join(page.text_content(".lead").split())
        assert len(column(page, 1)) == 12
        page.fill("#search", "Walker")
        assert len(column(page, 1)) == 3
        (impact,) = set(column(page, 7)) - {"–"}
        assert f"at {impact} m/s" in page.text_content("figure") and impact in page.text_content("#verdict")


def test_tables_save_as_csv_and_charts_as_svg(opened, sweep):
    with opened(sweep, "#agent=cruise") as page:
        episodes, rates = (
            list(csv.DictReader(saved(page, f".scroll:has(#{name}) + button").splitlines()))
            for name in ("episodes", "verdict")
        )
        assert {row["Episode"] for row in episodes} == set(load_episodes(sweep).query("agent == 'cruise'").episode_id)
        assert [(row["Agent"], row["Collisions"]) for row in rates] == [("aeb", "1 of 4"), ("cruise", "4 of 4")]
        assert ElementTree.fromstring(saved(page, ".charts button")).tag == "{http://www.w3.org/2000/svg}svg"


def test_it_fits_700_px_and_paper_and_the_keyboard_lands_on_the_table(opened, sweep):
    with opened(sweep, viewport={"width": 700, "height": 900}) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 700
        assert min(page.locator(".name").evaluate_all("all => all.map((one) => one.offsetWidth)")) > 45
        page.focus("#grid a")
        page.keyboard.press("Enter")
        playwright.expect(page.locator("#episodes")).to_be_focused()
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 960, "height": 720})  # the page asks for landscape: Letter, less its margins
        spill = "(one) => one.scrollWidth > one.clientWidth + 1 || one.scrollHeight > one.clientHeight + 1"
        assert not page.locator(".scroll").evaluate_all(f"all => all.filter({spill}).map((one) => one.innerText)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 960
