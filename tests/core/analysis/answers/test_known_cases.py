"""The invented files in tests/inputs/answers, each against the right value that its expected.json states."""

import io
import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import psdash
from psdash.core.analysis.design.site_files import WRITERS
from tests.helpers import INPUTS, asked, noted

FOLDER = INPUTS / "answers"


def read(name, boundary=FOLDER / "square.gpkg", **options):
    return psdash.read_survey(FOLDER / name, boundary, **{"crs": 32632} | options)


def kriged(survey):
    return psdash.fit(survey, "kriging", check_model=False, progress=False)


@pytest.fixture(scope="module")
def slope():
    """20, plus 2 for each km to the east and 1 to the north, on a square of 10 km."""
    return kriged(read("slope.csv"))


READINGS = {
    "logged-effort": ("logged_effort.csv", {"value": "catch"}, 60, 14.1817),
    "above-upper-limit": ("above_limit.csv", {"value": "Result"}, 60, 58.3032),
    "label_two_accent_forms": ("label_two_accent_forms.csv", {"where": {"Parameter": "Arsénico"}}, 60, 35.1558),
    "stacked-tables": ("stacked_tables.csv", {"value": "Depth", "where": {"Kind": "TOW"}}, 60, 35.1558),
    "needless-depth-warning": ("tow_depths.csv", {"value": "temp"}, 60, 5.0217),
    "name-case": ("upper_case.csv", {"value": "Zinc"}, 60, 35.1558),
}
QUESTIONS = {
    "minus-nine": ("minus_nine.csv", {"value": "bottom_temp"}, 40, 4.8850),
    "unlisted-zeros": ("hauls_without_zero_rows.csv", {"value": "catch (kg)", "where": {"species": "Cod"}}, 60, 9.3333),
}
TOTALS = {
    "total Yield (bu/ac)": ("per_area_units.csv", {"value": "Yield (bu/ac)"}, 864_869, "bu"),
    "total SOC (t C/ha)": ("per_area_units.csv", {"value": "SOC (t C/ha)"}, 350_000, "t C"),
    "total N (kg/ha/yr)": ("per_area_units.csv", {"value": "N (kg/ha/yr)"}, 350_000, "kg/yr"),
    "total stand (trees/ha)": ("per_area_units.csv", {"value": "stand (trees/ha)"}, 350_000, "trees"),
    "total units=bu/ac": ("slope.csv", {"units": "bu/ac"}, 864_869, "bu"),
    "km-axes": ("km_axes.csv", {"boundary": shapely.box(500, 5400, 510, 5410), "crs": None}, 3500, "kg"),
    "km-axes, in a system of metres": ("km_axes.csv", {}, 3500, "kg"),
    "decitonnes": ("slope.csv", {"units": "dt/ha"}, 350_000, "dt"),
}
WEIGHTS = {"people_int32_max": ("people_int32_max.tif", 40.99, 8002), "town-of-9999": ("towns.csv", 45.3, 10_964)}
CHANGES = {
    "hours-against-minutes": [("tows_hours.csv", "catch", "hours"), ("tows_minutes.csv", "catch", "minutes")],
    "km2-against-ha": [("swept_two_units.csv", "catch_kg", effort) for effort in ("swept_km2", "swept_ha")],
}
# The first is in tests/core/posterior/test_tail.py, and the rest are below.
OTHERS = ["clumped-counts", "density-with-zeros", "as-N-against-plain", "mercator-zone-area", "one-pixel-class"]


def test_every_case_has_a_test():
    cases = json.loads((FOLDER / "expected.json").read_text("utf-8"))["cases"]
    assert {case["id"] for case in cases} <= {*READINGS, *QUESTIONS, *TOTALS, *WEIGHTS, *CHANGES, *OTHERS}


