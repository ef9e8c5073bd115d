"""Laboratories' codes, as the US EPA lists them, and units whose letter case matters."""

import numpy as np
import pytest

import psdash
from psdash.core.data.files import File
from psdash.core.data.measures import parse_unit, split_name
from tests.helpers import asked

BELOW = ["U", "UJ", "DL", "K", "IDL", "RNON", "LT;MDL", "<2B", "2-5B", "BQL", "BRL", "D>T", "LTGTE", "J;U", "U*", "BU"]
MEASURED = ["OUT", "SUS", "FUB", "DUP", "UNC", "UDQ", "UDL", "J+", "H;J", "JB", "J-R", "E", "MDL"]
NOT_DETECTED = ["Trace", "Not Present", "*Non-detect", "Below Sample-specific Detect Limit", "Detected Not Quantified"]
NOT_DETECTED += ["Below Long-term Blank-basd Dt Limit", "Between Inst Detect and Quant Limit"]


def read(table, **options):
    return psdash.read_survey(File("points.csv", table.to_csv(index=False).encode()), **options)


def first_rows(table, *cells):
    return [*cells, *[""] * (len(table) - len(cells))]


def test_qualifiers_mean_what_the_lists_say(table):
    marked = table.assign(Qualifier=first_rows(table, *BELOW, "GT", *MEASURED))
    limits = read(marked).limits
    assert np.flatnonzero(limits["below"]).tolist() == list(range(len(BELOW)))
    assert np.flatnonzero(limits["above"]).tolist() == [len(BELOW)]


@pytest.mark.parametrize("column", ["ResultDetectionConditionText", "Result"])
def test_conditions_in_words_take_their_limit_from_its_column(table, column):
    words = [*NOT_DETECTED, "Present Above Quantification Limit", "Above Operating Range"]
    table = table.rename(columns={"zinc": "Result"}).astype(object)
    table = table.assign(DetectionLimit=first_rows(table, *[0.5] * len(NOT_DETECTED), 90, 90))
    table.loc[: len(words) - 1, "Result"] = ""
    table.loc[: len(words) - 1, column] = words
    assert read(table).table["value"][: len(words)].tolist() == [0.25] * len(NOT_DETECTED) + [90, 90]
    assert read(table).limits["above"].sum() == 2


def test_above_a_detection_limit_is_a_detection_and_above_no_number_is_above_the_rest(table):
    flags = first_rows(table, "Not Detected", "Detected above reporting limit")
    assert not read(table.assign(Qualifier=flags)).limits["above"].any()
    survey = read(table.assign(zinc=["TNTC", *table["zinc"][1:]]))
    assert survey.limits.iloc[0].tolist() == [table["zinc"][1:].max(), False, True]


def test_an_unknown_code_is_a_question_and_no_guess_from_its_letters(table):
    marked = table.assign(Qualifier=np.where(table["zinc"] > table["zinc"].median(), "XU", ""))
    assert "'XU'" in asked(read, marked).seen
    assert read(marked, unknown_codes="keep").same_as(read(table))
    assert read(marked, unknown_codes="limit").limits["below"].sum() == 15


@pytest.mark.parametrize(
    ("given", "shown", "other", "factor"),
    [
        ("MBq/m2", "MBq/m²", "mBq/m2", 1e9),
        ("ML/ha", "ML/ha", "L/m2", 100),
        ("m/s", "m/s", "km/h", 3.6),
        ("M/S", "m/s", "cm/s", 100),
        ("mS/m", "mS/m", "uS/cm", 10),
        ("Mg/ha", "Mg/ha", "dt/ha", 10),
        ("MG/L", "mg/L", "Mg/L", 1),
        ("ML/L", "mL/L", "ug/ML", None),
        ("MPa", "MPa", "mPa", None),
        ("MJ/m2", "MJ/m²", "mJ/m2", None),
        ("t C/ha", "t C/ha", "kg C/m2", 0.1),
        ("bu/ac", "bu/ac", "bu/ha", 2.4710538),
        ("kg ha-1 a-1", "kg/ha/yr", "g/m2/year", 0.1),
    ],
)
def test_case_is_kept_where_it_means_something(given, shown, other, factor):
    unit, other = parse_unit(given), parse_unit(other)
    assert str(unit) == shown
    assert (unit.convert(1.0, other) if unit.converts_to(other) else None) == pytest.approx(factor)


def test_a_name_gives_units_only_where_it_has_them():
    names = {"trees_per_ha": "trees/ha", "N_kg_ha_yr": "kg/ha/yr", "plot_area_ha": "None", "Zn_ppm_min": "None"}
    assert {name: str(split_name(name)[1]) for name in names} == names


def test_a_row_filter_is_no_part_of_the_name_which_can_be_chosen(table):
    events = ["No Events", "Events Included", "Events Excluded"] * 10
    long = table.rename(columns={"zinc": "Result"}).assign(Parameter="PM2.5 - Local Conditions", Event=events)
    where = {"Event": ["No Events", "Events Included"]}
    assert read(long, where=where).subject == "PM2.5"
    assert read(long, where=where, quantity="Fine dust").subject == "Fine dust"
