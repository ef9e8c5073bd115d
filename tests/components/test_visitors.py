"""Who gets the page. Every server here listens on loopback, and a visitor from elsewhere is faked."""

import json
import re
import subprocess
import sys
import urllib.request
from contextlib import contextmanager
from importlib import import_module

import pytest
from bokeh.client import pull_session
from tornado.web import create_signed_value

from psdash.components.serving.admission import NEEDS_A_LIST, NEEDS_A_LOGIN, Admission, Visitor
from tests.browser.driver import serving
from tests.manual import ROOT

FAKING = "tests.components.faking_server"
DATA = "Simulated example"


def visit(url, **headers):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    named = {name.replace("_", "-"): text for name, text in headers.items()}
    with opener.open(urllib.request.Request(url, headers=named)) as answer:
        return answer.read().decode()


def is_the_dashboard(page):
    return '"token"' in page


def pulled(url):
    """All that the server sends down a websocket, to a client that has not asked for the page first."""
    for models in ("file_dropper", "tabulator"):
        import_module(f"panel.models.{models}")
    with pull_session(url=url) as session:
        return json.dumps(session.document.to_json(deferred=False), default=repr)


@contextmanager
def panel_serve(folder, *flags):
    with serving(folder / "log", FAKING, folder, "panel", "serve", ROOT / "app.py", *flags) as (_, url):
        yield f"{url}/app"


@pytest.mark.slow
def test_panel_serve_without_a_login_gives_another_computer_nothing(tmp_path):
    with panel_serve(tmp_path, "--use-xheaders") as url:
        assert is_the_dashboard(visit(url))
        for header in ("X_Forwarded_For", "X_Real_Ip", "Forwarded", "Via", "Host"):
            assert "has no login" in (page := visit(url, **{header: "192.0.2.9"})) and not is_the_dashboard(page)
        assert DATA in pulled(url)

        (tmp_path / "peer").write_text("192.0.2.9")
        for claims in ({}, {"X_Real_Ip": "127.0.0.1"}, {"Host": "localhost"}):
            assert "has no login" in (page := visit(url, **claims)) and not is_the_dashboard(page)
        assert DATA not in pulled(url)

        (tmp_path / "variables").write_text('{"PSDASH_NO_LOGIN": "1"}')
        assert is_the_dashboard(visit(url))

        (tmp_path / "broken").touch()
        page = visit(url)
        assert "could not build this page" in page and not re.search("Traceback|pretest", page)
    assert "pretest" in (tmp_path / "log").read_text()


@pytest.mark.parametrize("command", ["panel", pytest.param("psdash", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_a_user_who_is_not_on_the_list_is_turned_away(tmp_path, monkeypatch, command):
    for name in ("PANEL_OAUTH_KEY", "PANEL_OAUTH_SECRET", "PANEL_COOKIE_SECRET"):
        monkeypatch.setenv(name, "secret")
    monkeypatch.setenv("PSDASH_WORKSPACE", str(tmp_path / "fits"))
    monkeypatch.setenv("PSDASH_ALLOW", "ana, @example.org")
    own = ("panel", "serve", ROOT / "app.py") if command == "panel" else ("psdash", "serve", "--no-browser")

    def page_of(user):
        """With the cookie that the server sets once the provider has vouched for them."""
        return visit(address, Cookie=f"user={create_signed_value('secret', 'user', user).decode()}")

    with serving(tmp_path / "log", *own, "--oauth-provider", "github") as (_, url):
        address = f"{url}/app" if command == "panel" else url
        page = page_of("<b>eve</b>@example.com")
        assert "&lt;b&gt;eve" in page and "list of users" in page and not is_the_dashboard(page)
        assert not (tmp_path / "fits" / "users").exists()
        assert is_the_dashboard(page_of("bo@example.org"))


@pytest.mark.parametrize(
    ("user", "comes_in"),
    [
        *((user, True) for user in ("kim", "Kim", "bo@example.org", "Bo@Example.ORG")),
        *((user, False) for user in ("\N{KELVIN SIGN}im", "kim@example.com", "example.org", "bo@notexample.org")),
        *((user, False) for user in ("bo@example.org.example.com", "bo@example.com@example.org", "", None)),
    ],
)
def test_the_list_takes_whole_names_and_whole_domains(user, comes_in):
    refusal = Admission(("kim", "@example.org")).refusal(Visitor(True, user), has_oauth=True)
    assert (refusal is None) == comes_in


def test_oauth_needs_a_list_and_a_verified_address_and_a_password_needs_neither():
    assert Admission(no_login=True).refusal(Visitor(True, "kim"), has_oauth=True) == NEEDS_A_LIST
    assert "verified" in Admission(("@example.org",)).refusal(Visitor(False, "bo@example.org", False), has_oauth=True)
    assert Admission().refusal(Visitor(False, "kim"), has_oauth=False) is None


@pytest.mark.parametrize("text", ["", "0", "false", "no"])
def test_only_a_yes_waives_the_login(monkeypatch, text):
    monkeypatch.setenv("PSDASH_NO_LOGIN", text)
    assert Admission.from_environment().refusal(Visitor(False), has_oauth=False) == NEEDS_A_LOGIN


def test_psdash_serve_says_why_its_page_cannot_be_built_and_exits(tmp_path):
    (tmp_path / "broken").touch()
    command = [sys.executable, "-m", FAKING, tmp_path, "psdash", "serve", "--no-browser", "--port", "0"]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=180)
    assert ended.returncode == 2 and "psdash is at" not in ended.stdout
    assert re.search("cannot be built: AttributeError: .*pretest.*constraints.txt", ended.stderr)
