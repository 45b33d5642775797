import shutil
from contextlib import contextmanager

import pytest

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@pytest.fixture(scope="module")
def opened():
    """Opens a folder's report, and afterwards checks that it logged nothing and asked for no other file."""
    if not CHROMIUM:
        pytest.skip("needs Chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-quic", "--disable-gpu", "--no-proxy-server"]
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=offline)

        @contextmanager
        def open_report(out):
            page, noise, address = browser.new_page(offline=True), [], (out / "report.html").as_uri()
            for event in ("console", "pageerror", "dialog"):
                page.on(event, lambda happened: noise.append(happened))
            page.on("request", lambda request: noise.append(request) if not request.is_navigation_request() else None)
            page.goto(address)
            yield page
            page.close()
            assert not noise

        yield open_report
        browser.close()
