import json
from contextlib import contextmanager

import pytest

import psdash
from tests.browser.driver import App, serving
from tests.helpers import saved_fit, wait_until


class Login(App):
    FIRST_TEXT = "Password"

    def log_in(self, user, password=None):
        self.field("User").fill(user)
        self.enter("Password", password or f"{user}'s password")
        return self


@contextmanager
def team_server(folder, users):
    (folder / "users.json").write_text(json.dumps({user: f"{user}'s password" for user in users}))
    flags = "--no-browser", "--workspace", folder / "fits", "--basic-auth", folder / "users.json"
    with serving(folder / "server.log", "psdash", "serve", *flags) as (_, url):
        yield url
    assert "Traceback" not in (folder / "server.log").read_text()


@pytest.mark.slow
def test_one_user_can_neither_list_nor_download_anothers_fits(open_app, tmp_path):
    with team_server(tmp_path, ["../first", "second"]) as url:
        first, second = open_app(url, Login).log_in("../first"), open_app(url, Login)
        first.open_tab("Report")
        first.upload("open-a-saved-fit", saved_fit("kriging"))
        first.sees("kriging.nc is now fit 1")
        (kept,) = tmp_path.glob("fits/users/*/*/fit.nc")

        second.log_in("../first", "second's password").sees("name or password is wrong")
        second.log_in("second").sees("None yet")
        second.open_tab("Report")
        assert second.page.get_by_role("button", name="Download this fit").is_disabled()
        session = first.page.evaluate('JSON.parse(atob(document.body.innerHTML.match(/"token":"([^".]+)/)[1]))')
        as_second = second.page.context.request
        assert not as_second.get(url, params={"bokeh-session-id": session["session_id"]}).ok
        assert not as_second.get(f"{url}/{kept.relative_to(tmp_path / 'fits').as_posix()}").ok

        first.page.get_by_role("link", name="Log out").click()
        first.page.get_by_role("link", name="Log in again").click()
        first.log_in("../first").sees("1. kriging")
        for app in (first, second):
            app.page.close()


@pytest.mark.study
def test_ten_browsers_at_once_each_get_their_own_results(open_app, table, tmp_path):
    users = {f"user {number}": table.assign(zinc=table["zinc"] * (number + 1)) for number in range(10)}
    with team_server(tmp_path, users) as url:
        apps = {user: open_app(url, Login).log_in(user) for user in users}
        for user, app in apps.items():
            users[user].to_csv(tmp_path / f"{user}.csv", index=False)
            app.upload("points", tmp_path / f"{user}.csv")
            app.sees("Column 'zinc' was taken")
        for method in ("laplace", "kriging"):
            for app in apps.values():
                app.choose("Method", method)
                app.press("Run fit")
        for user, app in apps.items():
            wait_until(lambda app=app: app.listed("Finished") == 2, 900)
            app.open_tab("Report")
            fit, own = psdash.load(app.download("Download this fit", tmp_path)), psdash.read_survey(users[user])
            assert app.page.locator(".job").count() == 2 and fit.survey.same_as(own)
            assert fit.summary().equals(psdash.fit(own, "kriging", **fit.settings).summary())
            app.page.close()
