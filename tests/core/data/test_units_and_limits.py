import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import psdash
from psdash.core.data.files import File
from psdash.core.data.measures import parse_unit, split_name
from tests.helpers import asked, noted

FIRST_THREE = np.arange(30) < 3


def read(table, **options):
    return psdash.read_survey(File("lab.csv", table.to_csv(index=False).encode()), **options)


@pytest.mark.parametrize(
    ("number", "first", "second", "converted"),
    [
        (1, "mg/L", "UG/L", 1000),
        (1, "g/m3", "milligrams per litre", 1),
        (1, "%", "ppm", 10_000),
        (1, "g/t", "μg kg-1", 1000),
        (1, "wt%", "g/kg", 10),
        (1, "mg/kg dry weight", "µg/g DW", 1),
        (1, "Parts per million", "ppb", 1000),
        (1, "ng/m³", "Micrograms/cubic meter", 0.001),
        (1, "pCi/L", "Bq/m3", 37),
        (1, "mS/m", "umhos/cm", 10),
        (1, "Mg/ha", "kg/m2", 0.1),
        (1, "mg/100g", "mg/kg", 10),
        (10, "feet", "m", 3.048),
        (212, "deg F", "°C", 100),
        (0, "degC", "K", 273.15),
    ],
)
def test_units_of_one_dimension_convert_as_they_are_defined(number, first, second, converted):
    first, second = parse_unit(first), parse_unit(second)
    assert first.converts_to(second) and first.convert(number, second) == pytest.approx(converted, rel=1e-12)


@pytest.mark.parametrize(
    "pair",
    [
        "mg/l|mg/kg",
        "ppm|mg/l",
        "ppb|ug/m3",
        "ppmv|ppm",
        "mg/l as N|mg/l as NO3",
        "mg/kg dry|mg/kg wet",
        "mmol/l|mg/l",
        "NTU|FNU",
    ],
)
def test_other_mixtures_are_asked_about(table, pair):
    rare, usual = pair.split("|")
    mixed = table.assign(Units=np.where(FIRST_THREE, rare, usual))
    with pytest.raises(psdash.InputError, match=f'(?s)different units.*where={{"Units": "{usual}"}}'):
        read(mixed)
    assert len(read(mixed, where=asked(read, mixed).remedies[0].to).table) == 27
    assert noted(read(mixed, units="none"), "Warning", "not converted")


@given(st.text(max_size=30))
def test_any_text_is_a_unit_that_converts_to_itself(text):
    assert parse_unit(text).converts_to(parse_unit(text)) and split_name(text)[0] in text


@pytest.mark.parametrize(
    ("name", "quantity", "units"),
    [
        ("Zn (µg/g)", "Zn", "µg/g"),
        ("Zinc [mg/kg dry]", "Zinc", "mg/kg dry"),
        ("Zn_ppm", "Zn", "ppm"),
        ("Total Zn mg/L", "Total Zn", "mg/L"),
        ("zn_mgkg", "zn", "mg/kg"),
        ("Zn%", "Zn%"[:2], "%"),
        ("Zn (total)", "Zn (total)", None),
        ("Olsen K", "Olsen K", None),
        ("Ca/Mg", "Ca/Mg", None),
        ("ratio (Ca/Mg)", "ratio (Ca/Mg)", None),
    ],
)
def test_units_are_read_from_the_name(table, name, quantity, units):
    survey = read(table.rename(columns={"zinc": name}))
    assert (survey.value_name, survey.quantity, survey.units) == (name, quantity, units)


def test_units_come_from_a_row_or_the_cells_or_the_analyst(table):
    header, body = table.to_csv(index=False).split("\n", 1)
    below = File("lab.csv", f"{header}\nm,m,[ug/l]\n{body}".encode())
    assert psdash.read_survey(below).units == "µg/L"
    np.testing.assert_allclose(psdash.read_survey(below, units="mg/l").table["value"], table["zinc"] / 1000)
    assert read(table.assign(zinc=table["zinc"].map("{} ppm".format))).units == "ppm"
    assert (read(table).units, read(table, units="fish per haul").value_label) == (None, "zinc (fish per haul)")
    with pytest.raises(psdash.InputError, match=r"µg/L.*cannot be converted to mg/kg"):
        psdash.read_survey(below, units="mg/kg")


@pytest.mark.parametrize(
    ("order", "own"),
    [
        ("zinc qzx", "qzx"),
        ("zinc Unit lead Unit2", "Unit"),
        ("lead Unit zinc Unit2", "Unit2"),
        ("zinc lead lead_unit zinc_unit", "zinc_unit"),
        ("lead zinc UOM", "UOM"),
        ("zinc lead UOM", None),
        ("zinc Result_depth_unit", None),
        ("zinc lead lead_unit", None),
        ("zinc Depth_unit", None),
    ],
)
def test_a_column_of_units_belongs_to_its_own_measurement(table, order, own):
    mixed = np.where(FIRST_THREE, "g/kg", "mg/kg")
    columns = {
        name: table["zinc"] if name in ("zinc", "lead") else mixed if name == own or not own else "mg/l"
        for name in order.split()
    }
    survey = read(table[["x", "y"]].assign(**columns), value="zinc")
    np.testing.assert_allclose(survey.table["value"], table["zinc"] * np.where(FIRST_THREE & bool(own), 1000, 1))


