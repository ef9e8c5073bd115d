import csv
import io

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import psdash
from psdash.core.analysis.exports.tables import parameter_table, table_bytes
from tests.helpers import dense_posterior, read_as_measured, saved_fit

WEST, SOUTH = 500_000, 4_700_000


def cells(table):
    return list(csv.reader(io.StringIO(table_bytes(table).decode("utf-8-sig"), newline="")))


def test_predictions_stand_beside_the_users_own_columns_in_any_system(fit, tmp_path):
    places = np.array([[510_000, 4_710_000], [530_000, 4_702_000], [546_000, 4_722_000]])
    own = {"name": ["=1+1", "007", "far"], "mean": [1.5, 2.5, 3.5]}
    gpd.GeoDataFrame(own, geometry=shapely.points(places), crs=32629).to_crs(4326).to_file(tmp_path / "wells.gpkg")
    pd.DataFrame({**own, "x": places[:, 0], "y": places[:, 1]}).to_csv(tmp_path / "wells.csv", index=False)
    for name in ("wells.gpkg", "wells.csv"):
        psdash.save_table(psdash.predict_at(fit, tmp_path / name), tmp_path / "out.csv")
        found = pd.read_csv(tmp_path / "out.csv")
        np.testing.assert_allclose(found[["mean", "sd"]], fit.predict(places)[["mean", "sd"]], rtol=1e-6)
        assert found["name"].tolist() == ["'=1+1", "007", "far"]
        assert (found["mean (given)"].tolist(), found["in_region"].tolist()) == (own["mean"], [True, True, False])
    with pytest.raises(psdash.InputError, match=r"No point .* swapped"):
        psdash.predict_at(fit, pd.DataFrame(places[:, ::-1], columns=["x", "y"]))


def test_zone_means_match_block_kriging(table):
    fit = psdash.fit(read_as_measured(table, shapely.box(WEST, SOUTH, 540_000, 4_720_000), crs=32629), "kriging")
    boxes = [(0, 0, 20, 20), (22, 3, 25, 5), (30, 10, 50, 20), (60, 0, 70, 10)]
    shapes = [shapely.box(*(1000 * np.array(box) + [WEST, SOUTH] * 2)) for box in boxes]
    found = psdash.zone_means(fit, gpd.GeoDataFrame({"name": list("abcd")}, geometry=shapes, crs=32629))
    assert found["share_in_region"].tolist() == [1, 1, 0.5, 0]
    assert found["sites"][0] == (table["x"] <= 520_000).sum() and np.isnan(found["estimate"][3])
    theta, steps = fit.summary()["estimate"], (np.arange(36) + 0.5) / 36
    for shape, zone in zip(shapes[:3], found.itertuples(), strict=False):
        west, south, east, north = (shape & fit.survey.region).bounds
        block = np.stack(np.meshgrid(west + (east - west) * steps, south + (north - south) * steps), -1).reshape(-1, 2)
        weights, covariance = dense_posterior(table[["x", "y"]].to_numpy(), theta["tau2"], block, theta)
        mean, sd = (table["zinc"].to_numpy() @ weights).mean(), np.sqrt(covariance.mean())
        assert (zone.estimate, zone.sd) == (pytest.approx(mean, abs=0.03 * sd), pytest.approx(sd, rel=0.04))
        assert (zone.lower, zone.upper) == pytest.approx(stats.norm.interval(0.95, mean, sd), abs=0.15 * sd)


def test_zones_that_tile_the_region_average_to_its_mean(fit, tmp_path):
    strips = gpd.GeoSeries([shapely.box(x, 4.69e6, x + 20_000, 4.73e6) for x in (490e3, 510e3, 530e3)], crs=32629)
    strips.segmentize(500).to_crs(4326).to_file(tmp_path / "zones.geojson")
    zones = psdash.zone_means(fit, tmp_path / "zones.geojson")
    assert zones["area"].sum() == pytest.approx(fit.survey.region.area, rel=1e-5)
    assert np.average(zones["estimate"], weights=zones["area"]) == pytest.approx(fit.areal_mean()["estimate"], rel=3e-3)
    with pytest.raises(psdash.InputError, match=r"No polygon .* overlaps"):
        psdash.zone_means(fit, gpd.GeoDataFrame(geometry=strips.translate(2e5)))


def test_the_draws_and_the_parameters_are_the_fits_own():
    fit = psdash.load(saved_fit("exact"))
    draws = psdash.draws_table(fit)
    np.testing.assert_array_equal(draws.pivot(index="chain", columns="draw", values="phi"), fit.draws["phi"])
    header, *rows = cells(parameter_table(fit))
    phi = dict(zip(header, next(row for row in rows if row[0] == "phi"), strict=True))
    assert (float(phi["estimate"]), phi["unit"]) == (fit.summary()["estimate"]["phi"], "m")
    with pytest.raises(psdash.InputError, match="no draws"):
        psdash.draws_table(psdash.load(saved_fit("laplace")))


@given(st.sampled_from("=+-@\t\r"), st.text('A1(),;"\n\r=é '))
def test_text_never_becomes_a_formula_or_another_cell(start, rest):
    label = f"{start}B{rest}"
    table = pd.DataFrame({label: [label], "number": [-1.5]}, pd.Index([label], name="row"))
    assert cells(table) == [["row", f"'{label}", "number"], [f"'{label}", f"'{label}", "-1.5"]]


@pytest.mark.parametrize("names", [("lon", "lat"), ("x", "y")])
def test_mistaken_degrees_are_not_taken_for_metres_from_the_middle_of_the_survey(names):
    fit, places = psdash.load(saved_fit("laplace-two-surveys-in-degrees")), np.array([[-8.75, 42.54], [-8.76, 42.55]])
    right, from_0_to_360 = (
        psdash.predict_at(fit, pd.DataFrame(each, columns=names)) for each in (places, places % 360)
    )
    assert right["in_region"].all() and from_0_to_360["mean"].tolist() == pytest.approx(right["mean"].tolist())
    for wrong in (places[:, ::-1], np.abs(places)):
        with pytest.raises(psdash.InputError, match="No point"):
            psdash.predict_at(fit, pd.DataFrame(wrong, columns=names))
