"""Rows, polygons and rasters in other systems than the survey's."""

import select
import socket
import time

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyproj import Geod, Transformer
from rasterio.enums import Resampling
from rasterio.transform import from_origin

import psdash
from psdash.core.data.covariate_layers import rasters
from psdash.core.data.geometry.coordinates import reproject
from psdash.projects.starting import choices_of
from tests.helpers import fit_quickly, noted


def around(longitude, latitude, size=1.0):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(-size, size, (2, 30))
    return pd.DataFrame({"lon": (longitude + x + 180) % 360 - 180, "lat": latitude + y, "zinc": rng.lognormal(size=30)})


def in_degrees(survey):
    return np.column_stack(Transformer.from_crs(survey.crs, 4326, always_xy=True).transform(*survey.places.T))


@pytest.mark.parametrize(
    ("middle", "name", "labels", "codes", "options"),
    [
        ((-6, 41), "EPSG", ["EPSG:32629", "EPSG:25830"], [32629, 25830], {}),
        ((-6, 41), "srid", [4326, 32630], [4326, 32630], {}),
        ((-6, 41), "Zone", ["29T", "30T"], [32629, 32630], {}),
        ((-6, 41), "Zone", [29, 30], [32629, 32630], {}),
        ((-6, 41), "Huso", [29, 30], [23029, 23030], {"crs": 23030}),
        ((-6, 36), "UTM zone", ["29S", "30S"], [32629, 32630], {}),
        ((144, -30), "UTM zone", ["54S", "55S"], [32754, 32755], {}),
        ((144, -30), "Zone", [54, 55], [28354, 28355], {"crs": 28355}),
    ],
)
def test_each_row_is_converted_from_its_own_system(middle, name, labels, codes, options):
    sites = around(*middle)
    side = (sites["lon"] > middle[0]).to_numpy(int)
    either = [Transformer.from_crs(4326, code, always_xy=True).transform(sites["lon"], sites["lat"]) for code in codes]
    x, y = np.where(side, either[1], either[0])
    survey = psdash.read_survey(
        pd.DataFrame({"x": x, "y": y, "zinc": sites["zinc"], name: np.array(labels)[side]}), **options
    )
    np.testing.assert_allclose(in_degrees(survey), sites[["lon", "lat"]], atol=1e-4)
    assert noted(survey, f"'{name}'", "Each row was converted")


def test_zones_beside_coordinates_that_are_in_one_system_change_nothing():
    sites = around(-6, 41)
    zones = np.where(sites["lon"] > -6, 30, 29)
    x, y = Transformer.from_crs(4326, 32630, always_xy=True).transform(sites["lon"], sites["lat"])
    planar = psdash.read_survey(pd.DataFrame({"x": x, "y": y, "zinc": sites["zinc"], "UTM zone": zones}))
    np.testing.assert_array_equal(planar.table["x"], x)
    assert psdash.read_survey(sites.assign(EPSG=32600 + zones)).same_as(psdash.read_survey(sites))


def test_the_datum_shift_holds_beyond_the_area_that_it_was_measured_for():
    """Britain's published seven parameters, against a point in the North Sea."""
    helmert = "+x=446.448 +y=-125.157 +z=542.06 +rx=0.15 +ry=0.247 +rz=0.842 +s=-20.489 +convention=position_vector"
    to_airy = f"+step +proj=cart +ellps=WGS84 +step +inv +proj=helmert {helmert} +step +inv +proj=cart +ellps=airy"
    grid = "+step +proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy"
    expected = Transformer.from_pipeline(f"+proj=pipeline {to_airy} {grid}").transform(2.3, 53.2)
    found = reproject(np.array([[2.3, 53.2]]), *map(gpd.GeoSeries(crs=4326).crs.from_epsg, (4326, 27700)))
    assert np.hypot(*(found[0] - expected)) < 15


def test_a_datum_with_no_known_shift_gets_a_warning(table):
    boundary = gpd.GeoSeries([shapely.box(-9.2, 42.3, -8.3, 42.8)], crs=4326)
    assert noted(
        psdash.read_survey(table, boundary, crs="+proj=utm +zone=29 +ellps=intl"), "Warning", "No shift is known"
    )
    assert not noted(psdash.read_survey(table, boundary, crs=23029), "Warning", "shift")


