"""Areas, totals, weights and exported places against geodesic ones, in a dozen systems."""

import io
import json

import geopandas as gpd
import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod, Transformer

import psdash
from psdash.core.analysis.design.site_files import as_geojson
from psdash.core.analysis.exports.polygons import polygon_bytes
from psdash.core.data.geometry.domain import Domain
from psdash.core.data.geometry.true_sizes import true_length_along_x

EARTH = Geod(ellps="WGS84")
SYSTEMS = {
    "degrees": ("EPSG:4326", 20, 68),
    "degrees across the date line": ("EPSG:4326", 180, -17),
    "UTM at the edge of its zone": ("EPSG:32632", 13, 10),
    "UTM in kilometres": ("+proj=utm +zone=33 +datum=WGS84 +units=km", 15, 52),
    "US survey feet": ("EPSG:2263", -73.5, 40.8),
    "feet": ("EPSG:2992", -120, 44),
    "Web Mercator": ("EPSG:3857", -1, 54),
    "Web Mercator at the origin": ("EPSG:3857", 0, 0),
    "Mercator across the date line": ("EPSG:3832", 180, 52),
    "British grid, offshore": ("EPSG:27700", 2.3, 57),
    "New Zealand across the date line": ("EPSG:2193", 180, -38),
    "equal-area cylinder": ("EPSG:6933", 10, 60),
    "Albers": ("EPSG:5070", -100, 38),
    "polar stereographic": ("EPSG:3413", -40, 80),
}


def converter(source, target):
    """With the one shift of datum that is known, offshore too."""
    return Transformer.from_crs(source, target, always_xy=True, allow_ballpark=False).transform


def on_the_globe(shape, crs):
    dense = shape.segmentize(shape.length / 500)
    return shapely.transform(dense, converter(crs, 4326), interleaved=False)


def geodesic_area(shape):
    return abs(EARTH.geometry_area_perimeter(shapely.orient_polygons(shape))[0])


def made_up(crs, longitude, latitude, rng):
    """A fit of about 10 kg/ha, and its region in degrees."""
    radius, turns = rng.uniform(5e3, 60e3), np.linspace(0, 360, 200, endpoint=False)
    reach = radius * (1 + 0.3 * np.sin(np.radians(rng.integers(2, 5) * turns)))

    def around(azimuths, metres):
        return np.transpose(EARTH.fwd(*np.broadcast_arrays(longitude, latitude, azimuths, metres))[:2])

    ring, sites = around(turns, reach), around(rng.uniform(0, 360, 25), 0.7 * radius * rng.random(25) ** 0.5)
    own_ring, own_sites = (np.transpose(converter(4326, crs)(*each.T)) for each in (ring, sites))
    table = pd.DataFrame(own_sites, columns=["x", "y"]).assign(value=10 + rng.normal(size=25))
    survey = psdash.read_survey(table, shapely.Polygon(own_ring), crs=crs, units="kg/ha", transform=None)
    return psdash.fit(survey, "kriging", check_model=False, progress=False), shapely.Polygon(ring), sites


def gap(first, second):
    return EARTH.inv(*np.transpose(first), *np.transpose(second))[2].max()


