import signal
import sys
import time

import pytest

from psdash.components.stores.fits import SECONDS_OF_A_DOUBLE_CLICK
from tests.browser.driver import serving
from tests.helpers import wait_until


@pytest.mark.slow
def test_the_page_answers_while_two_fits_run_and_they_survive_a_reload_until_cancelled(app):
    app.run_endless_fit()
    for number in (2, 3):
        app.sees(f"{number - 1}. robust")
        time.sleep(SECONDS_OF_A_DOUBLE_CLICK)
        app.press("Run fit")
        app.sees(f"{number}. robust")
    app.sees("Queued")
    app.choose("Transform", "sqrt")
    app.choose("Method", "kriging")
    app.sees("The usual map")
    app.page.reload()
    app.press("1. robust")
    first = wait_until(lambda: app.source("trace mu", "iteration"))[-1]
    wait_until(lambda: app.source("trace mu", "iteration")[-1] > first)
    assert app.listed("Running") == 2

    for number in (1, 2, 3):
        app.press("Cancel")
        wait_until(lambda number=number: app.listed("Cancelled") == number)
    app.sees("This fit was cancelled")
    app.open_tab("Maps")
    app.sees("This fit did not finish")
    app.choose("Method", "kriging")
    app.press("Run fit")
    app.sees("Preference was not tested")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one child process.")
@pytest.mark.slow
def test_ctrl_c_ends_the_server_in_the_middle_of_a_fit(open_app, tmp_path, monkeypatch):
    """Under `panel serve`, where the server is not ours to stop. test_workspace.py does it under `psdash serve`."""
    monkeypatch.setenv("BOKEH_ALLOW_WS_ORIGIN", "127.0.0.1:*")
    monkeypatch.setenv("PSDASH_WORKSPACE", str(tmp_path / "fits"))
    with serving(tmp_path / "server.log", "panel", "serve", "app.py") as (process, url):
        assert_ctrl_c_ends_it_in_the_middle_of_a_fit(open_app(url), process, tmp_path / "fits")


def assert_ctrl_c_ends_it_in_the_middle_of_a_fit(app, process, workspace):
    app.choose("Method", "robust")
    app.run_endless_fit()
    wait_until(lambda: app.listed("Running") and app.source("trace link_slope", "iteration"))
    app.page.close()
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert len(list(workspace.glob("*/request.nc"))) == 1, "it can be run again"
