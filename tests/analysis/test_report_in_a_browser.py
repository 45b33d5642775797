"""The report in Chromium, which is given no way to reach any host."""

import json

from playwright import sync_api as playwright

import closecall
from closecall.analysis import load_episodes
from closecall.analysis.report import write_report

HOSTILE = "</script><img src=x onerror=alert(1)>\"' &amp; 衝突"


def column(page, number):
    return page.locator(f"#episodes tbody td:nth-child({number})").all_text_contents()


def test_the_table_filters_and_sorts_and_a_film_plays(opened, sweep):
    impacts = load_episodes(sweep).query("agent == 'cruise' and collided").impact_speed
    with opened(sweep) as page:
        assert len(column(page, 1)) == 8 and column(page, 6)[0] == f"{load_episodes(sweep).impact_speed.max():.1f}"
        page.click("#grid button[data-agent=cruise]")
        assert column(page, 2) == ["cruise"] * 4
        page.select_option("#outcome", "collided")
        page.click("th[data-key=impact_speed] button")
        assert column(page, 6) == [f"{speed:.1f}" for speed in sorted(impacts)]
        page.click("th[data-key=impact_speed] button")
        assert column(page, 6) == [f"{speed:.1f}" for speed in sorted(impacts)[::-1]]
        page.fill("#search", "speed=25")
        assert 0 < len(column(page, 3)) < len(impacts) and all("speed=25" in case for case in column(page, 3))
        page.click("#episodes td button")
        assert page.text_content("#episodes code").startswith("closecall replay ")

        film = page.locator("figure").first
        picture = film.locator("canvas").evaluate("canvas => canvas.toDataURL()")
        # Each time shows for a tenth of a second, which polling can miss, so the page keeps them all.
        film.locator("output").evaluate(
            "out => new MutationObserver(() => (out.dataset.shown += out.textContent)).observe(out, {childList: true})"
        )
        film.locator("button").click()
        playwright.expect(film.locator("output[data-shown*='0.3 s']")).to_be_visible()
        film.locator("input").fill("1")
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
        page.click("#grid button")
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
