import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

import psdash
from psdash.cli import main
from psdash.core.analysis.maps import compute_maps
from psdash.core.data.files import File
from tests.helpers import noted

GROUND = shapely.box(500_000, 4_700_000, 540_000, 4_720_000)
PROBES = np.array([[501_000, 4_719_000], [539_000, 4_701_000], [512_345, 4_706_789.0]])


def height(x, y):
    return (x - 500_000) / 1000 + 3 * (y - 4_700_000) / 1000


def read(table, **options):
    return psdash.read_survey(table, GROUND, crs=32629, value="zinc", **options)


def grid(**columns):
    x, y = np.mgrid[500_250:540_000:500, 4_700_250:4_720_000:500].reshape(2, -1)
    return pd.DataFrame({"x": x, "y": y, "height": height(x, y)}).assign(**columns)


def soils(names=("clay", "sand"), cut=520_000):
    halves = [shapely.box(499_000, 4_699_000, cut, 4_721_000), shapely.box(cut, 4_699_000, 541_000, 4_721_000)]
    return gpd.GeoDataFrame({"soil": names}, geometry=halves, crs=32629).to_crs(4326)


def geotiff(path, crs, function=height):
    """In quarter metres, as integers with a scale."""
    west, south, east, north = gpd.GeoSeries([GROUND.buffer(2000)], crs=32629).to_crs(crs).total_bounds
    placing = rasterio.Affine((east - west) / 500, 0, west, 0, (south - north) / 300, north)
    rows, columns = np.mgrid[:300, :500] + 0.5
    x, y = Transformer.from_crs(crs, 32629, always_xy=True).transform(
        west + placing.a * columns, north + placing.e * rows
    )
    profile = {"width": 500, "height": 300, "count": 1, "dtype": "int16", "nodata": -1000, "crs": f"EPSG:{crs}"}
    with rasterio.open(path, "w", "GTiff", transform=placing, **profile) as raster:
        raster.write(np.round(4 * function(x, y)).astype("int16"), 1)
        raster.scales = [0.25]
    return path


@pytest.mark.parametrize("form", ["grid", "scattered in degrees", 4326, 3857, 32629])
def test_a_layer_has_the_right_value_at_the_right_place(table, tmp_path, form):
    layer = grid() if isinstance(form, str) else geotiff(tmp_path / "height.tif", form)
    if form == "scattered in degrees":
        x, y = np.random.default_rng(0).uniform([498_000, 4_698_000], [542_000, 4_722_000], (400, 2)).T
        longitude, latitude = Transformer.from_crs(32629, 4326, always_xy=True).transform(x, y)
        layer = pd.DataFrame({"lon": longitude, "lat": latitude, "height": height(x, y)})
    survey, tolerance = read(table, covariates=["height"], layers=layer), 1.01 if form == "grid" else 0.4
    assert np.allclose(survey.table["height"], height(table["x"], table["y"]), atol=tolerance)
    assert np.allclose(survey.covariates.design(PROBES)[:, 0], height(*PROBES.T), atol=tolerance + 0.15)
    assert noted(survey, "read from its layer for 30 rows")


def test_polygons_give_categories_that_keep_their_names_when_saved(table, tmp_path):
    names = ("<b>clay/silt", "=sand")
    survey = read(table, covariates=["soil"], sampling=["soil"], layers=soils(names), trend="quadratic")
    assert survey.table["soil"].tolist() == np.where(table["x"] < 520_000, *names).tolist()
    assert survey.covariates.mean_names[1:4] == ["trend in x (km)", "trend in y (km)", "trend in x² (km²)"]
    fit = psdash.fit(survey, "bayes-kriging", warmup=20, max_draws=20, check_model=False)
    fit.save(tmp_path / "fit.nc")
    loaded = psdash.load(tmp_path / "fit.nc")
    assert loaded.survey.same_as(survey) and list(loaded.draws) == list(fit.draws) == list(fit.summary().index)
    psdash.report(loaded, tmp_path / "report.html", design=False)
    assert "<b>clay" not in (tmp_path / "report.html").read_text("utf-8")


@settings(max_examples=8)
@given(st.floats(-0.3, 0.3), st.floats(-0.3, 0.3))
def test_a_linear_trend_is_recovered_per_kilometre(east, north):
    x, y = np.random.default_rng(1).uniform([500_000, 4_700_000], [540_000, 4_720_000], (30, 2)).T
    values = 7 + east * (x - 520_000) / 1000 + north * (y - 4_710_000) / 1000 + 1e-3 * np.sin(np.arange(30))
    survey = read(pd.DataFrame({"x": x, "y": y, "zinc": values}), trend="linear")
    estimates = psdash.fit(survey, "kriging", check_model=False).summary()["estimate"]
    assert np.allclose(estimates[["mu", "trend in x (km)", "trend in y (km)"]], [7, east, north], atol=2e-3)


