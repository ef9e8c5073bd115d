import io
import re

import pandas as pd
import pytest
import rasterio
import shapely
from geopandas import GeoDataFrame

import psdash
from tests.browser.driver import Report
from tests.helpers import fit_quickly, saved_fit, wait_until

MARKUP = "</script></title><img src=x onerror=console.error(1)> $$a$$"


@pytest.mark.slow
def test_a_galicia_report_draws_with_no_network_and_prints(open_app, data, tmp_path):
    folder = data / "galicia"
    survey = psdash.read_survey(folder / "points_1997.csv", folder / "boundary.geojson", transform="log")
    fit = fit_quickly(survey, "exact", max_draws=20)
    psdash.report(fit, path := tmp_path / "report.html", title="Lead in moss", threshold=7)
    assert path.stat().st_size < 8e6

    report = open_app(path.as_uri(), Report)
    assert report.assert_every_plot_is_drawn() == 6 + 2 + 1 + 2 * 6, "maps, design, data, traces and densities"
    assert report.page.locator("section > h2").all_inner_texts() == [
        *("How far to trust it", "Verdict", "The answers in figures", "Maps", "Regional mean of lead"),
        *("Where to sample next", "The data", "Parameters and checks", "Methods", "Settings, seed and versions"),
    ]
    assert "checks failed" in report.page.locator(".verdict h2").inner_text(), "20 draws are too few"
    assert "The area where lead is above 7 is" in report.first_printed_page()
    assert 2 + 4 <= len(re.findall(rb"/Type /Page\b", report.page.pdf(format="A4"))) <= 2 + 7, (
        "two pages come before the appendix"
    )


@pytest.mark.slow
def test_markup_stays_text_in_the_app_and_in_its_report(app, open_app, table, tmp_path):
    table.rename(columns={"zinc": MARKUP}).to_csv(tmp_path / "points.csv", index=False)
    file = {"name": "<img src=x>a&amp;b.csv", "mimeType": "text/csv", "buffer": (tmp_path / "points.csv").read_bytes()}
    app.upload("points", file)
    app.sees(f"Column '{MARKUP}' was taken")
    app.choose("Method", "kriging")
    app.press("Run fit")
    app.sees(f"{file['name']} · 30 sites · log transform")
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
def test_a_saved_fit_is_uploaded_and_leaves_as_every_kind_of_file(app, tmp_path):
    fit = psdash.load(saved_fit("exact"))
    app.open_tab("Report")
    (tmp_path / "half.nc").write_bytes(saved_fit("exact").read_bytes()[:9000])
    app.upload("open-a-saved-fit", tmp_path / "half.nc")
    app.sees("'half.nc' is damaged")
    app.upload("open-a-saved-fit", saved_fit("exact"))
    app.press("Python that reproduces")
    app.sees('"zinc.csv", "bbox"')
    assert app.download("Download script", tmp_path).read_text().strip() == app.page.locator("pre").inner_text().strip()
    assert psdash.load(app.download("Download this fit", tmp_path)).summary().equals(fit.summary())
    assert len(pd.read_csv(app.download("Draws", tmp_path))) == fit.draws["mu"].size

    app.enter("Cells", 20)
    with rasterio.open(io.BytesIO(app.download("GeoTIFF", tmp_path).read_bytes())) as raster:
        assert raster.read(1)[::-1] == pytest.approx(fit.predict(grid=20, noise=True)["mean"].to_numpy(), rel=1e-6)
    app.choose("Bands", "Simulations")
    app.enter("How many", 3)
    with rasterio.open(io.BytesIO(app.download("GeoTIFF", tmp_path).read_bytes())) as raster:
        assert raster.read()[:, ::-1] == pytest.approx(fit.simulate(3, grid=20).to_numpy(), rel=1e-6)
    app.press("GeoPackage")
    app.sees("These polygons need a limit")
    assert not app.overflows()

    app.open_tab("Answers")
    zone = GeoDataFrame({"name": ["=A1"]}, geometry=[shapely.Point(520_000, 4_710_000).buffer(3000)], crs=32629)
    zone.to_file(tmp_path / "zones.gpkg")
    app.upload("zones", tmp_path / "zones.gpkg")
    app.sees("By zone")
    row, expected = (
        pd.read_csv(app.download("Zones as CSV", tmp_path)).iloc[0],
        psdash.zone_means(fit, zone, noise=True),
    )
    assert (row["name"], row["mean_upper"]) == ("'=A1", pytest.approx(expected["upper"][0]))
