"""Columns that look like marks, limits, units or keys and are not; and some that are, and hardly look it."""

import numpy as np
import pandas as pd
import pytest

import psdash
from psdash.core.data.files import File
from tests.helpers import noted

EVERY_THIRD = np.arange(30) % 3 == 0


def read(table, **options):
    return psdash.read_survey(File("lab.csv", table.to_csv(index=False).encode()), **options)


def warnings_of(survey):
    return " ".join(each.advice for each in survey.findings if each.is_caution)


@pytest.mark.parametrize(
    ("name", "marked", "unmarked"),
    [
        ("under_canopy", "yes", "no"),
        ("Ecoli_detected", "N", "Y"),
        ("speed_limit", 50, 80),
        ("Unit", "Granite", "Shale"),
        ("Unit", "A", "B"),
        ("zinc_diss_flag", "<", ""),
    ],
)
def test_a_column_about_something_else_changes_no_value(table, name, marked, unmarked):
    wide = table.assign(zinc_diss=table["zinc"] / 2, **{name: np.where(EVERY_THIRD, marked, unmarked)})
    survey = read(wide, value="zinc")
    assert survey.table["value"].tolist() == pytest.approx(table["zinc"].tolist())
    assert survey.units is None


@pytest.mark.parametrize("tick", ["X", "Y"])
def test_where_detections_are_ticked_the_rest_are_non_detects(table, tick):
    ticked = table.assign(zinc=table["zinc"].mask(EVERY_THIRD, 0.2), Detected=np.where(EVERY_THIRD, "", tick))
    assert read(ticked, value="zinc").table["value"].tolist() == pytest.approx(table["zinc"].mask(EVERY_THIRD, 0.1))


def test_a_rejected_result_is_named(table):
    survey = read(table.assign(Qualifier=["R", *[""] * 29]), value="zinc")
    assert len(survey.table) == 29 and noted(survey, "rejected", "row 2")


def test_micromolar_is_no_length(table):
    survey = read(table.assign(Units=np.where(EVERY_THIRD, "mM", "uM")), value="zinc")
    assert survey.table["value"].tolist() == pytest.approx(table["zinc"] * np.where(EVERY_THIRD, 1000, 1))


@pytest.mark.parametrize(
    ("second_row", "separator"), [(["degrees_east", "degrees_north", "mg/L"], ","), (["10n", "10n", "12s"], "\t")]
)
def test_an_agencys_second_row_of_headings_is_not_data(table, second_row, separator):
    rows = [["longitude", "latitude", "zinc"], second_row, *(table / [1e5, 1e5, 1]).to_numpy().tolist()]
    text = "\n".join(separator.join(map(str, row)) for row in rows)
    survey = psdash.read_survey(File("agency.txt", text.encode()))
    assert survey.table["value"].tolist() == pytest.approx(table["zinc"].tolist())
    assert survey.value_name == "zinc" and not warnings_of(survey)


def test_visits_with_fixes_of_their_own_are_of_one_site(table):
    visits = [table.assign(Site=range(30), Visit=name, x=table["x"] + shift) for shift, name in enumerate("ABC")]
    long = pd.concat(visits)
    assert noted(read(long, value="zinc"), "Rows at one site differ in 'Visit'")
    assert len(read(long, value="zinc", repeats="mean").table) == 30


def test_an_analyte_column_may_have_qual_in_its_name(table):
    long = pd.concat([table.assign(Water_Qual_Parameter=name) for name in ("Nitrate", "Sulfate")])
    with pytest.raises(psdash.InputError, match="Water_Qual_Parameter"):
        read(long.rename(columns={"zinc": "Result"}))


def test_a_month_that_there_is_not_is_no_season(table):
    dated = table.assign(Date=pd.date_range("2021-01-01", periods=30, freq="10D"))
    assert len(read(dated, value="zinc", where={"Date": "2021-01..2021-06"}).table) == 19
    with pytest.raises(psdash.InputError, match="has no '2021-13'"):
        read(dated, value="zinc", where={"Date": "2021-13"})