@pytest.mark.parametrize("case", READINGS | QUESTIONS)
def test_readings(case):
    name, options, sites, mean = (READINGS | QUESTIONS)[case]
    if case in QUESTIONS:
        likelier = asked(read, name, **options).remedies[0]
        options = options | {likelier.change: likelier.to}
    survey = read(name, **options)
    assert (survey.n_sites, survey.table["value"].mean()) == (sites, pytest.approx(mean, abs=1e-4))
    assert not noted(survey, "Warning")


def test_a_density_with_zeros_is_not_gaussian():
    assert read("density_with_zeros.csv").family in ("tweedie", "two-part")


@pytest.mark.parametrize("case", TOTALS)
def test_anything_per_area_gives_an_amount(case):
    name, options, amount, units = TOTALS[case]
    total = psdash.total(kriged(read(name, **options)))
    assert (total["estimate"], total.attrs["units"]) == (pytest.approx(amount, rel=2e-3), units)


@pytest.mark.parametrize(
    ("units", "given", "amount", "of"),
    [
        ("mg/kg", {"depth": "30 cm", "bulk_density": "1300 kg/m3"}, 35e-6 * 1e8 * 0.3 * 1300, "kg"),
        ("%", {"depth": 0.3, "bulk_density": 1.3}, 0.35 * 1e8 * 0.3 * 1300, "kg"),
        ("Bq/kg", {"depth": "6 in", "bulk_density": "1,3"}, 35 * 1e8 * 0.1524 * 1300, "Bq"),
        ("mg/L as N", {"depth": "2 m"}, 35e-3 * 1e8 * 2, "kg as N"),
        ("cells/mL", {"depth": 2}, 35e6 * 1e8 * 2, "cells"),
    ],
)
def test_a_concentration_gives_a_mass_once_its_depth_is_known(units, given, amount, of):
    fit = kriged(read("slope.csv", units=units))
    with pytest.raises(psdash.InputError, match="For a total, give the depth"):
        psdash.total(fit)
    total = psdash.answer(fit, **given).table.loc["total"]
    assert (total["estimate"], total["units"]) == (pytest.approx(amount, rel=2e-3), of)


@pytest.mark.parametrize("case", WEIGHTS)
def test_codes_are_no_people_and_a_town_is_no_code(slope, case):
    name, mean, weight = WEIGHTS[case]
    found = psdash.weighted_mean(slope, FOLDER / name)
    assert found[["estimate", "weight"]].tolist() == pytest.approx([mean, weight], rel=5e-3)


def test_an_array_keeps_its_fill_value_and_its_system(slope):
    (x, y), east = slope.survey.region.centroid.coords[0], shapely.box(505e3, 5400e3, 510e3, 5410e3)
    west, south, right, top = gpd.GeoSeries([shapely.Point(x, y).buffer(9000)], crs=32632).to_crs(3857).total_bounds
    across, up = np.meshgrid(np.linspace(west, right, 200), np.linspace(top, south, 200))
    is_east = gpd.points_from_xy(across.ravel(), up.ravel(), crs=3857).to_crs(32632).within(east).reshape(1, 200, 200)
    coords = {"y": up[:, 0], "x": across[0], "spatial_ref": ((), 0, {"crs_wkt": gpd.GeoSeries(crs=3857).crs.to_wkt()})}
    people = xr.DataArray(np.where(is_east, 50, 200), coords, ("band", "y", "x"), attrs={"_FillValue": 200})
    found = psdash.weighted_mean(slope, people)
    assert found[["estimate", "weight"]].tolist() == pytest.approx([40, 50 * is_east.sum()], rel=0.01)


@pytest.mark.parametrize(("name", "people"), [("pop_density", 1000), ("people per ha", 100_000), ("people", 20)])
def test_a_density_is_multiplied_by_its_area(slope, name, people):
    strips = [shapely.box(500e3, 5400e3, 502e3, 5410e3), shapely.box(502e3, 5400e3, 510e3, 5410e3)]
    found = psdash.weighted_mean(slope, gpd.GeoDataFrame({name: [10, 10]}, geometry=strips, crs=32632))
    assert found[["estimate", "weight"]].tolist() == pytest.approx([32 if people == 20 else 35, people], rel=5e-3)


