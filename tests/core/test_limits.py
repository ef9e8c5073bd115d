"""With the limits lowered. benchmarks/limits.py passes the real ones, under caps on memory and time."""

import gzip
import re
from pathlib import Path

import geopandas as gpd
import pytest
import shapely

import psdash
from psdash.components.widgets.uploads import Upload
from psdash.core import limits
from psdash.core.data.files import File
from psdash.core.methods import table as methods
from psdash.jobs.pool import JobPool
from psdash.jobs.workers import Workers
from tests.helpers import INPUTS

OTHER_FORMATS = ["waypoints.gpx", "sheet.ods", "table_alone.dbf", "api_fields_and_data.json", "esri_grid.asc"]


@pytest.fixture
def lower(monkeypatch):
    def lower(name, most):
        monkeypatch.setattr(limits, name, getattr(limits, name)._replace(most=most, per_unit=1))

    return lower


@pytest.mark.parametrize(
    ("limit", "most", "files"),
    [
        ("FILE_SIZE", 400, ["clean.csv"]),
        ("UNPACKED_SIZE", 1000, ["mac_shapefile_no_prj.zip"]),
        ("UNPACKED_SIZE", 7000, ["two_header_rows.xlsx"]),
        ("ROWS", 23, ["clean.csv"]),
        ("ROWS", 23, ["two_header_rows.xlsx"]),
        ("ROWS", 23, ["mac_shapefile_no_prj.zip"]),
        ("COLUMNS", 3, ["geoeas.dat"]),
        ("TABLE_CELLS", 71, ["clean.csv"]),
        *[("ROWS", 23, [f"exports/{name}"]) for name in OTHER_FORMATS],
        *[("TABLE_CELLS", 24, [f"exports/{name}"]) for name in OTHER_FORMATS],
        *[("COLUMNS", 1, [f"exports/{name}"]) for name in OTHER_FORMATS[:-1]],
        ("UNPACKED_SIZE", 1000, ["exports/sheet.ods"]),
        ("VERTICES", 4, ["clean.csv", "boundary_local_metres.geojson"]),
        ("VERTICES", 4, ["clean.csv", "boundary_crosses_itself.txt"]),
    ],
)
def test_a_file_past_a_limit_is_refused(lower, limit, most, files):
    lower(limit, most)
    with pytest.raises(psdash.InputError, match=f"past the limit of {most:,} {getattr(limits, limit).unit}"):
        psdash.read_survey(*(INPUTS / name for name in files))


def test_gzip_and_parquet_are_measured_before_they_are_unpacked(lower, table):
    lower("UNPACKED_SIZE", 300)
    points = gpd.GeoDataFrame(table, geometry=shapely.points(table[["x", "y"]]))
    for content in (gzip.compress(table.to_csv().encode()), points.to_wkb().to_parquet()):
        with pytest.raises(psdash.InputError, match="when unpacked"):
            psdash.read_survey(File("points", content))


def test_the_server_stops_gathering_an_upload_that_is_too_large(lower):
    lower("FILE_SIZE", 5_000_000)
    upload = Upload("Points", "", (loaded := []).append)
    for chunk in (1, 2):
        upload.receive("<b>.csv", chunk, 2, bytes(3_000_000))
    assert loaded == [] and "&lt;b&gt;.csv&#x27; is past the limit" in upload.refusal.object
    upload.receive("../../small.csv", 1, 1, b"x,y")
    assert (loaded, upload.refusal.object) == ([File("small.csv", b"x,y")], None)


def test_each_user_may_queue_so_many_fits(lower, table):
    lower("WAITING_FITS", 2)
    survey, workers = psdash.read_survey(table), Workers(0)
    pool, other = JobPool(workers=workers), JobPool(workers=workers)
    first, _ = (pool.submit(survey, "kriging", {}) for _ in range(2))
    with pytest.raises(psdash.InputError, match="2 fits queued"):
        pool.submit(survey, "kriging", {})
    first.cancel()
    assert (pool.submit(survey, "kriging", {}).number, other.submit(survey, "kriging", {}).number) == (3, 1)


def test_a_fit_too_large_for_the_memory_is_refused_with_one_that_fits(table, monkeypatch):
    monkeypatch.setattr(methods, "usable_bytes", lambda: 5e8)
    survey = psdash.read_survey(table, "bbox")
    with pytest.raises(psdash.InputError, match=r"would need about \d\.\d GB .* 0\.5 GB is free") as refusal:
        psdash.fit(survey, "mcem", grid=85)
    method, grid = re.search(r"Use '(\w+)' with a grid of (\d+)", str(refusal.value)).groups()
    assert methods.checked_request(survey, method, {"grid": int(grid)}).grid < 85


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "hosting.md").read_text("utf-8")
    stated = [f"{each.most:,} {each.unit}" for each in vars(limits).values() if isinstance(each, limits.Limit)]
    assert [text for text in stated if text not in page] == []
