"""GIS files and boundaries as people save them, and what none of them may do."""

import io
import json
import sqlite3
import zipfile
from contextlib import closing, suppress

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import psdash
from psdash.core.data.files import File
from tests.helpers import INPUTS, noted

CLEAN = pd.read_csv(INPUTS / "clean.csv").astype(float)
SITES = gpd.GeoDataFrame(CLEAN[["zinc"]], geometry=gpd.points_from_xy(CLEAN["x"], CLEAN["y"]), crs=32629)
BOX = shapely.box(528_000, 4_698_000, 572_000, 4_727_000)
HOLE, ISLAND = shapely.box(529_000, 4_725_000, 530_000, 4_726_000), shapely.box(6e5, 4.7e6, 601_000, 4_702_000)
CORNERS = shapely.get_coordinates(BOX)


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return File("upload.zip", content.getvalue())


def kml(attributes):
    """The sites, and a polygon with a hole."""

    def places(shape):
        vertices = shapely.get_coordinates(gpd.GeoSeries([shape], crs=32629).segmentize(500).to_crs(4326)[0])
        return f"<coordinates>{' '.join(f'{x},{y},0' for x, y in vertices)}</coordinates>"

    marks = [f"{attributes.format(zinc)}<Point>{places(point)}</Point>" for zinc, point in SITES.to_numpy()]
    rings = {"outer": BOX, "inner": HOLE}.items()
    sides = (f"<{side}BoundaryIs><LinearRing>{places(ring)}</LinearRing></{side}BoundaryIs>" for side, ring in rings)
    body = "".join(f"<Placemark>{each}</Placemark>" for each in [*marks, f"<Polygon>{''.join(sides)}</Polygon>"])
    return f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{body}</Folder></kml>'.encode()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spatial")
    SITES.to_file(folder / "Sites.shp")
    SITES.to_file(folder / "sites.geojson")
    SITES.to_parquet(folder / "sites.parquet")
    (folder / "sites.kmz").write_bytes(zipped({"doc.kml": kml("<description>{}</description>")}).content)
    for name, frame in {"sites": SITES, "twice": SITES.assign(zinc=2 * SITES["zinc"])}.items():
        frame.to_file(folder / "layers.gpkg", layer=name)
    gpd.GeoSeries([BOX], crs=32629).to_file(folder / "outline.shp")
    return folder


@pytest.mark.parametrize(
    "attributes",
    [
        '<ExtendedData><Data name="zinc"><value>{}</value></Data></ExtendedData>',
        '<ExtendedData><SchemaData><SimpleData name="zinc">{}</SimpleData></SchemaData></ExtendedData>',
        "<description><![CDATA[<table><tr><td>zinc</td>\n<td>{}</td></tr></table>]]></description>",
        "<description>Lab: north&lt;br/&gt;zinc = {}</description>",
    ],
)
def test_one_kmz_gives_the_sites_and_the_boundary(attributes):
    file = zipped({"doc.kml": kml(attributes), "files/pin.png": b"\x89PNG"})
    survey = psdash.read_survey(file, file)
    assert (survey.value_name, survey.table["value"].tolist()) == ("zinc", CLEAN["zinc"].tolist())
    assert survey.region.area == pytest.approx((BOX - HOLE).area, rel=2e-3)
    assert len(survey.region.interiors) == 1


def test_shapefiles_are_read_loose_or_from_any_folder_of_a_zip(folder):
    parts = {f"a\\b/{path.name.upper()}": path.read_bytes() for path in folder.glob("[So]*.*")}
    both = zipped(parts | {"readme.txt": "x,y\n", "../../escape.txt": "no"})
    for points, boundary in ((both, both), (folder / "Sites.dbf", folder / "outline.shp")):
        survey = psdash.read_survey(points, boundary)
        np.testing.assert_array_equal(survey.table, CLEAN)
        assert (survey.region.equals(BOX), survey.crs_label) == (True, "EPSG:32629")


def test_a_layer_is_chosen_and_geoparquet_keeps_its_system(folder):
    with pytest.raises(psdash.InputError, match=r"several layers.*'sites', 'twice'"):
        psdash.read_survey(folder / "layers.gpkg")
    assert psdash.read_survey(folder / "layers.gpkg", layer="twice").table["value"][0] == 2 * CLEAN["zinc"][0]
    assert psdash.read_survey(folder / "sites.parquet").crs_label == "EPSG:32629"


def listed(*rings, between="", named=False):
    parts = [[f"{f'{number},' * named}{x},{y}\n" for x, y in ring] for number, ring in enumerate(rings)]
    return File("outline.csv", ("part," * named + "x,y\n" + between.join(map("".join, parts))).encode())


