import re

import pytest

import psdash
from tests.browser.driver import PATIENCE_MS
from tests.helpers import wait_until

DOTS = "model.data.value && model.data.x ? Array.from(model.data.x) : null"
IMAGES = "model.data.image ? Array.from(model.data.dw ?? []) : null"


def found(app, expression):
    return [each for each in app.models("ColumnDataSource", expression) if each]


@pytest.mark.parametrize(
    ("count", "method"),
    [pytest.param(12_000, "kriging", marks=pytest.mark.slow), pytest.param(50_000, "laplace", marks=pytest.mark.study)],
)
def test_a_large_survey_from_upload_to_report(app, tmp_path, count, method):
    table = psdash.simulate(count, beta=1, link="log", grid=400, seed=1)[0].table
    table.assign(x=5e5 + 1e5 * table["x"], y=47e5 + 1e5 * table["y"]).to_csv(tmp_path / "soil.csv", index=False)
    app.upload("points", tmp_path / "soil.csv")
    app.sees("a random 10,000 are drawn at a time")

    def turn_to_the_last_row():
        """A click can reach the table before its new rows do."""
        app.press("Last Page")
        app.page.wait_for_timeout(1000)
        return app.page.get_by_text(f"{table['value'].iloc[-1]:.9g}"[:-1]).count()

    wait_until(turn_to_the_last_row, 60)
    assert wait_until(lambda: [len(each) for each in found(app, DOTS)] == [10_000])

    app.choose("Method", method)
    app.press("Run fit")
    app.sees(re.compile("Running|Finished"))
    for _ in range(PATIENCE_MS // 100):  # each round needs two answers from the server
        app.press("Advanced")
        app.sees("▾ Advanced")
        app.press("Advanced")
        app.sees("▸ Advanced")
        if app.listed("Finished"):
            break
        app.page.wait_for_timeout(1000)
    app.sees("sparse (Vecchia)")

    app.open_tab("Maps")
    app.sees("Zoom in for more detail")
    wait_until(lambda: len(found(app, IMAGES)) == 3)  # one is the Fit tab's

    def zoom_in():
        """Until it takes effect, since a map has its data before it answers the wheel."""
        app.page.mouse.move(600, 450)
        app.page.mouse.wheel(0, -400)
        app.page.wait_for_timeout(3000)
        return any(len(widths) == 2 for widths in found(app, IMAGES))

    wait_until(zoom_in, 60)
    wait_until(lambda: sum(len(widths) == 2 and widths[1] < widths[0] / 2 for widths in found(app, IMAGES)) == 2, 60)
    wait_until(lambda: sum(max(x) - min(x) < 50_000 for x in found(app, DOTS)) == 2, 60)

    app.open_tab("Report")
    app.page.set_default_timeout(PATIENCE_MS)
    size = app.download("Download report", tmp_path).stat().st_size
    print(f"\nThe report of {count:,} sites has {size / 1e6:.1f} MB")
    assert size < 15e6
