import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from tests.helpers import INPUTS, wait_until


def fact(app, name):
    label = app.page.get_by_text(re.compile(rf"^{re.escape(name)}( \(.*\))?$"))  # with its unit, if it has one
    return app.page.locator(".facts div").filter(has=label).locator("b").inner_text()


@pytest.mark.slow
def test_files_as_people_save_them_are_read_and_each_guess_can_be_changed(app, tmp_path):
    def upload_afresh(path):
        app.press("New project")
        app.sees("A new project")
        app.upload("points", path)

    app.upload("points", INPUTS / "semicolon_cp1252.csv")
    app.sees("Río 1;562200;4716980;2,95")
    wait_until(lambda: (fact(app, "Sites"), fact(app, "Mean")) == ("24", "4.08"))
    upload_afresh(INPUTS / "two_header_rows.xlsx")
    wait_until(lambda: (fact(app, "Sites"), fact(app, "Mean")) == ("22", "4.15"))
    upload_afresh(INPUTS / "title_units_below_limit.csv")
    app.sees("fitted as censored (the table shows half the limit): 3 values")
    wait_until(lambda: (fact(app, "Sites"), fact(app, "Mean")) == ("24", "3.52"))
    app.choose("A value such as", "Missing")
    wait_until(lambda: fact(app, "Sites") == "21")

    app.upload("points", INPUTS / "header_only.csv")
    app.sees("header_only.csv was not used. There are no data rows")
    assert app.listed("Remove title_units_below_limit.csv") == 1
    assert fact(app, "Sites") == "21"

    clean = pd.read_csv(INPUTS / "clean.csv")
    gpd.GeoDataFrame(clean[["zinc"]], geometry=gpd.points_from_xy(clean["x"], clean["y"]), crs=32629).to_file(
        tmp_path / "loose.shp"
    )
    upload_afresh([tmp_path / f"loose.{ending}" for ending in ("dbf", "shp", "shx")])
    wait_until(lambda: app.listed("Remove loose"))
    if app.listed("▸ Its first rows"):
        app.press("Its first rows")
    app.sees("POINT (562200 4716980)")
    app.upload("boundary", INPUTS / "boundary_lonlat.geojson")
    app.sees("Give the coordinate system of the points")
    app.field("System of the points").fill("spain etrs utm 29")
    app.choose("Systems found", "ETRS89 / UTM zone 29N (EPSG:25829)")
    app.sees("1,276 km²")

    app.press("Draw the outline")
    for count, corner in enumerate([(530, 4699), (571, 4699), (571, 4724), (530, 4724)]):
        app.sees(f"{count} so far")
        app.click_map("drawn corners", corner)
    app.sees("4 so far")
    app.press("Use it")
    wait_until(lambda: float(fact(app, "Area")[:-4].replace(",", "")) == pytest.approx(41 * 25, rel=0.03))
    assert not app.overflows()


@pytest.mark.study
def test_a_50_mb_upload_is_read_while_the_page_answers(app, tmp_path):
    rng, count = np.random.default_rng(0), 2_000_000
    table = pd.DataFrame(rng.uniform([5e5, 4.7e6, 1], [6e5, 4.8e6, 9], (count, 3)).round(2), columns=["x", "y", "zinc"])
    table.to_csv(path := tmp_path / "large.csv", index=False)
    assert path.stat().st_size > 50e6
    app.upload("points", path)
    app.sees("Reading the data")
    app.choose("Method", "kriging")
    app.sees("The usual map")
    app.sees("maps show a random 20,000")
    assert fact(app, "Measurements") == f"{count:,}"
    app.press("Run fit")
    app.sees("takes at most")
