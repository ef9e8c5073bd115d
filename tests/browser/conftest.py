import shutil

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

    def open_app(url, kind=App):
        opened.append(kind(browser.new_page(viewport={"width": 1366, "height": 768}), url))
        return opened[-1]

    yield open_app
    for app in opened:
        app.page.close()
        assert app.problems == [], "\n".join(app.problems)


def _server(folder):
    with serving(folder / "server.log", "psdash", "serve", "--no-browser", "--workspace", folder / "fits") as (_, url):
        yield url
    assert "Traceback" not in (folder / "server.log").read_text()


@pytest.fixture
def own_server(tmp_path):
    yield from _server(tmp_path)


@pytest.fixture(scope="session")
def _lasting_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    for url in _server(folder):
        yield url, folder


@pytest.fixture
def shared_server(_lasting_server):
    """For tests that do not depend on which fits came before. Each starts with no projects."""
    url, folder = _lasting_server
    shutil.rmtree(folder / "fits" / "projects", ignore_errors=True)
    return url


@pytest.fixture
def app(own_server, open_app):
    """On a server of its own, because fits belong to the server."""
    return open_app(own_server)
