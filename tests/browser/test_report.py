import io
import re

import pandas as pd
import pytest
import rasterio
import shapely
from geopandas import GeoDataFrame

import psdash
from tests.browser.driver import App
from tests.helpers import fit_quickly, saved_fit, wait_until

MARKUP = "</script></title><img src=x onerror=console.error(1)> $$a$$"


class Report(App):
    """Opened from the disk, with every other request blocked."""

    FIRST_TEXT = "Settings, seed and versions"

    def is_own(self, address):
        return address == self.url

    def assert_every_plot_is_drawn(self):
        self.page.wait_for_selector("body.drawn")
        colours = """[...Bokeh.index.all_views()].filter(view => view.model.type == "Figure").map(view => {
            const {canvas} = view.export("png", false)
            const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data
            return view.has_finished() ? new Set(new Uint32Array(pixels.buffer)).size : 0
        })"""
        wait_until(lambda: min(self.page.evaluate(colours)) > 50, 60)
        assert self.page.locator("figure").count() == self.page.locator("figure:has(canvas)").count()
        return len(self.page.evaluate(colours))


def test_a_galicia_report_draws_with_no_network_and_prints(open_app, data, tmp_path):
    folder = data / "galicia"
    survey = psdash.read_survey(folder / "points_1997.csv", folder / "boundary.geojson", transform="log")
    fit = fit_quickly(survey, "exact", max_draws=20)
    psdash.report(fit, path := tmp_path / "report.html", title="Lead in moss", threshold=7)
    assert path.stat().st_size < 8e6

    report = open_app(path.as_uri(), Report)
    assert report.assert_every_plot_is_drawn() == 6 + 2 + 1 + 2 * 6, "maps, design, data, traces and densities"
    assert report.page.locator("section > h2").all_inner_texts() == [
        *("Verdict", "Maps", "Regional mean of lead", "Where to sample next", "The data", "Parameters and checks"),
        *("Methods", "Settings, seed and versions"),
    ]
    assert "checks failed" in report.page.locator(".verdict h2").inner_text(), "20 draws are too few"
    assert 4 <= len(re.findall(rb"/Type /Page\b", report.page.pdf(format="A4"))) <= 7


@pytest.mark.slow
def test_markup_stays_text_in_the_app_and_in_its_report(shared_server, open_app, table, tmp_path):
    app = open_app(shared_server)
    table.rename(columns={"zinc": MARKUP}).to_csv(tmp_path / "points.csv", index=False)
    file = {"name": "<img src=x>a&amp;b.csv", "mimeType": "text/csv", "buffer": (tmp_path / "points.csv").read_bytes()}
    app.upload("points", file)
    app.sees(f"Column '{MARKUP}' was taken")
    app.choose("Method", "kriging")
    app.press("Run fit")
    app.sees(f"{file['name']} · 30 sites · no transform · exponential")
    app.open_tab("Maps")
    wait_until(lambda: any(title.startswith("sd of </script>") for title in app.colour_bars()))
    app.open_tab("Report")
    app.enter("Title", f"Title {MARKUP}")
    app.field("Notes").fill(f"Notes {MARKUP}")
    report = open_app(app.download("Download report", tmp_path).as_uri(), Report)
    report.assert_every_plot_is_drawn()
    assert report.page.title() == f"Title {MARKUP}"
    for text in (f"Notes {MARKUP}", f"Regional mean of {MARKUP}", f"{file['name']} (30 sites)"):
        report.sees(text)
    assert [each.page.locator("img[src=x]").count() for each in (app, report)] == [0, 0]


@pytest.mark.slow
def test_a_saved_fit_is_uploaded_and_leaves_as_every_kind_of_file(shared_server, open_app, tmp_path):
    app, fit = open_app(shared_server), psdash.load(saved_fit("exact"))
    app.open_tab("Report")
    (tmp_path / "half.nc").write_bytes(saved_fit("exact").read_bytes()[:9000])
    app.upload("open-a-saved-fit", tmp_path / "half.nc")
    app.sees("'half.nc' is damaged")
    app.upload("open-a-saved-fit", saved_fit("exact"))
    app.sees('"zinc.csv", "bbox"')
    assert app.download("Download script", tmp_path).read_text().strip() == app.page.locator("pre").inner_text().strip()
    assert psdash.load(app.download("Download this fit", tmp_path)).summary().equals(fit.summary())
    assert len(pd.read_csv(app.download("Draws", tmp_path))) == fit.draws["mu"].size

    app.enter("Cells", 20)
    with rasterio.open(io.BytesIO(app.download("GeoTIFF", tmp_path).read_bytes())) as raster:
        assert raster.read(1)[::-1] == pytest.approx(fit.predict(grid=20)["mean"].to_numpy(), rel=1e-6)
    app.press("Mean of each zone")
    app.sees("Upload a file under 'Zones' first")
    zone = GeoDataFrame({"name": ["=A1"]}, geometry=[shapely.Point(520_000, 4_710_000).buffer(3000)], crs=32629)
    zone.to_file(tmp_path / "zones.gpkg")
    app.upload("zones", tmp_path / "zones.gpkg")
    app.page.get_by_role("button", name="Remove zones.gpkg").wait_for()
    row = pd.read_csv(app.download("Mean of each zone", tmp_path)).iloc[0]
    assert (row["name"], row["upper"]) == ("'=A1", pytest.approx(psdash.zone_means(fit, zone)["upper"][0]))
    assert not app.overflows()
