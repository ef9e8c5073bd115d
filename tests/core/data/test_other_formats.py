import json
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import psdash
from psdash.components.widgets.uploads import Upload
from psdash.core.data.files import File
from tests.helpers import INPUTS, asked, noted

RNG = np.random.default_rng(0)
ROWS = np.column_stack([RNG.uniform([-9, 42], [-8, 43], (24, 2)).round(4), RNG.uniform(1, 9, 24).round(2)]).tolist()


def read(text, **options):
    return psdash.read_survey(File("points", text.encode()), **options)


def csv(header, form):
    return "\n".join([header, *(form.format(*row) for row in ROWS)])


def points(table, **columns):
    return gpd.GeoDataFrame(columns or table[["zinc"]], geometry=gpd.points_from_xy(table["x"], table["y"]), crs=32629)


def gpx(form, around="{}"):
    return '<gpx xmlns="http://www.topografix.com/GPX/1/1" xmlns:own="own">' + around.format(csv("", form)) + "</gpx>"


@pytest.mark.parametrize(
    "text",
    [
        csv("Location,zinc", '"({1}, {0})",{2}'),
        csv("lon_lat;zinc", "{0} {1};{2}"),
        csv("sample.point.lon,sample.point.lat,lon error,lat error,zinc", "{0},{1},5,5,{2}"),
        json.dumps({"columns": ["lon", "lat", "zinc"], "index": list(range(24)), "data": ROWS}),
        json.dumps({"table": {"columnNames": ["longitude", "latitude", "zinc"], "rows": ROWS}}),
        json.dumps(
            {"result": {"fields": [{"id": "zinc"}], "records": [{"lon": x, "lat": y, "zinc": z} for x, y, z in ROWS]}}
        ),
        json.dumps({"results": [{"zinc": z, "coordinates": {"latitude": y, "longitude": x}} for x, y, z in ROWS]}),
        json.dumps([{"zinc": z, "place": [x, y]} for x, y, z in ROWS]),
        json.dumps(
            {
                "spatialReference": {"wkid": 4326},
                "features": [{"attributes": {"zinc": z}, "geometry": {"x": x, "y": y}} for x, y, z in ROWS],
            }
        ),
        json.dumps(
            {
                "type": "FeatureCollection",
                "features": [{"type": "Feature", "geometry": {"type": "Point", "coordinates": row}} for row in ROWS],
            }
        ),
        "<kml>" + csv("", "<Placemark><Point><coordinates>{0},{1},{2}</coordinates></Point></Placemark>") + "</kml>",
        gpx('<wpt lon="{0}" lat="{1}"><ele>{2}5</ele><desc>zinc: {2}</desc></wpt>'),
        gpx(
            '<trkpt lon="{0}" lat="{1}"><extensions><own:zinc>{2}</own:zinc></extensions></trkpt>',
            "<trk><trkseg>{}</trkseg></trk>",
        ),
    ],
    ids=lambda text: text[:30],
)
def test_each_form_gives_the_plain_table(text):
    assert read(text).same_as(read(csv("lon,lat,zinc", "{0},{1},{2}")))


def test_a_walked_track_is_a_boundary():
    corners = "".join(f'<trkpt lon="{x}" lat="{y}"/>' for x, y in [(-9, 42), (-8, 42), (-8, 43), (-9, 43)])
    track = File("walk.gpx", f"<gpx><trk><trkseg>{corners}</trkseg></trk></gpx>".encode())
    assert read(csv("lon,lat,zinc", "{0},{1},{2}"), boundary=track).region.area == pytest.approx(
        111.1e3 * 82.2e3, rel=0.01
    )


def test_gpx_has_no_other_file_read(tmp_path):
    (secret := tmp_path / "secret.txt").write_text("7.5")
    text = f'<!DOCTYPE gpx [<!ENTITY e SYSTEM "{secret.as_uri()}">]>' + gpx(
        '<wpt lon="{0}" lat="{1}"><ele>&e;</ele></wpt>'
    )
    with pytest.raises(psdash.InputError, match="looks like GPX but cannot be read: EntitiesForbidden"):
        read(text)


