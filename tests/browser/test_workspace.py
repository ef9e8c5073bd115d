import sys

import pytest

import psdash
from tests.browser.driver import serving
from tests.browser.test_running_fits import assert_ctrl_c_ends_it_in_the_middle_of_a_fit
from tests.helpers import wait_until


def verdict(app):
    app.sees("Preference was not tested")
    return app.page.locator(".verdict").inner_text()


@pytest.mark.slow
def test_killing_the_server_after_one_fit_and_while_it_saves_another_loses_nothing(open_app, tmp_path):
    arguments = "serve", "--no-browser", "--workspace", (fits := tmp_path / "fits")
    with serving(tmp_path / "first.log", "tests.browser.stalling_server", *arguments) as (process, url):
        app = open_app(url)
        app.choose("Method", "kriging")
        app.press("Run fit")
        before = verdict(app)
        app.press("Rename")
        app.enter("Name of this fit", "<i>North</i>")
        app.sees("1. <i>North</i> · kriging")
        (fits / "stall").touch()
        app.press("Run fit")
        wait_until((fits / "stalled").exists)
        app.sees("2. kriging")
        assert app.listed("Finished") == 1, "a fit is not called finished before it is safe"
        app.page.close()
        process.kill()
    assert len(list(fits.glob("*/*.part"))) == 1

    with serving(tmp_path / "second.log", "psdash", *arguments) as (process, url):
        app = open_app(url)
        assert (app.listed("Finished"), app.listed("Interrupted"), list(fits.glob("*/*.part"))) == (1, 1, [])
        app.press("1. <i>North</i>")
        assert verdict(app) == before
        app.press("2. kriging")
        app.sees("The server stopped before this fit ended")
        app.press("Run again")
        wait_until(lambda: app.listed("Finished") == 2)
        assert [psdash.load(path).method for path in fits.glob("*/*.nc")] == ["kriging"] * 2
        app.press("Delete")
        app.press("Delete for good")
        wait_until(lambda: app.listed("Finished") == 1)
        assert len(list(fits.glob("*/record.json"))) == 1

        if sys.platform != "win32":  # it cannot send Ctrl-C to one child process
            assert_ctrl_c_ends_it_in_the_middle_of_a_fit(app, process, fits)
