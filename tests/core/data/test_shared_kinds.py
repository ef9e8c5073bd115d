"""The files in tests/inputs are invented, each in a form that people save."""

import json

import numpy as np
import pytest
from pyproj import Transformer

import psdash
from psdash.cli import main
from tests.helpers import INPUTS

CASES = json.loads((INPUTS / "expected.json").read_text("utf-8"))
SAYS = {
    "quoted_commas_latitude_in_metres.csv": ["'Longitude' and 'Latitude' were taken as x and y", "they are planar"],
    "geoeas.dat": ["code for missing (2 cells)"],
    "title_units_below_limit.csv": ["projected to metres", "half the limit): 3 values"],
    "repeats_and_gaps.csv": ["26 measurements lie at 24 sites", "(row 28)", "(row 29)"],
    "two_header_rows.xlsx": ["no location (row 8)", "no value of 'zinc' (row 14)"],
    "boundary_local_metres.geojson": ["read as planar"],
    "boundary_crosses_itself.txt": ["to close it", "repaired"],
    "boundary_in_km.csv": ["No site is inside", "1000 times apart"],
    "one_place.csv": ["Too few distinct sites"],
    "constant_value.csv": ["is the same"],
    "header_only.csv": ["no data rows"],
}


@pytest.mark.parametrize("name", CASES)
def test_inspect_gives_the_stated_result(name, capsys):
    case = CASES[name]
    files = [INPUTS / case["points"], "--boundary", INPUTS / name] if "points" in case else [INPUTS / name]
    status = main(["inspect", *map(str, files), "--json", *["--crs", case.get("crs")] * ("crs" in case)])
    printed = capsys.readouterr()
    assert status == (2 if "refuse" in case else 0)
    assert [phrase for phrase in SAYS.get(name, []) if phrase not in printed.out + printed.err] == []
    if status == 0:
        found, wanted = json.loads(printed.out), case.keys() & {"n", "value_mean", "area"}
        assert {key: found[key] for key in wanted} == pytest.approx({key: case[key] for key in wanted}, rel=1e-5)
        assert found["value"] == case.get("value", "zinc")


def test_degrees_minutes_and_seconds_are_the_clean_files_places():
    survey, clean = (psdash.read_survey(INPUTS / name) for name in ("degrees_minutes_seconds.csv", "clean.csv"))
    places = Transformer.from_crs(survey.crs, 32629, always_xy=True).transform(*survey.places.T)
    assert np.hypot(*(places - clean.places.T)).max() < 1


def test_a_missing_system_is_asked_for_with_those_that_fit():
    with pytest.raises(psdash.InputError, match=r"Give the coordinate system of the points.*EPSG:32629"):
        psdash.read_survey(INPUTS / "clean.csv", INPUTS / "boundary_lonlat.geojson")
