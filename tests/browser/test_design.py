import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from tests.helpers import wait_until


def drawn(app, name="new sites"):
    """In metres."""
    return 1000 * np.column_stack([app.source(name, axis) for axis in "xy"])


def when_drawn(app, count, name="new sites"):
    """A plot's data reach the page a moment after the text that describes them."""
    wait_until(lambda: len(app.source(name, "x")) == count)
    return drawn(app, name)


@pytest.mark.slow
def test_sites_are_planned_pinned_downloaded_and_come_back_measured(app, data, tmp_path):
    app.upload_galicia(data)
    app.choose("Transform", "log")
    app.choose("Method", "laplace")
    app.advanced({"Grid": 12})
    app.press("Run fit")
    app.sees("The regional mean of lead is")
    app.open_tab("Design")
    app.sees("5 new sites should lower the map's average variance")
    for_the_map = when_drawn(app, 5)

    app.choose("Aim", "Watching extremes")
    app.sees("can be expected to lie above")
    wait_until(lambda: not np.allclose(when_drawn(app, 5), for_the_map))
    app.enter("Limit", -1)
    app.sees("Choose a higher one")
    when_drawn(app, 0)
    app.enter("Limit", 6)
    app.enter("Sites to propose", 3)
    app.sees("Of 3 new sites")
    when_drawn(app, 3)
    app.click_map("new sites", pin := np.array([600, 4720]))
    app.sees("Pinned site 1 would gain")
    assert when_drawn(app, 4)[0] == pytest.approx(1000 * pin, abs=1500)

    south = gpd.GeoSeries([shapely.box(400_000, 4_500_000, 800_000, 4_700_000)], crs=32629).segmentize(1000)
    south.to_crs(4326).to_file(tmp_path / "south.geojson")
    app.upload("areas-to-exclude", tmp_path / "south.geojson")
    app.page.get_by_role("checkbox", name="Show kriging's choice").check()
    wait_until(lambda: app.source("excluded", "xs") and len(app.source("kriging sites", "x")) == 3)
    app.sees("Click the map")
    sites = drawn(app)
    assert len(sites) == 4 and np.vstack([sites, drawn(app, "kriging sites")])[:, 1].min() > 4_700_000
    assert app.source("gain curve", "design")[4] > app.source("gain curve", "random")[4]
    assert not app.overflows()

    for label in ("GeoJSON", "GPX"):
        read = gpd.read_file(app.download(label, tmp_path), layer=0)
        np.testing.assert_allclose(read.to_crs(32629).get_coordinates(), sites, atol=0.01, rtol=0)
    sheet = pd.read_csv(app.download("CSV", tmp_path))
    np.testing.assert_allclose(sheet[["x", "y"]], sites, atol=0.01, rtol=0)
    app.click_map("new sites", pin)
    app.sees("Of 3 new sites")

    sheet.assign(lead=[4, 5, 6, 7]).to_csv(tmp_path / "measured.csv", index=False)
    app.open_tab("Data")
    app.upload("further-measurements", tmp_path / "measured.csv")
    app.sees("Added 4 measurements from measured.csv")
    app.choose("Method", "kriging")
    app.press("Run fit")
    app.sees("67 sites · log transform")