@pytest.mark.parametrize(
    ("boundary", "region"),
    [
        (listed(CORNERS[:-1]), BOX),
        (listed(*np.split(shapely.get_coordinates(BOX.segmentize(9000))[:-1], 2), between="\n"), BOX),
        (listed(CORNERS, HOLE.exterior.coords), BOX - HOLE),
        (listed(CORNERS[:-1], ISLAND.exterior.coords[:-1], between="\n"), BOX | ISLAND),
        (listed(CORNERS[:-1], ISLAND.exterior.coords[:-1], between="NA,NA\n"), BOX | ISLAND),
        (listed(CORNERS[:-1], HOLE.exterior.coords[:-1], named=True), BOX - HOLE),
        (File("outline.wkt", BOX.wkt.encode()), BOX),
        (File("outline.csv", f'name,WKT\nmain,"{BOX.wkt}"\nisle,"{ISLAND.wkt}"\n'.encode()), BOX | ISLAND),
        (shapely.LineString(CORNERS[:-1]), BOX),
        (shapely.MultiLineString([CORNERS[:2], CORNERS[2:4][::-1]]), BOX),
        (shapely.MultiLineString([CORNERS[:3], CORNERS[2:], HOLE.exterior.coords]), BOX - HOLE),
        (shapely.MultiLineString([CORNERS, CORNERS[[0, 2]]]), BOX),
    ],
)
def test_vertices_and_lines_enclose_the_region(boundary, region):
    assert psdash.read_survey(CLEAN, boundary).region.equals(region)


@pytest.mark.parametrize(
    ("boundary", "message"),
    [
        (INPUTS / "clean.csv", "do not run around an outline"),
        (listed(CORNERS[[0, 1, 3, 2]]), "do not run around an outline"),
        (listed(CORNERS[:2]), "fewer than three vertices"),
        (listed([*CORNERS[:3], (1, "")]), "only one coordinate in row 5"),
    ],
)
def test_a_table_that_is_no_outline_is_refused(boundary, message):
    with pytest.raises(psdash.InputError, match=message):
        psdash.read_survey(CLEAN, boundary)


def in_degrees(west=-8.7, width=0.6, south=42.4, height=0.3):
    share = (CLEAN[["x", "y"]] - CORNERS.min(axis=0)) / np.ptp(CORNERS, axis=0)
    longitudes = (west + width * share["x"] + 180) % 360 - 180
    return pd.DataFrame({"lon": longitudes, "lat": south + height * share["y"], "zinc": CLEAN["zinc"]})


@pytest.mark.parametrize("table", [CLEAN, in_degrees()], ids=["planar", "degrees"])
@pytest.mark.parametrize(("stray", "said"), [(lambda x, y: (0, 0), "at (0, 0)"), (lambda x, y: (10 * x, y), "far")])
def test_a_stray_site_is_left_out_or_kept_as_chosen(table, stray, said):
    rows = pd.concat([table, pd.DataFrame([[*stray(*table.iloc[0, :2]), 1]], [99], table.columns)])
    survey = psdash.read_survey(rows, outside="near")
    assert survey.same_as(psdash.read_survey(table)) and noted(survey, said, "row 99")
    assert len(psdash.read_survey(rows, outside="keep").table) == len(rows)


def test_the_origin_of_a_local_grid_and_sites_that_thin_out_are_no_strays():
    rng = np.random.default_rng(0)
    for places in (
        np.indices((5, 5)).reshape(2, -1).T * 100,
        rng.normal(size=(60, 2)) * np.logspace(1, 5, 60)[:, None],
    ):
        table = pd.DataFrame(places, columns=["x", "y"]).assign(zinc=rng.normal(size=len(places)))
        assert len(psdash.read_survey(table).table) == len(table)


def test_an_outline_across_the_date_line_goes_the_short_way():
    corners = [(179.6, -17), (-179.6, -17), (-179.6, -16), (179.6, -16)]
    here = psdash.read_survey(in_degrees(-0.4, 0.8, -17, 1), shapely.box(-0.4, -17, 0.4, -16))
    for outline in (shapely.Polygon(corners), listed(corners), shapely.box(179.6, -17, 180.4, -16)):
        survey = psdash.read_survey(in_degrees(179.6, 0.8, -17, 1), outline)
        assert (survey.region.area, len(survey.table)) == (pytest.approx(here.region.area, rel=1e-4), 24)