def test_a_small_plot_in_a_world_projection_is_fitted_on_a_true_plane():
    sites = around(10, 55, 0.05)
    points = gpd.GeoDataFrame(sites[["zinc"]], geometry=gpd.points_from_xy(sites["lon"], sites["lat"]), crs=4326)
    survey = psdash.read_survey(points.to_crs(6933))
    assert noted(survey, "EASE-Grid", "equal-area map centred") and not noted(survey, "Warning")
    np.testing.assert_allclose(survey.places, psdash.read_survey(points).places, atol=0.01)


def test_the_far_side_of_the_globe_does_not_cover_the_survey():
    survey = psdash.read_survey(around(-4, 41))
    west, antipodes = shapely.box(-20, 30, -4, 50), shapely.box(170, -47, 179, -35)
    world = gpd.GeoDataFrame(
        {"name": ["west", "east", "far"]}, geometry=[west, shapely.box(-4, 30, 10, 50), antipodes], crs=4326
    )
    zones = psdash.zone_means(fit_quickly(survey, "kriging"), world)
    assert zones["sites"].tolist() == [(in_degrees(survey)[:, 0] < -4).sum(), (in_degrees(survey)[:, 0] > -4).sum(), 0]
    assert zones["area"].sum() == pytest.approx(survey.region.area, rel=1e-3)
    true_area = abs(Geod(ellps="WGS84").geometry_area_perimeter(west.segmentize(0.1))[0])
    assert zones["share_in_region"][0] == pytest.approx(zones["area"][0] / true_area, rel=0.01)
    assert set(psdash.with_covariates(survey, ["name"], layers=world).table["name"]) == {"west", "east"}
    with pytest.raises(psdash.InputError, match="None of the ground closed to sampling is in the region"):
        psdash.with_covariates(survey, no_sampling=world.tail(1))


@pytest.mark.parametrize(
    "zone",
    [
        shapely.Polygon([(179.5, -19), (-179.5, -19), (-179.5, -15), (179.5, -15)]),
        shapely.box(179.5, -19, 180.5, -15),
        shapely.box(179.5, -19, 180, -15) | shapely.box(-180, -19, -179.5, -15),
    ],
)
def test_a_zone_across_the_date_line_holds_its_sites(zone):
    sites = around(180, -17)
    zones = psdash.zone_means(
        fit_quickly(psdash.read_survey(sites), "kriging"), gpd.GeoDataFrame(geometry=[zone], crs=4326)
    )
    assert zones["sites"][0] == (sites["lon"].abs() > 179.5).sum() > 0


def raster(path, values, placing, crs, **profile):
    shape = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype}
    with rasterio.open(path, "w", driver="GTiff", transform=placing, crs=crs, **shape, **profile) as file:
        file.write(values, 1)
    return path


# Pixels of 1 km over the `table` fixture, which hold their column's number.
PLACING, COLUMNS = from_origin(490_000, 4_730_000, 1000, 1000), np.tile(np.arange(60, dtype=np.float32), (40, 1))


def columns_of(table):
    return (table["x"] - 490_000) // 1000


def test_a_world_grid_from_just_west_of_greenwich_has_no_gap(tmp_path):
    sites, numbers = around(0, 50, 0.4), np.tile(np.arange(1440, dtype=np.float32), (721, 1))
    path = raster(tmp_path / "wind.tif", numbers, from_origin(-0.125, 90.125, 0.25, 0.25), 4326)
    survey = psdash.read_survey(sites, covariates=["wind"], layers=path)
    np.testing.assert_array_equal(survey.table["wind"], np.round(sites["lon"] * 4) % 1440)


def test_a_raster_in_a_local_system_lies_on_the_surveys_plane(table, tmp_path):
    path = raster(tmp_path / "east.tif", COLUMNS, PLACING, 'LOCAL_CS["mine grid",UNIT["metre",1]]')
    survey = psdash.read_survey(table, crs=32629, covariates=["east"], layers=path)
    np.testing.assert_array_equal(survey.table["east"], columns_of(table))


@pytest.mark.parametrize(("code", "options"), [(-999.9, {}), (-7777.7, {"missing": [-7777.7]})])
def test_a_rasters_missing_code_in_single_precision_is_no_value(table, tmp_path, code, options):
    path = raster(tmp_path / "east.tif", np.where(COLUMNS == 30, np.float32(code), COLUMNS), PLACING, 32629)
    survey = psdash.read_survey(table, crs=32629, covariates=["east"], layers=path, **options)
    assert np.nanmin(survey.covariates.layers["east"].values) >= 0 and noted(survey, f"{code} was taken as a code")


