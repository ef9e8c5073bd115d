import json
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import psdash
from psdash.core.data.files import File
from tests.helpers import noted

UTM = "EPSG:32629"
BOX = shapely.box(499_000, 4_699_000, 541_000, 4_721_000)
HOLE = shapely.box(520_000, 4_720_200, 521_000, 4_720_800)
REGION = (BOX - HOLE) | shapely.box(545_000, 4_700_000, 548_000, 4_703_000)


def layer(geometry=REGION, crs=UTM):
    return gpd.GeoDataFrame(geometry=[geometry], crs=crs)


def as_points(table):
    return gpd.GeoDataFrame(table[["zinc"]], geometry=gpd.points_from_xy(table.x, table.y), crs=UTM)


def in_degrees(table):
    places = as_points(table).to_crs(4326).geometry
    return pd.DataFrame({"lat": places.y, "lon": places.x, "zinc": table.zinc})


def saved(frame, folder, suffix, leave_out=()):
    path = folder / f"layer.{suffix}"
    if suffix != "zip":
        frame.to_file(path)
        return path
    frame.to_file(folder / "part.shp")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("__MACOSX/data/._part.shp", "junk")
        for part in folder.glob("part.*"):
            if part.suffix not in leave_out:
                archive.write(part, f"data/{part.name}")
    return path


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "zip"])
def test_every_format_keeps_holes_parts_and_the_system(table, tmp_path, suffix):
    survey = psdash.read_survey(table, saved(layer(), tmp_path, suffix))
    assert survey.region.equals(REGION)
    assert survey.crs_label == UTM


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "zip"])
def test_points_can_come_in_the_same_formats(table, tmp_path, suffix):
    survey = psdash.read_survey(saved(as_points(table), tmp_path, suffix), REGION)
    np.testing.assert_array_equal(survey.table, table)
    assert survey.crs_label == UTM


def test_one_geopackage_can_hold_both(table, tmp_path):
    path = tmp_path / "both.gpkg"
    layer().to_file(path, layer="outline")
    as_points(table).to_file(path, layer="samples")
    assert noted(psdash.read_survey(path, path), "Layer 'outline'")
    layer(BOX).to_file(path, layer="another")
    with pytest.raises(psdash.InputError, match="several layers"):
        psdash.read_survey(table, path)


def test_regions_made_from_the_sites(table):
    box, hull, default = (psdash.read_survey(table, kind) for kind in ("bbox", "hull", None))
    assert box.region.bounds == (table.x.min(), table.y.min(), table.x.max(), table.y.max())
    assert hull.region.equals(shapely.MultiPoint(table[["x", "y"]].to_numpy()).convex_hull)
    assert default.region.contains_properly(hull.region)
    assert noted(default, "No boundary was given")


def test_degrees_are_projected_with_true_areas_and_distances(table):
    outline = layer(BOX.segmentize(500)).to_crs(4326)
    degrees, earth = in_degrees(table), Geod(ellps="WGS84")
    survey = psdash.read_survey(degrees, outline)
    assert survey.region.area == pytest.approx(abs(earth.geometry_area_perimeter(outline.geometry[0])[0]), rel=1e-5)
    length = np.hypot(survey.table.x.diff(), survey.table.y.diff()).sum()
    assert length == pytest.approx(earth.line_length(degrees.lon, degrees.lat), rel=1e-4)
    assert noted(survey, "equal-area")


def test_points_and_boundary_may_be_in_different_systems(table):
    surveys = [
        psdash.read_survey(in_degrees(table), layer()),
        psdash.read_survey(table, layer().to_crs(4326), crs=UTM),
        psdash.read_survey(as_points(table), layer().to_crs(3857)),
    ]
    for survey in surveys:
        assert survey.region.area == pytest.approx(REGION.area, rel=2e-3)
        assert len(survey.table) == 30
        assert not noted(survey, "outside")


def test_a_survey_across_the_date_line_stays_in_one_piece(table):
    longitudes = (np.linspace(179.5, 180.5, 30) + 180) % 360 - 180
    survey = psdash.read_survey(pd.DataFrame({"lon": longitudes, "lat": table.zinc / 10, "zinc": table.zinc}))
    assert np.ptp(survey.table.x) == pytest.approx(111_300, rel=0.01)


def test_local_coordinates_that_look_like_degrees_are_left_alone(table):
    small = table.assign(x=table.x / 1e5, y=table.y / 1e5)
    survey = psdash.read_survey(small, layer(shapely.box(4, 46, 6, 48), "EPSG:4326"), crs="local")
    np.testing.assert_array_equal(survey.table, small)
    assert (survey.crs, survey.region.area) == (None, 4)
    assert noted(psdash.read_survey(small), "look like degrees", "'local'")


