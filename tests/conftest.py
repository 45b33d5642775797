import shutil
from contextlib import contextmanager

import pytest

from closecall.experiment.storage import store
from closecall.runner import main

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@pytest.fixture(scope="module")
def opened():
    """Opens a folder's report, and afterwards checks that it logged nothing and asked only for its films."""
    if not CHROMIUM:
        pytest.skip("needs Chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-quic", "--disable-gpu", "--no-proxy-server"]
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=offline)

        @contextmanager
        def open_report(out, hash="", **options):
            page, noise, address = browser.new_page(offline=True, **options), [], (out / "report.html").as_uri()
            for event in ("console", "pageerror", "dialog"):
                page.on(event, lambda happened: noise.append(happened))
            own = address, (out / "films").as_uri()
            page.on("request", lambda request: None if request.url.startswith(own) else noise.append(request))
            page.goto(address + hash)
            yield page
            page.close()
            assert not [one for one in noise if "ERR_FILE_NOT_FOUND" not in str(one) or (out / "films").exists()]

        yield open_report
        browser.close()


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    """A result folder: `aeb` and `cruise` at two speeds and two distances from an obstacle."""
    out = tmp_path_factory.mktemp("sweep") / "it's here"
    grid = ["agent=aeb,cruise", "scenario.ego.speed=10,25", "scenario.obstacles.obstacle.s=125,145"]
    options = ["scenario.duration=5", "sensors=ideal", "workers=0", "avoidable=false", f'out="{out}"']
    assert main(["-m", "scenario=obstacle_avoidance", *grid, *options]) == 0
    return out


@pytest.fixture
def folder_of(tmp_path):
    """Makes a result folder from made-up rows."""

    def write(rows, name="out"):
        store.create(tmp_path / name)
        journal = store.Journal(tmp_path / name)
        for number, row in enumerate(rows):
            base = {"episode_id": f"{number:x}", "scenario": "s", "agent": "a", "sim": "embedded", "seed": 0}
            outcome = {"status": "ok", "collided": False, "off_road": False, "intervened": False}
            journal.append(base | ({} if row.get("status") == "error" else outcome) | row)
        journal.close()
        return tmp_path / name

    return write