@given(
    st.lists(
        st.tuples(st.integers(0, 23), st.integers(0, 4), st.sampled_from([" ", "   ", "\t\t"])),
        max_size=8,
        unique_by=lambda slip: slip[0],
    )
)
def test_spaces_for_tabs_shift_no_cell(slips):
    cells = [
        [str(n + 1), f"Upper field {n % 3}", f"{5e5 + 1e4 * x:.0f}", f"{1e5 * y:.0f}", f"{300 + n * 7 % 50}", str(z)]
        for n, (x, y, z) in enumerate(ROWS)
    ]
    gaps = np.full((24, 6), "\t", object)
    for row, column, gap in slips:
        gaps[row, column] = gap
    lines = ["".join(np.char.add(row, [*gap[:-1], ""])) for row, gap in zip(cells, gaps, strict=True)]
    survey = read("\n".join(["no\tplace\tx\ty\theight\ttin", *lines]), value="tin")
    np.testing.assert_array_equal(survey.table, np.array(cells)[:, [2, 3, 5]].astype(float))


def test_a_row_that_only_ends_early_is_not_cut_at_the_spaces_in_its_name():
    lines = csv("site\tlon\tlat\tzinc\tlead", "Plot 7\t{0}\t{1}\t{2}\t100").split("\n")
    lines[3] = lines[3].removesuffix("\t100")
    np.testing.assert_array_equal(read("\n".join(lines)).table["value"], np.array(ROWS)[:, 2])


def test_a_shapefile_in_utf8_needs_no_cpg_and_latin_1_stays_so(table, tmp_path):
    for encoding in ("utf-8", "latin1"):
        points(table, **{"Blei_µg": table["zinc"]}).to_file(tmp_path / "lead.shp", encoding=encoding)
        (tmp_path / "lead.cpg").unlink()
        content = bytearray((tmp_path / "lead.dbf").read_bytes())
        content[29] = 0x57  # the code page that most programs claim
        (tmp_path / "lead.dbf").write_bytes(content)
        assert psdash.read_survey(tmp_path / "lead.shp").value_name == "Blei_µg"


def test_a_lone_table_of_a_shapefile_asks_for_the_rest_unless_it_has_coordinates(table, tmp_path):
    points(table).to_file(tmp_path / "sites.shp")
    with pytest.raises(psdash.InputError, match=r"dBase table whose columns name no coordinates.*give the \.shp"):
        psdash.read_survey(File("sites.dbf", (tmp_path / "sites.dbf").read_bytes()))
    upload = Upload("Points", "", (loaded := []).append)
    for path in (tmp_path / "sites.dbf", INPUTS / "exports" / "table_alone.dbf"):
        upload.receive(path.name, 1, 1, path.read_bytes())
    assert [psdash.read_survey(file).n_sites for file in loaded] == [24]


def test_pending_edits_of_a_geopackage_are_read_or_asked_about(table, tmp_path):
    points(table).to_file(path := tmp_path / "sites.gpkg", spatial_index=False)
    with closing(sqlite3.connect(path, isolation_level=None)) as open_in_a_gis:
        open_in_a_gis.execute("PRAGMA journal_mode = WAL")
        open_in_a_gis.execute("UPDATE sites SET zinc = zinc + 100")
        files = {each.name: each.read_bytes() for each in (tmp_path / "sites.gpkg-wal", path)}
        np.testing.assert_array_equal(psdash.read_survey(path).table["value"], table["zinc"] + 100)
    assert not noted(psdash.read_survey(path), "Warning")
    alone = File("sites.gpkg", files["sites.gpkg"])
    assert "'sites.gpkg-wal'" in asked(psdash.read_survey, alone).seen
    np.testing.assert_array_equal(psdash.read_survey(alone, pending_edits="ignore").table["value"], table["zinc"])
    for names in (list(files), list(files)[::-1]):
        upload = Upload("Points", "", (loaded := []).append)
        for name in names:
            upload.receive(name, 1, 1, files[name])
        np.testing.assert_array_equal(psdash.read_survey(loaded[-1]).table["value"], table["zinc"] + 100)


def test_the_layer_with_the_column_is_the_one_meant(table, tmp_path):
    for name in ("lead", "zinc"):
        points(table, **{name: table["zinc"]}).to_file(tmp_path / "both.gpkg", layer=f"of {name}")
    assert noted(psdash.read_survey(tmp_path / "both.gpkg", value="zinc"), "Layer 'of zinc'")