def test_rows_with_no_unit_take_that_of_the_rest_only_if_there_is_one(table):
    assert noted(read(table.assign(Units=np.where(FIRST_THREE, "", "mg/l"))), "no unit for 3 values")
    with pytest.raises(psdash.InputError, match=r"no unit for 3 values \(rows 2, 3, 4\)"):
        read(table.assign(Units=np.where(FIRST_THREE, "", np.resize(["mg/l", "ug/l"], 30))))


@pytest.mark.parametrize(
    ("cell", "columns"),
    [
        ("0.8", {"detect_flag": ("N", "Y")}),
        ("0.8", {"Detected": ("FALSE", "TRUE")}),
        ("0.8", {"D_zinc": (0, 1)}),
        ("0.8", {"ZincCen": (True, False)}),
        ("0.8", {"Non-detect": ("yes", "")}),
        ("0.8", {"Lab Qualifier": ("U,H", "JB")}),
        ("0.8", {"Remark": ("Below detection limit", "")}),
        ("", {"foo": ("Not Detected", ""), "MDL": (0.8, 0.8)}),
        ("0", {"Condition": ("Present Below Quantification Limit", ""), "PQL": (0.8, "")}),
        ("0.4", {"Qualifier": ("ND", ""), "Detection limit": (0.8, 0.8)}),
        ("ND", {"LOR": (0.8, 0.8)}),
        ("BQL", {"Quantitation limit": (0.8, 0.8)}),
        ("<MDL", {"RL": (2, 2), "MDL": (0.8, 0.8)}),
        ("< pql", {"PQL": (800, 800), "PQL unit": ("ug/l", "ug/l"), "Units": ("", "mg/l")}),
        ("", {"Condition": ("Not\xa0Detected", ""), "LOD": ("0,8", "1 000")}),
        ("ND (0.8)", {}),
        ("nd<0.8", {}),
        ("less than 0.8", {}),
    ],
)
def test_non_detects_count_as_half_their_limit_however_they_are_marked(table, cell, columns):
    marks = {name: np.where(FIRST_THREE, *map(str, cells)) for name, cells in columns.items()}
    survey = read(table.assign(zinc=table["zinc"].astype(str).mask(FIRST_THREE, cell), **marks))
    np.testing.assert_allclose(survey.table["value"], np.where(FIRST_THREE, 0.4, table["zinc"]))
    assert survey.limits["below"].tolist() == FIRST_THREE.tolist() and np.allclose(survey.limits["limit"][:3], 0.8)
    assert survey.value_name == "zinc" and list(survey.table) == ["x", "y", "value"] and not noted(survey, "Warning")


@pytest.mark.parametrize(
    "columns",
    [
        {"E. coli": np.where(FIRST_THREE, "Not detected", "Detected")},
        {"bismuth": np.where(FIRST_THREE, "<LOD", "")},
        {"irrigated": np.where(FIRST_THREE, "N", "Y")},
        {"lead": np.linspace(1, 9, 30), "lead detected": np.where(FIRST_THREE, "N", "Y")},
    ],
)
def test_other_columns_mark_nothing(table, columns):
    survey = read(table.assign(**columns), value="zinc")
    assert survey.limits is None and np.array_equal(survey.table["value"], table["zinc"])


def test_an_empty_result_beside_a_limit_may_be_a_non_detect(table):
    gaps = table.assign(zinc=table["zinc"].mask(FIRST_THREE), MDL=0.1)
    assert asked(read, gaps).option == "no_limit"
    assert read(gaps, no_limit="lowest").limits.query("below")["limit"].tolist() == [0.1] * 3


def test_a_legal_limit_is_no_detection_limit(table):
    rows = table.assign(zinc=table["zinc"].astype(str).mask(FIRST_THREE, "<RL"), **{"Action limit": 140})
    assert read(rows, no_limit="lowest").limits["limit"].max() == table["zinc"][3:].min()


def test_values_above_a_limit_are_kept_as_such(table):
    survey = read(table.assign(zinc=table["zinc"].astype(str).mask(FIRST_THREE, ">50")))
    assert survey.limits["above"].tolist() == FIRST_THREE.tolist() and survey.limits["limit"][0] == 50


@pytest.mark.parametrize("options", [{}, {"missing": [-999.9]}])
def test_a_missing_code_is_found_after_single_precision(table, options):
    widened = table["zinc"].mask(FIRST_THREE, -999.9).astype(np.float32).astype(float)
    assert len(read(table.assign(zinc=widened), **options).table) == 27


@pytest.mark.parametrize(
    "first",
    [
        {"POC": np.resize([1, 2, 3], 30)},
        {"County Code": np.arange(30) * 7 % 31},
        {"foo": np.resize([2019, 2020], 30)},
        {"Datum": "25.03.2021"},
    ],
)
def test_the_guess_passes_over_codes_but_not_over_counts(table, first):
    assert read(pd.DataFrame(first, table.index).join(table)).value_name == "zinc"
    assert read(pd.DataFrame({"fish": np.resize([0, 0, 1, 2], 30)}).join(table)).value_name == "fish"


def test_a_coordinate_as_the_value_gets_a_warning(table):
    for name in ("x", "Latitude"):
        assert noted(read(table.assign(Latitude=table["y"] / 1e5), value=name), "Warning", f"'{name}' is a coordinate")