@pytest.mark.parametrize("system", SYSTEMS)
@settings(max_examples=2)
@given(seed=st.integers(0, 999))
def test_areas_totals_and_exported_places_are_true(system, seed, tmp_path_factory):
    fit, ring, sites = made_up(*SYSTEMS[system], np.random.default_rng(seed))
    survey, area = fit.survey, geodesic_area(ring)
    square_metres = survey.crs.axis_info[0].unit_conversion_factor ** 2
    assert survey.area * square_metres == pytest.approx(area, rel=5e-3)
    assert psdash.total(fit)["estimate"] == pytest.approx(fit.areal_mean()["estimate"] * area / 1e4, rel=5e-3)

    west, south, east, north = survey.region.bounds
    halves = [survey.region & shapely.box(west, y, east, y + (north - south) / 2) for y in (south, (south + north) / 2)]
    zones = gpd.GeoDataFrame(geometry=halves, crs=survey.crs)
    expected = [geodesic_area(on_the_globe(each, survey.crs)) for each in halves]
    np.testing.assert_allclose(psdash.zone_means(fit, zones)["area"] * square_metres, expected, rtol=5e-3)

    places = json.loads(as_geojson(survey.table[["x", "y"]], survey))["features"]
    assert gap([each["geometry"]["coordinates"] for each in places], sites) < 1

    whole = gpd.GeoDataFrame(geometry=[survey.region], crs=survey.crs)
    parts = shapely.get_parts(gpd.read_file(io.BytesIO(polygon_bytes(whole, ".geojson"))).geometry[0])
    assert all(part.exterior.is_ccw and part.bounds[2] - part.bounds[0] < 90 for part in parts)
    assert sum(map(geodesic_area, parts)) == pytest.approx(area, rel=5e-3)
    vertices = shapely.get_coordinates(parts)
    for corner in shapely.get_coordinates(ring)[::50]:
        assert EARTH.inv(*np.broadcast_arrays(*corner, *vertices.T))[2].min() < 1

    maps, folder = fit.predict(grid=6), tmp_path_factory.mktemp("maps")
    corner = converter(survey.crs, 4326)(maps["x"][0].item(), maps["y"][-1].item())
    for name, opened in (("a.tif", "{}"), ("a.nc", 'NETCDF:"{}":mean')):
        psdash.save_maps(fit, folder / name, grid=6)
        with rasterio.open(opened.format(folder / name)) as raster:
            assert gap([converter(raster.crs.to_wkt(), 4326)(*raster.xy(0, 0))], [corner]) < 1


def test_a_distorted_plane_of_an_earlier_fit_still_gives_true_sizes():
    south, north = shapely.box(0, 6e6, 1e4, 6.01e6), shapely.box(0, 8e6, 1e4, 8.01e6)
    mercator, cylinder = (gpd.GeoSeries(crs=code).crs for code in (3857, 6933))
    expected = [geodesic_area(on_the_globe(each, mercator)) for each in (south, north)]
    np.testing.assert_allclose(Domain(south | north, mercator).true_areas([south, north]), expected, rtol=1e-4)
    ends = np.transpose(converter(cylinder, 4326)([4500, 5500], [6.005e6] * 2))
    assert 1000 * true_length_along_x(south, cylinder) == pytest.approx(gap(ends[:1], ends[1:]), rel=1e-4)


@pytest.mark.parametrize(("longitude", "west"), [(180, -180), (0, 0), (-100, 0), (180, 0)])
def test_a_world_rasters_people_are_all_found_on_either_side_of_its_edge(longitude, west, tmp_path):
    fit, ring, _ = made_up("EPSG:4326", longitude, 60, np.random.default_rng(0))
    profile = {"driver": "GTiff", "width": 1440, "height": 40, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    pixel = geodesic_area(shapely.box(0, 59.875, 0.25, 60.125))
    for name, people in (("people", 7 * geodesic_area(ring) / pixel), ("density", 7 * geodesic_area(ring) / 1e6)):
        placing = rasterio.Affine(0.25, 0, west, 0, -0.25, 65)
        with rasterio.open(tmp_path / f"{name}.tif", "w", transform=placing, **profile) as raster:
            raster.write(np.full((1, 40, 1440), 7, np.float32))
        assert psdash.weighted_mean(fit, tmp_path / f"{name}.tif")["weight"] == pytest.approx(people, rel=5e-3)


def test_a_figure_does_not_take_a_notebooks_style(tmp_path):
    fit = made_up("EPSG:32632", 9, 50, np.random.default_rng(0))[0]
    psdash.save_figure(fit, tmp_path / "plain.png", dpi=50)
    with mpl.rc_context({"figure.facecolor": "black", "font.family": "serif", "savefig.bbox": "tight"}):
        psdash.save_figure(fit, tmp_path / "styled.png", dpi=50)
    assert (tmp_path / "plain.png").read_bytes() == (tmp_path / "styled.png").read_bytes()
