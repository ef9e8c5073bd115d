import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from pyproj import CRS, Transformer

import psdash
from tests.helpers import kriged_like, read_as_measured, saved_fit


def centres(raster):
    """As GDAL places them."""
    rows, columns = np.indices(raster.shape).reshape(2, -1)
    return np.column_stack(raster.xy(rows, columns))


@pytest.mark.parametrize("grid", [31, (17, 23)])
def test_every_cell_of_a_geotiff_holds_the_prediction_at_its_own_place(fit, tmp_path, grid):
    psdash.save_maps(fit, tmp_path / "maps.tif", grid=grid, threshold=3)
    with rasterio.open(tmp_path / "maps.tif") as raster:
        assert (raster.crs.to_epsg(), raster.transform.e < 0, np.isnan(raster.nodata)) == (32629, True, True)
        assert raster.bounds == pytest.approx(fit.survey.region.bounds, abs=1e-6)
        places, bands = centres(raster), dict(zip(raster.descriptions, raster.read(), strict=True))
    inside = shapely.contains_xy(fit.survey.region, *places.T)
    expected = fit.predict(places[inside], threshold=3)
    expected["difference"] = expected["mean"] - kriged_like(fit, places[inside])
    assert list(bands) == list(expected) and not inside.all()
    for name, band in bands.items():
        np.testing.assert_array_equal(np.isnan(band.ravel()), ~inside)
        np.testing.assert_allclose(band.ravel()[inside], expected[name], rtol=1e-6)


def test_a_netcdf_map_follows_the_cf_conventions(fit, tmp_path):
    psdash.save_maps(fit, tmp_path / "maps.nc", grid=12)
    maps = xr.load_dataset(tmp_path / "maps.nc", engine="h5netcdf")
    xr.testing.assert_equal(maps["sd"], fit.predict(grid=12)["sd"])
    assert CRS.from_cf(maps[maps["sd"].attrs["grid_mapping"]].attrs).to_epsg() == 32629
    assert (maps["x"].attrs["units"], np.isnan(maps["sd"].encoding["_FillValue"])) == ("m", True)


def test_a_survey_in_degrees_lands_at_its_longitude_and_latitude(tmp_path):
    fit = psdash.load(saved_fit("laplace-two-surveys-in-degrees"))
    psdash.save_maps(fit, tmp_path / "maps.tif", grid=8)
    with rasterio.open(tmp_path / "maps.tif") as raster:
        on_globe = Transformer.from_crs(raster.crs.to_wkt(), 4326, always_xy=True).transform(*centres(raster).T)
        values = raster.read(1).ravel()
    expected = Transformer.from_crs(fit.survey.crs, 4326, always_xy=True).transform(
        *fit.predict(grid=8)["mean"][::-1].to_series().reset_index()[["x", "y"]].to_numpy().T
    )
    np.testing.assert_allclose(on_globe, expected, atol=1e-8, rtol=0)
    assert np.isfinite(values).any() and np.all(np.abs(on_globe[0] + 8.75) < 0.3)


def test_no_coordinate_system_is_made_up_and_a_failed_check_travels_with_the_map(table, tmp_path):
    fit = psdash.fit(read_as_measured(table), "bayes-kriging", warmup=20, max_draws=20, seed=1)
    psdash.save_maps(fit, tmp_path / "maps.tif", grid=4)
    with rasterio.open(tmp_path / "maps.tif") as raster:
        assert raster.crs is None
        assert "effective sample size" in raster.tags()["failed_checks"]
    with pytest.raises(psdash.InputError, match=r"\.tif for GeoTIFF"):
        psdash.save_maps(fit, tmp_path / "maps.png")


def test_maps_never_replace_a_saved_fit(fit, tmp_path):
    fit.save(tmp_path / "zinc.nc")
    with pytest.raises(psdash.InputError, match="it is a saved fit"):
        psdash.save_maps(fit, tmp_path / "zinc.nc")