def test_geojson_in_local_metres_is_not_taken_for_degrees(table):
    survey = psdash.read_survey(table, File("outline.json", shapely.to_geojson(REGION).encode()))
    assert survey.region.equals(REGION)
    assert noted(survey, "read as planar")


def test_web_mercator_gives_way_to_a_true_plane(table):
    survey = psdash.read_survey(as_points(table).to_crs(3857))
    assert survey.region.area == pytest.approx(psdash.read_survey(table).region.area, rel=2e-3)


def test_a_boundary_that_crosses_itself_is_repaired(table):
    corners = [(499, 4699), (541, 4699), (541, 4722), (542, 4721), (499, 4721)]
    survey = psdash.read_survey(table, shapely.Polygon(1000 * np.array(corners)))
    assert survey.region.is_valid
    assert survey.region.area == pytest.approx(BOX.area + 0.5e6)
    assert noted(survey, "repaired")


@pytest.mark.parametrize(("rule", "kept"), [(None, 33), ("near", 32), ("keep", 33), ("drop", 30)])
def test_sites_outside_follow_the_rule_and_the_region_stays_as_given(table, rule, kept):
    strays = pd.DataFrame({"x": [498_500, 520_500, 450_000], "y": [4_710_000, 4_720_500, 4_710_000], "zinc": 3.0})
    survey = psdash.read_survey(pd.concat([table, strays], ignore_index=True), REGION, outside=rule)
    assert len(survey.table) == kept
    assert survey.region.equals(REGION) and survey.n_preferential == 30
    assert noted(survey, "Left out", "32") == (kept < 33)


def test_all_of_galicia_is_kept(data):
    survey = psdash.read_survey(data / "galicia" / "points.csv", data / "galicia" / "boundary.geojson", pool="survey")
    assert (len(survey.table), survey.n_preferential) == (195, 176)
    assert noted(survey, "19 rows", "15.3 km")
    assert survey.region.area == pytest.approx(29_564e6, rel=1e-4)


@pytest.mark.parametrize(
    ("boundary", "options", "message"),
    [
        (shapely.box(0, 0, 1000, 1000), {}, "No site is inside the boundary.*cover the same area"),
        (shapely.box(499, 4699, 541, 4721), {}, "No site is inside.*1000 times apart"),
        (BOX, {"x": "y", "y": "x"}, "No site is inside.*swapped"),
        (shapely.box(499_000, 4_699_000, 503_000, 4_721_000), {}, "Too few distinct sites.*keep the sites outside"),
        (layer().to_crs(4326), {}, "Give the coordinate system of the points"),
        (BOX, {"crs": "EPSG:4326"}, "not longitudes and latitudes"),
        (BOX, {"crs": "Galicia grid"}, "not a coordinate system"),
        (BOX.centroid, {}, "no polygon"),
        ("hul", {}, "cannot be opened"),
        (File("a.geojson", b'{"type": "Feat'), {}, "looks like GeoJSON but cannot be read"),
        (File("a.geojson", json.dumps({"type": "FeatureCollection", "features": []}).encode()), {}, "no features"),
        (File("a.zip", b"PK\x03\x04 cut short"), {}, "cannot be read"),
        (File("a.gpkg", b"<OGRVRTDataSource></OGRVRTDataSource>"), {}, "not in a format"),
    ],
)
def test_bad_regions_are_refused_with_the_cause(table, boundary, options, message):
    with pytest.raises(psdash.InputError, match=message):
        psdash.read_survey(table, boundary, **options)


def test_other_mismatches_are_refused_with_the_cause(table, tmp_path):
    with pytest.raises(psdash.InputError, match=r"no \.shx"):
        psdash.read_survey(table, saved(layer(), tmp_path, "zip", leave_out=[".shx"]))
    with pytest.raises(psdash.InputError, match=r"needs its \.prj"):
        psdash.read_survey(in_degrees(table), saved(layer(), tmp_path, "zip", leave_out=[".prj"]))
    with pytest.raises(psdash.InputError, match="give it as the boundary"):
        psdash.read_survey(layer())
    with pytest.raises(psdash.InputError, match="lie on one line"):
        psdash.read_survey(table.assign(y=table.x), "hull")


def test_a_message_names_a_place_in_the_degrees_that_it_came_in():
    table = pd.DataFrame({"lon": np.linspace(-8.5, -7.5, 12), "lat": [42.25, 43, 42.5] * 4, "lead": range(1, 13)})
    assert noted(psdash.leave_out(psdash.read_survey(table), [0]), "1 at (-8.5, 42.25)")