def test_what_a_gis_keeps_beside_a_geotiff_counts(table, tmp_path):
    path = raster(tmp_path / "east.tif", COLUMNS, PLACING, 32629)
    band = "<NoDataValue>30</NoDataValue><Scale>0.5</Scale><Offset>100</Offset>"
    (tmp_path / "east.tif.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1">{band}</PAMRasterBand></PAMDataset>'
    )
    survey = psdash.read_survey(table, crs=32629, covariates=["east"], layers=path)
    is_known = columns_of(table) != 30
    np.testing.assert_array_equal(survey.table["east"][is_known], 100 + columns_of(table)[is_known] / 2)
    assert 115 not in survey.covariates.layers["east"].values


def test_categories_are_not_read_from_averaged_overviews(table, tmp_path, monkeypatch):
    monkeypatch.setattr(rasters, "MOST_PIXELS_READ", 2000)
    classes = np.where(np.random.default_rng(0).random((400, 600)) < 0.5, 10, 50).astype(np.uint8)
    with rasterio.open(
        raster(tmp_path / "soil.tif", classes, from_origin(490_000, 4_730_000, 100, 100), 32629), "r+"
    ) as file:
        file.build_overviews([2, 4], Resampling.average)
    survey = psdash.read_survey(table, crs=32629, covariates=["category(soil)"], layers=tmp_path / "soil.tif")
    assert set(survey.covariates.layers["soil"].labels) == {"10", "50"}


@pytest.mark.parametrize("corner", ["xllcorner 490000\nyllcorner 4690000", "XLLCENTER 490500\r\nYLLCENTER 4690500"])
def test_an_ascii_grid_is_a_layer(table, tmp_path, corner):
    body = "\n".join(" ".join(f"{each + 100 * row:g}" for each in COLUMNS[0]) for row in range(40))
    (path := tmp_path / "cell.asc").write_text(f"ncols 60\nnrows 40\n{corner}\ncellsize 1000\n{body}\n")
    expected = columns_of(table) + 100 * ((4_730_000 - table["y"]) // 1000)
    np.testing.assert_array_equal(psdash.read_survey(table, covariates=["cell"], layers=path).table["cell"], expected)

    points = gpd.GeoDataFrame(table[["zinc"]], geometry=gpd.points_from_xy(table["x"], table["y"]), crs=32629)
    (tmp_path / "cell.prj").write_text(points.crs.to_wkt("WKT1_ESRI"))
    projected = psdash.read_survey(points.to_crs(4326), covariates=["cell"], layers=path)
    np.testing.assert_array_equal(projected.table["cell"], expected)

    path.write_text(path.read_text()[:-40])
    with pytest.raises(
        psdash.InputError, match=r"ESRI ASCII grid but cannot be read: it has [\d,]+ values for 2,400 cells"
    ):
        psdash.read_survey(table, covariates=["cell"], layers=path)


def test_no_raster_or_sidecar_has_an_address_opened(table, tmp_path, monkeypatch):
    monkeypatch.setattr(rasters, "MOST_PIXELS_READ", 200)  # so that overviews would be wanted
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/other.tif"
        overviews = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">/vsicurl/{address}</MDI></Metadata>'
        (tmp_path / "east.tif.aux.xml").write_text(f"<PAMDataset><SRS>{address}</SRS>{overviews}</PAMDataset>")
        path = raster(tmp_path / "other.tif", COLUMNS, PLACING, 32629).rename(tmp_path / "east.tif")
        assert psdash.read_survey(table, crs=32629, covariates=["east"], layers=path).n_sites == 30
        assert not select.select([listener], [], [], 0)[0]


def test_the_same_shapefile_is_the_same_file_at_any_time(table, tmp_path, monkeypatch):
    gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table["x"], table["y"]), crs=32629).to_file(tmp_path / "a.shp")
    first = choices_of({"points": tmp_path / "a.shp"})
    monkeypatch.setattr(time, "time", lambda: 2e9)
    assert choices_of({"points": tmp_path / "a.dbf"}) == first
