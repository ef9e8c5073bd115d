import pytest
from playwright.sync_api import sync_playwright

from tests.browser.chromium import HOW_TO_GET, find_chromium
from tests.browser.driver import App, serving
from tests.helpers import unavailable

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        path = find_chromium(playwright) or unavailable(HOW_TO_GET)
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def open_app(browser):
    """Every page that it opens must end with no JavaScript error and no request to another host."""
    opened = []

    def open_app(url):
        opened.append(App(browser.new_page(viewport={"width": 1366, "height": 768}), url))
        return opened[-1]

    yield open_app
    for app in opened:
        app.page.close()
        assert app.problems == []


@pytest.fixture
def app(open_app, tmp_path):
    """On a server of its own, because fits belong to the server."""
    log = tmp_path / "server.log"
    with serving(log, "psdash", "serve", "--no-browser") as (_, url):
        app = open_app(url)
        yield app
        app.page.close()
    assert "Traceback" not in log.read_text()
