import json
import secrets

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

    def open_app(url, kind=App, login=None):
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        if login:
            page.request.post(f"{url}/login", form=login, max_redirects=0)
        opened.append(kind(page, url))
        return opened[-1]

    yield open_app
    for app in opened:
        app.page.close()
        assert app.problems == [], "\n".join(app.problems)


@pytest.fixture(scope="session")
def _shared_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    (users := folder / "users.json").write_text('{"nobody": "yet"}')
    flags = "--no-browser", "--workspace", folder / "fits", "--basic-auth", users
    with serving(folder / "server.log", "psdash", "serve", *flags) as (_, url):
        yield url, users, folder / "server.log"


@pytest.fixture
def open_page(_shared_server, open_app):
    """Opens pages on a server that the tests share. Each test is a new user there, with no projects and no fits."""
    url, users, log = _shared_server
    user, logged = secrets.token_hex(3), len(log.read_text())
    users.write_text(json.dumps({user: "password"}))
    yield lambda kind=App: open_app(url, kind, {"username": user, "password": "password"})
    assert "Traceback" not in log.read_text()[logged:]


@pytest.fixture
def app(open_page):
    return open_page()