@pytest.mark.parametrize("case", CHANGES)
def test_rates_are_converted_for_a_change(case):
    fits = (kriged(read(name, value=value, effort=effort)) for name, value, effort in CHANGES[case])
    assert psdash.change(*fits).ratio["estimate"] == pytest.approx(1, rel=2e-3)


def test_what_cannot_be_converted_for_a_change_is_refused():
    with pytest.raises(psdash.InputError, match="Only one says what is weighed"):
        psdash.change(kriged(read("nitrate_before.csv")), kriged(read("nitrate_after.csv")))
    tows = pd.read_csv(FOLDER / "tows_hours.csv").eval("hooks = 100 * hours")
    by_hour, by_hook, by_tow = (
        kriged(psdash.read_survey(tows, value="catch", effort=each)) for each in ("hours", "hooks", "none")
    )
    with pytest.raises(psdash.InputError, match="do not convert"):
        psdash.change(by_hour, by_hook)
    with pytest.raises(psdash.InputError, match="Only one survey is per unit of effort"):
        psdash.change(by_hour, by_tow)


def test_mercator_gives_true_areas_and_its_own_coordinates_still_serve(slope):
    fit, halves = kriged(read("mercator.gpkg", crs=None)), FOLDER / "halves.gpkg"
    np.testing.assert_allclose(psdash.zone_means(fit, halves)["area"], 5e7, rtol=1e-3)
    np.testing.assert_allclose(psdash.area_above(fit, 35, halves)["whole_area"], 5e7, rtol=1e-3)
    own = gpd.read_file(FOLDER / "mercator.gpkg").get_coordinates().to_numpy()
    np.testing.assert_allclose(fit.predict(own)["mean"], fit.predict(fit.survey.places)["mean"], rtol=1e-6)
    planned = psdash.design(fit, 2, progress=False)
    for_the_crew = pd.read_csv(io.StringIO(WRITERS["csv"](planned.sites, fit.survey)))
    assert shapely.intersects_xy(
        shapely.multipoints(own).envelope.buffer(3000), *for_the_crew[["x", "y"]].T.values
    ).all()


def test_one_pixel_of_an_unsampled_class_is_filled():
    survey = read("by_cover.csv", covariates=["category(Cover)"], layers=[FOLDER / "cover.tif"])
    assert kriged(survey).areal_mean()["estimate"] == pytest.approx(21.5, rel=0.01)


def test_a_hull_that_overhangs_its_layers_is_cut_to_them_and_their_extent_can_be_the_region():
    x, y = np.mgrid[50:10_000:100, 50:10_000:100].reshape(2, -1)
    grid = pd.DataFrame({"x": x, "y": y, "height": x + y})[(x < 5000) | (y < 5000)]
    sites = grid.sample(80, random_state=0).assign(zinc=np.random.default_rng(0).normal(size=80))[["x", "y", "zinc"]]
    cut, whole = (psdash.read_survey(sites, each, covariates=["height"], layers=grid) for each in (None, "layers"))
    assert noted(cut, "boundary='layers'") and cut.area < whole.area == pytest.approx(75e6, rel=0.02)
    assert cut.n_preferential == whole.n_preferential == 80


def test_predictions_keep_a_files_numbers_as_numbers_and_its_codes_as_text(slope, tmp_path):
    (tmp_path / "wells.csv").write_text("id;x;y;depth;people\n007;501000,5;5401000;2,5;3\n010;502000,5;5402000;;4\n")
    found = psdash.predict_at(slope, tmp_path / "wells.csv")
    assert found.iloc[0, :5].tolist() == ["007", 501000.5, 5401000, 2.5, 3] and found["people"].dtype == int
