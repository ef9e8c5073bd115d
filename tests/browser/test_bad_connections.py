"""The page's own server, seen over a connection that is slow, asleep or broken."""

import re
import time

import pytest

from tests.browser.driver import App, serving
from tests.helpers import INPUTS, wait_until

pytestmark = pytest.mark.slow
# The server gives up on a page's first session after 15 to 32 seconds, unless it is told a shorter time.
IMPATIENT = "--check-unused-sessions", "200", "--unused-session-lifetime", "1000"
SECONDS_HELD_BACK = 3


class SlowToLoad(App):
    def __init__(self, page, url):
        page.route(re.compile(r"/bokeh\.min\.js"), lambda route: time.sleep(SECONDS_HELD_BACK) or route.continue_())
        super().__init__(page, url)


def test_a_page_that_is_slow_to_load_asks_nothing_of_other_hosts(open_app, tmp_path, monkeypatch):
    monkeypatch.setenv("BOKEH_ALLOW_WS_ORIGIN", "127.0.0.1:*")
    with serving(tmp_path / "log", "panel", "serve", "app.py", *IMPATIENT) as (_, url):
        app = open_app(url, SlowToLoad)
        app.open_tab("Simulate")
        app.sees("Press Fit this survey")
        assert app.problems == [] and not app.overflows()
        app.page.close()
    assert "ServerConnection created" in (log := (tmp_path / "log").read_text()) and "Traceback" not in log


def test_a_browser_that_wakes_jumps_to_the_present(app):
    app.run_endless_fit()
    app.sees("Running")
    app.page.evaluate("Bokeh.documents[0].on_change(event => window.changes.push(event)); window.changes = []")
    counts = "window.changes.flatMap(each => each.events ?? [each]).filter(each => each.attr == 'placeholder').length"
    debugger = app.page.context.new_cdp_session(app.page)
    debugger.send("Debugger.enable")
    debugger.send("Debugger.pause")
    time.sleep(25)
    debugger.send("Debugger.resume")
    started = time.monotonic()
    app.press("Cancel")
    app.sees("This fit was cancelled")
    # Awake, it gets an update each second and a glance every other. Asleep, it would have gathered 37.
    assert 0 < app.page.evaluate(counts) < 10 + 2 * (time.monotonic() - started)


class Interruptible(App):
    def __init__(self, page, url):
        page.add_init_script("""
            const send = WebSocket.prototype.send
            WebSocket.prototype.send = function (message) {
                window.socket = this
                if (!window.isCut) send.call(this, message)
            }
        """)
        super().__init__(page, url)


def test_an_upload_that_the_connection_cut_off_is_said_to_have_failed(open_page):
    app = open_page(Interruptible)
    app.upload("points", INPUTS / "clean.csv")
    wait_until(lambda: app.listed("Remove clean.csv"))
    app.page.evaluate("window.isCut = true")
    app.upload("boundary", INPUTS / "boundary_local_metres.geojson")
    app.sees("Arriving…")
    app.page.evaluate("window.socket.close()")
    app.sees("The upload of boundary_local_metres.geojson failed")
    app.sees("Upload failed")
    assert app.page.get_by_text("Upload complete").count() == 0
    app.reload()
    app.problems.clear()  # Bokeh logs the lost connection
    assert (app.listed("Remove clean.csv"), app.listed("Remove boundary")) == (1, 0)
