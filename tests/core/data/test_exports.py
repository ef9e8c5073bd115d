"""The files in tests/inputs/exports are invented, each in a form that laboratories, agencies or a GIS export."""

import json

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

import psdash
from tests.helpers import INPUTS, asked, noted

EXPORTS = INPUTS / "exports"
CASES = json.loads((EXPORTS / "expected.json").read_text("utf-8"))
REFUSALS = {
    "analytes_in_variable_name.csv": "'variable_name' shows that the rows measure different things",
    "analytes_in_chem_code.csv": "'CHEM_CODE' shows that the rows measure different things",
    "system_in_km_numbers_in_m.gpkg": "Mercator system, is in kilometres, but the coordinates look like metres",
    "uncached_formulas.xlsx": "'zinc' holds formulas with no saved values.*Open the workbook",
}
# What the question says, and the choice that gives the stated result.
QUESTIONS = {
    "nine_years_new_places.csv": ("'year' (2010 to 2018)", {"pool": "year"}),
    "two_dates_same_sites.csv": ("'Sample Date' (2014 to 2021)", {"pool": "Sample Date"}),
    "two_depths_same_holes.csv": ("'depth_from'", {"pool": "depth_from"}),
    "analytes_at_different_sites.csv": ("'Parameter Name'", {"where": {"Parameter Name": "Fine dust"}}),
    "named_limits.csv": ("not given as below a number: 4 values", {"no_limit": "drop"}),
    "hidden_rows.xlsx": ("hides 2 rows (rows 2, 3)", {"hidden_rows": "keep"}),
}
WARNINGS = {"two_zones_in_epsg_column.csv": "'EPSG' puts the sites in different systems"}
# expected.json asks for at least a refusal. Their units are of one dimension, so they are converted.
CONVERTED = {
    "units_feet_and_metres.csv": ("Height unit", {"feet": 1, "m": 1 / 0.3048}),
    "units_beside_another_unit_column.csv": ("Result unit", {"mg/l": 1, "ug/l": 0.001}),
}


def read(name, **more):
    call = CASES[name]["call"] | more
    return psdash.read_survey(
        EXPORTS / name, **call | ({"boundary": EXPORTS / call["boundary"]} if "boundary" in call else {})
    )


@pytest.mark.parametrize("name", CASES)
def test_each_file_gives_its_stated_result(name):
    case = CASES[name]
    assert ("refuse" in case or "warn" in case) == (name in REFUSALS | QUESTIONS | WARNINGS | CONVERTED)
    if name in REFUSALS:
        with pytest.raises(psdash.InputError, match=REFUSALS[name]):
            read(name)
        return
    said, choice = QUESTIONS.get(name, ("", {}))
    assert not said or said in asked(read, name).seen
    survey = read(name, **choice)
    assert survey.value_name == case.get("value", survey.value_name)
    found = {"n": len(survey.table), "value_mean": survey.table["value"].mean()}
    stated = case.keys() & found.keys()
    assert {key: found[key] for key in stated} == pytest.approx({key: case[key] for key in stated}, rel=1e-5)
    assert noted(survey, "Warning", WARNINGS.get(name, "")) == (name in WARNINGS)


@pytest.mark.parametrize("name", CONVERTED)
def test_mixed_units_are_converted(name):
    (column, factors), table, survey = CONVERTED[name], pd.read_csv(EXPORTS / name), read(name)
    np.testing.assert_allclose(survey.table["value"], table[survey.value_name] * table[column].map(factors))
    assert noted(survey, "Converted", f"'{column}'")


@pytest.mark.parametrize(
    ("name", "x", "y"),
    [
        ("names_latitude_measure.csv", "LongitudeMeasure", "LatitudeMeasure"),
        ("names_dec_lat_va.csv", "dec_long_va", "dec_lat_va"),
        ("names_grid_prefix.csv", "MGA94_50_Easting", "MGA94_50_Northing"),
        ("names_coords_x1_x2.csv", "coords.x1", "coords.x2"),
        ("names_web_x.csv", "web_x", "web_y"),
        ("both_kinds_of_coordinates.csv", "long", "lat"),
    ],
)
def test_the_coordinates_are_the_stated_columns(name, x, y):
    assert read(name).columns == {"x": x, "y": y, "value": "tin"}


@pytest.mark.parametrize(
    "name", ["lat_lon_in_one_cell.csv", "waypoints.gpx", "sheet.ods", "table_alone.dbf", "api_fields_and_data.json"]
)
def test_other_forms_have_the_same_places(name):
    np.testing.assert_allclose(read(name).places, read("names_dec_lat_va.csv").places, atol=0.01)


def test_what_else_the_cases_state():
    zones = read("two_zones_in_epsg_column.csv")
    longitudes = Transformer.from_crs(zones.crs, 4326, always_xy=True).transform(*zones.places.T)[0]
    assert longitudes.min() > -6.41 and longitudes.max() < -5.59
    assert read("generic_geometry_layer.gpkg").region.area == pytest.approx(76e6, rel=0.01)
    assert read("compound_system.geojson").crs_label == "EPSG:27700"
    assert len(read("float32_missing_code.parquet", missing=[-999.9]).table) == 39
    assert len(read("hidden_rows.xlsx", hidden_rows="drop").table) == 38
    assert not noted(read("hidden_rows.xlsx", hidden_rows="keep"), "Warning")
    assert noted(read("uncached_formulas.xlsx", value=None), "Warning", "'zinc' holds formulas", "'ph' was taken")
    assert read("esri_grid.asc").places[0].tolist() == [420_000 + 1.5 * 9000, 4_545_000 + 4.5 * 9000]

    percent = read("percent_format_below_limit.xlsx")
    assert percent.table["value"][:2].max() < percent.table["value"][2:].min() and noted(percent, "percent format")
    for column in ("height", "tin"):
        words = pd.read_csv(EXPORTS / "tabs_and_spaces_mixed.txt", sep=r"\s+")[["x", "y", column]]
        np.testing.assert_array_equal(read("tabs_and_spaces_mixed.txt", value=column).table, words)


def test_a_geoeas_column_still_answers_to_its_whole_line():
    survey = read("geoeas_names_with_units.dat", value="Tin ppm tin in topsoil")
    assert survey.same_as(read("geoeas_names_with_units.dat")) and survey.units == "ppm"


def test_a_refusal_lists_the_likely_columns_first():
    table = pd.read_csv(EXPORTS / "names_latitude_measure.csv").rename(
        columns={"LongitudeMeasure": "a", "LatitudeMeasure": "b"}
    )
    with pytest.raises(psdash.InputError, match="columns from 'a', 'b', 'tin'"):
        psdash.read_survey(table)
    with pytest.raises(psdash.InputError, match="Choose from 'tin'"):
        read("names_latitude_measure.csv", value="lead")