def test_doubtful_coordinates_are_mended_or_named():
    assert noted(psdash.read_survey(in_degrees(-20, 110, 10, 60)), "Warning", "too large for one plane")
    assert not noted(psdash.read_survey(in_degrees(-10, 30, 40, 15)), "Warning")
    assert noted(psdash.read_survey(CLEAN / [1000, 1000, 1], crs=25829), "Warning", "outside its area")
    assert noted(psdash.read_survey(CLEAN - [528_000, 4_698_000, 0], shapely.box(0, 0, 44e6, 29e6)), "1000 times")
    exchanged = in_degrees(115).rename(columns={"lon": "lat", "lat": "lon"})
    assert psdash.read_survey(exchanged).same_as(psdash.read_survey(in_degrees(115)))
    with pytest.raises(psdash.InputError, match="look swapped"):
        psdash.read_survey(in_degrees(), gpd.GeoSeries([BOX], crs=32629), x="lat", y="lon")


def test_a_boundary_with_no_system_gets_the_one_that_it_needs():
    with pytest.raises(psdash.InputError, match=r"system of the boundary.*EPSG:32629"):
        psdash.read_survey(in_degrees(), listed(CORNERS))
    assert psdash.read_survey(SITES.to_crs(4326), listed(CORNERS), boundary_crs=32629).n_sites == 24
    in_lon_lat = shapely.get_coordinates(gpd.GeoSeries([BOX], crs=32629).to_crs(4326)[0])
    assert psdash.read_survey(SITES, listed(in_lon_lat)).region.area == pytest.approx(BOX.area, rel=1e-4)


def test_no_file_can_have_another_one_read(folder, tmp_path):
    """Each would give the sites of the other file, if its reference were followed."""
    other = folder / "sites.geojson"
    source = f"<OGRVRTLayer name='sites'><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>"
    vrt = f"<OGRVRTDataSource>{source}</OGRVRTDataSource>".encode()
    (package := tmp_path / "virtual.gpkg").write_bytes((folder / "layers.gpkg").read_bytes())
    with closing(sqlite3.connect(package)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        virtual = f"CREATE VIRTUAL TABLE sites USING VirtualOGR('{other}', 0, 'sites')"
        database.execute("DELETE FROM sqlite_master WHERE tbl_name = 'sites' AND type != 'table'")
        database.execute("UPDATE sqlite_master SET rootpage = 0, sql = ? WHERE name = 'sites'", [virtual])
    files = [
        File("a.gpkg", vrt),
        File("a.gpkg", package.read_bytes()),
        zipped({"a.shp": vrt, "a.shx": vrt, "a.dbf": vrt}),
        zipped({"a.vrt": vrt}),
        File(
            "a.kml", f"<kml><NetworkLink><Link><href>{folder / 'sites.kmz'}</href></Link></NetworkLink></kml>".encode()
        ),
        File("a.kml", f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{other.as_uri()}">]><kml>&e;</kml>'.encode()),
    ]
    for file in files:
        with pytest.raises(psdash.InputError):
            psdash.read_survey(file, layer="sites")
    linked = json.loads(other.read_text()) | {
        "crs": {"type": "link", "properties": {"href": str(folder / "Sites.prj")}}
    }
    assert psdash.read_survey(File("a.json", json.dumps(linked).encode())).crs is None
    with pytest.raises(psdash.InputError, match="not a coordinate system"):
        psdash.read_survey(CLEAN, crs=f"+proj=utm +zone=29 +nadgrids={other}")


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=250)
@given(st.data())
def test_truncated_and_scrambled_files_raise_only_input_errors(folder, data):
    samples = sorted([*INPUTS.rglob("*.*"), *folder.glob("sites.*"), folder / "layers.gpkg"])
    path, rng = data.draw(st.sampled_from(samples)), np.random.default_rng(data.draw(st.integers(0, 9999)))
    content = np.frombuffer(path.read_bytes(), np.uint8).copy()
    spots = rng.integers(len(content), size=rng.choice([1, 3, 30]))
    match data.draw(st.sampled_from(["cut", "noise", "shuffle"])):
        case "cut":
            content = content[: spots[0]]
        case "noise":
            content[spots] = rng.integers(256, size=len(spots))
        case _:
            content[spots] = rng.choice(content, len(spots))
    file = File(path.name, content.tobytes())
    files = (CLEAN, file) if path.name.startswith("boundary") else (file,)
    with suppress(psdash.InputError):
        survey = psdash.read_survey(*files, layer="sites" if path.suffix == ".gpkg" else None)
        assert survey.region.is_valid and np.isfinite(survey.table).all(axis=None)