def test_the_script_reads_the_layers_again(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(psdash, "verdict", repr)
    table.to_csv("points.csv", index=False)
    soils().to_file("soil.geojson")
    layers = [geotiff(tmp_path / "height.tif", 4326), "soil.geojson"]
    survey = psdash.read_survey("points.csv", "bbox", crs=32629, covariates=["log1p(height)", "soil"], layers=layers)
    exec(code := psdash.python_code(psdash.fit(survey, "kriging")), names := {})
    assert "height.tif; soil.geojson" in code and names["survey"].same_as(survey)


def test_what_is_filled_in_left_out_or_doubtful_is_noted(table):
    table["height"] = height(table["x"], table["y"]).mask(table.index == 3)
    assert noted(read(table, covariates=["height"]), "Left out 1 row with no value of 'height' (row 3)")
    holed = read(table, covariates=["height"], layers=grid().query("x > 501_000"))
    assert len(holed.table) == 30 and noted(holed, "Gaps on 2.") and not noted(holed, "disagree")
    in_feet = read(table, covariates=["height"], layers=grid(height=lambda t: 3.28 * t["height"]))
    assert noted(in_feet, "Warning", "disagree") and noted(in_feet, "Warning", "far outside its range")


def test_further_measurements_take_their_covariates_from_the_layer(table):
    survey = read(table, covariates=["height", "soil"], layers=[grid(), soils()])
    more = pd.DataFrame({"x": PROBES[:, 0], "y": PROBES[:, 1], "zinc": 3.0, "height": [np.nan, 5, np.nan]})
    added = psdash.add_measurements(survey, more).table.tail(3)
    assert added["soil"].tolist() == ["clay", "sand", "clay"] and np.allclose(added["height"], [58, 5, 33], atol=1.2)
    assert np.isfinite(psdash.cross_validate(survey, "kriging", test=more)).all()
    with pytest.raises(psdash.InputError, match=r"'soil' is 'peat' in rows 0, 1, 2\. The survey has only"):
        psdash.add_measurements(survey, more.assign(soil="peat"))
    with pytest.raises(psdash.InputError, match="outside the region, where its layer ends"):
        psdash.fit(survey, "kriging").predict([[545_000, 4_710_000]])


def test_categories_outside_the_region_or_on_closed_ground_do_no_harm(table):
    lake, region = (
        shapely.box(530_000, 4_700_000, 540_000, 4_720_000),
        shapely.Point(520_000, 4_710_000).buffer(19_000) & GROUND,
    )
    others = gpd.GeoDataFrame({"soil": ["sea", "lake"]}, geometry=[GROUND - region, lake & region], crs=32629)
    rows = table[shapely.contains_xy(region - lake, table["x"], table["y"])]
    land = soils(cut=515_000).to_crs(32629)
    for layer, choices in (
        (others[:1], {"covariates": ["soil"]}),
        (others, {"sampling": ["soil"], "no_sampling": lake}),
    ):
        survey = psdash.read_survey(
            rows, region, crs=32629, layers=pd.concat([land, layer], ignore_index=True), **choices
        )
        maps = compute_maps(psdash.fit(survey, "laplace", grid=8, check_model=False), lambda share: None)
        assert all(np.isfinite(each).all() for each in maps.layers.values())


def test_a_raster_can_mark_closed_ground(table, tmp_path):
    mask = geotiff(tmp_path / "sea.tif", 4326, lambda x, y: x > 530_000)
    survey = read(table.query("x < 529_000"), no_sampling=mask)
    assert survey.open_ground.area == pytest.approx(0.75 * GROUND.area, rel=0.005)
    assert survey.open_ground.bounds[2] == pytest.approx(530_000, abs=150)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["hieght"], "layers": grid()}, "Did you mean 'height'"),
        ({"covariates": ["zinc"]}, "the value itself"),
        ({"covariates": ["x"]}, "Choose a trend"),
        ({"covariates": ["flat"]}, "'flat' is the same at every site"),
        ({"covariates": ["metres", "feet"]}, "'feet' follows exactly from 'metres'"),
        ({"covariates": ["east"], "trend": "linear"}, r"'trend in x \(km\)' follows exactly from 'east'"),
        ({"covariates": ["log(metres)"]}, "undefined at some sites, where 'metres' goes down to 0"),
        ({"covariates": ["category(metres)"]}, "Only one site has"),
        ({"covariates": ["metres", "category(metres)"]}, "both as numbers and as categories"),
        ({"sampling": ["metres"]}, "must be known where they are not"),
        ({"trend": "cubic"}, "Choose from 'linear', 'quadratic'"),
        (
            {"covariates": ["height"], "layers": grid().query("x < 530_000")},
            "no value of 'height' on 25% of the region",
        ),
        ({"covariates": ["height"], "layers": grid(x=lambda t: t["x"] + 1e5)}, "Check its coordinate system"),
        ({"covariates": ["soil"], "layers": soils(("clay", "peat"))}, "% of the region.*'peat', which no site has"),
        ({"covariates": ["height"], "layers": File("a.tif", b"II*\0" + bytes(50))}, "GeoTIFF but cannot be read"),
        ({"covariates": ["height"], "layers": "nowhere.tif"}, "cannot be opened"),
        ({"no_sampling": shapely.box(500_000, 4_700_000, 520_000, 4_720_000)}, "closed to sampling holds"),
        ({"no_sampling": shapely.box(600_000, 4_700_000, 620_000, 4_720_000)}, "None of the ground"),
    ],
)
def test_unusable_covariates_are_refused_with_the_cause(table, options, message):
    metres = np.arange(30.0)
    table = table.assign(flat=2.5, metres=metres, feet=3.28 * metres + 1, east=table["x"], soil=["clay", "sand"] * 15)
    with pytest.raises(psdash.InputError, match=message):
        read(table, **options)


def test_the_command_line_takes_covariates_and_does_not_guess_one_as_the_value(table, tmp_path, capsys):
    table.insert(2, "rain", height(table["x"], table["y"]))
    table.to_csv(points := tmp_path / "points.csv", index=False)
    grid().to_csv(layer := tmp_path / "grid.csv", index=False)
    flags = ["--covariates", "sqrt(rain)", "--sampling", "height", "--layers", str(layer), "--boundary", "bbox"]
    main(["fit", str(points), *flags, "--method", "laplace", "--grid", "6", "--json"])
    printed = json.loads(capsys.readouterr().out)
    assert (printed["survey"]["value"], printed["method"]) == ("zinc", "laplace")
    assert list(printed["summary"])[-2:] == printed["survey"]["coefficients"] == ["sqrt(rain)", "sampling: height"]
